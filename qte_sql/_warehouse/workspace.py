"""A connection, and the temporary objects that one analysis makes on it."""

import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import duckdb
import pyarrow as pa

from qte_sql._base.errors import QteError, RowError, plain_errors
from qte_sql._base.options import FileOptions, Reading
from qte_sql._macros import duckdb_sql
from qte_sql._macros.dialect import DUCKDB, no_rows
from qte_sql._warehouse.interrupt import interruptible


class Workspace:
    """`reading` is how to read text files, and `notes` gathers what had to be assumed about them."""

    def __init__(self, con: duckdb.DuckDBPyConnection, cleanup: ExitStack, reading: Reading, *, is_own: bool) -> None:
        self.con = con
        self.dialect = DUCKDB
        self.reading = reading
        self.is_own = is_own
        self.notes: list[str] = []
        self.source_database: str | None = None
        self._cleanup = cleanup
        self._databases: dict[str, str] = {}

    def fetch(self, query: str) -> pa.Table:
        with plain_errors():
            return self.con.sql(query).to_arrow_table()

    def has_table(self, table: str) -> bool:
        with suppress(duckdb.CatalogException):
            self.con.sql(no_rows(table))
            return True
        return False

    def keep(self, query: str) -> str:
        """A temporary table of the query's rows."""
        table = self._name("table")
        self.con.execute(f"create temporary table {table} as {query}")
        return table

    def view(self, rows: object) -> str:
        """A name for a table that lives in Python."""
        name = self._name("view")
        self.con.register(name, rows)
        return name

    def attach(self, path: str | os.PathLike[str], *, writable: bool = False) -> str:
        """The name of a DuckDB file on the connection. Only a writable one is made if need be."""
        path = os.path.abspath(os.path.expanduser(path))
        if path not in self._databases:
            name = self._databases[path] = self._name("database")
            with plain_errors(f"cannot open {os.path.basename(path)}: "):
                self.con.execute(
                    f"attach {duckdb_sql.string(path)} as {name} (type duckdb{'' if writable else ', read_only'})"
                )
        return self._databases[path]

    def scratch_folder(self) -> str:
        return self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="qte-sql-"))

    def rehearse(self, file_rows: str) -> None:
        """In the user's transaction, which an error would end, reads the rows outside it first."""
        if self.con.execute("select txid_current()").fetchall() == self.con.execute("select txid_current()").fetchall():
            with self.con.cursor() as aside:
                aside.execute(f"select count(columns(*)) from {file_rows}").fetchall()

    def is_aborted(self) -> bool:
        """Whether an error has ended the user's transaction, so that no second attempt can be made."""
        try:
            self.con.execute("select 1")
        except duckdb.Error:
            return True
        return False

    @contextmanager
    def protecting(self) -> Iterator[None]:
        """Withholds complaints about rows, which quote them."""
        try:
            with plain_errors():
                yield
        except QteError as error:
            is_duckdbs = isinstance(error.__cause__, duckdb.DataError | duckdb.InvalidInputException)
            if not is_duckdbs and not isinstance(error, RowError):
                raise
            raise QteError(
                "some rows cannot be read; the details would quote protected rows, so run without privacy to see them"
            ) from None

    def _name(self, kind: str) -> str:
        """A fresh name for a table, view or database that is removed when the analysis ends."""
        name = f"qte_{uuid.uuid4().hex}"
        self._cleanup.callback(self._remove, f"{'detach' if kind == 'database' else 'drop'} {kind} if exists {name}")
        return name

    def _remove(self, statement: str) -> None:
        # In a transaction that an error has aborted, the rollback removes it instead.
        with suppress(duckdb.Error):
            self.con.execute(statement)


def is_remote(con: object) -> bool:
    """Whether this is not DuckDB's connection, nor a wrapper that passes its calls on."""
    return con is not None and not hasattr(con, "from_arrow")


@contextmanager
def workspace(con: duckdb.DuckDBPyConnection | None, files: FileOptions | None = None) -> Iterator[Workspace]:
    """On the user's connection, or else on one that spills to a temporary folder."""
    if is_remote(con):
        raise QteError("this needs a DuckDB connection as con; only analyze runs on other engines")
    reading = Reading.checked(files or {})
    with ExitStack() as cleanup, plain_errors():
        space = Workspace(con or _connect(cleanup), cleanup, reading, is_own=con is None)
        try:
            with interruptible(space.con):
                yield space
        except (KeyboardInterrupt, RuntimeError):
            # After Ctrl-C DuckDB's other threads carry on, and the clean-up would wait for them.
            space.con.interrupt()
            raise


def _connect(cleanup: ExitStack) -> duckdb.DuckDBPyConnection:
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="qte-sql-"))
    con = cleanup.enter_context(duckdb.connect(config={"temp_directory": folder, **_memory_limit()}))
    con.execute("set enable_progress_bar_print = false")
    return con


def _memory_limit() -> dict[str, str]:
    """DuckDB heeds a container's limit, but not that of `ulimit`. Half of that is left for the rest."""
    if sys.platform == "win32":
        return {}
    import resource

    limits = {resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)} - {
        resource.RLIM_INFINITY
    }
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return {"memory_limit": f"{min(limits) // 2}B"} if limits and min(limits) < physical else {}
