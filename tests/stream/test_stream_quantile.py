import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from qte_sql import QteError, StreamQuantile
from qte_sql._api.stream_quantile import _coins
from tests.helpers import REFUSED, dicts, named
from tests.stream import reference

RANGE = {"low": -4, "high": 4}
NORMAL = np.random.default_rng(0).normal(size=20_000)


def load(con, rows, state=None, **options):
    """One load through SQL, whose result is kept as the table `state`."""
    con.register("given", pa.table(rows))
    if state is not None:
        options["state"] = "state"
    call = f"qte_stream_quantile('given', value, moment{named(RANGE | options)})"
    con.execute(f"create or replace temp table state as from {call}")
    return dicts(con.sql("from state"))


def by_sql(con, values, **options):
    rows = {"value": pa.array(values, pa.float64()), "moment": pa.array(range(len(values)), pa.int64())}
    return load(con, pa.table(rows).sort_by("value"), **options)


def by_python(con, values, **options):
    return StreamQuantile(**RANGE | options).update(values).to_dicts()


@pytest.fixture(params=[by_sql, by_python], ids=["sql", "python"])
def stream(request, con):
    return lambda values, **options: request.param(con, values, **options)


def without(rows, *names):
    return [{name: cell for name, cell in row.items() if name not in names} for row in rows]


@pytest.mark.parametrize("values", [NORMAL[:3000], np.round(NORMAL[:3000] * 3)], ids=["continuous", "on the grid"])
@pytest.mark.parametrize("q", [0.05, 0.3, 0.5, 0.8, 0.95])
def test_it_is_the_papers_walk(stream, values, q):
    path = reference.walk(values, q, -4, 4, 80, seed=5)
    [row] = stream(values, q=q, resolution=80, seed=5)
    assert row["estimate"] == pytest.approx(path[-1])
    assert row["averaged"] == pytest.approx(np.average(path[:-1], weights=np.arange(1, 3001)))


def test_the_coins_are_uniform_and_independent():
    coins = np.stack([_coins(np.arange(1, 200_001), seed) for seed in range(3)]) / reference.PRIME
    assert stats.kstest(coins.ravel(), "uniform").pvalue > 0.001
    triples = np.histogramdd(coins.reshape(-1, 3), bins=6, range=[(0, 1)] * 3)[0]
    assert stats.chisquare(triples.ravel()).pvalue > 0.001
    assert np.abs(np.corrcoef(coins) - np.eye(3)).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("method", ["discretized", "ewsa"])
@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, 600), max_size=3).map(sorted), forgetting=st.sampled_from([0, 0.02]))
def test_any_split_ends_in_the_same_state_in_sql_and_python(registered, method, cuts, forgetting):
    options = {"q": [0.1, 0.5, 0.9], "method": method, "resolution": 50, "forgetting": forgetting}
    whole = by_sql(registered, NORMAL[:600], **options)
    state, here = None, StreamQuantile(**RANGE, **options)
    for places in np.split(np.arange(600), cuts):
        state = load(registered, {"value": NORMAL[places], "moment": places}, state, **options)
        here = StreamQuantile.from_dicts(here.update(iter(NORMAL[places])).to_dicts())
    assert state == whole
    assert without(here.to_dicts(), "watermark") == without(whole, "watermark")
    registered.execute("drop table state")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["discretized", "ewsa"])
def test_the_average_finds_known_quantiles(stream, method):
    rows = stream(NORMAL, q=[0.2, 0.5, 0.8], method=method, rate=0.01)
    assert [row["averaged"] for row in rows] == pytest.approx(stats.norm.ppf([0.2, 0.5, 0.8]), abs=0.06)
    assert {row["status"] for row in rows} == {"ok"}


def test_forgetting_sets_the_least_share_of_a_row(stream):
    path = reference.walk(NORMAL[:3000], 0.5, -4, 4, 80)
    weights = 0.98 ** np.arange(3000)[::-1]
    [row] = stream(NORMAL[:3000], q=0.5, resolution=80, forgetting=0.02)
    assert row["averaged"] == pytest.approx(np.average(path[:-1], weights=weights))


def test_reported_quantiles_never_cross(stream):
    rows = stream(NORMAL[:2000], q=[0.6, 0.61, 0.62, 0.63, 0.64], method="ewsa")
    assert np.diff([row["position"] for row in rows]).min() < 0
    for name, state in [("estimate", "position"), ("averaged", "mean")]:
        assert [row[name] for row in rows] == pytest.approx(sorted(-4 + 0.008 * row[state] for row in rows))


@pytest.mark.parametrize(
    ("values", "status"),
    [
        (NORMAL[:3999], "too_few"),
        (NORMAL[:4000], "ok"),
        (NORMAL + 9, "at_bound"),
        (NORMAL - 9, "at_bound"),
        ([], "too_few"),
    ],
    ids=["early", "enough", "above", "below", "empty"],
)
def test_statuses(stream, values, status):
    [row] = stream(values, q=0.8)
    assert (row["status"], row["estimate"] is None) == (status, not len(values))


def test_missing_values_are_left_out_and_counted(stream):
    [row], [clean] = stream([None, 1, np.nan, 2], q=0.5), stream([1, 2], q=0.5)
    assert (row["n"], row["left_out"], row["mean"]) == (2, 2, clean["mean"])


