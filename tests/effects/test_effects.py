"""Every front door against the numpy reference and against each other."""

from unittest.mock import ANY

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qte_sql
from qte_sql._render import macros
from tests import reference
from tests.helpers import (
    BINNED_DOORS,
    COLUMNS,
    DOORS,
    REFUSED,
    arms,
    assert_same,
    dicts,
    simulated,
    stacked,
    through_sql,
)

QUANTILES = [0.25, 0.5, 0.95, 0.99]


def assert_matches_reference(rows, table, **options):
    for row in rows:
        expected = reference.effect(table.to_pandas(), "A", row["arm"], row["quantile"], **options)
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert [row["quantile"] for row in rows] == QUANTILES


@pytest.mark.parametrize(("method", "alpha"), [("rank", 0.05), ("rank", 0.2), ("paper", 0.05)])
def test_histogram_effects_match_the_reference(binned_door, con, method, alpha):
    table = simulated(scale=1.1)
    con.from_arrow(table).create("raw")
    bins = con.sql(
        f"select bin, lower_edge, upper_edge from qte_bins('raw', value, quantiles := {QUANTILES}, bins := 300)"
    )
    rows = binned_door(table, quantiles=QUANTILES, bins=300, method=method, alpha=alpha)
    assert_matches_reference(rows, table, bins=sorted(bins.fetchall()), method=method, alpha=alpha)


@pytest.mark.parametrize("name", ["python", "sql", "command"])
@pytest.mark.parametrize("method", ["rank", "paper"])
def test_exact_effects_match_the_reference(con, name, method):
    table = simulated(scale=1.1)
    table = table.set_column(2, "value", pa.array(np.ceil(table["value"].to_numpy() * 2)))
    rows = BINNED_DOORS[name](con, table, quantiles=QUANTILES, exact=True, method=method)
    assert_matches_reference(rows, table, method=method)


@pytest.mark.parametrize(
    "strategy", ["focused", *(pytest.param(name, marks=pytest.mark.slow) for name in ["equal", "linear", "log"])]
)
def test_doors_agree_on_real_data(binned_door, flights, strategy):
    recent = flights[flights.month == 2].rename(columns={"origin": "segment"})
    recent["arm"] = recent.unit.str.len() * 0 + recent.unit.str[1:3].map(lambda text: sum(text.encode()) % 3, "ignore")
    table, history = pa.Table.from_pandas(recent), pa.Table.from_pandas(flights[flights.month == 1])
    options = {"by": "segment", "history": history, "strategy": strategy, "bins": 60}
    assert_same(binned_door(table, **options), qte_sql.analyze(table, **COLUMNS, **options).to_dicts())


ROWS = st.tuples(st.integers(0, 40), st.one_of(st.none(), st.integers(-3, 6), st.floats(-50, 50, width=16)))


@pytest.mark.slow
@given(
    rows=st.lists(ROWS, min_size=30, max_size=200),
    method=st.sampled_from(["rank", "paper"]),
    alpha=st.sampled_from([0.05, 0.5]),
    binning=st.sampled_from(["bins := 5", "bins := 100", "edges := [-2, 0.5, 4]", "bounds := [-1, 3], bins := 4"]),
)
def test_the_two_finalizers_agree(registered, rows, method, alpha, binning):
    units, values = zip(*rows, (0, 1), (1, 2), strict=True)
    events = pa.table({"unit": units, "arm": np.array(units) % 2, "value": pa.array(values, pa.float64())})
    registered.register("drawn", events)
    statistics = registered.sql(
        f"with b as (from qte_bins('drawn', value, {binning}, quantiles := [0.1, 0.5, 0.8])),"
        "h as (from qte_unit_histograms('drawn', unit, arm, value, 'b')) from qte_arm_statistics('h', 'b')"
    ).to_arrow_table()
    registered.register("drawn_statistics", statistics)
    options = f"quantiles := [0.1, 0.5, 0.8], method := '{method}', alpha := {alpha}"
    in_python = qte_sql.finalize(statistics, quantiles=[0.1, 0.5, 0.8], method=method, alpha=alpha).to_dicts()
    assert_same(dicts(registered.sql(f"from qte_effects('drawn_statistics', {options})")), in_python)
    assert_same(dicts(registered.sql(f"from qte('drawn', unit, arm, value, {binning}, {options})")), in_python)


@pytest.mark.parametrize("alpha", [1e-8, 0.01, 0.05, 0.9])
def test_students_t_in_sql(con, alpha):
    con.execute(
        "create table given as from unnest([1, 1.3, 2, 7.5, 100, 1e5, 1e15]::double[]) a(df), "
        "unnest([0, 1e-5, 0.3, 2, 9, 30]::double[]) b(t_ratio)"
    )
    solved = con.sql(macros()._with_critical("given", macros()._number(alpha))).df()
    assert solved.critical.to_numpy() == pytest.approx(stats.t.isf(alpha / 2, solved.df), rel=2e-7)
    tested = con.sql(macros()._with_tail("given")).df()
    assert tested["tail"].to_numpy() == pytest.approx(2 * stats.t.sf(tested.t_ratio, tested.df), rel=2e-7, abs=0)


