"""What the models keep of one unit, and so release, depends on no other unit."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.dbt_project import PIPELINE
from tests.dbt.scenario import day, table

pytestmark = pytest.mark.slow

UNITS = np.arange(1000)
METRIC = PIPELINE["qte_sql__metrics"]["latency"] | {"bounds": [0, 100], "bins": 20, "public_bins": True}


def events(number, units=UNITS):
    return pd.DataFrame({"unit": units, "value": 1.0 + units % 90, "occurred_at": day(number + 0.5)})


def released(project, loads, experiment="x"):
    """The rows that a release with next to no noise counts, after a build on each of the tables of events."""
    units = np.r_[UNITS, -1]
    assigned = pd.DataFrame({"experiment": "x", "unit": units, "arm": np.array(["A", "B"])[units % 2]})
    project.use_plugin()
    project.configure(PIPELINE | {"qte_sql__metrics": {"latency": METRIC}})
    project.append("assignments", table(assigned.assign(exposed_at=day(0))))
    call = f"qte_sql.experiment_release('{experiment}', 'latency', 9e8, 5, ['A', 'B'])"
    config = "{{ config(materialized='qte_release', meta={'budget': 9e8}) }}"
    project.write("models/r.sql", config + "select * from {{ " + call + " }} as result")
    for place, parts in enumerate(loads, 1):
        project.replace("events", table(pd.concat(parts)))
        project.dbt("run", "-s", "+r" if place == len(loads) else "+qte_sql__unit_histograms")
    return sum(row["n"] for row in project.rows("r"))


def test_an_event_nine_days_ahead_makes_no_other_late(local):
    ahead = events(9, np.array([-1]))
    assert released(local, [[events(0), ahead], [events(0), events(1), ahead]]) == 2001


def test_an_event_on_a_deleted_day_takes_no_other_away(local):
    behind = events(0, np.array([-1]))
    assert released(local, [[events(0)], [behind, events(1)]]) == 2001


def test_an_experiment_with_no_rows_is_released_like_one_with_one(local):
    assert released(local, [[events(0)]], experiment="other") == 0


def test_one_units_spelling_of_the_experiment_takes_no_other_away(local):
    """Grouped under a collation, the experiment would take the name of whichever row came first."""
    columns = "experiment varchar collate nocase, unit bigint, arm varchar, exposed_at timestamp"
    local.warehouse.sql(f"create table {local.schema}.assignments ({columns})")
    local.warehouse.sql(f"insert into {local.schema}.assignments values ('X', -2, 'A', '{day(0)}')")
    assert released(local, [[events(0)]]) == 1000
