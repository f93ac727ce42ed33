"""What was released keeps working. Add to documented.yml and samples/; never change or remove what is there.

Each sample is a DuckDB 1.5 file of simulated data, as a release wrote it, beside queries and what they returned then.
"""

import gzip
import json
import re
from pathlib import Path

import duckdb
import pytest
import yaml

import qte_sql
from benchmarks.dbt_project import ONE_LOOK, PIPELINE, Project
from benchmarks.warehouses import DuckDB
from tests.compatibility.surface import ROOT, surface
from tests.helpers import REFUSED, assert_same, assert_same_but_for_clustering, command, dicts

HERE = Path(__file__).parent
DOCUMENTED = yaml.safe_load((HERE / "documented.yml").read_text())
SAMPLES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("samples/*.json"))}


def unpacked(name, folder):
    (path := folder / f"{name}.duckdb").write_bytes(gzip.decompress((HERE / f"samples/{name}.duckdb.gz").read_bytes()))
    return path


@pytest.fixture
def opened(con, tmp_path):
    def use(name):
        con.execute(f"attach '{unpacked(name, tmp_path)}' as sample; use sample")
        return con

    yield use
    con.execute("use scratch; detach sample")


def assert_returns(con, query, expected):
    assert_upholds(dicts(con.sql(query)), expected)


def assert_upholds(rows, expected):
    """A later release may add columns, and widen an interval at a step, or by what a variance's floor can add."""
    found = [{name: row[name] for name in expected[0]} for row in rows]
    for row, old in zip(found, expected, strict=True):
        interval = {name: old[name] for name in old if re.search("^(rel_)?(se|ci_.*)$|^p_|narrowed_by", name)}
        if old.get("status") == "coarse_bins" and row["status"] == "ok":
            # Beside the larger variance the bin is no longer coarse, so the interval is not widened to its edges.
            assert row["se"] == pytest.approx(old["se"], rel=0.1)
            row.update(interval, status="coarse_bins")
        elif old.get("se") and row["ci_upper"] - row["ci_lower"] > 1.000001 * (old["ci_upper"] - old["ci_lower"]):
            assert 0.999999 * old["se"] < row["se"] < 1.25 * old["se"]
            assert row["ci_lower"] - 1e-9 <= old["ci_lower"] < old["ci_upper"] <= row["ci_upper"] + 1e-9
            row.update(interval)
    assert_same(found, expected)


def test_what_the_docs_have_shown_is_still_offered():
    offered = surface()
    for entry in DOCUMENTED:
        for call in entry["calls"]:
            assert set(entry["names"]) <= set(offered[call]), call


def test_only_what_the_docs_show_is_promised():
    docs = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    shown = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", docs, re.DOTALL)).replace("-", "_")))
    names = {name for entry in DOCUMENTED for name in entry["names"]}
    assert {name for name in names if not {name, f"__{name}"} & shown} == set()


@pytest.mark.parametrize("name", SAMPLES)
def test_stored_tables_give_the_same_results(opened, name):
    con = opened(name)
    for query, expected in SAMPLES[name].items():
        assert_returns(con, query, expected)


def test_installed_macros_run_before_and_after_an_upgrade(tmp_path):
    database, query = unpacked("histograms_1", tmp_path), "from qte_effects('statistics')"
    with duckdb.connect(database) as con:
        assert_returns(con, query, SAMPLES["histograms_1"][query])
    assert command("install", database)[0] == 0
    with duckdb.connect(database) as con:
        assert_returns(con, query, SAMPLES["histograms_1"][query])


def test_python_reads_the_same_tables(opened):
    con = opened("histograms_1")
    assert_upholds(
        qte_sql.finalize(con.table("statistics")).to_dicts(), SAMPLES["histograms_1"]["from qte_effects('statistics')"]
    )


def test_a_stored_ledger_still_guards_its_budget(opened):
    con = opened("releases_1")
    public = {"epsilon": 8, "max_per_unit": 10, "arms": ["A", "B"], "bounds": [0, 2000], "con": con}
    given = {"source": "events", "unit": "unit", "arm": "arm", "value": "value", **public}
    assert "reading it costs nothing" in str(qte_sql.analyze(**given, release="central"))
    with pytest.raises(qte_sql.QteError, match="budget"):
        qte_sql.analyze(**given, release="another")


@pytest.mark.slow
def test_the_dbt_models_continue_from_stored_histograms(opened, tmp_path):
    con, project = opened("histograms_1"), Project(tmp_path / "project", DuckDB(tmp_path))
    for name in ["qte_sql__bins", "qte_sql__unit_histograms", "assignments"]:
        project.append(name, con.table(name).to_arrow_table())
    project.append("events", con.sql("from events limit 0").to_arrow_table())
    project.configure(PIPELINE | ONE_LOOK)
    project.dbt("build")
    expected = dicts(con.sql("from qte_sql__effects order by quantile"))
    assert_same_but_for_clustering(project.rows("qte_sql__effects", "quantile"), expected)


@pytest.mark.parametrize(
    ("name", "table"),
    [("histograms_1", table) for table in ["bins", "histograms", "statistics"]]
    + [("releases_1", table) for table in ["central", "paper", "count_min", "dyadic", "experiment", "state"]],
)
def test_a_table_of_an_unknown_version_is_refused(opened, name, table):
    con = opened(name)
    con.execute(f"update {table} set format_version = 99")
    with pytest.raises(REFUSED, match="format version 99"):
        con.execute(next(query for query in SAMPLES[name] if f"'{table}'" in query)).fetchall()
