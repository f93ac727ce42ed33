"""Weights, strata, means, shares and the test across segments, the slow way. It shares no code with the product."""

import numpy as np
from scipy import stats

from tests.reference import ratio_variance


def with_overlap_weights(rows, stratum):
    """The rows of the strata that have every arm, with their `weight` times the overlap weight."""
    units = rows.groupby([stratum, "arm"]).unit.nunique().unstack().dropna()
    inverse = units.sum(axis=1).to_numpy()[:, None] / units
    overlap = inverse.div(inverse.sum(axis=1), axis=0).stack().rename("overlap")
    joined = rows.join(overlap, on=[stratum, "arm"], how="inner")
    return joined.assign(weight=joined.weight * joined.overlap)


def average(rows, numbers):
    """The weighted average of a number for each row, its variance by Eq. 1, and Student's t."""
    unit = np.unique(rows.unit, return_inverse=True)[1]
    totals, sizes = np.bincount(unit, rows.weight * numbers), np.bincount(unit, rows.weight)
    df = sizes.sum() ** 2 / np.sum(sizes**2) - 1
    return totals.sum() / sizes.sum(), ratio_variance(totals, sizes), stats.t.isf(0.025, df)


def mean(rows):
    """The estimate, and the ends of its interval."""
    value, variance, t = average(rows, rows.value)
    return value, value - t * np.sqrt(variance), value + t * np.sqrt(variance)


def share_above(rows, threshold):
    """Wilson's interval, for as many independent rows as would give this variance."""
    share, variance, t = average(rows, rows.value > threshold)
    k = t**2 * variance / (share * (1 - share))
    return share, *sorted(np.roots([1 + k, -2 * share - k, share**2]))


def quantile(rows, level):
    """Woodruff's interval."""

    def at(p):
        return float(np.quantile(rows.value, p, weights=rows.weight, method="inverted_cdf"))

    _, variance, t = average(rows, rows.value <= at(level))
    return at(level), at(level - t * np.sqrt(variance)), at(level + t * np.sqrt(variance))


def effect(rows, estimate, *arguments):
    (c, c_low, c_high), (t, t_low, t_high) = (estimate(own, *arguments) for _, own in rows.groupby("arm"))
    return {
        "control": c,
        "treatment": t,
        "ci_lower": t - c - np.hypot(t - t_low, c_high - c),
        "ci_upper": t - c + np.hypot(t_high - t, c - c_low),
    }


def p_of_equal_lifts(rows, segment):
    """Wald's test of equal lifts in the segments' means, with their covariance from every unit."""
    logs, covariance = [], 0
    for _, own in rows.groupby("arm"):
        means, sizes = own.groupby(segment).value.mean(), own.groupby(segment).size()
        terms = (own.value / own[segment].map(means) - 1) / own[segment].map(sizes)
        of_units = terms.groupby([own.unit, own[segment]]).sum().unstack(fill_value=0).to_numpy()
        logs.append(np.log(means.to_numpy()))
        covariance += of_units.T @ of_units
    contrasts = np.diff(np.eye(len(logs[0])), axis=0)
    gaps = contrasts @ (logs[1] - logs[0])
    return stats.chi2.sf(gaps @ np.linalg.solve(contrasts @ covariance @ contrasts.T, gaps), len(gaps))
