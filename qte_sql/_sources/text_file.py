"""The text of a CSV or JSON file, in any encoding, packed or not."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import IO, NamedTuple

import chardet
import pyarrow as pa

from qte_sql._base.errors import RowError
from qte_sql._sources.sheets import HEADER_LINES

LONGEST_CELL = 2**21
# A few labels are too little text to tell code pages apart. Any code page keeps different labels apart and digits
# as they are, so the commonest stands for all.
_ENCODINGS = [
    "ascii",
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
    "cp1252",
]
_SAMPLE_BYTES = 2**14


class Scan(NamedTuple):
    """What one pass over the bytes shows. `sample` is where the file first leaves ASCII, or else its start."""

    has_quotes: bool
    has_long_line: bool
    sample: bytes


@dataclass(frozen=True)
class TextFile:
    """`name` is what to call it in messages."""

    path: str
    name: str
    declared: str | None
    is_protected: bool = False

    @cached_property
    def compression(self) -> str | None:
        with open(self.path, "rb") as file:
            head = file.read(4)
        return "gzip" if head.startswith(b"\x1f\x8b") else "zstd" if head == b"\x28\xb5\x2f\xfd" else None

    @cached_property
    def encoding(self) -> str:
        if self.declared or self.is_protected:
            # Nothing is guessed from the rows. The first character shows a byte-order mark or UTF-16 for certain.
            with self._bytes() as file:
                shown = json.detect_encoding(file.read(4))
            return codecs.lookup(self.declared).name if self.declared and shown == "utf-8" else shown
        found = chardet.detect(self.scan.sample, include_encodings=_ENCODINGS)["encoding"]
        # Text with many control characters gets no answer, and may well be UTF-8.
        return "utf-8" if found in {None, "ascii"} else codecs.lookup(str(found)).name

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        errors = "backslashreplace" if self.is_protected else "strict"
        try:
            with self._bytes() as file:
                yield io.TextIOWrapper(file, self.encoding, errors, newline="")
        except UnicodeError:
            raise RowError(
                f"{self.name} is not {self.encoding} text, nor Parquet, .xlsx or DuckDB; "
                "if it is text, name its encoding with --encoding, as in cp1251"
            ) from None

    @contextmanager
    def _bytes(self) -> Iterator[IO[bytes]]:
        try:
            with pa.input_stream(self.path, compression=self.compression) as file:
                yield file
        except OSError as error:
            raise RowError(f"cannot read {self.name}; it is damaged or cut short: {error}") from None

    @cached_property
    def scan(self) -> Scan:
        has_quotes = has_long_line = False
        sample = b""
        with self._bytes() as file:
            while chunk := file.read(LONGEST_CELL):
                has_quotes = has_quotes or b'"' in chunk
                has_long_line |= len(chunk) == LONGEST_CELL and b"\n" not in chunk and b"\r" not in chunk
                if not sample or (sample.isascii() and not chunk.isascii()):
                    sample = _sample(chunk)
        return Scan(has_quotes, has_long_line, sample)

    @cached_property
    def head(self) -> list[str]:
        with self.text() as text:
            lines: list[str] = []
            while len(lines) < HEADER_LINES and (line := text.readline(LONGEST_CELL)):
                lines.append(line)
                if len(line) == LONGEST_CELL:
                    break
            return lines


def _sample(chunk: bytes) -> bytes:
    """Starts at a round offset, so as not to split a character of UTF-16."""
    beyond_ascii = re.search(rb"[\x80-\xff]", chunk)
    start = beyond_ascii.start() // 1024 * 1024 if beyond_ascii else 0
    return chunk[start : start + _SAMPLE_BYTES]
