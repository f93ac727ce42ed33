"""Files, frames and tables in; one typed relation out.

`finding` decides which kind of `Source` the user gave. That kind's module in `readers` takes the wanted `Columns`
from it, and `text_columns` turns those that are text into labels and numbers, by the rules in `labels`.
"""

from collections.abc import Sequence
from typing import Any

from qte_sql._base.errors import QteError, plain_errors
from qte_sql._macros import duckdb_sql
from qte_sql._macros.constants import constants
from qte_sql._sources.columns import Columns
from qte_sql._sources.finding import are_same, find
from qte_sql._sources.json_text import read_with_keys
from qte_sql._sources.numbers import unless_sentinel
from qte_sql._warehouse.workspace import Workspace

__all__ = ["Columns", "are_same", "earlier", "find", "select", "stored"]


def select(space: Workspace, source: Any, columns: Columns, table: str | None = None) -> str:
    """A relation that can be read several times, with the columns asked for, under the names asked for.

    Among the numbers, text that is no number is an error which quotes it; in protected rows, it is NULL.
    """
    found = find(space, source, table)
    with plain_errors(f"cannot read {found.description}: "):
        rows = read_with_keys(space, found, columns)
        if space.reading.sentinels and columns.numbers:
            numbers = [duckdb_sql.identifier(name) for name in dict.fromkeys(columns.numbers)]
            kept = ", ".join(f"{unless_sentinel(name, space.reading.sentinels)} as {name}" for name in numbers)
            rows = f"(select * replace ({kept}) from {rows})"
        if columns.arm is None:
            return rows
        arm = duckdb_sql.identifier(columns.arm)
        if space.reading.arm_case == "lower" and space.con.sql(f"select {arm} from {rows}").types[0].id == "varchar":
            rows = f"(select * replace (lower({arm}) as {arm}) from {rows})"
        if not columns.is_protected:
            labels = [arm, *map(duckdb_sql.identifier, columns.labels)]
            space.con.execute(duckdb_sql.few_labels_check(rows, labels)).fetchall()
        return rows


def earlier(space: Workspace, before: Any, source: tuple[Any, str | None], rows: str, columns: Columns) -> str | None:
    """The units and numbers of the rows from before the experiment, with ids of the type that they have in `rows`."""
    if before is None:
        return None
    if before is source[0] or are_same(space, find(space, before), find(space, *source)):
        raise QteError(constants().before_is_source)
    try:
        found = select(space, before, Columns(columns.numbers, unit=columns.unit))
    except QteError as error:
        raise QteError(f"in before, {error}") from None
    unit = duckdb_sql.identifier(str(columns.unit))
    [kind] = space.con.sql(f"select {unit} from {rows}").types
    return duckdb_sql.with_ids_as(found, unit, str(kind))


def stored(space: Workspace, source: Any, what: str, expected: Sequence[str], table: str | None = None) -> str:
    """One of our own tables."""
    found = find(space, source, table)
    if (rows := found.as_stored(space)) is None:
        raise QteError(f"{what} cannot be read from text; store them as Parquet or in a database")
    if absent := [name for name in expected if name not in space.con.sql(f"from {rows}").columns]:
        raise QteError(f"{found.description} does not hold {what}: it lacks the columns {', '.join(absent)}")
    return space.keep(f"from {rows}") if found.needs_copy else rows
