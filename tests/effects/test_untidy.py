"""Answers that are right or not marked ok, on simulated data that is unequal, tied, lossy or oddly labelled."""

import uuid
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import qte_sql
from benchmarks.simulate import Design
from benchmarks.untidy import Untidy, results
from tests.helpers import (
    COLUMNS,
    REFUSED,
    arms,
    assert_same,
    command,
    dicts,
    simulated,
    stacked,
    through_python,
    through_sql,
)


@pytest.fixture(params=[through_python, through_sql])
def finalizer(request, con):
    """For what happens after the rows are counted, which the doors share."""
    return partial(request.param, con)


def replaced(table, name, values):
    return table.set_column(table.column_names.index(name), name, pa.array(values, from_pandas=False))


def with_slowest_of_b(table, value, share=0.03):
    values, is_b = table["value"].to_numpy(), pc.equal(table["arm"], "B").to_numpy(zero_copy_only=False)
    is_slowest = is_b & (values > np.quantile(values[is_b], 1 - share))
    return replaced(table, "value", pc.if_else(is_slowest, pa.scalar(value, pa.float64()), values))


def statuses(rows):
    return [row["status"] for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "has_effect"),
    [
        (Untidy(19, 200, "bots"), False),
        (Untidy(10, 20, clustering=0.8), False),
        (Untidy(1, 200, shape="step"), True),
    ],
    ids=["a small arm and bots", "20 units against 200", "ties at a step"],
)
def test_intervals_that_are_trusted_hold(design, has_effect):
    found = results(design, 400, seed=0, has_effect=has_effect, quantiles=[0.5, 0.95])
    trusted = found[found.status.isin(["ok", "tied"])]
    assert len(trusted) >= 350
    for _, rows in trusted.groupby("quantile"):
        assert rows.misses.mean() <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / len(rows))


def test_a_small_arm_without_the_bots_is_not_significant(finalizer):
    rows = Untidy(19, 300, "bots").draw(np.random.default_rng(0), 1, has_effect=False).select(list(COLUMNS))
    sizes = np.bincount(rows["unit"])[rows["unit"]]
    [row] = finalizer(rows.filter((sizes < 300) | (rows["arm"].to_numpy() == 0)), quantiles=[0.5])
    assert row["rel_effect"] < -0.1
    assert row["ci_lower"] < 0 < row["ci_upper"]


def test_buckets_vouch_for_no_far_tail_of_few_rows(finalizer):
    assert statuses(finalizer(simulated(3000), buckets=256)) == ["ok", "ok", "too_few"]


def test_large_even_arms_keep_their_own_clustering(finalizer):
    """Each unit of A has one value ten times, and the rows of B are independent."""
    values = np.linspace(0, 1, 5000)
    table = pa.table({"unit": np.r_[np.arange(5000) // 10, 500 + np.arange(5000) % 500]})
    table = table.append_column("arm", [["A"] * 5000 + ["B"] * 5000])
    shuffled = np.random.default_rng(0).permutation(values)
    [row] = finalizer(table.append_column("value", [np.r_[values, 10 * shuffled]]), quantiles=[0.5])
    assert row["se"] == pytest.approx(np.sqrt(0.25 / 500 + 100 * 0.25 / 5000), rel=0.1)


@pytest.mark.parametrize(("low", "high"), [(4, 5), (np.linspace(1, 2, 1000), np.linspace(99, 100, 1000))])
def test_medians_that_fell_on_the_wrong_sides_of_a_step_still_hold_the_effect(finalizer, low, high):
    def values(below):
        return np.r_[np.resize(low, below), np.resize(high, 2000 - below)]

    [row] = finalizer(arms(A=values(990), B=values(1010)), quantiles=[0.5])
    step = np.min(high) - np.max(low)
    assert row["effect"] == pytest.approx(-step, rel=0.02)
    assert row["ci_upper"] >= step
    assert row["rel_ci_upper"] >= np.min(high) / np.max(low) - 1


def test_infinity_is_the_largest_value(door):
    clean = simulated(6000)
    options = {"history": simulated(seed=1), "quantiles": [0.5, 0.9, 0.99]}
    expected = qte_sql.analyze(clean, **COLUMNS, **options, exact=door.func.__name__ == "exactly").to_dicts()
    *others, p99 = door(with_slowest_of_b(clean, np.inf), **options)
    assert_same(others, expected[:2])
    assert (p99["status"], p99["treatment"], p99["ci_upper"]) == ("out_of_range", None, None)
    assert p99["rel_ci_lower"] > 1000
    assert p99["p_value"] < 0.001


def test_minus_infinity_is_the_smallest_value(door):
    [row] = door(arms(A=range(1, 1002), B=[-np.inf] * 200 + list(range(1, 802))), quantiles=[0.5])
    assert row["effect"] == pytest.approx(-200, abs=1)


def test_one_infinite_row_makes_its_units_sum_infinite(con):
    table = stacked(arms(A=range(1000), B=range(1000)), pa.table({"unit": range(1000, 1100), "arm": ["B"] * 100}))
    table = replaced(table, "value", table["value"].fill_null(np.inf))
    [row] = through_python(con, table, per_unit="sum", quantiles=[0.5])
    assert row["effect"] == pytest.approx(100, abs=1)


def test_the_loss_of_one_arms_slowest_rows_is_not_ok(door):
    assert statuses(door(with_slowest_of_b(simulated(6000), None))) == ["uneven_loss"] * 3


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"buckets": 64}, {"per_unit": "max"}, {"method": "mid"}, {"ignore_zeros": True}])
def test_uneven_loss_shows_under_other_options(con, options):
    table = with_slowest_of_b(simulated(6000), 0 if "ignore_zeros" in options else None, share=0.2)
    rows = through_sql(con, table, quantiles=[0.9], **options)
    assert statuses(rows) == ["uneven_loss"]
    assert_same(through_python(con, table, quantiles=[0.9], **options), rows)


