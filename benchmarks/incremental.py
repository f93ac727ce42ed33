"""Day 30 of the dbt models on DuckDB, against the exact analysis of all 30 days. Only SQL is timed."""

import argparse
import contextlib
import io
import shutil
import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

import duckdb
from dbt.adapters.sql import SQLConnectionManager

from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.timing import BASELINE, machine, make_days, seconds
from benchmarks.warehouses import DuckDB

# The baseline must apply the same rules: first exposure, and no unit in two arms.
EXPOSED = """
create temporary table exposed as
select unit, arm, value
from {schema}.events
join (
    select unit, min(exposed_at) as exposed_at, any_value(arm) as arm
    from {schema}.assignments
    group by experiment, unit
    having count(distinct arm) = 1
) using (unit)
where occurred_at >= exposed_at
"""


def build(project: Project) -> Counter[str]:
    """Seconds in the engine for each model, with its planning queries and its commit."""
    spent: Counter[str] = Counter()
    send = SQLConnectionManager.add_query

    def add_query(manager: Any, *args: Any, **kwargs: Any) -> Any:
        start = time.perf_counter()
        try:
            return send(manager, *args, **kwargs)
        finally:
            spent[manager.get_thread_connection().name.split("__")[-1]] += time.perf_counter() - start

    with mock.patch.object(SQLConnectionManager, "add_query", add_query), contextlib.redirect_stdout(io.StringIO()):
        project.dbt("run")
    return spent


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=23_000_000)
    arguments.add_argument("--look-back", type=int, default=1)
    arguments.add_argument("--repeats", type=int, default=3)
    options = arguments.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        project = Project(folder / "project", DuckDB(folder))
        project.configure(PIPELINE | {"qte_sql__look_back_days": options.look_back})
        database, schema, last_day = folder / "warehouse.duckdb", project.schema, "occurred_at >= '2026-01-30'"
        make_days(folder, options.rows)
        for table, condition in [("assignments", "true"), ("events", f"not {last_day}")]:
            project.warehouse.sql(
                f"create table {schema}.{table} as from '{folder}/{table}/*.parquet' where {condition}"
            )
        first = build(project).total()
        project.warehouse.sql(f"insert into {schema}.events from '{folder}/events/*.parquet' where {last_day}")
        shutil.copy(database, folder / "day_29")

        print(f"{machine()}; {options.rows:,} simulated rows; look-back {options.look_back}; first build {first:.1f} s")
        ratios = []
        for _ in range(options.repeats):
            shutil.copy(folder / "day_29", database)
            with duckdb.connect(database) as con:
                query = f"{EXPOSED.format(schema=schema)}; {BASELINE.format(events='exposed')}"
                baseline = seconds(lambda con=con, query=query: con.execute(query).fetchall())
            spent = build(project)
            ratios.append(spent.total() / baseline)
            parts = ", ".join(f"{model} {took:.2f}" for model, took in spent.most_common(3))
            print(
                f"baseline {baseline:.2f} s  day 30 {spent.total():.2f} s ({parts})  ratio {ratios[-1]:.2f}", flush=True
            )
        print(f"median ratio {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main()
