"""Columns of text to labels and numbers. What is ambiguous is refused, with the flag that settles it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from qte_sql._base.errors import QteError
from qte_sql._macros import duckdb_sql
from qte_sql._sources.columns import BLANKS, Columns, matching
from qte_sql._sources.labels import missing_words, settled
from qte_sql._sources.numbers import kinds_query, read_number, shows_decimal_point
from qte_sql._sources.sheets import Sheet
from qte_sql._warehouse.workspace import Workspace

_FIRST_ROWS = 10_000
# Ids in the notation of a spreadsheet, or beyond a double's digits, have been rounded into each other.
_ROUNDED_ID = r"\d[.,]\d+(E\+1[1-4]|[eE]\+(1[5-9]|[2-9]\d))"


@dataclass(frozen=True)
class Text:
    """Relations of the aliased columns: all `rows`, and at some cost those that are `filled` with data.

    In a format that `has_nulls` of its own, empty text can be a segment or a key.
    """

    rows: str
    filled: str
    sheets: Sequence[Sheet] = ()
    has_semicolons: bool = False
    files: int = 1
    has_nulls: bool = False
    in_folders: Sequence[str] = ()


def typed(space: Workspace, text: Text, columns: Columns) -> str:
    """A relation with the columns under their own names."""
    aliases = columns.aliases
    labels = {name: alias for name, alias in aliases.items() if name not in [*columns.numbers, *columns.raw]}
    cleaned = {
        alias: duckdb_sql.trimmed(alias, missing_words(space, name, columns, has_nulls=text.has_nulls))
        for name, alias in aliases.items()
    }
    cleaned |= {aliases[name]: aliases[name] for name in columns.raw}
    numbers = [aliases[name] for name in columns.numbers]
    is_plain = not (text.has_semicolons or space.reading.decimal == "comma" or columns.is_protected)
    unit = labels.get(columns.unit or "") if columns.unit != columns.arm else None
    table = _quickly(space, text, cleaned, numbers, unit) if is_plain else None
    if table is None:
        listed = ", ".join(f"{expression} as {alias}" for alias, expression in cleaned.items())
        table = space.keep(f"select {listed} from {text.filled}")
        for name in dict.fromkeys(columns.numbers):
            reading = read_number(aliases[name], _decimal(space, text, table, name, columns))
            space.con.execute(f"alter table {table} alter {aliases[name]} type double using {reading}")

    expressions = {alias: alias for alias in aliases.values()}
    for name, alias in labels.items():
        if _is_whole(space, table, alias):
            continue
        if (respelled := settled(space, table, alias, name, columns)) != alias:
            space.con.execute(f"update {table} set {alias} = {respelled}")
        # Arm 10 then sorts after arm 9. A folder's label gets the type that it would have above Parquet files.
        kinds = ["bigint", *(["date", "timestamp"] if matching(name, text.in_folders) else [])]
        lossless = (kind for kind in kinds if not _has(space, table, _is_changed_by_cast(alias, kind)))
        if not columns.is_protected and (kind := next(lossless, None)):
            space.con.execute(f"alter table {table} alter {alias} type {kind}")
        elif name == columns.unit:
            expressions[alias] = duckdb_sql.without_point_zero(alias)
            if not columns.is_protected:
                _check_ids(space, text, table, name, alias)
    named = ", ".join(f"{expressions[alias]} as {duckdb_sql.identifier(name)}" for name, alias in aliases.items())
    return f"(select {named} from {table})"


def _has(space: Workspace, table: str, condition: str) -> bool:
    return bool(space.con.execute(f"select 1 from {table} where {condition} limit 1").fetchall())


def _is_changed_by_cast(label: str, kind: str) -> str:
    return f"cast(try_cast({label} as {kind}) as varchar) is distinct from {label}"


def _is_whole(space: Workspace, table: str, alias: str) -> bool:
    return space.con.sql(f"select {alias} from {table}").types[0].id == "bigint"


def _quickly(space: Workspace, text: Text, cleaned: dict[str, str], numbers: list[str], unit: str | None) -> str | None:
    """One pass that serves if every number is plain and no row is blank.

    If the first ids are plain whole numbers, it reads them as such, and then serves only if all are.
    """
    casts = {alias: duckdb_sql.double_or_null(alias) for alias in numbers}
    odd = [
        f"case when {cast} is null then {cleaned[alias]} is not null else false end" for alias, cast in casts.items()
    ]
    if unit:
        is_odd = _is_changed_by_cast(unit, "bigint")
        if not space.reading.missing and not _has(space, f"(from {text.rows} limit {_FIRST_ROWS})", is_odd):
            casts[unit] = f"case when {unit} is not null then try_cast({unit} as bigint) end"
            odd.append(is_odd)
    # A point before three digits may group thousands, in the cells that people type.
    typed_numbers = numbers if text.sheets and not space.reading.decimal else []
    marks = {f"{alias}_has_mark": f"{alias} like '%.___'" for alias in typed_numbers}
    listed = ", ".join(f"{expression} as {alias}" for alias, expression in (cleaned | casts | marks).items())
    table = space.keep(f"select {listed}, {' or '.join(odd) or 'false'} as is_odd from {text.rows}")
    blank = " and ".join(f"{alias} is null" for alias in cleaned) if text.rows != text.filled else "false"
    if _has(space, table, f"is_odd or {blank}"):
        space.con.execute(f"drop table {table}")
        return _quickly(space, text, cleaned, numbers, None) if unit in casts else None
    if any(_may_be_thousands(space, table, alias) for alias in typed_numbers):
        space.con.execute(f"drop table {table}")
        return None
    return table


def _may_be_thousands(space: Workspace, table: str, number: str) -> bool:
    """Whether the column has both 1.234 and 987, and no number that shows its point to be decimal."""
    has_mark = f"{number}_has_mark"
    if _has(space, table, shows_decimal_point(number, has_mark)):
        return False
    return _has(space, table, has_mark) and _has(space, table, f"not {has_mark} and {number} <> 0")


def _decimal(space: Workspace, text: Text, table: str, name: str, columns: Columns) -> str:
    """The decimal mark that was given, or that the column's values show."""
    given = space.reading.decimal
    if columns.is_protected:
        if text.has_semicolons and not given:
            raise QteError("a private run may not guess the decimal mark of a file with semicolons; give --decimal")
        return given or "point"

    kinds = space.con.execute(kinds_query(table, columns.aliases[name])).fetchall()
    first = {kind: (row, cell) for kind, row, cell in kinds}

    def where(kind: str) -> str:
        return _where(*first[kind], text, name)

    if "neither" in first and re.match(r'\{"\d+":', first["neither"][1]):
        raise QteError('this JSON has an object for each column, not each row; in pandas, write with orient="records"')
    if "neither" in first:
        raise QteError(
            f'column "{name}" must hold numbers, but holds {where("neither")}; if it means none, use --missing'
        )
    shown = [mark for mark in ["point", "comma"] if mark in first]
    if given and (others := set(shown) - {given}):
        raise QteError(f'column "{name}" holds {where(others.pop())}, which is no number with --decimal {given}')
    if len(shown) == 2:
        raise QteError(f'column "{name}" mixes two ways to write numbers: {where("point")} and {where("comma")}')
    if given:
        return given
    remedy = "name the decimal mark with --decimal point or --decimal comma"
    if shown:
        # What one file shows says nothing about another.
        doubts = [f"unclear_{mark}" for mark in ["point", "comma"] if mark not in shown and text.files > 1]
        remedy = f"if all the files have a decimal {shown[0]}, give --decimal {shown[0]}"
    elif text.has_semicolons and set(first) == {"unclear_point"}:
        doubts, (_, cell) = [], first["unclear_point"]
        space.notes.append(f'"{cell}" was read with a decimal point; if not, give --decimal comma.')
    else:
        may_be_thousands = bool(text.sheets) and "small" in first and "large" not in first
        doubts = ["unclear_comma", "unclear_point"] if text.has_semicolons or may_be_thousands else ["unclear_comma"]
    for kind in filter(first.__contains__, doubts):
        raise QteError(f'column "{name}" holds {where(kind)}, whose mark may be decimal or for thousands; {remedy}')
    return [*shown, "point"][0]


def _where(row: int, cell: str, text: Text, name: str) -> str:
    """The cell with its place among the rows of data, and in its file."""
    found = f'"{cell[:60]}" in row {row}'
    for sheet in text.sheets:
        if (position := sheet.position(name)) is not None:
            for line, cells in sheet.lines():
                if cells[position].strip(BLANKS) == cell:
                    return f"{found} ({sheet.place(line)})"
    return found


def _check_ids(space: Workspace, text: Text, table: str, name: str, alias: str) -> None:
    is_rounded = f"contains({alias}, '+') and regexp_full_match({alias}, '{_ROUNDED_ID}')"
    query = f"select rowid + 1, {alias} from {table} where {is_rounded} limit 1"
    for row, cell in space.con.execute(query).fetchall():
        raise QteError(
            f'column "{name}" holds {_where(row, cell, text, name)}: a spreadsheet has rounded the ids, '
            "so different units may look the same; export them as text"
        )
