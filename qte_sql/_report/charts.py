"""The geometry of the report's charts, in percentages of the plotting area, so that they fit any width."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from qte_sql._base.labels import percentile, printable
from qte_sql._report.findings import arm_name, in_figures, interval
from qte_sql._report.words import flag
from qte_sql._results.curves import Curve, Panel, common_scale, suit_lifts
from qte_sql._results.scales import Flags, Scale
from qte_sql._results.wording import Row, statistic, statistics_of
from qte_sql._stats.significance import Floats


@dataclass(frozen=True)
class Mark:
    """A point that stands out, with the ends of its interval."""

    x: float
    y: float
    top: float
    bottom: float


@dataclass(frozen=True)
class Series:
    """SVG paths. Colour 0 is the control's."""

    colour: int
    line: str
    band: str = ""
    marks: Sequence[Mark] = ()


@dataclass(frozen=True)
class Strip:
    """A stretch of the chart from top to bottom."""

    left: float
    width: float
    text: str = ""


@dataclass(frozen=True)
class Chart:
    """Each of the `tips` shows its text when it is chosen. The band leaves the frame `above` and `below` there.

    A later phase begins at each of the `turns`.
    """

    title: str
    x_ticks: dict[str, float]
    y_ticks: list[tuple[str, float]]
    series: list[Series]
    tips: list[Strip]
    zero: float | None = None
    above: Sequence[float] = ()
    below: Sequence[float] = ()
    without_lift: Sequence[Strip] = ()
    turns: Sequence[float] = ()


def effect_charts(panel: Panel, alpha: float, stated: Sequence[Row] = ()) -> list[Chart]:
    """One for each arm, on a common scale. A marked quantile has the interval that is `stated` for it elsewhere."""
    xs, x_ticks = _quantile_places(panel)
    names = [percentile(row["quantile"]) for row in panel.curves[0].rows]
    frame = _Frame(xs, x_ticks, names, panel.effect_scale, panel.is_lift, alpha)
    within, found = f" in {panel.title}" if panel.title else "", []
    for colour, curve in enumerate(panel.curves, 1):
        own = {row["quantile"]: row for row in stated if printable(row["arm"]) == curve.arm}
        exact = Curve.of(curve.arm, [own.get(row["quantile"], row) for row in curve.rows], is_lift=panel.is_lift)
        title = f"{frame.measure} of {arm_name(curve.arm)}{within}"
        found.append(frame.chart(title, curve, colour, panel.asked, exact))
    return found


def curve_rows(panels: Sequence[Panel]) -> list[Row]:
    """The numbers of the bands, each with what it holds for."""
    rows = [row for panel in panels for curve in panel.curves for row in curve.rows]
    scope = "the whole curve" if rows and "p_curve" in rows[0] else "each quantile"
    return [{**row, "interval_holds_for": scope} for row in rows]


def day_charts(arms: Mapping[str, Sequence[Row]], alpha: float, turns: Sequence[date] = ()) -> list[Chart]:
    """For each arm and statistic, from its rows in order of `day`. The arms have a common scale at each statistic."""
    found = []
    for name in statistics_of([row for rows in arms.values() for row in rows]):
        own = {arm: [row for row in rows if statistic(row) == name] for arm, rows in arms.items()}
        is_lift = suit_lifts([rows[-1] for rows in own.values() if rows])
        curves = {
            colour: Curve.of(arm, rows, is_lift=is_lift) for colour, (arm, rows) in enumerate(own.items(), 1) if rows
        }
        scale = common_scale(list(curves.values()), [len(curve.rows) - 1 for curve in curves.values()], is_lift=is_lift)
        for colour, curve in curves.items():
            days = [row["day"] for row in curve.rows]
            frame = _Frame(*_day_places(days), [day.isoformat() for day in days], scale, is_lift, alpha)
            title = f"{frame.measure} of {arm_name(curve.arm)} {'at' if name.startswith('P') else 'in the'} {name}"
            begun = [frame.xs[bisect_left(days, turn)] for turn in turns if days[0] < turn <= days[-1]]
            found.append((colour, replace(frame.chart(title, curve, colour, [len(days) - 1], curve), turns=begun)))
    return [chart for _, chart in sorted(found, key=lambda pair: pair[0])]


def value_chart(panel: Panel, value: str, control: str, alpha: float) -> Chart:
    (xs, x_ticks), scale = _quantile_places(panel), panel.value_scale
    series = []
    for colour, values in enumerate([panel.control, *(curve.values for curve in panel.curves)]):
        ys = _heights(scale, values)
        marks = [Mark(xs[at], ys[at], ys[at], ys[at]) for at in panel.asked if not np.isnan(ys[at])]
        series.append(Series(colour, _line(xs, ys), marks=marks))
    texts = []
    for rows in zip(*(curve.rows for curve in panel.curves), strict=True):
        numbers = [in_figures(row, alpha) for row in rows]
        lines = [f"{printable(row['arm'])}: {own['treatment']}" for row, own in zip(rows, numbers, strict=True)]
        texts.append("\n".join([numbers[0]["quantile"], f"{control}: {numbers[0]['control']}", *lines]))
    title = f"Quantiles of {value}{f' in {panel.title}' if panel.title else ''}{_about(scale)}"
    y_ticks = [(_tick(tick), float(_heights(scale, tick))) for tick in scale.ticks]
    return Chart(title, x_ticks, y_ticks, series, _strips(xs, texts))


