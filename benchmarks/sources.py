"""The main job from files, with text ids, with many quantiles, and as the rows grow."""

import argparse
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import duckdb

import qte_sql
from benchmarks.timing import BASELINE, compare, events_query, machine, make_events, seconds

COLUMNS = {"unit": "unit", "arm": "arm", "value": "value"}


def connect(folder: str, memory_limit: str = "2GB") -> duckdb.DuckDBPyConnection:
    con = duckdb.connect(f"{folder}/tables.duckdb", config={"memory_limit": memory_limit})
    con.execute("set enable_progress_bar = false")
    return con


def shapes(folder: str, rows: int, repeats: int) -> None:
    """Each source against the baseline on the same source. The baseline reads a CSV file once, into a table."""
    with connect(folder) as con:
        make_events(con, rows)
        con.execute(f"copy events to '{folder}/e.parquet'; copy events to '{folder}/e.csv'")
        con.execute("create table named as select md5(unit::varchar) as unit, arm, value from events")

        def baseline(source: str, first: str = "") -> Callable[[], object]:
            return lambda: con.execute(first + BASELINE.format(events=source)).fetchall()

        ours = partial(partial, qte_sql.analyze, **COLUMNS, con=con)
        many = {"99 quantiles": ours("events", quantiles=[level / 100 for level in range(1, 100)])}
        load = f"create or replace temporary table loaded as select unit, arm, value from '{folder}/e.csv';"
        for tasks in [
            {"baseline": baseline("events"), "table": ours("events"), **many},
            {"baseline": baseline(f"'{folder}/e.parquet'"), "Parquet": ours(f"{folder}/e.parquet")},
            {"baseline": baseline("loaded", load), "CSV": ours(f"{folder}/e.csv")},
            {"baseline": baseline("named"), "ids of 32 characters": ours("named")},
        ]:
            compare(tasks, repeats)


def growth(folder: str, rows: int, repeats: int) -> None:
    with connect(folder) as con:
        tasks = {}
        for size in [rows // 10, rows]:
            con.sql(events_query(size)).write_parquet(path := f"{folder}/{size}.parquet")
            tasks[f"{size:,} rows"] = partial(qte_sql.analyze, path, **COLUMNS, con=con)
        compare(tasks, repeats)


def largest(folder: str, rows: int, _repeats: int) -> None:
    with connect(folder, "8GB") as con:
        con.sql(events_query(10 * rows)).write_parquet(path := f"{folder}/largest.parquet")
        taken = seconds(lambda: print(qte_sql.analyze(path, **COLUMNS, con=con)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{10 * rows:,} rows under a limit of 8 GB: {taken:.0f} s; peak memory {peak:.1f} GiB")


def start(_folder: str, _rows: int, repeats: int) -> None:
    commands = {"import duckdb": ["-c", "import duckdb"], "qte-sql --help": ["-m", "qte_sql", "--help"]}
    run = partial(partial, subprocess.run, check=True, capture_output=True)
    compare({name: run([sys.executable, *arguments]) for name, arguments in commands.items()}, 5 * repeats)


def main() -> None:
    cases = {case.__name__: case for case in [start, shapes, growth, largest]}
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=23_000_000)
    arguments.add_argument("--repeats", type=int, default=3)
    arguments.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    options = arguments.parse_args()
    print(f"{machine()}; {options.rows:,} simulated rows")
    for name in options.cases:
        with tempfile.TemporaryDirectory() as folder:
            cases[name](folder, options.rows, options.repeats)


if __name__ == "__main__":
    main()
