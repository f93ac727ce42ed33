"""A noised query's rows, drawn in DuckDB and charged in one transaction with their publishing."""

import os
from collections.abc import Callable, Mapping, Sequence

import duckdb

from qte_sql._base.errors import QteError
from qte_sql._macros import duckdb_sql
from qte_sql._privacy.ledger import IN_TRANSACTION, LEDGER, UNCHARGED, Account, Ledger
from qte_sql._warehouse.noise_functions import provide_noise
from qte_sql._warehouse.workspace import Workspace

_ATTEMPTS = 20


def release(
    space: Workspace,
    account: Account,
    settings: Mapping[str, object],
    sources: Sequence[object],
    query: Callable[[], str],
) -> tuple[str, str]:
    """The table of a noised query's rows, drawn at most once, and a note on what it cost."""
    if account.release is None:
        return _draw(space, query), UNCHARGED
    names = [os.fspath(given) if isinstance(given, str | os.PathLike) else None for given in sources]
    ledger = _DuckDBLedger(space, account, {**settings, "sources": names})
    return ledger.table, ledger.ensure(query)


def _draw(space: Workspace, query: Callable[[], str]) -> str:
    provide_noise(space.con)
    with space.protecting():
        return space.keep(query())


class _DuckDBLedger(Ledger):
    """In the account's file, or else in the connection's database."""

    _space: Workspace

    def __init__(self, space: Workspace, account: Account, settings: Mapping[str, object]) -> None:
        if account.ledger is None and space.is_own:
            raise QteError("a release needs a database to live in: give a DuckDB file as ledger")
        if len({space.con.execute("select txid_current()").fetchall()[0] for _ in range(2)}) == 1:
            raise QteError(IN_TRANSACTION)
        [current] = space.con.execute("select current_database(), current_schema()").fetchall()
        place = current if account.ledger is None else (space.attach(account.ledger, writable=True), "main")
        schema = ".".join(map(duckdb_sql.identifier, place))
        ledger, table = (f"{schema}.{duckdb_sql.identifier(name)}" for name in (LEDGER, str(account.release)))
        super().__init__(space, account, settings, ledger, table)

    def _publish(self, query: Callable[[], str]) -> bool:
        """After a collision on the ledger, the budget is read again."""
        steps = self._charge.statements(_draw(self._space, query), self.table, self._ledger)
        for _ in range(_ATTEMPTS):
            try:
                self._transact(steps)
            except (duckdb.TransactionException, duckdb.ConstraintException, duckdb.CatalogException) as error:
                if self._is_stored():
                    return False
                collision = error
            else:
                return True
        raise collision

    def _transact(self, steps: list[str]) -> None:
        con = self._space.con
        con.begin()
        try:
            for step in steps:
                con.execute(step)
        except BaseException:
            con.rollback()
            raise
        con.commit()
