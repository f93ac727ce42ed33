"""No setting or command of dbt loses a stored table's rows, and the bins keep nobody's value."""

import shutil

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.dbt_project import FIRST_RELEASE, BuildError
from tests.dbt.conftest import on
from tests.dbt.kill import at_statement
from tests.dbt.world import World

pytestmark = pytest.mark.slow

BINS, UNIT_DAYS, BY_DAY = STORED = ["qte_sql__bins", "qte_sql__unit_days", "qte_sql__effects_by_day"]
STREAM = "qte_sql.stream_quantile(source('raw', 'events'), 'value', 'occurred_at', q=0.5, low=0, high=200)"
RELEASE = "qte_sql.count_min(source('raw', 'events'), 'unit', rho=0.1, depth=1, width=4)"


def write_stream(project, columns="*", folder="models"):
    model = "{{ config(materialized='qte_stream') }} select " + columns + " from {{ " + STREAM + " }} as result"
    project.write(f"{folder}/live.sql", model)


def write_release(project):
    project.use_plugin()
    config = "{{ config(materialized='qte_release', meta={'budget': 9}) }}"
    project.write("models/sketch.sql", config + " select * from {{ " + RELEASE + " }} as result")


def counted(project, **options):
    """A world whose early events are gone, and that has a new day waiting."""
    world = World(project, **options)
    world.pass_days(6)
    world.publish()
    project.dbt("build")
    world.delete_before(3)
    world.pass_days(1)
    return world


def snapshot(project, names):
    return [sorted(map(str, project.rows(name))) for name in names]


def test_settings_that_would_lose_the_counts_are_refused(local):
    world = counted(local)
    before = snapshot(local, STORED)
    for models, selected, message in [
        *[({"+materialized": "table"}, name, f'{name} must stay .* makes it "table"') for name in STORED],
        ({"+materialized": "view"}, "package:qte_sql", 'makes it "view"'),
        ({"qte_sql": {"+materialized": "incremental"}}, "package:qte_sql", 'makes it "incremental"'),
        ({"+unlogged": True}, UNIT_DAYS, "with the config unlogged"),
        ({"+hours_to_expiration": 24}, BINS, "with the config hours_to_expiration"),
        ({"+partition_expiration_days": 7}, BY_DAY, "with the config partition_expiration_days"),
    ]:
        world.models = models
        with pytest.raises(BuildError, match=message):
            world.build("-s", selected)
        assert snapshot(local, STORED) == before
    world.models = None
    world.build()
    world.assert_exact()


@pytest.mark.parametrize("folder", ["models", "dbt_packages/team/models"])
def test_a_stream_that_loses_its_materialization_keeps_its_state(local, folder):
    world = World(local)
    world.vars["qte_sql__enabled"] = False
    local.write("dbt_packages/team/dbt_project.yml", {"name": "team"})
    write_stream(local, folder=folder)
    local.write("models/rebuilt.sql", "select * from {{ " + STREAM + " }} as result")
    world.pass_days(2)
    world.publish()
    local.dbt("build")
    before = local.rows("live")
    world.models = {"+materialized": "table"}
    if folder == "models":
        local.write("models/live.sql", "select * from {{ " + STREAM + " }} as result")
    world.delete_before(1)
    with pytest.raises(BuildError, match=r"live\S* holds the state of a stream"):
        world.build()
    assert local.rows("live") == before
    assert local.rows("rebuilt")[0]["n"] == world.events[world.events.is_there].value.count()


def test_past_days_are_not_overwritten_when_the_counts_are_missing(local):
    world = counted(local)
    before = snapshot(local, [BY_DAY])
    world.models = {"qte_sql": {UNIT_DAYS: {"+alias": "counts"}}}
    with pytest.raises(BuildError, match="is missing, though"):
        world.build()
    assert snapshot(local, [BY_DAY]) == before
    local.warehouse.sql(f"alter table {local.schema}.{UNIT_DAYS} rename to counts")
    world.build()
    world.assert_exact()


def test_counts_that_were_made_under_defer_go_on_once_the_bins_are_cloned(local, tmp_path):
    world = World(local)
    world.pass_days(2)
    world.build()
    local.dbt("parse")
    state = ["--state", str(shutil.copytree(local.folder / "target", tmp_path / "state"))]
    local.schema += "_dev"
    local.set_profile({})
    local.dbt("build", "--defer", *state, "--exclude", BINS)
    with pytest.raises(BuildError, match="under --defer, dbt clone it"):
        local.dbt("build")
    local.dbt("clone", *state, "-s", BINS)
    local.dbt("build")
    world.read()
    world.assert_exact()


