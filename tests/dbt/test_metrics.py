"""Each kind of metric, on real flights, against pandas."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.dbt.conftest import on
from tests.dbt.scenario import day
from tests.dbt.world import World

pytestmark = pytest.mark.slow

KINDS = {
    "filtered": {"where": "other > 1"},
    "windowed": {"delay_hours": 12, "window_hours": 72},
    "weighted": {"weight": "other"},
    "nonzero": {"ignore_zeros": True},
    "sum": {"per_unit": "sum", "weight": "other"},
    "count": {"per_unit": "count", "value": None, "by": ["other"]},
    "mean": {"per_unit": "mean"},
    "max": {"per_unit": "max", "ignore_zeros": True},
}


@on("duckdb", "postgres")
def test_each_kind_of_metric(project, flights):
    rows = flights[(flights.month == 1) & (flights.day <= 8) & flights.unit.notna()]
    units = pd.factorize(rows.unit)[0]
    at = day((rows.day - 1 + rows.minute / 60).to_numpy())
    events = pd.DataFrame({"unit": units, "value": rows.value.to_numpy(), "other": rows.distance.to_numpy() % 4})
    events = events.assign(occurred_at=at, loaded_at=at, is_there=True)[units < 600]

    world = World(project, units=700)
    world.metrics = {
        name: {"table": ["raw", "events"], "value": "value", "occurred_at": "occurred_at"} | kind
        for name, kind in KINDS.items()
    }
    world.assignments["exposed_at"] = day(world.units % 30 / 10)
    world.assignments["fleet"] = np.where(world.units % 3 == 0, "old", "new")
    world.vars["qte_sql__assignments"]["by"] = ["fleet"]
    for today in [2, 6, 8]:
        world.events = events[events.occurred_at < day(today)].copy()
        world.delete_before(1 if today > 2 else 0)
        world.publish()
        project.dbt("build", "--exclude", "qte_sql__effects_by_day" if today == 8 else "qte_sql__result_days+")
    world.read()
    effects = pd.DataFrame(project.rows("qte_sql__effects")).set_index(["metric", "segment_by", "segment"]).sort_index()
    for name in KINDS:
        world.assert_exact(metric=name)
        expected = world.expected(metric=name)
        for place, own in {("all", "all"): expected, ("fleet", "old"): expected[expected.unit % 3 == 0]}.items():
            found = effects.loc[name, *place]
            medians = [np.quantile(own.value[own.arm == arm], 0.5, method="inverted_cdf") for arm in "AB"]
            assert [found.control, found.treatment] == pytest.approx(medians, rel=0.02, abs=0.01), name
    assert effects.loc["count", "other"].units_control.tolist() == [350] * 4
    [counting] = re.findall(r"(?s)insert into \S*qte_sql__unit_days.*?SQL status", project.debug_log)
    assert counting.count("as its_unit") == 2, "the metrics with bins share a scan, and so do those with per_unit"


def test_a_fractional_weight_is_not_dropped_in_silence(local):
    world = World(local, metrics={"sampled": {"weight": "other"}})
    world.pass_days(1)
    world.events["other"] = np.where(np.arange(len(world.events)) < 3, 2.5, 1.0)
    world.publish()
    local.dbt("build", "-s", "+qte_sql__effects")
    assert "have a weight that is missing, negative or not whole" in local.log
