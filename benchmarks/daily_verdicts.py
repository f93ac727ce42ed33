"""How often the daily models give a verdict, on simulated experiments that are read on each of 28 days.

Units enter on any day and come back on later ones. A value is log-normal, and half of its variance is its unit's.
One build gives the effects as of every day. A day counts as a verdict if any passes Holm's test, as a verdict must.
"""

import argparse
import contextlib
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.warehouses import DuckDB

DAYS = 28
START = np.datetime64("2026-01-01", "us")


@dataclass(frozen=True)
class Case:
    """`shares` are B's percent of the units, by the day on which each begins. `drift` is the site's, over all days."""

    shares: tuple[tuple[int, int], ...] = ((0, 50),)
    has_end: bool = True
    drift: float = 1
    lift: float = 1
    units: int = 1000

    @property
    def plan(self) -> dict[str, Any]:
        phases = [{"starts_at": str(at(day))[:10], "split": {"A": 100 - b, "B": b}} for day, b in self.shares]
        return {"control": "A", "phases": phases, "ends_at": str(at(DAYS))[:10] if self.has_end else None}


WITHOUT_EFFECT = {
    "No planned end": Case(has_end=False),
    "A planned end": Case(),
    "A ramp from 10% to 50% to 90%, while the site gets 60% slower": Case(((0, 10), (9, 50), (18, 90)), drift=1.6),
    "95:5": Case(((0, 5),), units=2000),
}
WITH_EFFECT = Case(lift=0.85)


def at(days: Any) -> Any:
    return START + (np.asarray(days) * 86400).astype("timedelta64[s]")


def simulate(case: Case, runs: int, rng: np.random.Generator) -> tuple[pa.Table, pa.Table]:
    """The assignments and the events of all runs, each of which is an experiment with units of its own."""
    units = np.arange(case.units * runs)
    entry = rng.uniform(0, DAYS, len(units))
    days, percents = np.transpose(case.shares)
    is_treated = 100 * rng.random(len(units)) < percents[np.searchsorted(days, entry, "right") - 1]
    returns = rng.poisson(rng.gamma(1, 0.25, len(units)) * (DAYS - entry))
    again = np.repeat(units, returns)
    who, when = np.r_[units, again], np.r_[entry, rng.uniform(entry[again], DAYS)]
    normal = (rng.normal(size=len(units))[who] + rng.normal(size=len(who))) / np.sqrt(2)
    value = 100 * np.exp(0.8 * normal) * case.drift ** (when / DAYS) * np.where(is_treated[who], case.lift, 1)
    assignments = {"experiment": (units // case.units).astype(str), "unit": units, "exposed_at": at(entry)}
    events = pa.table({"unit": who, "value": value, "occurred_at": at(when)}).sort_by("occurred_at")
    return pa.table(assignments | {"arm": np.where(is_treated, "B", "A")}), events


class Lab:
    def __init__(self, case: Case, runs: int, folder: Path) -> None:
        self.project = Project(folder / "project", DuckDB(folder))
        for name, rows in zip(["assignments", "events"], simulate(case, runs, np.random.default_rng(0)), strict=True):
            self.project.append(name, rows)
        metric = PIPELINE["qte_sql__metrics"]["latency"] | {"bins": 100}
        plans = {str(run): case.plan for run in range(runs)}
        self.vars = PIPELINE | {"qte_sql__metrics": {"latency": metric}, "qte_sql__experiments": plans}

    def build(self, *, always_valid: bool | None = None) -> None:
        self.project.configure(self.vars | {"qte_sql__always_valid": always_valid})
        with contextlib.redirect_stdout(io.StringIO()):
            self.project.dbt("run")

    def experiments(self, table: str, condition: str) -> set[str]:
        query = f"select experiment from {self.project.schema}.qte_sql__{table} {condition}"
        return {row["experiment"] for row in self.project.warehouse.sql(query)}

    def with_a_claim(self) -> set[str]:
        return self.experiments("verdicts", "where verdict in ('better', 'worse', 'mixed')")

    def ever_with_a_claim(self) -> set[str]:
        is_clear = "min(p_value) filter (status <> 'too_few') * count(p_value) < 0.05"
        found = self.experiments("effects_by_day", f"group by experiment, day having {is_clear}")
        assert self.with_a_claim() <= found
        return found

    def unhealthy(self, states: str) -> set[str]:
        """The calendar stops in the past, so staleness is passed over."""
        return self.experiments("health", f"where check_name <> 'stale_data' and state in ({states})")

    def median_width(self) -> float:
        rows = [row for row in self.project.rows("qte_sql__effects") if row["quantile"] == 0.5]
        return float(np.median([row["ci_upper"] - row["ci_lower"] for row in rows if row["se"]]))


def false_verdicts(name: str, runs: int, folder: Path) -> str:
    lab = Lab(WITHOUT_EFFECT[name], runs, folder)
    lab.build()
    found = [lab.ever_with_a_claim(), lab.unhealthy("'fail'"), lab.unhealthy("'fail', 'warn'")]
    return f"| {name} | {' | '.join(f'{len(names) / runs:.1%}' for names in found)} |"


def power(runs: int, folder: Path) -> str:
    """At the last look alone. An earlier look can only add to that."""
    lab, found = Lab(WITH_EFFECT, runs, folder), []
    for always_valid in [None, False]:
        lab.build(always_valid=always_valid)
        found.append((len(lab.experiments("verdicts", "where verdict = 'better'")) / runs, lab.median_width()))
    (planned, planned_width), (once, once_width) = found
    return f"Power {planned:.1%} with a planned end, {once:.1%} with one look; width {planned_width / once_width:.3f}"


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=1000)
    options = arguments.parse_args()
    print("| Design | Ever better, worse or mixed | Fail a check at the end | Fail or warn |")
    for name in WITHOUT_EFFECT:
        with tempfile.TemporaryDirectory() as folder:
            print(false_verdicts(name, options.runs, Path(folder)), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        print(power(options.runs, Path(folder)))


if __name__ == "__main__":
    main()
