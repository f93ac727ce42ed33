"""DuckDB's faster forms give the rows of the plain derivation, and its macros have every case that a step needs."""

import numpy as np
import pyarrow as pa
import pytest

import qte_sql
from qte_sql._render import Macros, macros
from tests.helpers import COLUMNS, assert_same, dicts, simulated, through_python, through_sql, through_stages

LEAVES = ["value_summary", "row_statistics", "row_sharing", "arms_counted"]
VALUES = {
    "log-normal with zeros": lambda rng, n: np.exp(rng.normal(size=n)) * (rng.random(n) < 0.7),
    "both signs, heavy tails": lambda rng, n: rng.standard_cauchy(n),
    "huddled, with strays": lambda rng, n: np.where(rng.random(n) < 0.9, rng.normal(300, 0.01, n), rng.normal(size=n)),
    "whole numbers": lambda rng, n: np.floor(np.exp(rng.normal(4, 2, n))),
    "every size": lambda rng, n: rng.choice([-1, 1], n) * 10 ** rng.uniform(-320, 308, n),
}


@pytest.fixture(scope="module")
def plain():
    sql = Macros("duckdb")
    sql.provide({}, {f"_{leaf}": getattr(sql, f"default__qte_{leaf}") for leaf in LEAVES})
    return sql


def untidy(values, rows=5000):
    rng = np.random.default_rng(0)
    unit = rng.integers(0, rows // 5, rows)
    arm = np.array(["A", "B", None, " "])[np.where(rng.random(rows) < 0.02, rng.integers(0, 4, rows), unit % 2)]
    value = np.append([np.nan, np.inf, -np.inf], values(rng, rows - 3))
    page = np.array(["home", "cart", None])[rng.integers(0, 3, rows)]
    with_gaps = {"unit": unit, "value": value}
    columns = {name: pa.array(cells, mask=rng.random(rows) < 0.01) for name, cells in with_gaps.items()}
    return pa.table({**columns, "arm": pa.array(arm), "page": pa.array(page)})


def statistics(con, sql, by=None):
    observed = sql._observed("events", *COLUMNS.values(), by)
    binning, inference = sql._binning([0.5, 0.99], 1000, "focused", None, None), sql._inference(None, 0.5, 0.05, "rank")
    query = sql._statistics_query(sql._analysis(observed, sql._history(None, "value"), binning, inference))
    return dicts(con.sql(f"from ({query}) order by {by or 'arm'}, arm, bin, left_out"))


@pytest.mark.parametrize("values", VALUES)
def test_arm_statistics_of_untidy_rows(con, plain, values):
    con.from_arrow(untidy(VALUES[values])).create("events")
    by = "page" if values == "log-normal with zeros" else None
    expected = statistics(con, plain, by)
    assert {"missing_unit", "missing_arm", "missing_value", "mixed_arms"} < {row["left_out"] for row in expected}
    assert_same(statistics(con, macros(), by), expected, rel=1e-9)


@pytest.mark.parametrize("late_rows", [0, 50])
def test_segments_whose_units_are_shared_only_after_the_first_rows(con, plain, late_rows):
    con.execute(
        f"""
        create table events as
        select
            i % 20000 as unit, unit % 2 as arm, i * 7919 % 1009 / 10 as value,
            (unit // 2 + (i >= 100000)::integer) % 3 as site
        from range({100_000 + late_rows}) as t(i)
        """
    )
    expected = statistics(con, plain, "site")
    assert ("shared_p50" in {row["left_out"] for row in expected}) == (late_rows > 0)
    assert_same(statistics(con, macros(), "site"), expected, rel=1e-9)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ("log-normal with zeros", {"by": "page", "mean": True, "thresholds": [0, 2.5], "bounds": [0, 50]}),
        ("whole numbers", {"method": "mid", "quantiles": [0.1, 0.3, 0.9]}),
        ("huddled, with strays", {"band": True}),
    ],
)
def test_two_resolutions_give_what_every_bin_of_every_bucket_does(con, values, options):
    rows = untidy(VALUES[values], 20_000)
    found = through_sql(con, rows, buckets=32, **options)
    con.execute("drop table events")
    assert sum(row["se"] is not None for row in found) >= 3
    assert_same(found, through_stages(con, rows, buckets=32, **options))


def test_the_curve_of_a_plot_has_nearly_the_same_intervals_where_no_quantile_was_asked_for(con):
    rows, edges = simulated(20_000), np.geomspace(1, 5000, 1000).tolist()
    interpolated = qte_sql.analyze(rows, **COLUMNS, buckets=256, edges=edges)._effects.reread().table.to_pylist()
    counted = through_python(con, rows, buckets=256, edges=edges, band=True)
    assert [row["effect"] for row in interpolated] == pytest.approx([row["effect"] for row in counted])
    ratios = np.array([row["se"] / wanted["se"] for row, wanted in zip(interpolated, counted, strict=True)])
    # The noise of 256 buckets is 4% of a standard error.
    assert 0.001 < np.sqrt(np.mean((ratios - 1) ** 2)) < 0.02


def test_a_step_of_the_duckdb_macro_has_a_case_for_each_option_that_changes_it():
    sql = macros()
    measure = sql._measure("weight", "sum", False)
    observed = sql._observed("events", *COLUMNS.values(), "page", measure=measure, buckets=8)
    analysis = sql._analysis(
        sql._with_earlier(observed, "earlier"),
        sql._history(None, "value", measure, "unit", "page"),
        sql._binning(0.5, 100, "focused", None, None),
        sql._inference(None, 0.5, 0.05, "rank", before=True, mean=True),
    )
    for option in ["per_unit", "buckets", "before", "mean"]:
        without = sql._without_option(analysis, option)
        steps = zip(sql._qte_steps(analysis), sql._qte_steps(without), strict=True)
        for name in [step["name"] for step, other in steps if step["is_needed"] and other["is_needed"]]:
            step = getattr(sql, f"_step_{name}")
            assert (step(analysis) != step(without)) == (option in sql._options_of_step(name)), (name, option)