@dataclass(frozen=True)
class _Frame:
    """The axes for a curve of effects. Each of its points has a place in `xs`, and one of the `names`."""

    xs: Floats
    x_ticks: dict[str, float]
    names: list[str]
    scale: Scale
    is_lift: bool
    alpha: float

    @property
    def measure(self) -> str:
        return "Lift" if self.is_lift else "Effect"

    def chart(self, title: str, curve: Curve, colour: int, marked: Sequence[int], stated: Curve) -> Chart:
        """The band is that of `curve`, and the `marked` points are as `stated`."""
        xs, (ys, top, bottom) = self.xs, (_heights(self.scale, at) for at in (curve.effect, curve.upper, curve.lower))
        runs = list(_runs(~np.isnan(ys)))
        band = "".join(f"M{_points(xs[at], top[at])} {_points(xs[at][::-1], bottom[at][::-1])}Z" for at in runs)
        alone = [run.start for run in runs if run.stop - run.start == 1]
        ends = np.array([_heights(self.scale, at) for at in (stated.effect, stated.upper, stated.lower)]).T
        marks = [Mark(xs[at], *ends[at]) for at in sorted({*marked, *alone}) if not np.isnan(ends[at, 0])]
        labels = {t: _tick(100 * t, "+") + "%" if self.is_lift else _tick(t, "+") for t in self.scale.ticks}
        lead_ins = ["" if stated is curve or at in marked else "band: " for at in range(len(xs))]
        tips = _strips(xs, list(map(self._tip, self.names, stated.rows, lead_ins)))
        return Chart(
            title + _about(self.scale),
            self.x_ticks,
            [(label, float(_heights(self.scale, tick))) for tick, label in labels.items()],
            [Series(colour, _line(xs, ys), band, marks)],
            tips,
            zero=float(_heights(self.scale, 0)),
            above=_spaced(xs[top < 0]),
            below=_spaced(xs[bottom > 100]),
            without_lift=[_joined(tips[at]) for at in _runs(curve.lacks_lift)],
        )

    def _tip(self, name: str, row: Row, lead_in: str) -> str:
        numbers = in_figures(row, self.alpha)
        lines = [f"{name}: {numbers['control']} → {numbers['treatment']}"]
        for prefix, word in [("", "effect"), ("rel_", "lift")]:
            if row[prefix + "effect"] is not None:
                lines.append(f"{word} {numbers[prefix + 'effect']} ({lead_in}{interval(numbers, prefix)})")
        return "\n".join(lines + [flag(row["status"])] * (row["status"] != "ok"))


def _about(scale: Scale) -> str:
    return {"linear": "", "log": ", on a log scale", "asinh": ", on a log scale away from zero"}[scale.kind]


def _quantile_places(panel: Panel) -> tuple[Floats, dict[str, float]]:
    axis = Scale(panel.positions[0] - 0.15, panel.positions[-1] + 0.15)
    ticks = {percentile(level): float(_percent(axis.share(position))) for level, position in panel.ticks.items()}
    return _percent(axis.share(panel.positions)), ticks


def _day_places(days: Sequence[date]) -> tuple[Floats, dict[str, float]]:
    numbers = np.array([day.toordinal() for day in days], dtype=float)
    axis = Scale(0, 1).spanning(0, numbers[-1] - numbers[0])
    xs = _percent(axis.share(numbers - numbers[0]))
    shown = {int(np.abs(xs - place).argmin()) for place in (0, 50, 100)}
    return xs, {f"{days[at].day} {days[at]:%b}": float(xs[at]) for at in sorted(shown)}


def _heights(scale: Scale, values: Floats | float) -> Floats:
    """Downward, as SVG has it. A browser cannot draw a point that is very far outside."""
    return _percent(np.clip(1 - scale.share(values), -50, 50))


def _percent(shares: Floats) -> Floats:
    return np.round(100 * shares, 1)


def _strips(xs: Floats, texts: Sequence[str]) -> list[Strip]:
    """Each reaches halfway to its neighbours."""
    borders = np.round(np.concatenate([[0], (xs[1:] + xs[:-1]) / 2, [100]]), 1).tolist()
    return [
        Strip(left, round(right - left, 1), text)
        for left, right, text in zip(borders, borders[1:], texts, strict=False)
    ]


def _joined(strips: Sequence[Strip]) -> Strip:
    return Strip(strips[0].left, round(sum(strip.width for strip in strips), 1))


def _spaced(xs: Floats) -> list[float]:
    """Far enough apart that their arrows do not overlap."""
    kept: list[float] = []
    for x in xs.tolist():
        kept += [x] if not kept or x - kept[-1] >= 4 else []
    return kept


def _tick(value: float, sign: str = "") -> str:
    """Short enough for the margin."""
    for size, suffix in [(1e9, "B"), (1e6, "M"), (1e3, "k")]:
        if abs(value) >= max(size, 1e4) and len(short := format(value / size, f"{sign}.7g")) <= 5:
            return short + suffix
    return format(value, f"{sign},.7g") if value else "0"


def _line(xs: Floats, ys: Floats) -> str:
    return "".join(f"M{_points(xs[at], ys[at])}" for at in _runs(~np.isnan(ys)))


def _points(xs: Floats, ys: Floats) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))


def _runs(holds: Flags) -> Iterator[slice]:
    """The stretches in which something holds. A gap stays a gap."""
    borders = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return map(slice, borders[::2], borders[1::2])
