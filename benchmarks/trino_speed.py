"""The one-line dbt model on a Trino server of one node, against the exact query there."""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import duckdb

from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.timing import events_query, make_days, seconds
from benchmarks.trino_server import Trino, trino

# Trino has no exact quantile, so the rows are ranked. The rest is the baseline of the other benchmarks.
BASELINE = """
with ranked as (
    select
        unit, arm,
        cast(row_number() over (partition by arm order by value) as double) / count(*) over (partition by arm) as share
    from {events}
),
units as (
    select
        unit, arm, count(*) as n,
        count_if(share <= 0.5) as s1, count_if(share <= 0.95) as s2, count_if(share <= 0.99) as s3
    from ranked
    group by unit, arm
)
select
    arm, count(*), sum(n), sum(n * n),
    sum(s1), sum(s1 * s1), sum(s1 * n), sum(s2), sum(s2 * s2), sum(s2 * n), sum(s3), sum(s3 * s3), sum(s3 * n)
from units
group by arm
"""
MODELS = {
    "by_unit": "select * from {{ qte_sql.qte(source('raw', 'events'), 'unit', 'arm', 'value') }}",
    "with_buckets": "select * from {{ qte_sql.qte(source('raw', 'events'), 'unit', 'arm', 'value', buckets=256) }}",
}


def day_30(warehouse: Trino, folder: Path, rows: int) -> None:
    """A daily run of the dbt models with one experiment, against the exact query on rows that have their arm."""
    project = Project(folder / "daily", warehouse)
    project.configure(PIPELINE)
    make_days(folder, rows)
    for days in ["<= 29", "= 30"]:
        for table, column in [("assignments", "exposed_at"), ("events", "occurred_at")]:
            loaded = duckdb.sql(f"from '{folder}/{table}/*.parquet' where day({column}) {days}")
            project.append(table, loaded.to_arrow_table())
        with contextlib.redirect_stdout(io.StringIO()):
            took = sum(model.execution_time for model in project.dbt("run"))
    joined = f"(select * from {project.schema}.events join {project.schema}.assignments using (unit))"
    exact = seconds(lambda: warehouse.sql(BASELINE.format(events=joined)))
    print(f"{rows:,} simulated rows: exact {exact:.1f} s, day 30 {took:.1f} s, ratio {took / exact:.2f}")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=23_000_000)
    arguments.add_argument("--daily", action="store_true", help="time a day of the dbt models instead")
    options = arguments.parse_args()
    rows = options.rows

    with tempfile.TemporaryDirectory() as name, trino("-Xmx16G") as warehouse:
        if options.daily:
            day_30(warehouse, Path(name), rows)
            return
        print("The first size warms the server up")
        for size in (rows // 100, rows // 10, rows):
            project = Project(Path(name, str(size)), warehouse)
            project.append("events", duckdb.sql(events_query(size)).to_arrow_table())
            query = BASELINE.format(events=f"{project.schema}.events")
            exact = seconds(lambda query=query: warehouse.sql(query))
            print(f"{size:,} simulated rows: exact {exact:.1f} s", flush=True)
            for model, text in MODELS.items():
                project.write(f"models/{model}.sql", text)
                with contextlib.redirect_stdout(io.StringIO()):
                    [built] = project.dbt("run", "--select", model)
                median = project.rows(model, "quantile")[0]
                assert median["n_control"] + median["n_treatment"] == size
                print(f"  {model}: {built.execution_time:.1f} s, ratio {built.execution_time / exact:.2f}", flush=True)


if __name__ == "__main__":
    main()
