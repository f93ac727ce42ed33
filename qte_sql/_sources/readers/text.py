"""Text files, which are read as CSV or as JSON by what they hold."""

import re

from qte_sql._base.errors import QteError
from qte_sql._sources.columns import BLANKS, Columns, is_blank
from qte_sql._sources.files import Files, mixed_formats
from qte_sql._sources.readers.csv import read_csv
from qte_sql._sources.readers.json import read_json
from qte_sql._sources.sheets import HEADER_LINES
from qte_sql._sources.text_file import TextFile
from qte_sql._warehouse.workspace import Workspace

_OPENS_JSON = re.compile(r'\{\s*("|\}|$)|\[\s*(\{|\]|$)')
_JSON_NAME = re.compile(r"\.(json|jsonl|ndjson)(\.gz|\.zst)?$", re.IGNORECASE)


class TextFiles(Files):
    def read(self, space: Workspace, columns: Columns) -> str:
        files = [
            TextFile(path, self.name_of(path), space.reading.encoding, columns.is_protected) for path in self.paths
        ]
        for file in files:
            if file.compression:
                # DuckDB 1.5 would read a packed file that was cut short as far as it goes, without a word.
                _ = file.scan
            if file.encoding == "cp1252" and not file.declared:
                space.notes.append(
                    f"{file.name} is not UTF-8, and was read as Windows-1252; if labels look wrong, use --encoding."
                )
        filled = [file for file in files if not is_blank(file.head) or len(file.head) == HEADER_LINES]
        formats = {_format(file): file.name for file in filled or files}
        if len(formats) > 1:
            raise mixed_formats(self.description, formats)
        reader = read_json if "JSON" in formats else read_csv
        return reader(space, self, filled or files, columns)


def _format(file: TextFile) -> str:
    """JSON if the first line opens an object or an array of them, or if most lines do."""
    lines = [line.strip(BLANKS) for line in file.head]
    opens_json = [bool(_OPENS_JSON.match(line)) for line in lines if line]
    if not file.is_protected:
        return "JSON" if any(opens_json[:1]) or 2 * sum(opens_json) > len(opens_json) else "CSV"
    # The first line of JSON is a protected row, which may not decide how the others are read.
    if _JSON_NAME.search(file.path):
        return "JSON"
    if any(opens_json[:1]):
        raise QteError(f"a private run may not guess a format from the rows; if {file.name} is JSON, name it .jsonl")
    return "CSV"
