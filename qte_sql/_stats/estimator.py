"""One arm's quantiles and their intervals, from its statistics (Yao et al., Algorithm 2).

Pure functions on arrays. `macros/effects/` does the same in SQL; docs/method/statistics.md gives the reasons.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte_sql._stats.histogram import Histogram, Integers
from qte_sql._stats.significance import Floats, Inference
from qte_sql._stats.spread import Pairs, RankSpread

# Student's t is the normal distribution here, to the last digit.
NORMAL_DF = 1e15
# An arm's interval is also read at each eighth of its reach, for the p-value.
STEPS = 8
_SIDES = np.arange(-STEPS, STEPS + 1)[:, None] / STEPS


class Status(IntEnum):
    """Reasons to take care. Where several apply, the greatest is reported."""

    OK = 0
    TIED = 1
    COARSE_BINS = 2
    TOO_FEW = 3
    OUT_OF_RANGE = 4
    UNEVEN_BEFORE = 5
    UNEVEN_LOSS = 6
    MISSING_ARM = 7


@dataclass(frozen=True)
class ArmQuantiles:
    """Each quantile's value, and how far its interval reaches below and above it. NaN is unknown.

    A value that is not `known` is the outer edge, which bounds it on one side.
    `inner_below` and `inner_above` have a row for each narrower interval, where the histogram is smooth enough to tell.
    `room_below` and `room_above` are the standard errors that an interval could reach before it left a tied value.
    An interval that `is_stepped` owes its width to one jump in the values. `n` is in rows of the typical `row_weight`.
    `lowest` is the least value that the rows themselves allow, before any margin is widened.
    """

    value: Floats
    known: NDArray[np.bool_]
    below: Floats
    above: Floats
    inner_below: Floats
    inner_above: Floats
    room_below: Floats
    room_above: Floats
    is_stepped: NDArray[np.bool_]
    lowest: Floats
    variance_share: Floats
    status: Integers
    df: float
    critical: float
    n: float
    row_weight: float
    units: float
    clump: float
    lost: float
    lost_whole: float

    @classmethod
    def missing(cls, count: int) -> "ArmQuantiles":
        unknown, inner = np.full(count, np.nan), np.full((STEPS - 1, count), np.nan)
        return cls(
            value=unknown,
            known=np.full(count, False),
            below=unknown,
            above=unknown,
            inner_below=inner,
            inner_above=inner,
            room_below=unknown,
            room_above=unknown,
            is_stepped=np.full(count, False),
            lowest=unknown,
            variance_share=unknown,
            status=np.full(count, Status.MISSING_ARM),
            df=np.nan,
            critical=np.nan,
            n=0,
            row_weight=1,
            units=0,
            clump=np.nan,
            lost=np.nan,
            lost_whole=np.nan,
        )

    @property
    def estimate(self) -> Floats:
        return np.where(self.known, self.value, np.nan)

    @property
    def rows(self) -> int:
        return reported(self.n * self.row_weight)

    @property
    def se(self) -> Floats:
        return (self.below + self.above) / (2 * self.critical)


def reported(weights: float) -> int:
    """A sum of weights, as the number of rows that is reported."""
    return int(min(max(np.floor(weights + 0.500001), 1), 9e18)) if weights > 0 else 0


def arm_quantiles(histogram: Histogram, spread: RankSpread, quantiles: Floats, inference: Inference) -> ArmQuantiles:
    """Widens each quantile in rank space, and reads the ends off the histogram."""
    n, sigma, paper = histogram.n, spread.sigma, inference.paper
    sigma_independent = np.sqrt(quantiles * (1 - quantiles) / n)
    df = NORMAL_DF if paper else max(spread.effective_units - 1, 1)
    critical = inference.critical(df, n)
    reach = critical * (sigma_independent if paper else sigma)
    fits = np.maximum(reach, critical * sigma_independent) < np.minimum(spread.centre, 1 - spread.centre)
    enough = fits & (spread.clusters > 1)

    index, fraction = histogram.locate(n * (spread.centre + _SIDES * reach))
    path = histogram.value(index, fraction)
    index, fraction, (low, value, high) = index[::STEPS], fraction[STEPS], path[::STEPS]
    lower, upper = histogram.lower[index], histogram.upper[index]
    is_open = np.isnan(upper - lower)
    open_below, open_above = np.isnan(lower[0]), np.isnan(upper[2])
    outside = is_open[1] | (is_open.any(axis=0) & enough)
    coarse = histogram.rank_error[index].max(axis=0) > sigma / 4
    is_flat = (lower[1] == upper[1]) & np.isnan(histogram.towards_tie(index[1], fraction)[0])
    # One row is no tie, even if its weight was rounded upwards.
    tied_rows = np.where(is_flat & (histogram.size[index[1]] > 1.000001), histogram.size[index[1]], 0)
    room = (
        np.array([fraction, 1 - fraction])
        * tied_rows
        / np.where((tied_rows > 1) & (sigma > 0) & (not paper), n * sigma, np.nan)
    )

    if paper:
        half_width = np.where(open_above, value - low, np.where(open_below, high - value, (high - low) / 2))
        below = above = sigma / sigma_independent * half_width
        is_stepped = np.full(len(value), False)
    else:
        jumps = np.floor(2 * reach * n / np.where(tied_rows > 1, tied_rows, np.inf))
        rounding = np.divide(high - low, 2 * jumps, out=np.zeros(len(value)), where=jumps > 0)
        below = value - np.where(coarse, lower[0], low) + rounding
        above = np.where(coarse, upper[2], high) - value + rounding
        is_stepped = (jumps == 0) & (tied_rows > 1) | ((path[2:] - path[:-2]).max(axis=0) > 0.75 * (high - low))
    flags = {
        Status.UNEVEN_BEFORE: spread.differed_before,
        Status.OUT_OF_RANGE: outside,
        Status.TOO_FEW: ~enough | spread.is_dominated,
        Status.COARSE_BINS: coarse,
        Status.TIED: (tied_rows > 1) & (tied_rows / n >= sigma),
    }
    status = np.max([holds * int(reason) for reason, holds in flags.items()], axis=0)
    below, above = np.where(enough & ~np.array([open_below, open_above]), [below, above], np.nan)
    distance = np.where(paper | coarse | outside | (tied_rows > 1), np.nan, np.abs(path - value))
    return ArmQuantiles(
        value=value,
        known=~is_open[1] | histogram.clipped,
        below=below,
        above=above,
        inner_below=distance[STEPS - 1 : 0 : -1],
        inner_above=distance[STEPS + 1 : -1],
        room_below=room[0],
        room_above=room[1],
        is_stepped=is_stepped,
        lowest=low,
        variance_share=spread.variance_share,
        status=status,
        df=df,
        critical=critical,
        **arm_sizes(n, spread.pairs),
    )


def arm_sizes(n: float, pairs: Pairs) -> dict[str, Any]:
    """The fields of `ArmQuantiles` that are the same for every statistic."""
    return {
        "n": n,
        "row_weight": pairs.row_weight,
        "units": pairs.units,
        "clump": pairs.clump(n),
        "lost": pairs.lost,
        "lost_whole": pairs.lost_whole,
    }
