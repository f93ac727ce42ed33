"""What an analysis returns."""

from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

import pyarrow as pa

from qte_sql._errors import QteError
from qte_sql._render import macros


class Result:
    """Effects, one row for each segment, treatment arm and quantile. Prints as a table.

    Attributes:
        control: The label of the arm that the others are compared with.
        left_out: Rows that were not used, by reason: `missing_unit`, `missing_arm`, `missing_value`
            (NULL, NaN or infinite) and `mixed_arms`, with the number of such units as `mixed_units`.
            A reason that did not occur is absent, and a private result counts none.
        alpha: One minus the confidence level of the intervals.
        guarantee: What a private result protects, in words; otherwise None.
    """

    __module__ = "qte_sql"

    def __init__(
        self,
        table: pa.Table,
        control: Any,
        left_out: dict[str, int],
        alpha: float,
        *,
        _guarantee: str | None = None,
        _notes: Sequence[str] = (),
    ) -> None:
        self._table = table
        self.control = control
        self.left_out = left_out
        self.alpha = alpha
        self.guarantee = _guarantee
        self._notes = _notes

    def to_arrow(self) -> pa.Table:
        return self._table

    def to_dicts(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = self._table.to_pylist()
        return rows

    def to_pandas(self) -> Any:
        _optional("pandas")
        return self._table.to_pandas()

    def to_polars(self) -> Any:
        return _optional("polars").from_arrow(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        from qte_sql._output import as_table

        return as_table(self)


def count_left_out(tallies: Iterable[tuple[str, int, int | None]]) -> dict[str, int]:
    """`Result.left_out` from rows of reason, rows and units."""
    counts: Counter[str] = Counter()
    for reason, n, units in tallies:
        counts[reason] += int(n)
        counts["mixed_units"] += int(units or 0)
    return {name: counts[name] for name in [*macros()._reasons(), "mixed_units"] if counts[name]}


def _optional(package: str) -> Any:
    try:
        return import_module(package)
    except ImportError:
        raise QteError(f"this needs {package}; install it with: pip install {package}") from None
