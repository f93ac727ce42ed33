"""Names such as `properties.variant`, where the column `properties` is text that holds JSON."""

from qte_sql._base.errors import QteError, not_found
from qte_sql._macros import duckdb_sql
from qte_sql._sources.columns import NULL_TEXT, AbsentColumnError, Columns, holder_of
from qte_sql._sources.json_keys import JsonKeys
from qte_sql._sources.source import Source
from qte_sql._sources.text_columns import Text, typed
from qte_sql._warehouse.workspace import Workspace


def read_with_keys(space: Workspace, source: Source, columns: Columns) -> str:
    """The columns of any source. One that the source lacks is looked for as a key within a column that it has."""
    earlier_notes = len(space.notes)
    try:
        return source.read(space, columns)
    except AbsentColumnError as absent:
        name, holder = absent.name, holder_of(absent.name, absent.choices)
        if holder is None:
            raise QteError(str(absent)) from None
    # The second reading makes the same notes.
    del space.notes[earlier_notes:]
    rows = read_with_keys(space, source, columns.without(name).with_raw([holder]))

    key = name[len(holder) + 1 :]
    others = [other for other in columns.names if other != name]
    wanted = columns.without(*others).with_raw(others)
    passed = {wanted.aliases[other]: duckdb_sql.identifier(other) for other in others}
    keys = JsonKeys(space, _objects(rows, holder, passed), is_protected=columns.is_protected)
    field = keys.field(key, is_label=name not in columns.numbers)
    # Even whether a key exists depends on single rows.
    if field is None and not columns.is_protected:
        choices = [f"{holder}.{seen}" for seen in sorted(keys.seen)] or [holder]
        raise not_found("column", name, source.description, choices)
    fields = {alias: alias for alias in passed} | {wanted.aliases[name]: field or NULL_TEXT}
    text = f"({keys.select(fields)})"
    return typed(space, Text(text, text, has_nulls=True), wanted)


def _objects(rows: str, holder: str, passed: dict[str, str]) -> str:
    """The `passed` columns under their aliases, and as `json` what the column `holder` has, if that is valid JSON."""
    json = f"try_cast(cast({duckdb_sql.identifier(holder)} as varchar) as json)"
    listed = ", ".join(f"{column} as {alias}" for alias, column in (passed | {"json": json}).items())
    return f"(select {listed} from {rows})"
