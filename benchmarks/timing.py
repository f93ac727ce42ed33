"""What the speed benchmarks share: the simulated table, the exact baseline, and a fair stopwatch."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import duckdb

# The full-data analysis as a competent analyst would write it: exact quantiles for each arm, joined
# back to the rows, counted for each unit, and summed into the moments of Eq. 1.
BASELINE = """
with points as (
    select arm, quantile_cont(value, [0.5, 0.95, 0.99]) as q from {events} group by arm
),
units as (
    select
        unit, arm, count(*) as n,
        sum((value <= q[1])::int) as s1, sum((value <= q[2])::int) as s2, sum((value <= q[3])::int) as s3
    from {events} join points using (arm)
    group by unit, arm
)
select
    arm, count(*), sum(n), sum(n * n),
    sum(s1), sum(s1 * s1), sum(s1 * n), sum(s2), sum(s2 * s2), sum(s2 * n), sum(s3), sum(s3 * s3), sum(s3 * n)
from units
group by arm
"""


def make_events(con: duckdb.DuckDBPyConnection, rows: int) -> None:
    con.execute(f"create table events as {events_query(rows)}")


def events_query(rows: int) -> str:
    """Simulated log-normal rows in random order, with 6 units to 23 rows, as in the paper's largest experiment."""
    # Rows fall on ids at random and leave 2.4% of them empty.
    ids = round(rows * 6.146 / 23)
    return f"""
        select
            unit,
            case when hash(unit, 'arm') % 2 = 0 then 'A' else 'B' end as arm,
            {log_normal("row")} as value,
            (hash(row, 'day') % 30)::integer as day
        from (select range as row, (hash(range) % {ids})::bigint as unit from range({rows}))
        """


def make_days(folder: Path, rows: int) -> None:
    """The same rows as Parquet files of `events`, in time order over January 2026, and of `assignments`."""
    timed = "(select *, timestamp '2026-01-01 12:00:00' + to_days(day) as occurred_at from events)"
    queries = {
        "events": f"select unit, value, occurred_at from {timed} order by day",
        "assignments": f"select 'x' as experiment, unit, arm, min(occurred_at) as exposed_at from {timed} group by all",
    }
    with duckdb.connect() as con:
        con.execute("set enable_progress_bar = false")
        make_events(con, rows)
        for name, query in queries.items():
            (folder / name).mkdir()
            con.sql(query).write_parquet(str(folder / name / "rows.parquet"))


def log_normal(row: str) -> str:
    """A simulated value for the `unit`, which differs with the number `row`."""
    return f"exp(4 + 0.55 * {_normal('unit')} + 0.84 * {_normal(f'-1 - {row}')})"


def _normal(key: str) -> str:
    first, second = (f"((hash(hash({key}) // {divisor}) % 1000000007 + 0.5) / 1000000007)" for divisor in (3, 7))
    return f"sqrt(-2 * ln({first})) * cos(2 * pi() * {second})"


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def compare(tasks: Mapping[str, Callable[[], object]], repeats: int) -> None:
    """Prints each task's median time and its ratio to the first. Tasks take turns, so that drift hits all alike."""
    for warm_up in tasks.values():
        warm_up()
    rounds = [{name: seconds(task) for name, task in tasks.items()} for _ in range(repeats)]
    peer = next(iter(tasks))
    for name in tasks:
        ratios = [times[name] / times[peer] for times in rounds]
        median = statistics.median(times[name] for times in rounds)
        spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{name:<44}{median:8.2f} s  ratio {statistics.median(ratios):5.2f}  {spread}", flush=True)


def machine() -> str:
    return f"DuckDB {duckdb.__version__}, {os.cpu_count()} cores, {platform.machine()}"
