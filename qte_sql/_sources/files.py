"""Finding files, telling their format, and the columns that their folders stand for."""

import glob
import os
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from qte_sql._base.errors import QteError
from qte_sql._macros import duckdb_sql
from qte_sql._sources.columns import matching
from qte_sql._sources.source import Source

# These tell a file's name from a table's. They never decide how a file is read.
_ENDINGS = {".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".pq", ".xlsx", ".xlsm"}
_ENDINGS |= {".duckdb", ".ddb", ".db"}
_NOT_DATA = ("_", "~$", "readme")
_NULL_FOLDERS = {"NULL", "__HIVE_DEFAULT_PARTITION__"}


@dataclass
class Files(Source):
    """Files of one format. Only workbooks have a `sheet`."""

    paths: list[str]
    description: str = field(compare=False)
    sheet: str | None = None

    @property
    def folder_names(self) -> list[str]:
        return list(folders(self.paths[0]))

    def name_of(self, path: str) -> str:
        return self.description if len(self.paths) == 1 else os.path.basename(path)


def find_paths(pattern: str) -> tuple[str, list[str]]:
    """The format and the paths of the file of this name, of those in this folder, or else of those in this glob."""
    name = os.path.expanduser(pattern)
    matches = [name] if os.path.exists(name) else sorted(glob.glob(name, recursive=True))
    if os.path.isdir(name) and not (matches := _in_folder(name)):
        raise QteError(f"the folder {pattern} holds no CSV, Parquet, JSON Lines or .xlsx files")
    paths = matches if os.path.exists(name) else list(filter(os.path.isfile, matches))
    if not paths:
        raise QteError(f"file not found: {pattern}")
    paths = list(filter(os.path.getsize, paths)) or paths
    kinds = {_kind(path): os.path.basename(path) for path in paths}
    if len(kinds) > 1:
        raise mixed_formats(pattern, kinds)
    [kind] = kinds
    if kind == "duckdb" and len(paths) > 1:
        raise QteError(f"{pattern} matches {len(paths)} databases; name one")
    return kind, [os.path.abspath(path) for path in paths]


def mixed_formats(pattern: str, examples: Mapping[str, str]) -> QteError:
    """`examples` has the name of one file for each format."""
    found = " and ".join(f"{name} is {kind}" for kind, name in sorted(examples.items()))
    return QteError(f"{pattern} must match files of one format, but {found}; choose the files with a glob")


def looks_like_file(name: str) -> bool:
    ending = Path(name.lower().removesuffix(".gz").removesuffix(".zst")).suffix
    return ending in _ENDINGS or os.sep in name or os.path.isfile(name) or any(map(os.path.isfile, glob.iglob(name)))


def listed(paths: Sequence[str]) -> str:
    """The paths as DuckDB's readers take them."""
    return f"array[{', '.join(duckdb_sql.string(glob.escape(path)) for path in paths)}]"


def folders(path: str) -> dict[str, str]:
    """Folders such as arm=A stand for columns, as DuckDB and Spark write them."""
    return dict(part.split("=", 1) for part in Path(path).parent.parts if "=" in part)


def folder_cells(path: str, wanted: Sequence[str]) -> dict[str, str]:
    return {
        name: "" if text in _NULL_FOLDERS else unquote(text)
        for name, text in folders(path).items()
        if matching(name, wanted)
    }


def _in_folder(folder: str) -> list[str]:
    """At any depth, without hidden files, a README, and the bookkeeping of Spark, such as _SUCCESS."""
    found = []
    for path in sorted(glob.glob(os.path.join("**", "*"), root_dir=folder, recursive=True)):
        parts = Path(path).parts
        if parts[0] == "_delta_log" or parts[-1].endswith(".metadata.json"):
            raise QteError(
                f"{folder} is a Delta or Iceberg table, whose files may hold deleted rows; pass its rows instead"
            )
        if not any(part.lower().startswith(_NOT_DATA) and "=" not in part for part in parts):
            found.append(os.path.join(folder, path))
    return list(filter(os.path.isfile, found))


def _kind(path: str) -> str:
    if not os.path.isfile(path):
        raise QteError(f"{path} is not a regular file; save the rows to a file first")
    try:
        with open(path, "rb") as file:
            head = file.read(12)
    except OSError as error:
        raise QteError(f"cannot read {path}: {error.strerror}") from None
    if not head:
        raise QteError(f"{path} is empty")
    if head.startswith(b"PAR1"):
        return "parquet"
    if head[8:] == b"DUCK":
        return "duckdb"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise QteError(f"{path} is an old or password-protected Excel file; save it as a plain .xlsx")
    if not head.startswith(b"PK\x03\x04"):
        return "text"
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.namelist()
    except zipfile.BadZipFile:
        raise QteError(f"cannot read {path}; it is a workbook or zip archive that is damaged or cut short") from None
    if "xl/workbook.xml" not in parts:
        raise QteError(f"{path} is a zip archive; unpack it, or if it is a spreadsheet, save it as .xlsx")
    return "xlsx"