def test_p_values_agree_with_intervals():
    table = simulated(20_000, rows_per_unit=3, scale=1.3)
    table = table.append_column("segment", [table["unit"].to_numpy() // 200])
    rows = qte_sql.analyze(table, **COLUMNS, by="segment", quantiles=[0.5, 0.9]).to_dicts()
    significant = [row["p_value"] < 0.05 for row in rows]
    assert 20 < sum(significant) < 180
    assert significant == [not row["ci_lower"] <= 0 <= row["ci_upper"] for row in rows]
    assert significant == [not row["rel_ci_lower"] <= 0 <= row["rel_ci_upper"] for row in rows]


@pytest.mark.slow
def test_a_p_value_is_never_zero(door):
    [row] = door(arms(A=range(5000), B=range(100_000, 105_000)), quantiles=[0.5])
    assert 0 < row["p_value"] < 1e-200


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "named", "control"),
    [
        (["B", "Control", "A"], None, "Control"),
        (["0x", "a", "B"], None, "a"),
        ([-1, 0, 1], None, 0),
        ([10, 9, 11], 9, 9),
        ([True, False], None, False),
        ([1, 2], 2, 2),
        ([1, 2], "2", 2),
        ([1.0, 2.0], 2, 2.0),
    ],
)
def test_choice_of_control(door, labels, named, control):
    table = pa.table({"unit": range(len(labels)), "arm": labels, "value": range(len(labels))})
    rows = door(table, quantiles=[0.5], **({} if named is None else {"control": named}))
    assert [row["arm"] for row in rows] == sorted(set(labels) - {control})


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (arms(A=[1, 2]), {}, 'only one arm, "A"'),
        (arms(A=[1], B=[2]), {"control": "C"}, 'control "C" is not an arm; the arms are A, B'),
        (arms(A=[None], B=[None]), {}, "no finite value in the source"),
        (arms(A=[1], B=[2]).slice(0, 0), {}, "no finite value in the source|no rows"),
        (arms(A=[1], B=[2]), {"history": arms(A=[None])}, "no finite value in the history"),
        (arms(A=[1], B=[2]), {"quantiles": [95]}, "quantiles must be .* between 0 and 1"),
        (arms(A=[1], B=[2]), {"alpha": 0}, "alpha must be"),
        (arms(A=[1], B=[2]), {"bins": 1}, "bins must be a whole number from 2"),
        (arms(A=[1], B=[2]), {"strategy": "best"}, "strategy must be one of focused"),
        (arms(A=[1], B=[2]), {"method": "best"}, "method must be rank, mid or paper"),
        (arms(A=[1], B=[2]), {"bounds": [5, 1]}, "bounds must be two finite numbers"),
        (arms(A=[1], B=[2]), {"edges": [1, 3, 2]}, "edges must be .* increasing"),
    ],
)
def test_refusals(binned_door, table, options, message):
    with pytest.raises(REFUSED, match=message):
        binned_door(table, **options)


def test_result_columns(con):
    expected = (
        "arm quantile control treatment effect se ci_lower ci_upper p_value rel_effect rel_se rel_ci_lower "
        "rel_ci_upper units_control units_treatment n_control n_treatment status"
    )
    assert " ".join(through_sql(con, simulated())[0]) == expected
    in_sql = con.sql("from qte('events', unit, arm, value)").to_arrow_table().schema
    assert qte_sql.analyze(simulated(), **COLUMNS).to_arrow().schema == in_sql
    assert qte_sql.analyze(simulated(), **COLUMNS, exact=True).to_arrow().schema == in_sql


@pytest.mark.slow
@pytest.mark.parametrize("exact", [False, True])
def test_segments_equal_separate_analyses(exact):
    frame = simulated(4000).to_pandas()
    frame["status"], frame["Page type"] = np.arange(len(frame)) % 2 * 100 + 200, np.where(frame.unit % 4 < 2, "x", "y")
    options = {**COLUMNS, "edges": range(0, 3000, 2), "exact": exact, "quantiles": [0.5, 0.9]}
    expected = [
        {"segment_status": status, "Page type": page, **row, "p_segments": ANY}
        for (status, page), part in frame.groupby(["status", "Page type"])
        for row in qte_sql.analyze(part, **options).to_dicts()
    ]
    assert_same(qte_sql.analyze(frame, by=["status", "Page type"], **options).to_dicts(), expected)


@pytest.mark.parametrize("door", ["python", "sql", "exact"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_tail_that_one_busy_unit_holds_is_flagged(con, door, sign):
    rng = np.random.default_rng(0)
    table = arms(A=sign * rng.lognormal(3.5, 1, 10_000), B=sign * rng.lognormal(3.5, 1, 10_000))
    busy = arms(B=sign * rng.normal(370, 30, 300)).set_column(0, "unit", [[-1] * 300])
    rows = DOORS[door](con, stacked(table, busy), quantiles=[0.5, 0.5 + sign * 0.49])[::sign]
    assert [row["status"] for row in rows] == ["ok", "too_few"]
