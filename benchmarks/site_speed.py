"""The time to write a site of fifty experiments with ten metrics each, beside one analysis of their events."""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import duckdb

import qte_sql
from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.timing import machine, make_days, seconds
from benchmarks.warehouses import DuckDB
from qte_sql._cli import main as command


def build(folder: Path) -> Project:
    """One experiment over 30 days, with three segments."""
    make_days(folder, 230_000)
    project = Project(folder / "project", DuckDB(folder))
    for table, more in [("assignments", ", 'os ' || unit % 3 as platform"), ("events", "")]:
        rows = f"select *{more} from '{folder}/{table}/*.parquet'"
        project.warehouse.sql(f"create table {project.schema}.{table} as {rows}")
    project.configure(PIPELINE | {"qte_sql__assignments": PIPELINE["qte_sql__assignments"] | {"by": ["platform"]}})
    with contextlib.redirect_stdout(io.StringIO()):
        project.dbt("run")
    return project


def multiply(project: Project, experiments: int, metrics: int) -> None:
    """The site does the same work for a copy of a result as for another result."""
    for name in ["status", "findings", "health", "effects_by_day", "left_out", "arm_statistics", "verdicts", "splits"]:
        table = f"{project.schema}.qte_sql__{name}"
        copies, renamed = (1, "") if name in {"verdicts", "splits"} else (metrics, ", 'metric ' || m as metric")
        project.warehouse.sql(f"""
            create or replace table {table} as
            select stored.* replace ('experiment ' || e as experiment{renamed})
            from {table} as stored, range({experiments}) as a (e), range({copies}) as b (m)""")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--experiments", type=int, default=50)
    arguments.add_argument("--metrics", type=int, default=10)
    arguments.add_argument("--output", type=Path, help="keep the site here")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as name:
        project = build(folder := Path(name))
        multiply(project, options.experiments, options.metrics)
        site = options.output or folder / "site"
        took = seconds(lambda: command(["report", str(folder / "warehouse.duckdb"), "--output", str(site)]))
        joined = f"from '{folder}/events/*.parquet' join '{folder}/assignments/*.parquet' using (unit)"
        rows = duckdb.sql(joined).to_arrow_table()
        one = seconds(lambda: qte_sql.analyze(rows, unit="unit", arm="arm", value="value", report=folder / "one.html"))
        sizes = [path.stat().st_size / 1000 for path in [site / "index.html", next((site / "experiments").iterdir())]]
    print(f"{machine()}; {options}")
    print(f"{took:.1f} s, or {took / one:.0f} single reports; first page {sizes[0]:.0f} kB, others {sizes[1]:.0f} kB")


if __name__ == "__main__":
    main()
