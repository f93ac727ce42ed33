"""Deciding which kind of source the user gave: files, a table by its name, or an object."""

import os
from contextlib import suppress
from typing import Any

import duckdb

from qte_sql._base.errors import QteError, listing, not_found
from qte_sql._macros import duckdb_sql
from qte_sql._sources.columns import matching
from qte_sql._sources.files import Files, find_paths, looks_like_file
from qte_sql._sources.readers.excel import Workbooks
from qte_sql._sources.readers.frame import Frame, is_frame
from qte_sql._sources.readers.parquet import ParquetFiles
from qte_sql._sources.readers.table import Table
from qte_sql._sources.readers.text import TextFiles
from qte_sql._sources.source import Source
from qte_sql._warehouse.workspace import Workspace

_FORMATS: dict[str, type[Files]] = {"text": TextFiles, "parquet": ParquetFiles, "xlsx": Workbooks}


def find(space: Workspace, source: Any, table: str | None = None) -> Source:
    if isinstance(source, Source):
        return source
    if isinstance(source, str) and space.source_database and not looks_like_file(source):
        return _table_in_file(space, space.source_database, source)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _means_file(space, source)):
        return _file(space, os.fspath(source), table)
    if table is not None:
        raise QteError("table names a table in a DuckDB file or a sheet, and the source is not one")
    if not isinstance(source, str):
        return Frame(source) if is_frame(source) else _object(space, source)
    if expression := _resolves(space, source):
        return Table(expression, source)
    raise not_found("table", source, "the connection", [name for _, _, name in _catalog(space)])


def are_same(space: Workspace, first: Source, second: Source) -> bool:
    """By their names alone."""
    if isinstance(first, Table) and isinstance(second, Table):
        names = [duckdb_sql.plain_name(table.rows) for table in (first, second)]
        return bool(space.con.execute(f"select {' = '.join(names)}").fetchall()[0][0])
    return first == second


def _means_file(space: Workspace, name: str) -> bool:
    return space.is_own or ((looks_like_file(name) or os.path.isdir(name)) and not _resolves(space, name))


def _file(space: Workspace, pattern: str, table: str | None) -> Source:
    kind, paths = find_paths(pattern)
    if kind == "duckdb":
        return _table_in_file(space, paths[0], table)
    if table is not None and kind != "xlsx":
        raise QteError(f"table names a table in a DuckDB file or a sheet, and {pattern} is not one")
    return _FORMATS[kind](paths, pattern, table)


def _table_in_file(space: Workspace, path: str, table: str | None) -> Source:
    description, attached = os.path.basename(path), space.attach(path)
    space.source_database = space.source_database or path
    tables = {
        (name if schema == "main" else f"{schema}.{name}"): (schema, name)
        for database, schema, name in _catalog(space)
        if database == attached
    }
    names = list(tables)
    if table is None and len(names) != 1:
        raise QteError(f"name a table of {description} with --table; it has {listing(names) or 'none'}")
    if not (places := matching((table or names[0]).removeprefix("main."), names)):
        raise not_found("table", str(table), description, names)
    chosen = names[places[0]]
    return Table(".".join(map(duckdb_sql.identifier, [attached, *tables[chosen]])), chosen)


def _resolves(space: Workspace, name: str) -> str | None:
    """The name as SQL, if it is a table's: taken whole, or else as schema.table."""
    from qte_sql._warehouse.relations import name_parts

    known = {table.lower() for _, _, table in _catalog(space)}
    for parts in ([name], name_parts(name, "duckdb")):
        if parts and parts[-1].lower() in known:
            expression = ".".join(map(duckdb_sql.identifier, parts))
            with suppress(duckdb.CatalogException, duckdb.BinderException):
                space.con.sql(f"from {expression}")
                return expression
    return None


def _catalog(space: Workspace) -> list[tuple[str, str, str]]:
    query = "select table_catalog, table_schema, table_name from information_schema.tables order by all"
    return space.con.execute(query).fetchall()


def _object(space: Workspace, source: Any) -> Source:
    is_relation = isinstance(source, duckdb.DuckDBPyRelation)
    try:
        name = space.view(source)
    except (duckdb.InvalidInputException, TypeError):
        if not is_relation:
            raise QteError(
                f"cannot analyze a {type(source).__name__}; give a file path, a table name, "
                "a DuckDB relation, or a pandas, Polars or Arrow table"
            ) from None
        # The relation belongs to another connection, so its rows stream across.
        name = space.view(source.to_arrow_reader())
    # A relation may sample or draw random numbers, and would then differ at each reading.
    return Table(name, "the table", needs_copy=is_relation)
