"""Releases as tables, each charged to the ledger beside them."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qte_sql._base.errors import QteError
from qte_sql._base.options import DATASET, plain
from qte_sql._macros.releases import Charge
from qte_sql._remote.warehouse import Warehouse
from qte_sql._warehouse.relations import as_tuples
from qte_sql._warehouse.workspace import Workspace

LEDGER = "qte_ledger"
IN_TRANSACTION = "a release commits its charge, so it cannot be made inside a transaction; finish that first"
UNCHARGED = "No ledger was charged: each run draws new noise, and spends as much again."


@dataclass(frozen=True)
class Account:
    """The release's name, and who pays for it. With no name, nothing is stored or charged."""

    release: str | None
    ledger: Any
    dataset: str
    budget: float | None
    delta: float | None

    def __post_init__(self) -> None:
        if self.release is None and (self.ledger, self.budget, self.delta, self.dataset) != (None, None, None, DATASET):
            raise QteError("a ledger charges releases by name; give this one a name with release")
        if self.release is not None and (not isinstance(self.release, str) or self.release.lower() in {"", LEDGER}):
            raise QteError(f"release must be a name for the release's table; got {self.release!r}")


class Ledger(ABC):
    """The table `qte_ledger`, and the `table` of one release. Both are whole names, ready for SQL."""

    def __init__(
        self, space: Workspace | Warehouse, account: Account, settings: Mapping[str, object], ledger: str, table: str
    ) -> None:
        self.table = table
        self._space, self._account, self._ledger = space, account, ledger
        self._settings = json.dumps(settings, default=str, sort_keys=True)
        self._charge = Charge(
            space.dialect,
            account.release,
            account.dataset,
            budget=plain(account.budget),
            delta=plain(account.delta),
            settings=self._settings,
        )

    def ensure(self, query: Callable[[], str]) -> str:
        """Makes the release from a noised query, unless it is stored already. Returns a note on it."""
        name, dataset = self._account.release, self._account.dataset
        origin = "is new"
        if self._is_stored() or not self._publish(query):
            made = self._entries()[0][2][: len("2000-01-01 00:00")].replace(" ", " at ")
            origin = f"was made on {made}, so the source was not read again; reading it costs nothing"
        [(spent, budget)] = as_tuples(self._space.fetch(self._charge.totals_query(self._ledger)))
        return f'Release "{name}" {origin}. Data set "{dataset}" has spent epsilon {spent:.6g} of {budget:.6g}.'

    @abstractmethod
    def _publish(self, query: Callable[[], str]) -> bool:
        """False if a rival made the same release first."""

    def _is_stored(self) -> bool:
        if not self._space.has_table(self.table):
            return False
        entries = self._entries() if self._space.has_table(self._ledger) else []
        dataset, settings, _ = entries[0] if entries else (None, None, None)
        if (dataset, settings) == (self._account.dataset, self._settings):
            return True
        stored = {"dataset": dataset, **json.loads(settings or "{}")}
        asked = {"dataset": self._account.dataset, **json.loads(self._settings)}
        changed = [name for name in asked if settings and stored.get(name) != asked[name]]
        difference = f", since it differs in {' and '.join(changed)}" if changed else ""
        raise QteError(
            f'"{self._account.release}" exists, and is not a release with these settings{difference}; '
            "choose another name"
        )

    def _entries(self) -> list[tuple[Any, ...]]:
        return as_tuples(self._space.fetch(self._charge.entries_query(self._ledger)))
