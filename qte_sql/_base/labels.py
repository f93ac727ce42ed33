"""Arms and segments as labels: their order, their text, and which arm is the control."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from qte_sql._base.errors import QteError, listing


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


def choose_control(arms: Sequence[Any], named: object) -> Any:
    """The arm named, else one with a conventional label, else the first. `arms` is in order."""
    texts = [as_text(arm) for arm in arms]
    if not arms:
        raise QteError("there are no rows with an arm to analyze")
    if len(arms) == 1:
        raise QteError(f'there is only one arm, "{texts[0]}"; an effect needs two')
    if named is not None:
        for wanted in (as_text(named), as_text(named) + ".0", as_text(named).strip(" ")):
            if wanted in texts:
                return arms[texts.index(wanted)]
        for arm, text in zip(arms, texts, strict=True):
            if text.lower() == as_text(named).lower() and text.lower() in {"true", "false"}:
                return arm
        raise QteError(f'control "{as_text(named)}" is not an arm; the arms are {listing(texts)}')
    for conventional in ({"control"}, {"a"}, {"0", "0.0"}):
        for arm, text in zip(arms, texts, strict=True):
            if text.lower() in conventional:
                return arm
    return arms[0]


def printable(label: object) -> str:
    """A label with its control characters spelled out, so that it cannot steer a terminal."""
    text = "NULL" if label is None else as_text(label)
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def percentile(quantile: float) -> str:
    return f"P{100 * quantile:.10g}"
