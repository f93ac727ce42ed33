"""The wanted columns of a pandas, Polars or Arrow table, as Arrow.

DuckDB would type Python objects by a sample, round durations, and refuse a table for a column that is not used.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from qte_sql._base.labels import as_text
from qte_sql._sources import durations
from qte_sql._sources.columns import AbsentColumnError, Columns, matching, numbered, paths_to
from qte_sql._sources.readers.table import Part, read_parts
from qte_sql._sources.source import Source
from qte_sql._warehouse.workspace import Workspace

# DuckDB gives each batch to one thread.
_BATCH = 122_880
_NUMBERS = (Real, Decimal, np.bool_)
_UNFIT = (pa.ArrowException, TypeError, ValueError, OverflowError)


class Frame(Source):
    description = "the table"

    def __init__(self, table: Any) -> None:
        self._table = table
        self.needs_copy = not (isinstance(table, pa.Table | pa.RecordBatch | dict) or _library(table))

    def read(self, space: Workspace, columns: Columns) -> str:
        table, notes = self._table, space.notes
        if self.needs_copy:
            if hasattr(table, "scanner"):
                table = table.scanner(columns=_needed(table.schema.names, columns)).to_reader()
            schema = _chosen(table.schema.empty_table(), columns, notes).schema
            batches = (part for batch in table for part in _chosen(batch, columns, notes).to_batches())
            rows = pa.RecordBatchReader.from_batches(schema, batches)
        else:
            chosen = _chosen(table, columns, notes)
            rows = pa.Table.from_batches(chosen.to_batches(_BATCH), chosen.schema)
        return read_parts(space, self, [Part(space.view(rows))], columns)

    def as_stored(self, space: Workspace) -> str:
        return space.view(self._table)


def is_frame(source: Any) -> bool:
    if isinstance(source, dict):
        return bool(source) and all(isinstance(column, np.ndarray) for column in source.values())
    is_dataset = type(source).__module__.startswith("pyarrow") and hasattr(source, "scanner")
    return is_dataset or bool(_library(source)) or isinstance(source, pa.Table | pa.RecordBatch | pa.RecordBatchReader)


def _library(table: Any) -> str | None:
    classes = {(kind.__module__.split(".")[0], kind.__name__) for kind in type(table).__mro__}
    frames = classes & {("pandas", "DataFrame"), ("polars", "DataFrame"), ("polars", "LazyFrame")}
    return frames.pop()[0] if frames else None


def _needed(names: Sequence[str], columns: Columns) -> list[str]:
    """Those that are wanted, or hold a field that is; all if one is absent, so that the refusal can list them."""
    found = [paths_to(name, lambda path: None if path else names) for name in columns.names]
    return list(dict.fromkeys(path[0] for paths in found for path in paths) if all(found) else names)


def _contents(table: Any, columns: Columns) -> Iterator[tuple[str, Any]]:
    if _library(table) == "pandas":
        yield from table.items()
        for level, name in enumerate(table.index.names):
            if not matching(label := "index" if name is None else str(name), list(map(str, table.columns))):
                yield label, table.index.get_level_values(level)
    elif _library(table) == "polars":
        if hasattr(table, "collect"):
            names = table.collect_schema().names()
            table = table.drop(set(names) - set(_needed(names, columns))).collect()
        yield from table.to_dict().items()
    else:
        yield from table.items() if isinstance(table, dict) else zip(table.schema.names, table.columns, strict=True)


def _chosen(table: Any, columns: Columns, notes: list[str]) -> pa.Table:
    contents = list(_contents(table, columns))
    names, _ = numbered([str(name) for name, _ in contents])
    stored = {name: column for name, (_, column) in zip(names, contents, strict=True)}

    def at(path: Sequence[str]) -> Any:
        column: Any = _as_arrow(stored[path[0]])
        for field in path[1:]:
            column = column.flatten()[column.type.get_field_index(field)]
        return column

    def fields(path: Sequence[str]) -> list[str]:
        if not path:
            return names
        kind = getattr(at(path), "type", pa.null())
        return [field.name for field in kind] if pa.types.is_struct(kind) else []

    chosen = {}
    for name in columns.names:
        if not (paths := paths_to(name, fields)):
            raise AbsentColumnError(name, "the table", names)
        column = at(paths[0])
        if name in columns.numbers:
            chosen[name] = _values(column, name, notes, is_protected=columns.is_protected)
        elif name in columns.raw:
            chosen[name] = _texts(column, _json_text) if isinstance(column, np.ndarray) else column
        else:
            chosen[name] = _labels(column, is_unit=name == columns.unit, is_protected=columns.is_protected)
    return pa.table(chosen)


def _as_arrow(column: Any) -> pa.Array | pa.ChunkedArray | np.ndarray:
    """An Arrow array if the column has one plain type, or else its Python objects."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column
    kind = str(column.dtype)
    if hasattr(column, "to_arrow"):
        # Arrow has no integers so wide.
        column = column.cast(str) if kind in {"Int128", "UInt128"} else column
        return np.fromiter(column, object) if kind == "Object" else column.to_arrow()
    is_mixed = kind == "category" and column.dtype.categories.inferred_type != "string"
    if not (is_mixed or kind.startswith(("object", "period", "interval"))):
        with suppress(*_UNFIT):
            return pa.array(column, from_pandas=True)
    return column.astype(object) if isinstance(column, np.ndarray) else column.astype(object).to_numpy(na_value=None)


