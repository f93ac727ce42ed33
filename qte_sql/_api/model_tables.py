"""The daily models' tables, from a DuckDB file or a warehouse. None that has a row for a unit is read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from qte_sql._base.errors import QteError, listing
from qte_sql._remote.warehouse import Warehouse, warehouse
from qte_sql._sources.files import find_paths
from qte_sql._warehouse.relations import quoted_name
from qte_sql._warehouse.workspace import Workspace, workspace

_VERDICTS = "qte_sql__verdicts"
_SCHEMAS_WITH_TABLE = """
    select table_schema from information_schema.tables where table_catalog = ? and table_name = ? order by 1
"""


@dataclass(frozen=True)
class ModelTables:
    """`statistics` and `by_day` have the whole experiments only. A project may leave the last one out."""

    status: pa.Table
    verdicts: pa.Table
    health: pa.Table
    findings: pa.Table
    splits: pa.Table
    left_out: pa.Table
    statistics: pa.Table
    by_day: pa.Table | None


def read_models(database: str | None, con: Any, schema: str | None) -> ModelTables:
    with _located(database, con, schema) as (space, prefix):

        def read(name: str, *, is_whole: bool = False) -> pa.Table:
            chosen = " where segment_by = 'all'" if is_whole else ""
            try:
                table = space.fetch(f"select * from {prefix}{space.dialect.identifier(name)}{chosen}")
            except QteError as error:
                where = "name their schema with --schema, or " if schema is None else ""
                advice = f"; if the models are not there, {where}build them with this version" * (name == _VERDICTS)
                raise QteError(f"cannot read {name}: {str(error).rstrip('.')}{advice}") from None
            return table.rename_columns([column.lower() for column in table.column_names])

        verdicts, status, health = map(read, [_VERDICTS, "qte_sql__status", "qte_sql__health"])
        findings, splits, left_out = map(read, ["qte_sql__findings", "qte_sql__splits", "qte_sql__left_out"])
        statistics = read("qte_sql__arm_statistics", is_whole=True)
        has_days = space.has_table(prefix + space.dialect.identifier("qte_sql__effects_by_day"))
        by_day = read("qte_sql__effects_by_day", is_whole=True) if has_days else None
        return ModelTables(status, verdicts, health, findings, splits, left_out, statistics, by_day)


@contextmanager
def _located(database: str | None, con: Any, schema: str | None) -> Iterator[tuple[Workspace | Warehouse, str]]:
    """Where the tables are, and what their names start with there."""
    if database is None:
        with warehouse(con) as remote:
            yield remote, "" if schema is None else f"{quoted_name(schema, remote.dialect.name)}."
        return
    kind, paths = find_paths(database)
    if kind != "duckdb":
        raise QteError(f"{database} is not a DuckDB file; for a file of rows, use: qte-sql analyze --report")
    with workspace(None) as space:
        attached = space.attach(paths[0])
        found = [name for (name,) in space.con.execute(_SCHEMAS_WITH_TABLE, [attached, _VERDICTS]).fetchall()]
        if not found:
            raise QteError(
                f"{database} has no table {_VERDICTS}; enable the daily models, and build them with this version"
            )
        chosen = [name for name in found if schema is None or name.lower() == schema.lower()]
        if len(chosen) != 1:
            raise QteError(f"name the models' schema with --schema; {database} has them in {listing(found)}")
        yield space, f"{attached}.{space.dialect.identifier(chosen[0])}."
