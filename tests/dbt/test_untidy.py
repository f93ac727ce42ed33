"""The daily models on simulated experiments whose answers must not be marked ok."""

import numpy as np
import pytest

from tests.dbt.conftest import on
from tests.dbt.world import LATENCY, World
from tests.helpers import arms, command

pytestmark = pytest.mark.slow

LABELS = {
    "plain": ["old", "new"],
    "named": ["blue", "green"],
    "unnamed": ["blue", "green"],
    "misspelt": ["Control", "B", "control", "B"],
}


@on("duckdb", "postgres")
def test_unclear_arms_stop_only_their_own_experiment(project, tmp_path):
    world = World(project, experiments=LABELS)
    world.assignments["arm"] = np.concatenate([np.resize(labels, len(world.units)) for labels in LABELS.values()])
    world.experiments = {"named": {"control": "blue"}}
    world.pass_days(2, rows=400)
    world.build("-s", "package:qte_sql")
    for name, control in {"plain": "old", "named": "blue"}.items():
        assert world.effect(name)["control_arm"] == control
        assert world.effect(name)["ci_lower"] < 20 < world.effect(name)["ci_upper"]
    stopped = [row for row in project.rows("qte_sql__effects") if row["experiment"] in {"unnamed", "misspelt"}]
    assert {(row["status"], row["effect"], row["control_arm"]) for row in stopped} == {("unclear_arms", None, None)}
    assert 'experiment "unnamed" has no effects: the labels do not tell which arm is the control' in world.log
    assert 'experiment "misspelt" has no effects: the arms "Control" and "control"' in world.log
    assert 'experiment "plain" has no effects' not in world.log
    if project.warehouse.dialect == "duckdb":
        assert command("report", tmp_path / "warehouse.duckdb", "--output", tmp_path / "site")[0] == 0
        assert "is not clear which of the arms" in (tmp_path / "site/index.html").read_text()


@on("duckdb")
def test_rows_that_never_end_or_go_missing(project, tmp_path):
    world = World(project, units=600)
    summed = {name: LATENCY[name] for name in ["table", "occurred_at"]} | {"value": "endless", "per_unit": "sum"}
    world.metrics = {"lossy": LATENCY | {"value": "lossy"}, "endless": LATENCY | {"value": "endless"}, "sum": summed}
    world.vars["qte_sql__quantiles"] = [0.5, 0.95]
    world.pass_days(1, rows=3000)
    values, is_slow = world.events.value.fillna(50), (world.events.unit % 2 == 1) & (world.events.value > 130)
    world.events = world.events.assign(lossy=values.mask(is_slow), endless=values.mask(is_slow, np.inf))
    world.build("--exclude", "qte_sql__effects_by_day")
    rows = project.rows("qte_sql__effects", "metric, quantile")
    assert [row["status"] for row in rows] == ["ok", "out_of_range", *["uneven_loss"] * 2, "ok", "out_of_range"]
    assert min(rows[1]["rel_ci_lower"], rows[5]["rel_ci_lower"]) > 1000
    assert rows[0]["treatment"] == pytest.approx(world.events.endless[world.events.unit % 2 == 1].median(), rel=0.01)
    [lost] = project.rows("qte_sql__left_out")
    assert (lost["metric"], lost["by_arm"]) == ("lossy", f"B: {is_slow.sum()}")
    if project.warehouse.dialect == "duckdb":
        assert command("report", tmp_path / "warehouse.duckdb", "--output", tmp_path / "site")[0] == 0
        assert "Uneven loss" in (tmp_path / "site/index.html").read_text()


def test_no_regression_fails_where_an_arm_lost_all_its_values(local):
    local.append("events", arms(A=range(500), B=[None] * 500, C=range(500)))
    call = "qte_sql.qte(source('raw', 'events'), arm='arm', value='value')"
    local.write("models/found.sql", "select * from {{ " + call + " }} as result")
    test = {"name": "guard", "arguments": {"quantile": 0.5}, "config": {"severity": "warn"}}
    local.write("models/checks.yml", {"models": [{"name": "found", "data_tests": [{"qte_sql.no_regression": test}]}]})
    assert {step.node.name: step.failures for step in local.dbt("build")}["guard"] == 1
