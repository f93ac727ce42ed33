"""P-values that allow for many tests. adjusted_effects.sql does the same in SQL."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from qte_sql._base.errors import QteError
from qte_sql._base.labels import as_text
from qte_sql._base.options import default
from qte_sql._macros import checks
from qte_sql._results.effects import Effects
from qte_sql._results.result import Result


def adjust(results: Mapping[str, Result], correction: str = default("correction")) -> Result:
    """Joins the results of several metrics, and adjusts their p-values as one family of tests.

    Args:
        results: Each metric's result by its name, which becomes the first column, `metric`.
        correction: "holm" bounds the chance of any false finding. "bh", Benjamini and Hochberg's method,
            bounds the expected share of false findings.
    """
    checks.options(correction=correction)
    if not isinstance(results, Mapping) or not results or not all(isinstance(r, Result) for r in results.values()):
        raise QteError('adjust takes results by the name of their metric, as in {"latency": result}')
    metrics = {metric: result._effects for metric, result in results.items()}
    first, *others = metrics.values()
    if any(_terms(other) != _terms(first) for other in others):
        raise QteError("results that are adjusted together need the same control, segments, alpha and always_valid")

    tables, left_out, notes = [], Counter[str](), []
    for metric, result in metrics.items():
        table = result.table
        table = table.rename_columns(["segment_metric" if name == "metric" else name for name in table.column_names])
        tables.append(table.add_column(0, "metric", pa.array([str(metric)] * len(table))))
        left_out.update(result.left_out)
        ratio = result.sample_ratio
        notes += [f"{metric}: {note}" for note in [result.guarantee, *result.notes, ratio and ratio.verdict] if note]
    try:
        joined = pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowTypeError as error:
        raise QteError(f"the results' labels have different types: {error}") from None
    combined = Effects(joined, first.control, dict(left_out), first.alpha, notes=notes, always_valid=first.always_valid)
    return Result(adjusted(combined, correction))


def adjusted(result: Effects, correction: str) -> Effects:
    """With `p_adjusted`. A row that has no p-value is no test."""
    table = result.table
    p_values = np.asarray(table["p_value"].to_numpy(), dtype=float)
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    rising, ranks = p_values[order], np.arange(1, len(order) + 1)
    found = np.full(len(p_values), np.nan)
    if correction == "holm":
        found[order] = np.maximum.accumulate(rising * ranks[::-1])
    else:
        found[order] = np.minimum.accumulate((rising * len(order) / ranks)[::-1])[::-1]
    if "p_adjusted" in table.column_names:
        table = table.drop_columns("p_adjusted")
    column = pa.array(np.minimum(found, 1), from_pandas=True)
    return replace(result, table=table.append_column("p_adjusted", column), correction=correction)


def _terms(result: Effects) -> tuple[object, ...]:
    return as_text(result.control), result.segment_names, result.alpha, result.always_valid
