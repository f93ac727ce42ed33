"""qte_sql__keep_days deletes old unit days, and no result with them."""

import pytest

from tests.dbt.conftest import on
from tests.dbt.scenario import day
from tests.dbt.world import World

pytestmark = pytest.mark.slow


def stored_days(project):
    return sorted({row["day"].day for row in project.rows("qte_sql__unit_days")})


@on("duckdb")
def test_days_go_once_no_running_experiment_needs_them(project):
    world = World(project, ["x", "later"], {"latency": {}, "spent": {"per_unit": "sum", "bins": 1000}})
    world.assignments.loc[world.assignments.experiment == "later", "exposed_at"] = day(4.5)
    world.experiments = {"x": {"ends_at": str(day(6))}}
    world.vars["qte_sql__keep_days"] = 2
    world.pass_days(7)
    world.build()
    assert stored_days(project) == [1, 2, 3, 4, 5, 6, 7]

    world.pass_days(3)
    world.build()
    assert stored_days(project) == [5, 6, 7, 8, 9, 10]
    world.delete_before(8)
    world.pass_days(1)
    world.vars["qte_sql__alpha"] = 0.1
    world.build()
    assert project.rows("qte_sql__day_plan", "day")[0]["action"] == "expired"
    assert "qte-sql:" not in world.log
    for experiment in ["x", "later"]:
        for metric in world.metrics:
            world.assert_exact(experiment, metric)
            world.assert_exact_by_day(experiment, metric)

    # Without its unit days an experiment cannot follow the assignments, and says so until it can.
    world.assignments.loc[world.assignments.unit == 0, "arm"] = "B"
    world.build()
    world.assert_exact("later")
    assert world.left_out()["reassigned"] == (None, 1)
    world.events["is_there"] = True
    world.operate("recount", experiment="x")
    for metric in world.metrics:
        world.assert_exact("x", metric)
    assert stored_days(project)[0] == 5
