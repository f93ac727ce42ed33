"""A noised query's rows, drawn in the user's warehouse, and charged there by the macro that dbt's models use."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from qte_sql._base.errors import QteError
from qte_sql._macros import releases
from qte_sql._macros.connection import Relation
from qte_sql._privacy.ledger import IN_TRANSACTION, LEDGER, UNCHARGED, Account, Ledger
from qte_sql._remote.warehouse import Warehouse

_SECONDS_TO_WAIT = 60


def release(
    space: Warehouse, account: Account, settings: Mapping[str, object], query: Callable[[], str]
) -> tuple[str, str]:
    """A query of the noised rows, and a note on what they cost. With no name, it draws afresh at each run."""
    if account.release is None:
        return releases.uncharged_query(space.dialect, query()), UNCHARGED
    ledger = _WarehouseLedger(space, account, settings)
    return f"select * from {ledger.table}", ledger.ensure(query)


class _WarehouseLedger(Ledger):
    """In the warehouse's own schema."""

    _space: Warehouse

    def __init__(self, space: Warehouse, account: Account, settings: Mapping[str, object]) -> None:
        if space.is_in_transaction:
            raise QteError(IN_TRANSACTION)
        if str(account.ledger).endswith((".duckdb", ".db")):
            raise QteError(f"in a warehouse, ledger is the schema of the releases, and no file; got {account.ledger}")
        self._ledger_name, self._table_name = space.own_table(LEDGER), space.own_table(str(account.release))
        super().__init__(space, account, settings, str(self._ledger_name), str(self._table_name))

    def _publish(self, query: Callable[[], str]) -> bool:
        dialect, drawing = self._space.dialect, query()
        releases.require_secure_source(dialect)
        try:
            self._charge.publish(drawing, self._table_name, self._ledger_name, self._wait_for_lock)
        except BaseException as error:
            # Noise that was not paid for must not stay where others can read it.
            with suppress(QteError):
                self._space.fetch(f"drop table if exists {releases.place_of_draw(dialect, self._table_name)}")
            if self._account.ledger is None and isinstance(error, QteError) and "schema" in str(error).lower():
                raise QteError(f"{error}; name the schema of the releases with ledger") from None
            raise
        return True

    def _wait_for_lock(self, lock: Callable[[], None], table: Relation) -> None:
        """Where the lock is a table, taking it fails while another release has it."""
        deadline = time.monotonic() + _SECONDS_TO_WAIT
        while time.monotonic() < deadline:
            try:
                return lock()
            except QteError as error:
                if table.identifier not in str(error).lower() or "already" not in str(error).lower():
                    raise
            time.sleep(1)
        raise QteError(
            f"another release has held the ledger for a minute, or was killed while it did. Nothing was charged; "
            f"if none is running, drop the table {table}"
        )
