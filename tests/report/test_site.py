"""`qte-sql report`, from tables that dbt built."""

import html
import re
import shutil
from datetime import timedelta

import duckdb
import pytest
from scipy.stats import norm

from benchmarks.dbt_project import PIPELINE, BuildError, Project
from benchmarks.warehouses import DuckDB
from qte_sql._report.site import file_name
from tests.dbt.conftest import on
from tests.helpers import command
from tests.report import lab

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    lab.build(project := Project(folder / "project", DuckDB(folder)))
    return folder / "warehouse.duckdb", project.schema


class Site:
    """Of a copy of the built tables, which a test may change."""

    def __init__(self, built, folder):
        self.database, self.schema = shutil.copy(built[0], folder / "copy.duckdb"), built[1]
        self.folder = folder / "site"

    def sql(self, query):
        with duckdb.connect(self.database) as con:
            return con.execute(f"use {self.schema}; {query}").fetchall()

    def write(self, *options):
        return command("report", self.database, "--output", self.folder, *options)

    def text(self, experiment=None, *options):
        code, _, err = self.write(*options)
        assert code == 0, err
        return text_of(self.folder / ("index.html" if experiment is None else f"experiments/{file_name(experiment)}"))


def text_of(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.read_text().split("<main>")[1])).split())


@pytest.fixture
def site(built, tmp_path):
    return Site(built, tmp_path)


def test_the_first_page_has_each_state_and_verdict_with_the_worst_first(site):
    text = site.text()
    verdicts = [
        "lopsided .* 3,000 units Do not trust Sample ratio mismatch",
        "cache .* Mixed new made <i>score worse, and latency better",
        re.escape(lab.HOSTILE),
        "No clear change Nothing clearly moved in 2 metrics at P50, P95 or P99. The data rule out .* Guessed control",
    ]
    assert re.search("3 running .* not for daily looks.*" + ".*".join(verdicts), text), text
    assert len(list(site.folder.rglob("*.html"))) == 4


def test_a_page_shows_the_stored_effects_and_the_health(site):
    text = site.text("cache")
    [(lift,)] = site.sql(
        "select rel_effect from qte_sql__effects "
        "where (experiment, metric, segment_by, quantile) = ('cache', 'latency', 'all', 0.5)"
    )
    assert f"latency lower is better ▼ {lift:+.2%} better" in text
    assert re.search(r"<i>score higher is better ▼ \S+ worse", text)
    for part in ["The effect by day", "at P99", "whole curve at once", "</td><b>ios", "allows for 6 tests"]:
        assert part in text
    for part in [
        "1,500 in new; 1,500 in old",
        "latency: 7 rows with a missing",
        "pass Fresh data",
        "do not allow for daily",
    ]:
        assert part in text
    assert re.search(r"Do they differ\? p = 0[.]\d+ p = ", text)
    assert "No control was named" not in text
    assert "No control was named, so “A” was taken" in site.text(lab.HOSTILE)


def test_an_open_question_says_how_many_more_units_it_needs(site):
    [(se, control)] = site.sql(
        "select se, control from qte_sql__effects "
        "where experiment like '..%' and (metric, segment_by, quantile) = ('latency', 'all', 0.5)"
    )
    growth = ((norm.isf(0.025 / 6) + norm.ppf(0.8)) * se / (0.01 * control)) ** 2
    found = re.search(r"latency, P50 a fall .*? about ([\d,]+)", site.text(lab.HOSTILE, "--target-effect", "1%"))
    assert int(found[1].replace(",", "")) == pytest.approx(lab.UNITS * (growth - 1), rel=0.05)
    assert re.search("latency, P50 a fall [^,]* none: it has enough", site.text(lab.HOSTILE, "--target-effect", "20%"))


def test_labels_that_are_numbers_are_in_order_of_size(site):
    site.sql("update qte_sql__effects set segment = if(segment = 'web', '900', '1000') where segment_by = 'platform'")
    doses = "(values ('20'), ('100')) as doses (dose)"
    for name in ["effects", "effects_by_day", "arm_statistics", "status"]:
        copies = f"select t.* replace (dose as arm) from qte_sql__{name} as t, {doses} where arm = 'new'"
        site.sql(f"insert into qte_sql__{name} {copies}")
    text = site.text("cache")
    assert re.findall(r" (900|1000) [▼▲]", text)[:2] == ["900", "1000"]
    for ending in [" at P50", "(?! at)"]:
        assert re.findall(rf"Lift of (Arm \d+|new)\b{ending}", text)[:3] == ["Arm 20", "Arm 100", "new"]


def test_a_verdict_allows_for_all_the_experiments_tests(site):
    for p_value, verdict in [(0.01, "No clear change"), (0.008, "Better")]:
        site.sql(
            f"update qte_sql__effects set p_value = if((metric, quantile) = ('latency', 0.5), {p_value}, 0.5) "
            "where experiment = 'cache'"
        )
        assert f"3,000 units {verdict}" in site.text("cache")


