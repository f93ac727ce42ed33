"""Effects at every quantile, as arrays to draw. Plots and the report share them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit

from qte_sql._base.labels import printable
from qte_sql._results import scales
from qte_sql._results.effects import Effects
from qte_sql._results.wording import Row
from qte_sql._stats.significance import Floats

MOST_PANELS = 12
_TICKS = [0.0001, 0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999]


@dataclass(frozen=True)
class Curve:
    """One arm against control, over its `rows`. NaN is unknown, and an effect with no whole interval is not drawn."""

    arm: str
    rows: Sequence[Row]
    effect: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, arm: object, rows: Sequence[Row], *, is_lift: bool) -> Self:
        effect, lower, upper = (_column(rows, "rel_" * is_lift + name) for name in ["effect", "ci_lower", "ci_upper"])
        effect, lower, upper = np.where(np.isnan(effect + upper - lower), np.nan, [effect, lower, upper])
        return cls(printable(arm), rows, effect, lower, upper)

    @property
    def values(self) -> Floats:
        return _column(self.rows, "treatment")

    @property
    def lacks_lift(self) -> scales.Flags:
        """Where there is an effect that cannot be drawn as a lift."""
        return np.isnan(self.effect) & ~np.isnan(_column(self.rows, "ci_upper") - _column(self.rows, "ci_lower"))


@dataclass(frozen=True)
class Panel:
    """One segment. Quantiles stand at their log-odds, which gives the tails room."""

    title: str
    positions: Floats
    asked: list[int]
    control: Floats
    curves: list[Curve]
    is_lift: bool

    @property
    def ticks(self) -> dict[float, float]:
        """Round quantiles, and their positions."""
        ends = self.positions[0] - 1e-9, self.positions[-1] + 1e-9
        inside = [level for level in _TICKS if ends[0] <= logit(level) <= ends[1]]
        levels = inside if len(inside) > 2 else expit(self.positions[self.asked]).tolist()
        return {level: float(logit(level)) for level in levels}

    @property
    def value_scale(self) -> scales.Scale:
        return scales.value_scale(np.concatenate([self.control, *(curve.values for curve in self.curves)]))

    @property
    def effect_scale(self) -> scales.Scale:
        return common_scale(self.curves, self.asked, is_lift=self.is_lift)


def common_scale(curves: Sequence[Curve], asked: Sequence[int], *, is_lift: bool) -> scales.Scale:
    marked = np.concatenate([np.isin(np.arange(len(curve.rows)), asked) for curve in curves])
    effect, lower, upper = np.concatenate([[curve.effect, curve.lower, curve.upper] for curve in curves], axis=1)
    return scales.effect_scale(effect, lower, upper, marked, is_lift=is_lift)


def suit_lifts(rows: Sequence[Row]) -> bool:
    """Whether each effect that has an interval has one for its lift too. Tied values are plainer as whole steps."""
    estimated = [row for row in rows if None not in (row["ci_lower"], row["ci_upper"])]
    has_lifts = all(None not in (row["rel_ci_lower"], row["rel_ci_upper"]) for row in estimated)
    return has_lifts and any(row["status"] != "tied" for row in estimated)


def panels(result: Effects) -> list[Panel]:
    """One for each segment. A result that cannot be read again has only the quantiles asked for."""
    quantiles = replace(result, table=result.table.filter(result.table["quantile"].is_valid()))
    asked = sorted(set(quantiles.table["quantile"].to_pylist()))
    return panels_of(quantiles if result.reread is None else result.reread(), asked)


def panels_of(curves: Effects, asked: Sequence[float]) -> list[Panel]:
    segments: defaultdict[str, defaultdict[Any, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in curves.table.to_pylist():
        segments[segment_title(row, curves.segment_names)][row["arm"]].append(row)
    return [_panel(title, arms, asked) for title, arms in segments.items()]


def segment_title(row: Row, names: list[str]) -> str:
    return ", ".join(f"{printable(name)}: {segment_label(row[name])}" for name in names)


def segment_label(label: object) -> str:
    """The word NULL is set apart from a missing label."""
    return '"NULL"' if label == "NULL" else printable(label)


def _panel(title: str, arms: dict[Any, list[Row]], asked: Sequence[float]) -> Panel:
    """It shows lifts if the quantiles that were asked for suit them, whatever the others do."""
    first = next(iter(arms.values()))
    levels, control = _column(first, "quantile"), _column(first, "control")
    places = np.flatnonzero(np.isin(levels, asked)).tolist()
    is_lift = suit_lifts([rows[at] for rows in arms.values() for at in places])
    curves = [Curve.of(arm, rows, is_lift=is_lift) for arm, rows in arms.items()]
    return Panel(title, logit(levels), places, control, curves, is_lift)


def _column(rows: Sequence[Row], name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=float)
