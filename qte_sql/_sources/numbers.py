"""SQL that reads numbers as people and programs write them. `text_columns` decides which reading applies."""

from collections.abc import Sequence

from qte_sql._macros.duckdb_sql import string

_MINUS = "\N{MINUS SIGN}"
_GROUP_MARKS = " '\N{RIGHT SINGLE QUOTATION MARK}" + r"\x{a0}\x{2009}\x{202f}"


def read_number(text: str, decimal: str) -> str:
    """The number that text stands for with a decimal `point` or a decimal `comma`, or else NULL.

    With an exponent, a point is decimal in either reading.
    """
    is_plain = "true" if decimal == "point" else f"not contains({text}, '.') or contains(lower({text}), 'e')"
    flag = f"case lower({text}) when 'true' then 1 when 'false' then 0 end"
    ungrouped = _ungrouped(text, decimal)
    return f"""case
        when {is_plain} then coalesce(try_cast({text} as double), {_infinity(text)}, {flag}, {ungrouped})
        else {ungrouped}
    end"""


def _infinity(text: str) -> str:
    """The spellings of infinity that a cast does not know."""
    return f"""case when regexp_full_match({text}, '(?i)[-+{_MINUS}]?(∞|inf|infinity)')
        then try_cast(replace(replace({text}, '∞', 'inf'), '{_MINUS}', '-') as double) end"""


def _ungrouped(text: str, decimal: str) -> str:
    """The other mark, spaces and apostrophes may group digits, in the Indian way too."""
    mark, other = ("[.]", ",") if decimal == "point" else (",", ".")
    group = f"[{other}{_GROUP_MARKS}]"
    whole = rf"[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}}|\d*"
    pattern = rf"[-+{_MINUS}]?({whole})({mark}\d*)?([eE][-+]?\d+)?"
    digits = f"regexp_replace({text}, {string(group)}, '', 'g')"
    return f"""case when regexp_full_match({text}, {string(pattern)})
        then try_cast(translate({digits}, ',{_MINUS}', '.-') as double) end"""


def kinds_query(table: str, column: str) -> str:
    """The first row of each kind: no number at all, one in just one reading, the same in both, or different ones.

    Those that are the same are `small` if they have no thousands to group, and `large` if they leave them ungrouped.
    """
    return f"""
        select
            case
                when point is null and comma is null then 'neither'
                when comma is null then 'point'
                when point is null then 'comma'
                when point = comma and (point = 0 or not isfinite(point)) then 'same'
                when point = comma and abs(point) < 1000 then 'small'
                when point = comma then 'large'
                when contains(text, ',') then 'unclear_comma'
                else 'unclear_point'
            end as kind,
            min(place) as place,
            arg_min(text, place) as text
        from (
            select *, {read_number("text", "point")} as point, {read_number("text", "comma")} as comma
            from (select rowid + 1 as place, {column} as text from {table} where {column} is not null)
        )
        group by kind
    """


def shows_decimal_point(number: str, has_mark: str) -> str:
    """A writer that groups thousands with points writes none of 0.123, 1.5 and 1234."""
    return f"""isfinite({number}) and {number} <> 0 and (
        abs({number}) not between 1 and 999.999 or not {has_mark} and {number} <> trunc({number})
    )"""


def unless_sentinel(column: str, sentinels: Sequence[float]) -> str:
    """NULL for a number that means none. In a column of single precision, a sentinel has been rounded to that."""
    doubles = [f"cast('{sentinel}' as double)" for sentinel in sentinels]
    stored = [f"case when typeof({column}) = 'FLOAT' then cast({own} as float) else {own} end" for own in doubles]
    differs = " and ".join(f"cast({column} as double) <> {sentinel}" for sentinel in stored)
    return f"case when {differs} then {column} end"
