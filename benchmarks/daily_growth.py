"""How the daily models grow: their longest statement, and the time of a first build."""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

from dbt.adapters.sql import SQLConnectionManager

from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.incremental import build
from benchmarks.timing import log_normal, machine
from benchmarks.warehouses import DuckDB

EVENTS = """
create table {schema}.events as
select
    hash(row) % {units} as unit, {value} as value, row % 7 as page,
    timestamp '2026-01-01' + to_seconds(row * 86400 // {rows_a_day}) as occurred_at
from range({days} * {rows_a_day}) as rows (row)
"""
ASSIGNMENTS = """
create table {schema}.assignments as
select
    'test_' || number as experiment, unit, ['A', 'B'][1 + unit % 2] as arm,
    timestamp '2026-01-01 06:00' as exposed_at
from range({experiments}) as experiments (number), range({units}) as units (unit)
"""
RESULTS = "qte_sql__daily_statistics+"
KINDS = [{}, {"buckets": 16}, {"per_unit": "sum"}, {"before_days": 7}, {"window_hours": 48}]


def simulated(folder: str, metrics: int, **sizes: int) -> Project:
    """Metrics take turns at being of each kind, and each has a filter of its own."""
    own = Path(tempfile.mkdtemp(dir=folder))
    project = Project(own / "project", DuckDB(own))
    project.set_profile({"settings": {"memory_limit": "4GB"}})
    for query in [EVENTS, ASSIGNMENTS]:
        project.warehouse.sql(query.format(schema=project.schema, value=log_normal("row"), **sizes))
    plain = PIPELINE["qte_sql__metrics"]["latency"]
    listed = {f"metric_{n}": plain | KINDS[n % len(KINDS)] | {"where": f"page <> {n + 7}"} for n in range(metrics)}
    ends = {f"test_{n}": {"ends_at": "2026-12-01 12:00:00", "control": "A"} for n in range(sizes["experiments"])}
    project.configure(PIPELINE | {"qte_sql__metrics": listed, "qte_sql__experiments": ends})
    return project


def longest_statement(project: Project) -> int:
    """The results as of every day would take long to make, so their models are only compiled."""
    lengths, send = [], SQLConnectionManager.add_query

    def add_query(manager: Any, sql: str, *args: Any, **kwargs: Any) -> Any:
        lengths.append(len(sql))
        return send(manager, sql, *args, **kwargs)

    with mock.patch.object(SQLConnectionManager, "add_query", add_query):
        build(project, "--exclude", RESULTS)
    with contextlib.redirect_stdout(io.StringIO()):
        compiled = project.dbt("compile", "-s", RESULTS)
    return max(lengths + [len(model.node.compiled_code) for model in compiled])


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        for rows_a_day, units in [(180, 200), (100_000, 50_000)]:
            sizes = {"experiments": 1, "units": units, "rows_a_day": rows_a_day}
            few, many = (build(simulated(folder, 1, days=days, **sizes)).total() for days in (10, 100))
            print(f"{rows_a_day:,} rows a day: 10 days {few:.1f} s, 100 days {many:.1f} s, ratio {many / few:.1f}")
        for experiments, metrics, days in [(1, 30, 10), (100, 30, 100)]:
            project = simulated(folder, metrics, experiments=experiments, days=days, units=4, rows_a_day=1)
            longest = longest_statement(project)
            print(f"{experiments} experiments, {metrics} metrics, {days} days: at most {longest:,} characters")


if __name__ == "__main__":
    main()
