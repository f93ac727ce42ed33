"""The pipeline as a SQL script, for any scheduler."""

from collections.abc import Sequence
from functools import partial

from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._render import macros
from qte_sql._settings import Binning, Inference, Measure, Observed
from qte_sql._warehouse.relations import quoted_name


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
    sql = macros(dialect)
    if dialect not in options.DIALECTS:
        sql._unsupported()

    relation = partial(quoted_name, dialect=dialect)
    stages = ["bins", "unit_histograms", *(["earlier_histograms"] if before else []), "arm_statistics", "effects"]
    finished = [relation(prefix + stage) for stage in stages]
    tables = {stage: relation(prefix + stage + ("" if sql._can("transactions") else "__draft")) for stage in stages}
    source, history, before = relation(source), history and relation(history), before and relation(before)
    if clash := {source, history, before} & {*finished, *tables.values()}:
        raise QteError(f"the script would replace its own input {clash.pop()}; choose another prefix")
    binning, measure = (
        Binning(quantiles, bins, strategy, bounds, edges, thresholds),
        Measure(weight, per_unit, ignore_zeros),
    )
    observed = Observed(unit, arm, value, by, buckets, strata)
    inference = Inference(control, quantiles, alpha, method, always_valid, band, mean, thresholds)
    rows = observed.for_macros(source, measure=measure, sql=sql)
    segments = sql._segments(observed.by, stored=True, strata=observed.strata)
    earlier = {"source": tables["earlier_histograms"], "given": "true"} if before else None
    counts = tables["unit_histograms"], tables["bins"], segments, earlier
    queries = [
        sql.bins(source, value, history, **vars(binning), **vars(measure), unit=unit, by=observed.by),
        sql._subquery(sql._unit_histograms_query(rows, tables["bins"])),
        *(
            [sql._subquery(sql._earlier_histograms_query(sql._with_earlier(rows, before), tables["bins"]))]
            if before
            else []
        ),
        sql._subquery(sql._arm_statistics_query(*counts, str(inference.mean).lower(), sql._as_count(rows["measure"]))),
        sql.effects(tables["arm_statistics"], by=observed.by, **inference.arguments, before=bool(before)),
    ]
    lines = [line.rstrip() for line in sql._script(finished, list(tables.values()), queries).split("\n")]
    # Statements stand apart; inside them, the templates' blank lines go.
    return "".join(line + ("\n\n" if line.endswith(";") and line.startswith(")") else "\n") for line in lines if line)
