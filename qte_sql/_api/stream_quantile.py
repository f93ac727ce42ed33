"""Running quantiles for streams outside a warehouse. `macros/stream/` does the same in SQL, operation for operation."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from hashlib import md5
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._base.options import plain
from qte_sql._macros import checks
from qte_sql._macros.constants import constants

Floats = NDArray[np.float64]

_PRIME = 2**31 - 1
_CHUNK = 100_000


class StreamQuantile:
    """Quantiles of one series, in constant memory. It has no interval and no privacy guarantee.

    Args:
        q: One level between 0 and 1, or several.
        low: The lowest that an estimate can be.
        high: The highest.
        resolution: How many steps lie between them. More are slower to arrive, and more precise.
        method: "discretized" (Yazidi and Hammer), or their baseline "ewsa".
        rate: EWSA's lambda.
        forgetting: The least share of the newest row in `averaged`, which so spans at most about 1 / forgetting rows.
        seed: Chooses the coin flips.
    """

    __module__ = "qte_sql"

    def __init__(
        self,
        q: float | Sequence[float] = options.default("stream.q"),
        *,
        low: float,
        high: float,
        resolution: int = options.default("stream.resolution"),
        method: str = options.default("stream.method"),
        rate: float = options.default("rate"),
        forgetting: float = options.default("forgetting"),
        seed: int = options.SEED,
    ) -> None:
        checks.stream(*map(plain, [q, low, high, resolution, method, rate, forgetting, seed]))
        self._low, self._high, self._resolution = float(low), float(high), int(resolution)
        self._method, self._rate, self._forgetting, self._seed = method, float(rate), float(forgetting), int(seed)
        self._step = (self._high - self._low) / self._resolution
        self._n = self._left_out = 0
        self._watermark = None
        start = {"position": float(resolution // 2), "mean": float(resolution // 2)}
        start |= dict.fromkeys(constants().stream_average_columns, 0.0)
        if method == "ewsa":
            start |= {"lower_quartile": float(resolution // 4), "upper_quartile": float(3 * resolution // 4)}
            start |= dict.fromkeys(["density", "lower_density", "upper_density"], 1 / self._resolution)
        self._states = {level: dict(start) for level in checks.levels(plain(q))}

    @classmethod
    def from_dicts(cls, rows: Iterable[Mapping[str, Any]]) -> Self:
        """Continues from `to_dicts()`, or from one series' rows of `qte_stream_quantile`."""
        rows = list(rows)
        needed = set(constants().stream_columns) - set(constants().stream_average_columns)
        if not rows or any(name not in row for row in rows for name in needed):
            raise QteError("these rows are not the state of a stream")
        if unknown := {row["format_version"] for row in rows} - set(range(1, constants().stream_version + 1)):
            raise QteError(
                f"the state has format version {unknown.pop()}, which this release cannot read; upgrade qte-sql"
            )
        stream = cls([row["quantile"] for row in rows], **{name: rows[0][name] for name in constants().stream_settings})
        if len(stream._states) != len(rows) or len({row["n"] for row in rows}) > 1:
            raise QteError("the rows are of several series; give those of one")
        stream._n, stream._left_out, stream._watermark = (rows[0][name] for name in ["n", "left_out", "watermark"])
        for row in rows:
            state = stream._states[row["quantile"]]
            # A state of version 1 has averaged all its rows, and has no check on them.
            state["rows_averaged"] = float(row["n"])
            state.update({name: row[name] for name in state if row.get(name) is not None})
        return stream

    def update(self, values: Any) -> Self:
        """Takes one value or many, in their order. Durations are in seconds. None and NaN are left out."""
        try:
            given = _as_floats(list(values) if isinstance(values, Iterator) else values)
        except (TypeError, ValueError) as error:
            raise QteError(f"the values must be numbers: {error}") from None
        if given.ndim > 1:
            raise QteError("the values must be one series, not a table")
        usable = given[~np.isnan(given)]
        self._left_out = given.size - usable.size
        for start in range(0, len(usable), _CHUNK):
            self._advance(usable[start : start + _CHUNK])
        return self

    def to_dicts(self) -> list[dict[str, Any]]:
        """A row for each quantile, with `estimate`, `averaged`, `n` and `status`, and the state to continue from."""
        positions = sorted(state["position"] for state in self._states.values())
        misses = {level: _Check.of(level).is_off_target(state) for level, state in self._states.items()}
        by_mean = sorted(self._states, key=lambda level: self._states[level]["mean"])
        means = [self._states[level]["mean"] for level in by_mean]
        shared = {
            name: getattr(self, f"_{name}") for name in ["n", "left_out", "watermark", *constants().stream_settings]
        }
        return [
            dict.fromkeys(constants().stream_columns)
            | shared
            | state
            | {
                "quantile": level,
                "estimate": self._low + position * self._step if self._n else None,
                "averaged": self._low + mean * self._step if self._n else None,
                "status": self._status(level, position, mean, is_off_target=misses[level] or misses[shown]),
                "format_version": constants().stream_version,
            }
            for (level, state), position, mean, shown in zip(
                self._states.items(), positions, means, by_mean, strict=True
            )
        ]

    def __repr__(self) -> str:
        shown = [
            f"P{100 * row['quantile']:g} {row['averaged']:g} ({row['status']})" for row in self.to_dicts() if self._n
        ]
        return f"<stream of {self._n:,} rows{': ' if shown else ''}{', '.join(shown)}>"

    def _status(self, level: float, position: float, mean: float, *, is_off_target: bool) -> str:
        top, odds = self._resolution, max(level, 1 - level) / min(level, 1 - level)
        margin = min(2 if self._method == "ewsa" else max(odds, 2), top / 10)
        if self._n and (position in (0, top) or min(mean, top - mean) < margin):
            return "at_bound"
        is_walk = self._method != "ewsa"
        if self._n < round(odds * (max(top, 8 * abs(mean - top / 2)) if is_walk else 10 / self._rate)):
            return "too_few"
        if is_walk and (top - mean if level < 0.5 else mean) < 3 * odds:
            return "coarse_steps"
        return "off_target" if is_off_target else "ok"

    def _advance(self, values: Floats) -> None:
        coins, states = _coins(self._n + np.arange(1, len(values) + 1), self._seed), {}
        with np.errstate(over="ignore"):
            scaled = (values - self._low) * self._resolution / (self._high - self._low)
        for level, before in self._states.items():
            state = states[level] = dict(before)
            if self._method == "ewsa":
                path = self._ewsa(state, level, scaled.tolist())
            else:
                counts = coins <= math.floor(_PRIME / (2 * max(level, 1 - level)))
                path = self._walk(state, np.where(counts, scaled, -1 if level < 0.5 else self._resolution).tolist())
            self._average(state, level, path, scaled)
        self._states, self._n = states, self._n + len(values)

    def _average(self, state: dict[str, float], level: float, path: list[float], scaled: Floats) -> None:
        """`path` is the position before each row."""
        check, mean, rows = _Check.of(level), state["mean"], state["rows_averaged"]
        above, below = state["excess_above"], state["excess_below"]
        with np.errstate(over="ignore"):
            floors, ceilings = (scaled - check.slack_above) / 1.01, (scaled + check.slack_below) / 0.99
        for position, floor, ceiling in zip(path, floors.tolist(), ceilings.tolist(), strict=True):
            chance = 4 * math.sqrt(check.recent_variance + check.walk_variance / (rows + 1))
            has_moved = above > check.most_above or below > check.most_below or max(above, below) > chance
            above += ((floor > mean) - (1 - level) - above) / check.recent_rows
            below += ((ceiling < mean) - level - below) / check.recent_rows
            mean += max(2 / (rows + 2), self._forgetting) * (position - mean + 1e-100)
            rows = min(rows + 1, check.recent_rows / 4 if has_moved else check.recent_rows * 100)
        state.update(mean=mean, rows_averaged=rows, excess_above=above, excess_below=below)

    def _walk(self, state: dict[str, float], bars: list[float]) -> list[float]:
        position, top, path = state["position"], self._resolution, []
        for bar in bars:
            path.append(position)
            if position > bar:
                position -= position > 0
            else:
                position += position < top
        state["position"] = position
        return path

    def _ewsa(self, state: dict[str, float], level: float, scaled: list[float]) -> list[float]:
        rate, top, path = self._rate, float(self._resolution), []
        tracked = [
            (level, "position", "density"),
            (0.25, "lower_quartile", "lower_density"),
            (0.75, "upper_quartile", "upper_density"),
        ]
        for value in scaled:
            path.append(state["position"])
            reach = max(math.sqrt(0.5) * (state["upper_quartile"] - state["lower_quartile"]), 1)
            for share, estimate, density in tracked:
                was = state[estimate]
                state[estimate] = min(max(was + rate / state[density] * (share - (value <= was)), 0.0), top)
                nearby = rate / (2 * reach) if abs(value - was) <= reach else 0
                state[density] = max((1 - rate) * state[density] + nearby, 1 / top)
        return path


