"""JSON files as columns of text."""

import os
import re
import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from qte_sql._macros import duckdb_sql
from qte_sql._sources.columns import BLANKS, NULL_TEXT, AbsentColumnError, Columns, matching
from qte_sql._sources.files import Files, folder_cells, folders, listed
from qte_sql._sources.json_keys import JsonKeys
from qte_sql._sources.text_columns import Text, typed
from qte_sql._sources.text_file import TextFile
from qte_sql._warehouse.workspace import Workspace


def read_json(space: Workspace, source: Files, files: Sequence[TextFile], columns: Columns) -> str:
    alike: defaultdict[tuple[str, tuple[tuple[str, str], ...]], list[str]] = defaultdict(list)
    for file in (file if file.encoding == "utf-8" else _in_utf8(space, file) for file in files):
        skips = columns.is_protected and _has_a_row_a_line(file)
        options = "format = 'newline_delimited', ignore_errors = true" if skips else "format = 'auto'"
        options += f", compression = '{file.compression or 'uncompressed'}', hive_partitioning = false"
        alike[options, tuple(folder_cells(file.path, columns.names).items())].append(file.path)
    selects = []
    found: set[str] = set()
    seen: set[str] = set()
    nulls = dict.fromkeys(columns.aliases.values(), NULL_TEXT)
    for (options, cells), paths in alike.items():
        keys = JsonKeys(space, f"read_json_objects({listed(paths)}, {options})", is_protected=columns.is_protected)
        fields = _fields(keys, dict(cells), columns)
        selects.append(keys.select(nulls | fields))
        found.update(fields)
        seen.update(keys.seen)
    # Even whether a key exists depends on single rows.
    absent = [name for name, alias in columns.aliases.items() if alias not in found]
    if absent and not columns.is_protected:
        raise AbsentColumnError(absent[0], source.description, sorted(seen))
    rows = f"({' union all '.join(selects)})"
    return typed(space, Text(rows, rows, files=len(files), has_nulls=True, in_folders=source.folder_names), columns)


def _in_utf8(space: Workspace, file: TextFile) -> TextFile:
    """A copy that DuckDB can read, under folders that stand for the same columns."""
    folder = Path(space.scratch_folder(), *map("=".join, folders(file.path).items()))
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / Path(file.path).name.lower().removesuffix(".gz").removesuffix(".zst")
    with file.text() as text, open(path, "w", encoding="utf-8") as copy:
        shutil.copyfileobj(text, copy)
    return TextFile(str(path), file.name, "utf-8", file.is_protected)


def _fields(keys: JsonKeys, in_folders: dict[str, str], columns: Columns) -> dict[str, str]:
    """An expression for each column that exists, by its alias."""
    fields = {}
    for name, alias in columns.aliases.items():
        if places := matching(name, list(in_folders)):
            fields[alias] = f"nullif({duckdb_sql.label(list(in_folders.values())[places[0]])}, '')"
        elif field := keys.field(name, is_label=name not in [*columns.numbers, *columns.raw]):
            fields[alias] = field
    return fields


def _has_a_row_a_line(file: TextFile) -> bool:
    """Or else it is an array, or has its objects spread over lines."""
    first = next((line for line in (line.strip(BLANKS) for line in file.head) if line), "")
    is_named_so = re.search(r"\.(jsonl|ndjson)\b", os.path.basename(file.path), re.IGNORECASE)
    return not re.match(r"\[\s*(\{|$)|\{$", first) and bool(is_named_so or not first.endswith((",", "{")))
