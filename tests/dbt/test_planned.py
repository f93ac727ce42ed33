"""Kinds of unit and activations over several builds, mistakes in a plan, and all plans on another engine."""

import json

import pandas as pd
import pytest

from benchmarks.dbt_project import PIPELINE, BuildError, Project
from benchmarks.warehouses import DuckDB
from tests.dbt import planned
from tests.dbt.conftest import on
from tests.dbt.scenario import day, table
from tests.dbt.world import World, assert_counts, observations


@on("postgres")
def test_every_kind_of_plan_equals_duckdbs(project, tmp_path):
    local = Project(tmp_path / "local", DuckDB(tmp_path))
    for each in [project, local]:
        planned.fill(each)
        each.dbt("run")
    planned.assert_same_results(project, local)


@pytest.mark.slow
def test_accounts_and_an_activation_outlive_their_events(local):
    world = World(local, ["x", "y"], {"latency": {}, "opened": {"value": None, "where": "other = 0"}})
    world.experiments = {"y": {"activation": "opened"}}
    users = PIPELINE["qte_sql__assignments"]
    accounts = {"table": ["raw", "history"], "unit": "account", "arm": "arm", "exposed_at": "exposed_at"}
    assigned = pd.DataFrame({"account": range(8), "arm": ["B", "A"] * 4, "exposed_at": day(0.5)})
    local.append("history", table(assigned.astype({"account": str})))

    def build():
        world.events["account"] = world.events.unit // 8
        world.build()

    def assert_activated():
        first = world.events[world.events.other == 0].groupby("unit").occurred_at.min()
        entered = world.assignments.query("experiment == 'y'").assign(exposed_at=lambda rows: rows.unit.map(first))
        assert_counts(world.statistics("y"), observations(entered, world.events, world.metrics["latency"]))

    world.pass_days(2)
    build()
    assert_activated()
    world.vars["qte_sql__assignments"] = [users, accounts]
    world.pass_days(1)
    build()
    world.delete_before(2)
    world.pass_days(1)
    world.events.loc[world.on_day(2) & (world.events.unit < 30), "other"] = 1
    build()
    assert_activated()
    world.assert_exact()
    by_account = [rows.assign(unit=rows.account) for rows in [assigned, world.events]]
    rows = observations(*by_account, world.metrics["latency"])
    sizes = world.statistics("default").groupby("arm")[["n", "units"]].sum()
    assert sizes.to_numpy().tolist() == rows.groupby("arm").unit.agg(["size", "nunique"]).to_numpy().tolist()

    with pytest.raises(BuildError, match="kind must say which unit to erase: unit or account"):
        world.operate("erase_unit", unit=3)
    world.operate("erase_unit", unit=3, kind="account")
    assert world.statistics("default").n.sum() == (rows.unit != 3).sum()
    world.assert_exact()
    world.vars["qte_sql__assignments"] = [accounts, users]
    with pytest.raises(BuildError, match='begun with the unit "unit", so a table of those must stay first'):
        build()


def phases(*splits, days=(1, 2)):
    return {"phases": [{"starts_at": f"2026-01-0{n}", "split": split} for n, split in zip(days, splits, strict=False)]}


MISTAKES = [
    ({"starts_at": "2026-03-02", "ends_at": "2026-03-02 00:00"}, "not after its starts_at"),
    ({"ends_at": "2026-11-31"}, "in x, ends_at must be a date or time"),
    ({"starts_at": "March"}, "starts_at must be a date or time"),
    (phases("even", "even", days=(2, 1)), "must be in order of time, but 2026-01-01 follows 2026-01-02"),
    (phases({"A": 0, "B": 0}), "split must be even, or a positive weight"),
    (phases(None), r'x.phases\[0\] needs the key "split"'),
    ({"phases": {"starts_at": "2026-01-01"}}, "x.phases must be a list"),
    ({"primary": ["latncy"]}, 'names the metric "latncy", which is not in qte_sql__metrics; those are latency'),
    ({"primary": "latency", "secondary": ["latency"]}, "twice as primary or secondary"),
    ({"guardrails": ["latency"]}, "guardrails must be a margin from 0 to 1"),
    ({"guardrails": {"latency": 5}}, "guardrails must be a margin from 0 to 1"),
]


@pytest.mark.slow
def test_a_mistake_in_a_plan_is_named(local):
    local.configure(PIPELINE | {"qte_sql__enabled": False})
    for entry, message in MISTAKES:
        with pytest.raises(BuildError, match=message):
            local.dbt("run-operation", "qte_sql._experiment", "--args", json.dumps({"place": "x", "entry": entry}))
