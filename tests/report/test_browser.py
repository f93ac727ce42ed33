"""The report and the site in Chromium, at the widths of a desktop and a phone."""

import io
import os
import shutil
from datetime import timedelta

import duckdb
import pandas as pd
import pyarrow.compute as pc
import pytest

import qte_sql
from benchmarks.dbt_project import Project
from benchmarks.warehouses import DuckDB
from qte_sql._report.site import file_name
from tests.helpers import COLUMNS, command
from tests.pages import ROOT
from tests.report import lab
from tests.report.test_report import HOSTILE, HOSTILE_COLUMNS, TABLE, hostile

AXE = ROOT / ".axe/node_modules/axe-core/axe.min.js"

pytestmark = [pytest.mark.engines, pytest.mark.xdist_group("browser")]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs chromium on the PATH, or named by CHROMIUM")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as launched:
        yield launched


class Visit:
    def __init__(self, browser, width):
        # With the page's own policy out of the way, a request that it would have blocked still shows.
        self.page = browser.new_page(viewport={"width": width, "height": 800}, bypass_csp=True, offline=True)
        self.requests, self.errors, self.width = [], [], width
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("console", lambda message: self.errors.append(message.text))

    def check(self, *labels):
        """The page asked for nothing but itself, fits the window, and shows the labels as text."""
        text = self.page.inner_text("body")
        assert (self.requests, self.errors) == ([self.page.url], [])
        assert [label for label in labels if label not in text] == []
        assert self.page.locator("script, img, i, u").count() == 0
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.width
        self.requests.clear()

    def shown_tips(self):
        """The text of each that can be seen, and wholly within the window."""
        return self.page.locator(".tips span").evaluate_all("""all => all.filter(e => {
            const box = e.getBoundingClientRect();
            return box.width > 1 && box.top >= 0 && box.left >= 0
                && box.right <= innerWidth && box.bottom <= innerHeight;
        }).map(e => e.innerText)""")

    def numbers_under_the_pointer(self):
        """With the chart at the very top of the window."""
        self.page.mouse.move(0, 0)
        assert self.shown_tips() == []
        chart = self.page.locator(".tips").first
        chart.evaluate("e => e.scrollIntoView()")
        chart.locator("label").last.hover()
        [text] = self.shown_tips()
        return text

    def serious_faults(self):
        if not AXE.exists():
            pytest.skip("needs axe; run make .axe")
        self.page.evaluate(AXE.read_text())
        found = []
        for scheme in ["light", "dark"]:
            self.page.emulate_media(color_scheme=scheme)
            found += self.page.evaluate("axe.run({resultTypes: ['violations']}).then(result => result.violations)")
        return [(one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in {"serious", "critical"}]

    def broken_or_cut(self, selector):
        """Those that span several lines, or stick out of their card."""
        return self.page.locator(selector).evaluate_all("""all => all.filter(e => {
            const boxes = [...e.getClientRects()];
            return new Set(boxes.map(box => Math.round(box.bottom / 8))).size > 1
                || boxes.at(-1).right > e.closest('.cards > div').getBoundingClientRect().right;
        }).map(e => e.innerText)""")


@pytest.fixture(params=[1280, 360])
def visit(request, browser):
    return Visit(browser, request.param)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    lab.build(Project(folder / "project", DuckDB(folder)))
    assert command("report", folder / "warehouse.duckdb", "--output", folder / "a #site?")[0] == 0
    return folder / "a #site?"


def test_the_report(visit, tmp_path):
    split = dict.fromkeys(HOSTILE, 1) | {"A": 3}
    qte_sql.analyze(hostile(), **HOSTILE_COLUMNS, split=split, report=tmp_path / "report.html")
    visit.page.goto((tmp_path / "report.html").as_uri())
    visit.check(*HOSTILE, "</td><b>9", "<i>ms", "<u>")
    assert visit.page.locator("[role=alert]").inner_text().startswith("Sample ratio mismatch")
    assert "P99: " in visit.numbers_under_the_pointer()
    lines = visit.page.locator(".dashed .line").evaluate_all("all => all.map(e => getComputedStyle(e).strokeDasharray)")
    assert len(set(lines)) == 6


def test_the_site(visit, site):
    page = visit.page
    page.goto((site / "index.html").as_uri())
    for name, labels in {lab.HOSTILE: ["<img src=x.png>"], "cache": ["better", "worse"]}.items():
        visit.check(name, "Do not trust")
        page.get_by_role("link", name=name).click()
        page.wait_for_load_state()
        visit.check(name, "<i>score", "</td><b>ios", *labels)
        assert "lift" in visit.numbers_under_the_pointer()
        coloured = (
            page.locator("td, .cards > div")
            .and_(page.locator(".better, .worse"))
            .evaluate_all("all => all.map(e => [e.className, e.innerText])")
        )
        assert [word in text for word, text in coloured] == [True] * (18 if name == "cache" else 0)
        page.get_by_role("link", name="All experiments").click()
        page.wait_for_load_state()


def test_a_chart_is_one_stop_for_the_keyboard_and_its_points_have_names(visit, site):
    page = visit.page
    page.goto((site / "experiments" / file_name("cache")).as_uri())
    page.locator("section[id] h2 a").first.focus()
    days = []
    for key in ["Tab", "ArrowRight", "Tab"]:
        page.keyboard.press(key)
        days += [text.split(":")[0] for text in visit.shown_tips()]
    first, second = (str(lab.START.date() + timedelta(days=later)) for later in (0, 1))
    assert days == [first, second, first]
    assert "lift -" in page.get_by_role("radiogroup").first.aria_snapshot()


def test_a_metric_has_a_link_and_the_numbers_download(visit, site):
    page = visit.page
    page.goto((site / "experiments" / file_name("cache")).as_uri())
    page.locator(".glance").get_by_role("link", name="latency").press("Enter")
    assert page.locator(":target h2").inner_text() == "latency"
    assert abs(page.locator(":target h2").bounding_box()["y"]) < 100
    with page.expect_download() as download:
        page.get_by_role("link", name="by day").click()
    assert len(pd.read_csv(download.value.path())) == 2 * 3 * 4


def test_a_void_result_has_no_colour(visit, site):
    colours = "all => all.map(e => getComputedStyle(e).backgroundColor)"
    with duckdb.connect(copy := shutil.copy(site.parent / "warehouse.duckdb", site.parent / "void.duckdb")) as con:
        [(schema,)] = con.sql("select schema_name from duckdb_tables() where table_name like '%verdicts'").fetchall()
        con.execute(f"update {schema}.qte_sql__verdicts set verdict = 'do_not_trust'")
    assert command("report", copy, "--output", site.parent / "void")[0] == 0
    found = []
    for folder in [site, site.parent / "void"]:
        visit.page.goto((folder / "experiments" / file_name("cache")).as_uri())
        found.append(len(set(visit.page.locator(".cards > div, td.better, td.worse").evaluate_all(colours))))
    assert found == [2, 1]


@pytest.mark.parametrize("options", [{"quantiles": [level / 10 for level in range(1, 10)]}, {"band": True}, {}])
def test_no_number_on_a_card_is_broken(visit, tmp_path, options):
    table = TABLE.set_column(TABLE.column_names.index("value"), "value", pc.multiply(TABLE["value"], 12345))
    qte_sql.analyze(table, **COLUMNS, **options, report=tmp_path / "report.html")
    visit.page.goto((tmp_path / "report.html").as_uri())
    visit.check()
    assert visit.broken_or_cut(".cards b, .cards .number") == []


def test_an_accessibility_checker_finds_no_serious_fault(visit, site, tmp_path):
    split = dict.fromkeys(HOSTILE, 1) | {"A": 3}
    qte_sql.analyze(hostile(), **(HOSTILE_COLUMNS | {"by": None}), split=split, report=tmp_path / "void.html")
    qte_sql.analyze(TABLE, **COLUMNS, report=tmp_path / "plain.html")
    for path in [*tmp_path.glob("*.html"), site / "index.html", site / "experiments" / file_name("cache")]:
        visit.page.goto(path.as_uri())
        assert visit.serious_faults() == [], path.name


def test_a_printed_page_is_whole(browser, tmp_path):
    """At the width of A4 within its margins."""
    from pypdf import PdfReader

    page, split = Visit(browser, 718).page, dict.fromkeys(HOSTILE, 1) | {"A": 3}
    qte_sql.analyze(hostile(), **HOSTILE_COLUMNS, split=split, report=tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    page.emulate_media(media="print", color_scheme="dark")
    assert max(page.locator("table").evaluate_all("all => all.map(e => e.getBoundingClientRect().right)")) <= 718
    assert page.locator(".numbers tr").last.is_visible()
    style = "e => [getComputedStyle(e).color, getComputedStyle(e).backgroundColor]"
    assert page.locator(".alarm").evaluate(style) == ["rgb(151, 25, 15)", "rgba(0, 0, 0, 0)"]
    sheets = [sheet.extract_text().strip().split("\n") for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]
    headings = page.locator("h2, h3, figcaption").all_inner_texts()
    assert len(sheets) > 5
    assert [lines[-1] for lines in sheets if lines[-1] in headings] == []
