"""`p_segments`: is the lift the same in all segments?"""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import qte_sql
from benchmarks.segments import DESIGNS, p_values
from qte_sql._render import macros
from tests.effects import weighted_reference as reference
from tests.helpers import COLUMNS, arms, assert_same, through_python, through_sql

ASKED = {"quantiles": [0.5], "mean": True, "by": "segment"}


def slowed(rows, segment, by):
    """Arm B's values are larger in the first segment."""
    is_hit = (rows.arm == "B") & (segment == segment.min())
    return rows.assign(segment=segment, value=rows.value * (1 + by * is_hit))


def test_segments_of_units_get_cochrans_q(trips):
    rows = slowed(trips, trips.groupby("unit").origin.transform("first"), by=0.1)
    [found] = set(qte_sql.analyze(rows, **COLUMNS, **ASKED).to_pandas().query("statistic == 'mean'").p_segments)
    assert stats.chi2.isf(found, 2) == pytest.approx(
        stats.chi2.isf(reference.p_of_equal_lifts(rows, "segment"), 2), rel=0.03
    )


def test_segments_of_rows_allow_for_their_shared_units(con, trips):
    """A plane flies alike on odd and even days, so the two lifts' errors nearly cancel."""
    rows = slowed(trips, trips.day % 2, by=0.08)
    expected = stats.chi2.isf(reference.p_of_equal_lifts(rows, "segment"), 1)
    as_if_apart = reference.p_of_equal_lifts(rows.assign(unit=rows.unit + rows.segment.astype(str)), "segment")
    assert stats.chi2.isf(as_if_apart, 1) < expected / 1.5
    found = through_python(con, pa.Table.from_pandas(rows), **ASKED)
    # The covariance comes from 256 buckets an arm, so the variance is off by 6% or so.
    assert stats.chi2.isf(found[1]["p_segments"], 1) == pytest.approx(expected, rel=0.2)
    assert_same(through_sql(con, pa.Table.from_pandas(rows), **ASKED), found)


def test_a_flagged_segment_takes_no_part_and_the_report_shows_the_rest(trips, tmp_path):
    rows = slowed(trips, trips.origin.mask(trips.index < 2, "tiny"), by=1)
    result = qte_sql.analyze(rows, **COLUMNS, by="segment", quantiles=0.5, report=tmp_path / "r.html")
    assert [row["p_segments"] is None for row in result.to_dicts()] == [False, False, False, True]
    assert "p &lt; 0.0001" in (tmp_path / "r.html").read_text().split("Do they differ?</th>")[1]


def test_statistics_that_do_not_say_what_segments_share_give_no_test(con, trips):
    con.from_df(trips).create("events")
    con.execute("create table b as from qte_bins('events', value, bins := 50)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b', by := origin)")
    con.execute("create table s as from qte_arm_statistics('h', 'b', by := segment) where format_version = 1")
    assert qte_sql.finalize(con.table("s")).to_arrow()["p_segments"].null_count == 9
    assert con.sql("select distinct p_segments from qte_effects('s', by := segment)").fetchall() == [(None,)]


def test_chi_square_in_sql(con):
    df, tail = np.meshgrid([1, 1.3, 2, 9.5, 200, 30_000], [1, 0.999, 0.5, 0.05, 1e-6, 1e-100])
    given = pa.table({"chi_df": df.ravel(), "chi_square": stats.chi2.isf(tail, df).ravel()})
    found = con.from_arrow(given).select(macros()._chi_square_tail()).fetchall()
    assert np.ravel(found) == pytest.approx(tail.ravel(), rel=1e-7, abs=0)


@pytest.mark.slow
def test_units_that_pull_segments_apart_raise_no_false_alarms(con):
    """Cochran's Q alone would reject about one time in ten."""
    found = p_values(con, next(design for design in DESIGNS if design.is_opposed), runs=300, seed=0)
    assert (found < 0.05).to_numpy().mean() < 0.075


@pytest.mark.parametrize(("segments", "factor"), [(2, 0), (3, -0.02)])
def test_a_segment_that_falls_to_zero_or_below_takes_part(con, segments, factor):
    rows = arms(A=np.arange(60.0) ** 4, B=np.arange(60.0) ** 4).to_pandas()
    rows["segment"] = rows.index % segments
    rows.loc[(rows.segment == 0) & (rows.arm == "B"), "value"] *= factor
    found = through_python(con, pa.Table.from_pandas(rows), **ASKED)
    assert [1e-6 < row["p_segments"] < 0.2 for row in found[1::2]] == [True] * segments
    assert_same(through_sql(con, pa.Table.from_pandas(rows), **ASKED), found)
