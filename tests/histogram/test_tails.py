"""A regression that leaves the history's range is still measured, or at least bounded."""

import numpy as np
import pyarrow as pa
import pytest

import qte_sql
from tests.helpers import COLUMNS, arms, assert_same, through_python, through_sql, through_stages

ROWS = 20_000
SHAPES = {
    "positive": lambda score: np.exp(4 + 0.5 * score),
    "negative": lambda score: -np.exp(4 - 0.5 * score),
    "signed": lambda score: 10 * score + 2,
    "far from zero": lambda score: 300 + score / 10,
}
FACTORS = [3, 20, 10_000, 1 / 3, 1 / 20, 1 / 10_000, -20]


def draw(shape, rows, seed):
    return SHAPES[shape](np.random.default_rng(seed).normal(size=rows))


def moved(shape, factor, seed=2):
    """A random 2% of the rows, times the factor."""
    values = draw(shape, ROWS, seed)
    values[: ROWS // 50] *= factor
    return values


def assert_near_exact(rows, values):
    for row in rows:
        control, treatment = (np.quantile(values[a], row["quantile"], method="inverted_cdf") for a in ("A", row["arm"]))
        assert row["status"] in {"ok", "coarse_bins"}
        assert row["ci_lower"] <= treatment - control <= row["ci_upper"]
        assert row["effect"] == pytest.approx(treatment - control, rel=0.02, abs=row["exact_se"] / 2)


def analyzed(door, con, values, **options):
    table, quantiles = arms(**values), [0.01, 0.99]
    exact = qte_sql.analyze(table, **COLUMNS, quantiles=quantiles, exact=True).to_dicts()
    rows = door(con, table, quantiles=quantiles, **options)
    return [row | {"exact_se": other["se"]} for row, other in zip(rows, exact, strict=True)]


@pytest.mark.slow
@pytest.mark.parametrize("door", [through_python, through_stages])
@pytest.mark.parametrize("shape", ["positive", "negative", "signed"])
def test_tails_that_leave_the_history(con, door, shape):
    values = {"A": draw(shape, ROWS, 1)} | {f"times {factor}": moved(shape, factor) for factor in FACTORS}
    assert_near_exact(analyzed(door, con, values, history=pa.table({"value": draw(shape, ROWS, 0)})), values)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("known", [1, 3])
def test_bins_from_a_handful_of_rows_resolve_later_ones(con, shape, known):
    values = {"A": draw(shape, ROWS, 1), "B": moved(shape, 20), "C": moved(shape, 1 / 20)}
    if (shape, known) == ("far from zero", 1):
        # One row says nothing of the spread, so only what moves by more than a rung is resolved.
        rows = analyzed(through_stages, con, values, history=pa.table({"value": draw(shape, known, 0)}))
        assert [row["status"] for row in rows] == ["coarse_bins"] * 4
    else:
        assert_near_exact(
            analyzed(through_stages, con, values, history=pa.table({"value": draw(shape, known, 0)})), values
        )


@pytest.mark.parametrize("strategy", ["equal", "linear", "log"])
def test_every_strategy_continues_outwards(con, strategy):
    values = {"A": draw("positive", ROWS, 1), "B": moved("positive", 10_000), "C": moved("positive", -20)}
    history = pa.table({"value": draw("positive", ROWS, 0)})
    assert_near_exact(analyzed(through_python, con, values, history=history, strategy=strategy), values)


def test_a_tail_that_moves_into_the_gap_below_a_timeout(con):
    history = pa.table({"value": np.r_[draw("positive", ROWS, 0), [60_000] * 40]})
    values = {"A": draw("positive", ROWS, 1), "B": moved("positive", 20)}
    assert_near_exact(analyzed(through_stages, con, values, history=history), values)


def test_zeros_that_the_history_lacks_are_exact(con):
    con.from_arrow(pa.table({"value": [3.0, 5.0, 9.0]})).create("past")
    con.from_arrow(arms(A=[0] * 100, B=[0] * 100)).create("events")
    con.execute("create table b as from qte_bins('past', value)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b')")
    [row] = qte_sql.finalize(con.sql("from qte_arm_statistics('h', 'b')"), quantiles=0.5).to_dicts()
    assert (row["control"], row["status"]) == (0, "tied")


def test_whole_numbers_beyond_a_history_of_them_are_exact(con):
    rng = np.random.default_rng(0)
    con.from_arrow(pa.table({"value": rng.poisson(3, 1000)})).create("past")
    con.from_arrow(arms(A=rng.poisson(3, ROWS), B=rng.poisson(40, ROWS))).create("events")
    con.execute("create table b as from qte_bins('past', value)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b')")
    [row] = qte_sql.finalize(con.sql("from qte_arm_statistics('h', 'b')"), quantiles=0.5).to_dicts()
    assert (row["control"], row["treatment"], row["status"]) == (3, 40, "tied")


def test_the_most_bins_still_fit_their_numbers(con):
    values = 1e6 + np.r_[np.repeat(np.arange(12_000.0), 10), 0.5]
    con.from_arrow(pa.table({"value": values})).create("past")
    [(count, last)] = con.sql(
        "select count(*), max(bin) from qte_bins('past', value, bins := 10000, strategy := 'linear')"
    ).fetchall()
    assert count == last + 1 > 25_000


LIMITS = [{"edges": np.geomspace(10, 300, 400).round(6).tolist()}, {"bounds": [10, 300]}]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rank", "paper"])
@pytest.mark.parametrize("limit", LIMITS, ids=["edges", "bounds"])
def test_beyond_fixed_edges_one_end_of_the_interval_is_known(con, limit, method):
    values = {"A": draw("positive", ROWS, 1), "faster": moved("positive", 0.01), "slower": moved("positive", 20)}
    table, options = arms(**values), {"quantiles": [0.01, 0.99], "method": method, **limit}
    rows = through_python(con, table, **options)
    assert_same(through_sql(con, table, **options), rows)
    faster, slower = rows[0], rows[3]
    low, high = np.quantile(values["A"], [0.01, 0.99])
    for row in (faster, slower):
        assert (row["status"], row["se"]) == ("out_of_range", None)
        assert row["p_value"] < 1e-6
        assert (row["effect"] is None) == (row["rel_effect"] is None) == ("edges" in limit)
    assert [faster["ci_lower"], faster["rel_ci_lower"], slower["ci_upper"], slower["rel_ci_upper"]] == [None] * 4
    # The edge against control's own interval, which reaches 2 to 3% either way.
    assert 10 - low < faster["ci_upper"] < 10 - 0.95 * low
    assert 10 / low < faster["rel_ci_upper"] + 1 < 10 / (0.95 * low)
    assert 300 - high > slower["ci_lower"] > 300 - 1.05 * high
    assert 300 / high > slower["rel_ci_lower"] + 1 > 300 / (1.05 * high)


def test_an_exact_analysis_and_a_sketch_bound_it_alike(con):
    table = arms(A=draw("positive", ROWS, 1), B=moved("positive", 20))
    [binned] = through_python(con, table, quantiles=[0.99], bounds=[10, 300])
    [exact] = through_python(con, table, quantiles=[0.99], bounds=[10, 300], exact=True)
    sketch = qte_sql.Sketch.experiment(table, **COLUMNS, bounds=[10, 300], bits=9)
    for row in [exact, *sketch.effects(quantiles=0.99).to_dicts()]:
        assert (row["ci_lower"], row["ci_upper"]) == (pytest.approx(binned["ci_lower"], rel=0.03), None)


def test_a_release_bounds_a_tail_beyond_its_history():
    values = {"A": draw("positive", ROWS, 1), "B": moved("positive", 20)}
    public = {"epsilon": 100, "max_per_unit": 1, "arms": ["A", "B"], "history": pa.table({"value": values["A"] * 1.01})}
    [row] = qte_sql.analyze(arms(**values), **COLUMNS, **public, quantiles=0.99).to_dicts()
    assert (row["status"], row["effect"], row["ci_upper"]) == ("out_of_range", None, None)
    assert 0 < row["ci_lower"] < np.quantile(values["B"], 0.99) - np.quantile(values["A"], 0.99)


def test_the_known_end_is_shown_and_leads_the_report(tmp_path):
    table = arms(A=draw("positive", ROWS, 1), B=moved("positive", 20))
    result = qte_sql.analyze(table, **COLUMNS, **LIMITS[0], quantiles=0.99, power=0.8, report=tmp_path / "r.html")
    assert f"at least +{result.to_dicts()[0]['ci_lower']:.2f}" in str(result)
    page = (tmp_path / "r.html").read_text()
    assert "B raised P99" in page
    assert "nan" not in page
