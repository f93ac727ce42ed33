"""Smooth interpolation, and the simultaneous band."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import optimize, special, stats

import qte_sql
from qte_sql._render import macros
from qte_sql._stats.significance import Inference, band_span
from tests.helpers import COLUMNS, REFUSED, assert_same, simulated, through_python, through_sql

EDGES = np.exp(4 + np.linspace(-3.5, 3.5, 29))


def statistics(cdf):
    """Of ten million units an arm, with one row each and no sampling error. B's values are a tenth larger."""
    rows, ends = [], [None, *EDGES, None]
    for arm, scale in {"A": 1, "B": 1.1}.items():
        for number, n in enumerate(np.diff(np.round(10**7 * np.concatenate([[0], cdf(EDGES / scale), [1]])))):
            place = {"arm": arm, "bin": number, "lower_edge": ends[number], "upper_edge": ends[number + 1]}
            sums = {"n": n, "units": n, "pairs_in_bin": n, "pairs_below": 0, "pairs_all": n}
            rows.append(place | sums | {"clipped": False, "left_out": None, "format_version": 1})
    return pa.Table.from_pylist(rows)


def both_finalizers(con, rows):
    con.from_arrow(rows).create("s")
    found = qte_sql.finalize(rows).to_dicts()
    assert_same(con.sql("from qte_effects('s')").to_arrow_table().to_pylist(), found)
    return found


def test_thirty_bins_serve_ten_million_rows(con):
    truth = stats.lognorm(1, scale=np.exp(4))
    for row in both_finalizers(con, statistics(truth.cdf)):
        at = truth.ppf(row["quantile"])
        se = np.hypot(1, 1.1) * np.sqrt(row["quantile"] * (1 - row["quantile"]) / 10**7) / truth.pdf(at)
        assert (row["status"], row["effect"]) == ("ok", pytest.approx(0.1 * at, abs=0.25 * se))
        assert row["se"] == pytest.approx(se, rel=0.01)


def test_a_hump_within_one_bin_is_flagged_and_covered(con):
    def cdf(value):
        return 0.93 * special.ndtr(np.log(value) - 4) + 0.07 * special.ndtr((np.log(value) - 5.6) / 0.02)

    row, at = both_finalizers(con, statistics(cdf))[1], optimize.brentq(lambda value: cdf(value) - 0.95, 1, 1000)
    assert (row["status"], row["ci_lower"] < 0.1 * at < row["ci_upper"]) == ("coarse_bins", True)


def test_the_curve_never_falls():
    rows, levels = simulated(8000, shape="two humps"), np.linspace(0.01, 0.995, 900)
    assert (qte_sql.analyze(rows, **COLUMNS, bins=20, quantiles=levels).to_pandas().control.diff()[1:] >= 0).all()


@pytest.mark.slow
def test_a_band_is_the_pointwise_intervals_at_a_smaller_alpha(door):
    rows = simulated(scale=1.1)
    found = door(rows, band=True, quantiles=[0.33])
    levels = [row["quantile"] for row in found]
    assert (levels[0], levels[-1], 0.33 in levels) == (0.05, 0.99, True)
    assert {row["p_curve"] for row in found} == {min(row["p_value"] for row in found if row["status"] != "too_few")}
    assert all((row["p_value"] < 0.05) == (row["ci_lower"] > 0 or row["ci_upper"] < 0) for row in found)

    span = special.logit(0.99) - special.logit(0.05)
    span *= np.exp(-0.583 * 2 * np.sqrt(span / (len(levels) - 1)))
    critical = optimize.brentq(lambda z: span * z * stats.norm.pdf(z) - 0.05, 2, 5)
    [middle] = through_python(None, rows, quantiles=[0.5], alpha=2 * stats.norm.sf(critical))
    assert found[levels.index(0.5)]["ci_lower"] == pytest.approx(middle["ci_lower"], abs=0.05 * middle["se"])


@pytest.mark.parametrize("options", [{}, {"buckets": 64, "method": "mid"}])
def test_the_finalizers_agree_on_a_band(con, options):
    rows = simulated(shape="milliseconds", scale=1.05)
    assert_same(through_sql(con, rows, band=True, **options), through_python(con, rows, band=True, **options))


@pytest.mark.parametrize("door", [through_python, through_sql])
def test_a_band_is_for_one_look(con, door):
    with pytest.raises(REFUSED, match="cannot also be always valid"):
        door(con, simulated(), band=True, always_valid=True)


def test_the_bands_level_holds_for_a_brownian_bridge():
    """Independent rows are the worst case."""
    levels = np.array(macros()._band_levels())
    covariance = np.minimum.outer(levels, levels) - np.outer(levels, levels)
    errors = np.random.default_rng(0).multivariate_normal(0 * levels, covariance, 40_000) / np.sqrt(np.diag(covariance))
    for alpha in [0.01, 0.05, 0.2]:
        critical = Inference(alpha, False, None, band_span(levels)).critical(1e9, 1e9)
        assert alpha / 2 < np.mean(np.abs(errors).max(axis=1) > critical) < alpha
