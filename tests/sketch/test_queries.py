"""What sketches answer, against numpy and the reference."""

import numpy as np
import pyarrow as pa
import pytest

import qte_sql
from benchmarks.simulate import Design, zipf
from benchmarks.sketch_coverage import coverage
from qte_sql import QteError, Sketch
from tests.helpers import COLUMNS, assert_same, dicts, simulated, stacked
from tests.sketch import reference

KEYS = zipf(np.random.default_rng(0), 20_000, 2**12)
ROWS = pa.table({"key": KEYS})
SEEN, COUNTS = np.unique(KEYS, return_counts=True)


@pytest.mark.parametrize(("kind", "depth"), [("count_sketch", 5), ("count_sketch", 4), ("count_min", 3)])
def test_frequencies_are_algorithm_2(kind, depth):
    shape = {"depth": depth, "width": 64, "seed": 9}
    counters = reference.flat(zip(SEEN, COUNTS, strict=True), **shape, signed=kind == "count_sketch")
    expected = [reference.frequency(counters, key, **shape, signed=kind == "count_sketch") for key in range(200)]
    assert getattr(Sketch, kind)(ROWS, "key", **shape).frequency(range(200))["frequency"].to_pylist() == expected


@pytest.mark.parametrize("privacy", [{}, {"rho": 0.01}], ids=["plain", "private"])
@pytest.mark.parametrize("kind", ["count_sketch", "count_min"])
def test_errors_are_within_their_bound(kind, privacy):
    found = getattr(Sketch, kind)(ROWS, "key", gamma=0.01, beta=0.05, **privacy).frequency(SEEN).to_pandas()
    errors = found.frequency - COUNTS
    assert np.mean(errors.abs() > found.error_bound) <= 0.05
    assert errors.min() >= 0 if kind == "count_min" else abs(errors.mean()) < 0.1 * errors.std()
    assert found.error_bound[0] > 250 if privacy else found.error_bound[0] == pytest.approx(200, rel=0.02)


def test_the_calls_of_the_interface(con):
    con.from_arrow(ROWS.rename_columns(["ip"])).create("events")
    con.execute("""
        create table candidates as select range as ip from range(4096);
        create table s as from qte_count_sketch('events', ip, depth := 5, width := 2048, rho := 1);
        create table d as from qte_dyadic_sketch('events', ip, bits := 16, gamma := 0.01, rho := 1);
    """)
    assert con.sql("from qte_sketch_frequency('s', 'candidates', ip)").df().frequency[0] == pytest.approx(
        COUNTS[0], abs=20
    )
    assert con.sql("from qte_sketch_top_k('s', 'candidates', ip, k := 5)").df().key.tolist() == list(range(5))
    assert con.sql("from qte_sketch_heavy_hitters('d', k := 5)").df().value.tolist() == list(range(5))
    values = con.sql("from qte_sketch_quantiles('d', [0.5, 0.99])").df().value
    assert [np.mean(value >= KEYS) for value in values] == pytest.approx([0.5, 0.99], abs=0.003)
    assert con.sql("from qte_sketch_ranks('d', [99])").df()["rank"][0] == pytest.approx(np.sum(KEYS <= 99), abs=40)
    assert con.sql("from qte_sketch_range_count('d', 1, 1)").df().n[0] == pytest.approx(COUNTS[1], abs=20)
    assert con.sql("select count(*) from d").fetchall()[0][0] <= 112_896
    for query in (
        "qte_sketch_quantiles('s', [0.5])",
        "qte_sketch_frequency('d', 'events', ip)",
        "qte_sketch_effects('d')",
    ):
        with pytest.raises(Exception, match="this query needs a sketch of kind"):
            con.sql(f"from {query}").fetchall()


def test_count_min_refuses_negative_frequencies():
    with pytest.raises(QteError, match="more was deleted"):
        (Sketch.count_min(ROWS[:10], "key") - Sketch.count_min(ROWS, "key")).frequency([0])


def test_exact_levels_give_exact_answers():
    sketch, levels = Sketch.dyadic(ROWS, "key", bits=12), np.arange(1, 100) / 100
    assert sketch.quantiles(levels)["value"].to_pylist() == np.sort(KEYS)[200 * np.arange(1, 100) - 1].tolist()
    points = [-5, 0, 17.5, 4095, 1e12]
    assert sketch.ranks(points)["rank"].to_pylist() == [np.sum(point >= KEYS) for point in points]
    for low, high in [(3, 3), (2.5, 40.5), (-9, 0), (4000, 1e9), (5000, 6000)]:
        assert sketch.range_count(low, high)["n"][0].as_py() == np.sum((low <= KEYS) & (high >= KEYS))


