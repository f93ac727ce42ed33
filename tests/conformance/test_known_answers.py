"""The suite's answers, and the shapes of query for engines that keep no CTE, with no server."""

import numpy as np
import pytest

import qte_sql
from qte_sql import _render as render
from tests.helpers import COLUMNS, assert_same, dicts

OPTIONS = {
    "at_once": {"bins": 30},
    "exact": {"exact": True, "method": "paper"},
    "in_stages": {"bins": 40, "strategy": "log", "bounds": [-15, 110], "weight": "fraction", "always_valid": 300}
    | {"strata": "site", "mean": True, "thresholds": [40]},
    "adjusted": {"edges": range(-20, 130, 10), "weight": "many", "method": "mid"},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_known_effects_are_those_of_python(con, name):
    sql = render.macros()
    rows = con.sql(sql._generated_rows()).to_arrow_table()
    earlier = con.from_arrow(rows).filter("copies < 3").select("unit, value - 3 as value, many").to_arrow_table()
    options = OPTIONS[name] | ({"before": earlier} if name == "adjusted" else {})
    found = qte_sql.analyze(rows, **COLUMNS, quantiles=[0.25, 0.9], by="page", **options).to_dicts()
    [step] = [step for step in sql._conformance("") if step.get("expected") == sql._known_effects()[name]]
    assert sql._differences(step, [[row[column] for column in step["columns"]] for row in found]) == []


def test_the_known_exact_effect_is_that_of_numpy(con):
    sql = render.macros()
    rows = con.sql(sql._generated_rows()).df().dropna(subset=["unit", "value"])
    arms = rows.query("page == 'home' and arm != '' and unit != 10").groupby("arm").value
    control, treatment = (np.quantile(values, 0.9, method="inverted_cdf") for _, values in arms)
    assert sql._known_effects()["exact"][1][1] == pytest.approx(treatment - control)


@pytest.mark.parametrize("check", render.macros()._daily_checks(), ids=lambda check: check["name"])
def test_the_known_daily_answers_are_those_of_one_analysis_of_all_rows(con, check):
    sql = render.macros()
    # Events that were deleted after they were counted stay in the results.
    ever_loaded = check | {"events": "unit <> 1"} if check["action"] == "erase_unit" else check
    events = con.sql(sql._generated_events(ever_loaded)).df()
    rows = events.merge(con.sql(sql._generated_assignments(check)).df()).query("occurred_at >= exposed_at")
    [median] = qte_sql.analyze(rows, **COLUMNS, edges=range(0, 61, 10), quantiles=[0.5]).to_dicts()
    assert check["expected"] == [pytest.approx([*rows.groupby("arm").size(), median["effect"], len(events)])]


def test_the_known_release_has_the_counts_of_pandas(con):
    sql = render.macros()
    rows = con.sql(sql._generated_rows()).df().dropna(subset=["unit"]).query("arm != ''")
    arms = rows[rows.groupby("unit").arm.transform("nunique") == 1].dropna(subset=["value"]).groupby("arm").unit
    expected = [[len(units), units.nunique()] for _, units in arms]
    assert [row[:2] for row in sql._release_check("released", "ledger")["expected"]] == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"by": "origin", "history": "earlier", "method": "paper", "always_valid": True},
        {"strategy": "log", "bounds": [-10, 50], "control": "C", "per_unit": "mean"},
        {"strata": "fleet", "weight": "distance", "mean": True, "thresholds": [15], "control": "C", "bins": 50},
    ],
)
def test_one_pass_gives_what_kept_steps_do(con, flights, monkeypatch, options):
    stated = "{% macro pond__qte_engine() %}{{ return({'parent': 'duckdb', 'can': ['core']}) }}{% endmacro %}"
    monkeypatch.setitem(render._definitions(), "pond__qte_engine", stated)
    rows = flights[(flights.month == 2) & (flights.day <= 9)]
    rows = rows.assign(arm=rows.unit.map(lambda plane: "ABC"[sum(plane.encode()) % 3], na_action="ignore"))
    rows["fleet"] = rows.unit.str[1]
    # Units in two arms, a segment with no control, and one in which an arm has no usable row.
    rows.loc[rows.index[:5], "arm"] = "B"
    rows.loc[(rows.origin == "LGA") & (rows.arm == "C"), "value"] = np.nan
    con.from_df(rows.query("origin != 'JFK' or arm != 'A'")).create("events")
    con.execute("create table earlier as from events limit 900")
    one_pass, kept = (sql.qte("events", **COLUMNS, **options) for sql in [render.Macros("pond"), render.macros()])
    assert "materialized" not in one_pass
    assert_same(dicts(con.sql(one_pass)), dicts(con.sql(kept)), rel=1e-9)