@on("duckdb", "postgres")
def test_a_clone_replaces_no_stored_table(project, tmp_path):
    """As when --target is left out, and production is cloned onto itself."""
    write_stream(project)
    write_release(project)
    counted(project)
    project.dbt("parse")
    state = shutil.copytree(project.folder / "target", tmp_path / "state")
    names = ["live", "sketch", *STORED]
    before = snapshot(project, names)
    with pytest.raises(BuildError, match="dbt clone would replace"):
        project.dbt("clone", "--state", str(state), "--full-refresh", "-s", *names)
    assert snapshot(project, names) == before


@on("duckdb", "postgres")
def test_missing_bins_are_refused_until_they_are_restored(project):
    world = counted(project, metrics={"latency": {"before_days": 1}, "spend": {"per_unit": "sum", "bins": 1000}})
    bins, sql = f"{project.schema}.{BINS}", project.warehouse.sql
    sql(f"create table {bins}_backup as select * from {bins}")
    before = snapshot(project, [UNIT_DAYS, BY_DAY])
    for damage in [f"delete from {bins} where bin = 7", f"insert into {bins} select * from {bins}_backup"]:
        sql(damage)
        with pytest.raises(BuildError, match="missing or repeated rows"):
            world.build()
    with pytest.raises(BuildError, match="lacks the bins"):
        world.operate("recount", experiment="x", force=True)
    sql(f"drop table {bins}")
    with pytest.raises(BuildError, match=r'lacks the bins that metric "latency", version 1, .* Restore that table'):
        world.build()
    assert snapshot(project, [UNIT_DAYS, BY_DAY]) == before

    sql(f"create table {bins} as select * from {bins}_backup")
    world.build()
    world.assert_exact()


def test_with_no_backup_of_the_bins_a_metric_starts_again(local):
    world = counted(local)
    local.warehouse.sql(f"drop table {local.schema}.{BINS}")
    for name in ["cells", "counted_days", "unit_days", "counted_arm_days", "arm_days"]:
        local.warehouse.sql(f"delete from {local.schema}.qte_sql__{name} where metric = 'latency'")
    world.build()
    world.events = world.events[world.events.is_there]
    world.assert_exact()


@on("duckdb", "spark")
def test_rows_are_written_by_the_names_of_their_columns(project):
    """`low` and `high` are both numbers, so by position each would be stored as the other."""
    world = World(project)
    world.vars["qte_sql__enabled"] = False
    write_stream(project)
    for _ in range(2):
        world.pass_days(1)
        world.publish()
        project.dbt("build")
        [state] = project.rows("live")
        swapped = [{"low": "high", "high": "low"}.get(name, name) for name in state if name != "is_stream"]
        write_stream(project, ", ".join(swapped))
    assert (state["low"], state["high"], state["n"]) == (0, 200, world.events.value.count())


@on("duckdb", "postgres")
def test_a_stream_that_was_stored_without_its_mark_goes_on(project):
    world = World(project)
    world.vars["qte_sql__enabled"] = False
    write_stream(project)
    for release in [FIRST_RELEASE, None]:
        project.install(release)
        world.pass_days(1)
        world.delete_before(world.today)
        world.publish()
        project.dbt("build")
    assert [(row["n"], row["is_stream"]) for row in project.rows("live")] == [(world.events.value.count(), True)]


def test_a_failed_write_loses_nothing_with_transactions_turned_off(local):
    local.set_profile({"disable_transactions": True})
    write_stream(local)
    world = counted(local)
    before = snapshot(local, ["live", "qte_sql__counted_days"])
    with at_statement("insert into .*(live|counted_days)", lambda: 1 / 0), pytest.raises(BuildError, match="by zero"):
        world.build()
    assert snapshot(local, ["live", "qte_sql__counted_days"]) == before
    world.build()
    world.assert_exact()


@pytest.mark.parametrize("rows_per_unit", [1, 12])
def test_no_edge_is_the_value_of_a_unit_before_or_after_its_erasure(local, rows_per_unit):
    world = World(local, units=2000, metrics={"latency": {"bins": 1000}})
    values = world.rng.lognormal(4, 1, 2000)
    values[-10:] = 50.5
    rows = world.draw(0, 0, 2000 * rows_per_unit)
    world.add(rows.assign(unit=np.tile(world.units, rows_per_unit), value=np.tile(values, rows_per_unit)))
    world.build()
    world.assert_exact()
    world.assignments = world.assignments[world.assignments.unit != 7]
    world.operate("erase_unit", unit=7)
    for name in [BINS, "qte_sql__arm_statistics"]:
        edges = pa.Table.from_pylist(local.rows(name))["upper_edge"].to_pylist()
        assert set(edges) & set(values) == {50.5}
