"""The mean, and the share of rows above a threshold. Pure functions on arrays; averages.sql is the SQL twin.

Both are averages of a number for each row: the middle of its bin, or how much of its bin lies above the threshold.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qte_sql._stats.estimator import ArmQuantiles, Status, arm_sizes
from qte_sql._stats.histogram import Histogram
from qte_sql._stats.significance import Floats, Inference
from qte_sql._stats.spread import Pairs, are_small, cluster_variance

# As in mean_squares.sql.
_SMALLEST, _LARGEST = 1e-50, 1e100


class _Average(NamedTuple):
    """A `value` with Eq. 1's sum, the likely error from the bins, and the most that they could be off either way."""

    value: float
    squares: float
    is_unknown: bool
    bin_error: float
    doubt_below: float
    doubt_above: float


def arm_averages(
    arms: Sequence[tuple[Histogram, Pairs]], thresholds: Sequence[float | None], inference: Inference
) -> list[ArmQuantiles]:
    """Those of all arms of a segment, which depend on each other. A threshold of None stands for the mean."""
    is_share = np.array([threshold is not None for threshold in thresholds])
    found = [[_mean(*arm) if at is None else _share_above(*arm, at) for at in thresholds] for arm in arms]
    value, squares, is_unknown, bin_error, doubt_below, doubt_above = np.moveaxis(np.array(found, dtype=float), 2, 0)
    of_one_row = np.where(is_share, value * (1 - value), 1)
    rows = np.array([[histogram.n] for histogram, _ in arms])
    variance = np.array(
        [cluster_variance(own, h.n, pairs.clusters(h.n)) for own, (h, pairs) in zip(squares, arms, strict=True)]
    )
    inflation = _inflation(arms, variance, of_one_row, is_share)
    # The skews of even arms cancel. A small arm's does not, so its mean reaches further on that side.
    skewed_se = np.where(are_small(rows) & ~is_share, np.sqrt(variance), 0)
    differing = sum(
        histogram.n - histogram.size[histogram.lower == histogram.upper].max(initial=0) for histogram, _ in arms
    )
    differing_share = differing / sum(histogram.n for histogram, _ in arms)

    estimates = []
    for at, (histogram, pairs) in enumerate(arms):
        n = histogram.n
        df = max(pairs.effective_units(n) - 1, 1)
        critical = inference.critical(df, n)
        # Student's interval for a mean, and Wilson's for a share.
        k = critical**2 * inflation[at] / n
        half_width = np.where(is_share, np.sqrt(k * of_one_row[at] + is_share * k**2 / 4) / (1 + k), np.sqrt(k))
        shift = np.where(is_share, k * (0.5 - value[at]) / (1 + k), 0)
        below = np.maximum(half_width - shift, critical * skewed_se[at] * (1 - 0.75 * pairs.mean_skew))
        above = np.maximum(half_width + shift, critical * skewed_se[at] * (1 + 0.75 * pairs.mean_skew))
        is_coarse, is_known = bin_error[at] > half_width / critical / 4, is_unknown[at] == 0
        has_interval = is_known & (pairs.clusters(n) > 1)
        flags = {
            Status.OUT_OF_RANGE: ~is_known,
            Status.TOO_FEW: (pairs.effective_units(n) < 2) | (~is_share & (0 < n * differing_share < 5)),
            Status.COARSE_BINS: is_coarse,
        }
        estimate = replace(
            ArmQuantiles.missing(len(thresholds)),
            value=np.where(is_known, value[at], np.nan),
            known=is_known,
            lowest=np.where(is_share, 0, _middles(histogram).min()),
            below=np.where(has_interval, below + is_coarse * doubt_below[at], np.nan),
            above=np.where(has_interval, above + is_coarse * doubt_above[at], np.nan),
            status=np.max([holds * int(reason) for reason, holds in flags.items()], axis=0),
            df=df,
            critical=critical,
            **arm_sizes(n, pairs),
        )
        estimates.append(estimate)
    return estimates


def _middles(histogram: Histogram) -> Floats:
    lower, upper = histogram.lower, histogram.upper
    middle = np.where(np.isnan(lower) | np.isnan(upper), np.fmax(lower, upper), lower / 2 + upper / 2)
    return np.where(np.abs(middle) < _SMALLEST, 0, middle.clip(-_LARGEST, _LARGEST))


def _mean(histogram: Histogram, pairs: Pairs) -> _Average:
    lower, upper, shares = histogram.lower, histogram.upper, histogram.size / histogram.n
    middle = _middles(histogram)
    is_open = ~(np.maximum(np.abs(lower), np.abs(upper)) <= _LARGEST)
    width = np.subtract(upper, lower, out=np.zeros(len(shares)), where=~is_open)
    # Clipped, so that rounding cannot move an arm that has only one value.
    value = float(np.clip(shares @ middle, middle.min(), middle.max()))
    is_only_rounding = np.sqrt(pairs.mean_squares / pairs.all.sum()) < abs(value) / 1e12
    return _Average(
        value=value,
        squares=0 if is_only_rounding else pairs.mean_squares,
        is_unknown=bool(is_open.any()) and not histogram.clipped,
        bin_error=2 * float(width @ histogram.line_error) / 3,
        doubt_below=float(shares @ width) / 2,
        doubt_above=float(shares @ width) / 2,
    )


def _share_above(histogram: Histogram, pairs: Pairs, threshold: float) -> _Average:
    lower, upper, size, n = histogram.lower, histogram.upper, histogram.size, histogram.n
    # A 32-bit float's 0.1 is a little more than a double's.
    is_below = upper <= threshold + min(abs(threshold) / 16e6, 0.001)
    with np.errstate(all="ignore"):
        part = np.select([is_below, lower >= threshold], [0, 1], (upper - threshold) / (upper - lower))
    is_unknown = bool(np.isnan(part).any())
    part = np.nan_to_num(part)
    is_cut = (part > 0) & (part < 1)
    value = float(np.clip(part @ size / n, part.min(), part.max()))
    sum_ss = part @ (2 * (pairs.all - pairs.below - pairs.in_bin) + part * pairs.in_bin)
    squares = sum_ss - 2 * value * (part @ pairs.all) + value**2 * pairs.all.sum() + (part * (1 - part)) @ size
    return _Average(
        value=value,
        squares=max(float(squares), 0),
        is_unknown=is_unknown,
        bin_error=float(histogram.line_error[is_cut].sum()),
        doubt_below=float((part * size)[is_cut].sum()) / n,
        doubt_above=float(((1 - part) * size)[is_cut].sum()) / n,
    )


def _inflation(
    arms: Sequence[tuple[Histogram, Pairs]], variance: Floats, of_one_row: Floats, is_share: NDArray[np.bool_]
) -> Floats:
    """For each arm and average, n times the variance over that of one row; see _with_inflation in SQL."""
    rows = np.array([[histogram.n] for histogram, _ in arms])
    clumps = np.array([[pairs.clump(histogram.n)] for histogram, pairs in arms])
    rarer_rows = np.sum(rows * of_one_row, axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        own = variance * rows / of_one_row
        of_all = np.where(rarer_rows > 0, np.sum(variance * rows**2, axis=0) / rarer_rows, 0)
    needs_floor = are_small(rows) | (is_share & (rarer_rows < 50 * of_all))
    floored = np.where(needs_floor, np.maximum(own, 0.9 * of_all), own)
    return np.where(of_one_row > 0, floored, np.where(of_all > 0, of_all, clumps))
