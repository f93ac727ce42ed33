"""The wanted columns of rows that DuckDB has typed. Frames and Parquet files are read through it too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qte_sql._base.errors import QteError, listing
from qte_sql._macros import duckdb_sql
from qte_sql._sources import durations
from qte_sql._sources.columns import AbsentColumnError, Columns, holder_of, matching, paths_to
from qte_sql._sources.json_keys import as_written, pointer
from qte_sql._sources.labels import missing_words, settled
from qte_sql._sources.numbers import unless_sentinel
from qte_sql._sources.source import Source
from qte_sql._sources.text_columns import Text, typed
from qte_sql._warehouse.workspace import Workspace

_NOTHING = {'"null"', "null"}
_FRACTIONS = {"float", "double", "decimal"}
_NUMBERS = {*_FRACTIONS, "hugeint", "uhugeint"} | {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")
}
_NESTED = {"list", "array", "struct", "map", "union"}
_WHOLE_UP_TO = {"float": 2**24, "double": 2**53}


@dataclass
class Table(Source):
    rows: str
    description: str
    needs_copy: bool = False

    def read(self, space: Workspace, columns: Columns) -> str:
        return read_parts(space, self, [Part(self.rows)], columns)

    def as_stored(self, space: Workspace) -> str:
        return self.rows


@dataclass(frozen=True)
class Part:
    """Rows of one schema. `ticks` has those of a second, by the path of each integer column that is a duration."""

    rows: str
    names: Sequence[str] = ()
    ticks: Mapping[tuple[str, ...], int] = field(default_factory=dict)


class _Column(NamedTuple):
    sql: str
    kind: str


_ABSENT = _Column("null", "null")


def read_parts(space: Workspace, source: Source, parts: Sequence[Part], columns: Columns) -> str:
    """A relation of the columns. Each part is converted on its own, so that none is cast to the type of another."""
    relations = [space.con.sql(f"from {part.rows}") for part in parts]
    chosen, texts, text_labels = {}, [], []
    for name in columns.names:
        found = [_column(part, relation, name, columns) for part, relation in zip(parts, relations, strict=True)]
        lacking = [file for part, column in zip(parts, found, strict=True) if column is _ABSENT for file in part.names]
        if all(column is _ABSENT for column in found):
            raise AbsentColumnError(name, source.description, relations[0].columns)
        if lacking and not columns.is_protected:
            space.notes.append(f'Column "{name}" is not in {listing(lacking, 3)}, so it counts as missing there.')
        if name in columns.raw:
            chosen[name] = [_text(f"to_json({sql})" if kind in _NESTED else sql) for sql, kind in found]
            continue
        found = _usable(found, name, source.description, columns)
        if name in columns.numbers:
            chosen[name] = _values(space, found, name, columns)
            texts += [name] * any(column.kind == "varchar" for column in found)
            continue
        if columns.is_protected:
            # Each file goes by its own type, so that one file of text changes nothing in the others.
            found = [
                _Column(_cleaned(space, sql, name, columns) if kind == "varchar" else sql, kind) for sql, kind in found
            ]
        elif any(column.kind == "varchar" for column in found):
            text_labels.append(name)
        chosen[name] = _labels(found, name, columns)
        if name == columns.unit and not (columns.is_protected or source.needs_copy):
            _note_rounded_ids(space, parts, found, name)

    others = Columns(texts, is_protected=columns.is_protected).with_raw(columns.names)
    aliases = others.aliases if texts else {name: duckdb_sql.identifier(name) for name in chosen}
    selects = (
        f"select {', '.join(f'{chosen[name][place]} as {alias}' for name, alias in aliases.items())} from {part.rows}"
        for place, part in enumerate(parts)
    )
    query = f"({' union all '.join(selects)})"
    query = space.keep(query) if source.needs_copy else query
    rows = typed(space, Text(query, query), others) if texts else query
    for name in text_labels:
        rows = _with_clean_label(space, rows, name, columns)
    return rows


def _cleaned(space: Workspace, label: str, name: str, columns: Columns) -> str:
    """A label of text, read as in a text file."""
    trimmed = duckdb_sql.trimmed(label, missing_words(space, name, columns, has_nulls=True))
    return duckdb_sql.without_point_zero(trimmed) if name == columns.unit else trimmed


def _with_clean_label(space: Workspace, rows: str, name: str, columns: Columns) -> str:
    """A column that is clean already is left as it is, since the analysis may read it several times."""
    label = duckdb_sql.identifier(name)
    cleaned = _cleaned(space, label, name, columns)
    looked_at = rows if name == columns.unit else f"(select distinct {label} from {rows})"
    if space.con.execute(f"select 1 from {looked_at} where {cleaned} is distinct from {label} limit 1").fetchall():
        rows = f"(select * replace ({cleaned} as {label}) from {rows})"
    if (respelled := settled(space, rows, label, name, columns)) != label:
        rows = f"(select * replace ({respelled} as {label}) from {rows})"
    return rows


def _column(part: Part, relation: Any, name: str, columns: Columns) -> _Column:
    def fields(path: Sequence[str]) -> dict[str, Any]:
        found = dict(zip(relation.columns, relation.types, strict=True))
        for step in path:
            found = dict(found[step].children) if found[step].id == "struct" else {}
        return found

    if not (paths := paths_to(name, lambda path: list(fields(path)))):
        return _protected_key(relation, name) if columns.is_protected else _ABSENT
    path = paths[0]
    column, kind = duckdb_sql.identifier(path[0]), fields(path[:-1])[path[-1]].id
    column += "".join(f"[{duckdb_sql.string(step)}]" for step in path[1:])
    if name in columns.numbers and kind == "interval":
        return _Column(f"epoch({column})", "duration")
    if name in columns.numbers and kind == "bigint" and path in part.ticks:
        return _Column(f"cast({column} as double) / {part.ticks[path]}", "duration")
    return _Column(_text(column), "varchar") if kind == "enum" else _Column(column, kind)


def _protected_key(relation: Any, name: str) -> _Column:
    """A key of JSON text is read here, file by file, or one file with a struct would hide it in all the others."""
    texts = [column for column, kind in zip(relation.columns, relation.types, strict=True) if kind.id == "varchar"]
    if (holder := holder_of(name, texts)) is None:
        return _ABSENT
    column, path = duckdb_sql.identifier(texts[matching(holder, texts)[0]]), name[len(holder) + 1 :].split(".")
    cell = f"json_extract_string(try_cast({column} as json), {pointer(path)})"
    return _Column(as_written(cell, path, column), "varchar")


def _usable(found: list[_Column], name: str, description: str, columns: Columns) -> list[_Column]:
    """A type that cannot be read is refused, but one protected file may not stop the others."""
    kinds, rule = {column.kind for column in found}, "a label must be a single value"
    unfit = kinds & _NESTED
    if name in columns.numbers:
        unfit, rule = kinds - _NUMBERS - _NOTHING - {"boolean", "varchar", "duration"}, "the value must be a number"
    if unfit and (unfit == kinds or not columns.is_protected):
        raise QteError(f'column "{name}" in {description} has type {min(unfit)}; {rule}')
    return [_ABSENT if column.kind in unfit else column for column in found]


def _values(space: Workspace, found: list[_Column], name: str, columns: Columns) -> list[str]:
    kinds = {column.kind for column in found} - _NOTHING
    if "duration" in kinds and (len(found) == 1 or not columns.is_protected):
        durations.note(space.notes, name, has_numbers=len(kinds) > 1)
    if len(found) == 1:
        return [column.sql for column in found]
    sentinels = space.reading.sentinels
    doubles = [f"cast({unless_sentinel(sql, sentinels) if sentinels else sql} as double)" for sql, _ in found]
    if "varchar" not in kinds:
        return doubles
    # With an exponent, the point is decimal in either reading.
    return [
        column.sql if column.kind == "varchar" else f"printf('%.16e', {double})"
        for column, double in zip(found, doubles, strict=True)
    ]


def _labels(found: list[_Column], name: str, columns: Columns) -> list[str]:
    """Labels of differing types meet as text, in which the id 7.0 is 7."""
    kinds = {column.kind for column in found} - _NOTHING
    labels = [
        f"case when {duckdb_sql.is_number(text)} then {text} end" if kind in _WHOLE_UP_TO else text
        for text, kind in found
    ]
    is_unit = name == columns.unit
    if columns.is_protected:
        is_alike = len(found) == 1 and not (is_unit and kinds & _FRACTIONS)
    else:
        is_alike = len(kinds) <= 1 or (kinds <= _NUMBERS and not is_unit) or kinds <= {"date", "timestamp"}
    if is_alike:
        return labels
    loses_point = _FRACTIONS if is_unit or not columns.is_protected else set()
    return [
        _whole_as_text(label) if column.kind in loses_point else _text(label)
        for column, label in zip(found, labels, strict=True)
    ]


def _text(value: str) -> str:
    return f"cast({value} as varchar)"


def _whole_as_text(number: str) -> str:
    whole = _text(f"try_cast({number} as hugeint)")
    return f"coalesce(case when {number} = trunc({number}) then {whole} end, {_text(number)})"


def _note_rounded_ids(space: Workspace, parts: Sequence[Part], found: list[_Column], name: str) -> None:
    for part, (column, kind) in zip(parts, found, strict=True):
        largest = f"select max(abs({column})) filter (isfinite({column})) from {part.rows}"
        if kind in _WHOLE_UP_TO and (space.con.execute(largest).fetchall()[0][0] or 0) > _WHOLE_UP_TO[kind]:
            space.notes.append(
                f'Column "{name}" holds ids too long for its floating-point type, so different units may look the '
                "same; read them as integers or text."
            )
            return
