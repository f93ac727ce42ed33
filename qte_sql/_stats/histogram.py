"""An arm's rows in bins, and the value at any rank. smoothing.sql and mid_quantiles.sql are the SQL twins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from qte_sql._stats.significance import Floats

Integers = NDArray[np.int64]

_ROWS_TO_SMOOTH = 200


class _Cubics(NamedTuple):
    """For each bin: its start and length in log-odds, the curve at its start and end, and the error. NaN is none."""

    start: Floats
    run: Floats
    curve_at_start: Floats
    curve_at_end: Floats
    error: Floats


@dataclass(frozen=True)
class Histogram:
    """An arm's occupied bins in ascending order. NaN is an open end.

    For mid-quantiles, `tied_neighbours` has two rows: the tied values next below and above each tied one, or NaN.
    """

    lower: Floats
    upper: Floats
    size: Floats
    clipped: bool
    tied_neighbours: Floats | None = None
    is_linear: bool = False

    @cached_property
    def through(self) -> Floats:
        return np.cumsum(self.size)

    @property
    def n(self) -> float:
        return float(self.through[-1])

    def read_by(self, method: str, arms: Sequence["Histogram"]) -> Self:
        """This histogram as a method reads it. `arms` are all that share its segment."""
        neighbours = self._tied_neighbours(arms) if method == "mid" else None
        return replace(self, tied_neighbours=neighbours, is_linear=method == "paper")

    def _tied_neighbours(self, arms: Sequence["Histogram"]) -> Floats:
        lower, upper = (np.concatenate([getattr(arm, end) for arm in arms]) for end in ["lower", "upper"])
        points, is_wide = np.unique(lower[lower == upper]), lower != upper
        # Two tied values are neighbours unless a bin with a width lies between them, in whole or in part.
        starts, ends = np.sort(np.fmax(lower[is_wide], -np.inf)), np.sort(np.fmin(upper[is_wide], np.inf))
        is_clear = np.searchsorted(starts, points[1:]) == np.searchsorted(ends, points[:-1], side="right")
        below = np.concatenate([[np.nan], np.where(is_clear, points[:-1], np.nan), [np.nan]])
        above = np.concatenate([np.where(is_clear, points[1:], np.nan), [np.nan, np.nan]])
        place = np.searchsorted(points, self.lower)
        return np.where(self.lower == self.upper, [below[place], above[place]], np.nan)

    def locate(self, position: Floats) -> tuple[Integers, Floats]:
        """The bin that holds each rank, and the fraction of the bin's rows up to the rank."""
        # The factor undoes rounding, as in 100 * 0.07 > 7, and in sums of weights.
        index = np.searchsorted(self.through, position * (1 - 1e-12)).clip(max=len(self.size) - 1)
        before = self.through[index] - self.size[index]
        return index, ((position - before) / self.size[index]).clip(0, 1)

    def value(self, index: Integers, fraction: Floats) -> Floats:
        """Eq. 3, the cubic or the mid-quantile. Beyond the outer edges, it is the edge."""
        lower, upper = self.lower[index], self.upper[index]
        inside = np.minimum(upper, lower + (upper - lower) * self._share_of_bin(index, fraction))
        found = np.where(np.isnan(inside), np.fmax(lower, upper), inside)
        next_value, way = self.towards_tie(index, fraction)
        return np.where(np.isnan(next_value), found, lower + (next_value - lower) * way)

    def towards_tie(self, index: Integers, fraction: Floats) -> tuple[Floats, Floats]:
        """The next tied value on each rank's side of its bin's middle, or NaN, and how far towards it the rank is."""
        if self.tied_neighbours is None:
            return np.full(index.shape, np.nan), np.zeros(index.shape)
        side, size = (fraction >= 0.5).astype(int), self.size[index]
        return self.tied_neighbours[side, index], np.abs(2 * fraction - 1) * size / (size + self.tied_rows[side, index])

    @cached_property
    def tied_rows(self) -> Floats:
        """This arm's rows at the `tied_neighbours`."""
        if self.tied_neighbours is None:
            return np.zeros((2, len(self.size)))
        edges, sizes = [_moved(self.lower, -1), _moved(self.upper, 1)], [_moved(self.size, -1), _moved(self.size, 1)]
        return np.where(self.tied_neighbours == np.array(edges), sizes, 0)

    def share_below(self, positions: Floats) -> Floats:
        """For each rank and bin, the share of the bin's rows that count as below the rank."""
        down, up = (
            2
            * (positions[:, None, None] - self.through + self.size / 2).swapaxes(0, 1)
            / (self.size + self.tied_rows[:, None])
        )
        shares: Floats = ((1 + down).clip(0, 1) + up.clip(0, 1)) / 2
        return shares

    def _share_of_bin(self, index: Integers, fraction: Floats) -> Floats:
        if self._cubics is None:
            return fraction
        start, run, first, last, _ = (column[index] for column in self._cubics)
        with np.errstate(all="ignore"):
            place = (logit((self.through[index] - (1 - fraction) * self.size[index]) / self.n) - start) / run
            return np.where(np.isnan(first), fraction, place - place * (1 - place) * (first + (last - first) * place))

    @cached_property
    def _cubics(self) -> _Cubics | None:
        if self.is_linear or self.size.max() < _ROWS_TO_SMOOTH:
            return None
        with np.errstate(all="ignore"):
            start, end = logit((self.through - self.size) / self.n), logit(self.through / self.n)
            places, curves = {}, {}
            for step, edges, odds in [
                (-1, self.lower, start),
                (-2, self.lower, start),
                (1, self.upper, end),
                (2, self.upper, end),
            ]:
                edge, nearer = _moved(edges, step), _moved(edges, step - int(np.sign(step)))
                is_large = np.minimum(self.size, _moved(self.size, step)) >= _ROWS_TO_SMOOTH
                place = (_moved(odds, step) - start) / (end - start)
                is_usable = (
                    is_large & (step * (edge - nearer) > 0) & (self.lower < self.upper) & np.isfinite(place + end)
                )
                places[step] = place = np.where(is_usable, place, np.nan)
                curves[step] = ((edge - self.lower) / (self.upper - self.lower) - place) / (place * (place - 1))
            slope = (curves[1] - curves[-1]) / (places[1] - places[-1])
            first = curves[-1] - slope * places[-1]
            misses = [
                (curves[far] - first - slope * places[far]) / ((places[far] - places[-1]) * (places[far] - places[1]))
                for far in (-2, 2)
            ]
            error = np.fmax(*np.abs(misses)) * (0.5 - places[-1]) * (places[1] - 0.5) / 4
            error = np.where(np.isnan(error), np.abs(curves[1] - curves[-1]) / 8, error)
        rises = (np.abs(first) <= 1) & (np.abs(first + slope) <= 1)
        return _Cubics(start, end - start, *np.where(rises, [first, first + slope, error], np.nan))

    @cached_property
    def rank_error(self) -> Floats:
        """For each bin, how far the line or the cubic through it may be from the true CDF."""
        if self._cubics is None:
            return self.line_error
        return np.where(np.isnan(self._cubics.error), self.line_error, self._cubics.error * self.size / self.n)

    @cached_property
    def line_error(self) -> Floats:
        wide = self.lower < self.upper
        spacing = (self.upper - self.lower)[wide] / self.size[wide]
        steps = 2 * np.abs(np.diff(spacing)) / (spacing[1:] + spacing[:-1])
        bend = np.nan_to_num(np.fmax(np.append(np.nan, steps), np.append(steps, np.nan)), nan=2)
        error = np.zeros(len(self.size))
        error[wide] = np.maximum(bend, self.size[wide] / self.n) / 8
        return error * self.size / self.n


def _moved(values: Floats, step: int) -> Floats:
    """For each bin, the value of the one so many further up; NaN past the ends."""
    padded = np.concatenate([[np.nan, np.nan], values, [np.nan, np.nan]])
    return padded[2 + step : len(values) + 2 + step]
