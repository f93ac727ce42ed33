"""Any kind of source as a relation that the macros can read several times."""

import os
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import duckdb

from qte_sql import _files
from qte_sql._errors import QteError, listing, not_found, plain_errors
from qte_sql._render import macros

_NUMBERS = {"float", "double", "decimal", "boolean", "hugeint", "uhugeint", '"null"', "null"} | {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")
}


@dataclass(frozen=True)
class Source:
    """A table expression, how to call it in messages, and whether reading it twice is a bad idea."""

    expression: str
    description: str
    needs_copy: bool = False
    is_text: bool = False


class Workspace:
    """A connection, and the temporary objects that one analysis makes on it."""

    def __init__(self, con: duckdb.DuckDBPyConnection, cleanup: ExitStack, *, is_own: bool) -> None:
        self.con = con
        self._cleanup = cleanup
        self.is_own = is_own
        self._databases: dict[str, str] = {}
        self._source_database: str | None = None

    def open(self, source: Any, table: str | None = None) -> Source:
        if isinstance(source, str) and self._source_database and not _files.looks_like_file(source):
            return self._table_in_file(self._source_database, source)
        if isinstance(source, os.PathLike) or (isinstance(source, str) and self._means_file(source)):
            return self._file(os.fspath(source), table)
        if table is not None:
            raise QteError("table names a table in a DuckDB file, and the source is not one")
        return self._table(source) if isinstance(source, str) else self._object(source)

    def select(self, source: Source, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True) -> str:
        """A relation with the columns asked for, under the names asked for.

        Among the `numbers`, text that is no number is an error which quotes it, or unless `strict`, NULL.
        """
        quote = macros()._identifier
        with plain_errors(f"cannot read {source.description}: "):
            relation = self.con.sql(f"from {source.expression}")
            types = {name: kind.id for name, kind in zip(relation.columns, relation.types, strict=True)}
            found = {name: _column(name, list(types), source.description) for name in [*labels, *numbers]}
            columns = {name: _label(quote(found[name]), types[found[name]], name, source) for name in labels}
            for name in numbers:
                columns[name] = _number(quote(found[name]), types[found[name]], name, source, strict=strict)
            listed = ", ".join(f"{expression} as {quote(name)}" for name, expression in columns.items())
            query = f"(select {listed} from {source.expression})"
            if not source.needs_copy and all(types[found[name]] != "varchar" for name in numbers):
                return query
            copy = self.keep(query)
            return self._with_whole_numbers(copy, {*labels} - {*numbers}) if source.is_text else copy

    def keep(self, query: str) -> str:
        """A temporary table of the query's rows."""
        table = self._name("table")
        self.con.execute(f"create temporary table {table} as {query}")
        return table

    def attach(self, path: str | os.PathLike[str], *, writable: bool = False) -> str:
        """The name of a DuckDB file on the connection. Only a writable one is made if need be."""
        path = os.path.abspath(os.path.expanduser(path))
        if path not in self._databases:
            name = self._databases[path] = self._name("database")
            with plain_errors(f"cannot open {os.path.basename(path)}: "):
                self.con.execute(
                    f"attach {macros()._string(path)} as {name} (type duckdb{'' if writable else ', read_only'})"
                )
        return self._databases[path]

    @contextmanager
    def protecting(self) -> Iterator[None]:
        """Withholds DuckDB's complaints about rows, which quote them."""
        try:
            with plain_errors():
                yield
        except QteError as error:
            if not isinstance(error.__cause__, duckdb.DataError | duckdb.InvalidInputException):
                raise
            raise QteError(
                "some rows cannot be read; the details would quote protected rows, so run without privacy to see them"
            ) from None

    def _with_whole_numbers(self, table: str, labels: set[str]) -> str:
        """Text labels become integers where nothing is lost by it, so that arm 10 sorts after arm 9."""
        for label in map(macros()._identifier, labels):
            differs = f"cast(try_cast({label} as bigint) as varchar) is distinct from {label}"
            if not self.con.execute(f"select 1 from {table} where {differs} limit 1").fetchall():
                self.con.execute(f"alter table {table} alter {label} type bigint")
        return table

    def _means_file(self, name: str) -> bool:
        return self.is_own or (_files.looks_like_file(name) and not self._resolves(name))

    def _file(self, pattern: str, table: str | None) -> Source:
        files = _files.find(pattern)
        if files.kind == "duckdb":
            return self._table_in_file(files.paths[0], table)
        if table is not None:
            raise QteError(f"table names a table in a DuckDB file, and {pattern} is not one")
        with plain_errors(f"cannot read {pattern}: "):
            return Source(files.expression(self.con), pattern, files.is_text, files.is_text)

    def _table_in_file(self, path: str, table: str | None) -> Source:
        description = os.path.basename(path)
        attached = self.attach(path)
        self._source_database = self._source_database or path
        tables = {
            (name if schema == "main" else f"{schema}.{name}"): (schema, name)
            for database, schema, name in self._tables()
            if database == attached
        }
        if table is None and len(tables) != 1:
            raise QteError(f"name a table of {description} with --table; it has {listing(list(tables)) or 'none'}")
        chosen = _match((table or next(iter(tables))).removeprefix("main."), list(tables))
        if chosen is None:
            raise not_found("table", str(table), description, list(tables))
        return Source(".".join(map(macros()._identifier, [attached, *tables[chosen]])), chosen)

    def _table(self, name: str) -> Source:
        if expression := self._resolves(name):
            return Source(expression, name)
        raise not_found("table", name, "the connection", [table for _, _, table in self._tables()])

    def _resolves(self, name: str) -> str | None:
        """The name as SQL, if it is a table's: taken whole, or else as schema.table."""
        from qte_sql._relations import name_parts

        known = {table.lower() for _, _, table in self._tables()}
        for parts in ([name], name_parts(name, "duckdb")):
            if parts and parts[-1].lower() in known:
                expression = ".".join(map(macros()._identifier, parts))
                with suppress(duckdb.CatalogException, duckdb.BinderException):
                    self.con.sql(f"from {expression}")
                    return expression
        return None

    def _tables(self) -> list[tuple[str, str, str]]:
        query = "select table_catalog, table_schema, table_name from information_schema.tables order by all"
        return self.con.execute(query).fetchall()

    def _object(self, source: Any) -> Source:
        name = self._name("view")
        is_relation = isinstance(source, duckdb.DuckDBPyRelation)
        is_stream = hasattr(source, "read_next_batch")
        try:
            self.con.register(name, source)
        except duckdb.InvalidInputException:
            if not is_relation:
                raise QteError(
                    f"cannot analyze a {type(source).__name__}; give a file path, a table name, "
                    "a DuckDB relation, or a pandas, Polars or Arrow table"
                ) from None
            # The relation belongs to another connection, so its rows stream across.
            self.con.register(name, source.to_arrow_reader())
        # A relation may sample or draw random numbers, and would then differ at each reading.
        return Source(name, "the table", needs_copy=is_relation or is_stream)

    def _name(self, kind: str) -> str:
        """A fresh name for a table, view or database that is removed when the analysis ends."""
        name = f"qte_{uuid.uuid4().hex}"
        self._cleanup.callback(self._remove, f"{'detach' if kind == 'database' else 'drop'} {kind} if exists {name}")
        return name

    def _remove(self, statement: str) -> None:
        # In a transaction that an error has aborted, the rollback removes it instead.
        with suppress(duckdb.Error):
            self.con.execute(statement)