@dataclass(frozen=True)
class _Check:
    """What the check on one quantile's average needs. See `macros/stream/average.sql`."""

    recent_rows: float
    recent_variance: float
    walk_variance: float
    slack_above: float
    slack_below: float
    most_above: float
    most_below: float

    @classmethod
    def of(cls, level: float) -> Self:
        recent_rows, larger = max(100 / min(level, 1 - level), 2000.0), max(level, 1 - level)
        return cls(
            recent_rows=recent_rows,
            recent_variance=level * (1 - level) / (2 * recent_rows),
            walk_variance=4 * larger * larger / 3,
            slack_above=2 + (1 - level) / level / 2,
            slack_below=2 + level / (1 - level) / 2,
            most_above=min(1.5 * (1 - level), 0.7 * level),
            most_below=min(1.5 * level, 0.7 * (1 - level)),
        )

    def is_off_target(self, state: dict[str, float]) -> bool:
        return max(state["excess_above"], state["excess_below"]) > 4 * math.sqrt(self.recent_variance)


def _as_floats(values: Any) -> Floats:
    """A plain cast would take masked values and NaT for data, and a duration's ticks for seconds."""
    array = np.asanyarray(values)
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "s")
    elif array.dtype.kind == "O":
        array = np.frompyfunc(_in_seconds, 1, 1)(np.atleast_1d(array))
    numbers = np.ma.filled(array.astype(float), np.nan)
    return np.where(np.isnat(array), np.nan, numbers) if array.dtype.kind == "M" else np.asarray(numbers)


def _in_seconds(value: Any) -> Any:
    if isinstance(value, np.timedelta64):
        return value / np.timedelta64(1, "s")
    if isinstance(value, timedelta):
        return value / timedelta(seconds=1)
    # pandas' NaT is unequal to itself, and is no number
    return None if isinstance(value, datetime) and value != value else value


def _coins(places: NDArray[np.int64], seed: int) -> NDArray[np.int64]:
    a, b = (
        int(md5(f"{seed},{name}".encode(), usedforsecurity=False).hexdigest()[:8], 16) % (_PRIME - 1) + 1
        for name in "ab"
    )
    place = places % _PRIME
    return (((a * place + b) % _PRIME * place + a) % _PRIME * place + b) % _PRIME
