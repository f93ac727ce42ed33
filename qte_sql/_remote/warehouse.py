"""Our queries on the user's warehouse. Only a release that has a name, and an installation, write there."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import pyarrow as pa

from qte_sql._base.errors import QteError, not_found
from qte_sql._macros.connection import Relation, connected
from qte_sql._macros.dialect import GivenColumn, no_rows
from qte_sql._remote import messages
from qte_sql._remote.drivers import Driver, driver_of
from qte_sql._sources import durations
from qte_sql._sources.columns import Columns, position
from qte_sql._warehouse.relations import as_tuples, name_parts, quoted_name

Answer = TypeVar("Answer")


class Warehouse:
    """`dialect` writes SQL for its engine, and `notes` gathers what had to be assumed about the columns.

    `schema` holds the ledger, the releases and the function for noise. By default it is the session's own.
    """

    def __init__(self, driver: Driver, schema: str | None = None, *, is_in_transaction: bool = False) -> None:
        self.is_in_transaction = is_in_transaction
        self._schema = None if schema is None else quoted_name(schema, driver.dialect)
        self._driver = driver
        self._known_types: list[tuple[str, str]] = []
        self.dialect = connected(
            driver.dialect,
            run=lambda query: as_tuples(self.fetch(query)),
            columns_of=self._columns,
            commit=self._commit,
            schema=self._schema,
            known_types=self._known_types,
        )
        self.notes: list[str] = []

    def own_table(self, name: str) -> Relation:
        """A name in `schema`. Its letter case does not matter, as in DuckDB."""
        return Relation(self._schema, name.lower(), self.dialect.identifier)

    def is_same_table(self, one: object, other: object) -> bool:
        """Whether one name is the other, or its end: `events` may well be `shop.events`."""
        first, second = (name_parts(str(name).lower(), self._driver.dialect) for name in (one, other))
        return first[-len(second) :] == second[-len(first) :]

    def fetch(self, query: str) -> pa.Table:
        return self._run(self._driver.fetch, query)

    def has_table(self, table: str) -> bool:
        """Whether it is there, and may be read. In a session of its own, an error spoils nothing."""
        with suppress(QteError), _session(self._driver):
            self._run(self._driver.types, no_rows(table))
            return True
        return False

    def select(self, source: Any, columns: Columns) -> str:
        """A relation of a table's columns, under the names asked for."""
        if not isinstance(source, str):
            raise QteError(
                f"on {self._driver.dialect}, give the name of a table or view there; got a {type(source).__name__}"
            )
        table = quoted_name(source, self._driver.dialect)
        try:
            types = self._run(self._driver.types, no_rows(table))
        except QteError as error:
            raise QteError(f"cannot read {source}: {error}") from None
        found = {}
        for name in columns.names:
            if (place := position(name, list(types))) is None:
                raise not_found("column", name, source, list(types))
            own, kind = list(types)[place], self._driver.kind(list(types.values())[place])
            found[name] = GivenColumn(own, kind, name in columns.numbers)
            if name == columns.unit or (columns.is_protected and name in columns.numbers and kind != "duration"):
                self._known_types.append((name.lower(), "text" if kind in {"text", "padded"} else "other"))
            if kind == "duration" and name in columns.numbers:
                self._known_types.append((name.lower(), "interval"))
                durations.note(self.notes, name)
        rows = self.dialect.given_rows(table, found)
        for name in columns.numbers:
            try:
                self._run(self._driver.types, self.dialect.no_values(rows, name))
            except QteError as error:
                raise QteError(f'column "{name}" in {source} is no number; convert it in a view. {error}') from None
        return rows

    def _columns(self, query: str) -> list[str]:
        return list(self._run(self._driver.types, no_rows(f"({query}) as unread")))

    def _commit(self) -> None:
        with _driver_errors(self._driver):
            self._driver.commit()
        self.dialect.ready_session()

    def _run(self, call: Callable[[str], Answer], query: str) -> Answer:
        with _driver_errors(self._driver):
            return call(query) if self._driver.stops_itself else _cancellable(call, query, self._driver.cancel)


@contextmanager
def warehouse(con: Any, schema: str | None = None) -> Iterator[Warehouse]:
    driver = driver_of(con)
    with _driver_errors(driver):
        is_in_transaction = driver.is_in_transaction()
    with _session(driver):
        found = Warehouse(driver, schema, is_in_transaction=is_in_transaction)
        found.dialect.ready_session()
        yield found


@contextmanager
def _session(driver: Driver) -> Iterator[None]:
    """Only the driver's own errors are reworded, and not those of the work inside."""
    session = driver.session()
    with _driver_errors(driver):
        session.__enter__()
    try:
        yield
    finally:
        with _driver_errors(driver):
            session.__exit__(None, None, None)


@contextmanager
def _driver_errors(driver: Driver) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        text = driver.message(error)
        raise QteError(messages.ours(text) or f"{driver.dialect} says: {messages.reason(text)}") from None


def _cancellable(call: Callable[[str], Answer], query: str, cancel: Callable[[], None]) -> Answer:
    """A driver does not hear Ctrl-C while it waits, so it waits in another thread."""
    answer: Future[Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(call(query))
        except BaseException as error:
            answer.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        while not answer.done():
            wait([answer], timeout=0.2)
    except KeyboardInterrupt:
        # A query that is only starting may miss a request to stop. A second Ctrl-C ends the wait.
        while not answer.done():
            with suppress(Exception):
                cancel()
            wait([answer], timeout=0.2)
        raise
    return answer.result()
