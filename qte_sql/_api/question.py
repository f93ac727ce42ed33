"""A comparison of arms with no privacy, which can be answered on bins or exactly."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pyarrow as pa

from qte_sql import _sources
from qte_sql._api.finalize import from_statistics
from qte_sql._base.errors import QteError
from qte_sql._macros import checks
from qte_sql._macros.analysis import Queries, segment_name
from qte_sql._macros.constants import constants
from qte_sql._macros.settings import Binning, Inference, Measure, Observed
from qte_sql._remote.warehouse import Warehouse
from qte_sql._results.effects import Effects, Tally, count_by_arm, count_left_out
from qte_sql._sources import Columns
from qte_sql._warehouse.relations import with_our_names
from qte_sql._warehouse.workspace import Workspace

_MANY_UNITS = 1_000_000


@dataclass(frozen=True)
class Question:
    """`rows`, `history` and `before` are relations in `space`."""

    space: Workspace | Warehouse
    rows: str
    history: str | None
    observed: Observed
    inference: Inference
    measure: Measure
    before: str | None = None

    @classmethod
    def about(
        cls,
        space: Workspace | Warehouse,
        sources: tuple[Any, str | None, Any],
        observed: Observed,
        inference: Inference,
        measure: Measure,
        before: Any = None,
    ) -> Self:
        source, table, history = sources
        if before is not None:
            checks.require_unit(observed.unit, "before")
        columns = Columns(
            measure.numbers(observed.value), observed.by, observed.unit, observed.arm, control=inference.control
        )
        of_history = columns.of_history(per_unit=measure.per_unit is not None)
        columns = replace(columns, labels=list(dict.fromkeys([*observed.by, *observed.strata])))
        if isinstance(space, Workspace):
            inference = replace(inference, keeps_case=space.reading.arm_case == "keep")
            rows = _sources.select(space, source, columns, table)
            past = None if history is None else _sources.select(space, history, of_history)
            earlier = _sources.earlier(space, before, (source, table), rows, columns)
        else:
            rows = space.select(source, columns)
            past = None if history is None else space.select(history, of_history)
            earlier = None if before is None else space.select(before, Columns(columns.numbers, unit=columns.unit))
            if before == source:
                raise QteError(constants().before_is_source)
        return cls(space, rows, past, observed, inference, measure, earlier)

    def on_bins(self, binning: Binning) -> Effects:
        if self.observed.buckets:
            self.space.fetch(self._queries.mixed_arms_check())
        statistics = self._fetch(self._queries.statistics(self.history, self.before, binning, self.inference))
        found = from_statistics(statistics, None, self.inference)
        notes = [*self.observed.notes, *found.notes, *self._hints(found)]
        return replace(found, value=self.observed.value, notes=notes)

    def exactly(self, binning: Binning) -> Effects:
        asked = self.inference
        table = self._fetch(self._queries.exact_effects(binning, asked))
        if not len(table):
            raise QteError("there are no rows with an arm to analyze")
        unused = self.space.fetch(self._queries.left_out()).to_pydict().values()
        tallies = [Tally(reason, arm, n, units) for reason, arm, n, units, _ in zip(*unused, strict=True)]
        return Effects(
            table.remove_column(table.num_columns - 1),
            table[-1][0].as_py(),
            count_left_out(tallies),
            asked.alpha,
            self.observed.value,
            notes=self.observed.notes,
            always_valid=asked.always_valid,
            is_control_guessed=asked.control is None,
            left_out_by_arm=count_by_arm(tallies),
        )

    @property
    def _queries(self) -> Queries:
        return Queries(self.space.dialect, self.rows, self.observed, self.measure)

    def _fetch(self, query: str) -> pa.Table:
        segments = [segment_name(name) for name in self.observed.by]
        return with_our_names(self.space.fetch(query), segments)

    def _hints(self, found: Effects) -> list[str]:
        """On DuckDB, other ids than integers take a digest for each row, which costs what buckets save."""
        first = found.table.slice(0, 1).to_pylist()[0]
        units = (first["units_control"] or 0) + (first["units_treatment"] or 0)
        if units < _MANY_UNITS or self.measure.per_unit is not None or self.observed.unit is None:
            return []
        if isinstance(self.space, Workspace):
            unit = self.space.dialect.identifier(self.observed.unit)
            [kind] = self.space.con.sql(f"select {unit} from {self.rows}").types
            if kind.id not in {"integer", "bigint"}:
                return []
        return ["With so many units, --buckets 256 gives nearly the same intervals in less time."]
