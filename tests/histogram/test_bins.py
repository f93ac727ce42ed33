import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qte_sql
from tests import reference
from tests.helpers import COLUMNS, assert_same, dicts, named, simulated


def make(con, values, **options):
    """The bins, less those of the ladder beyond the values' range. tests/test_tails.py is about those."""
    con.register("listed", pa.table({"value": values}))
    query = f"select bin, lower_edge, upper_edge from qte_bins('listed', value{named(options)}) order by bin"
    low, high = options.get("bounds", [np.min(values), np.max(values)])
    return [row for row in con.sql(query).fetchall()[:-1] if low <= row[2] <= high]


def edges(bins):
    return np.unique([upper for _, _, upper in bins])


def heavy(bins):
    """The lowest value always has a bin of zero width."""
    return [lower for _, lower, upper in bins[2:] if lower == upper]


VALUES = np.random.default_rng(0).lognormal(size=3000)


def test_linear(con):
    found = edges(make(con, VALUES, strategy="linear", bins=10))
    step = found[1] - found[0]
    assert np.diff(found) == pytest.approx(step)
    assert np.ptp(VALUES) < 10 * step < 1.4 * np.ptp(VALUES)
    assert edges(make(con, VALUES, strategy="linear", bins=4, bounds=[-2, 6])) == pytest.approx([-2, 0, 2, 4, 6])


def test_log(con):
    logs = np.log(edges(make(con, VALUES, strategy="log", bins=10)))
    step = logs[1] - logs[0]
    assert np.diff(logs) == pytest.approx(step)
    assert np.ptp(np.log(VALUES)) < 10 * step < np.ptp(np.log(VALUES)) + 2 * np.log(1.4)
    across_zero = edges(make(con, VALUES, strategy="log", bins=10, bounds=[-100, 100]))
    assert across_zero == pytest.approx(-across_zero[::-1], abs=1e-12)
    assert across_zero[-1] / across_zero[-2] == pytest.approx(across_zero[-2] / across_zero[-3], rel=1e-3)


def test_equal(con):
    rows_below = np.searchsorted(np.sort(VALUES), edges(make(con, VALUES, strategy="equal", bins=8)))
    assert rows_below == pytest.approx(np.arange(1, 8) / 8 * len(VALUES), abs=5)


@pytest.mark.parametrize(("centre", "spread"), [(0, 1), (1000, 1), (1.7e9, 1e-3), (-5, 1e-3)])
def test_quantile_edges_suit_any_location(con, centre, spread):
    values = np.sort(np.random.default_rng(0).normal(centre, spread, 200_000))
    levels = np.searchsorted(values, edges(make(con, values, strategy="equal", bins=100)), "right") / len(values)
    assert levels == pytest.approx(np.arange(1, 100) / 100, abs=0.0006)


def test_focused_bins_crowd_around_the_quantiles_asked_for(con):
    values = np.random.default_rng(0).random(200_000)
    found = edges(make(con, values, quantiles=[0.3], bins=100))
    # One more edge is rounded up, past the highest value.
    assert 95 <= np.sum(found > 0.001) + 1 <= 102
    assert np.sum(abs(found - 0.3) < 0.05) > 4 * np.sum(abs(found - 0.7) < 0.05) > 0
    assert np.sum(found > 0.99) >= 5


@pytest.mark.parametrize("strategy", ["focused", "equal", "linear", "log"])
def test_heavy_values_get_bins_of_zero_width(con, strategy):
    values = np.r_[np.random.default_rng(0).normal(5, 10, 200_000), [0.0] * 9000, [-0.0] * 9000, [7.25] * 20_000]
    assert heavy(make(con, values, strategy=strategy, bins=100)) == [0, 7.25]


def test_history_sets_the_edges_and_the_source_adds_its_heavy_values(con):
    con.from_arrow(pa.table({"value": VALUES})).create("past")
    bins = make(con, np.r_[VALUES * 2, [1.234] * 1000], history="past", bins=20)
    assert [lower for _, lower, upper in bins if lower == upper] == [1.234]
    own = edges(make(con, VALUES, bins=20))
    assert set(edges(bins)[edges(bins) <= max(VALUES)]) - {1.234} == set(own[own >= 2 * min(VALUES)])


FINITE = st.floats(-1e300, 1e300, allow_subnormal=False).filter(lambda value: value == 0 or abs(value) > 1e-300)


@pytest.mark.slow
@given(
    given_edges=st.lists(st.one_of(FINITE, st.integers(-5, 5).map(float)), min_size=2, unique=True),
    others=st.lists(FINITE),
)
def test_every_value_finds_its_bin(registered, given_edges, others):
    near = [np.nextafter(edge, way) for edge in given_edges if edge != 0 for way in (-np.inf, np.inf)]
    values = np.array(given_edges + given_edges[:2] * 5 + near + others)
    registered.register("drawn", pa.table({"unit": range(len(values)), "value": values}))
    listed = str([repr(edge) for edge in sorted(given_edges)])
    registered.execute(f"create or replace temp table drawn_bins as from qte_bins('drawn', value, edges := {listed})")
    found = registered.sql(
        "select bins from qte_unit_histograms('drawn', unit, 'A', value, 'drawn_bins') order by unit"
    )
    bins = registered.sql("select bin, lower_edge, upper_edge from drawn_bins order by bin").fetchall()
    assert [row for (row,) in found.fetchall()] == [[number] for number in reference.bin_of(values, bins)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["tinyint", "uinteger", "hugeint", "float", "decimal(9, 2)", "decimal(38, 10)"])
def test_any_numeric_type(con, kind):
    con.from_arrow(simulated(shape="whole numbers")).filter("value < 100").create("plain")
    con.execute(f"create table typed as select unit, arm, value::{kind} as value from plain")
    expected = qte_sql.analyze("plain", **COLUMNS, con=con).to_dicts()
    assert_same(dicts(con.sql("from qte('typed', unit, arm, value)")), expected)
    assert_same(qte_sql.analyze("typed", **COLUMNS, con=con).to_dicts(), expected)


@pytest.mark.parametrize("strategy", ["focused", "equal", "linear", "log"])
@pytest.mark.parametrize("value", [0.0, -3.0])
def test_a_constant(con, strategy, value):
    (_, below, upper), (_, *point) = make(con, [value] * 10, strategy=strategy)
    assert (below, upper, point) == (pytest.approx(value, rel=0.04, abs=1e-9), value, [value, value])
