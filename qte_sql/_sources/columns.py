"""The columns that are wanted, and finding them by their names, however those are spelled."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

from qte_sql._base.errors import QteError, not_found

BLANKS = " \t\r\n\xa0\ufeff"
NULL_TEXT = "cast(null as varchar)"
_BETWEEN_WORDS = re.compile(r"(?<=[^\s_-])[\s_-]+(?=[^\s_-])")


class AbsentColumnError(QteError):
    """A source lacks the column `name`, and has the `choices`."""

    def __init__(self, name: str, place: str, choices: Sequence[str], advice: str = "") -> None:
        super().__init__(f"{not_found('column', name, place, choices)}{advice}")
        self.name, self.choices = name, choices


@dataclass(frozen=True)
class Columns:
    """What to read. No complaint about a protected row may be made, and no row may sway how the others are read.

    The `raw` columns are passed on as they are, and made neither labels nor numbers.
    """

    numbers: Sequence[str]
    labels: Sequence[str] = ()
    unit: str | None = None
    arm: str | None = None
    is_protected: bool = False
    control: object = None
    raw: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        listed = [self.unit, self.arm, *self.labels, *self.numbers, *self.raw]
        return list(dict.fromkeys(name for name in listed if name is not None))

    def without(self, *names: str) -> "Columns":
        return replace(
            self,
            numbers=[name for name in self.numbers if name not in names],
            labels=[name for name in self.labels if name not in names],
            raw=[name for name in self.raw if name not in names],
            unit=None if self.unit in names else self.unit,
            arm=None if self.arm in names else self.arm,
        )

    def with_raw(self, names: Sequence[str]) -> "Columns":
        return replace(self, raw=[*self.raw, *(name for name in names if name not in self.names)])

    def of_history(self, *, per_unit: bool) -> "Columns":
        """A history needs the numbers; and to be aggregated alike, the unit and the labels."""
        return Columns(self.numbers, self.labels, self.unit) if per_unit else Columns(self.numbers)

    @property
    def aliases(self) -> dict[str, str]:
        return {name: f"column_{place}" for place, name in enumerate(self.names)}


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The places of the nearest names: spelled so, or but for case and outer spaces, or as User Id is to user_id."""
    for form in (str, _caseless, loosely):
        if places := [place for place, name in enumerate(names) if form(name) == form(wanted)]:
            return places
    return []


def position(wanted: str, names: Sequence[str]) -> int | None:
    places = matching(wanted, names)
    if len(places) > 1:
        both = " and ".join(f'"{names[place]}"' for place in places[:2])
        raise QteError(f'two columns are called "{wanted}", or nearly: {both}; name one exactly, or rename it')
    return places[0] if places else None


def holder_of(wanted: str, names: Sequence[str]) -> str | None:
    """The longest part of a dotted name that is a column: `properties` of `properties.variant`."""
    parts = [wanted[: dot.start()] for dot in re.finditer("[.]", wanted)]
    return next((part for part in reversed(parts) if part and matching(part, names)), None)


def paths_to(
    wanted: str, fields: Callable[[tuple[str, ...]], Sequence[str] | None], path: tuple[str, ...] = ()
) -> list[tuple[str, ...]]:
    """The column of this name, or else the nested fields that its dots lead to.

    `fields` gives the names at a path, or None to end the search there.
    """
    if (names := fields(path)) is None:
        return [path]
    if (place := position(wanted, names)) is not None:
        return [(*path, names[place])]
    splits = [(position(wanted[: dot.start()], names), wanted[dot.end() :]) for dot in re.finditer("[.]", wanted)]
    return [found for at, rest in splits if at is not None for found in paths_to(rest, fields, (*path, names[at]))]


def numbered(cells: Sequence[str], in_folders: Sequence[str] = ()) -> tuple[list[str], list[str]]:
    """A header's names, with blank and repeated ones numbered as DuckDB does; and those that were repeated."""
    names: list[str] = []
    repeated, digits = [], len(str(len(cells) - 1))
    for place, cell in enumerate(cells):
        name = cell or f"column{place:0{digits}}"
        if matching(name, in_folders):
            name = ""  # A folder counts before the file's own column.
        elif name in names:
            repeated.append(name)
            name = next(free for copy in count(1) if (free := f"{name}_{copy}") not in [*names, *cells])
        names.append(name)
    return [*names, *in_folders], repeated


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip(BLANKS)


def loosely(name: str) -> str:
    return _BETWEEN_WORDS.sub("", _caseless(name))


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip(BLANKS)).casefold()
