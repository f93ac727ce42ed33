"""A project whose tables and vars a test edits at will, and a plain reference for what its results must be."""

import copy

import numpy as np
import pandas as pd
import pytest

from benchmarks.dbt_project import ONE_LOOK, PIPELINE
from tests.dbt.scenario import day, table
from tests.reference import bucket_of

LATENCY = PIPELINE["qte_sql__metrics"]["latency"] | {"bins": 30}
DIFFERENCES = {
    *["late_rows", "shrunk_days", "late_assignment", "deleted_rows", "changed_settings", "reassigned", "mixed_later"],
    "near_miss_ids",
}


class World:
    """`events` has every row that was ever loaded, and `is_there` says which the table still holds."""

    def __init__(self, project, experiments=("x",), metrics=None, units=60, seed=0):
        self.project, self.rng, self.units = project, np.random.default_rng(seed), np.arange(units)
        self.vars = copy.deepcopy(PIPELINE | ONE_LOOK) | {"qte_sql__look_back_days": 2, "qte_sql__quantiles": [0.5]}
        self.metrics = {name: LATENCY | entry for name, entry in (metrics or {"latency": {}}).items()}
        self.experiments, self.models = {}, None
        assigned = pd.DataFrame({"unit": self.units, "arm": np.array(["A", "B"])[self.units % 2], "exposed_at": day(0)})
        self.assignments = pd.concat([assigned.assign(experiment=name) for name in experiments], ignore_index=True)
        self.events = self.draw(0, 0, 0)
        self.today = -1

    def draw(self, occurred, loaded, count):
        units = self.rng.choice(self.units, count)
        value = self.rng.lognormal(4, 0.5, count) + 20 * (units % 2)
        return pd.DataFrame(
            {
                "unit": units,
                "value": np.where(self.rng.random(count) < 0.03, np.nan, value),
                "other": self.rng.integers(0, 4, count),
                "occurred_at": day(occurred + self.rng.uniform(0.01, 0.9, count)),
                "loaded_at": day(np.full(count, loaded + 0.95)),
                "is_there": True,
            }
        )

    def add(self, rows):
        self.events = pd.concat([self.events, rows], ignore_index=True)

    def pass_days(self, days, rows=100):
        for _ in range(days):
            self.today += 1
            self.add(self.draw(self.today, self.today, rows))

    def delete_before(self, number):
        self.events.loc[self.events.occurred_at < day(number), "is_there"] = False

    def on_day(self, number):
        return self.events.occurred_at.between(day(number), day(number + 1), inclusive="left")

    def build_once_with(self, events=None, assignments=None):
        """A bad load, which is repaired by the next build."""
        kept = self.events, self.assignments
        self.events = kept[0] if events is None else events
        self.assignments = kept[1] if assignments is None else assignments
        self.build()
        self.events, self.assignments = kept

    def publish(self):
        variables = self.vars | {"qte_sql__metrics": self.metrics, "qte_sql__experiments": self.experiments}
        self.project.configure(variables, self.models)
        self.project.replace("events", table(self.events[self.events.is_there].drop(columns="is_there")))
        self.project.replace("assignments", table(self.assignments))

    def build(self, *options):
        """Without the verdicts, unless the options choose models."""
        self.publish()
        self.project.dbt("build", *(options or ["--exclude", "qte_sql__coverage+", "qte_sql__status"]))
        self.read()

    def operate(self, name, **arguments):
        self.publish()
        self.project.dbt("run-operation", f"qte_sql.{name}", "--args", str(arguments))
        self.read()

    def read(self):
        self.log = self.project.log
        self._statistics, self._left_out = map(self.project.rows, ["qte_sql__arm_statistics", "qte_sql__left_out"])

    def left_out(self, experiment="x", metric="latency"):
        rows = [row for row in self._left_out if (row["experiment"], row["metric"]) == (experiment, metric)]
        return {row["reason"]: (row["n"], row["units"]) for row in rows}

    def statistics(self, experiment="x", metric="latency"):
        wanted = experiment, metric, "all", None
        rows = [r for r in self._statistics if (r["experiment"], r["metric"], r["segment_by"], r["left_out"]) == wanted]
        return pd.DataFrame(rows, columns=["arm", "bin", "lower_edge", "upper_edge", "n", "units", "pairs_all"])

    def effect(self, experiment="x", metric="latency"):
        rows = self.project.rows("qte_sql__effects")
        return next(r for r in rows if (r["experiment"], r["metric"], r["segment_by"]) == (experiment, metric, "all"))

    def expected(self, experiment="x", metric="latency", ends_at=None):
        ends_at = ends_at or self.experiments.get(experiment, {}).get("ends_at")
        assigned = self.assignments[self.assignments.experiment == experiment]
        return observations(assigned, self.events, self.metrics[metric], ends_at)

    def assert_exact(self, experiment="x", metric="latency", **options):
        assert not DIFFERENCES & set(self.left_out(experiment, metric))
        assert_counts(self.statistics(experiment, metric), self.expected(experiment, metric, **options))

    def assert_exact_by_day(self, experiment="x", metric="latency"):
        """Of the days before the newest."""
        wanted, ends_at = (experiment, metric, "all"), self.experiments.get(experiment, {}).get("ends_at")
        rows = self.project.rows("qte_sql__effects_by_day")
        found = {row["day"]: row for row in rows if (row["experiment"], row["metric"], row["segment_by"]) == wanted}
        assigned = self.assignments[self.assignments.experiment == experiment]
        first = assigned.groupby("unit").exposed_at.transform("min")
        for number in range(self.today):
            end = day(number + 1)
            events = self.events[self.events.occurred_at < end]
            sizes = observations(assigned[first < end], events, self.metrics[metric], ends_at, end).arm.value_counts()
            if end < pd.Timestamp(ends_at or "2200-01-01") and len(sizes) == 2:
                row = found[day(number).date()]
                assert (row["n_control"], row["n_treatment"]) == (sizes.A, sizes.B), number


