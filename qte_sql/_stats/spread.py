"""How uncertain the rank of each arm's quantile is (Yao et al., Eq. 1). rank_variance.sql is the SQL twin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qte_sql._stats.histogram import Histogram, Integers
from qte_sql._stats.significance import Floats


@dataclass(frozen=True)
class Earlier:
    """For each quantile, sums of the covariate c over each bin's rows, and over the units (see before.sql).

    The last two are the sums over the units at the level of the median.
    """

    in_bin: Floats
    total: Floats
    squares: Floats
    median_total: Floats
    median_squares: Floats


@dataclass(frozen=True)
class Pairs:
    """For each bin of a histogram, the pairs of rows that share a unit (see arm_statistics.sql).

    If they are pairs `of_buckets`, the number of `units` may be unknown, and is then NaN.
    The arm's rows that were left out are `lost`, and those of them that went with their whole unit `lost_whole`.
    All are counted in rows of the typical `row_weight`. `mean_squares` is Eq. 1's sum for the mean, or NaN, and
    `mean_skew` the skewness of that estimate.
    """

    in_bin: Floats
    below: Floats
    all: Floats
    units: float
    of_buckets: bool = False
    earlier: Earlier | None = None
    lost: float = 0
    lost_whole: float = 0
    row_weight: float = 1
    mean_squares: float = np.nan
    mean_skew: float = 0

    def effective_units(self, n: float) -> float:
        return n**2 / float(self.all.sum())

    def clusters(self, n: float) -> float:
        """The units, or what the buckets are worth in equal ones."""
        return self.effective_units(n) if self.of_buckets else self.units

    def clump(self, n: float) -> float:
        """The rows of a typical row's unit. A bucket holds many units, whose sizes are unknown."""
        rows = float(self.all.sum()) / n
        return min(rows, 50) if self.of_buckets else rows


@dataclass(frozen=True)
class RankSpread:
    """The standard error of the share of rows at or below each quantile, and what it rests on.

    Earlier rows move the `centre` from the quantile's level, and leave a `variance_share` of the `plain` variance.
    `covariance` is the sum of e times c for each row, and `covariate` that of c squared (see before.sql).
    """

    sigma: Floats
    centre: Floats
    plain: Floats
    covariance: Floats
    covariate: Floats
    pairs: Pairs
    clusters: float
    effective_units: float
    may_have_heavy_units: bool
    is_dominated: NDArray[np.bool_]
    differed_before: NDArray[np.bool_]

    @property
    def variance_share(self) -> Floats:
        return self.sigma**2 / np.where(self.plain > 0, self.plain, np.nan)


def cluster_variance(squares: Floats, n: float, clusters: float) -> Floats:
    """Eq. 1: that of an average over the rows, from the sum of its units' squared terms."""
    return squares / n**2 * clusters / max(clusters - 1, 1)


def are_small(rows: Floats) -> NDArray[np.bool_]:
    """Which arms of a segment have so few of its rows that they may lack its heavy units."""
    return np.asarray(3 * rows < 2 * rows.max())


