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

SETTINGS = {"memory_limit": "2GB"}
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


def build(project: Project, *selection: str) -> Counter[str]:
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
        project.dbt("run", *selection)
    return spent


def load_days(project: Project, folder: Path, first: int, last: int) -> None:
    """Adds these days of January from the folders of Parquet files. Day 1 makes the tables."""
    for table, column in [("assignments", "exposed_at"), ("events", "occurred_at")]:
        rows = f"from '{folder}/{table}/*.parquet' where day({column}) between {first} and {last}"
        store = "create table {} as" if first == 1 else "insert into {}"
        project.warehouse.sql(f"{store.format(f'{project.schema}.{table}')} {rows}")


def build_through_day_29(project: Project, folder: Path) -> None:
    """Leaves the project as a daily run finds it on day 30."""
    for first, last in [(1, 28), (29, 29)]:
        load_days(project, folder, first, last)
        build(project)
    load_days(project, folder, 30, 30)


def day_30(project: Project, database: Path, repeats: int) -> float:
    """Prints each run from the same day 29, and returns their median ratio to the baseline."""
    ratios, saved = [], shutil.copy(database, database.with_name("day_29"))
    for _ in range(repeats):
        with duckdb.connect(database, config=SETTINGS) as con:
            con.execute("set enable_progress_bar = false")
            query = f"{EXPOSED.format(schema=project.schema)}; {BASELINE.format(events='exposed')}"
            baseline = seconds(lambda con=con, query=query: con.execute(query).fetchall())
        spent = build(project)
        ratios.append(spent.total() / baseline)
        parts = ", ".join(f"{model} {took:.2f}" for model, took in spent.most_common(3))
        print(f"baseline {baseline:.2f} s  day 30 {spent.total():.2f} s ({parts})  ratio {ratios[-1]:.2f}", flush=True)
        shutil.copy(saved, database)
    return statistics.median(ratios)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=23_000_000)
    arguments.add_argument("--buckets", type=int)
    arguments.add_argument("--repeats", type=int, default=3)
    options = arguments.parse_args()

    with tempfile.TemporaryDirectory() as name:
        make_days(folder := Path(name), options.rows)
        project = Project(folder / "project", DuckDB(folder))
        metric = PIPELINE["qte_sql__metrics"]["latency"] | {"buckets": options.buckets}
        project.configure(PIPELINE | {"qte_sql__metrics": {"latency": metric}})
        project.set_profile({"settings": SETTINGS})

        print(f"{machine()}; {options}")
        build_through_day_29(project, folder)
        print(f"median ratio {day_30(project, folder / 'warehouse.duckdb', options.repeats):.2f}")


if __name__ == "__main__":
    main()