def test_stale_ended_and_late(site):
    site.sql("update qte_sql__status set last_day = last_day - 30, first_day = first_day - 30")
    site.sql("update qte_sql__status set ends_at = last_day + 1 where experiment = 'lopsided'")
    site.sql("insert into qte_sql__left_out values ('cache', 'latency', 'late_rows', 1234, null, null)")
    assert "2 stale · 1 ended" in site.text()
    top = site.text("cache").split("at a glance")[0]
    assert f"No events after {lab.START.date() + timedelta(days=3 - 30)} for <i>score, latency" in top
    assert "latency: 1,234 rows came after the other events of their day" in top
    assert "pass Fresh data" in site.text("lopsided")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            "delete from qte_sql__arm_statistics where arm = 'new'",
            "Missing rows : <i>score has no rows for the arm new",
        ),
        ("delete from qte_sql__arm_statistics", "Waiting .* has no rows for any exposed unit"),
        ("delete from qte_sql__status where arm = 'new'", "Units are assigned to only one arm, old"),
        ("update qte_sql__effects set control_arm = 'of'", "“of” in qte_sql__experiments is not an arm"),
        ("""update qte_sql__status set split = '{"a": 0.5, "b": 0.5}'""", "is for a, b, but the arms are new, old"),
        (
            "update qte_sql__effects_by_day set n_control = 1, n_treatment = 1, control = 1, treatment = 1",
            "Stale .* No result has changed since",
        ),
    ],
)
def test_what_spoils_an_experiment_is_said_at_the_top(site, change, said):
    site.sql(change)
    assert re.search(said, site.text("cache").split("at a glance")[0])


def test_a_stopped_metric_daily_looks_and_no_days(tmp_path):
    lab.build(project := Project(tmp_path / "project", DuckDB(tmp_path)), qte_sql__always_valid=6000)
    metric = PIPELINE["qte_sql__metrics"]["latency"] | {"bins": 100}
    metrics = {"latency": metric | {"where": "value > 1"}, "visits": metric | {"per_unit": "count", "bins": 1000}}
    metrics["idle"] = metric | {"where": "false"}
    lab.build(project, lab.START + timedelta(days=1), qte_sql__always_valid=6000, qte_sql__metrics=metrics)
    site = Site((tmp_path / "warehouse.duckdb", project.schema), tmp_path)
    project.write("models/gate.sql", "select * from {{ ref('qte_sql__effects') }} where experiment = 'cache'")
    test = {"qte_sql.no_regression": {"arguments": {"quantile": 0.5, "tolerance": 99, "strict": True}}}
    project.write("models/gate.yml", {"models": [{"name": "gate", "data_tests": [test]}]})
    with pytest.raises(BuildError, match='"latency" in experiment "cache" has stopped, so there is no proof'):
        project.dbt("build", "--select", "gate")
    site.sql("drop table qte_sql__effects_by_day")
    text = site.text("cache")
    for part in [
        "latency: it was counted as {table: raw.events",
        "intervals allow for daily looks",
        "No events yet for idle",
    ]:
        assert part in text
    assert "qte_sql__effects_by_day has no rows" in text
    assert "Incomplete Not all of idle and latency could be tested." in text


def test_only_its_own_pages_are_replaced_or_removed(site):
    site.text()
    (mine := site.folder / "experiments/notes-0123abcd.html").write_text("mine")
    site.sql("delete from qte_sql__status where experiment = 'lopsided'")
    site.text()
    assert {path.name for path in mine.parent.iterdir()} == {mine.name, file_name("cache"), file_name(lab.HOSTILE)}
    (site.folder / "index.html").write_text("mine")
    assert "is not a page of qte-sql" in site.write()[2]
    assert (site.folder / "index.html").read_text() == "mine"
    assert len({file_name(name).lower() for name in ["a b", "A b", "a/b", "", "..", "キャッシュ"]}) == 6


def test_a_slip_gets_one_line_and_no_site(site):
    site.sql("create schema dev; create table dev.qte_sql__status as from qte_sql__status")
    slips = {
        "name the models' schema with --schema": [],
        "cannot read qte_sql__effects": ["--schema", "dev"],
        "must be a lift": ["--target-effect", "5"],
        "give either": ["--connect", "postgresql://127.0.0.1"],
    }
    for message, options in slips.items():
        code, _, err = site.write(*options)
        assert (code, message in err, err.count("\n"), site.folder.exists()) == (1, True, 1, False), err
    assert site.write("--schema", site.schema)[0] == 0


@pytest.fixture
def warehouse(request):
    return request.getfixturevalue(request.param)


@on("postgres")
def test_the_site_is_the_same_over_a_connection(site, warehouse, tmp_path):
    lab.build(project := Project(tmp_path / "project", warehouse))
    url = f"postgresql://postgres@/postgres?host={warehouse.profile('')['host']}"
    assert "name their schema with --schema" in command("report", "--connect", url, "--output", tmp_path / "far")[2]
    assert command("report", "--connect", url, "--schema", project.schema, "--output", tmp_path / "far")[0] == 0
    assert text_of(tmp_path / "far/index.html") == site.text()
    assert text_of(tmp_path / "far/experiments" / file_name("cache")) == site.text("cache")
