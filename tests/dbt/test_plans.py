"""Each branch of the two plans. Every case is a metric or an experiment of its own, so they share three builds."""

import re

import pandas as pd
import pytest

from benchmarks.dbt_project import ROOT
from tests.dbt.scenario import day
from tests.dbt.world import LATENCY, World

EVENTS = "{{ source('raw', 'events') }}"
STAMPED = {"loaded_at": "loaded_at"}
DATED = {"occurred_at": "date"}
PUBLIC = {"public_bins": True, "bounds": [1, 1000]}


def same(rows):
    return rows


def without(*days):
    return lambda rows: rows[~rows.day.isin(days)]


def thinned(number, share):
    """A day keeps its first row, and this share of the others."""
    return lambda rows: rows[(rows.day != number) | (rows.groupby("day").cumcount() % 10 < 10 * share)]


def from_noon(rows):
    return rows[rows.occurred_at >= day(0.5)]


def from_noon_and_late(rows):
    return pd.concat([from_noon(rows), rows[rows.day == 0][-5:]])


def without_a_ninth(rows):
    """Of the units, among them the one that has the first row."""
    return rows[rows.unit % 9 != rows.unit.iloc[0] % 9]


def but_one(rows):
    return rows.drop(rows.index[250])


def tripled(rows):
    return pd.concat([rows, *[rows[rows.day == 2]] * 2])


def other_values(rows):
    return rows.assign(value=rows.value + 1)


def reloaded(rows):
    return rows.assign(loaded_at=day(9))


def with_late_rows(rows):
    late = rows[rows.day == 0][40:45]
    return pd.concat([without(0)(rows), late.assign(loaded_at=day(9))])


def purged_by_load_time(rows):
    return rows[rows.loaded_at >= day(1)]


def with_a_stray(rows):
    return pd.concat([rows, rows[:1].assign(day=40, occurred_at=day(40))])


def no_values(rows):
    return rows.assign(value=float("nan"))


# A metric's keys; its events at three builds; a day; and what the second and third build do with that day.
DAYS = {
    "unchanged": ({}, [same, same, same], 4, ["same", "same"]),
    "next_day": ({}, [without(4), same, same], 4, ["new", "same"]),
    "no_values_yet": ({}, [no_values, no_values, same], 2, ["waiting", "new"]),
    "recent_values": ({}, [same, other_values, same], 4, ["correction", "correction"]),
    "old_values": ({}, [same, other_values, same], 1, ["same", "same"]),
    "bots": ({}, [same, thinned(2, 0.8), same], 2, ["correction", "correction"]),
    "loaded_thrice": ({}, [tripled, same, tripled], 2, ["correction", "correction"]),
    "half_a_load": ({}, [same, thinned(2, 0.3), same], 2, ["shrunk", "correction"]),
    "day_missing": ({}, [same, without(2), same], 2, ["shrunk", "correction"]),
    "oldest_deleted": ({}, [same, without(0, 1), same], 1, ["deleted", "restored"]),
    "deleted_by_the_hour": ({}, [same, from_noon, without(0)], 0, ["deleted", "deleted"]),
    "cut_and_late": ({}, [same, from_noon_and_late, same], 0, ["late", "restored"]),
    "first_bot": ({}, [same, without_a_ninth, same], 0, ["shrunk", "correction"]),
    "back_but_for_one": ({}, [same, without(*range(5)), but_one], 2, ["deleted", "restored"]),
    "dates_halved": (DATED, [same, thinned(2, 0.3), same], 2, ["shrunk", "correction"]),
    "dates_thrice": (DATED, [tripled, same, from_noon], 2, ["correction", "same"]),
    "deleted_by_load": (STAMPED, [same, purged_by_load_time, purged_by_load_time], 0, ["deleted", "same"]),
    "late": ({}, [same, with_late_rows, same], 0, ["late", "restored"]),
    "late_and_stamped": (STAMPED, [same, with_late_rows, with_late_rows], 0, ["added", "same"]),
    "full_refresh": (STAMPED, [same, reloaded, reloaded], 1, ["same", "same"]),
    "stray": ({}, [with_a_stray, same, same], 40, ["taken_back", "same"]),
    "public": (PUBLIC, [same, other_values, without(0, 1)], 1, ["by_unit", "same"]),
    "late_assignment": ({}, [same, same, same], 3, ["recut", "same"]),
    "lost_counts": ({}, [same, same, same], 1, ["same", "refill"]),
    "asked_for": ({}, [same, same, same], 1, ["same", "recount"]),
    "removed": ({}, [same, same, same], 1, ["same", "resting"]),
    "grouped": ({"buckets": 8} | STAMPED, [same, with_late_rows, with_late_rows], 0, ["added", "same"]),
    "regrouped": ({"buckets": 8}, [same, without(0), without(0)], 0, ["deleted", "same"]),
}