def rank_spread(histogram: Histogram, pairs: Pairs, quantiles: Floats, *, paper: bool) -> RankSpread:
    """Eq. 1, with S a unit's rows at or below the quantile and N all its rows."""
    n, sum_nn = histogram.n, float(pairs.all.sum())
    squares_before = np.append(0, np.cumsum(2 * pairs.below + pairs.in_bin))
    products_before = np.append(0, np.cumsum(pairs.all))

    def sums(index: Integers, fraction: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Of S squared, of S times N, and of Eq. 1, with a fraction of each bin's rows in S."""
        sum_ss = squares_before[index] + 2 * fraction * pairs.below[index] + fraction**2 * pairs.in_bin[index]
        sum_sn = products_before[index] + fraction * pairs.all[index]
        share = (histogram.through[index] - (1 - fraction) * histogram.size[index]) / n
        return sum_ss, sum_sn, sum_ss - 2 * share * sum_sn + share**2 * sum_nn

    index, fraction = histogram.locate(n * quantiles)
    sum_ss, sum_sn, squares = sums(index, fraction)
    squares = (squares + (0 if paper else fraction * (1 - fraction) * histogram.size[index])).clip(min=0)
    if histogram.tied_neighbours is not None:
        is_up, (_, way) = fraction >= 0.5, histogram.towards_tie(index, fraction)
        neighbour = (index + np.where(is_up, 1, -1)).clip(0, len(histogram.size) - 1)
        own, other = (np.sqrt(sums(at, 0.5)[2].clip(min=0)) for at in (index, neighbour))
        squares = np.where(histogram.tied_rows[is_up.astype(int), index] > 0, (own + (other - own) * way) ** 2, squares)

    effective_units, clusters = pairs.effective_units(n), pairs.clusters(n)
    centre, variance = quantiles, (plain := cluster_variance(squares, n, clusters))
    covariance = covariate = np.zeros(len(quantiles))
    if earlier := pairs.earlier:
        sum_ec = (earlier.in_bin * (histogram.share_below(n * quantiles) - quantiles[:, None])).sum(axis=1)
        is_fitted = (earlier.squares > 1e-9) & (sum_ec != 0)
        theta = np.divide(sum_ec, earlier.squares, out=np.zeros(len(quantiles)), where=is_fitted)
        adjusted = (squares - theta * sum_ec).clip(min=0) / n**2 * clusters / max(clusters - 2, 1)
        centre, variance = quantiles + theta * earlier.total / n, np.where(is_fitted, adjusted, plain)
        covariance, covariate = is_fitted * sum_ec / n, earlier.squares

    tail = n * np.minimum(quantiles, 1 - quantiles)
    tail_squares = np.where(quantiles < 0.5, sum_ss, sum_nn - 2 * sum_sn + sum_ss)
    is_dominated = tail_squares - 0.001 > tail * np.maximum(3, tail * max(1 / 10, 5 / effective_units))
    has_heavy_units = 3 * effective_units < clusters
    is_dominated |= has_heavy_units & (effective_units * tail < 5 * n)
    is_dominated |= pairs.of_buckets & (tail < min(200, n / 64))
    is_dominated |= effective_units < 2
    return RankSpread(
        sigma=np.sqrt(variance),
        centre=centre,
        plain=plain,
        covariance=covariance,
        covariate=covariate,
        pairs=pairs,
        clusters=clusters,
        effective_units=effective_units,
        may_have_heavy_units=has_heavy_units or pairs.of_buckets,
        is_dominated=is_dominated,
        differed_before=np.full(len(quantiles), False),
    )


def rank_spreads(arms: Sequence[tuple[Histogram, Pairs]], quantiles: Floats, *, paper: bool) -> list[RankSpread]:
    """Those of all arms of a segment, which depend on each other."""
    spreads = [rank_spread(*arm, quantiles, paper=paper) for arm in arms]
    if paper:
        return spreads
    rows = np.array([[histogram.n] for histogram, _ in arms])
    if earlier := [pairs.earlier for _, pairs in arms if pairs.earlier]:
        spreads = _with_imbalance(spreads, earlier, rows)
    floors = _floors(arms, spreads, rows, quantiles)
    return [
        _with_heavy_units(spread, n, floor, quantiles) for spread, [n], floor in zip(spreads, rows, floors, strict=True)
    ]


def _floors(
    arms: Sequence[tuple[Histogram, Pairs]], spreads: Sequence[RankSpread], rows: Floats, quantiles: Floats
) -> Floats:
    """The least variance of each arm at each quantile; see _with_floor in SQL."""
    pooled = np.sum([spread.plain for spread in spreads] * rows**2, axis=0) / rows.sum() / rows
    effective_units = rows.sum() ** 2 / sum(pairs.all.sum() for _, pairs in arms)
    may_be_heavy = arms[0][1].of_buckets or 3 * effective_units < sum(spread.clusters for spread in spreads)
    is_unsteady = may_be_heavy & (200 * pooled > (quantiles * (1 - quantiles)) ** 2)
    return np.where(are_small(rows) | is_unsteady, 0.9 * pooled, 0)


def _with_heavy_units(spread: RankSpread, n: float, floor: Floats, quantiles: Floats) -> RankSpread:
    """Allows for the heavy units that an arm lacks, and for the skew of those that it has; see rank_variance.sql."""
    plain = np.maximum(spread.plain, floor)
    variance = spread.sigma**2 + (plain - spread.plain)
    if spread.may_have_heavy_units:
        of_one_row = quantiles * (1 - quantiles)
        clumped = 1 - 3 / np.maximum(plain * n / of_one_row, 3)
        allowance = 1 + 2 * clumped * np.abs(2 * quantiles - 1) * np.sqrt(plain) / of_one_row
        variance, plain = variance * allowance, plain * allowance
    return replace(spread, sigma=np.sqrt(variance), plain=plain)


def _with_imbalance(spreads: Sequence[RankSpread], earlier: Sequence[Earlier], rows: Floats) -> list[RankSpread]:
    """See _with_imbalance in SQL."""
    scale = np.sqrt(np.sum([spread.covariate for spread in spreads], axis=0).clip(min=1e-9))
    pulls = np.array([spread.covariance / scale for spread in spreads])
    shares = rows / rows.sum()

    def differ(totals: list[Floats], squares: list[Floats], errors: float) -> NDArray[np.bool_]:
        excess = totals - shares * np.sum(totals, axis=0)
        return np.asarray(excess**2 > errors**2 * shares * (1 - shares) * np.sum(squares, axis=0) + 1e-6)

    at_own_level = differ([arm.total for arm in earlier], [arm.squares for arm in earlier], 3.5)
    at_median = differ([arm.median_total for arm in earlier], [arm.median_squares for arm in earlier], 2.8)
    return [
        replace(spread, sigma=np.sqrt(spread.sigma**2 + 2 * pull**2), differed_before=differed)
        for spread, pull, differed in zip(spreads, pulls - pulls.mean(axis=0), at_own_level | at_median, strict=True)
    ]
