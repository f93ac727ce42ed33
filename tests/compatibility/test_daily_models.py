"""The daily models as version 0.1.0 wrote them, with each kind of metric, go on though their early events are gone.

The sample is simulated. It holds the models' tables, the events that remained, three days of `later_events`, and as
`later_effects` and so on what that version made of those.
"""

from datetime import date

import duckdb
import pytest
import yaml

from benchmarks.dbt_project import ONE_LOOK, BuildError, Project
from benchmarks.warehouses import DuckDB
from tests.compatibility.test_compatibility import HERE, assert_upholds, unpacked
from tests.dbt.kill import at_statement
from tests.helpers import assert_same_but_for_clustering, dicts

WINDOWED = ["windowed"]

pytestmark = pytest.mark.slow


@pytest.fixture
def variables():
    return yaml.safe_load((HERE / "samples/models_2.vars.yml").read_text()) | ONE_LOOK


@pytest.fixture
def sample(tmp_path):
    with duckdb.connect(unpacked("models_2", tmp_path)) as con:
        yield con


@pytest.fixture
def project(tmp_path, sample, variables):
    project = Project(tmp_path / "project", DuckDB(tmp_path))
    project.configure(variables)
    for (name,) in sample.sql("show tables").fetchall():
        if name.startswith("qte_sql__") or name in {"assignments", "events", "history"}:
            project.append(name, sample.table(name).to_arrow_table())
    # That version left out any unit that was in two arms. Now only one that begins in two is.
    table = f"{project.schema}.assignments"
    is_first = "exposed_at = min(exposed_at) over (partition by experiment, unit)"
    ends_at = f"select max(ends_at) from {project.schema}.qte_sql__status as s where s.experiment = rows.experiment"
    project.warehouse.sql(f"""
        insert into {table} select rows.* replace (other.arm as arm)
        from (from {table} qualify {is_first}) as rows join {table} as other using (experiment, unit)
        where other.arm <> rows.arm and other.exposed_at < coalesce(({ends_at}), 'infinity')""")
    return project


def has_window(row):
    """A unit now waits for its window to close."""
    return row["metric"] in WINDOWED


def is_adjusted(row):
    """Earlier rows are now compared in cells, and adjust the past days too."""
    return row["metric"].startswith("earlier")


def assert_results(project, sample, prefix, revised=None):
    def both(name):
        sides = project.rows(f"qte_sql__{name}", "all"), dicts(sample.sql(f"from {prefix}{name} order by all"))
        return [[row for row in rows if not has_window(row)] for rows in sides]

    stored = f"select experiment, metric, sum(n) as n from {project.schema}.qte_sql__arm_statistics"
    had = f"""
        select experiment, metric, sum(n) as n from (
            select experiment, metric, any_value(n_control) + sum(n_treatment) as n from {prefix}effects
            where segment_by = 'all' and quantile = 0.5 group by all
            union all select experiment, metric, n from {prefix}left_out
        )"""
    chosen = f"metric in {WINDOWED} group by all order by all"
    found = project.warehouse.sql(f"{stored} where segment_by = 'all' and {chosen}")
    assert found == dicts(sample.sql(f"{had} where {chosen}"))
    assert_upholds(*both("left_out"))
    for name in ["effects", "effects_by_day"]:
        pairs = [pair for pair in zip(*both(name), strict=True) if pair[0].get("day", "") != revised]
        for row, old in pairs:
            # A day that version filled in afterwards knew nothing of the rows left out.
            row["status"] = old["status"] if "day" in row and row["status"] == "uneven_loss" else row["status"]
        plain = zip(*[pair for pair in pairs if not is_adjusted(pair[0])], strict=True)
        # Some of the sample's arms have a dozen units, whose variance is rough however it is measured.
        assert_same_but_for_clustering(*plain, rel=0.5)
        for row, old in pairs:
            assert (row["n_control"], row["n_treatment"]) == (old["n_control"], old["n_treatment"])
            if name == "effects" and is_adjusted(row) and old["se"]:
                assert row["effect"] == pytest.approx(old["effect"], abs=old["se"] / 4)


def test_the_results_stay_and_later_days_add_to_them(project, sample):
    project.dbt("build")
    assert_results(project, sample, "qte_sql__")
    project.append("events", sample.table("later_events").to_arrow_table())
    project.dbt("build")
    # Twenty of the later events are late ones of this day, which that version did not revise.
    assert_results(project, sample, "later_", revised=date(2026, 1, 8))
    assert project.rows("qte_sql__bins", "all") == dicts(sample.sql("from qte_sql__bins order by all"))


def test_a_migration_that_dies_at_any_step_loses_nothing(project, sample):
    project.warehouse.sql(f"delete from {project.schema}.events")
    for statement in [
        r"create\s+table\s+\S*qte_sql__opening_counts",
        r"create\s+table\s+\S*qte_sql__tracks",
        r"create\s+view\s+\S*qte_sql__unit_histograms",
        r"create\s+table\s+\S*qte_sql__counted_arm_days",
        r"insert into \S*qte_sql__effects_by_day",
    ]:
        with at_statement(statement, lambda: 1 / 0), pytest.raises(BuildError, match="by zero"):
            project.dbt("build", "--fail-fast")
    project.dbt("build")
    assert_results(project, sample, "qte_sql__")


def test_the_upgrade_step_replaces_bins_that_hold_values(project, variables):
    def values_among_edges():
        edges = {row["upper_edge"] for row in project.rows("qte_sql__bins") if row["metric"] == "with_history"}
        return edges & {row["value"] for row in project.rows("history")} - {None}

    assert values_among_edges()
    variables["qte_sql__metrics"] = {"with_history": variables["qte_sql__metrics"]["with_history"] | {"version": 2}}
    project.configure(variables)
    project.dbt("build")
    project.dbt("run-operation", "qte_sql.recount", "--args", "{metric: with_history, force: true}")
    project.warehouse.sql(f"delete from {project.schema}.qte_sql__bins where metric = 'with_history' and version = 1")
    project.dbt("build")
    assert not values_among_edges()
    assert [row for row in project.rows("qte_sql__effects") if row["metric"] == "with_history" and row["effect"]]
