"""An engine's SQL, and how a table is read in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from qte_sql._render import Macros, macros


class GivenColumn(NamedTuple):
    """A column of the user's, with its name as the table spells it and the driver's word for its type."""

    own_name: str
    kind: str | None
    is_number: bool


@dataclass(frozen=True)
class Dialect:
    """Only the modules beside this one use its `macros`."""

    name: str
    macros: Macros

    @classmethod
    def named(cls, name: str) -> Self:
        """For SQL that is written with no connection to ask."""
        return cls(name, macros(name))

    def identifier(self, name: str) -> str:
        """A name in quotes, which means what it would without them."""
        return str(self.macros._identifier(name))

    def exact_name(self, name: str) -> str:
        """A name in quotes, in this very letter case."""
        return str(self.macros._exact_name(name))

    def given_rows(self, table: str, columns: Mapping[str, GivenColumn]) -> str:
        """A relation of the columns, under the names that are their keys."""
        return str(self.macros._python_rows(table, columns))

    def no_values(self, rows: str, column: str) -> str:
        """A query of no rows, which fails if the column cannot be read as a number."""
        return str(self.macros._python_no_values(rows, column))

    def ready_session(self) -> None:
        """Gives a connection the settings that our queries need."""
        self.macros._ready_session()


DUCKDB = Dialect("duckdb", macros())


def no_rows(table: str) -> str:
    """A query that only shows the columns, in every dialect."""
    return f"select * from {table} where false"
