"""Arms and segments as labels: their order and their text."""

import re
from collections.abc import Iterable
from typing import Any


def as_text(label: object) -> str:
    """A label as SQL casts it to text."""
    return str(label).lower() if isinstance(label, bool) else str(label)


def in_order(keys: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """The distinct keys in ascending order, NULLs last."""
    return sorted(set(keys), key=lambda key: [(label is None, label) for label in key])


def reading_order(label: object) -> tuple[int, float, str]:
    """A key to sort labels that may be numbers stored as text: those by size, then other text, then NULL."""
    if label is None:
        return 2, 0, ""
    text = as_text(label)
    return (0, float(text), text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else (1, 0, text)


def printable(label: object) -> str:
    """A label with its control characters spelled out, so that it cannot steer a terminal."""
    text = "NULL" if label is None else as_text(label)
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def percentile(quantile: float) -> str:
    return f"P{100 * quantile:.10g}"
