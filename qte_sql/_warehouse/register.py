"""The macros on a DuckDB connection, or stored in a database file."""

from functools import cache
from pathlib import Path

import duckdb

from qte_sql._base.errors import plain_errors
from qte_sql._macros import duckdb_sql, registration
from qte_sql._warehouse.noise_functions import provide_noise

_SHARED = "qte_sql_macros"


def register(con: duckdb.DuckDBPyConnection) -> None:
    """Makes `qte(...)`, the other macros and their source of noise available on a connection.

    They are temporary: nothing is written to the database, which may be read-only. DuckDB is also told to
    type a pandas column from all its rows, since it would round those that its sample missed.
    """
    with plain_errors():
        provide_noise(con)
        _equip(con, _script(temporary=True))


def share(con: duckdb.DuckDBPyConnection) -> None:
    """Puts the private macros, which are slow to make, in memory where all of a database's cursors see them."""
    with plain_errors():
        con.execute(f"attach if not exists ':memory:' as {_SHARED} (type duckdb, read_write, storage_version 'latest')")
        provide_noise(con)
        _equip(con, _shared_script())


def register_shared(cursor: duckdb.DuckDBPyConnection) -> None:
    """As `register`, but quick, for a cursor of a database that has had `share`."""
    with plain_errors():
        _equip(cursor, _calling_script())


def install(database: Path) -> None:
    """Stores the macros in a database file, all or none, in place of any earlier version."""
    with plain_errors(f"cannot install into {database}: "), duckdb.connect() as con:
        # Opened by name, a CSV or Parquet file would pass for a database and keep nothing.
        con.execute(f"attach {duckdb_sql.string(str(database.absolute()))} as target (type duckdb); use target")
        con.begin()
        con.execute(_script(temporary=False))
        con.commit()


def _equip(con: duckdb.DuckDBPyConnection, script: str) -> None:
    if not con.execute("select current_setting('lock_configuration')").fetchall()[0][0]:
        con.execute("set pandas_analyze_sample = 1000000000000")
    for statement in _parsed(script):
        con.execute(statement)


@cache
def _parsed(script: str) -> list[duckdb.Statement]:
    """Parsing takes most of the time, and a program may register the macros on many connections."""
    with duckdb.connect() as con:
        return con.extract_statements(script)


@cache
def _script(*, temporary: bool) -> str:
    return ";\n".join(registration.macro_statements(temporary=temporary))


@cache
def _shared_script() -> str:
    return ";\n".join(registration.shared_statements(f"{_SHARED}.main."))


@cache
def _calling_script() -> str:
    return ";\n".join(registration.calling_statements(f"{_SHARED}.main."))
