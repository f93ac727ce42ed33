"""Defaults, and Python's many kinds of numbers and lists as the plain ones that the macros check."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple, TypedDict

from qte_sql._base.errors import QteError

QUANTILES = (0.5, 0.95, 0.99)
BINS = 1000
STRATEGY = "focused"
ALPHA = 0.05
METHOD = "rank"
PREFIX = "qte_"
DIALECTS = ("duckdb", "postgres", "spark", "databricks", "trino", "bigquery", "snowflake")
DRAWS = 10_000
BIN_COUNTS = (20, 50, 100, 200, 500, 1000, 2000)
TOLERANCE = 0.1
SHARE = 0.5
SEED = 0
TOP = 10
POWER = 0.8
TARGET_LIFT = "5%"
MECHANISM = "central"
DATASET = "default"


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
        for name, choices in {"decimal": ["point", "comma"], "arm_case": ["keep", "lower"]}.items():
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
