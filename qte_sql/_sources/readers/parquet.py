"""Parquet files, grouped by their schemas."""

import os
from base64 import b64decode
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import pyarrow as pa

from qte_sql._sources import durations
from qte_sql._sources.columns import Columns
from qte_sql._sources.files import Files, folders, listed
from qte_sql._sources.readers.table import Part, read_parts
from qte_sql._warehouse.workspace import Workspace


class ParquetFiles(Files):
    def read(self, space: Workspace, columns: Columns) -> str:
        ticks = _ticks(space, self.paths)
        query = _schemas_query(self.paths)
        found = space.con.execute(query).fetchall() if len(self.paths) > 1 else []
        schemas = {os.path.abspath(path): schema for path, schema in found}
        alike = defaultdict(list)
        for path in self.paths:
            alike[schemas.get(path), *ticks[path].items(), *folders(path)].append(path)
        options = ", hive_types_autocast = false" if columns.is_protected else ""
        parts = [Part(_rows(same, options), list(map(self.name_of, same)), ticks[same[0]]) for same in alike.values()]
        return read_parts(space, self, parts, columns)

    def as_stored(self, space: Workspace) -> str:
        return _rows(self.paths)


def _rows(paths: Sequence[str], options: str = "") -> str:
    return f"read_parquet({listed(paths)}, union_by_name = true{options})"


def _schemas_query(paths: Sequence[str]) -> str:
    """Each file, with a text that is the same for files of one schema."""
    column = "(name, type, converted_type, logical_type, scale, precision, num_children)"
    return f"""
        select file_name, cast(list({column} order by column_id) as varchar)
        from parquet_schema({listed(paths)})
        group by file_name
    """


def _ticks(space: Workspace, paths: Sequence[str]) -> dict[str, dict[tuple[str, ...], int]]:
    """Parquet stores a duration as an integer. Its unit is in the Arrow schema that the writer adds."""
    ticks: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
    query = f"select file_name, value from parquet_kv_metadata({listed(paths)}) where key = 'ARROW:schema'"
    for path, stored in space.con.execute(query).fetchall():
        with suppress(pa.ArrowException, ValueError, OSError):
            ticks[os.path.abspath(path)] = dict(_durations(pa.ipc.read_schema(pa.py_buffer(b64decode(stored)))))
    return ticks


def _durations(fields: Iterable[pa.Field], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], int]]:
    for column in fields:
        if pa.types.is_duration(column.type):
            yield (*path, column.name), durations.PER_SECOND[column.type.unit]
        elif pa.types.is_struct(column.type):
            yield from _durations(column.type, (*path, column.name))
