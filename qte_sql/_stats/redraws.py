"""The statistics of arms that are dealt at random, thousands of times. Pure functions on arrays.

Every statistic of an arm is a sum over its units, so a batch of draws is one sparse matrix product.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qte_sql._stats.histogram import Histogram, Integers
from qte_sql._stats.significance import Floats
from qte_sql._stats.spread import Earlier, Pairs, rank_spread

Arm = tuple[Histogram, Pairs]

# An interval's end would have to stray by over seven standard errors to leave the bins that are kept.
_REACH = 10
_BATCH_CELLS = 2**21


@dataclass(frozen=True)
class Patterns:
    """Distinct unit histograms. Pattern i has the entries from offsets[i] to offsets[i + 1], and `units[i]` units.

    With earlier rows, `covariates` has a row for each quantile.
    """

    offsets: Integers
    bins: Integers
    through: Floats
    units: Integers
    covariates: Floats


def bands(pooled: Arm, quantiles: Floats, share: float) -> Integers:
    """A band for each bin. Bins that no draw will read are joined: no result changes, and most of the work goes."""
    histogram, pairs = pooled
    sigma = rank_spread(histogram, pairs, quantiles, paper=False).sigma
    sigma = np.maximum(sigma, np.sqrt(quantiles * (1 - quantiles) / histogram.n))
    reach = _REACH * sigma / np.sqrt(min(share, 1 - share))
    (first, last), _ = histogram.locate(histogram.n * np.stack([quantiles - reach, quantiles + reach]))
    kept = np.zeros(len(histogram.size), dtype=bool)
    for start, stop in zip(first, last, strict=True):
        # A bin is judged coarse by its neighbours.
        kept[max(start - 3, 0) : stop + 4] = True
    return np.cumsum(kept | np.append(True, kept[:-1])) - 1


def banded(histogram: Histogram, band: Integers) -> Histogram:
    first = np.flatnonzero(np.diff(band, prepend=-1))
    last = np.append(first[1:], len(band)) - 1
    return Histogram(
        histogram.lower[first], histogram.upper[last], np.add.reduceat(histogram.size, first), histogram.clipped
    )


def redraws(
    pooled: Histogram, patterns: Patterns, draws: int, share: float, rng: np.random.Generator
) -> Iterator[tuple[Arm | None, Arm | None]]:
    """Control and treatment for each draw, in which every unit tosses its own coin. An arm with no unit is None."""
    # Units that are alike need only be counted. The others come first, and have a cheaper coin.
    order = np.argsort(patterns.units > 1, kind="stable")
    terms, units = _terms(patterns, len(pooled.size))[order].T, patterns.units[order]
    single, total = np.count_nonzero(units == 1), terms @ units
    batch = int(np.clip(_BATCH_CELLS // len(units), 8, 64))
    for start in range(0, draws, batch):
        treated = np.empty((len(units), batch))
        treated[:single] = rng.random((single, batch), dtype=np.float32) < share
        treated[single:] = rng.binomial(units[single:, None], share, (len(units) - single, batch))
        for sums in (terms @ treated).T[: draws - start]:
            yield _arm(pooled, total - sums, len(patterns.covariates)), _arm(pooled, sums, len(patterns.covariates))


def _terms(patterns: Patterns, bins: int) -> sparse.csr_array:
    """What one unit of each pattern adds to the sums of arm_statistics.sql and before.sql. The units come last."""
    starts, lengths = patterns.offsets[:-1], np.diff(patterns.offsets)
    through = patterns.through
    before = np.roll(through, 1)
    before[starts] = 0
    size, total = through - before, np.repeat(through[patterns.offsets[1:] - 1], lengths)
    blocks = [
        sparse.csr_array((size * factor, patterns.bins, patterns.offsets), shape=(len(starts), bins))
        for factor in (1, size, before, total, *np.repeat(patterns.covariates, lengths, axis=1))
    ]
    of_unit = np.vstack([patterns.covariates, patterns.covariates**2, np.ones(len(starts))])
    return sparse.hstack([*blocks, sparse.csr_array(of_unit.T)], format="csr")


def _arm(pooled: Histogram, sums: Floats, quantiles: int) -> Arm | None:
    """`quantiles` is how many have covariates."""
    if sums[-1] == 0:
        return None
    counts, of_units = np.split(sums[:-1], [(4 + quantiles) * len(pooled.size)])
    # Taking the treatment's fractional weights from the total leaves some rounding.
    occupied = counts[: len(pooled.size)] > 1e-9 * pooled.size
    size, in_bin, below, every = (rows := counts.reshape(4 + quantiles, -1)[:, occupied])[:4]
    neighbours = None if pooled.tied_neighbours is None else pooled.tied_neighbours[:, occupied]
    histogram = replace(
        pooled, lower=pooled.lower[occupied], upper=pooled.upper[occupied], size=size, tied_neighbours=neighbours
    )
    # Arms that are dealt here differ only by chance, so there is nothing for the median's level to show.
    no_sum = np.zeros(1)
    earlier = Earlier(rows[4:], of_units[:quantiles], of_units[quantiles:], no_sum, no_sum) if quantiles else None
    return histogram, Pairs(in_bin, below, every, round(sums[-1]), earlier=earlier)
