"""Metrics with buckets in the daily models."""

import pandas as pd
import pytest

from benchmarks.dbt_project import BuildError
from tests.dbt.conftest import on
from tests.dbt.scenario import day
from tests.dbt.world import World, assert_counts

pytestmark = pytest.mark.slow


@on("duckdb")
def test_daily_runs_add_up_and_keep_no_id(project):
    world = World(
        project, metrics={"latency": {"buckets": 8, "by": ["other"]}, "sized": {"buckets": 4, "weight": "other"}}
    )
    everyone = world.assignments.assign(exposed_at=day(world.units / 10), tier=world.units % 3)
    world.vars["qte_sql__assignments"]["by"] = ["tier"]
    for days in (4, 1, 3):
        world.pass_days(days)
        world.add(world.draw(world.today - 1, world.today, 10))
        world.assignments = everyone[everyone.exposed_at < day(world.today + 1)]
        world.build()
        world.delete_before(world.today - 1)
    for name in world.metrics:
        world.assert_exact(metric=name)
    assert "qte-sql:" not in world.log
    assert project.rows("qte_sql__unit_days") == []

    effects = pd.DataFrame(project.rows("qte_sql__effects")).query("metric == 'latency'").set_index("segment_by")
    assert effects.units_control["tier"].tolist() == [10] * 3
    assert effects.units_control["other"].isna().all()
    for name in ["tier", "other"]:
        assert effects.n_control[name].sum() == effects.n_control["all"]
    past = pd.DataFrame(project.rows("qte_sql__effects_by_day", "day")).query(
        "metric == 'latency' and segment == 'all'"
    )
    assert past.units_control.tolist() == [5, 10, 15, 20, 25, 30, 30, 30]
    assert past.n_control.tolist()[5:] == [(world.expected(ends_at=day(end)).arm == "A").sum() for end in (6, 7, 8)]


def test_changes_that_buckets_cannot_follow_are_counted(local):
    names = ["moved", "mixed", "retimed", "recent", "slip"]
    world = World(local, names, {"latency": {"buckets": 256}})
    rows = world.assignments
    rows.loc[rows.unit >= 50, "exposed_at"] = day(6)
    world.pass_days(7)
    world.build()
    world.delete_before(5)
    kept, counted = rows.copy(), world.expected("moved")
    rows.loc[(rows.experiment == "moved") & (rows.unit < 20), "arm"] = "B"
    rows.loc[(rows.experiment == "retimed") & (rows.unit < 7), "exposed_at"] = day(0.5)
    rows.loc[(rows.experiment == "recent") & (rows.unit >= 55), "arm"] = "B"
    again = rows.query("(experiment == 'mixed' and unit < 6) or (experiment == 'recent' and unit == 50)")
    changed = pd.concat([rows[rows.experiment != "slip"], again.assign(arm="B")])
    world.assignments = changed
    world.build()
    assert world.left_out("moved")["reassigned"] == (None, 10)
    assert world.left_out("retimed")["reassigned"][1] in range(5, 8), "a lower bound on 7"
    assert world.left_out("slip")["reassigned"] == (None, 60)
    assert world.left_out("mixed")["mixed_later"] == (None, 3)
    assert 'at least 10 units of metric "latency" in experiment "moved"' in world.log
    assert world.statistics("moved").n.sum() == len(counted)
    world.assert_exact("recent")
    assert world.left_out("recent")["mixed_arms"][1] == 1

    # The slip leaves no trace.
    world.assignments = pd.concat([changed, kept[kept.experiment == "slip"]])
    world.pass_days(2)
    world.build()
    world.assert_exact("slip")
    assert world.left_out("moved")["reassigned"] == (None, 10)
    world.events["is_there"] = True
    world.build()
    for name in names:
        world.assert_exact(name)
    world.operate("erase_unit", unit=7)
    assert "hold no ids" in world.log


def test_buckets_are_part_of_a_metrics_definition(local):
    world = World(local)
    world.pass_days(5)
    world.build()
    world.metrics["latency"]["buckets"] = 16
    world.build()
    assert_counts(world.statistics(), world.expected())
    world.delete_before(1)
    world.metrics["latency"]["buckets"] = 32
    world.build()
    assert "has stopped, and has no results: it was counted as {" in world.log
    world.metrics["latency"] |= {"per_unit": "sum", "bins": 1000}
    with pytest.raises(BuildError, match="has per_unit, which needs each unit's counts; leave out buckets"):
        world.build()
