"""Inputs that break comparable tools, at every front door."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import qte_sql
from tests.helpers import COLUMNS, REFUSED, arms, assert_same, dicts, simulated, stacked, through_sql

INTERVAL = ["se", "ci_lower", "ci_upper", "p_value"]
RELATIVE = ["rel_effect", "rel_se", "rel_ci_lower", "rel_ci_upper"]


def with_values(table, values):
    return table.set_column(table.column_names.index("value"), "value", values)


@pytest.mark.slow
def test_tied_medians_give_few_false_positives(door):
    rng = np.random.default_rng(0)
    unit = np.arange(400 * 1000)
    table = pa.table({"segment": unit // 1000, "unit": unit, "arm": unit % 2, "value": rng.integers(1, 11, len(unit))})
    rows = door(table, by="segment", quantiles=[0.5])
    assert sum(row["effect"] != 0 for row in rows) > 100
    assert np.mean([row["ci_lower"] > 0 or row["ci_upper"] < 0 for row in rows]) <= 0.05
    assert np.mean([(row["p_value"] or 1) <= 0.05 for row in rows]) <= 0.05


@pytest.mark.parametrize("method", ["rank", "paper"])
def test_constant_arms_get_no_invented_variance(door, method):
    for row in door(arms(A=[5] * 1000, B=[6] * 1000), method=method):
        assert (row["effect"], row["status"], row["se"]) == (1, "tied", None)
        assert row["p_value"] is None if method == "paper" else row["p_value"] < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e-4, 1e9])
@pytest.mark.parametrize("shape", ["continuous", "whole numbers"])
def test_results_scale_with_the_data(door, factor, shape):
    table = simulated(6000, shape=shape, scale=1.05)
    expected = qte_sql.analyze(table, **COLUMNS, exact=door.func.__name__ == "exactly").to_dicts()
    rows = door(with_values(table, pc.multiply(table["value"], factor)))
    for row in rows:
        for name in ["control", "treatment", "effect", "se", "ci_lower", "ci_upper"]:
            row[name] = row[name] and row[name] / factor
    assert_same(rows, expected)


@pytest.mark.parametrize("values", [np.arange(-1500.0, 500), np.r_[np.zeros(1500), np.arange(500.0)]])
def test_no_lift_over_a_control_at_or_below_zero(door, values):
    [row] = door(arms(A=values, B=values + 100), quantiles=[0.5])
    assert row["effect"] == pytest.approx(100, abs=1)
    assert row["ci_lower"] <= 100 <= row["ci_upper"]
    assert [row[name] for name in RELATIVE] == [None] * 4


def test_mostly_zeros(door):
    [row] = door(arms(A=[0] * 99 + [50], B=[0] * 99 + [50]), quantiles=[0.95])
    assert (row["control"], row["treatment"]) == (0, 0)


def test_p99_of_a_hundred_rows(door):
    [row] = door(arms(A=range(100), B=range(5, 105)), quantiles=[0.99])
    assert (row["status"], row["effect"]) == ("too_few", 5)
    assert [row[name] for name in INTERVAL] == [None] * 4


@pytest.mark.slow
def test_bad_segments_leave_the_others_alone(door):
    good = simulated().append_column("segment", [["good"] * len(simulated())])
    bad = pa.Table.from_pylist(
        [
            dict(zip(["unit", "arm", "value", "segment"], row, strict=True))
            for row in [
                *[(-1, "A", float(value), "one unit an arm") for value in range(500)],
                *[(-2, "B", float(value), "one unit an arm") for value in range(500)],
                (-3, "A", 1.0, "one unit"),
                (-4, "B", 1.0, "no control"),
                (-5, "B", 2.0, "no control"),
                (-6, "A", None, "only nulls"),
                (-7, "B", None, "only nulls"),
                (-8, "A", 3.0, None),
                (-9, "B", 5.0, None),
            ]
        ]
    )
    rows = door(stacked(good, bad), by="segment", quantiles=[0.5])
    assert [(row["segment"], row["status"]) for row in rows] == [
        ("good", "ok"),
        ("no control", "missing_arm"),
        ("one unit", "missing_arm"),
        ("one unit an arm", "too_few"),
        ("only nulls", "missing_arm"),
        (None, "too_few"),
    ]
    assert (rows[0]["n_control"] + rows[0]["n_treatment"], rows[1]["n_control"]) == (len(good), 0)
    assert all(row[name] is None for row in rows[1:] for name in INTERVAL)


MESS = pa.table(
    {
        "unit": [-1, -1, -1, -2, -2, None, 0, 0, 1, 1, 2],
        "arm": ["A", "B", "B", "B", "A", "A", None, "A", "B", "B", "A"],
        "value": [9e9, 8e9, 1.0, 2.0, 3.0, 9e9, 9e9, None, np.nan, np.nan, None],
    }
)


@pytest.mark.slow
def test_unusable_rows_and_units_in_two_arms_change_nothing(door):
    options = {"history": simulated(seed=1)}
    exact = door.func.__name__ == "exactly"
    expected = qte_sql.analyze(simulated(), **COLUMNS, **options, exact=exact).to_dicts()
    assert_same(door(stacked(simulated(), MESS), **options), expected)


def test_what_is_left_out_is_counted(con):
    table = stacked(simulated(), MESS)
    expected = {"missing_unit": 1, "missing_arm": 1, "missing_value": 4, "mixed_arms": 5, "mixed_units": 2}
    assert qte_sql.analyze(table, **COLUMNS).left_out == expected
    assert qte_sql.analyze(table, **COLUMNS, exact=True).left_out == expected
    con.from_arrow(table).create("events")
    con.execute("create table b as from qte_bins('events', value)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b')")
    assert qte_sql.finalize(con.sql("from qte_arm_statistics('h', 'b')")).left_out == expected
    assert con.sql("from qte_left_out('events', unit, arm, value)").fetchall() == [
        ("missing_unit", 1, None, "A: 1"),
        ("missing_arm", 1, None, "no arm: 1"),
        ("missing_value", 4, None, "A: 2, B: 2"),
        ("mixed_arms", 5, 2, "A: 2, B: 3"),
    ]


@pytest.mark.slow
def test_a_unit_with_another_arm_in_another_segment_is_left_out(door):
    table = stacked(arms(A=range(50), B=range(50)), pa.table({"unit": [0], "arm": ["B"], "value": [1.0]}))
    rows = door(table.append_column("segment", [[1] * 100 + [2]]), by="segment", quantiles=[0.5])
    assert [(row["n_control"], row["n_treatment"]) for row in rows] == [(49, 50), (0, 0)]


@pytest.mark.parametrize("pure", [0, 10])
def test_mostly_units_in_two_arms_is_an_error(door, pure):
    table = pa.table({"unit": [*range(90 + pure), *range(90)], "arm": [0] * (90 + pure) + [1] * 90})
    with pytest.raises(REFUSED, match=rf"most units \(90 of {90 + pure}\) are in more than one arm"):
        door(table.append_column("value", [range(len(table))]))


def test_a_timeout_inside_a_bin_is_reported_exactly(binned_door):
    values = np.minimum(np.linspace(1, 70, 2000), 60)
    for row in binned_door(arms(A=values, B=values), edges=[0, 50, 100], quantiles=[0.95, 0.99]):
        assert (row["control"], row["treatment"], row["ci_upper"], row["status"]) == (60, 60, 0, "tied")


def test_negative_values(door):
    values = np.linspace(-500, -100, 4001)
    for row in door(arms(A=values, B=values - 20)):
        assert row["control"] == pytest.approx(-500 + 400 * row["quantile"], abs=0.2)
        assert (row["effect"], row["status"]) == (pytest.approx(-20, abs=0.2), "ok")


def test_a_quantile_beyond_the_edges_is_unknown(binned_door):
    values = np.linspace(-100, 100, 4001)
    low, middle, high = binned_door(arms(A=values, B=values), edges=list(range(-50, 51)), quantiles=[0.1, 0.5, 0.9])
    assert middle["status"] == "ok"
    for row in (low, high):
        assert row["status"] == "out_of_range"
        assert [row[name] for name in ["control", "effect", *INTERVAL]] == [None] * 6


def test_a_quantile_beyond_the_bounds_is_the_bound(door):
    values = np.linspace(-100, 100, 4001)
    rows = door(arms(A=values, B=values + 1), bounds=[-50, 50], quantiles=[0.1, 0.5, 0.749, 0.9])
    assert [row["status"] for row in rows] == ["out_of_range", "ok", "out_of_range", "out_of_range"]
    assert [row["control"] for row in rows] == pytest.approx([-50, 0, 49.8, 50], abs=0.05)
    assert [row["ci_lower"] is None for row in rows] == [True, False, True, True]


def test_a_count_whose_square_passes_32_bits(door):
    heavy = pa.table({"unit": np.repeat([-1, -2], 50_000), "arm": ["A"] * 100_000, "value": np.arange(100_000) % 100})
    [row] = door(stacked(heavy, arms(B=np.arange(1000) % 100)), quantiles=[0.5])
    assert (row["n_control"], row["units_control"], row["control"]) == (100_000, 2, 49)
    assert row["ci_lower"] <= 0 <= row["ci_upper"]


def test_counts_whose_squares_pass_64_bits(con):
    through_sql(con, simulated())
    con.execute("create table b as from qte_bins('events', value)")
    con.execute("create table small as from qte_unit_histograms('events', unit, arm, value, 'b')")
    scaled = "list_transform(cumulative_counts, lambda n: n * 4000000000)"
    con.execute(f"create table large as select * replace ({scaled} as cumulative_counts) from small")
    found = {}
    for name in ["small", "large"]:
        con.execute(f"create or replace table s as from qte_arm_statistics('{name}', 'b')")
        found[name] = dicts(con.sql("from qte_effects('s')"))
        assert_same(qte_sql.finalize(con.sql("from s")).to_dicts(), found[name])
    for small, large in zip(*found.values(), strict=True):
        assert large["n_control"] == small["n_control"] * 4_000_000_000
        # Only the large bins have the rows for a cubic.
        assert large["effect"] == pytest.approx(small["effect"], abs=0.01 * small["se"])
        assert large["se"] == pytest.approx(small["se"], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["events", "summary", "bins", "cells", "qte__observations", "qte__source", "my table"])
def test_awkward_names(con, name):
    expected = qte_sql.analyze(simulated(), **COLUMNS).to_dicts()
    con.from_arrow(simulated().rename_columns(["order", 'a"b', "Latency (ms)"])).create(f'"{name}"')
    columns = {"unit": "order", "arm": 'a"b', "value": "Latency (ms)"}
    assert_same(qte_sql.analyze(name, **columns, con=con).to_dicts(), expected)
    assert_same(dicts(con.sql(f"""from qte('{name}', "order", "a""b", "Latency (ms)")""")), expected)


def test_columns_named_like_parameters_or_like_each_other(con):
    expected = qte_sql.analyze(simulated(), **COLUMNS).to_dicts()
    for number, names in enumerate([["value", "unit", "arm"], ["source", "control", "alpha"], ["bin", "n", "cell"]]):
        con.from_arrow(simulated().rename_columns(names)).create(f"t{number}")
        assert_same(dicts(con.sql(f"from qte('t{number}', {', '.join(names)})")), expected)
        assert_same(
            qte_sql.analyze(f"t{number}", **dict(zip(COLUMNS, names, strict=True)), con=con).to_dicts(), expected
        )


@pytest.mark.slow
@pytest.mark.parametrize("control", ["O'Brien", "{{ x }}", "two\nlines"])
def test_labels_stay_text(door, control):
    labels = ["O'Brien", "<script>", "=1+1", "{{ x }}", "two\nlines", "a\\", "'); drop table events; --"]
    rows = door(arms(**{label: range(20) for label in labels}), control=control, quantiles=[0.5])
    assert [row["arm"] for row in rows] == sorted(set(labels) - {control})


@pytest.mark.slow
@pytest.mark.parametrize("exact", [False, True])
def test_row_order_and_threads_change_nothing(con, exact):
    table = simulated(30_000)
    found = []
    for threads, order in [(1, "unit"), (4, "hash(value)"), (2, "value desc")]:
        con.execute(f"set threads = {threads}")
        con.from_arrow(table).order(order).create(f"t{threads}")
        found.append(dicts(con.sql(f"from qte('t{threads}', unit, arm, value, exact := {exact})")))
    assert found[0] == found[1] == found[2]
