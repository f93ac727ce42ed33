"""CSV files with any usual delimiter. Clean ones go through DuckDB's reader; what that refuses is read by line."""

import csv
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import IO

import duckdb

from qte_sql._base.errors import QteError, RowError
from qte_sql._macros import duckdb_sql
from qte_sql._sources.columns import BLANKS, NULL_TEXT, Columns, is_blank
from qte_sql._sources.files import Files, listed
from qte_sql._sources.sheets import Line, Sheet, absent_columns, check_columns, copy_sheets, find_header, likeness
from qte_sql._sources.text_columns import Text, typed
from qte_sql._sources.text_file import LONGEST_CELL, TextFile
from qte_sql._warehouse.workspace import Workspace

_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*")


def read_csv(space: Workspace, source: Files, files: Sequence[TextFile], columns: Columns) -> str:
    sheets = [Delimited(file, columns) for file in files]
    has_semicolons = any(sheet.delimiter == ";" for sheet in sheets)

    def read(rows: str, filled: str) -> str:
        text = Text(rows, filled, sheets, has_semicolons, len(sheets), in_folders=source.folder_names)
        return typed(space, text, columns)

    if all(sheet.looks_clean for sheet in sheets) and not absent_columns(sheets, columns):
        try:
            every, filled = _through_duckdb(sheets, columns)
            space.rehearse(every)
            rows = read(every, filled)
        except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException):
            if space.is_aborted():
                raise
        else:
            check_columns(space, sheets, columns)
            return rows
    table = copy_sheets(space, sheets, source.description, columns)
    return read(table, table)


class Delimited(Sheet):
    def __init__(self, file: TextFile, columns: Columns) -> None:
        if is_blank(file.head):
            raise QteError(f"{file.name} is empty")
        csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
        headers = {delimiter: find_header(_head(file.head, delimiter), columns) for delimiter in _DELIMITERS}
        best = max(headers, key=lambda delimiter: likeness(headers[delimiter], columns.is_protected))
        super().__init__(file.path, file.name, headers[best], columns)
        self.file = file
        # With one column, a comma belongs to the cell.
        self.delimiter = "\t" if self.width == 1 else best
        self.looks_clean = (
            self.header.line == 1
            and self.header.matches > 0
            and file.encoding in {"utf-8", "utf-8-sig"}
            and f"{self.delimiter} " not in file.head[0]
            and not file.scan.has_long_line
        )

    def lines(self) -> Iterator[Line]:
        return self._lines_that_fit() if self.is_protected else self._lines()

    def _lines_that_fit(self) -> Iterator[Line]:
        """Skips a broken row without a word, and reads again the lines that its open quote took in."""
        taken: list[str] = []
        again: deque[str] = deque()

        def feed(text: IO[str]) -> Iterator[str]:
            while line := again.popleft() if again else text.readline():
                taken.append(line)
                yield line

        with self.file.text() as text:
            for _ in range(self.header.line):
                text.readline()
            while True:
                cells = _record(feed(text), self.delimiter, is_strict=False)
                if not taken:
                    return
                if len(taken) > 1:
                    cells = _record(taken, self.delimiter, is_strict=True)
                if len(cells) < self.width or not is_blank(cells[self.width :]):
                    again.extendleft(reversed(taken[1:]))
                elif not is_blank(cells) and not self.is_header(cells):
                    yield 0, [*cells[: self.width], *self.in_folders.values()]
                taken.clear()

    def _lines(self) -> Iterator[Line]:
        width, last = self.width, self.header.line
        with self.file.text() as text:
            reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    if reader.line_num <= self.header.line:
                        continue
                    first, last = last + 1, reader.line_num
                    if is_blank(cells) or self.is_header(cells):
                        continue
                    if len(cells) < width or not is_blank(cells[width:]):
                        raise self._ragged(first, cells)
                    if last > first:
                        self._check_quotes(first, cells)
                    yield first, [*cells[:width], *self.in_folders.values()] if self.in_folders else cells
            except csv.Error:
                raise RowError(
                    f"{self.place(last + 1)} has a cell of more than {csv.field_size_limit():,} characters, "
                    "which is the limit; shorten it, or close its quote"
                ) from None

    def place(self, line: int) -> str:
        return f"line {line} of {self.name}"

    def _ragged(self, line: int, cells: list[str]) -> RowError:
        hint = "a cell that holds the delimiter needs quotes" if len(cells) > self.width else "complete or remove it"
        start = self.delimiter.join(cells)[:60]
        return RowError(f'{self.place(line)} has {len(cells)} of {self.width} cells ("{start}"); {hint}')

    def _check_quotes(self, line: int, cells: list[str]) -> None:
        """Text between two stray quotes would swallow rows without a word. They show as lines that look like rows."""
        lines = [text.split(self.delimiter) for text in self.delimiter.join(cells).splitlines() if text]
        rows = sum(
            len(parts) == self.width and all(_NUMBER.fullmatch(parts[place]) for place in self.numbers)
            for parts in lines
        )
        if self.width > 1 and rows > max(len(lines) / 2, 1):
            raise RowError(f"a quote in {self.place(line)} is left open, and takes in the rows after it")


