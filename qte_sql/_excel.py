"""A sheet of an .xlsx workbook."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from zipfile import BadZipFile
from zlib import error as ZlibError  # noqa: N812

import openpyxl

from qte_sql._errors import QteError, RowError, listing, not_found
from qte_sql._labels import as_text
from qte_sql._sheets import Header, Line, find_header, is_blank, likeness, matching


class Worksheet:
    """The sheet that is named, or else the only one with the wanted columns."""

    def __init__(self, path: str, name: str, sheet: str | None, wanted: Sequence[str], numbers: Sequence[str]) -> None:
        self._path, self._name = path, name
        with self._workbook() as sheets:
            if sheet is not None and not matching(sheet, list(sheets)):
                raise not_found("sheet", sheet, name, list(sheets))
            titles = list(sheets) if sheet is None else [list(sheets)[matching(sheet, list(sheets))[0]]]
            headers = {title: find_header(_lines(sheets[title], set()), wanted) for title in titles}
        if len(whole := [title for title in titles if headers[title].matches == len(wanted)]) > 1:
            raise QteError(f"several sheets of {name} have these columns; name one with --table: {listing(whole)}")
        self._title = max(titles, key=lambda title: likeness(headers[title]))
        self.header: Header = headers[self._title]
        self._numbers = {self.header.position(number) for number in numbers}

    def lines(self) -> Iterator[Line]:
        with self._workbook() as sheets:
            for line, cells in _lines(sheets[self._title], self._numbers):
                if line > self.header.line and not is_blank(cells):
                    yield line, cells + [""] * (len(self.header.names) - len(cells))

    def place(self, line: int) -> str:
        return f'row {line} of sheet "{self._title}" in {self._name}'

    @contextmanager
    def _workbook(self) -> Iterator[dict[str, Any]]:
        try:
            # Its warnings are about styles and extensions, which hold no values.
            with open(self._path, "rb") as file, warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                yield {sheet.title: sheet for sheet in book.worksheets}
        except QteError:
            raise
        except (BadZipFile, ZlibError, KeyError, OSError, SyntaxError, TypeError, ValueError) as error:
            raise RowError(f"cannot read {self._name} as an .xlsx workbook: {error}") from None


def _lines(sheet: Any, numbers: set[int | None]) -> Iterator[Line]:
    # The size that a sheet declares may be too small.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, [_text(cell, place in numbers) for place, cell in enumerate(cells)]


def _text(cell: object, is_number: bool) -> str:
    """A number cell gets an exponent, so that its point cannot be taken for a thousands separator."""
    if not isinstance(cell, float):
        return "" if cell is None else as_text(cell)
    if is_number or abs(cell) >= 1e15:
        return f"{cell:.16e}"
    return str(int(cell)) if cell.is_integer() else repr(cell)
