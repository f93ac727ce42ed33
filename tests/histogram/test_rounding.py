"""Bins outlive their rows, so no edge may be a value that only a few rows have."""

import numpy as np
import pyarrow as pa
import pytest

from tests.helpers import COLUMNS, arms, named, through_python

SCORES = np.random.default_rng(0).normal(size=2000)
SAMPLES = {
    "continuous": np.exp(4 + SCORES),
    "signed": 10 * SCORES,
    "cents": np.round(np.exp(8 + SCORES), 2),
    "round amounts": np.round(np.exp(12 + 3 * SCORES), -1) + 1000,
    "three rows": np.array([1234.5, 2000, 77_000]),
    "nine rows each": np.repeat(np.exp(4 + SCORES[:200]), 9),
}


def edges_of(con, values, **options):
    con.register("listed", pa.table({"value": values}))
    query = f"select upper_edge from qte_bins('listed', value{named(options)}) where upper_edge is not null"
    return np.sort(con.sql(query).df().upper_edge)


def shown(values, edges):
    """The values that are an edge, to within rounding."""
    return {value for value in set(values) if np.isclose(edges, value, rtol=1e-12, atol=0).any()}


@pytest.mark.parametrize("name", SAMPLES)
def test_no_edge_is_a_value(con, name):
    assert shown(SAMPLES[name], edges_of(con, SAMPLES[name])) == set()


@pytest.mark.parametrize("strategy", ["equal", "linear", "log"])
def test_nor_under_any_other_strategy(con, strategy):
    values = SAMPLES["continuous"]
    assert shown(values, edges_of(con, values, strategy=strategy)) == set()


def test_a_value_that_ten_rows_share_is_kept(con):
    values = np.r_[SAMPLES["continuous"], [54.321] * 10, [65.432] * 9]
    assert shown(values, edges_of(con, values)) == {54.321}


def test_no_edge_follows_a_value_closely(con):
    """An edge could give a value away without being equal to it."""
    values = SAMPLES["continuous"][:300]
    moved = values * (1 + 1e-7 * SCORES[-300:])
    assert list(edges_of(con, moved)) == list(edges_of(con, values))


def test_values_of_any_size(con):
    values = np.array([-1.7e308, -1e-320, 0, 5e-324, 1e-290, 1, 1.7e308])
    edges = edges_of(con, values)
    assert np.isfinite(edges).all()
    assert set(values) & set(edges) == {0}


@pytest.mark.parametrize("call", ["qte_release", "qte_noised_histograms"])
def test_a_release_holds_no_value_of_its_history(con, call):
    history = SAMPLES["continuous"]
    con.from_arrow(pa.table({"value": history})).create("past")
    con.from_arrow(arms(A=history[:200] * 1.01, B=history[200:400] * 1.01)).create("events")
    options = {"history": "past", "epsilon": 50, "arms": ["A", "B"]}
    options |= {"max_per_unit": 1} if call == "qte_release" else {}
    edges = con.sql(f"select upper_edge from {call}('events', {', '.join(COLUMNS)}{named(options)})").df().upper_edge
    assert edges.nunique() > 10
    assert shown(history, edges.dropna()) == set()


def test_a_small_experiment_is_as_accurate_as_its_exact_values(con):
    table = arms(A=SAMPLES["continuous"][:200], B=SAMPLES["continuous"][200:400])
    binned, exact = (through_python(con, table, quantiles=[0.25, 0.5, 0.9], exact=mode) for mode in (False, True))
    for row, wanted in zip(binned, exact, strict=True):
        assert row["status"] == wanted["status"] == "ok"
        assert row["effect"] == pytest.approx(wanted["effect"], abs=wanted["se"] / 4)
        assert row["se"] == pytest.approx(wanted["se"], rel=0.1)
