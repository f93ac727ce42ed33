"""Which arm is the control. macros/effects/control.sql is the SQL twin."""

import re
from collections.abc import Sequence
from typing import Any

from qte_sql._base.errors import QteError, listing
from qte_sql._base.labels import as_text
from qte_sql._macros.constants import constants

_STARTS_SO = re.compile("control[ _-]", re.IGNORECASE)


def choose_control(arms: Sequence[Any], named: object) -> Any:
    """The arm named, or else the only one with a conventional label."""
    by_text = {as_text(arm): arm for arm in arms}
    if not arms:
        raise QteError("there are no rows with an arm to analyze")
    if len(arms) == 1:
        raise QteError(f'there is only one arm, "{as_text(arms[0])}"; an effect needs two')
    texts = list(by_text)
    return by_text[_conventional(texts) if named is None else _named(texts, as_text(named))]


def check_spellings(arms: Sequence[Any]) -> None:
    seen: dict[str, str] = {}
    for text in sorted(map(as_text, arms)):
        trimmed = text.strip(" ")
        folded = trimmed + ".0" if re.fullmatch(r"-?[0-9]+", trimmed) else trimmed.lower()
        if (first := seen.setdefault(folded, text)) != text:
            raise QteError(f'the arms "{first}" and "{text}"{constants().twin_arms}')


def _named(texts: Sequence[str], named: str) -> str:
    for wanted in (named, named + ".0", named.strip(" ")):
        if wanted in texts:
            return wanted
    for text in texts:
        if text.lower() == named.lower() and text.lower() in {"true", "false"}:
            return text
    raise QteError(f'control "{named}" is not an arm; the arms are {listing(texts)}')


def _conventional(texts: Sequence[str]) -> str:
    names = constants().control_names
    found = [text for text in texts if text.lower() in {"control", *names["words"]} or _STARTS_SO.match(text)]
    doubts = []
    if "control" not in map(str.lower, texts):
        found += [text for text in texts if text.lower() in names["short"]]
        doubts = [text for text in texts if "control" in text.lower() and text not in found]
    if len(found) != 1 or doubts:
        raise QteError(constants().unknown_control + listing(texts))
    return found[0]
