"""Fractional weights and strata, against numpy on real rows, at every front door."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import qte_sql
from tests.effects import weighted_reference as reference
from tests.helpers import BINNED_DOORS, COLUMNS, REFUSED, arms, assert_same, dicts, through_python, through_sql

ASKED = {"quantiles": [0.5, 0.9], "mean": True, "thresholds": [1000]}


@pytest.fixture(scope="module")
def ramped(trips):
    """Late flights are sampled at 90% and others at 40%. Planes have a base, whose split differs; one base has no B."""
    rng = np.random.default_rng(1)
    base = trips.groupby("unit").origin.first().mask(lambda base: base.index.str.endswith("DL"), "ATL")
    arm = pd.Series(
        np.where(rng.random(len(base)) < base.map({"EWR": 0.2, "JFK": 0.8, "LGA": 0.5, "ATL": 0}), "B", "A")
    )
    rate = np.where(trips.delay > 0, 0.9, 0.4)
    rows = trips.assign(base=trips.unit.map(base), arm=trips.unit.map(arm.set_axis(base.index)), weight=1 / rate)
    return rows[rng.random(len(rows)) < rate].reset_index(drop=True)


@pytest.mark.parametrize("exact", [True, False])
def test_weights_in_strata_equal_numpy(ramped, exact):
    result = qte_sql.analyze(ramped, **COLUMNS, **ASKED, weight="weight", strata="base", exact=exact)
    rows = reference.with_overlap_weights(ramped, "base")
    estimates = [(reference.quantile, 0.5), (reference.quantile, 0.9), (reference.mean,), (reference.share_above, 1000)]
    for found, estimate in zip(result.to_dicts(), estimates, strict=True):
        expected = reference.effect(rows, *estimate)
        ends = [pytest.approx(expected.pop(name), abs=0.1 * found["se"]) for name in ["ci_lower", "ci_upper"]]
        assert [found["ci_lower"], found["ci_upper"]] == ends
        assert {name: found[name] for name in expected} == pytest.approx(
            expected, abs=found["se"] * (1e-9 if exact else 0.1)
        )

    kept, dropped = (ramped[(ramped.base == "ATL") == is_dropped] for is_dropped in [False, True])
    assert result.left_out == {"incomplete_stratum": round(dropped.weight.sum())}
    assert found["n_control"] == round(kept.query("arm == 'A'").weight.sum())
    assert found["units_control"] == kept.query("arm == 'A'").unit.nunique()


@pytest.mark.slow
@pytest.mark.parametrize("door", ["sql", "stages", "command"])
@pytest.mark.parametrize(
    "options",
    [
        {"weight": "weight"},
        {"weight": "weight", "strata": "base", "by": "segment", "always_valid": 5000},
        {"weight": "weight", "strata": "base", "by": "segment", "buckets": 64},
        {"weight": "weight", "strata": "base", "before": None},
    ],
    ids=str,
)
def test_every_door_agrees(con, ramped, door, options):
    rows = ramped.assign(segment=ramped.day % 2, value=ramped.value.mask(ramped.index % 50 == 0))
    rows.loc[1:3, "arm"] = "B"
    if "before" in options:
        options = options | {
            "before": pa.Table.from_pandas(ramped[["unit", "weight"]].assign(value=ramped.value + 0.5))
        }
    table, options = pa.Table.from_pandas(rows), options | ASKED | {"bins": 100}
    assert_same(BINNED_DOORS[door](con, table, **options), through_python(con, table, **options))


@pytest.mark.parametrize(("weight", "exact"), [(1e-9, False), (0.3, True), (1e4 + 0.2, False)])
def test_equal_weights_change_only_the_rows_reported(trips, weight, exact):
    options = {**COLUMNS, **ASKED, "exact": exact, "edges": range(0, 6000, 10)}
    plain = qte_sql.analyze(trips, **options).to_dicts()
    expected = [
        row | {name: max(int(row[name] * weight + 0.5), 1) for name in ["n_control", "n_treatment"]} for row in plain
    ]
    assert_same(qte_sql.analyze(trips.assign(weight=weight), **options, weight="weight").to_dicts(), expected)


def test_batches_of_weighted_histograms_add_up(con, ramped):
    """Weights of 0.5 and 1.5 sum to their number, as single rows do. The first batch has only whole ones."""
    con.from_df(ramped.assign(rate=np.where(ramped.day == 1, 0.5, 1 / (ramped.index % 2 + 0.5)))).create("events")
    con.execute("create table b as from qte_bins('events', value, weight := 1 / rate)")
    histograms = "qte_unit_histograms('part', unit, arm, value, 'b', weight := 1 / rate)"
    count = "with part as (from events where {}) from " + histograms
    con.execute(f"create table h as {count.format('day = 1')}; insert into h {count.format('day > 1')}")
    con.execute("create table merged as from qte_merge_histograms('h')")
    expected = dicts(con.sql("from qte('events', unit, arm, value, weight := 1 / rate)"))
    for name in ["h", "merged"]:
        assert_same(qte_sql.finalize(con.sql(f"from qte_arm_statistics('{name}', 'b')")).to_dicts(), expected)

    con.execute("alter table h alter cumulative_counts type bigint[]")
    with pytest.raises(REFUSED, match="make that column an array of doubles"):
        con.sql("from qte_arm_statistics('h', 'b')").fetchall()


def test_a_fractional_weight_makes_no_value_an_edge(con):
    con.execute("create table events as select exp(sin(range)) as value, 100.5 as weight from range(500)")
    exposed = "from qte_bins('events', value, weight := weight) semi join events on value = upper_edge"
    assert con.sql(f"select count(*) {exposed}").fetchall() == [(0,)]


def test_stored_strata_are_not_pooled_unasked(con, ramped):
    con.from_df(ramped).create("events")
    con.execute("create table b as from qte_bins('events', value, bins := 20)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b', strata := base)")
    for stage in ["qte_arm_statistics('h', 'b')", "qte_merge_histograms('h')"]:
        with pytest.raises(REFUSED, match="counted in strata"):
            con.sql(f"from {stage}").fetchall()
    counted = con.sql("select reason, n from qte_left_out('events', unit, arm, value, strata := base)").fetchall()
    assert counted == [("incomplete_stratum", (ramped.base == "ATL").sum())]


def test_a_loss_is_judged_with_the_strata_weights(con):
    """One site loses a third of its values in both arms. Then B loses all its values there."""
    unit = np.arange(6000)
    rows = pd.DataFrame({"unit": unit, "site": unit % 2, "value": np.random.default_rng(0).normal(size=len(unit))})
    rows["arm"] = np.where((unit // 2 % 5 == 0) == (rows.site == 0), "A", "B")
    rows.loc[(rows.site == 0) & (unit % 3 == 0), "value"] = np.nan
    options = {"strata": "site", "quantiles": [0.5], "bins": 100}
    table = pa.Table.from_pandas(rows)
    assert [door(con, table, **options)[0]["status"] for door in [through_python, through_sql]] == ["ok", "ok"]
    rows.loc[(rows.site == 0) & (rows.arm == "B"), "value"] = np.nan
    assert through_python(con, rows, **options)[0]["status"] == "uneven_loss"


@pytest.mark.parametrize("option", [{"strata": "base"}, {"mean": True}, {"thresholds": [5]}], ids=str)
def test_a_private_release_refuses_by_name(ramped, option):
    with pytest.raises(REFUSED, match=f"takes no {next(iter(option))}"):
        qte_sql.analyze(ramped, **COLUMNS, **option, epsilon=1, max_per_unit=3, arms=["A", "B"], bounds=[0, 9])


@pytest.mark.slow
def test_an_aa_test_counts_effective_rows(trips):
    options = {"unit": "unit", "value": "delay", "quantiles": [0.75, 0.99], "draws": 200}
    weighted = qte_sql.aa(trips.assign(weight=0.001), **options, weight="weight")
    assert_same(weighted.to_dicts(), qte_sql.aa(trips, **options).to_dicts())


@pytest.mark.parametrize("quoted", ["'base'", "['base', 'day']"])
def test_a_quoted_name_is_not_taken_for_one_stratum(con, ramped, quoted):
    con.from_df(ramped.head(500)).create("events")
    with pytest.raises(REFUSED, match="strata takes a column with no quotes"):
        con.sql(f"from qte_left_out('events', unit, arm, value, strata := {quoted})").fetchall()


@pytest.mark.parametrize("options", [{"per_unit": "sum"}, {"exact": True}], ids=str)
def test_strata_of_the_events_are_refused(trips, options):
    with pytest.raises(REFUSED, match="units are in more than one stratum"):
        qte_sql.analyze(trips, **COLUMNS, strata="day", **options)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("stratum", "status"), [(None, "uneven_loss"), ("pilot", "ok")])
def test_only_a_missing_stratum_that_lacks_an_arm_is_a_loss(exact, stratum, status):
    rows = arms(A=np.arange(1000), B=np.arange(1000)).to_pandas()
    rows["site"] = np.where((rows.arm == "B") & (rows.value >= 700), stratum, "main")
    result = qte_sql.analyze(rows, **COLUMNS, strata="site", quantiles=0.5, exact=exact)
    assert (result.to_dicts()[0]["status"], result.left_out) == (status, {"incomplete_stratum": 300})
    assert "Each arm is weighted to the same mix of site." in str(result)


def test_a_report_does_not_hold_strata_to_an_even_split(tmp_path):
    rows = arms(A=np.arange(900), B=np.arange(300)).to_pandas()
    rows["week"] = rows.value // 200 > 0
    qte_sql.analyze(rows, **COLUMNS, strata="week", quantiles=0.5, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Each stratum may have its own split" in page
    assert "The split is not even" not in page
