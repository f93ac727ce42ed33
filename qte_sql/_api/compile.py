"""The pipeline as a SQL script, for any scheduler."""

from collections.abc import Sequence
from functools import partial

from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._base.layout import laid_out
from qte_sql._macros.analysis import Queries
from qte_sql._macros.dialect import Dialect
from qte_sql._macros.settings import Binning, Inference, Measure, Observed
from qte_sql._warehouse.relations import quoted_name

_STAGES = ("bins", "unit_histograms", "earlier_histograms", "arm_statistics", "effects")


def compile(
    source: str,
    *,
    dialect: str,
    unit: str | None = None,
    arm: str,
    value: str,
    control: object = None,
    quantiles: float | Sequence[float] = options.QUANTILES,
    by: str | Sequence[str] | None = None,
    history: str | None = None,
    bins: int = options.BINS,
    strategy: str = options.STRATEGY,
    bounds: Sequence[float] | None = None,
    edges: Sequence[float] | None = None,
    alpha: float = options.ALPHA,
    method: str = options.METHOD,
    always_valid: bool | float = False,
    prefix: str = options.PREFIX,
    weight: str | None = None,
    per_unit: str | None = None,
    ignore_zeros: bool = False,
    buckets: int | None = None,
    band: bool = False,
    before: str | None = None,
    strata: str | Sequence[str] | None = None,
    mean: bool = False,
    thresholds: float | Sequence[float] | None = None,
) -> str:
    """Writes SQL that makes the tables of bins, unit histograms, arm statistics and effects.

    Args:
        source: The table of observations, such as `analytics.events`. So are `history` and `before`.
        dialect: "duckdb", "postgres", "spark", "databricks", "trino", "bigquery" or "snowflake".
        prefix: What the tables' names start with. It may include a schema, as in `lab.checkout_`.

    The other arguments are those of `analyze`.
    """
    if dialect not in options.DIALECTS:
        known = f"{', '.join(options.DIALECTS[:-1])} or {options.DIALECTS[-1]}"
        raise QteError(f'the engine "{dialect}" is not supported; use {known}')

    relation = partial(quoted_name, dialect=dialect)
    observed, measure = Observed(unit, arm, value, by, buckets, strata), Measure(weight, per_unit, ignore_zeros)
    script = Queries(Dialect.named(dialect), relation(source), observed, measure).script(
        relation(history) if history else None,
        relation(before) if before else None,
        Binning(quantiles, bins, strategy, bounds, edges, thresholds),
        Inference(control, quantiles, alpha, method, always_valid, band, mean, thresholds),
        tables={stage: relation(prefix + stage) for stage in _STAGES},
        drafts={stage: relation(f"{prefix}{stage}__draft") for stage in _STAGES},
    )
    return laid_out(script, dialect)
