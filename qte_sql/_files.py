"""Files as DuckDB table expressions."""

import glob
import os
from dataclasses import dataclass
from pathlib import Path

import duckdb

from qte_sql._errors import QteError
from qte_sql._render import macros

_KINDS = {
    **dict.fromkeys([".csv", ".tsv", ".txt"], "csv"),
    **dict.fromkeys([".json", ".jsonl", ".ndjson"], "json"),
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".duckdb", ".ddb", ".db"], "duckdb"),
}


@dataclass(frozen=True)
class Files:
    kind: str
    paths: list[str]

    @property
    def is_text(self) -> bool:
        return self.kind in {"csv", "json"}

    def expression(self, con: duckdb.DuckDBPyConnection) -> str:
        """Text formats are read as text: guessing types would merge the units 007 and 7."""
        listed = macros()._array([macros()._string(glob.escape(path)) for path in self.paths])
        if self.kind == "parquet":
            return f"read_parquet({listed}, union_by_name = true)"
        if self.kind == "csv":
            options = "header = true, all_varchar = true, skip = 0, comment = '', quote = '\"', escape = '\"'"
            return f"read_csv({listed}, {options}, union_by_name = {len(self.paths) > 1})"
        names = con.sql(f"from read_json({listed}, union_by_name = true, map_inference_threshold = -1)").columns
        columns = ", ".join(f"{macros()._string(name)}: 'varchar'" for name in names)
        return f"read_json({listed}, columns = {{{columns}}})"


def looks_like_file(name: str) -> bool:
    return _kind_by_name(name) is not None or os.sep in name or os.path.isfile(name)


def find(pattern: str) -> Files:
    """The file of this name, or else the files that match it as a glob."""
    name = os.path.expanduser(pattern)
    if os.path.isdir(name):
        raise QteError(f"{pattern} is a folder; name its files, as in {os.path.join(pattern, '*.parquet')}")
    paths = [name] if os.path.exists(name) else sorted(filter(os.path.isfile, glob.glob(name, recursive=True)))
    if not paths:
        raise QteError(f"file not found: {pattern}")
    kinds = {_kind(path) for path in paths}
    if len(kinds) > 1 or (kinds == {"duckdb"} and len(paths) > 1):
        raise QteError(
            f"{pattern} must match files of one format, or one database; it matches {', '.join(sorted(kinds))}"
        )
    return Files(kinds.pop(), [os.path.abspath(path) for path in paths])


def _kind_by_name(name: str) -> str | None:
    return _KINDS.get(Path(name.lower().removesuffix(".gz").removesuffix(".zst")).suffix)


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
    if kind := _kind_by_name(path):
        return kind
    raise QteError(f"cannot tell the format of {path}; use CSV, Parquet, JSON Lines or a DuckDB file")
