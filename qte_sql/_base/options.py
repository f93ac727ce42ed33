"""The macros' table of options, and Python's many kinds of numbers and lists as the plain ones that they check."""

import ast
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from qte_sql._base.errors import QteError

_PACKAGE = Path(__file__).parents[1]
# A wheel has the macros in the package, and a checkout has them beside it.
MACROS = _PACKAGE / "macros" if (_PACKAGE / "macros").is_dir() else _PACKAGE.parent / "macros"


def _read_table() -> dict[str, dict[str, Any]]:
    """What the macro `_options` returns. It is read as a literal, so that `--help` need not load Jinja."""
    source = (MACROS / "options/table.sql").read_text(encoding="utf-8")
    return dict(ast.literal_eval(source.partition("{{ return(")[2].partition(") }}")[0]))


TABLE = _read_table()


def default(name: str) -> Any:
    given = TABLE[name].get("default")
    return tuple(given) if isinstance(given, list) else given


QUANTILES: tuple[float, ...] = default("quantiles")
BINS: int = default("bins")
STRATEGY: str = default("strategy")
STRATEGIES: tuple[str, ...] = tuple(TABLE["strategy"]["choices"])
ALPHA: float = default("alpha")
METHOD: str = default("method")
PREFIX: str = default("prefix")
DRAWS: int = default("draws")
BIN_COUNTS: tuple[int, ...] = default("advise.bins")
TOLERANCE: float = default("advise.tolerance")
SHARE: float = default("share")
SEED: int = default("seed")
TOP: int = default("k")
POWER: float = default("site.power")
TARGET_LIFT: str = default("site.target_effect")
MECHANISM: str = default("mechanism")
DATASET: str = default("dataset")

DIALECTS = ("duckdb", "postgres", "spark", "databricks", "trino", "bigquery", "snowflake")


class FileOptions(TypedDict, total=False):
    """What settles a text file that could be read in two ways. docs/reference/files.md describes each."""

    decimal: str | None
    encoding: str | None
    missing: str | Sequence[str] | None
    arm_case: str | None


class Reading(NamedTuple):
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[str] | None = None
    arm_case: str | None = None

    @property
    def sentinels(self) -> list[float]:
        """A word for missing such as -999 is also that number, however it is written or stored."""
        numbers = []
        for word in self.missing or []:
            with suppress(ValueError):
                numbers.append(float(word))
        return [number for number in numbers if not math.isnan(number)]

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Reading":
        if unknown := [name for name in given if name not in cls._fields]:
            raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
        reading = cls(**given)
        for name in ["decimal", "arm_case"]:
            choices = TABLE[name]["choices"]
            if given.get(name) not in [None, *choices]:
                raise QteError(f"{name} must be {' or '.join(choices)}; got {given[name]}")
        try:
            "x".encode(reading.encoding or "utf-8")
        except (LookupError, TypeError):
            raise QteError(f"encoding must be a name such as cp1252 or utf-16; got {reading.encoding}") from None
        if reading.missing is None:
            return reading
        return reading._replace(missing=list(map(str, listed(reading.missing))))


def plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool | str | Mapping):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, Iterable):
        return [plain(item) for item in value]
    return value


def listed(given: object) -> list[Any]:
    items = plain(given)
    return items if isinstance(items, list) else [items]
