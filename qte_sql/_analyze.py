"""The whole analysis from Python: statistics in DuckDB, effects in the finalizer."""

import os
from collections.abc import Sequence
from typing import Any

import duckdb

from qte_sql import _options
from qte_sql._errors import QteError
from qte_sql._finalize import finalize
from qte_sql._input import workspace
from qte_sql._ledger import Account
from qte_sql._options import plain
from qte_sql._private import Request, analyze_privately
from qte_sql._render import macros
from qte_sql._result import Result, count_left_out


def analyze(
    source: Any,
    *,
    unit: str,
    arm: str,
    value: str,
    control: object = None,
    quantiles: float | Sequence[float] = _options.QUANTILES,
    by: str | Sequence[str] | None = None,
    history: Any = None,
    bins: int | None = None,
    strategy: str = _options.STRATEGY,
    bounds: Sequence[float] | None = None,
    edges: Sequence[float] | None = None,
    exact: bool = False,
    alpha: float = _options.ALPHA,
    method: str = _options.METHOD,
    epsilon: float | None = None,
    max_per_unit: int | None = None,
    arms: Sequence[object] | None = None,
    segments: Sequence[object] | None = None,
    mechanism: str = "central",
    cut: bool = False,
    release: str | None = None,
    ledger: str | os.PathLike[str] | None = None,
    dataset: str = "default",
    budget: float | None = None,
    delta: float | None = None,
    table: str | None = None,
    con: duckdb.DuckDBPyConnection | None = None,
) -> Result:
    """Estimates each arm's effect on the quantiles of a value, with cluster-robust intervals.

    Args:
        source: A file path or glob, a table name on `con`, a DuckDB relation, or a pandas, Polars
            or Arrow table, with one row for each observation.
        unit: The column of what was randomized, such as a user id.
        arm: The column of arm labels.
        value: The numeric column whose quantiles are compared.
        control: The control arm's label. By default control, A or 0, or else the first in order.
        quantiles: Levels between 0 and 1.
        by: Columns to segment by.
        history: Earlier values to make the bins from: any kind of source with the `value` column.
            By default the source itself, all arms pooled.
        bins: How many bins lie between the outer edges: 1,000, or 20 under the paper's mechanism.
            Heavy values add their own.
        strategy: Where edges go: "focused", "equal", "linear" or "log".
        bounds: The lowest and highest value; others are clipped to them.
        edges: Explicit edges, in place of `bins` and `strategy`.
        exact: Use every value, with no bins.
        alpha: One minus the confidence level.
        method: "rank" for intervals that are safe on tied data, or "paper" for Algorithms 1 and 2.
        epsilon: Makes the result differentially private. It then needs `arms`, and `history`,
            `bounds` or `edges`. See docs/privacy.md.
        max_per_unit: The most rows that one unit adds to a central release.
        arms: Every arm's label, as a public input.
        segments: Every value of the one `by` column, as a public input.
        mechanism: "central" protects a whole unit; "paper" noises each unit's histogram, and protects a row.
        cut: Set the paper's negative counts to zero, which biases the effects.
        release: Store the release under this name and charge the ledger, or read it if it is stored.
        ledger: The DuckDB file of the releases and their ledger. By default the database of `con`.
        dataset: Whose budget pays for the release.
        budget: The epsilon that the data set may spend in all, given with its first release.
        delta: At which the data set's sketches are converted to epsilon; one in a million by default.
        table: The table to read, where `source` is a DuckDB file that has several.
        con: The DuckDB connection to work on. Only a release and its ledger outlast the call there.

    Raises:
        QteError: The input cannot be analyzed; the message says why.
    """
    sql = macros()
    if bins is None:
        bins = sql._defaults()["paper_bins" if mechanism == "paper" else "bins"]
    binning = sql._binning(plain(quantiles), plain(bins), strategy, plain(bounds), plain(edges))
    inference = sql._inference(plain(control), plain(quantiles), plain(alpha), method)
    sql._require(isinstance(plain(exact), bool), "exact", exact)
    observed = sql._observed(None, unit, arm, value, plain(by))
    by = sql._checked_names("by", plain(by))
    if arm.lower() in map(str.lower, [value, *by]):
        raise QteError(f'column "{arm}" is the arm, so it cannot also be the value or a segment')

    account = Account(release, ledger, dataset, budget, delta)
    if epsilon is not None:
        if exact or method != _options.METHOD:
            raise QteError("a private result has its own intervals on bins, so it takes neither exact nor method")
        public = [epsilon, max_per_unit, arms, segments, mechanism, cut, bins, strategy, bounds, edges]
        request = Request(unit, arm, value, list(by), *map(plain, public))
        reading = {"control": plain(control), "quantiles": plain(quantiles), "alpha": plain(alpha)}
        with workspace(con) as space:
            return analyze_privately(space, (source, table, history), request, account, **reading)
    if cut or mechanism != "central" or any(given is not None for given in [max_per_unit, arms, segments, release]):
        raise QteError("the options of a release need epsilon; without it the result would not be private")

    with workspace(con) as space:
        observed["source"] = space.select(space.open(source, table), [value], [unit, arm, *by])
        past = None if history is None else space.select(space.open(history), [value])
        if not exact:
            statistics = space.con.sql(sql._statistics_query(observed, sql._history(past, value), binning))
            return finalize(statistics, control=control, quantiles=quantiles, alpha=alpha, method=method)
        effects = space.con.sql(sql._exact_query(observed, binning, inference)).to_arrow_table()
        left_out = count_left_out(space.con.execute(sql._left_out_query(observed)).fetchall())
        return Result(effects.remove_column(effects.num_columns - 1), effects[-1][0].as_py(), left_out, plain(alpha))
