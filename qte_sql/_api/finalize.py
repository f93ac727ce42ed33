"""Arm statistics, fetched from any engine, to effects."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from qte_sql._api.decision import Decision
from qte_sql._api.statistics import Key, checked, has_earlier, places, segment_columns, split_statistics
from qte_sql._base import options
from qte_sql._base.errors import QteError, plain_errors
from qte_sql._base.labels import in_order
from qte_sql._privacy.release import check_inference, from_release
from qte_sql._render import macros
from qte_sql._results.control import check_spellings, choose_control
from qte_sql._results.effects import Effects, Tally, count_by_arm, count_left_out
from qte_sql._results.result import Result
from qte_sql._settings import Inference
from qte_sql._stats import significance
from qte_sql._stats.contrast import contrast, narrowed_by
from qte_sql._stats.estimator import ArmQuantiles, arm_quantiles
from qte_sql._stats.histogram import Histogram
from qte_sql._stats.significance import Floats
from qte_sql._stats.spread import Pairs, rank_spreads

_NO_EARLIER_NOTE = "No unit has a usable earlier row, so nothing changed. Are the ids in before spelled alike?"
_BUCKETS_NOTE = "Buckets do not count units, so none can be tested or planned; a unit in two arms counts in both."


def finalize(
    rows: Any,
    *,
    control: object = None,
    quantiles: float | Sequence[float] = options.QUANTILES,
    by: str | Sequence[str] | None = None,
    alpha: float = options.ALPHA,
    method: str = options.METHOD,
    always_valid: bool | float = False,
    correction: str | None = None,
    split: str | Mapping[Any, float] | None = None,
    power: float | None = None,
    target_effect: float | str | None = None,
    report: str | os.PathLike[str] | None = None,
    band: bool = False,
) -> Result:
    """Computes effects from the output of `qte_arm_statistics`, or from a private release.

    Args:
        rows: The statistics or the release: a list of mappings, a DuckDB relation, or a pandas, Polars, Spark
            or Arrow table.
        control: The control arm's label. It can be left out if just one is conventional, such as control, A or 0.
        quantiles: Levels between 0 and 1. They need not be those that the bins were made for.
        by: The segment columns. By default, every column that is not one of the statistics.
        alpha: One minus the confidence level.
        method: "rank" for intervals that are safe on tied data, "mid" for mid-quantiles, or "paper" for Algorithm 2.

    Statistics that were made with `before` are adjusted by those earlier rows.
    The other arguments are those of `analyze`.
    """
    decision = Decision(correction, split, power, target_effect, report)
    inference = Inference(control, quantiles, alpha, method, always_valid, band)
    table = to_arrow(rows)
    if {"noise_variance", "mechanism"} <= {*table.column_names} and "pairs_all" not in table.column_names:
        check_inference(inference)
        return decision.apply(from_release(table, inference))
    return decision.apply(from_statistics(table, options.plain(by), inference))


def from_statistics(table: pa.Table, by: Any, asked: Inference) -> Effects:
    levels = np.array(macros()._levels(asked.quantiles, asked.band))
    span = significance.band_span(levels) if asked.band else None
    planned = macros()._planned_rows(asked.always_valid)
    inference = significance.Inference(asked.alpha, asked.method == "paper", planned, span)
    table = checked(table)
    if inference.paper and has_earlier(table):
        raise QteError(macros()._paper_takes_no_before())
    segments = segment_columns(table, by)

    parts = places(table, [*segments, "arm"])
    arms = [arm for (arm,) in in_order(key[-1:] for key in parts) if arm is not None]
    if not asked.keeps_case:
        check_spellings(arms)
    control = choose_control(arms, asked.control)
    estimates = _estimates(split_statistics(table, parts, levels, asked.method), levels, inference)

    missing = ArmQuantiles.missing(len(levels))
    compared = [(*segment, arm) for segment in in_order(key[:-1] for key in parts) for arm in arms if arm != control]
    effects = [
        _effect(
            estimates.get((*key[:-1], control), missing),
            estimates.get(key, missing),
            levels,
            inference,
            is_adjusted=has_earlier(table),
        )
        for key in compared
    ]
    columns = {
        name: pa.array([key[position] for key in compared for _ in levels], table[name].type)
        for position, name in enumerate([*segments, "arm"])
    }
    columns["quantile"] = pa.array(np.tile(levels, len(compared)))
    for name in effects[0]:
        kind = pa.int64() if name.startswith("units_") else None
        columns[name] = pa.array(np.concatenate([effect[name] for effect in effects]), kind, from_pandas=True)
    unused = np.flatnonzero(table["left_out"].is_valid()).tolist()
    tallies = [Tally(*(table[name][at].as_py() for name in ["left_out", "arm", "n", "units"])) for at in unused]
    reread = partial(asked.as_band, partial(from_statistics, table, by))
    notes = [_BUCKETS_NOTE] if columns["units_control"].null_count else []
    if has_earlier(table) and "before" not in table["left_out"].drop_null().to_pylist():
        notes.append(_NO_EARLIER_NOTE)
    return Effects(
        pa.table(columns),
        control,
        count_left_out(tallies),
        asked.alpha,
        notes=notes,
        reread=reread,
        always_valid=asked.always_valid,
        method=asked.method,
        is_control_guessed=asked.control is None,
        left_out_by_arm=count_by_arm(tallies),
    )


def _estimates(
    arms: Mapping[Key, tuple[Histogram, Pairs]], levels: Floats, inference: significance.Inference
) -> dict[Key, ArmQuantiles]:
    segments = defaultdict(list)
    for key in arms:
        segments[key[:-1]].append(key)
    return {
        key: arm_quantiles(arms[key][0], spread, levels, inference)
        for keys in segments.values()
        for key, spread in zip(keys, rank_spreads([arms[k] for k in keys], levels, paper=inference.paper), strict=True)
    }


def _effect(
    control: ArmQuantiles,
    treatment: ArmQuantiles,
    levels: Floats,
    inference: significance.Inference,
    *,
    is_adjusted: bool,
) -> dict[str, NDArray[Any]]:
    columns = contrast(control, treatment, levels, inference)
    if is_adjusted:
        columns["narrowed_by"] = narrowed_by(control, treatment)
    if inference.span is not None:
        reliable = np.where(np.isin(columns["status"], macros()._statuses_without_proof()), np.nan, columns["p_value"])
        columns["p_curve"] = np.full(len(reliable), np.fmin.reduce(reliable))
    return columns


def to_arrow(rows: Any) -> pa.Table:
    if type(rows).__name__ in {"DuckDBPyRelation", "DuckDBPyConnection"}:
        with plain_errors():
            return rows.to_arrow_table()
    if type(rows).__module__.startswith("pyspark"):
        return rows.toArrow()
    if type(rows).__module__.startswith("pandas"):
        return pa.Table.from_pandas(rows, preserve_index=False)
    if hasattr(rows, "__arrow_c_stream__"):
        return pa.table(rows)
    try:
        records = [row.asDict() if hasattr(row, "asDict") else getattr(row, "_mapping", row) for row in rows]
    except TypeError:
        records = [rows]
    if not all(isinstance(record, Mapping) for record in records):
        raise QteError("rows must be a table, or a list of rows that have column names, such as dicts")
    names = records[0].keys() if records else []
    return pa.table({name: pa.array([record.get(name) for record in records], from_pandas=True) for name in names})
