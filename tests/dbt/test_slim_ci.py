"""dbt's own tools see a changed definition, and a metric that has stopped."""

import shutil

import pytest

from tests.dbt.world import LATENCY, World

pytestmark = pytest.mark.slow

READINGS = {"effects", "effects_by_day", "status"}
COUNTS = READINGS | {"unit_days", "arm_days", "arm_statistics", "left_out"}


def test_a_changed_var_selects_the_models_that_depend_on_it(local, tmp_path):
    world = World(local)
    variables = world.vars | {"qte_sql__metrics": world.metrics}
    models = {"+meta": {"owner": "analytics"}}
    local.configure(variables, models)
    local.dbt("parse")
    state = shutil.copytree(local.folder / "target", tmp_path / "state")
    for change, expected, spared in [
        ({"of_the_users_own": 1}, set(), COUNTS),
        ({"qte_sql__metrics": world.metrics | {"added": LATENCY}}, COUNTS | {"bins", "activations"}, {"experiments"}),
        ({"qte_sql__experiments": {"x": {"ends_at": "2026-02-01"}}}, COUNTS | {"roster"}, set()),
        ({"qte_sql__keep_days": 30}, COUNTS, {"bins"}),
        ({"qte_sql__alpha": 0.1}, READINGS, {"unit_days", "arm_days"}),
    ]:
        local.configure(variables | change, models)
        selected = local.dbt("list", "-s", "state:modified+", "--state", str(state), "--resource-type", "model")
        names = {name.split("__")[-1] for name in selected}
        assert expected <= names
        assert not spared & names


def test_dbt_counts_a_warning_until_a_stopped_metric_runs_again(local):
    world = World(local)
    world.pass_days(2)
    world.build()
    assert "WARN=0" in world.log
    world.delete_before(1)
    world.metrics["latency"]["where"] = "other > 0"
    world.build()
    assert "WARN=1" in world.log
    del world.metrics["latency"]["where"]
    world.build()
    assert "WARN=0" in world.log
