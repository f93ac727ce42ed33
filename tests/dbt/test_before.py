"""A metric's `before_days` in the daily models."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import qte_sql
from benchmarks.dbt_project import BuildError
from tests.dbt.conftest import on
from tests.dbt.scenario import day, table
from tests.dbt.world import World

pytestmark = pytest.mark.slow


def expected(world, metric):
    """The same stages by hand, on the rows that pandas finds from three days before each unit's day of exposure.

    The models compare earlier rows in cells, and these stages in bins, so the two adjust a little differently.
    """
    rows = world.events.merge(world.assignments)
    since = rows.exposed_at.dt.floor("D") - pd.Timedelta(days=3)
    earlier = rows[(rows.occurred_at < rows.exposed_at) & (rows.occurred_at >= since)]
    counting = f"unit, arm, value, 'b', buckets := {world.metrics[metric].get('buckets', 'null')}"
    with duckdb.connect() as con:
        qte_sql.register(con)
        con.register("b", pd.DataFrame(world.project.rows("qte_sql__bins")).query("metric == @metric"))
        for name, own in {"present": rows[rows.occurred_at >= rows.exposed_at], "earlier": earlier}.items():
            con.register("own", table(own))
            con.execute(f"create table {name} as from qte_unit_histograms('own', {counting})")
        statistics = con.sql("from qte_arm_statistics('present', 'b', before := 'earlier')")
        return qte_sql.finalize(statistics, quantiles=[0.5]).to_dicts()[0]


@on("duckdb")
def test_earlier_rows_end_at_exposure_and_outlast_the_events(project):
    metrics = {"latency": {"before_days": 3}, "hashed": {"before_days": 3, "buckets": 16}, "plain": {}}
    world = World(project, metrics=metrics)
    everyone = world.assignments.assign(exposed_at=day(3.5 + world.units / 15))
    for days in (6, 1, 3):
        world.pass_days(days, rows=200)
        fresh = world.events.index[-200 * days :]
        world.events.loc[fresh, "value"] *= np.exp(np.sin(world.events.unit[fresh]))
        world.assignments = everyone[everyone.exposed_at < day(world.today + 1)]
        world.build()
        world.delete_before(world.today - 5)
    assert "qte-sql:" not in world.log
    assert {row["metric"] for row in project.rows("qte_sql__effects")} == set(metrics)
    assert world.effect(metric="plain")["narrowed_by"] == 0
    for metric in ["latency", "hashed"]:
        found, wanted = world.effect(metric=metric), expected(world, metric)
        assert found["effect"] == pytest.approx(wanted["effect"], abs=wanted["se"] / 4)
        assert found["se"] == pytest.approx(wanted["se"], rel=0.1)
        assert found["narrowed_by"] > 0.2
    days = [row for row in project.rows("qte_sql__effects_by_day", "day") if row["metric"] == "latency"]
    assert days[-1]["effect"] == pytest.approx(world.effect()["effect"])


def test_it_can_be_added_changed_and_erased_from(local):
    world = World(local)
    world.assignments["exposed_at"] = day(4)
    world.pass_days(8)
    world.build()
    world.metrics["latency"]["before_days"] = 2
    world.build()
    world.metrics["latency"]["before_days"] = 3
    world.build()
    found, wanted = world.effect(), expected(world, "latency")
    assert found["effect"] == pytest.approx(wanted["effect"], abs=wanted["se"] / 4)
    earlier = [row for row in local.rows("qte_sql__unit_histograms") if row["metric"] == "latency (before)"]
    in_window = world.events[world.events.occurred_at.between(day(1), day(4), inclusive="left")]
    assert sum(row["cumulative_counts"][-1] for row in earlier) == in_window.value.count()
    world.operate("erase_unit", unit=7)
    assert 7 not in {row["unit"] for row in local.rows("qte_sql__unit_histograms")}
    world.metrics["latency"]["per_unit"] = "sum"
    with pytest.raises(BuildError, match="cannot use earlier rows"):
        world.build()