@pytest.mark.parametrize(("whole_units", "weight"), [(False, 1), (True, 1), (False, 10_000)])
def test_even_loss_is_ok(con, whole_units, weight):
    table, rng = Design(2000).draw(np.random.default_rng(0), 20), np.random.default_rng(1)
    chance = rng.random(40_000)[table["unit"]] if whole_units else rng.random(len(table))
    table = replaced(table, "value", np.where(chance < 0.3, np.nan, table["value"]))
    table = table.append_column("copies", [np.full(len(table), weight)])
    assert statuses(through_python(con, table, by="experiment", weight="copies")).count("uneven_loss") <= 3


def test_loss_in_one_arm_leaves_the_other_comparisons_alone(finalizer):
    values = np.linspace(1, 100, 3000)
    rows = finalizer(arms(A=values, B=values, C=np.where(values > 90, np.nan, values)), quantiles=[0.5])
    assert statuses(rows) == ["ok", "uneven_loss"]


def test_a_few_units_crossing_over_by_chance_are_ok(door):
    table = simulated(1000, is_even=True)
    late = pa.table({"unit": [0, 2, 4, 6], "arm": ["B"] * 4, "value": [50.0] * 4})
    assert statuses(door(stacked(table, late))) == ["ok"] * 3


def test_the_keenest_units_crossing_over_is_not_ok(door):
    table = simulated(6000)
    frame = table.to_pandas()
    keenest = frame[frame.arm == "A"].groupby("unit").size().nlargest(600).index.to_numpy()
    late = pa.table({"unit": keenest, "arm": ["B"] * 600, "value": [50.0] * 600})
    assert statuses(door(stacked(table, late))) == ["uneven_loss"] * 3


@pytest.mark.parametrize("exact", [False, True])
def test_rows_left_out_are_counted_by_arm(con, exact):
    table = arms(A=[1, 2, None], B=[1, 2, None, np.nan, np.inf])
    result = qte_sql.analyze(table, **COLUMNS, exact=exact)
    assert result.left_out_by_arm == {"A": {"missing_value": 1}, "B": {"missing_value": 2}}
    assert "3 rows with a missing value (1 in A, 2 in B)" in str(result)
    con.from_arrow(table).create("events")
    assert con.sql("from qte_left_out('events', unit, arm, value)").fetchall() == [
        ("missing_value", 3, None, "A: 1, B: 2")
    ]


def test_earlier_rows_that_hold_some_of_the_experiments_own_are_noticed(binned_door):
    rows, earlier = Design(10_000, scale=1.4).draw_with_earlier(np.random.default_rng(0))
    leaked = rows.select(["unit", "value"]).filter(np.arange(len(rows)) % 3 > 0)
    assert statuses(binned_door(rows.select(list(COLUMNS)), before=stacked(earlier, leaked))) == ["uneven_before"] * 3


@pytest.mark.parametrize("options", [{}, {"buckets": 64}])
def test_earlier_rows_that_hold_all_of_them_are_refused(finalizer, options):
    rows, earlier = Design(500, scale=1.05).draw_with_earlier(np.random.default_rng(0))
    with pytest.raises(REFUSED, match="it holds rows of the source itself"):
        finalizer(rows, before=stacked(earlier, rows.select(["unit", "value"])), **options)


def test_an_infinite_quantile_is_shown_in_words():
    text = str(qte_sql.analyze(arms(A=range(1, 1001), B=[*range(1, 901), *[np.inf] * 100]), **COLUMNS, quantiles=0.95))
    assert text.count("rises without bound") == 2


@pytest.mark.parametrize(
    ("control", "others"),
    [
        ("old", ["new"]),
        ("champion", ["challenger"]),
        ("off", ["Enabled"]),
        ("Control", ["A", "B", "remote control"]),
        ("Control Group", ["B"]),
    ],
)
def test_a_conventional_label_is_the_control(finalizer, control, others):
    table = arms(**{control: range(100, 200)}, **dict.fromkeys(others, range(130, 230)))
    rows = finalizer(table, quantiles=[0.5])
    assert [(row["arm"], round(row["effect"])) for row in rows] == [(arm, 30) for arm in others]


