"""Running quantiles of data that change, of infinite values, and from states of the first format."""

import numpy as np
import pytest
from scipy import stats

from qte_sql import StreamQuantile
from tests.helpers import dicts
from tests.stream import reference
from tests.stream.test_stream_quantile import NORMAL, RANGE, by_python, by_sql, load, without

LATENCY = stats.lognorm(0.6, scale=76.4)
ADDED_IN_VERSION_2 = ["rows_averaged", "excess_above", "excess_below"]


@pytest.mark.parametrize(
    ("method", "q", "factor"),
    [
        ("discretized", 0.95, 2),
        ("discretized", 0.95, 0.5),
        ("discretized", 0.5, 1.25),
        ("discretized", 0.2, 2),
        pytest.param("ewsa", 0.95, 2, marks=pytest.mark.slow),
        pytest.param("ewsa", 0.5, 0.5, marks=pytest.mark.slow),
    ],
)
def test_the_average_follows_a_change_and_is_not_ok_meanwhile(method, q, factor):
    values = LATENCY.rvs(220_000, random_state=np.random.default_rng(0))
    stream = StreamQuantile(q, low=0, high=600, method=method)
    [before], [soon], [later] = (
        stream.update(part).to_dicts()
        for part in [values[:200_000], factor * values[200_000:201_500], factor * values[201_500:]]
    )
    assert later["averaged"] == pytest.approx(factor * LATENCY.ppf(q), rel=0.1)
    assert [row["status"] for row in (before, soon, later)] == ["ok", "off_target", "ok"]


@pytest.mark.parametrize("method", ["discretized", "ewsa"])
def test_a_change_is_followed_alike_in_sql_and_python_however_it_is_split(con, method):
    values, options = np.append(NORMAL[:3000] - 1, NORMAL[3000:5000] + 1), {"q": [0.2, 0.5], "method": method}
    state = None
    for places in np.split(np.arange(5000), [3300]):
        state = load(con, {"value": values[places], "moment": places}, state, resolution=200, **options)
    assert without(state, "watermark") == without(by_python(con, values, resolution=200, **options), "watermark")
    assert state[1]["averaged"] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("q", [0.5, 0.95])
def test_steady_tied_values_are_not_taken_for_a_change(q):
    values = np.random.default_rng(0).choice([100, 300, 600], 60_000, p=[0.1, 0.7, 0.2])
    [row] = StreamQuantile(q, low=0, high=1000).update(values).to_dicts()
    assert (row["averaged"], row["status"]) == (pytest.approx(np.quantile(values, q), rel=0.03), "ok")


@pytest.mark.parametrize("door", [by_sql, by_python])
def test_infinity_is_the_largest_or_the_smallest_value(con, door):
    values = np.select([NORMAL > 1, NORMAL < -2], [np.inf, -np.inf], NORMAL)[:1000]
    [row] = door(con, values, q=0.7, resolution=80)
    assert row["estimate"] == pytest.approx(reference.walk(values, 0.7, -4, 4, 80)[-1])
    assert (row["n"], row["left_out"]) == (1000, 0)
    far = np.clip(values, -1e308, 1e308)
    assert door(con, values, q=0.7, method="ewsa") == door(con, far, q=0.7, method="ewsa")


def test_a_state_of_version_1_continues(con):
    load(con, {"value": NORMAL[:500], "moment": range(500)}, q=0.8)
    columns = f"* exclude ({', '.join(ADDED_IN_VERSION_2)}) replace (1 as format_version)"
    con.execute(f"create or replace temp table state as select {columns} from state")
    old = dicts(con.sql("from state"))
    in_sql = load(con, {"value": NORMAL[500:900], "moment": range(500, 900)}, old, q=0.8)
    in_python = StreamQuantile.from_dicts(old).update(NORMAL[500:900]).to_dicts()
    assert without(in_sql, "watermark") == without(in_python, "watermark")
    assert in_sql[0]["averaged"] == StreamQuantile(0.8, **RANGE).update(NORMAL[:900]).to_dicts()[0]["averaged"]
