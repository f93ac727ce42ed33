"""The whole analysis from Python: statistics in DuckDB or a warehouse, effects in the finalizer."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, Unpack

from qte_sql._api.decision import Decision
from qte_sql._api.question import Question
from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._base.options import FileOptions, plain
from qte_sql._macros import checks
from qte_sql._macros.settings import Binning, Inference, Measure, Observed, Privacy
from qte_sql._privacy.ledger import Account
from qte_sql._privacy.release import PrivateQuestion, check_inference
from qte_sql._remote.warehouse import Warehouse, warehouse
from qte_sql._results.effects import Effects
from qte_sql._results.result import Result
from qte_sql._warehouse.workspace import Workspace, is_remote, workspace


def analyze(
    source: Any,
    *,
    unit: str | None = None,
    arm: str,
    value: str,
    control: object = None,
    quantiles: float | Sequence[float] = options.QUANTILES,
    by: str | Sequence[str] | None = None,
    history: Any = None,
    bins: int | None = None,
    strategy: str = options.STRATEGY,
    bounds: Sequence[float] | None = None,
    edges: Sequence[float] | None = None,
    exact: bool = False,
    alpha: float = options.ALPHA,
    method: str = options.METHOD,
    always_valid: bool | float = False,
    correction: str | None = None,
    split: str | Mapping[Any, float] | None = None,
    power: float | None = None,
    target_effect: float | str | None = None,
    report: str | os.PathLike[str] | None = None,
    epsilon: float | None = None,
    max_per_unit: int | None = None,
    arms: Sequence[object] | None = None,
    segments: Sequence[object] | None = None,
    mechanism: str = options.MECHANISM,
    cut: bool = False,
    release: str | None = None,
    ledger: str | os.PathLike[str] | None = None,
    dataset: str = options.DATASET,
    budget: float | None = None,
    delta: float | None = None,
    table: str | None = None,
    con: Any = None,
    weight: str | None = None,
    per_unit: str | None = None,
    ignore_zeros: bool = False,
    buckets: int | None = None,
    band: bool = False,
    before: Any = None,
    strata: str | Sequence[str] | None = None,
    mean: bool = False,
    thresholds: float | Sequence[float] | None = None,
    **files: Unpack[FileOptions],
) -> Result:
    """Estimates each arm's effect on the quantiles of a value, with cluster-robust intervals.

    Args:
        source: A file path or glob, a table name on `con`, a DuckDB relation, or a pandas, Polars
            or Arrow table, with one row for each observation.
        unit: The column of what was randomized, such as a user id. Without it, each row is its own unit.
        arm: The column of arm labels.
        value: The numeric column whose quantiles are compared.
        control: The control arm's label. It can be left out if just one is conventional, such as control, A or 0.
        quantiles: Levels between 0 and 1.
        by: Columns to segment by. Adds `p_segments`, for whether the lift differs between them.
        history: Earlier values to make the bins from: any kind of source with the `value` column.
            By default the source itself, all arms pooled.
        bins: How many bins span the history: 1,000, or 20 under the paper's mechanism.
            Heavy values and the tails beyond it add their own.
        strategy: Where edges go: "focused", "equal", "linear" or "log".
        bounds: The lowest and highest value; others are clipped to them.
        edges: Explicit edges, in place of `bins` and `strategy`.
        exact: Use every value, with no bins.
        alpha: One minus the confidence level.
        method: "rank" for intervals that are safe on tied data, "mid" for mid-quantiles, which find small shifts
            in whole numbers, or "paper" for Algorithms 1 and 2.
        always_valid: Intervals that allow any number of looks: True, or the rows that an arm is expected to reach.
        correction: "holm" or "bh" adds `p_adjusted`, for all the result's tests as one family.
        split: The planned split to test the units against: "even", or each arm's weight.
        power: Adds `mde` and `rel_mde`, the least effect that would be found with this power.
        target_effect: Adds `units_needed` to find this effect, or a lift such as "2%", with `power` or else 0.8.
        report: Also write a page of HTML to this file.
        epsilon: Makes the result differentially private. It then needs `arms`, and `history`,
            `bounds` or `edges`. See docs/method/privacy.md.
        max_per_unit: The most rows that one unit adds to a central release.
        arms: Every arm's label, as a public input.
        segments: Every value of the one `by` column, as a public input.
        mechanism: "central" protects a whole unit; "paper" noises each unit's histogram, and protects a row.
        cut: Set the paper's negative counts to zero, which biases the effects.
        release: Store the release under this name and charge the ledger, or read it if it is stored.
        ledger: The DuckDB file of the releases and their ledger, or in a warehouse their schema.
            By default they go where `con` makes its tables.
        dataset: Whose budget pays for the release.
        budget: The epsilon that the data set may spend in all, given with its first release.
        delta: At which the data set's sketches are converted to epsilon; one in a million by default.
        table: The table to read, where `source` is a DuckDB file that has several, or the sheet of a workbook.
        con: Where to work: a DuckDB connection, a DB-API connection of another supported engine, or a Spark session.
            Only a release and its ledger outlast the call there. See docs/reference/connections.md.
        weight: A column that says how many rows this one stands for, such as 1 / sample rate.
        per_unit: Compare one number for each unit: the "sum", "count", "mean" or "max" of its values.
        ignore_zeros: Leave out the numbers that are zero, after `per_unit`.
        buckets: Hash the units into this many groups an arm, such as 256. That is faster, but counts no units.
        band: The whole curve from P5 to P99, with intervals that hold at all its quantiles at once. Adds `p_curve`.
        before: Rows from before the experiment, with `unit` and `value`, to narrow the intervals. Adds `narrowed_by`.
        strata: Columns within which the units were randomized, perhaps at different splits.
        mean: Also estimate the effect on the mean. Adds `statistic` and `threshold`.
        thresholds: Also estimate the effect on the share of rows above each of these. Adds the same columns.
        files: `decimal`, `encoding`, `missing` and `arm_case` settle an ambiguous file. See docs/reference/files.md.

    Raises:
        QteError: The input cannot be analyzed; the message says why.
    """
    if bins is None:
        bins = options.default("paper.bins" if mechanism == "paper" else "bins")
    binning = Binning(quantiles, bins, strategy, bounds, edges, thresholds)
    checks.options(exact=plain(exact))
    observed = Observed(unit, arm, value, by, buckets, strata)
    checks.exact(plain(exact), buckets=buckets, method=method, has_before=before is not None)
    inference = Inference(control, quantiles, alpha, method, always_valid, band, mean, thresholds)
    observed.check_roles()
    measure = Measure(weight, per_unit, ignore_zeros)
    decision = Decision(correction, split, power, target_effect, report)
    account = Account(release, ledger, dataset, budget, delta)
    sources = source, table, history
    if is_remote(con) and (given := [name for name, option in {"table": table, **files}.items() if option]):
        raise QteError(f"{given[0]} is for reading a file, and the source is a table in a warehouse")

    if epsilon is not None:
        checks.require_unit(unit, "a private release")
        check_inference(inference, exact=exact)
        measure.check_private()
        if buckets is not None:
            raise QteError("a private release bounds each unit's rows, so it takes no buckets")
        if observed.strata:
            raise QteError("a private release takes no strata; release each stratum as a segment, with by")
        if before is not None:
            raise QteError("a private release takes no earlier rows")
        privacy = Privacy(epsilon, max_per_unit, arms, observed.by, segments, mechanism, cut)
        decision.check_arms(privacy.arms)
        asked = PrivateQuestion(sources, observed, binning, inference, privacy, account)
        return decision.apply(_privately(asked, con, files))
    if cut or mechanism != options.MECHANISM or any(o is not None for o in [max_per_unit, arms, segments, release]):
        raise QteError("the options of a release need epsilon; without it the result would not be private")

    place: AbstractContextManager[Workspace | Warehouse] = warehouse(con) if is_remote(con) else workspace(con, files)
    with place as engine:
        question = Question.about(engine, sources, observed, inference, measure, before)
        found = _answer(question, binning, decision, exact=exact)
    return decision.apply(replace(found, notes=[*found.notes, *engine.notes], has_strata=bool(observed.strata)))


def _privately(question: PrivateQuestion, con: Any, files: FileOptions) -> Effects:
    if is_remote(con):
        schema = question.account.ledger
        with warehouse(con, None if schema is None else os.fspath(schema)) as engine:
            return question.in_warehouse(engine)
    with workspace(con, files) as space:
        return question.in_duckdb(space)


def _answer(question: Question, binning: Binning, decision: Decision, *, exact: bool) -> Effects:
    found = question.exactly(binning) if exact else question.on_bins(binning)
    if question.observed.by and decision.needs_overall:
        whole = replace(question, observed=replace(question.observed, by=[]))
        return replace(found, overall=_answer(whole, binning, decision, exact=exact))
    if exact and decision.report is not None:
        # An exact query at every quantile would take too long, so the report's curves come from bins.
        return replace(found, reread=question.on_bins(binning).reread)
    return found
