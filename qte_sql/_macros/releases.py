"""The SQL that makes, charges and reads a private release."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from qte_sql._macros.connection import Relation
from qte_sql._macros.dialect import Dialect
from qte_sql._macros.settings import Binning, Inference, Observed, Privacy


def noised_query(
    dialect: Dialect, rows: str, history: str | None, observed: Observed, binning: Binning, privacy: Privacy
) -> str:
    return str(dialect.macros._python_noised(rows, history, vars(observed), vars(binning), vars(privacy)))


def uncharged_query(dialect: Dialect, noised: str) -> str:
    """A noised query as a warehouse can run it with no ledger. This tests the source of noise there first."""
    return str(dialect.macros._python_uncharged(noised))


class ReleaseQueries(NamedTuple):
    """`effects` has the column `control_arm`, and `terms` one row with what the release promises."""

    effects: str
    terms: str


def reading(dialect: Dialect, release: str, by: Sequence[str], inference: Inference) -> ReleaseQueries:
    return ReleaseQueries(**dialect.macros._python_release_queries(release, by, vars(inference)))


def in_safe_order(dialect: Dialect, table: str) -> str:
    """A query of a noised table's rows, in an order that reveals nothing."""
    return str(dialect.macros._in_safe_order(table))


def require_secure_source(dialect: Dialect) -> None:
    dialect.macros._require_secure_source()


def install_noise(dialect: Dialect) -> str:
    """Makes the function for noise in the warehouse, if it needs one, and says what was done."""
    return str(dialect.macros._install_function())


def place_of_draw(dialect: Dialect, release: Relation) -> str:
    """The table in which a release's rows wait until they are paid for."""
    return str(dialect.macros._place_of_draw(release))


class Charge:
    """One release's entry in a ledger. `settings` is the text by which the release is known again."""

    def __init__(
        self, dialect: Dialect, release: str | None, dataset: str, *, budget: object, delta: object, settings: str
    ) -> None:
        self._macros, self._release, self._dataset = dialect.macros, release, dataset
        self._account = self._macros._account(release, dataset, budget, delta, settings)

    def entries_query(self, ledger: str) -> str:
        """The data set, settings and time of each entry under the release's name, the newest first."""
        return str(self._macros._entries_of(ledger, self._release))

    def totals_query(self, ledger: str) -> str:
        """What the data set has spent, and its budget."""
        return str(self._macros._totals_of(ledger, self._dataset))

    def statements(self, drawn: str, table: str, ledger: str) -> list[str]:
        """Those that charge the rows which were `drawn` and publish them as `table`, for one transaction."""
        return list(self._macros._python_publishing(drawn, table, ledger, self._account))

    def publish(
        self, noised: str, table: Relation, ledger: Relation, take_lock: Callable[[Callable[[], None], Relation], None]
    ) -> None:
        """Draws, charges and publishes in a warehouse, by the macro that dbt's models use.

        `take_lock` gets a function that tries once to lock the ledger, and the table that the lock may be.
        """
        attempt, lock = partial(self._macros._lock_ledger, ledger), self._macros._ledger_lock(ledger)
        self._macros.provide({}, {"_lock_ledger": lambda _ledger: take_lock(attempt, lock)})
        self._macros._publish(table, noised, ledger, self._account)
