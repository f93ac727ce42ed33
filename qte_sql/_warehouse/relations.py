"""Table names as users write them, and column names as engines return them."""

from typing import Any

import pyarrow as pa
from sqlglot import exp
from sqlglot.errors import SqlglotError

from qte_sql._base.errors import QteError
from qte_sql._macros.dialect import Dialect


def name_parts(name: str, dialect: str) -> list[str]:
    """The catalog, schema and table as the engine would resolve them, or nothing if this is no table name."""
    try:
        table = exp.to_table(name, dialect=dialect)
    except SqlglotError:
        return []
    parts = [part for part in table.parts if isinstance(part, exp.Identifier)]
    if ";" in name or table.alias or len(parts) != len(table.parts):
        return []
    fold = {"postgres": str.lower, "snowflake": str.upper}.get(dialect)
    return [fold(part.name) if fold and not part.quoted else part.name for part in parts]


def quoted_name(name: str, dialect: str) -> str:
    if not (parts := name_parts(name, dialect)):
        raise QteError(f'"{name}" is not a table name; quote it as you would in {dialect}')
    return ".".join(map(Dialect.named(dialect).exact_name, parts))


def with_our_names(table: pa.Table, segments: list[str]) -> pa.Table:
    """An engine may change the case of the names, and a driver knows no type for a column of NULLs."""
    ours = table.columns[len(segments) :]
    return pa.table(
        [*table.columns[: len(segments)], *(c.cast(pa.float64()) if c.type == pa.null() else c for c in ours)],
        names=[*segments, *map(str.lower, table.column_names[len(segments) :])],
    )


def as_tuples(table: pa.Table) -> list[tuple[Any, ...]]:
    """The rows, to be read by place, whatever the engine has called the columns."""
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))
