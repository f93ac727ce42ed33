"""The sampler against OpenDP's, and a central release against the exact baseline."""

import argparse

import duckdb
import numpy as np

import qte_sql
from benchmarks.timing import BASELINE, compare, machine, make_events


def sampler(con: duckdb.DuckDBPyConnection, repeats: int) -> None:
    import opendp.prelude as dp

    dp.enable_features("contrib")
    peer = dp.m.make_geometric(dp.vector_domain(dp.atom_domain(T=int)), dp.l1_distance(T=int), scale=1.0)
    counts = np.arange(1_000_000, dtype=np.int32) % 100
    con.execute("create table counts as select range % 100 as n from range(1000000)")
    tasks = {
        "OpenDP, a million counts": lambda: peer(counts),
        "qte_geometric_noise": lambda: con.sql("select n + qte_geometric_noise(1) from counts").fetchnumpy(),
    }
    compare(tasks, repeats)


def release(con: duckdb.DuckDBPyConnection, rows: int, repeats: int) -> None:
    make_events(con, rows)
    con.execute("create table history as select 1.05 * value as value from events using sample 1000000")
    options = {"unit": "unit", "arm": "arm", "value": "value", "epsilon": 1, "arms": ["A", "B"], "history": "history"}
    tasks = {
        f"exact baseline, {rows:,} rows": lambda: con.execute(BASELINE.format(events="events")).fetchall(),
        "central release and effects, 40 rows a unit": lambda: qte_sql.analyze(
            "events", **options, max_per_unit=40, con=con
        ),
        "the same, 4 rows a unit": lambda: qte_sql.analyze("events", **options, max_per_unit=4, con=con),
    }
    compare(tasks, repeats)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=23_000_000)
    arguments.add_argument("--repeats", type=int, default=3)
    options = arguments.parse_args()
    print(machine())
    with duckdb.connect() as con:
        con.execute("set enable_progress_bar = false")
        qte_sql.register(con)
        sampler(con, options.repeats)
        release(con, options.rows, options.repeats)


if __name__ == "__main__":
    main()
