"""Rows of cells with a header somewhere near the top, as CSV files and spreadsheets have them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import pyarrow as pa

from qte_sql._base.errors import QteError, listing
from qte_sql._sources.columns import (
    BLANKS,
    NULL_TEXT,
    AbsentColumnError,
    Columns,
    is_blank,
    loosely,
    matching,
    numbered,
    position,
)
from qte_sql._sources.files import folder_cells
from qte_sql._warehouse.workspace import Workspace

# A row's number in the file, and its cells.
Line = tuple[int, list[str]]

HEADER_LINES = 200
_BATCH = 100_000


class Header(NamedTuple):
    """`matches` counts the wanted names among its cells."""

    line: int
    cells: list[str]
    matches: int


class Sheet(ABC):
    """Its columns are the `width` cells of the header, and then those that its folders stand for."""

    def __init__(self, path: str, name: str, header: Header, columns: Columns) -> None:
        self.name, self.header, self.width = name, header, len(header.cells)
        self.is_protected = columns.is_protected
        self.in_folders = folder_cells(path, columns.names)
        self.names, self.repeated = numbered(header.cells, list(self.in_folders))
        self.numbers = set(range(self.width)).intersection(map(self.position, columns.numbers))
        self.plain_header = list(map(_plain, header.cells))

    def position(self, name: str) -> int | None:
        return position(name, self.names)

    def is_header(self, cells: Sequence[str]) -> bool:
        """Files that were joined end to end repeat their header. The first cell rules out nearly every row."""
        return _plain(cells[0]) == self.plain_header[0] and list(map(_plain, cells[: self.width])) == self.plain_header

    @abstractmethod
    def lines(self) -> Iterator[Line]:
        """Those below the header that are neither blank nor the header again, with a cell for each column."""

    @abstractmethod
    def place(self, line: int) -> str:
        """What to call a line in messages."""


def find_header(lines: Iterable[Line], columns: Columns) -> Header:
    """The first line with the most of the wanted names; of those, the one with the most cells, which no title has."""
    names = set(map(loosely, columns.names))
    headers = [
        Header(line, cells, len(names.intersection(map(loosely, cells)))) for line, cells in islice(lines, HEADER_LINES)
    ]
    return max(headers, key=lambda header: likeness(header, columns.is_protected), default=Header(0, [], 0))


def likeness(header: Header, is_protected: bool = False) -> tuple[int, int, int]:
    """A protected row may not take the place of a header above it by having more cells."""
    width = max((place for place, name in enumerate(header.cells, 1) if not is_blank([name])), default=0)
    return header.matches, -header.line if is_protected else 0, width


def copy_sheets(space: Workspace, sheets: Sequence[Sheet], description: str, columns: Columns) -> str:
    """A table of the columns as text, under their aliases."""
    for name in absent_columns(sheets, columns):
        advice = "" if name.isascii() else " (if they look wrong, use --encoding)"
        fullest = max(sheets, key=lambda sheet: sheet.header.matches)
        raise AbsentColumnError(name, description, [found.strip(BLANKS) for found in fullest.names], advice)
    check_columns(space, sheets, columns)
    aliases = list(columns.aliases.values())
    table = space.keep(f"select {', '.join(f'{NULL_TEXT} as {alias}' for alias in aliases)} limit 0")
    for sheet in sheets:
        places, lines = [sheet.position(name) for name in columns.names], sheet.lines()
        while batch := [cells for _, cells in islice(lines, _BATCH)]:
            texts = [pa.array([None if at is None else cells[at] for cells in batch], pa.string()) for at in places]
            space.con.from_arrow(pa.table(texts, aliases)).insert_into(table)
    return table


def absent_columns(sheets: Sequence[Sheet], columns: Columns) -> list[str]:
    """A column that only some files have is NULL in the others."""
    return [name for name in columns.names if all(sheet.position(name) is None for sheet in sheets)]


def check_columns(space: Workspace, sheets: Sequence[Sheet], columns: Columns) -> None:
    strays = [sheet.name for sheet in sheets if not sheet.header.matches]
    if 0 < len(strays) < len(sheets) and len(columns.names) > 1:
        raise QteError(f"{strays[0]} has none of the columns; give it a header, or leave it out with a glob")
    for name in columns.names:
        if lacking := [sheet.name for sheet in sheets if sheet.position(name) is None]:
            space.notes.append(f'Column "{name}" is not in {listing(lacking, 3)}, so it counts as missing there.')
        if any(matching(name, sheet.repeated) for sheet in sheets):
            space.notes.append(f'Two columns are called "{name}". The first was read; the second is "{name}_1".')


def _plain(cell: str) -> str:
    """A byte-order mark in mid-file keeps the quotes after it from being read as quotes."""
    return cell.strip(BLANKS + '"').lower()
