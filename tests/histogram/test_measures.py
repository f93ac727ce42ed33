"""`weight`, `per_unit` and `ignore_zeros` give what the rows that they stand for would, at every front door."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import qte_sql
from tests.helpers import COLUMNS, REFUSED, assert_same, dicts, through_command, through_python

MEASURES = [
    {"weight": "copies"},
    {"ignore_zeros": True},
    {"per_unit": "sum", "weight": "copies", "ignore_zeros": True},
    {"per_unit": "count"},
    {"per_unit": "mean", "weight": "copies"},
    {"per_unit": "max"},
]


@pytest.fixture(scope="module")
def delays(flights):
    rows = flights[(flights.month == 3) & (flights.day <= 5) & flights.unit.notna()]
    rows = rows.assign(arm=rows.unit.map(lambda plane: "AB"[sum(plane.encode()) % 2]), copies=rows.distance % 4)
    return rows[["unit", "arm", "value", "copies", "origin"]].reset_index(drop=True)


def spelled_out(rows, weight=None, per_unit=None, ignore_zeros=False, by=None):
    rows = rows.loc[rows.index.repeat(rows[weight])] if weight else rows
    if per_unit:
        rows = rows.groupby([*filter(None, [by]), "unit", "arm"], as_index=False).value.agg(per_unit)
    return rows[rows.value != 0] if ignore_zeros else rows


@pytest.mark.slow
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_python_equals_the_rows_spelled_out(delays, measure):
    for options in [{"bins": 50}, {"exact": True, "by": "origin"}]:
        expected = qte_sql.analyze(spelled_out(delays, **measure, by=options.get("by")), **COLUMNS, **options)
        assert_same(qte_sql.analyze(delays, **COLUMNS, **measure, **options).to_dicts(), expected.to_dicts())


def test_every_door_agrees(con, delays):
    measure, table = MEASURES[2], pa.Table.from_pandas(delays)
    expected = through_python(con, table, **measure)
    assert_same(through_command(con, table, **measure), expected)
    con.from_arrow(table).create("events")
    options = "weight := copies, per_unit := 'sum', ignore_zeros := true"
    assert_same(dicts(con.sql(f"from qte('events', unit, arm, value, {options})")), expected)
    con.execute(f"create table b as from qte_bins('events', value, unit := unit, {options})")
    con.execute(f"create table h as from qte_unit_histograms('events', unit, arm, value, 'b', {options})")
    assert_same(qte_sql.finalize(con.sql("from qte_arm_statistics('h', 'b')")).to_dicts(), expected)
    con.execute(qte_sql.compile("events", dialect="duckdb", **COLUMNS, **measure))
    assert_same(dicts(con.sql("from qte_effects order by quantile")), expected)
    plain, measured = (
        qte_sql.aa(rows, unit="unit", value="value", quantiles=[0.5], draws=100, **given).to_dicts()
        for rows, given in [(spelled_out(delays, **measure), {}), (delays, measure)]
    )
    assert_same(measured, plain)


def test_what_is_left_out_is_counted(con):
    rows = pd.DataFrame({"unit": range(100), "arm": ["A", "B"] * 50, "value": np.arange(100.0), "copies": 3.0})
    rows.loc[[1, 2, 3, 4], "copies"] = [-1, np.inf, np.nan, 0]
    rows.loc[5, "value"] = None
    counts = {"missing_value": 3, "bad_weight": 3, "zero_value": 3}
    assert qte_sql.analyze(rows, **COLUMNS, weight="copies", ignore_zeros=True).left_out == counts
    con.from_df(rows).create("events")
    found = con.sql("from qte_left_out('events', unit, arm, value, weight := copies, ignore_zeros := true)")
    assert {row["reason"]: row["n"] for row in dicts(found)} == counts


def test_a_refunded_purchase_is_zero():
    rows = pd.DataFrame({"unit": [0, 0, 0, 1, 2], "arm": list("AAAAB"), "value": [0.1, 0.2, -0.3, 5, 6]})
    assert qte_sql.analyze(rows, **COLUMNS, per_unit="sum", ignore_zeros=True).left_out == {"zero_value": 1}


def test_refusals(con, delays):
    con.from_df(delays).create("events")
    with pytest.raises(REFUSED, match="per_unit must be one of sum, count, mean, max; got total"):
        con.sql("from qte('events', unit, arm, value, per_unit := 'total')").fetchall()
    with pytest.raises(REFUSED, match="need unit"):
        con.sql("from qte_bins('events', value, per_unit := 'sum')").fetchall()
    with pytest.raises(REFUSED, match="a private release does not take weight"):
        qte_sql.analyze(delays, **COLUMNS, weight="copies", epsilon=1, max_per_unit=3, arms=["A", "B"], bounds=[0, 9])