def first_exposures(assignments):
    """By unit, without those that begin in two arms."""
    first = assignments[assignments.exposed_at == assignments.groupby("unit").exposed_at.transform("min")]
    by_unit = first.groupby("unit")
    return by_unit.agg(arm=("arm", "min"), exposed_at=("exposed_at", "min"))[by_unit.arm.nunique() == 1]


def whole_until(events, end):
    """The end of the last day that the events have whole, or of the experiment once they reach its last day."""
    newest = events.occurred_at.max()
    return end if newest >= (end - pd.Timedelta(seconds=1)).floor("D") else (newest + pd.Timedelta(hours=1)).floor("D")


def observations(assignments, events, metric, ends_at=None, closed_by=None):
    """By the definitions: a row of unit, arm and value for each observation that one build from all rows counts.

    With buckets, `unit` is the bucket, and `assigned` the arm's number of units.
    """
    end = pd.Timestamp(ends_at or "2200-01-01")
    units = first_exposures(assignments[assignments.exposed_at < end])
    if "window_hours" in metric:
        closes_at = units.exposed_at + pd.Timedelta(hours=metric.get("delay_hours", 0) + metric["window_hours"])
        units = units[closes_at <= min(end, closed_by or whole_until(events, end))]
    rows = events.query(metric["where"]) if "where" in metric else events
    rows = rows.assign(value=rows[metric["value"]] if metric.get("value") else 1.0).dropna(subset="value")
    rows = rows.loc[rows.index.repeat(rows[metric["weight"]])] if "weight" in metric else rows
    rows = rows.join(units, on="unit", how="inner")
    hours = (rows.occurred_at - rows.exposed_at).dt.total_seconds() / 3600 - metric.get("delay_hours", 0)
    rows = rows[(hours >= 0) & (hours < metric.get("window_hours", np.inf)) & (rows.occurred_at < end)]
    if kind := metric.get("per_unit"):
        numbers = rows.groupby("unit").value.agg(kind).reindex(units.index)
        rows = units.assign(value=numbers.fillna(0) if kind in {"sum", "count"} else numbers).dropna().reset_index()
    rows = (rows[rows.value != 0] if metric.get("ignore_zeros") else rows)[["unit", "arm", "value"]]
    if buckets := metric.get("buckets"):
        assigned = rows.arm.map(units.arm.value_counts())
        return rows.assign(unit=[bucket_of(unit, buckets) for unit in rows.unit], assigned=assigned)
    return rows if kind else rows.assign(is_measured=True)


def measured_pairs(sizes, buckets=65536):
    """The pairs of rows that share a bucket, less those that do so by chance."""
    in_buckets = sizes.groupby([bucket_of(unit, buckets) for unit in sizes.index]).sum()
    return ((in_buckets**2).sum() - sizes.sum() ** 2 / buckets) / (1 - 1 / buckets)


def assert_counts(statistics, rows):
    """Each arm has the units, the pairs of rows of one unit, and the rows through each bin, that it should."""
    assert set(statistics.arm) == set(rows.arm)
    for arm, own in rows.groupby("arm"):
        found, sizes = statistics[statistics.arm == arm].sort_values("bin"), own.groupby("unit").size()
        units = own.assigned.iloc[0] if "assigned" in own else len(sizes)
        assert (found.n.sum(), found.units.sum()) == (len(own), units)
        pairs = (sizes**2).sum() if "is_measured" not in own else measured_pairs(sizes)
        assert found.pairs_all.sum() == pytest.approx(pairs)
        # A heavy value is no part of the bin that ends at it, and a sum's last digit depends on its order.
        values, slack = np.sort(own.value.to_numpy(float)), 1e-12 * found.upper_edge.abs()
        assert (np.searchsorted(values, found.upper_edge - slack, "left") <= found.n.cumsum()).all()
        assert (np.searchsorted(values, found.upper_edge + slack, "right") >= found.n.cumsum()).all()
