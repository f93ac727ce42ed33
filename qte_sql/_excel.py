"""A sheet of an .xlsx workbook."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from zipfile import BadZipFile
from zlib import error as ZlibError  # noqa: N812

import openpyxl
from openpyxl.utils import range_boundaries

from qte_sql._errors import QteError, RowError, listing, not_found
from qte_sql._labels import as_text
from qte_sql._sheets import Line, as_columns, find_header, folder_cells, is_blank, likeness, matching


class Worksheet:
    """The sheet that is named, or else the only one with the wanted columns."""

    def __init__(self, path: str, name: str, sheet: str | None, wanted: Sequence[str], numbers: Sequence[str]) -> None:
        self._path, self.name = path, name
        with self._workbook() as sheets:
            if sheet is not None and not matching(sheet, list(sheets)):
                raise not_found("sheet", sheet, name, list(sheets))
            titles = list(sheets) if sheet is None else [list(sheets)[matching(sheet, list(sheets))[0]]]
            headers = {title: find_header(_lines(sheets[title], set()), wanted) for title in titles}
        if len(whole := [title for title in titles if headers[title].matches == len(wanted)]) > 1:
            raise QteError(f"several sheets of {name} have these columns; name one with --table: {listing(whole)}")
        self._title = max(titles, key=lambda title: likeness(headers[title]))
        found = headers[self._title]
        self._folders = folder_cells(path, wanted)
        self.header = as_columns(found, list(self._folders))
        self._numbers = set(range(len(found.names))).intersection(map(self.header.position, numbers))

    def lines(self) -> Iterator[Line]:
        width, empty = len(self.header.names) - len(self._folders), set(self._numbers)
        with self._workbook() as sheets:
            merged, labels = _merged(sheets[self._title]), {}
            for line, cells in _lines(sheets[self._title], self._numbers):
                if line <= self.header.line:
                    continue
                is_row, cells = not is_blank(cells), (cells + [""] * width)[:width]
                for place in set(range(width)) - self._numbers if merged else []:
                    if (line, place) in merged:
                        labels[place] = cells[place], merged[line, place]
                    elif place in labels and line <= labels[place][1]:
                        cells[place] = labels[place][0]
                if is_row:
                    empty = {place for place in empty if not cells[place]}
                    yield line, [*cells, *self._folders.values()]
        if empty:
            self._check_formulas(empty)

    def _check_formulas(self, places: set[int]) -> None:
        with self._workbook(saved_values=False) as sheets:
            for line, cells in _lines(sheets[self._title], set()):
                if any(cell.startswith("=") for place, cell in enumerate(cells) if place in places):
                    raise RowError(
                        f"{self.place(line)} has a formula with no saved value; open the workbook and save it again"
                    )

    def place(self, line: int) -> str:
        return f'row {line} of sheet "{self._title}" in {self.name}'

    @contextmanager
    def _workbook(self, *, saved_values: bool = True) -> Iterator[dict[str, Any]]:
        try:
            # Its warnings are about styles and extensions, which hold no values.
            with open(self._path, "rb") as file, warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=saved_values)
                yield {sheet.title: sheet for sheet in book.worksheets}
        except QteError:
            raise
        except (BadZipFile, ZlibError, KeyError, OSError, SyntaxError, TypeError, ValueError) as error:
            raise RowError(f"cannot read {self.name} as an .xlsx workbook: {error}") from None


def _lines(sheet: Any, numbers: set[int]) -> Iterator[Line]:
    # The size that a sheet declares may be too small.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, [_text(cell, place in numbers) for place, cell in enumerate(cells)]


def _merged(sheet: Any) -> dict[tuple[int, int], int]:
    """The last line of each merged range, by its first line and place. openpyxl skips them when it streams a sheet."""
    found, tail = {}, b""
    with sheet._get_source() as xml:
        while chunk := xml.read(2**22):
            for reference in re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', tail + chunk):
                column, first, _, last = range_boundaries(reference.decode())
                found[first, column - 1] = last
            tail = chunk[-64:]
    return found


def _text(cell: object, is_number: bool) -> str:
    """A number cell gets an exponent, so that its point cannot be taken for a thousands separator."""
    if isinstance(cell, int) and abs(cell) >= 10**15:
        # A spreadsheet keeps 15 digits of a number.
        cell = float(cell)
    if not isinstance(cell, float):
        return "" if cell is None else as_text(cell)
    if is_number or abs(cell) >= 1e15:
        return f"{cell:.16e}"
    return str(int(cell)) if cell.is_integer() else repr(cell)
