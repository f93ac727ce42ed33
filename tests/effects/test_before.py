"""Rows from before the experiment."""

from unittest.mock import ANY

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import qte_sql
from benchmarks.simulate import Design
from tests.helpers import COLUMNS, REFUSED, assert_same, stacked, through_python, through_sql, through_stages
from tests.reference import bucket_of

ROWS, EARLIER = Design(3000, clustering=0.5, scale=1.1).draw_with_earlier(np.random.default_rng(0))
ROWS = ROWS.drop_columns("experiment")
# A third of the units are new.
EARLIER = EARLIER.filter(EARLIER["unit"].to_numpy() % 3 > 0)


def by_definition(level, cluster):
    """The effect and its standard error from every value: CUPED on the scale of ranks."""
    rows, earlier = ROWS.to_pandas(), EARLIER.to_pandas()
    covariate = ((earlier.value <= earlier.value.quantile(level)) - level).groupby(earlier.unit).sum()
    quantiles, errors = [], []
    for _, arm in rows.groupby("arm"):
        e = ((arm.value <= arm.value.quantile(level)) - level).groupby(arm.unit).sum()
        e, c = (terms.groupby(cluster).sum() for terms in (e, covariate.reindex(e.index, fill_value=0)))
        theta = (e @ c) / (c @ c)
        centre, sigma = level + theta * c.sum() / len(arm), np.linalg.norm(e - theta * c) / len(arm)
        low, middle, high = arm.value.quantile([centre - 2 * sigma, centre, centre + 2 * sigma])
        quantiles.append(middle)
        errors.append((high - low) / 4)
    return quantiles[1] - quantiles[0], np.hypot(*errors)


@pytest.mark.parametrize("options", [{}, pytest.param({"buckets": 128}, marks=pytest.mark.slow)])
def test_the_adjustment_is_that_of_the_definition(binned_door, options):
    asked = options | {"quantiles": [0.5, 0.95]}
    found, plain = binned_door(ROWS, before=EARLIER, **asked), through_python(None, ROWS, **asked)
    assert_same(found, through_python(None, ROWS, before=EARLIER, **asked))
    for row, unadjusted in zip(found, plain, strict=True):
        effect, se = by_definition(row["quantile"], lambda unit: bucket_of(unit, 128) if options else unit)
        assert (row["effect"], row["se"]) == (pytest.approx(effect, abs=0.1 * se), pytest.approx(se, rel=0.06))
        assert row["narrowed_by"] == pytest.approx(1 - row["se"] / unadjusted["se"], abs=0.08)
        assert row["narrowed_by"] > 0.15


@pytest.mark.slow
def test_earlier_rows_of_nobody_in_the_experiment_change_nothing(binned_door):
    strangers = EARLIER.set_column(0, "unit", pc.add(EARLIER["unit"], 10_000))
    expected = [row | {"narrowed_by": 0.0} for row in through_python(None, ROWS)]
    assert_same(binned_door(ROWS, before=strangers), expected)


def test_and_a_note_says_so():
    assert "No unit has a usable earlier row" in str(qte_sql.analyze(ROWS, **COLUMNS, before=EARLIER.slice(0, 0)))
    assert "No unit has" not in str(qte_sql.analyze(ROWS, **COLUMNS, before=EARLIER))


@pytest.mark.slow
def test_earlier_rows_of_one_arm_alone_narrow_nothing(binned_door):
    """Their own quantile is all that they could be compared with."""
    found = binned_door(ROWS, before=EARLIER.filter(EARLIER["unit"].to_numpy() % 2 == 0), quantiles=[0.5])
    [plain] = through_python(None, ROWS, quantiles=[0.5])
    assert (found[0]["effect"], found[0]["se"]) == (
        pytest.approx(plain["effect"]),
        pytest.approx(plain["se"], rel=0.06),
    )


@pytest.mark.parametrize("door", [through_sql, through_stages])
def test_missing_values_and_units_in_two_arms_take_no_part(con, door):
    given = {"edges": list(range(0, 2000, 5)), "method": "mid"}
    mixed = pa.table({"unit": [9001, 9001], "arm": ["A", "B"], "value": [1.0, 2.0]})
    unusable = pa.table({"unit": [9001] * 50 + [None, 1, 2], "value": [1.0] * 51 + [None, np.nan]})
    found = door(con, stacked(ROWS, mixed), before=stacked(EARLIER, unusable), **given)
    assert_same(found, through_python(con, ROWS, before=EARLIER, **given))


def test_each_segment_is_adjusted_as_if_alone(con):
    rows, edges = ROWS.append_column("half", pa.array(ROWS["unit"].to_numpy() < 1000)), list(range(0, 2000, 5))
    found = through_sql(con, rows, before=EARLIER, by="half", edges=edges)
    alone = through_python(con, rows.filter(rows["half"]), before=EARLIER, edges=edges)
    assert_same(found[3:], [{"segment": True} | row | {"p_segments": ANY} for row in alone])


@pytest.mark.parametrize("door", [through_python, through_sql])
@pytest.mark.parametrize(("options", "message"), [({"exact": True}, "out exact"), ({"method": "paper"}, "no use for")])
def test_what_cannot_use_them_says_so(con, door, options, message):
    with pytest.raises(REFUSED, match=message):
        door(con, ROWS, before=EARLIER, **options)


def test_the_source_is_not_its_own_past(con):
    with pytest.raises(qte_sql.QteError, match="other rows than the source"):
        qte_sql.analyze(ROWS, **COLUMNS, before=ROWS)
    con.from_arrow(ROWS).create("events")
    with pytest.raises(REFUSED, match="other rows than the source"):
        con.sql("from qte('events', unit, arm, value, before := 'main.events')").fetchall()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"buckets": 64}, {"method": "mid"}])
def test_a_a(options):
    found = qte_sql.aa(ROWS, unit="unit", value="value", before=EARLIER, quantiles=[0.5, 0.95], draws=600, **options)
    assert found.to_pandas().verdict.tolist() == ["ok", "ok"]
