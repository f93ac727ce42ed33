"""Private effects from Python. Both the release and its reading are SQL, so no exact count leaves the engine."""

from dataclasses import replace
from functools import partial
from typing import Any

import duckdb
import pyarrow as pa

from qte_sql import _sources
from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._base.labels import as_text
from qte_sql._privacy.ledger import Account, release
from qte_sql._render import macros
from qte_sql._results.control import choose_control
from qte_sql._results.effects import Effects
from qte_sql._settings import Binning, Inference, Observed, Privacy
from qte_sql._sources import Columns
from qte_sql._warehouse.workspace import Workspace, workspace

_NO_PART_OF_A_RELEASE = {"quantiles", "buckets", "strata", "thresholds"}


def analyze_privately(
    space: Workspace,
    sources: tuple[Any, str | None, Any],
    observed: Observed,
    binning: Binning,
    inference: Inference,
    privacy: Privacy,
    account: Account,
) -> Effects:
    """`sources` are the source, its table and the history."""
    source, table, history = sources
    sql, arms = macros(), sorted(map(as_text, privacy.arms))
    sql._require_public_bins("source", None if history is None else "history", binning.bounds, binning.edges)
    choose_control(arms, inference.control)

    def query() -> str:
        protected = _sources.find(space, source, table)
        past = None if history is None else _sources.find(space, history)
        if past and (_is_same_object(source, history) or _sources.are_same(space, past, protected)):
            raise QteError(macros()._public_bins_rule())
        columns = Columns([observed.value], observed.by, observed.unit, observed.arm, is_protected=True)
        rows = observed.for_macros(_sources.select(space, protected, columns), "release")
        values = _sources.select(space, past, Columns([observed.value])) if past else None
        inputs = rows, sql._history(values, observed.value), binning.for_macros(), privacy.for_macros()
        if privacy.mechanism == "paper":
            return str(sql._noised_histograms_query(*inputs, as_text(privacy.cut)))
        return str(sql._release_query(*inputs, sql._checked_max_per_unit(privacy.max_per_unit)))

    # The ledger keeps these, to know the release again. It may be read at any quantiles.
    settings = vars(observed) | vars(binning) | vars(privacy) | {"arms": arms, "epsilon": float(privacy.epsilon)}
    settings = {name: given for name, given in settings.items() if name not in _NO_PART_OF_A_RELEASE}
    stored, note = release(space, account, settings, sources, query)
    return replace(_read(space, stored, observed.by, inference), value=observed.value, notes=[note, *space.notes])


def _is_same_object(source: Any, history: Any) -> bool:
    if isinstance(source, duckdb.DuckDBPyRelation) and isinstance(history, duckdb.DuckDBPyRelation):
        return source.sql_query() == history.sql_query()
    return source is history


def check_inference(inference: Inference, *, exact: bool = False) -> None:
    if exact or inference.method != options.METHOD:
        raise QteError("a private result has its own intervals on bins, so it takes neither exact nor method")
    if inference.always_valid:
        raise QteError("a private result cannot be always valid: each look would be a new release, with new noise")
    if inference.averages:
        raise QteError(
            f"a private result has only quantiles, so it takes no {'mean' if inference.mean else 'thresholds'}"
        )


def from_release(table: pa.Table, inference: Inference) -> Effects:
    by = [name for name in table.column_names if name not in macros()._columns("release")]
    # A column that is NULL throughout has lost its type on the way.
    numbers = ["lower_edge", "upper_edge", "grain", "units", "design_effect", "design_se", "max_per_unit"]
    for name in (name for name in numbers if name in table.column_names):
        table = table.set_column(table.column_names.index(name), name, table[name].cast(pa.float64()))
    with workspace(None) as space:
        return _read(space, space.view(table), by, inference)


def _read(space: Workspace, table: str, by: list[str], inference: Inference) -> Effects:
    sql, segments = macros(), macros()._segments(by, True, "release")
    query = sql._private_effects_query(table, segments, inference.for_macros(), ["control_arm"])
    effects = space.con.sql(query).to_arrow_table()
    [(epsilon, mechanism, max_per_unit, noise)] = space.con.execute(sql._release_terms(table, segments)).fetchall()
    control, reread = effects["control_arm"][0].as_py(), None
    # The paper's release has rows for every unit, too many to hold on to.
    if mechanism == "central":
        rows = space.con.sql(sql._in_safe_order(table)).to_arrow_table()
        reread = partial(inference.as_band, partial(from_release, rows))
    result = Effects(effects.drop_columns("control_arm"), control, {}, inference.alpha, reread=reread)
    result = replace(result, is_control_guessed=inference.control is None)
    return replace(result, guarantee=_guarantee(epsilon, mechanism, max_per_unit), units_noise=noise)


def _guarantee(epsilon: float, mechanism: str, max_per_unit: int | None) -> str:
    promise = f"Differentially private at epsilon {epsilon:g} for adding or removing"
    if mechanism == "central":
        bound = f"Each unit counts with at most {max_per_unit:,.0f} rows; all counts are noised."
        return f"{promise} one unit with all its rows. {bound}"
    bias = " Counts are cut at zero, which biases the effects." if mechanism == "paper_cut" else ""
    return f"{promise} one row. Who took part, and in which arm and segment, is not protected.{bias}"
