"""Simulated experiments that unfold day by day, and what their effects must be."""

import copy
import functools

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

import qte_sql
from benchmarks.dbt_project import ONE_LOOK, PIPELINE
from qte_sql._warehouse.register import register_shared, share
from tests.helpers import assert_same_but_for_clustering

START = pd.Timestamp("2026-01-01")
ORDER = ["experiment", "metric", "segment_by", "segment", "arm", "quantile"]
ODD = "it's odd"


def day(number):
    return START + pd.to_timedelta(np.floor(number * 86400), unit="s")


def table(frame):
    frame = frame.drop(columns="arrives", errors="ignore")
    times = {name: "datetime64[us]" for name in frame if name.endswith("_at")}
    return pa.Table.from_pandas(frame.astype(times), preserve_index=False)


@functools.cache
def reference_database():
    share(con := duckdb.connect())
    return con


class Scenario:
    """Rows arrive up to `look_back` days late. Some units are exposed twice, to a second arm, or to two at once."""

    def __init__(self, days, look_back=3, units=400, segments=True):
        rng = np.random.default_rng(0)
        self.look_back = look_back
        self.ends = {ODD: day(0.7 * days + 0.4)}
        parts = []
        for experiment, labels, start in [("first", ["A", "B", "C"], 0), (ODD, ["new", "old"], 0.3 * days)]:
            ids = rng.choice(units, int(0.8 * units), replace=False)
            first = pd.DataFrame(
                {"unit": ids, "arm": rng.choice(labels, len(ids)), "at": rng.uniform(start, 0.8 * days, len(ids))}
            )
            again = first[:60].assign(at=lambda rows: rng.uniform(rows["at"], days))
            again.loc[:9, "arm"] = labels[0]
            again.loc[:4, "at"] = first["at"][:5]
            parts.append(pd.concat([first, again]).assign(experiment=experiment))
        exposed = pd.concat(parts, ignore_index=True)
        self.assignments = exposed.drop(columns="at").assign(
            exposed_at=day(exposed["at"].to_numpy()),
            country=rng.choice(["de", "fr"], len(exposed)),
            arrives=self._arrival(rng, exposed["at"].to_numpy()),
        )
        at = rng.uniform(0, days - 0.001, 25 * units)
        self.events = pd.DataFrame(
            {
                "unit": rng.integers(0, units, len(at)),
                "occurred_at": day(at),
                "value": np.where(rng.random(len(at)) < 0.02, np.nan, rng.lognormal(3, 1, len(at))),
                "change": rng.integers(-5, 6, len(at)),
                "page": rng.choice(["home", "cart", None], len(at)),
                "arrives": self._arrival(rng, at),
            }
        )
        self.vars = copy.deepcopy(PIPELINE | ONE_LOOK) | {
            "qte_sql__look_back_days": look_back,
            "qte_sql__quantiles": [0.5, 0.9],
            "qte_sql__experiments": {ODD: {"control": "old", "ends_at": str(self.ends[ODD])}},
        }
        self.metrics = self.vars["qte_sql__metrics"]
        self.metrics["latency"] |= {"bins": 40, "history": ["raw", "history"]}
        if segments:
            self.vars["qte_sql__assignments"]["by"] = ["country"]
            self.metrics["change"] = self.metrics["latency"] | {"value": "change", "by": ["page"]}

    def _arrival(self, rng, at):
        return at.astype(int) + np.where(rng.random(len(at)) < 0.2, rng.integers(1, self.look_back + 1, len(at)), 0)

    def begin(self, project):
        project.configure(self.vars)
        project.append("history", table(self.events))

    def load(self, project, today, *, purge=True):
        """The tables as they stand at the end of a day, without the events that the last run has settled."""
        kept = (self.events.occurred_at >= day(today - self.look_back)) | (not purge)
        project.replace("events", table(self.events[(self.events.arrives <= today) & kept]))
        project.replace("assignments", table(self.assignments[self.assignments.arrives <= today]))

    def observations(self, experiment, today):
        """By the definition, in pandas: the rows that count, and the units that begin in two arms."""
        end = self.ends.get(experiment, day(999))
        assigned = self.assignments.query("experiment == @experiment and arrives <= @today")
        assigned = assigned[assigned.exposed_at < end]
        at_first = assigned[assigned.exposed_at == assigned.groupby("unit").exposed_at.transform("min")]
        mixed = at_first.groupby("unit").arm.nunique().loc[lambda arms: arms > 1].index
        first = assigned.sort_values(["exposed_at", "arm", "country"]).drop_duplicates("unit").drop(columns="arrives")
        rows = self.events.query("arrives <= @today").merge(first).query("exposed_at <= occurred_at < @end")
        return rows.assign(all="all"), mixed

    def check(self, project, today, versions=None):
        """The models' results must be those of one analysis of every row so far, on the same bins."""
        effects, left_out = [], []
        with reference_database().cursor() as con:
            register_shared(con)
            con.register("all_bins", pa.Table.from_pylist(project.rows("qte_sql__bins")))
            for experiment in sorted(set(self.assignments.experiment)):
                rows, mixed = self.observations(experiment, today)
                con.register("kept", table(rows[~rows.unit.isin(mixed)]))
                control = "old" if experiment == ODD else "A"
                for name, metric in self.metrics.items():
                    place = {"experiment": experiment, "metric": name}
                    version = (versions or {}).get(experiment, 1)
                    own_bins = f"from all_bins where metric = '{name}' and version = {version}"
                    con.execute(f"create or replace temporary view b as {own_bins}")
                    for by in ["all", *self.vars["qte_sql__assignments"].get("by", []), *metric.get("by", [])]:
                        histograms = (
                            f"""from qte_unit_histograms('kept', unit, arm, {metric["value"]}, 'b', by := "{by}")"""
                        )
                        statistics = con.sql(
                            f"with h as ({histograms}) from qte_arm_statistics('h', 'b', by := segment)"
                        )
                        found = qte_sql.finalize(statistics, control=control, quantiles=[0.5, 0.9]).to_dicts()
                        labels = place | {"segment_by": by, "segment": None, "control_arm": control}
                        untested = {"p_segments": None} if by in metric.get("by", []) else {}
                        effects += [labels | row | untested for row in found]
                    missing = rows[metric["value"]].isna()
                    dropped = rows[rows.unit.isin(mixed) & ~missing]
                    left_out += [
                        place | {"reason": "missing_value", "n": missing.sum(), "units": None},
                        place | {"reason": "mixed_arms", "n": len(dropped), "units": dropped.unit.nunique()},
                    ]
        if "by" not in self.vars["qte_sql__assignments"]:
            effects = [{name: row[name] for name in row if name != "p_segments"} for row in effects]
        assert_same_but_for_clustering(_ordered(project.rows("qte_sql__effects")), _ordered(effects))
        counted = project.rows("qte_sql__left_out")
        for row in counted:
            assert sum(int(part.rsplit(": ")[1]) for part in row.pop("by_arm").split(", ")) == row["n"]
        assert _ordered(counted) == _ordered(row for row in left_out if row["n"])


def _ordered(rows):
    return sorted(rows, key=lambda row: [str(row.get(name)) for name in [*ORDER, "reason"]])
