"""Pieces of SQL for DuckDB, which the reading of files shares with the macros."""

from collections.abc import Sequence

from qte_sql._macros.dialect import DUCKDB
from qte_sql._render import macros

identifier = DUCKDB.identifier


def string(text: str) -> str:
    return str(macros()._string(text))


def label(text: str) -> str:
    """A string that has its type."""
    return str(macros()._label(text))


def is_number(value: str) -> str:
    """A condition that a floating-point value is not NaN."""
    return str(macros()._is_number(value))


def double_or_null(text: str) -> str:
    return str(macros()._double_or_null(text))


def trimmed(text: str, missing: Sequence[str] = ("",)) -> str:
    """Text without the blanks at its ends, and NULL for one of the `missing` words."""
    return str(macros()._trimmed(text, missing))


def without_point_zero(label: str) -> str:
    return str(macros()._without_point_zero(label))


def plain_name(table: str) -> str:
    """An expression that is the same for the usual spellings of one table's name."""
    return str(macros()._plain_name(string(table)))


def with_ids_as(rows: str, column: str, kind: str) -> str:
    """A relation whose ids have this type, or are NULL where they would lose something by it."""
    return str(macros()._with_ids_as(rows, column, kind))


def few_labels_check(rows: str, labels: Sequence[str]) -> str:
    """A query that fails if the first rows have too many combinations of these labels."""
    return str(macros()._first_strata(rows, labels))
