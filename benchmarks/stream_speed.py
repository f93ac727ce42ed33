"""qte_stream_quantile against a plain Python loop, and one long series under a memory limit."""

import argparse
import random
import tempfile

import duckdb

import qte_sql
from benchmarks.timing import compare, machine, seconds

CALL = "from qte_stream_quantile('events', value, moment, q := 0.8, low := -4, high := 4{})"


def plain_loop(con: duckdb.DuckDBPyConnection) -> dict[int, tuple[int, float, int]]:
    """The same job as one would write it: the rows in order, Eqs. 4 and 5, and the average."""
    states: dict[int, tuple[int, float, int]] = {}
    rows = con.execute("select series, value from events order by moment")
    while batch := rows.fetchmany(100_000):
        for series, value in batch:
            position, mean, n = states.get(series, (500, 500.0, 0))
            mean += 2 / (n + 2) * (position - mean)
            is_down = -4 + position * 0.008 > value and random.random() <= 1 / 1.6
            states[series] = max(position - 1, 0) if is_down else min(position + 1, 1000), mean, n + 1
    return states


def make_events(con: duckdb.DuckDBPyConnection, rows: int) -> None:
    normal = "sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())"
    columns = f"range as moment, range % 100 as series, {normal} as value"
    con.execute(f"create or replace table events as select {columns} from range({rows})")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=10_000_000)
    arguments.add_argument("--repeats", type=int, default=3)
    options = arguments.parse_args()
    print(f"{machine()}; simulated rows")
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config={"temp_directory": folder}) as con:
        con.execute("set enable_progress_bar = false")
        qte_sql.register(con)
        make_events(con, options.rows)
        tasks = {
            f"Python loop, {options.rows:,} rows, 100 series": lambda: plain_loop(con),
            "qte_stream_quantile": lambda: con.execute(CALL.format(", by := series")).fetchall(),
        }
        compare(tasks, options.repeats)
        con.execute("set memory_limit = '2GB'")
        for rows in (options.rows // 10, options.rows):
            make_events(con, rows)
            taken = seconds(lambda: con.execute(CALL.format("")).fetchall())
            print(
                f"One series of {rows:,} rows under 2 GB: {taken:.1f} s, {1e6 * taken / rows:.2f} a million", flush=True
            )


if __name__ == "__main__":
    main()
