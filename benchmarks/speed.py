"""The main job against the exact baseline, at the size of the paper's largest experiment."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial

import duckdb

import qte_sql
from benchmarks.timing import BASELINE, compare, machine, make_events


def tasks(con: duckdb.DuckDBPyConnection) -> dict[str, Callable[[], object]]:
    def run(query: str) -> Callable[[], object]:
        return lambda: con.execute(query).fetchall()

    analyze = partial(partial, qte_sql.analyze, unit="unit", arm="arm", value="value", con=con)
    con.execute("create view segmented as select *, hash(unit) % 100 as segment from events")
    return {
        "exact baseline": run(BASELINE.format(events="events")),
        "one shot, SQL": run("from qte('events', unit, arm, value)"),
        "one shot, Python": analyze("events"),
        "one shot with 256 buckets, SQL": run("from qte('events', unit, arm, value, buckets := 256)"),
        "one shot with 256 buckets, Python": analyze("events", buckets=256),
        "one shot with 100 segments, SQL": run("from qte('segmented', unit, arm, value, by := segment)"),
        "one shot with 100 segments, Python": analyze("segmented", by="segment"),
        "bins": run("create or replace table bins as from qte_bins('events', value)"),
        "build stored histograms": run(
            "create or replace table histograms as from qte_unit_histograms('events', unit, arm, value, 'bins')"
        ),
        "effects from stored histograms, SQL": run(
            "with statistics as (from qte_arm_statistics('histograms', 'bins')) from qte_effects('statistics')"
        ),
        "effects from stored histograms, Python": lambda: qte_sql.finalize(
            con.sql("from qte_arm_statistics('histograms', 'bins')")
        ),
    }


def with_options(con: duckdb.DuckDBPyConnection) -> dict[str, Callable[[], object]]:
    """One shot in SQL, first with no option."""
    options = {
        "no option": "alpha := 0.05",
        "thresholds": "thresholds := [100]",
        "mean": "mean := true",
        "fractional weight": "weight := 1.5 + day",
        "strata": "strata := unit % 3",
        "by, three segments of the units": "by := unit % 3",
        "by, three segments of the rows": "by := day % 3",
    }
    queries = {name: f"from qte('events', unit, arm, value, {given})" for name, given in options.items()}
    return {name: lambda query=query: con.execute(query).fetchall() for name, query in queries.items()}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=23_000_000)
    arguments.add_argument("--repeats", type=int, default=7)
    arguments.add_argument("--memory-limit", help="such as 2GB; the tables then live in a file")
    arguments.add_argument("--exact", action="store_true", help="also time the product's own exact mode")
    arguments.add_argument("--options", action="store_true", help="time the options of one shot instead")
    options = arguments.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        con = duckdb.connect(f"{folder}/speed.duckdb" if options.memory_limit else ":memory:")
        con.execute("set enable_progress_bar = false")
        if options.memory_limit:
            con.execute("set memory_limit = ?", [options.memory_limit])
        qte_sql.register(con)
        make_events(con, options.rows)
        [(units,)] = con.sql("select count(distinct unit) from events").fetchall()
        print(f"{machine()}; {options.rows:,} simulated rows, {units:,} units; memory limit {options.memory_limit}")
        if options.options:
            compare(with_options(con), options.repeats)
            return
        timed = tasks(con)
        if options.exact:
            timed["exact := true"] = con.sql("from qte('events', unit, arm, value, exact := true)").to_arrow_table
        compare(timed, options.repeats)
        fetched = len(con.sql("from qte_arm_statistics('histograms', 'bins')").fetchall())
        print(f"rows that reach Python: {fetched:,}")
        con.close()


if __name__ == "__main__":
    main()
