"""A private result is right, or its status is not `ok`."""

import numpy as np
import pyarrow as pa
import pytest

from tests.helpers import stacked
from tests.helpers import through_command as by_command
from tests.helpers import through_python as by_python
from tests.privacy.test_release import by_sql, draw

PUBLIC = {"epsilon": 1, "arms": ["A", "B"], "bounds": [0, 5000]}
QUIET = PUBLIC | {"epsilon": 1e6}
PAPER = {"mechanism": "paper", "epsilon": 5, "arms": ["A", "B"]}
SLOW = pytest.mark.slow


def events(sizes, scale=1.0, spread=0.5):
    """Simulated. Odd units are in arm B, whose values are `scale` times as large."""
    unit = np.repeat(np.arange(len(sizes)), sizes)
    value = np.random.default_rng(0).lognormal(4.5, spread, len(unit)) * np.where(unit % 2, scale, 1)
    return pa.table({"unit": unit, "arm": np.array(["A", "B"])[unit % 2], "value": value})


def with_values(table, values):
    return table.set_column(2, "value", [pa.array(values, from_pandas=True)])


def statuses(rows):
    return [row["status"] for row in rows]


def test_a_regression_in_the_busiest_units_is_capped(con):
    sizes = np.ceil(np.random.default_rng(1).lognormal(0, 1.5, 60_000)).astype(int)
    table = events(sizes)
    unit = table["unit"].to_numpy()
    is_slowed = (sizes[unit] > np.quantile(sizes, 0.99)) & (unit % 2 == 1)
    table = with_values(table, table["value"].to_numpy() * (1 + is_slowed))
    found = by_python(con, table, **PUBLIC, max_per_unit=int(np.quantile(sizes, 0.98)), quantiles=[0.5, 0.95])
    assert statuses(found) == ["capped", "capped"]


def test_a_small_cut_can_move_a_tail_but_not_the_median(con):
    """Of 20,000 rows an arm, 40 are cut. The standard errors are 71 rows at the median, and 14 at P99."""
    table = events([2] * 40 + [1] * 40_000)
    assert statuses(by_sql(con, table, **QUIET, max_per_unit=1, quantiles=[0.5, 0.99])) == ["ok", "capped"]


def test_each_unit_adds_a_bounded_number_of_cut_and_lost_rows(con):
    rows = [(1, "A", 1.0, 7), (2, "A", 1.0, 500), (3, "B", 1.0, 3), (3, "B", None, 90), (4, "B", None, 1)]
    rows += [(5, "A", 1.0, 40), (5, "B", 1.0, 10), (6, "A", 1.0, 6), (6, "A", None, 6)]
    listed = [{"unit": unit, "arm": arm, "value": value} for unit, arm, value, size in rows for _ in range(size)]
    draw(con, pa.Table.from_pylist(listed), **QUIET, max_per_unit=5)
    release = con.table("r").df()
    assert release.query("bin == -2").n.tolist() == [2 + 5 + 1] * 2
    assert release.query("bin == -1").n.tolist() == [4, 2 + 1 + 1]
    assert release.query("bin >= 0").groupby("arm").n.sum().tolist() == [15, 3]


def without_the_slowest(table, arms):
    """The slowest 3% of the values of these arms are NULL."""
    values, arm = table["value"].to_numpy(), table["arm"].to_numpy()
    return with_values(table, np.where(np.isin(arm, arms) & (values > np.quantile(values, 0.97)), np.nan, values))


@pytest.mark.parametrize("door", [by_python, by_sql, pytest.param(by_command, marks=SLOW)])
@pytest.mark.parametrize("arm", [pytest.param("A", marks=SLOW), "B"])
def test_an_arm_that_loses_its_slowest_rows_is_not_ok(con, door, arm):
    table = without_the_slowest(events([2] * 30_000), [arm])
    assert statuses(door(con, table, **PUBLIC, max_per_unit=2)) == ["uneven_loss"] * 3


def test_even_loss_stays_ok(con):
    table = without_the_slowest(events([2] * 30_000), ["A", "B"])
    assert statuses(by_sql(con, table, **QUIET, max_per_unit=2, quantiles=[0.5, 0.9])) == ["ok", "ok"]


def test_a_little_uneven_loss_can_move_a_tail_but_not_the_median(con):
    table = stacked(events([1] * 40_000), pa.table({"unit": range(-40, 0), "arm": ["B"] * 40, "value": [np.nan] * 40}))
    assert statuses(by_sql(con, table, **QUIET, max_per_unit=1, quantiles=[0.5, 0.99])) == ["ok", "uneven_loss"]


def with_crossers(table):
    """A fifth of the units of arm A have one row in arm B."""
    units = np.arange(0, table["unit"].to_numpy().max(), 10)
    return stacked(table, pa.table({"unit": units, "arm": ["B"] * len(units), "value": [90.0] * len(units)}))


