"""The examples in the README and docs/ run as written, on what `make demo` leaves behind."""

import re
import shutil
import sys

import pytest
import yaml

from tests.compatibility.surface import surface
from tests.pages import ROOT, check, follow, run, steps

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = [page for page in PAGES if steps(page) and page.parent.name != "tutorials"]
RELEASED_DOCS = sorted(ROOT.glob("tests/compatibility/samples/docs_*.tar.gz"))


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder, run(sys.executable, ROOT / "examples/demo.py", cwd=folder)


def test_the_demo_finds_a_better_median_and_a_worse_tail(demo):
    assert re.search(r"P50 .* \[-[\d.]+, -[\d.]+\]", demo[1])
    assert re.search(r"P99 .* \[\+[\d.]+, \+[\d.]+\]", demo[1])
    page = (demo[0] / "demo/report.html").read_text()
    assert re.search(r"B raised P99 of latency_ms by 78\.\d%. B lowered P50 of latency_ms by 8\.\d%", page)
    table = demo[1].split("\n\n")[3]
    assert table in (ROOT / "README.md").read_text()


@pytest.mark.slow
def test_the_flights_example_finds_the_effect_that_it_adds(tmp_path):
    _, with_effect = run(sys.executable, ROOT / "examples/flights.py", cwd=tmp_path).split("With a simulated effect")
    assert re.search(r"P95 .* \[-[\d.]+, -[\d.]+\]", with_effect)


@pytest.mark.slow
def test_the_sketches_example_finds_the_most_flown_distance():
    assert re.search(r"0 +2475.0 ", run(sys.executable, "-m", "examples.sketches", cwd=ROOT))


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=[] if page.parent == ROOT else pytest.mark.slow) for page in EXAMPLES], ids=name
)
def test_examples_run_and_print_what_the_page_shows(page, demo, tmp_path):
    shutil.copytree(demo[0], tmp_path, dirs_exist_ok=True)
    check(page, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("archive", RELEASED_DOCS, ids=lambda path: path.name)
def test_the_examples_of_a_released_version_still_run(archive, demo, tmp_path):
    """Its README's are run here, and those of any page that today's docs no longer have word for word."""
    shutil.unpack_archive(archive, released := tmp_path / "released", filter="data")
    current = {step.code for page in PAGES for step in steps(page)}
    for page in sorted(released.rglob("*.md")):
        if page.parent == released or {step.code for step in steps(page)} - current:
            folder = shutil.copytree(demo[0], tmp_path / page.stem)
            for part in ["macros", "models", "dbt_project.yml"]:
                (folder / part).symlink_to(ROOT / part)
            assert len(list(follow(page, folder))) == len(steps(page)) > 0


def links(page):
    """Each link's file and anchor."""
    found = re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text())
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    assert [target for target, _ in links(page) if not target.exists()] == []
    assert [(target, anchor) for target, anchor in links(page) if anchor and anchor not in anchors(target)] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    assert set(PAGES) - {target for target, _ in links(index)} == {index, ROOT / "README.md"}


def test_the_reference_names_every_public_call():
    page = (ROOT / "docs/reference/calls.md").read_text()
    calls = re.findall(r"^(?:python|command|duckdb|dbt) (\w+)", "\n".join(surface()), re.MULTILINE)
    assert [call for call in set(calls) if not re.search(f"`(qte_)?{call}`", page)] == []


def is_part(part, whole):
    """A list may be quoted by one item, and a test by its name."""
    if isinstance(whole, list):
        return all(
            any(is_part(item, other) for other in whole) for item in (part if isinstance(part, list) else [part])
        )
    if isinstance(whole, dict):
        parts = part.items() if isinstance(part, dict) else [(part, {})]
        return all(key in whole and is_part(value, whole[key]) for key, value in parts)
    return part == whole


@pytest.mark.parametrize(
    ("guide", "model"),
    [("dbt-macros", "one_call"), ("private-effects", "cache_release"), ("running-quantiles", "live_p95")],
)
def test_the_guides_quote_the_models_of_the_example_project(guide, model):
    """Which the dbt tests build."""
    assert (ROOT / f"examples/dbt/models/{model}.sql").read_text() in (ROOT / f"docs/guides/{guide}.md").read_text()


@pytest.mark.parametrize("guide", ["daily-results", "dbt-macros", "plan-experiments"])
def test_the_guides_quote_the_settings_of_the_example_project(guide):
    files = ["dbt_project.yml", "models/checks.yml"]
    project, checks = (yaml.safe_load((ROOT / "examples/dbt" / file).read_text()) for file in files)
    quoted = re.findall(r"^```yaml\n(.*?)^```", (ROOT / f"docs/guides/{guide}.md").read_text(), re.S | re.M)
    assert quoted
    assert [text for text in quoted if not is_part(yaml.safe_load(text), project | project["vars"] | checks)] == []
