"""The macros on a connection to a warehouse, which takes the place of dbt."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from qte_sql._macros.dialect import Dialect
from qte_sql._render import Macros


@dataclass(frozen=True)
class Relation:
    """As much of dbt's as the macros use. `schema` is ready for SQL, and none stands for the session's own."""

    schema: str | None
    identifier: str
    quote: Callable[[str], str]

    def __str__(self) -> str:
        return ".".join(filter(None, [self.schema, self.quote(self.identifier)]))

    def incorporate(self, path: Mapping[str, str], **_: object) -> Self:
        return replace(self, identifier=path["identifier"])

    def without_identifier(self) -> str:
        return self.schema or ""


def connected(
    name: str,
    *,
    run: Callable[[str], Sequence[tuple[Any, ...]]],
    columns_of: Callable[[str], list[str]],
    commit: Callable[[], None],
    schema: str | None,
    known_types: Sequence[tuple[str, str]],
) -> Dialect:
    """A dialect whose macros may ask the warehouse and write there. `schema` holds the function for noise.

    `known_types` has the names and types of the user's columns. The caller adds to it as it reads them.
    """
    dialect = Dialect(name, Macros(name, run, {"qte_known_types": known_types}))
    in_place_of_macros: dict[str, Callable[..., object]] = {
        "_run": lambda statement, _name=None: run(statement),
        "_commit": commit,
        "_noise_function": lambda: Relation(schema, "qte_noise", dialect.identifier),
        "_has_schema_of": lambda _name: True,
        # One call has no threads to take turns.
        "_await_turn": lambda: None,
        "_end_turn": lambda _turn: None,
    }
    dialect.macros.provide({"local_md5": _md5, "get_columns_in_query": columns_of}, in_place_of_macros)
    return dialect


def _md5(text: str) -> str:
    return hashlib.md5(text.encode(), usedforsecurity=False).hexdigest()