@pytest.mark.parametrize(
    "labels",
    [
        ["blue", "green"],
        ["holdout", "off", "on"],
        ["A", "B", "holdout"],
        ["1", "2"],
        ["A", "control_v1"],
        ["A", "exp_control"],
    ],
)
def test_any_other_control_is_asked_for(finalizer, labels):
    with pytest.raises(REFUSED, match=r"do not tell which arm is the control; name it with control\. The arms are"):
        finalizer(arms(**dict.fromkeys(labels, range(20))))


@pytest.mark.parametrize("twins", [["B", "b"], ["1", "1.0"], ["B", "B "]])
def test_two_spellings_of_an_arm_are_refused_in_sql(con, twins):
    with pytest.raises(REFUSED, match=f'the arms "{twins[0]}" and "{twins[1]}" look like two spellings of one arm'):
        through_sql(con, arms(A=range(20), **dict.fromkeys(twins, range(20))))
    con.execute("create table b as from qte_bins('events', value)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b')")
    with pytest.raises(qte_sql.QteError, match="two spellings"):
        qte_sql.finalize(con.sql("from qte_arm_statistics('h', 'b')"))


@pytest.mark.parametrize("exact", [False, True])
def test_arms_that_differ_in_case_can_be_compared_on_request(con, exact):
    rows = through_python(con, arms(B=range(20), b=range(20)), control="B", arm_case="keep", exact=exact)
    assert {row["arm"] for row in rows} == {"b"}


def test_blank_ids_and_arms_are_missing_and_a_uuid_has_no_case(door):
    table = simulated(300)
    ids = [str(uuid.UUID(int=unit * 0xABCDEF0123456789)) for unit in table["unit"].to_pylist()]
    options = {"history": simulated(seed=1), "quantiles": [0.5]}
    expected = qte_sql.analyze(table, **COLUMNS, **options, exact=door.func.__name__ == "exactly").to_dicts()
    spelled = replaced(table, "unit", [[own, own.upper(), own + " "][row % 3] for row, own in enumerate(ids)])
    blank = pa.table({"unit": ["", " ", "", ids[0]], "arm": ["A", "B", "A", " "], "value": [9e9] * 4})
    assert_same(door(stacked(spelled, blank), **options), expected)


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"ignore_zeros": True}])
def test_with_no_unit_each_row_is_its_own(con, options):
    table = arms(A=np.geomspace(1, 900, 500), B=np.geomspace(1, 1000, 500))
    result = qte_sql.analyze(table.drop_columns("unit"), arm="arm", value="value", **options)
    assert_same(result.to_dicts(), through_python(con, table, **options))
    assert "each row is its own unit" in str(result)


def test_the_command_and_sql_need_no_unit(con, tmp_path):
    table = arms(A=range(500), B=range(10, 510))
    con.from_arrow(table.drop_columns("unit")).create("events")
    con.table("events").write_csv(path := str(tmp_path / "events.csv"))
    assert_same(dicts(con.sql("from qte('events', null, arm, value)")), through_python(con, table))
    for name, flags in {"analyze": ["--arm", "arm"], "aa": ["--draws", 100]}.items():
        code, out, _ = command(name, path, "--value", "value", *flags)
        assert (code, "each row is its own unit" in out) == (0, True)


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 1, "max_per_unit": 1, "arms": ["A", "B"], "bounds": [0, 9]},
        {"per_unit": "sum"},
        {"buckets": 8},
        {"before": pa.table({"value": [1.0]})},
    ],
)
def test_what_needs_a_unit_asks_for_one(options):
    with pytest.raises(qte_sql.QteError, match="name the column of the units"):
        qte_sql.analyze(arms(A=[1], B=[2]), arm="arm", value="value", **options)


@pytest.mark.parametrize(
    "call", ["qte('events', null, arm, value, buckets := 8)", "qte_unit_histograms('events', null, arm, value, 'b')"]
)
def test_what_needs_a_unit_asks_for_one_in_sql(con, call):
    con.from_arrow(arms(A=[1], B=[2])).create("events")
    con.execute("create table b as from qte_bins('events', value)")
    with pytest.raises(REFUSED, match="name the column of the units"):
        con.sql(f"from {call}").fetchall()


def test_an_id_of_nan_is_missing(door):
    table = arms(A=range(100), B=range(100))
    [row] = door(replaced(table, "unit", [np.nan, np.nan, *np.arange(198.0)]), quantiles=[0.5])
    assert (row["n_control"], row["n_treatment"]) == (98, 100)


def test_no_rows_are_refused_under_exact_with_segments():
    table = arms(A=[1]).append_column("page", [["home"]]).slice(0, 0)
    with pytest.raises(qte_sql.QteError, match="no rows"):
        qte_sql.analyze(table, **COLUMNS, by="page", exact=True)