def test_replayed_late_and_unordered_rows_are_left_out(con):
    first = {"value": NORMAL[:100], "moment": range(100), "page": ["a", None] * 50}
    state = load(con, first, q=0.5, by="page")
    replayed = load(con, first, state, q=0.5, by="page")
    assert without(replayed, "left_out") == without(state, "left_out")
    assert [row["left_out"] for row in replayed] == [50, 50]
    later = {"value": [1.0] * 5, "moment": [7, 98, None, 99, 7], "page": ["a", "a", "a", "a", "new"]}
    found = [
        (row["segment"], row["n"], row["left_out"], row["watermark"])
        for row in load(con, later, state, q=0.5, by="page")
    ]
    assert found == [("a", 51, 3, 99), ("new", 1, 0, 7), (None, 50, 0, 99)]


def test_tied_moments_are_shuffled_alike_in_any_row_order_and_any_split(con):
    values = np.round(NORMAL * 4) / 4
    rows = pa.table({"value": values, "moment": np.arange(20_000) // 5000})
    whole = load(con, rows, q=0.8)
    assert whole[0]["averaged"] == pytest.approx(by_python(con, values, q=0.8)[0]["averaged"], abs=0.06)
    assert load(con, rows.sort_by("value"), q=0.8) == whole
    assert load(con, rows[5000:], load(con, rows[:5000], q=0.8), q=0.8) == whole


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": 95}, "q must be a number strictly between 0 and 1"),
        ({"high": -4}, "high must be a finite number above low"),
        ({"low": "x"}, "low must be a finite number"),
        ({"resolution": 1}, "resolution must be a whole number from 2"),
        ({"method": "p2"}, "method must be discretized or ewsa"),
        ({"forgetting": 1}, "forgetting must be a number from 0 to below 1"),
    ],
)
def test_bad_options(stream, options, message):
    with pytest.raises(REFUSED, match=message):
        stream([1.0], **options)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("seed = 0", {"high": 5}, "made with high 4.0, and cannot continue with 5.0"),
        ("seed = 0", {"method": "ewsa"}, "made with method discretized"),
        ("seed = 0", {"q": [0.5, 0.9]}, "tracks other quantiles"),
        ("seed = 0", {"q": 0.9}, "tracks other quantiles"),
        ("format_version = 3", {}, "format version 3"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(con, change, options, message):
    rows = {"value": [1.0], "moment": [1], "page": ["a"]}
    state = load(con, rows, q=0.5, by="page")
    con.execute(f"update state set {change}")
    with pytest.raises(REFUSED, match=message):
        load(con, rows, state, **{"q": 0.5, "by": "page"} | options)


def test_series_cannot_be_mixed_up(con):
    rows = {"value": [1.0, 2.0], "moment": [1, 2], "page": ["a", "b"]}
    state = load(con, rows, q=0.5, by="page")
    with pytest.raises(REFUSED, match="name its segment columns in by"):
        load(con, rows, state, q=0.5)
    with pytest.raises(QteError, match="several series"):
        StreamQuantile.from_dicts(state)


def test_a_failed_update_changes_nothing():
    stream = StreamQuantile(0.5, **RANGE).update(3)
    with pytest.raises(QteError, match="must be numbers"):
        stream.update([1, "fast"])
    assert repr(stream) == "<stream of 1 rows: P50 0 (too_few)>"


@pytest.mark.slow
@pytest.mark.parametrize(("high", "status"), [(500, "at_bound"), (2000, "too_few"), (30_000, "at_bound")])
def test_a_tail_walk_that_a_bound_or_its_steps_shape_is_flagged(stream, high, status):
    [row] = stream(np.random.default_rng(0).exponential(150, 90_000), q=0.99, low=0, high=high)
    assert row["status"] == status


@pytest.mark.slow
@pytest.mark.parametrize("side", [1, -1], ids=["P95", "P5"])
@pytest.mark.parametrize(
    ("high", "rows", "status"), [(1000, 80_000, "ok"), (2500, 4000, "too_few"), (2500, 80_000, "coarse_steps")]
)
def test_only_a_tail_walk_that_is_near_the_truth_is_ok(stream, side, high, rows, status):
    values, (low, high) = side * np.random.default_rng(0).exponential(150, rows), sorted([0, side * high])
    [row] = stream(values, q=0.5 + side * 0.45, low=low, high=high, resolution=200)
    assert row["status"] == status
    assert (abs(side * row["averaged"] / stats.expon.ppf(0.95, scale=150) - 1) < 0.1) == (status == "ok")


@pytest.mark.parametrize("moments", [["ts", "ts"], [1, np.nan], [1, np.inf]])
def test_an_order_key_that_would_freeze_the_stream_is_refused(con, moments):
    with pytest.raises(REFUSED, match="would shut out every later load"):
        load(con, {"value": [1, 2], "moment": moments})


def test_text_is_an_order_key_only_where_it_sorts_rightly(con):
    with pytest.raises(REFUSED, match="10 sorts before 9"):
        load(con, {"value": [1, 2], "moment": ["9", "10"]})
    for moments in [["09", "10"], ["2026-01-09 10:00", "2026-01-09 10:00:00.5"]]:
        assert load(con, {"value": [1, 2], "moment": moments})[0]["watermark"] == moments[1]


@pytest.mark.parametrize("values", [np.ma.array([1, 2], mask=[0, 1]), np.array([1, "NaT"], "timedelta64[s]")])
def test_masked_values_are_left_out(values):
    [row] = StreamQuantile(0.5, **RANGE).update(values).to_dicts()
    assert (row["n"], row["left_out"]) == (1, 1)
