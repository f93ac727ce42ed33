""".xlsx workbooks, one sheet of each."""

import io
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from qte_sql._base.errors import QteError, RowError, listing, not_found
from qte_sql._base.labels import as_text
from qte_sql._sources import durations
from qte_sql._sources.columns import Columns, is_blank, matching
from qte_sql._sources.files import Files
from qte_sql._sources.sheets import HEADER_LINES, Header, Line, Sheet, copy_sheets, find_header, likeness
from qte_sql._sources.text_columns import Text, typed
from qte_sql._warehouse.workspace import Workspace


class Workbooks(Files):
    def read(self, space: Workspace, columns: Columns) -> str:
        sheets = [Worksheet(path, self.name_of(path), self.sheet, columns) for path in self.paths]
        table = copy_sheets(space, sheets, self.description, columns)
        for name in [] if columns.is_protected else columns.numbers:
            kinds = {kind for sheet in sheets for kind in sheet.kinds[sheet.position(name)]}
            if "duration" in kinds:
                durations.note(space.notes, name, has_numbers="number" in kinds)
        return typed(space, Text(table, table, sheets, files=len(sheets), in_folders=self.folder_names), columns)


class Worksheet(Sheet):
    """The sheet that is named, or else the only one with the wanted columns."""

    def __init__(self, path: str, name: str, sheet: str | None, columns: Columns) -> None:
        # Whether each place has held durations, numbers or both, once the lines are read.
        self.kinds: defaultdict[int | None, set[str]] = defaultdict(set)
        self._path, self.name = path, name
        # Given a path, calamine would go by its ending.
        with self._plain_errors(), open(path, "rb") as file, CalamineWorkbook.from_filelike(file) as book:
            titles = [found.name for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
            if sheet is not None:
                if not (places := matching(sheet, titles)):
                    raise not_found("sheet", sheet, name, titles)
                titles = [titles[places[0]]]
            sheets = {title: book.get_sheet_by_name(title, load_merged_cells=True) for title in titles}
            headers = {title: _header(sheets[title], columns) for title in titles}
            self._sheet = sheets[max(titles, key=lambda title: likeness(headers[title]))]
        if len(whole := [title for title in titles if headers[title].matches == len(columns.names)]) > 1:
            raise QteError(f"several sheets of {name} have these columns; name one with --table: {listing(whole)}")
        super().__init__(path, name, headers[self._sheet.name], columns)

    def lines(self) -> Iterator[Line]:
        with self._plain_errors():
            rows = self._sheet.to_python(skip_empty_area=False)
        filled = [line for line, row in enumerate(rows, 1) if line > self.header.line and not _is_blank(row)]
        self._spread_merged_labels(rows)
        without_values = set(self.numbers)
        for line in filled:
            if self.is_header(cells := list(map(_text, rows[line - 1]))):
                continue
            for place in self.numbers:
                cells[place] = self._value(rows[line - 1][place], line, place)
            without_values = {place for place in without_values if not cells[place]}
            yield line, [*cells, *self.in_folders.values()]
        if filled and without_values and not self.is_protected:
            raise RowError(
                f'column "{self.names[min(without_values)]}" is empty from {self.place(filled[0])} down; '
                "if each cell is a formula with no saved value, open the workbook and save it again"
            )

    def place(self, line: int) -> str:
        return f'row {line} of sheet "{self._sheet.name}" in {self.name}'

    def _spread_merged_labels(self, rows: list[list[Any]]) -> None:
        for (top, place), (bottom, _) in self._sheet.merged_cell_ranges or []:
            if top >= self.header.line and place < self.width and place not in self.numbers:
                for row in rows[top + 1 : bottom + 1]:
                    row[place] = rows[top][place]

    def _value(self, cell: Any, line: int, place: int) -> str:
        """A fraction gets an exponent, so that its point cannot be taken for a thousands separator."""
        if isinstance(cell, durations.KINDS):
            self.kinds[place].add("duration")
            days = self._stored_rows[line - 1][place]
            return f"{durations.seconds(durations.of_days(days) if isinstance(days, float) else cell):.16e}"
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            self.kinds[place].add("number")
            return _text(cell) if float(cell).is_integer() else f"{cell:.16e}"
        return _text(self._stored_rows[line - 1][place] if cell == "" else cell)

    @cached_property
    def _stored_rows(self) -> list[list[Any]]:
        """calamine rounds durations to milliseconds, and gives errors such as #DIV/0! as empty cells.

        In a copy of the workbook with no styles, and with errors marked as text, both come as they are stored.
        """
        copy = io.BytesIO()
        with self._plain_errors():
            with ZipFile(self._path) as book, ZipFile(copy, "w") as plain:
                for part in set(book.namelist()) - {"xl/styles.xml"}:
                    plain.writestr(part, book.read(part).replace(b' t="e"', b' t="str"'))
            copy.seek(0)
            sheet = CalamineWorkbook.from_filelike(copy).get_sheet_by_name(self._sheet.name, load_merged_cells=False)
            return sheet.to_python(skip_empty_area=False)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except QteError:
            raise
        except (CalamineError, BadZipFile, zlib.error, OSError, OverflowError, ValueError) as error:
            raise RowError(f"cannot read {self.name} as an .xlsx workbook: {error}") from None


def _header(sheet: CalamineSheet, columns: Columns) -> Header:
    rows = sheet.to_python(skip_empty_area=False, nrows=HEADER_LINES)
    return find_header(((line, list(map(_text, row))) for line, row in enumerate(rows, 1)), columns)


def _is_blank(row: Sequence[object]) -> bool:
    return all(isinstance(cell, str) and is_blank([cell]) for cell in row)


def _text(cell: object) -> str:
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return as_text(cell)
    # A spreadsheet keeps 15 digits of a number.
    if abs(cell) >= 1e15:
        return f"{cell:.16e}"
    return str(int(cell)) if float(cell).is_integer() else repr(cell)