def test_units_that_cross_from_one_arm_are_uneven_loss(con):
    found = by_sql(con, with_crossers(events([5] * 10_000)), **PUBLIC, max_per_unit=6, quantiles=[0.5])
    assert statuses(found) == ["uneven_loss"]


@SLOW
def test_the_papers_mechanism_sees_uneven_loss(con):
    table = events([5] * 6000)
    options = PAPER | {"history": table.select(["value"]), "quantiles": [0.5]}
    for changed, status in [
        (without_the_slowest(table, ["B"]), "uneven_loss"),
        (with_crossers(table), "uneven_loss"),
        (without_the_slowest(table, ["A", "B"]), "ok"),
    ]:
        assert statuses(by_python(con, changed, **options)) == [status]


def in_steps(table, step):
    """The median of arm A is about 20.1 steps before rounding, so a rise of 4% hardly moves it."""
    table = with_values(table, np.ceil(table["value"].to_numpy() * 0.2235) * step)
    values, arm = table["value"].to_numpy(), table["arm"].to_numpy()
    control, treatment = (np.quantile(values[arm == label], 0.5, method="inverted_cdf") for label in "AB")
    return table, treatment - control


@pytest.mark.parametrize("step", [1 / 60, *(pytest.param(step, marks=SLOW) for step in [5, 0.25, 16.67, 1 / 3])])
def test_intervals_cover_values_in_any_steps(con, step):
    table, truth = in_steps(events([3] * 20_000, scale=1.04), step)
    [row] = by_sql(con, table, **PUBLIC | {"bounds": [0, 600 * step]}, max_per_unit=10, quantiles=[0.5])
    assert row["ci_lower"] <= truth <= row["ci_upper"]
    assert con.sql("select max(grain) from r").fetchall()[0][0] == pytest.approx(step, rel=0.4)


def test_steps_are_found_under_floating_point_error_and_against_a_smooth_history(con):
    table, _ = in_steps(events([1] * 20_000), 1 / 60)
    start = np.random.default_rng(2).uniform(0, 1e7, len(table))
    table = with_values(table, (start + table["value"].to_numpy()) - start)
    history = pa.table({"value": np.random.default_rng(3).lognormal(-1.1, 0.5, 2000)})
    release = draw(con, table, epsilon=1, arms=["A", "B"], max_per_unit=1, history=history)
    assert release.grain.max() == pytest.approx(1 / 60, rel=0.4)


def test_a_release_that_cannot_see_steps_trusts_only_its_edges(con, no_noise):
    """These are too few votes to stand out from the noise that the release expects."""
    [row] = by_sql(con, events([1] * 400), **PUBLIC, max_per_unit=1, quantiles=[0.5])
    assert row["status"] == "coarse_bins"
    assert con.sql("select count(grain) from r where lower_edge < upper_edge").fetchall() == [(0,)]


@SLOW
@pytest.mark.parametrize("has_history", [False, True])
def test_the_papers_mechanism_covers_values_in_steps(con, has_history):
    table, truth = in_steps(events([10] * 4000, scale=1.04), 1 / 60)
    public = {"history": table.select(["value"])[:1000]} if has_history else {"bounds": [0.05, 2]}
    [row] = by_python(con, table, **PAPER, **public, quantiles=[0.5])
    assert row["ci_lower"] <= truth <= row["ci_upper"]
    assert has_history or row["status"] == "coarse_bins"


def test_a_small_arm_is_taken_to_be_as_clustered_as_the_arms_together(con):
    """Only the large arm happens to hold bots, which make its design effect about 8. The small arm's own is 1."""
    table = events([1] * 20_000 + [20] * 600)
    unit = table["unit"].to_numpy()
    table = with_values(table, table["value"].to_numpy() * np.where(unit >= 20_000, 3, 1))
    table = table.set_column(1, "arm", [np.where(unit < 2000, "B", "A")])
    [row] = by_sql(con, table, **QUIET, max_per_unit=20, quantiles=[0.5])
    [plain] = by_python(con, table.filter(unit < 2000).set_column(1, "arm", [["A", "B"] * 1000]), quantiles=[0.5])
    # The arm's own rows give half the standard error of their two halves' difference.
    assert row["se"] > 2.3 * plain["se"] / 2


@SLOW
def test_a_history_in_which_only_some_steps_are_heavy_leaves_the_tail_smooth(con):
    table = events([5] * 100_000, spread=0.6)
    table = with_values(table, np.floor(table["value"].to_numpy()))
    history = pa.table({"value": np.floor(np.random.default_rng(1).lognormal(4.5, 0.6, 10_000))})
    [row] = by_sql(con, table, epsilon=1, arms=["A", "B"], max_per_unit=20, history=history, quantiles=[0.95])
    assert row["status"] == "ok"