def _through_duckdb(sheets: Sequence[Delimited], columns: Columns) -> tuple[str, str]:
    """Relations of all the rows, and of those that are neither blank nor the header again."""
    alike: defaultdict[tuple[object, ...], list[Delimited]] = defaultdict(list)
    for sheet in sheets:
        alike[sheet.delimiter, sheet.file.compression, *sheet.names, *sheet.in_folders.values()].append(sheet)
    every, filled = [], []
    for group in alike.values():
        first = group[0]
        fields = [f"field_{place}" for place in range(first.width)]
        types = ", ".join(f"{field}: 'varchar'" for field in fields)
        options = (
            f"columns = {{{types}}}, delim = {duckdb_sql.string(first.delimiter)}, quote = '\"', escape = '\"', "
            f"compression = '{first.file.compression or 'none'}', "
            "header = true, auto_detect = false, hive_partitioning = false"
        )
        cells = dict(enumerate([*fields, *map(duckdb_sql.label, first.in_folders.values())])) | {None: NULL_TEXT}
        selected = ", ".join(f"{cells[first.position(name)]} as {alias}" for name, alias in columns.aliases.items())
        rows = f"read_csv({listed([sheet.file.path for sheet in group])}, {options})"
        if not columns.is_protected and any(sheet.file.scan.has_quotes for sheet in group):
            rows = _with_no_rows_in_cells(rows, fields, first.delimiter)
        select = f"select {selected} from {rows}"
        filled.append(f"{select} where {_is_row(fields, first.plain_header)}")
        # A repeated header shows as a value that is no number, and only then are all the columns read to find it.
        header_shows = any(not _NUMBER.fullmatch(first.header.cells[place]) for place in first.numbers)
        every.append(select if header_shows else filled[-1])
    return f"({' union all '.join(every)})", f"({' union all '.join(filled)})"


def _is_row(fields: Sequence[str], header: Sequence[str]) -> str:
    """False for a blank row, and for one that repeats the header, whose cells are given in lower case."""
    padding = " || ".join(f"chr({ord(character)})" for character in BLANKS + '"')
    is_header = " and ".join(
        f"lower(trim(coalesce({field}, ''), {padding})) = {duckdb_sql.string(cell)}"
        for field, cell in zip(fields, header, strict=True)
    )
    content = duckdb_sql.trimmed(f"concat({', '.join(fields)})")
    return f"case when {is_header} then false else {content} is not null end"


def _with_no_rows_in_cells(rows: str, fields: Sequence[str], delimiter: str) -> str:
    """Fails where a cell has a line break and a whole row's delimiters, so that the file is read and judged by line."""
    holds_rows = " or ".join(
        f"""case when contains({field}, chr(10)) or contains({field}, chr(13))
            then len(string_split({field}, {duckdb_sql.string(delimiter)})) >= {len(fields)} else false end"""
        for field in fields
    )
    refusal = "error('qte-sql: a quoted cell seems to hold whole rows; is a quote left open?')"
    return f"(from {rows} where case when {holds_rows} then {refusal} else true end)"


def _record(lines: Iterable[str], delimiter: str, *, is_strict: bool) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=is_strict), [])
    return []


def _head(lines: list[str], delimiter: str) -> Iterator[Line]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        for cells in reader:
            yield reader.line_num, cells
