"""The mean, and the share above a threshold."""

import json
import re

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import qte_sql
from benchmarks.averages import EXPERIMENTS, SHAPES, coverage, mean_gap
from tests.effects import weighted_reference as reference
from tests.helpers import COLUMNS, REFUSED, arms, assert_same, command, exactly, through_python, through_sql

FLAGS = arms(A=[0] * 1790 + [1] * 210, B=[0] * 1610 + [1] * 390)


def test_averages_equal_numpy_on_real_delays(con, trips):
    rows = trips.assign(value=trips.delay)
    expected = [reference.effect(rows, reference.mean), reference.effect(rows, reference.share_above, 15)]
    for door in [exactly, through_sql]:
        found = door(con, pa.Table.from_pandas(rows), quantiles=[0.5], mean=True, thresholds=[15])
        labels = [(row["statistic"], row["quantile"], row["threshold"]) for row in found]
        assert labels == [("quantile", 0.5, None), ("mean", None, None), ("share_above", None, 15)]
        gaps = [1e-9 if door is exactly else 0.01, 1e-9]
        for row, wanted, gap in zip(found[1:], expected, gaps, strict=True):
            assert {name: row[name] for name in wanted} == pytest.approx(wanted, abs=gap * row["se"])


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_the_mean_from_bins_is_close_to_the_exact_one(shape):
    assert max(mean_gap(shape, 20_000, seed=0)) < 0.2


@pytest.mark.slow
def test_coverage_in_a_ramp():
    found = coverage(next(design for design in EXPERIMENTS if len(design.shares) > 1), runs=300, seed=0)
    assert found.effect.between(0.91, 0.99).tolist() == [True] * 5


def test_a_flag_points_to_the_mean_which_finds_its_rise(tmp_path):
    assert "Every quantile is tied" in str(qte_sql.analyze(FLAGS, **COLUMNS))
    options = {"mean": True, "thresholds": 0, "correction": "holm", "power": 0.8, "report": tmp_path / "r.html"}
    result = qte_sql.analyze(FLAGS, **COLUMNS, **options)
    for row in result.to_dicts()[3:]:
        assert (row["effect"], row["rel_effect"], row["status"]) == (pytest.approx(0.09), pytest.approx(9 / 10.5), "ok")
        assert row["mde"] == pytest.approx(2.8 * np.sqrt((0.105 * 0.895 + 0.195 * 0.805) / 2000), rel=0.01)
        assert row["p_value"] < row["p_adjusted"] < 1e-9
    assert "Every quantile is tied" not in str(result)
    assert "10.50%" in str(result)
    assert re.search("B raised the (mean|share above 0) of value .* One more change", (tmp_path / "r.html").read_text())


BULK = np.linspace(1, 2, 500).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "statuses"),
    [
        (arms(A=BULK, B=[*BULK, np.inf]), {}, ["out_of_range", "ok"]),
        (arms(A=BULK, B=[*BULK, np.inf]), {"bounds": [0, 5]}, ["ok", "ok"]),
        (arms(A=BULK, B=BULK), {"edges": [0, 1.2]}, ["out_of_range", "ok"]),
        (arms(A=BULK, B=BULK), {"edges": [0, 10]}, ["coarse_bins", "ok"]),
        (arms(A=[0] * 500, B=[0] * 497 + [9] * 3), {}, ["too_few", "ok"]),
        (arms(A=[0.1] * 300, B=[0.1] * 700), {}, ["tied", "ok"]),
        (arms(A=BULK, B=[1]), {}, ["too_few", "too_few"]),
        (arms(A=BULK, B=[None]), {}, ["missing_arm", "missing_arm"]),
        (arms(A=BULK, B=[*BULK[:400], *[None] * 100]), {"band": True}, ["uneven_loss", "uneven_loss"]),
    ],
)
def test_statuses_in_both_finalizers(con, table, options, statuses):
    options = {"quantiles": [0.5], "mean": True, "thresholds": [1.5], **options}
    found = through_python(con, table, **options)
    assert [row["status"] for row in found[-2:]] == statuses
    assert_same(through_sql(con, table, **options)[-2:], found[-2:])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_arms_mean_reaches_further_on_the_side_of_its_skew(con, sign):
    small = sign * np.array([0] * 95 + [10, 20, 30, 40, 200])
    table, options = arms(A=[0] * 1000, B=small.tolist()), {"quantiles": [0.5], "mean": True}
    plain = stats.sem(small) * stats.t.isf(0.025, 99)
    stretched = plain * (1 + 0.75 * abs(stats.skew(small)) / np.sqrt(100))
    for door in [through_python, exactly]:
        mean = door(con, table, **options, edges=np.arange(-205, 206, 10).tolist())[-1]
        margins = [mean["effect"] - mean["ci_lower"], mean["ci_upper"] - mean["effect"]]
        assert margins[::sign] == pytest.approx([plain, stretched])


def test_no_row_above_a_threshold_is_no_proof_of_none(con):
    [_, share] = through_python(con, arms(A=BULK, B=BULK), quantiles=0.5, thresholds=9)
    assert (share["effect"], share["ci_upper"]) == (0, pytest.approx(3.86 / 503.86, rel=0.001))


def test_stored_statistics_give_any_share_but_only_a_mean_that_was_asked_for(con, trips):
    con.from_df(trips).create("events")
    con.execute("create table b as from qte_bins('events', value)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b')")
    con.execute("create table s as from qte_arm_statistics('h', 'b')")
    share = qte_sql.finalize(con.table("s"), thresholds=1234.5).to_dicts()[-1]
    expected = reference.effect(trips, reference.share_above, 1234.5)
    assert {name: share[name] for name in expected} == pytest.approx(expected, abs=0.1 * share["se"])
    with pytest.raises(REFUSED, match="made without mean"):
        qte_sql.finalize(con.table("s"), mean=True)
    with pytest.raises(REFUSED, match="made without mean"):
        con.sql("from qte_effects('s', mean := true)").fetchall()


@pytest.mark.parametrize("door", [through_python, through_sql])
def test_a_threshold_must_be_a_number(con, door):
    with pytest.raises(REFUSED, match="thresholds must be a list"):
        door(con, FLAGS, thresholds=["slow"])


@pytest.mark.parametrize("door", [through_python, through_sql])
def test_a_short_float_that_equals_the_threshold_is_not_above_it(con, door):
    table = arms(A=np.arange(500) % 5 / 10, B=np.arange(500) % 5 / 10)
    table = table.set_column(table.column_names.index("value"), "value", table["value"].cast(pa.float32()))
    assert door(con, table, quantiles=[0.5], thresholds=[0.1])[-1]["control"] == pytest.approx(0.6)


def test_the_command_reads_true_and_false_and_repeated_flags(tmp_path):
    FLAGS.to_pandas().astype({"value": bool}).to_csv(path := tmp_path / "flags.csv")
    asked = ["--quantiles", "0.5", "--mean", "--thresholds", "0", "--thresholds", "0.5", "--target-effect", "0.1"]
    _, out, _ = command("analyze", path, "--arm", "arm", "--value", "value", *asked, "--format", "json")
    averages = json.loads(out)[1:]
    assert [row["effect"] for row in averages] == pytest.approx([0.09] * 3)
    assert [row["units_needed"] is None for row in averages] == [False, True, True]
