"""Ids, arms and segments that are text. Every source follows these rules, so that the same rows read alike."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from qte_sql._base.errors import QteError
from qte_sql._macros import duckdb_sql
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
    spellings = f"(select distinct {label} as label from {rows})"
    query = f"select count(label) > count(distinct {_as_seen_in_sql('label')}) from {spellings}"
    [(has_twins,)] = space.con.execute(query).fetchall()
    return _as_seen_in_sql(label) if has_twins else label


def _settled_arm(space: Workspace, rows: str, arm: str, control: object) -> str:
    largest = f"""
        select {arm} as label, count(*) / sum(count(*)) over () as share
        from {rows}
        group by label
        order by share desc, label
        limit {_ARMS_SEEN}
    """
    found = space.con.execute(largest).fetchall()
    shares = {label: share for label, share in found if label is not None}
    for word in _words_for_no_arm(shares, control) if space.reading.missing is None else []:
        arm = f"nullif({arm}, {duckdb_sql.string(word)})"
        del shares[word]
        space.notes.append(f'The arm "{word}" was read as missing; if it is a real arm, give --missing "".')
    seen = set(map(_as_seen, shares))
    if len(seen) < len(shares) or control in list(seen - set(shares)):
        arm = _as_seen_in_sql(arm)
    if _twins(seen, _without_point_zero):
        arm = duckdb_sql.without_point_zero(arm)
        if (whole := _without_point_zero(str(control))) != str(control):
            found_as, named_as = duckdb_sql.string(whole), duckdb_sql.string(str(control))
            arm = f"case when {arm} = {found_as} then {named_as} else {arm} end"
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
    """Nobody sees a no-break space, nor whether an accent is a character of its own, as macOS may write it."""
    return unicodedata.normalize("NFC", label).replace("\xa0", " ")


def _as_seen_in_sql(label: str) -> str:
    return f"replace(nfc_normalize({label}), chr(160), ' ')"


def _without_point_zero(label: str) -> str:
    return re.sub(r"^(-?(0|[1-9]\d*))\.0$", r"\1", label)


def _twins(arms: Iterable[str], form: Callable[[str], str]) -> list[tuple[str, str]]:
    seen: dict[str, str] = {}
    return [(first, arm) for arm in arms if (first := seen.setdefault(form(arm), arm)) != arm]
