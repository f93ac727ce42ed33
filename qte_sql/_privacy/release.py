"""Private effects from Python. Both the release and its reading are SQL, so no exact count leaves the engine."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import duckdb
import pyarrow as pa

from qte_sql import _sources
from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._base.labels import as_text
from qte_sql._macros import checks, releases
from qte_sql._macros.analysis import segment_name
from qte_sql._macros.constants import constants
from qte_sql._macros.settings import Binning, Inference, Observed, Privacy
from qte_sql._privacy import in_duckdb, in_warehouse
from qte_sql._privacy.ledger import Account
from qte_sql._remote.warehouse import Warehouse
from qte_sql._results.control import choose_control
from qte_sql._results.effects import Effects
from qte_sql._sources import Columns
from qte_sql._warehouse.relations import with_our_names
from qte_sql._warehouse.workspace import Workspace, workspace

_NO_PART_OF_A_RELEASE = {"quantiles", "buckets", "strata", "thresholds"}


@dataclass(frozen=True)
class PrivateQuestion:
    """`sources` are the source, its table and the history."""

    sources: tuple[Any, str | None, Any]
    observed: Observed
    binning: Binning
    inference: Inference
    privacy: Privacy
    account: Account

    def __post_init__(self) -> None:
        _, _, history = self.sources
        checks.public_bins(has_history=history is not None, bounds=self.binning.bounds, edges=self.binning.edges)
        choose_control(self._arms, self.inference.control)

    def in_duckdb(self, space: Workspace) -> Effects:
        source, table, history = self.sources

        def query() -> str:
            protected = _sources.find(space, source, table)
            past = None if history is None else _sources.find(space, history)
            if past and (_is_same_object(source, history) or _sources.are_same(space, past, protected)):
                raise QteError(constants().public_bins_rule)
            rows = _sources.select(space, protected, self._columns)
            values = _sources.select(space, past, Columns([self.observed.value])) if past else None
            return releases.noised_query(space.dialect, rows, values, self.observed, self.binning, self.privacy)

        stored, note = in_duckdb.release(space, self.account, self._settings, self.sources, query)
        found = _read(space, stored, self.observed.by, self.inference)
        return replace(found, value=self.observed.value, notes=[note, *space.notes])

    def in_warehouse(self, space: Warehouse) -> Effects:
        """A central release is small, and is read here. The paper's has rows for every unit, so it is read there."""
        source, _, history = self.sources
        by, is_central = self.observed.by, self.privacy.mechanism == "central"
        if not is_central and self.account.release is None:
            raise QteError("the paper's mechanism keeps rows for every unit in the warehouse; name them with release")

        def query() -> str:
            rows = space.select(source, self._columns)
            values = None if history is None else space.select(history, Columns([self.observed.value]))
            if values and space.is_same_table(source, history):
                raise QteError(constants().public_bins_rule)
            return releases.noised_query(space.dialect, rows, values, self.observed, self.binning, self.privacy)

        settings = {**self._settings, "sources": self.sources}
        released, note = in_warehouse.release(space, self.account, settings, query)
        if is_central:
            found = from_release(_fetch(space, released, by), self.inference)
        else:
            found = _read(space, f"({released}) as stored_rows", by, self.inference)
        return replace(found, value=self.observed.value, notes=[note, *space.notes])

    @property
    def _arms(self) -> list[str]:
        return sorted(map(as_text, self.privacy.arms))

    @property
    def _columns(self) -> Columns:
        observed = self.observed
        return Columns([observed.value], observed.by, observed.unit, observed.arm, is_protected=True)

    @property
    def _settings(self) -> dict[str, object]:
        """The ledger keeps these, to know the release again. It may be read at any quantiles."""
        settings = vars(self.observed) | vars(self.binning) | vars(self.privacy)
        settings |= {"arms": self._arms, "epsilon": float(self.privacy.epsilon)}
        return {name: given for name, given in settings.items() if name not in _NO_PART_OF_A_RELEASE}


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
    by = [name for name in table.column_names if name not in constants().release_columns]
    # A column that is NULL throughout has lost its type on the way.
    numbers = ["lower_edge", "upper_edge", "grain", "units", "design_effect", "design_se", "max_per_unit"]
    for name in (name for name in numbers if name in table.column_names):
        table = table.set_column(table.column_names.index(name), name, table[name].cast(pa.float64()))
    with workspace(None) as space:
        return _read(space, space.view(table), by, inference)


def _fetch(space: Workspace | Warehouse, query: str, by: list[str]) -> pa.Table:
    return with_our_names(space.fetch(query), [segment_name(name, "release") for name in by])


def _read(space: Workspace | Warehouse, table: str, by: list[str], inference: Inference) -> Effects:
    queries = releases.reading(space.dialect, table, by, inference)
    effects = _fetch(space, queries.effects, by)
    [terms] = space.fetch(queries.terms).to_pylist()
    epsilon, mechanism, max_per_unit, noise = terms.values()
    control, reread = effects["control_arm"][0].as_py(), None
    # The paper's release has rows for every unit, too many to hold on to.
    if mechanism == "central":
        rows = space.fetch(releases.in_safe_order(space.dialect, table))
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
