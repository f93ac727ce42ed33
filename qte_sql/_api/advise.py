"""Bin advice (Yao et al., 5.1): what each strategy and number of bins costs against the exact analysis."""

from collections.abc import Sequence
from itertools import product
from typing import Any, Unpack

import duckdb
import pyarrow as pa

from qte_sql._api.question import Question
from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._base.labels import percentile
from qte_sql._base.options import FileOptions, listed, plain
from qte_sql._base.progress import watching
from qte_sql._macros import checks
from qte_sql._macros.settings import Binning, Inference, Measure, Observed
from qte_sql._results.output import Display
from qte_sql._results.rows import Rows
from qte_sql._results.wording import Row, left_out
from qte_sql._warehouse.workspace import workspace


class Advice(Rows):
    """One row for each strategy, number of bins, arm and quantile. docs/reference/validation.md has the columns.

    Attributes:
        fewest_bins: For each strategy, the fewest bins that are enough, as is every larger number tried; or None.
    """

    def __init__(self, rows: list[Row], tolerance: float, notes: list[str]) -> None:
        super().__init__(pa.Table.from_pylist(rows))
        self._tolerance, self._notes = tolerance, notes
        self._trials: dict[str, dict[int, list[Row]]] = {}
        for row in rows:
            self._trials.setdefault(row["strategy"], {}).setdefault(row["bins"], []).append(row)
        self.fewest_bins: dict[str, int | None] = {}
        for strategy, trials in self._trials.items():
            failed = max((bins for bins, found in trials.items() if not _all_enough(found)), default=0)
            self.fewest_bins[strategy] = min((bins for bins in trials if bins > failed), default=None)

    def _display(self) -> Display:
        counts = list(next(iter(self._trials.values())))
        cells = [[f"{bins:,}", *(_cell(trials[bins]) for trials in self._trials.values())] for bins in counts]
        cells.append(["fewest", *(f"{bins:,}" if bins else "-" for bins in self.fewest_bins.values())])
        enough = {strategy: bins for strategy, bins in self.fewest_bins.items() if bins}
        best = min(enough, key=enough.__getitem__, default=None)
        rows = self.to_dicts()
        is_outside = any(row["status"] == "out_of_range" and row["enough"] is False for row in rows)
        remedy = "the history or the bounds miss these values" if is_outside else "try more with --bins"
        unjudged = dict.fromkeys(percentile(row["quantile"]) for row in rows if row["enough"] is None)
        notes = [
            "The errors are the worst gap to the exact effect, in standard errors, and the worst error in width.",
            f"Bins are enough (*) if both are within {self._tolerance:g}, and they are not flagged as coarse.",
            *([f"Not judged, for want of an exact interval in some arm: {', '.join(unjudged)}."] if unjudged else []),
            f"Fewest bins that are enough: --strategy {best} --bins {enough[best]}. Other data may need more."
            if best
            else f"None of these is enough; {remedy}.",
        ]
        return Display(["bins", *self._trials], cells, range(len(self._trials) + 1), [*notes, *self._notes])


def advise(
    source: Any,
    *,
    unit: str | None = None,
    arm: str,
    value: str,
    control: object = None,
    quantiles: float | Sequence[float] = options.QUANTILES,
    history: Any = None,
    bins: int | Sequence[int] = options.BIN_COUNTS,
    strategy: str | Sequence[str] | None = None,
    bounds: Sequence[float] | None = None,
    tolerance: float = options.TOLERANCE,
    method: str = options.METHOD,
    table: str | None = None,
    con: duckdb.DuckDBPyConnection | None = None,
    weight: str | None = None,
    per_unit: str | None = None,
    ignore_zeros: bool = False,
    **files: Unpack[FileOptions],
) -> Advice:
    """Compares binned analyses of the source with the exact one, and finds the fewest bins that are enough.

    Args:
        bins: The numbers of bins to try.
        strategy: The strategies to try; all of them by default.
        tolerance: The largest acceptable gap to the exact effect, in its standard errors, and the
            largest relative error in the interval's width.

    The other arguments are those of `analyze`.
    """
    tolerance = plain(tolerance)
    checks.options(tolerance=tolerance)
    counts, strategies = listed(bins), options.STRATEGIES if strategy is None else listed(strategy)
    binnings = {(name, count): Binning(quantiles, count, name, bounds) for name, count in product(strategies, counts)}
    if not binnings:
        raise QteError("bins and strategy must each name at least one to try")
    trials = sorted(binnings, key=lambda trial: (strategies.index(trial[0]), trial[1]))
    inference, observed = Inference(control, quantiles, method=method), Observed(unit, arm, value)
    observed.check_roles()
    measure = Measure(weight, per_unit, ignore_zeros)

    with watching("Trying bins") as progress, workspace(con, files) as space:
        question = Question.about(space, (source, table, history), observed, inference, measure)
        standard = question.exactly(binnings[trials[0]])
        exact = standard.table.to_pylist()
        if all(_width(row) is None for row in exact):
            raise QteError(
                "there are too few rows for an exact interval at these quantiles, so there is nothing to compare"
            )
        found = [
            {"strategy": name, "bins": count, **_compared(binned, wanted, tolerance)}
            for name, count in progress.track(trials, len(trials))
            for binned, wanted in zip(question.on_bins(binnings[name, count]).table.to_pylist(), exact, strict=True)
        ]
    unused = [f"Left out: {part}." for part in left_out(standard.left_out, standard.left_out_by_arm)]
    return Advice(found, tolerance, [*unused, *observed.notes, *space.notes])


def _compared(binned: Row, exact: Row, tolerance: float) -> Row:
    """An exact row with no interval sets no standard, and one with no spread must be met exactly."""
    width, exact_width = _width(binned), _width(exact)
    gap = width_error = enough = None
    if exact_width is not None:
        if binned["effect"] is not None:
            gap = _ratio(binned["effect"] - exact["effect"], exact["se"])
        if width is not None:
            width_error = _ratio(width - exact_width, exact_width)
        is_close = all(error is not None and abs(error) <= tolerance for error in (gap, width_error))
        enough = is_close and binned["status"] != "coarse_bins"
    return {
        **{name: binned[name] for name in ["arm", "quantile", "effect"]},
        **{"exact_effect": exact["effect"], "exact_width": exact_width, "gap": gap, "width_error": width_error},
        **{"status": binned["status"], "enough": enough},
    }


def _width(row: Row) -> float | None:
    return None if None in (row["ci_lower"], row["ci_upper"]) else float(row["ci_upper"] - row["ci_lower"])


def _ratio(difference: float, scale: float | None) -> float | None:
    return difference / scale if scale else None if difference else 0.0


def _all_enough(rows: list[Row]) -> bool:
    return all(row["enough"] is not False for row in rows)


def _cell(rows: list[Row]) -> str:
    errors = [(row["gap"], row["width_error"]) for row in rows if row["enough"] is not None]
    if any(None in pair for pair in errors):
        return "-"
    gap, width = (max(map(abs, column)) for column in zip(*errors, strict=True))
    return f"{'* ' if _all_enough(rows) else ''}{gap:.2f}, {width:.0%}"
