"""The daily models' intervals against those of `qte` by units, on the same simulated experiments.

A value is log-normal, and half of its variance is its unit's. Arm B is 10% slower. Rows fall on either of two days.
"""

import argparse
import contextlib
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import stats

import qte_sql
from benchmarks.dbt_project import ONE_LOOK, PIPELINE, Project
from benchmarks.warehouses import DuckDB

LEVELS = [0.5, 0.95, 0.99]
START = np.datetime64("2026-01-01", "us")
LIFT = 1.1


@dataclass(frozen=True)
class Case:
    units: int
    rows_per_unit: float
    runs: int
    median: float = 100
    history_median: float = 100
    is_whole: bool = False

    def values(self, normal: np.ndarray, median: float | np.ndarray) -> np.ndarray:
        values = median * np.exp(0.8 * normal)
        return np.round(values) if self.is_whole else values


CASES = {
    "1,000 units an arm": Case(2000, 4, 600),
    "20 units an arm": Case(40, 30, 2000),
    "Whole numbers around 5": Case(2000, 4, 600, median=5, history_median=5, is_whole=True),
    "30 times the history": Case(2000, 4, 600, median=3000),
    "20,000 units an arm": Case(40_000, 2, 200),
}


def simulate(case: Case, rng: np.random.Generator) -> tuple[pa.Table, pa.Table]:
    """The assignments and the events of all runs, each of which is an experiment with units of its own."""
    units = np.arange(case.units * case.runs)
    assigned = {"experiment": (units // case.units).astype(str), "unit": units, "arm": np.array(["A", "B"])[units % 2]}
    who = np.repeat(units, rng.geometric(1 / case.rows_per_unit, len(units)))
    normal = (rng.normal(size=len(units))[who] + rng.normal(size=len(who))) / np.sqrt(2)
    events = {name: column[who] for name, column in assigned.items()}
    events["value"] = case.values(normal, case.median * LIFT ** (who % 2))
    events["occurred_at"] = START + rng.integers(0, 2, len(who)) * np.timedelta64(1, "D")
    return pa.table(assigned | {"exposed_at": np.full(len(units), START)}), pa.table(events)


def both_ways(case: Case, folder: Path) -> list[pd.DataFrame]:
    rng = np.random.default_rng(0)
    assignments, events = simulate(case, rng)
    history = pa.table({"value": case.values(rng.normal(size=100_000), case.history_median)})
    project = Project(folder / "project", DuckDB(folder))
    metric = PIPELINE["qte_sql__metrics"]["latency"] | {"history": ["raw", "history"]}
    project.configure(PIPELINE | {"qte_sql__metrics": {"latency": metric}} | ONE_LOOK)
    for name, rows in {"assignments": assignments, "events": events, "history": history}.items():
        project.append(name, rows)
    with contextlib.redirect_stdout(io.StringIO()):
        project.dbt("run", "-s", "+qte_sql__effects")
    by_units = qte_sql.analyze(events, unit="unit", arm="arm", value="value", by="experiment", history=history)
    found = [project.rows("qte_sql__effects"), by_units.to_dicts()]
    return [pd.DataFrame(rows).set_index(["quantile", "experiment"]).sort_index() for rows in found]


def cell(case: Case, level: float, daily: pd.DataFrame, by_units: pd.DataFrame) -> str:
    """An interval that is withheld, or open at an end, covers on that side."""
    control, treatment = (case.values(stats.norm.ppf(level), case.median * lift) for lift in (1, LIFT))
    truth, covered, widths = treatment - control, [], []
    for rows in (daily, by_units):
        lower, upper = rows.ci_lower.astype(float), rows.ci_upper.astype(float)
        covered.append(100 * (~(lower > truth) & ~(upper < truth)).mean())
        widths.append(upper - lower)
    both = widths[0].notna() & widths[1].notna()
    ratio = f"{widths[0][both].median() / widths[1][both].median():.3f}" if both.sum() >= 50 else "withheld"
    return f"{covered[0]:.1f}, {covered[1]:.1f}, {ratio}"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("Coverage in percent of the daily models, and by units; and the median width of the one over the other's")
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            daily, by_units = both_ways(case, Path(folder))
        cells = [cell(case, level, daily.loc[level], by_units.loc[level]) for level in LEVELS]
        print(f"| {name} | {case.runs:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
