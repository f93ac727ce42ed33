"""Simulated experiments with known truths, each with units of its own, and what one build makes of them."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import qte_sql
from benchmarks.daily_verdicts import Case, Lab
from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.warehouses import DuckDB
from qte_sql._report.site import file_name
from tests.dbt.scenario import day, table
from tests.helpers import command

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("verdicts")]

DAYS = 9
END = {"ends_at": "2026-01-10"}
RAMP = [("2026-01-01", {"A": 90, "B": 10}), ("2026-01-04", "even"), ("2026-01-07", {"A": 10, "B": 90})]
PHASES = {"phases": [{"starts_at": since, "split": split} for since, split in RAMP]}
EVENTS = {"table": ["raw", "events"], "occurred_at": "occurred_at"}
LOADS = EVENTS | {"value": "value", "where": "kind = 'load'", "bins": 300}
PURCHASES = EVENTS | {"value": "value", "where": "kind = 'buy'", "per_unit": "sum", "higher_is_better": True}
METRICS = {
    "latency": LOADS | {"label": "page latency", "quantiles": [0.5, 0.99]},
    "median": LOADS | {"quantiles": [0.5]},
    "averages": LOADS | {"quantiles": [0.75], "mean": True, "thresholds": [150]},
    "api": LOADS | {"value": None, "value_sql": "other / 1000", "quantiles": [0.5]},
    "flag": LOADS | {"value": "flag", "quantiles": [0.5], "higher_is_better": True},
    "revenue": PURCHASES | {"quantiles": [0.5, 0.95]},
    "early_revenue": PURCHASES | {"window_hours": 96, "quantiles": [0.5], "mean": True},
    "opened": EVENTS | {"where": "kind = 'open'"},
}


class Team:
    def __init__(self):
        self.rng, self.assignments, self.events, self.plans = np.random.default_rng(0), [], [], {}

    def enrol(self, name, plan, size=2000, share=lambda entry: 0.5):
        entry = self.rng.uniform(0, DAYS, size)
        units = pd.DataFrame({"experiment": name, "unit": 100_000 * len(self.plans) + np.arange(size), "entry": entry})
        units["arm"] = np.where(self.rng.random(size) < share(entry), "B", "A")
        units["level"], units["os"] = self.rng.normal(0, 0.4, size), self.rng.choice(["ios", "web"], size)
        self.plans[name] = {"control": "A", "primary": ["median"]} | plan
        self.assignments.append(units)
        return units

    def loads(self, units, each=4):
        rows = units.loc[units.index.repeat(1 + self.rng.poisson(each - 1, len(units)))].reset_index(drop=True)
        rows["at"], rows["kind"], rows["is_b"] = self.rng.uniform(rows.entry, DAYS), "load", rows.arm == "B"
        rows["value"] = 100 * np.exp(rows.level + self.rng.normal(0, 0.3, len(rows)))
        rows["other"], rows["flag"] = self.rng.lognormal(5, 0.2, len(rows)), 0.0
        self.events.append(rows)
        return rows

    def add(self, units, kind, at, value=1.0):
        self.events.append(pd.DataFrame({"unit": units.unit, "kind": kind, "at": at, "value": value}))

    def rows(self, name):
        return next(rows for rows in self.events if "experiment" in rows and rows.experiment.iloc[0] == name)


def ramps(team):
    for name, plan in {"ramp": PHASES | END | {"primary": ["median", "averages"]}, "undeclared": {}}.items():
        rows = team.loads(
            team.enrol(name, plan, 4500, lambda entry: np.array([0.1, 0.5, 0.9])[(entry // 3).astype(int)])
        )
        rows["value"] *= 1.1 ** rows["at"]
    team.loads(team.enrol("holdout", {"split": {"A": 5, "B": 95}}, share=lambda entry: 0.95))
    team.loads(team.enrol("lopsided", {"split": "even"}, share=lambda entry: 0.57))
    for name, plan in {"crossed": {}, "restarted": {"starts_at": "2026-01-05"}}.items():
        units = team.enrol(name, plan)
        again = units[units.entry < 4].assign(entry=4.5, arm=lambda rows: team.rng.choice(["A", "B"], len(rows)))
        team.assignments.append(again)
        team.loads(units)


def uneven_measurement(team):
    for name in ["silent", "fewer_pages", "faster_and_busier"]:
        rows = team.loads(team.enrol(name, END | {"primary": ["latency"]}, 8000))
        is_struck = rows.is_b & (rows.level > stats.norm.ppf(0.9, scale=0.4))
        if name == "faster_and_busier":
            rows["value"] *= np.where(rows.is_b, 0.7, 1)
            team.events.append(rows[rows.is_b].sample(frac=0.1, random_state=0))
        else:
            rows.drop(rows.index[is_struck & (rows.unit.duplicated() | (name == "silent"))], inplace=True)


def purchases_and_flags(team):
    units = team.enrol("sooner", {"primary": ["early_revenue"]}, 6000)
    at = units.entry + team.rng.uniform(0, np.where(units.arm == "B", 0.5, 4))
    team.add(units[at < DAYS], "buy", at[at < DAYS], team.rng.lognormal(3, 0.3, (at < DAYS).sum()))
    units = team.enrol("rare", END | {"primary": ["revenue"]}, 30_000)
    buyers = units[team.rng.random(len(units)) < np.where(units.arm == "B", 0.009, 0.0045)]
    team.add(buyers, "buy", buyers.entry, team.rng.lognormal(3, 0.3, len(buyers)))
    rows = team.loads(team.enrol("flag", {"primary": ["flag"]}))
    rows["flag"] = 1.0 * (team.rng.random(len(rows)) < np.where(rows.is_b, 0.195, 0.105))


def goals(team):
    cases = {"guarded": (0.05, 1), "unproven": (0.001, 1), "broken": (0.05, 1.2), "tolerated": (0.3, 1.2)}
    for name, (margin, harm) in cases.items():
        rows = team.loads(team.enrol(name, END | {"guardrails": {"api": margin}}))
        rows["value"] *= np.where(rows.is_b, 0.8, 1)
        rows["other"] *= np.where(rows.is_b, harm, 1) * 150 / rows.groupby("arm").other.transform("median")
    rows = team.loads(team.enrol("side", END | {"secondary": ["api"]}))
    rows["other"] *= np.where(rows.is_b, 0.8, 1)
    rows = team.loads(team.enrol("segments", END, 4000))
    rows["value"] *= np.where(rows.is_b, np.where(rows.os == "ios", 1.2, 1 / 1.2), 1)


def activations(team):
    for name, share_in_b in {"activated": 0.2, "lured": 0.4}.items():
        units = team.enrol(name, {"activation": "opened"}, 5000)
        active = units[team.rng.random(len(units)) < np.where(units.arm == "B", share_in_b, 0.2)]
        opened = pd.Series(team.rng.uniform(active.entry, DAYS), active.unit)
        team.add(active, "open", opened.to_numpy())
        team.add(units, "open", units.entry - 0.01)
        rows = team.loads(units, 8)
        rows["counts"] = np.floor(86400 * rows["at"]) >= np.floor(86400 * rows.unit.map(opened))
        rows["value"] *= np.where(rows.is_b & rows.counts, 0.7, 1)


def mistakes(team):
    team.loads(team.enrol("one_arm", {}, 200, lambda entry: 0))
    team.loads(team.enrol("misspelt", {"control": "a1"}, 200))
    team.loads(team.enrol("other_arms", {"split": {"A": 1, "C": 1}}, 200))
    team.loads(team.enrol("unlogged", {}, 200).query("arm == 'A'"))
    team.enrol("empty", {}, 200)
    team.enrol("no_buyers", {"primary": ["revenue"]}, 200)


def more_arms(team):
    phases = [{"starts_at": "2026-01-01", "split": "even"}, {"starts_at": "2026-01-08", "split": "even"}]
    units = team.enrol("added_arm", {"phases": phases}, 3000)
    units.loc[(units.entry >= 7) & (team.rng.random(len(units)) < 1 / 3), "arm"] = "C"
    rows = team.loads(units)
    rows["value"] *= 1.1 ** rows["at"] * np.where(rows.is_b, 1.15, 1)
    units = team.enrol("stray_arm", {})
    units.loc[:1, "arm"] = "qa"
    team.loads(units)


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    team, folder = Team(), tmp_path_factory.mktemp("verdicts")
    for simulate in [ramps, uneven_measurement, purchases_and_flags, goals, activations, mistakes, more_arms]:
        simulate(team)
    assignments, events = pd.concat(team.assignments), pd.concat(team.events)
    team.project = project = Project(folder / "project", DuckDB(folder))
    project.append("assignments", table(assignments.assign(exposed_at=day(assignments.entry.to_numpy()))))
    events = events[["unit", "kind", "value", "other", "flag"]].assign(occurred_at=day(events["at"].to_numpy()))
    project.append("events", table(events))
    stored = {"config": {"severity": "warn", "store_failures": True}}
    tests = [
        {"qte_sql.sample_ratio": {"name": "ratio"} | stored},
        {"qte_sql.no_regression": {"name": "guard"} | stored},
        {"qte_sql.no_regression": {"name": "strict_guard", "arguments": {"strict": True}} | stored},
    ]
    tables = [{"name": "assignments", "data_tests": tests}, {"name": "events"}]
    project.write("models/raw.yml", {"sources": [{"name": "raw", "schema": project.schema, "tables": tables}]})
    project.write("models/copy.sql", "select * from {{ ref('qte_sql__effects') }} where status <> 'changed_split'")
    by_level = {"qte_sql.no_regression": {"name": "median_guard", "arguments": {"quantile": 0.5}} | stored}
    project.write("models/copy.yml", {"models": [{"name": "copy", "data_tests": [by_level]}]})
    entry = PIPELINE["qte_sql__assignments"] | {"by": ["os"]}
    team.vars = PIPELINE | {"qte_sql__assignments": entry, "qte_sql__metrics": METRICS}
    project.configure(team.vars | {"qte_sql__experiments": team.plans})
    project.dbt("build")
    team.log = project.log
    team.verdicts = {row["experiment"]: row for row in project.rows("qte_sql__verdicts")}
    team.findings, team.health = defaultdict(list), defaultdict(list)
    for row in project.rows("qte_sql__findings", "metric, quantile, statistic"):
        team.findings[row["experiment"]] += [row] * (row["segment_by"] == "all")
    for row in project.rows("qte_sql__health"):
        team.health[row["experiment"], row["check_name"]].append(row)
    return team


def states(team, experiment, check):
    return {row["state"] for row in team.health[experiment, check]}


def failing(team, test):
    return {
        row["experiment"] for row in team.project.warehouse.sql(f"from {team.project.schema}_dbt_test__audit.{test}")
    }


def test_every_verdict(team):
    wanted = {
        "better": {"faster_and_busier", "rare", "flag", "guarded", "tolerated", "activated"},
        "mixed": {"broken"},
        "incomplete": {"silent", "fewer_pages", "unproven", "stray_arm"},
        "no_clear_change": {"ramp", "holdout", "restarted", "sooner", "side", "segments"},
        "do_not_trust": {"undeclared", "lopsided", "crossed", "lured", "other_arms"},
        "no_result": {"one_arm", "misspelt", "unlogged", "empty", "no_buyers"},
        "worse": {"added_arm"},
    }
    found = {name: row["verdict"] for name, row in team.verdicts.items()}
    assert found == {name: verdict for verdict, names in wanted.items() for name in names}


def test_a_declared_ramp_is_an_analysis_with_strata(team):
    rows = team.rows("ramp").assign(phase=lambda rows: rows.entry // 3)
    pooled, stratified = (
        qte_sql.analyze(
            rows, unit="unit", arm="arm", value="value", quantiles=[0.5, 0.75], mean=True, thresholds=[150],
            alpha=0.04, strata=strata,
        ).to_dicts()
        for strata in [None, "phase"]
    )  # fmt: skip
    assert pooled[0]["rel_ci_lower"] > 0.1
    found = {(row["statistic"], row["quantile"]): row for row in team.findings["ramp"]}
    assert len(found) == len(stratified) == 4
    for wanted in stratified:
        row = found[wanted["statistic"], wanted["quantile"]]
        assert row["effect"] == pytest.approx(wanted["effect"], abs=0.15 * wanted["se"])
        assert row["ci_upper"] - row["ci_lower"] == pytest.approx(wanted["ci_upper"] - wanted["ci_lower"], rel=0.12)
        assert row["p_value"] == pytest.approx(min(1, wanted["p_value"] / 0.8), abs=0.15)
        assert (row["n_control"] + row["n_treatment"], row["looks"]) == (len(rows), "last")
    assert [row["state"] for row in team.health["ramp", "split"]] == ["pass"] * 3


def test_each_arm_is_compared_in_the_phases_that_it_shares_with_the_control(team):
    rows, found = team.rows("added_arm"), {row["arm"]: row for row in team.findings["added_arm"]}
    is_control = rows.arm == "A"
    assert [found[arm]["n_control"] for arm in "BC"] == [is_control.sum(), (is_control & (rows.entry >= 7)).sum()]
    for arm, lift in {"B": 0.15, "C": 0}.items():
        assert found[arm]["rel_ci_lower"] < lift < found[arm]["rel_ci_upper"]


def test_a_stray_arm_widens_no_other_interval_and_stops_no_page(team, tmp_path):
    [row] = [row for row in team.findings["stray_arm"] if row["arm"] == "B"]
    assert 3 < (row["ci_upper"] - row["ci_lower"]) / 2 / row["se"] < 3.2
    assert command("report", team.project.folder.parent / "warehouse.duckdb", "--output", tmp_path)[0] == 0
    assert "Lift of C" in (tmp_path / "experiments" / file_name("added_arm")).read_text()
    by_day = (tmp_path / "experiments" / file_name("ramp")).read_text()
    assert {path.count("M") for path in re.findall('class="turn" d="([^"]*)"', by_day)} == {2}
    assert "breaks the guardrail" in (tmp_path / "experiments" / file_name("broken")).read_text()


def test_an_undeclared_ramp_has_no_p_value_and_the_phases_to_paste(team):
    [row] = team.findings["undeclared"]
    assert (row["status"], row["p_value"], row["ci_lower"]) == ("changed_split", None, None)
    pasted = re.search("phases: .*", team.verdicts["undeclared"]["headline"])[0]
    assert yaml.safe_load(pasted) == PHASES
    assert pasted in team.log
    days = [row for row in team.project.rows("qte_sql__effects_by_day") if row["experiment"] == "undeclared"]
    assert {row["day"].day for row in days if row["status"] == "changed_split"} == set(range(4, 10))


def test_units_stay_in_their_first_arm_unless_the_experiment_starts_again(team):
    [crossed], [restarted] = team.findings["crossed"], team.findings["restarted"]
    assert crossed["n_treatment"] == team.rows("crossed").is_b.sum()
    assert (states(team, "crossed", "crossed_units"), states(team, "restarted", "crossed_units")) == (
        {"fail"},
        {"pass"},
    )
    rows = team.rows("restarted")
    assert restarted["n_control"] + restarted["n_treatment"] == ((rows.entry >= 4) | (rows["at"] >= 4.5)).sum()


@pytest.mark.parametrize(("name", "check"), [("silent", "units_with_rows"), ("fewer_pages", "rows_per_unit")])
def test_an_arm_that_loses_its_slowest_rows_is_in_doubt(team, name, check):
    tail = team.findings[name][-1]
    assert (tail["quantile"], tail["rel_ci_upper"] < 0, tail["outcome"]) == (0.99, True, "in_doubt")
    assert states(team, name, check) == {"fail"}
    with_segments = [row for row in team.project.rows("qte_sql__findings") if row["experiment"] == name]
    assert "better" not in {row["outcome"] for row in with_segments}
    assert "who or what was measured" in team.verdicts[name]["headline"]


def test_a_gain_that_is_too_large_for_uneven_rows_to_explain_stands(team):
    assert team.findings["faster_and_busier"][0]["outcome"] == "better"
    assert states(team, "faster_and_busier", "rows_per_unit") != {"pass"}


def test_a_unit_waits_for_its_window(team):
    units = next(units for units in team.assignments if units.experiment.iloc[0] == "sooner")
    is_closed = day(units.entry.to_numpy()) + pd.Timedelta(days=4) <= day(DAYS)
    [left] = [row for row in team.project.rows("qte_sql__left_out") if row["experiment"] == "sooner"]
    assert (left["reason"], left["units"]) == ("waiting", (~is_closed).sum())
    for row in team.findings["sooner"]:
        assert (row["n_control"] + row["n_treatment"], abs(row["rel_effect"]) < 0.04) == (is_closed.sum(), True)


def test_a_flag_and_a_rare_purchase_are_found_by_their_means(team):
    rows = team.rows("flag")
    quantile, mean = team.findings["flag"]
    assert (quantile["effect"], quantile["status"]) == (0, "tied")
    assert [mean["control"], mean["treatment"]] == pytest.approx(rows.groupby("arm").flag.mean().tolist())
    terms = (rows.flag - rows.groupby("arm").flag.transform("mean")).groupby([rows.arm, rows.unit]).sum()
    variance = ((terms**2).groupby("arm").sum() / rows.arm.value_counts() ** 2).sum()
    assert mean["se"] == pytest.approx(np.sqrt(variance), rel=0.03)
    assert "raised the mean of revenue" in team.verdicts["rare"]["headline"]
    asked = {row["metric"] for row in team.project.rows("qte_sql__effects") if row["statistic"] == "mean"}
    assert asked == {"averages", "early_revenue"}


def test_an_experiment_is_counted_and_corrected_for_its_own_metrics(team):
    counted = {row["metric"] for row in team.project.rows("qte_sql__tracks") if row["experiment"] == "side"}
    assert counted == {"median", "api"}
    api, median = team.findings["side"]
    assert (api["p_adjusted"], median["p_adjusted"]) == (2 * api["p_value"], median["p_value"])
    assert api["control"] == pytest.approx(np.exp(5) / 1000, rel=0.02)
    assert team.verdicts["side"]["headline"].startswith("No primary metric clearly moved.")


def test_the_headline_names_what_decides(team):
    lifts = {name: [f"{abs(row['rel_effect']):.1%}" for row in team.findings[name]] for name in ["broken", "unproven"]}
    harm, gain = lifts["broken"]
    assert team.verdicts["broken"]["headline"].startswith(
        f"B raised P50 of api by {harm}, which is worse. B lowered P50 of median by {gain}, which is better."
    )
    assert "a harm of more than 0.1% to P50 of api is not ruled out" in team.verdicts["unproven"]["headline"]
    assert "Where os is ios, B raised P50 of median" in team.verdicts["segments"]["headline"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("one_arm", "Units are assigned to only one arm, A."),
        ("misspelt", 'The control "a1" is not an arm; the arms are A, B.'),
        ("other_arms", "The planned split is A: 50% and C: 50%, but the units are in other arms"),
        ("unlogged", "median has no rows for the arm B."),
        ("no_buyers", "revenue has no rows for any exposed unit."),
        ("empty", "median has no rows for any exposed unit."),
    ],
)
def test_what_spoils_an_experiment_is_its_headline(team, name, said):
    assert team.verdicts[name]["headline"].startswith(said)


def test_states_and_staleness(team):
    found = [team.verdicts[name]["state"] for name in ["ramp", "holdout", "empty"]]
    assert found == ["ended", "stale", "waiting"]
    assert states(team, "ramp", "stale_data") == {"pass"}
    assert team.health["holdout", "stale_data"][0]["message"] == "median has no events after 2026-01-09."


def test_a_unit_enters_at_its_activation(team):
    [row], rows = team.findings["activated"], team.rows("activated")
    assert [row["n_control"], row["n_treatment"]] == rows.groupby("arm").counts.sum().tolist()
    assert (states(team, "activated", "activation"), states(team, "lured", "activation")) == ({"pass"}, {"fail"})
    assert states(team, "lured", "split") == {"pass"}


def test_the_split_is_pearsons(team):
    arms = team.rows("lopsided").drop_duplicates("unit").arm.value_counts()
    assert team.health["lopsided", "split"][0]["p_value"] == pytest.approx(stats.chisquare(arms).pvalue, rel=1e-3)


def test_the_generic_tests_read_the_plans(team):
    assert failing(team, "ratio") == {"lopsided", "one_arm", "other_arms", "stray_arm"}
    untrusted = {name for name, row in team.verdicts.items() if row["verdict"] == "do_not_trust"}
    assert failing(team, "guard") == untrusted | {"broken", "unlogged", "misspelt", "added_arm"}
    assert {"unproven", "broken", "silent"} <= failing(team, "strict_guard")
    assert not {"guarded", "tolerated"} & failing(team, "strict_guard")
    assert failing(team, "median_guard") == {"broken", "added_arm", "misspelt"}


def test_daily_looks_rarely_give_a_false_verdict(tmp_path):
    lab = Lab(Case(has_end=False, units=120), 150, tmp_path)
    lab.vars["qte_sql__quantiles"] = [0.5]
    lab.build()
    assert len(lab.ever_with_a_claim()) <= 0.05 * 150
    rows = pd.DataFrame(lab.project.rows("qte_sql__effects_by_day"))
    ordinary = rows[rows.effect.abs() > 1.96 * rows.se]
    assert ordinary.experiment.nunique() > 0.05 * 150
