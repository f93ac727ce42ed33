"""Arm statistics, fetched from any engine, to effects."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from qte_sql._api.comparison import compare
from qte_sql._api.decision import Decision
from qte_sql._api.statistics import checked, has_earlier, places, segment_columns
from qte_sql._base import options
from qte_sql._base.errors import QteError, plain_errors
from qte_sql._base.labels import in_order
from qte_sql._macros.constants import constants
from qte_sql._macros.settings import Inference
from qte_sql._privacy.release import check_inference, from_release
from qte_sql._results.control import check_spellings, choose_control
from qte_sql._results.effects import Effects, Tally, count_by_arm, count_left_out
from qte_sql._results.result import Result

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
    mean: bool = False,
    thresholds: float | Sequence[float] | None = None,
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

    Statistics that were made with `before` are adjusted by those earlier rows. `mean` needs statistics that
    were made with it.
    The other arguments are those of `analyze`.
    """
    decision = Decision(correction, split, power, target_effect, report)
    inference = Inference(control, quantiles, alpha, method, always_valid, band, mean, thresholds)
    table = to_arrow(rows)
    if {"noise_variance", "mechanism"} <= {*table.column_names} and "pairs_all" not in table.column_names:
        check_inference(inference)
        return decision.apply(from_release(table, inference))
    return decision.apply(from_statistics(table, options.plain(by), inference))


def from_statistics(table: pa.Table, by: Any, asked: Inference) -> Effects:
    table = checked(table)
    if asked.method == "paper" and has_earlier(table):
        raise QteError(constants().paper_takes_no_before)
    segments = segment_columns(table, by)

    parts = places(table, [*segments, "arm"])
    arms = [arm for (arm,) in in_order(key[-1:] for key in parts) if arm is not None]
    if not asked.keeps_case:
        check_spellings(arms)
    control = choose_control(arms, asked.control)

    compared = [(*segment, arm) for segment in in_order(key[:-1] for key in parts) for arm in arms if arm != control]
    results = compare(table, parts, compared, control, asked)
    rows_each = len(results["quantile"]) // len(compared)
    columns = {
        name: pa.array([key[position] for key in compared for _ in range(rows_each)], table[name].type)
        for position, name in enumerate([*segments, "arm"])
    }
    if taken := [name for name in segments if name in results]:
        raise QteError(f'the segment "{taken[0]}" is named like a result column; rename it')
    for name, column in results.items():
        columns[name] = pa.array(column, pa.int64() if name.startswith("units_") else None, from_pandas=True)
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
