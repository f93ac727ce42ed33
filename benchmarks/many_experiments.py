"""The dbt models on DuckDB with many experiments on the same simulated users, against their exact query.

User i is active on a day with chance u_i^4, for uniform u_i, and then has one to seven events. The experiments start on
days 1 to 20. Each takes its own quarter of the users, who are exposed at their first event after its start.
"""

import argparse
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb

from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.incremental import build, build_through_day_29, load_days
from benchmarks.timing import BASELINE, log_normal, machine, seconds
from benchmarks.warehouses import DuckDB

SETTINGS = {"memory_limit": "4GB"}
ENDS_AT = "2026-01-11"

EVENTS = """
with visits as (
    select unit, day, 1 + hash(unit, day, 'events') % 7 as events
    from range({users}) as users (unit), range(30) as days (day)
    where hash(unit, day) % 1000000 < 1000000 * (hash(unit, 'keenness') % 1000000 / 1000000) ^ 4
),
numbered as (select unit, day, 8 * (30 * unit + day) + unnest(range(events::bigint)) as row from visits)
select
    unit, {values},
    timestamp '2026-01-01' + to_seconds((86400 * day + hash(row, 'time') % 86400)::bigint) as occurred_at
from numbered
order by occurred_at
"""

# An ended experiment starts on one of the first five days.
ASSIGNMENTS = """
with experiments as (
    select 'running_' || range as experiment, range % 20 as start, '2027-01-01' as ends_at from range({running})
    union all
    select 'ended_' || range, range % 5, '{ends_at}' from range({ended})
)
select
    experiment, unit, case when hash(hash(experiment || unit), 'arm') % 2 = 0 then 'A' else 'B' end as arm,
    min(occurred_at) as exposed_at
from (
    select *
    from experiments, range({users}) as users (unit)
    where hash(experiment || unit) % 4 = 0
) as chosen
join all_events using (unit)
where occurred_at >= date '2026-01-01' + start::integer and occurred_at < ends_at::timestamp
group by all
order by exposed_at
"""

# One number stands for an experiment's arm, so that the baseline groups by no text.
EXPOSED = """
create or replace temporary table exposed as
select unit, arm, {value} as value
from {schema}.events
join (
    select unit, hash(experiment, any_value(arm)) as arm, min(exposed_at) as exposed_at
    from {schema}.assignments
    where experiment like 'running%'
    group by experiment, unit
    having count(distinct arm) = 1
) using (unit)
where occurred_at >= exposed_at
"""


@dataclass(frozen=True)
class Workload:
    users: int
    buckets: int | None
    running: int = 20
    ended: int = 0
    metrics: int = 1

    @property
    def values(self) -> list[str]:
        return [f"value_{number}" for number in range(self.metrics)]


class Platform:
    """A project whose tables are loaded up to some day."""

    def __init__(self, folder: Path, workload: Workload) -> None:
        self.folder, self.workload = Path(tempfile.mkdtemp(dir=folder)), workload
        self.project = Project(self.folder / "project", DuckDB(self.folder))
        self.project.set_profile({"settings": SETTINGS})
        metric = PIPELINE["qte_sql__metrics"]["latency"] | {"buckets": workload.buckets}
        metrics = {value: metric | {"value": value} for value in workload.values}
        ended = {f"ended_{number}": {"ends_at": ENDS_AT} for number in range(workload.ended)}
        self.project.configure(PIPELINE | {"qte_sql__metrics": metrics, "qte_sql__experiments": ended})
        self._simulate()

    def _simulate(self) -> None:
        values = [f"{log_normal(f'5 * row - {place}')} as {name}" for place, name in enumerate(self.workload.values)]
        for table in ["events", "assignments"]:
            (self.folder / table).mkdir()
        with duckdb.connect(config=SETTINGS) as con:
            con.execute("set enable_progress_bar = false")
            con.sql(EVENTS.format(users=self.workload.users, values=", ".join(values))).create("all_events")
            con.table("all_events").write_parquet(str(self.folder / "events/rows.parquet"))
            assignments = ASSIGNMENTS.format(ends_at=ENDS_AT, **vars(self.workload))
            con.sql(assignments).write_parquet(str(self.folder / "assignments/rows.parquet"))

    def exact_seconds(self) -> float:
        """One query for each metric, over all the running experiments."""
        joins = [EXPOSED.format(schema=self.project.schema, value=value) for value in self.workload.values]
        with duckdb.connect(self.folder / "warehouse.duckdb", config=SETTINGS) as con:
            con.execute("set enable_progress_bar = false")
            return seconds(lambda: [con.execute(f"{j}; {BASELINE.format(events='exposed')}").fetchall() for j in joins])

    def stored_shares(self) -> str:
        """The bytes of the tables that name units over those of the events, all as Parquet."""
        stored, shares = self.folder / "stored.parquet", []
        for table in ["unit_days", "roster"]:
            self.project.warehouse.sql(f"copy {self.project.schema}.qte_sql__{table} to '{stored}'")
            shares.append(f"{table} {stored.stat().st_size / (self.folder / 'events/rows.parquet').stat().st_size:.2f}")
        return ", ".join(shares)

    def first_build(self) -> None:
        load_days(self.project, self.folder, 1, 30)
        self._time("a first build")

    def day_30(self, repeats: int) -> float:
        """Prints each run from the same day 29, and returns the seconds of the fastest."""
        build_through_day_29(self.project, self.folder)
        database, times = self.folder / "warehouse.duckdb", []
        saved = shutil.copy(database, self.folder / "day_29")
        for _ in range(repeats):
            shutil.copy(saved, database)
            times.append(self._time("day 30"))
        return min(times)

    def _time(self, work: str) -> float:
        exact, spent = self.exact_seconds(), build(self.project)
        parts = ", ".join(f"{model} {took:.1f}" for model, took in spent.most_common(3))
        print(f"{self.workload}: {work} {spent.total():.1f} s ({parts}), exact {exact:.1f} s", end="")
        print(f", ratio {spent.total() / exact:.2f}", flush=True)
        return spent.total()


def main() -> None:
    extras = ["five-metrics", "first-build", "fifty-running", "fifty-ended"]
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--users", type=int, default=1_000_000)
    arguments.add_argument("--buckets", type=int)
    arguments.add_argument("--repeats", type=int, default=2)
    arguments.add_argument("--also", nargs="+", choices=extras, default=[], help="besides day 30 of one metric")
    options = arguments.parse_args()
    twenty = Workload(options.users, options.buckets)

    print(machine())
    with tempfile.TemporaryDirectory() as name:
        platform = Platform(folder := Path(name), twenty)
        one_day = platform.day_30(options.repeats)
        print(f"stored bytes over the events', at 20 experiments: {platform.stored_shares()}")
        if "five-metrics" in options.also:
            Platform(folder, replace(twenty, metrics=5)).day_30(options.repeats)
        if "first-build" in options.also:
            Platform(folder, twenty).first_build()
        if "fifty-running" in options.also:
            platform = Platform(folder, replace(twenty, running=50))
            # At this size the exact query runs out of memory, so nothing is timed.
            load_days(platform.project, platform.folder, 1, 30)
            build(platform.project, "-s", "+qte_sql__unit_days")
            print(f"stored bytes over the events', at 50 experiments: {platform.stored_shares()}")
        if "fifty-ended" in options.also:
            with_ended = Platform(folder, replace(twenty, ended=50)).day_30(options.repeats)
            print(f"a day with 50 ended experiments, over one without: {with_ended / one_day:.2f}")


if __name__ == "__main__":
    main()
