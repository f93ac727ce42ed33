"""The A/A permutation test (Yao et al., 5.2): does the estimator find nothing where there is nothing?"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import duckdb
import numpy as np
import pyarrow as pa
from scipy import stats

from qte_sql import _sources
from qte_sql._api.statistics import nearest_levels, split_statistics
from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._base.labels import percentile
from qte_sql._base.options import FileOptions
from qte_sql._base.progress import watching
from qte_sql._macros import checks, one_arm
from qte_sql._macros.constants import constants
from qte_sql._macros.settings import OWN_UNITS_NOTE, Binning, Inference, Measure, Settings
from qte_sql._results.effects import Tally, count_left_out
from qte_sql._results.output import Display
from qte_sql._results.rows import Rows
from qte_sql._results.wording import left_out_note
from qte_sql._sources import Columns
from qte_sql._stats import redraws, significance
from qte_sql._stats.contrast import contrast, margins
from qte_sql._stats.estimator import ArmQuantiles, arm_quantiles
from qte_sql._stats.histogram import Histogram
from qte_sql._stats.redraws import Arm, Patterns
from qte_sql._stats.significance import Floats
from qte_sql._stats.spread import rank_spreads
from qte_sql._warehouse.workspace import Workspace, workspace

_ALPHAS = {"cover_95": 0.05, "cover_99": 0.01}
_VERDICTS = {
    "too_narrow": "the intervals miss zero too often, so do not trust a finding at this quantile",
    "conservative": "the intervals are wider than they need be, as on tied data; findings hold, but power is lost",
    "untested": "most draws gave no interval",
}


@dataclass(frozen=True)
class Splitting(Settings):
    draws: int
    share: float
    seed: int

    def check(self) -> None:
        checks.options(draws=self.draws, share=self.share, seed=self.seed)


class Calibration(Rows):
    """One row for each quantile. docs/reference/validation.md has the columns."""

    def __init__(self, table: pa.Table, notes: list[str]) -> None:
        super().__init__(table)
        self._notes = notes

    def _display(self) -> Display:
        rows = self.to_dicts()
        cells = [
            [
                percentile(row["quantile"]),
                "-" if row["ks_p_value"] is None else f"{row['ks_p_value']:.2g}",
                *("-" if row[name] is None else f"{row[name]:.2%} ± {row[name + '_se']:.2%}" for name in _ALPHAS),
                f"{row['draws']:,}",
                row["status"],
                row["verdict"],
            ]
            for row in rows
        ]
        meanings = [f"{word}: {text}." for word, text in _VERDICTS.items() if any(r["verdict"] == word for r in rows)]
        headers = ["quantile", "KS p-value", "95% cover", "99% cover", "draws", "status", "verdict"]
        return Display(headers, cells, range(5), [*self._notes, *meanings])


def aa(
    source: Any,
    *,
    unit: str | None = None,
    value: str | None = None,
    quantiles: float | Sequence[float] = options.QUANTILES,
    draws: int = options.DRAWS,
    share: float = options.SHARE,
    seed: int = options.SEED,
    method: str = options.METHOD,
    history: Any = None,
    bins: int = options.BINS,
    strategy: str = options.STRATEGY,
    bounds: Sequence[float] | None = None,
    edges: Sequence[float] | None = None,
    stored_bins: Any = None,
    table: str | None = None,
    con: duckdb.DuckDBPyConnection | None = None,
    weight: str | None = None,
    per_unit: str | None = None,
    ignore_zeros: bool = False,
    buckets: int | None = None,
    before: Any = None,
    **files: Unpack[FileOptions],
) -> Calibration:
    """Splits the units at random many times, and reports how often the intervals cover the true effect, zero.

    Args:
        source: Observations, with `unit` and `value`; or with `stored_bins`, stored unit histograms.
        draws: How many random splits to analyze.
        share: Each unit's chance of the treatment arm.
        seed: The same seed gives the same result.
        stored_bins: The bins that the stored histograms were built on.
        buckets: Deal out whole buckets, about this many to an arm.
        before: Earlier rows; or with `stored_bins`, their stored histograms.

    The other arguments are those of `analyze`.
    """
    binning = Binning(quantiles, bins, strategy, bounds, edges)
    inference, splitting = Inference(None, quantiles, method=method), Splitting(draws, share, seed)
    levels = np.array(checks.levels(inference.quantiles))
    measure, buckets = Measure(weight, per_unit, ignore_zeros), options.plain(buckets)
    checks.buckets(buckets)
    if before is not None and inference.method == "paper":
        raise QteError(constants().paper_takes_no_before)
    raw = [
        None if measure == Measure() else measure,
        unit,
        value,
        history,
        buckets,
        None if binning == Binning(quantiles, options.BINS, options.STRATEGY, None) else bins,
    ]
    if stored_bins is not None and any(given is not None for given in raw):
        raise QteError("stored histograms have their units and bins already; with stored_bins, leave those options out")

    with watching("A/A draws") as progress, workspace(con, files) as space:
        if stored_bins is not None:
            histograms, edges_table = _stored(space, source, table, stored_bins)
            earlier = None if before is None else _stored(space, before, None, stored_bins)[0]
        elif value is None:
            raise QteError("an A/A test needs value, or for stored histograms, stored_bins")
        else:
            for option, given in {"before": before, "buckets": buckets, "per_unit": per_unit}.items():
                if given is not None:
                    checks.require_unit(unit, option)
            space.notes.extend([OWN_UNITS_NOTE] if unit is None else [])
            columns = Columns(measure.numbers(value), unit=unit)
            rows = _sources.select(space, source, columns, table)
            of_history = columns.of_history(per_unit=per_unit is not None)
            past = None if history is None else _sources.select(space, history, of_history)
            queries = one_arm.Queries(rows, unit, value, measure, buckets)
            edges_table = space.keep(queries.bins(past, binning))
            histograms = space.keep(queries.histograms(edges_table))
            if earlier := _sources.earlier(space, before, (source, table), rows, columns):
                earlier = space.keep(queries.histograms(edges_table, earlier))
        dealt = "buckets" if space.con.execute(one_arm.buckets_query(histograms)).fetchall() else "units"
        statistics = space.con.sql(one_arm.statistics_query(histograms, edges_table)).to_arrow_table()
        pooled, patterns = _patterns(space, (histograms, earlier), statistics, levels, splitting.share)
        pooled = pooled.read_by(inference.method, [pooled])
        random = np.random.default_rng(splitting.seed)
        splits = redraws.redraws(pooled, patterns, splitting.draws, splitting.share, random)
        found = _summary(progress.track(splits, splitting.draws), levels, paper=inference.method == "paper")

    tallies = [Tally(row["left_out"], None, row["n"], 0) for row in statistics.to_pylist() if row["left_out"]]
    unused = left_out_note(count_left_out(tallies))
    size = f"{splitting.draws:,} random splits of {patterns.units.sum():,} {dealt}"
    return Calibration(found, [f"{size}; ± is one standard error of the simulation.", *unused, *space.notes])


def _stored(space: Workspace, source: Any, table: str | None, bins: Any) -> tuple[str, str]:
    histograms = _sources.stored(space, source, "unit histograms", constants().histogram_columns, table)
    edges = _sources.stored(space, bins, "bins", ["bin", "upper_edge", "fingerprint"])
    if {"experiment", "metric", "segment_by"} <= (present := {*space.con.sql(f"from {histograms}").columns}):
        return one_arm.of_daily_models(histograms, edges, has_buckets="bucket" in present)
    return histograms, edges


def _patterns(
    space: Workspace, histograms: tuple[str, str | None], statistics: pa.Table, levels: Floats, share: float
) -> tuple[Histogram, Patterns]:
    pooled = split_statistics(statistics, {(): np.arange(len(statistics))}, levels, "rank").get(())
    if pooled is None or pooled[1].units < 2:
        raise QteError("an A/A test needs at least two units with a value")
    band = redraws.bands(pooled, levels, share)
    bands = space.view(pa.table({"bin": np.sort(statistics["bin"].drop_null()), "band": band}))
    found = space.con.sql(one_arm.patterns_query(*histograms, bands)).to_arrow_table()
    bins, through, units = (
        column.combine_chunks() for column in found.select(["bins", "cumulative_counts", "units"]).columns
    )
    named = [] if histograms[1] is None else [f"c_{level}" for level in nearest_levels(levels)]
    covariates = np.reshape([found[name].to_numpy() for name in named], (len(named), len(found)))
    arrays = {"offsets": bins.offsets, "bins": bins.flatten(), "through": through.flatten(), "units": units}
    patterns = Patterns(**{name: array.to_numpy() for name, array in arrays.items()}, covariates=covariates)
    row_weight = pooled[1].row_weight
    patterns = replace(patterns, through=patterns.through / row_weight, covariates=covariates / row_weight)
    return redraws.banded(pooled[0], band), patterns


def _summary(splits: Iterable[tuple[Arm | None, Arm | None]], levels: Floats, *, paper: bool) -> pa.Table:
    """Each split goes through the finalizer's own functions. Coverage is over the draws that have an interval."""
    p_values, statuses = [], [Counter[str]() for _ in levels]
    given, covered = np.zeros((2, len(_ALPHAS), len(levels)), dtype=int)
    missing = ArmQuantiles.missing(len(levels))
    for split in splits:
        found = iter(rank_spreads([arm for arm in split if arm], levels, paper=paper))
        spreads = [arm and (arm[0], next(found)) for arm in split]
        for place, alpha in enumerate(_ALPHAS.values()):
            inference = significance.Inference(alpha, paper)
            control, treatment = (arm_quantiles(*arm, levels, inference) if arm else missing for arm in spreads)
            effect, (below, above) = treatment.value - control.value, margins(control, treatment)
            given[place] += ~np.isnan(below + above)
            covered[place] += (effect <= below) & (-effect <= above)
            if place == 0:
                effects = contrast(control, treatment, levels, inference)
                p_values.append(effects["p_value"])
                for seen, status in zip(statuses, effects["status"].tolist(), strict=True):
                    seen[status] += 1

    counted = np.where(given > 0, given, np.nan)
    cover = covered / counted
    error = np.sqrt(cover * (1 - cover) / counted)
    known = [column[~np.isnan(column)] for column in np.transpose(p_values)]
    columns = {
        "quantile": levels,
        "ks_p_value": np.array([stats.kstest(column, "uniform").pvalue if len(column) else np.nan for column in known]),
        **dict(zip(_ALPHAS, cover, strict=True)),
        **{f"{name}_se": column for name, column in zip(_ALPHAS, error, strict=True)},
        "draws": given[0],
        "status": [seen.most_common(1)[0][0] for seen in statuses],
        "verdict": _verdicts(cover, counted, len(p_values)),
    }
    return pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})


def _verdicts(cover: Floats, counted: Floats, draws: int) -> list[str]:
    """Coverage is off if it misses by three standard errors, and by more than a fifth of alpha."""
    alphas = np.array(list(_ALPHAS.values()))[:, None]
    excess = (cover - (1 - alphas)) / np.maximum(3 * np.sqrt(alphas * (1 - alphas) / counted), alphas / 5)
    cases = [(excess < -1).any(axis=0), ~(counted[0] >= draws / 2), excess[0] > 1]
    verdicts: list[str] = np.select(cases, ["too_narrow", "untested", "conservative"], "ok").tolist()
    return verdicts
