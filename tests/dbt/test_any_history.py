"""The rule of the models, under seeded random sequences of all that can happen to a project."""

import os

import pandas as pd
import pytest

from benchmarks.dbt_project import BuildError
from tests.dbt.scenario import day
from tests.dbt.world import DIFFERENCES, World, assert_counts

SEEDS = int(os.environ.get("QTE_SQL_SEEDS", "2"))
EXPERIMENTS = ["x", "y"]
METRICS = {
    "latency": {},
    "stamped": {"loaded_at": "loaded_at", "where": "other > 0"},
    "spent": {"per_unit": "sum", "loaded_at": "loaded_at", "bins": 1000},
    "grouped": {"buckets": 8, "loaded_at": "loaded_at"},
}


class History(World):
    def __init__(self, project, seed):
        super().__init__(project, EXPERIMENTS, METRICS, seed=seed)
        self.assignments["exposed_at"] = day(self.rng.uniform(0, 2, len(self.assignments)))
        self.withheld = self.assignments[:0]
        self.exact = self.deleted_before = 0

    def some(self):
        return self.assignments.index[self.rng.random(len(self.assignments)) < 0.1]

    def load(self):
        self.pass_days(self.rng.integers(1, 4))

    def load_late_rows(self):
        self.add(self.draw(self.rng.integers(0, self.today + 1), self.today, 20).assign(loaded_at=self.now()))

    def move_units(self):
        self.assignments.loc[self.some(), "arm"] = "B"

    def retime_units(self):
        self.assignments.loc[self.some(), "exposed_at"] = day(self.rng.uniform(0, self.today))

    def assign_again(self):
        again = self.assignments.loc[self.some()].assign(arm="A", exposed_at=day(self.today))
        self.assignments = pd.concat([self.assignments, again], ignore_index=True)

    def swap_withheld_units(self):
        some = self.some()
        kept = pd.concat([self.assignments.drop(some), self.withheld], ignore_index=True)
        self.assignments, self.withheld = kept, self.assignments.loc[some]

    def end_an_experiment(self):
        self.experiments["y"] = {"ends_at": str(day(self.today + self.rng.integers(-3, 3) + 0.5))}

    def toggle_a_window(self):
        if self.metrics["stamped"].pop("window_hours", None) is None:
            self.metrics["stamped"]["window_hours"] = 100

    def erase(self):
        unit = int(self.rng.choice(self.assignments.query("experiment == 'x'").unit))
        self.assignments, self.withheld = (rows[rows.unit != unit] for rows in (self.assignments, self.withheld))
        self.operate("erase_unit", unit=unit)
        assert unit not in {row["unit"] for row in self.project.rows("qte_sql__unit_days")}

    def reset_load_times(self):
        self.events.loc[self.events.is_there, "loaded_at"] = self.now()

    def now(self):
        return self.events.loaded_at.max() + pd.Timedelta(seconds=1)

    def a_whole_day(self):
        return self.on_day(self.rng.integers(self.deleted_before, self.today + 1))

    def load_a_day_three_times(self):
        rows = self.events[self.a_whole_day()]
        self.build_once_with(pd.concat([self.events, rows, rows], ignore_index=True))

    def load_part_of_a_day(self):
        is_lost = self.rng.random(len(self.events)) < self.rng.choice([0.2, 0.8, 1])
        self.build_once_with(self.events[~(self.a_whole_day() & is_lost)])

    def load_no_values(self):
        self.load()
        self.build_once_with(self.events.assign(value=self.events.value.mask(self.on_day(self.today - 1))))

    def load_no_assignments(self):
        self.load()
        self.build_once_with(assignments=self.assignments[:1])

    def recount(self):
        try:
            self.operate("recount", experiment="y")
        except BuildError as error:
            if "the events no longer have" not in str(error) or self.events.is_there.all():
                raise
        else:
            for metric in METRICS:
                self.assert_exact("y", metric)

    def restore_events(self):
        """Without this, a long history would soon have nothing left that must be exact."""
        self.events["is_there"], self.deleted_before = True, 0
        self.build()
        for experiment in EXPERIMENTS:
            for metric in METRICS:
                self.assert_exact(experiment, metric)

    def delete_events(self):
        """Only those that every metric has seen: no build can know of others."""
        if not any("changed_settings" in self.left_out(e, m) for e in EXPERIMENTS for m in METRICS):
            self.deleted_before = max(self.deleted_before, self.rng.integers(0, self.today + 1))
            self.delete_before(self.deleted_before)

    def check(self):
        for experiment in EXPERIMENTS:
            for metric in METRICS:
                self.check_one(experiment, metric)

    def check_one(self, experiment, metric):
        found, expected = self.statistics(experiment, metric), self.expected(experiment, metric)
        left_out = self.left_out(experiment, metric)
        if not (reasons := DIFFERENCES & set(left_out)):
            assert_counts(found, expected)
            self.assert_exact_by_day(experiment, metric)
            self.exact += 1
            return
        assert f'metric "{metric}" in experiment "{experiment}"' in self.log
        if "changed_settings" in reasons:
            assert found.empty
            return
        possible = {"latency": {"late_rows", "late_assignment"}, "grouped": {"reassigned", "mixed_later"}}
        assert reasons <= possible.get(metric, {"late_assignment"})
        if metric in {"latency", "stamped"}:
            assert 0 <= len(expected) - found.n.sum() <= sum(left_out[reason][0] for reason in reasons)


CHANGES = [
    *[History.load] * 3,
    History.load_late_rows,
    History.move_units,
    History.retime_units,
    History.assign_again,
    History.swap_withheld_units,
    History.end_an_experiment,
    History.toggle_a_window,
]
AFTER_A_BUILD = [
    *[History.delete_events] * 5,
    History.erase,
    History.recount,
    History.restore_events,
    History.reset_load_times,
    History.load_a_day_three_times,
    History.load_part_of_a_day,
    History.load_no_values,
    History.load_no_assignments,
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_build_is_right_or_says_what_differs(local, seed):
    history, builds = History(local, seed), 6
    history.pass_days(5)
    history.build()
    for _ in range(builds):
        history.rng.choice(AFTER_A_BUILD)(history)
        for change in history.rng.choice(CHANGES, 3):
            change(history)
        history.build()
        history.check()
    assert history.exact >= builds