@contextmanager
def workspace(con: duckdb.DuckDBPyConnection | None) -> Iterator[Workspace]:
    """On the user's connection, or else on one that spills to a temporary folder."""
    with ExitStack() as cleanup, plain_errors():
        if con is not None:
            yield Workspace(con, cleanup, is_own=False)
            return
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="qte-sql-"))
        own = cleanup.enter_context(duckdb.connect(config={"temp_directory": folder}))
        own.execute("set enable_progress_bar_print = false")
        yield Workspace(own, cleanup, is_own=True)


def _match(name: str, names: Sequence[str]) -> str | None:
    return name if name in names else next((other for other in names if other.lower() == name.lower()), None)


def _column(name: str, names: Sequence[str], description: str) -> str:
    if (found := _match(name, names)) is None:
        raise not_found("column", name, description, names)
    return found


def _label(column: str, kind: str, name: str, source: Source) -> str:
    if kind in {"list", "array", "struct", "map", "union"}:
        raise QteError(f'column "{name}" in {source.description} has type {kind}; a label must be a single value')
    if kind in {"float", "double"}:
        return f"case when not isnan({column}) then {column} end"
    return f"cast({column} as varchar)" if kind == "enum" else column


def _number(column: str, kind: str, name: str, source: Source, *, strict: bool) -> str:
    if kind in _NUMBERS:
        return column
    if kind != "varchar":
        raise QteError(f'column "{name}" in {source.description} has type {kind}; the value must be a number')
    if not strict:
        return str(macros()._double_or_null(column))
    complaint = macros()._string(f'qte-sql: column "{name}" must hold numbers, but holds "')
    return (
        f"case when trim({column}) <> '' then "
        f"coalesce(try_cast({column} as double), error(concat({complaint}, left({column}, 60), '\"'))) end"
    )