# An experiment, a metric and a day; and what the second build does with them.
ARM_DAYS = {
    ("x", "regrouped", 2): "same",
    ("x", "next_day", 4): "new",
    ("x", "bots", 2): "changed",
    ("x", "bots", 4): "changed",
    ("moved", "oldest_deleted", 0): "changed",
    ("moved", "grouped", 2): "changed",
    ("x", "grouped", 0): "added",
    ("moved", "regrouped", 0): "frozen",
    ("emptied", "grouped", 2): "roster_shrank",
    ("backdated", "regrouped", 0): "missing",
    ("shortened", "unchanged", 4): "outside",
    ("cut_short", "regrouped", 0): "stopped",
    ("x", "asked_for", 0): "given_up",
}


def publish(world, rows, build):
    world.events = pd.concat([edits[build](rows).assign(name=name) for name, (_, edits, _, _) in DAYS.items()])
    world.publish()
    world.project.dbt("run", "-s", "+qte_sql__counted_arm_days")


def actions(project, plan, *keys):
    rows = project.rows(f"qte_sql__{plan}")
    return {(*[row[key] for key in keys], (row["day"] - day(0).date()).days): row["action"] for row in rows}


@pytest.mark.slow
def test_each_branch(local):
    world = World(local, ["x", "moved", "emptied", "shortened", "cut_short"])
    world.pass_days(5)
    rows = world.events.sort_values("occurred_at").assign(day=lambda rows: (rows.occurred_at - day(0)).dt.days)
    rows.loc[rows.index[5:95:10], "loaded_at"] = day(1.5)
    world.metrics = {name: LATENCY | keys | {"table": name} for name, (keys, *_) in DAYS.items()}
    world.models = {"user": {"+materialized": "view"}}
    for name in DAYS:
        local.write(f"models/{name}.sql", f"select *, occurred_at::date as date from {EVENTS} where name = '{name}'")
    publish(world, rows, 0)

    assigned = world.assignments
    assigned.loc[(assigned.experiment == "moved") & (assigned.unit == 0), "arm"] = "B"
    backdated = assigned[assigned.experiment == "x"].assign(experiment="backdated")
    late = backdated.assign(experiment="late", exposed_at=day(3.5))
    world.assignments = pd.concat([assigned[assigned.experiment != "emptied"], backdated, late])
    world.experiments = {"shortened": {"ends_at": str(day(3))}, "cut_short": {"ends_at": str(day(0.5))}}
    local.warehouse.sql(f"insert into {local.schema}.qte_sql__recounts values ('x', 'asked_for', '2026-01-01', 100)")
    publish(world, rows, 1)
    second = actions(local, "day_plan", "metric")
    arm_days = actions(local, "arm_plan", "experiment", "metric")

    del world.metrics["removed"]
    local.warehouse.sql(f"delete from {local.schema}.qte_sql__unit_days where metric = 'lost_counts'")
    local.warehouse.sql(f"update {local.schema}.qte_sql__counted_days set is_asked = metric = 'asked_for'")
    publish(world, rows, 2)
    third = actions(local, "day_plan", "metric")

    found = {name: [second[name, number], third[name, number]] for name, (_, _, number, _) in DAYS.items()}
    assert found == {name: expected for name, (*_, expected) in DAYS.items()}
    assert {key: arm_days[key] for key in ARM_DAYS} == ARM_DAYS


def test_no_branch_is_without_a_case_or_a_line_in_the_docs():
    page = (ROOT / "docs/method/daily-models.md").read_text()
    # test_keep_days.py has the days that expire.
    tested = {"events/day_plan": {"expired"}.union(*[expected for *_, expected in DAYS.values()])}
    for plan, cases in (tested | {"arms/arm_plan": set(ARM_DAYS.values())}).items():
        choice = re.search(r"(?s)_action\(\) -%\}(.*?)endmacro", (ROOT / f"macros/daily/{plan}.sql").read_text())[1]
        branches = set(re.findall(r"(?:then|else) '(\w+)'", choice))
        assert branches == cases
        assert {name for name in branches if f"`{name}`" not in page} == set()