@pytest.mark.slow
@pytest.mark.parametrize("privacy", [{}, {"rho": 0.5}], ids=["plain", "private"])
@pytest.mark.parametrize("bits", [32, 48])
def test_a_huge_universe(bits, privacy):
    values = np.random.default_rng(0).integers(0, 2**bits, 2**12)[KEYS]
    sketch, levels = (
        Sketch.dyadic(pa.table({"v": values}), "v", bits=bits, gamma=0.03, **privacy),
        np.arange(1, 200) / 200,
    )
    found = sketch.quantiles(levels)["value"].to_numpy()
    below, through = (np.searchsorted(np.sort(values), found, side) / len(values) for side in ("left", "right"))
    assert np.all(np.diff(found) >= 0)
    assert np.maximum(below - levels, levels - through).max() < 0.005
    assert sketch.heavy_hitters(4)["value"].to_pylist() == [values[key == KEYS][0] for key in range(4)]


def test_real_values_are_within_half_a_step_and_clipped_to_the_bounds():
    values = np.append(np.random.default_rng(0).normal(0, 10, 5000), [np.inf, np.nan])
    sketch = Sketch.dyadic(pa.table({"v": values}), "v", bounds=[-20, 50], resolution=700)
    expected = np.quantile(values[:-1], [0.001, 0.3, 0.99], method="inverted_cdf").clip(-20)
    assert sketch.quantiles([0.001, 0.3, 0.99])["value"].to_pylist() == pytest.approx(expected, abs=0.05)
    assert sketch.ranks([-21, 60])["rank"].to_pylist() == [0, 5001]
    assert (sketch - sketch).quantiles(0.5)["value"].to_pylist() == [None]


def test_effects_are_eq_1_over_replicates(con):
    """On whole numbers in exact levels, they are the exact analysis with each replicate as one unit."""
    rows = simulated(3000, shape="milliseconds", scale=1.1).to_pandas()
    rows["value"] = rows.value.clip(upper=1023)
    replicates = rows.assign(
        unit=[f"{arm}{reference.digits(unit, 8, 16) % 20}" for unit, arm in zip(rows.unit, rows.arm, strict=True)]
    )
    expected = qte_sql.analyze(replicates, **COLUMNS, exact=True).to_dicts()
    expected = [row | {"units_control": None, "units_treatment": None} for row in expected]
    assert_same(Sketch.experiment(rows, **COLUMNS, bits=10).effects().to_dicts(), expected)
    query = (
        "with s as (from qte_experiment_sketch('events', unit, arm, value, bits := 10)) from qte_sketch_effects('s')"
    )
    con.from_df(rows).create("events")
    assert_same(dicts(con.sql(query)), expected)


def test_effects_follow_deletions_and_count_what_is_left_out():
    rows, options = simulated(1000), {**COLUMNS, "bounds": [0, 3000], "bits": 12}
    unusable = pa.table({"unit": [None, 1, 1, 1], "arm": ["A", None, "B", "B"], "value": [1, 1, np.nan, None]})
    remaining = Sketch.experiment(stacked(rows, unusable), **options) - Sketch.experiment(rows[:3000], **options)
    assert remaining.effects().to_dicts() == Sketch.experiment(rows[3000:], **options).effects().to_dicts()
    assert remaining.effects().left_out == {"missing_unit": 1, "missing_arm": 1, "missing_value": 2}


def test_the_statuses_of_effects():
    rows = simulated(4000).to_pandas()
    rows["page"] = np.where(rows.unit == 0, "lonely", "all")
    found = Sketch.experiment(rows, **COLUMNS, by="page", bounds=[0, 400], resolution=40).effects(quantiles=[0.5, 0.99])
    assert [row["status"] for row in found.to_dicts()] == ["coarse_bins", "out_of_range", "missing_arm", "missing_arm"]


@pytest.mark.slow
def test_effects_cover():
    found = coverage(
        Design(600, clustering=0.8, scale=1.1),
        runs=100,
        seed=0,
        options="bounds := [0, 1000], bits := 11",
        quantiles=[0.5],
    )
    assert found.covers.iloc[0] > 0.88
    assert found.width.iloc[0] < 1.25
