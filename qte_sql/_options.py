"""Defaults, and Python's many kinds of numbers and lists as the plain ones that the macros check."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

QUANTILES = (0.5, 0.95, 0.99)
BINS = 1000
STRATEGY = "focused"
ALPHA = 0.05
METHOD = "rank"
PREFIX = "qte_"
DIALECTS = ("duckdb", "postgres", "spark")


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
