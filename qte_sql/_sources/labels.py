"""Ids, arms and segments that are text. Every source follows these rules, so that the same rows read alike."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from qte_sql._base.errors import QteError
from qte_sql._render import macros
from qte_sql._sources.columns import Columns
from qte_sql._warehouse.workspace import Workspace

_NO_SEGMENT = ["NULL", "\\N", "#N/A"]
_NO_ARM = [*_NO_SEGMENT, "NA", "N/A", "null"]
_NO_UNIT = [*_NO_ARM, "n/a", "<NA>", "None", "NaN", "nan"]
_NO_NUMBER = [*_NO_UNIT, "na", "Null", "none", "NONE"]
# A word such as NA is a real arm, North America perhaps, if this many of the rows have it.
_ARM_SHARE = 0.1
# With this many, the column more likely holds ids, and another refusal says so.
_ARMS_SEEN = 100


def missing_words(space: Workspace, name: str, columns: Columns, *, has_nulls: bool) -> list[str]:
    """In a format that `has_nulls` of its own, empty text can be a segment or a key."""
    empty = [""] if not has_nulls or name in [columns.unit, columns.arm, *columns.numbers] else []
    if space.reading.missing is not None:
        return [*empty, *filter(None, space.reading.missing)]
    if name in columns.numbers:
        return [*empty, *_NO_NUMBER]
    return [*empty, *(_NO_UNIT if name == columns.unit else [] if name == columns.arm else _NO_SEGMENT)]


def settled(space: Workspace, rows: str, label: str, name: str, columns: Columns) -> str:
    """An expression with one spelling for each arm or segment of an experiment. Protected rows are not asked."""
    if columns.is_protected or columns.arm is None or name not in [columns.arm, *columns.labels]:
        return label
    if name == columns.arm:
        return _settled_arm(space, rows, label, columns.control)
    [(has_twins,)] = space.con.execute(macros()._has_unseen_differences(rows, label)).fetchall()
    return str(macros()._as_seen(label)) if has_twins else label


def _settled_arm(space: Workspace, rows: str, arm: str, control: object) -> str:
    sql = macros()
    found = space.con.execute(f"{sql._shares(rows, arm)} limit {_ARMS_SEEN}").fetchall()
    shares = {label: share for label, share in found if label is not None}
    for word in _words_for_no_arm(shares, control) if space.reading.missing is None else []:
        arm = f"nullif({arm}, {sql._string(word)})"
        del shares[word]
        space.notes.append(f'The arm "{word}" was read as missing; if it is a real arm, give --missing "".')
    seen = set(map(_as_seen, shares))
    if len(seen) < len(shares) or control in list(seen - set(shares)):
        arm = sql._as_seen(arm)
    if _twins(seen, _without_point_zero):
        arm = sql._without_point_zero(arm)
        if (whole := _without_point_zero(str(control))) != str(control):
            arm = f"case when {arm} = {sql._string(whole)} then {sql._string(str(control))} else {arm} end"
    if len(found) < _ARMS_SEEN and space.reading.arm_case != "keep":
        _refuse_lookalikes(sorted(seen), is_lowered=space.reading.arm_case == "lower")
    return arm


def _words_for_no_arm(shares: dict[str, float], control: object) -> list[str]:
    rare = [word for word in _NO_ARM if shares.get(word, 1) < _ARM_SHARE and word != control]
    return rare if len(shares) - len(rare) > 1 else []


def _refuse_lookalikes(arms: list[str], *, is_lowered: bool) -> None:
    # Such as a label typed with a full stop after it, or in full-width letters.
    for first, second in _twins(arms, lambda arm: unicodedata.normalize("NFKC", arm).rstrip(".,;")):
        raise QteError(
            f'the arms "{first}" and "{second}" look like one; mend the rows, or use --arm-case keep to compare them'
        )
    for first, second in [] if is_lowered else _twins(arms, str.lower):
        raise QteError(
            f'the arms "{first}" and "{second}" differ only in letter case; '
            "use --arm-case lower to make them one, or --arm-case keep to compare them"
        )


def _as_seen(label: str) -> str:
    """What the macro of this name does in SQL."""
    return unicodedata.normalize("NFC", label).replace("\xa0", " ")


def _without_point_zero(label: str) -> str:
    return re.sub(r"^(-?(0|[1-9]\d*))\.0$", r"\1", label)


def _twins(arms: Iterable[str], form: Callable[[str], str]) -> list[tuple[str, str]]:
    seen: dict[str, str] = {}
    return [(first, arm) for arm in arms if (first := seen.setdefault(form(arm), arm)) != arm]