def _values(column: Any, name: str, notes: list[str], *, is_protected: bool) -> Any:
    if isinstance(column, np.ndarray):
        kinds = set(map(type, column)) - {type(None)}
        timed = {kind for kind in kinds if issubclass(kind, durations.KINDS)}
        if timed and not is_protected:
            durations.note(notes, name, has_numbers=kinds != timed)
        if not timed and all(issubclass(kind, _NUMBERS) for kind in kinds):
            with suppress(*_UNFIT):
                return pa.array(column.astype(float), from_pandas=True)
        with suppress(*_UNFIT):
            if kinds == {str}:
                return pa.array(column, pa.string())
        return _texts(column, _number_text)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_duration(column.type):
        durations.note(notes, name)
        ticks = column.cast(pa.int64()).to_numpy(zero_copy_only=False)
        return pa.array(ticks / durations.PER_SECOND[column.type.unit], from_pandas=True)
    is_unknown_to_duckdb = pa.types.is_float16(column.type) or pa.types.is_decimal256(column.type)
    return column.cast(pa.float64()) if is_unknown_to_duckdb else column


def _labels(column: Any, *, is_unit: bool, is_protected: bool) -> Any:
    """Objects of one kind keep it. Others become text, each on its own, and protected ones always do."""
    if not isinstance(column, np.ndarray):
        return column
    kinds = set(map(type, column)) - {type(None)}
    is_alike = len(kinds) == 1 or (kinds == {int, float} and not is_unit)
    if kinds == {str} or (is_alike and not is_protected):
        with suppress(*_UNFIT):
            if not isinstance((typed := pa.array(column, from_pandas=True)).type, pa.ExtensionType):
                return typed
    return _texts(column, partial(_label_text, keeps_point=is_protected and not is_unit))


def _texts(cells: np.ndarray, text: Callable[[Any], str | None]) -> pa.Array:
    texts = (None if cell is None else text(cell) for cell in cells)
    return pa.array([cell and cell.encode(errors="backslashreplace").decode() for cell in texts], pa.string())


def _number_text(cell: Any) -> str:
    """With an exponent, the point is decimal whatever mark the column's text has."""
    if isinstance(cell, durations.KINDS):
        cell = durations.seconds(cell)
    with suppress(*_UNFIT):
        if isinstance(cell, _NUMBERS):
            return f"{float(cell):.16e}"
    return str(cell)


def _json_text(cell: Any) -> str | None:
    with suppress(*_UNFIT):
        return cell if isinstance(cell, str) else json.dumps(cell, default=str)
    return None


def _label_text(cell: Any, *, keeps_point: bool) -> str | None:
    """With `keeps_point`, 1.0 has the text that it has in a column of floats; else it is the label 1."""
    if isinstance(cell, float | np.floating):
        return None if np.isnan(cell) else str(int(cell) if cell.is_integer() and not keeps_point else cell)
    return as_text(bool(cell) if isinstance(cell, np.bool_) else cell)
