"""The A/A test and the bin advice."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import stats

import qte_sql
from benchmarks.aa_speed import as_if_independent
from qte_sql._stats import redraws as _redraws
from qte_sql._stats import spread
from tests.helpers import COLUMNS, FLAGS, command, simulated

TABLE = simulated(3000, clustering=0.6)
GIVEN = {"unit": "unit", "value": "value"}


@pytest.mark.slow
def test_coverage_is_nominal_and_an_estimator_that_ignores_clustering_fails(monkeypatch):
    rows = qte_sql.aa(TABLE, **GIVEN, quantiles=[0.5, 0.9], draws=1000).to_pandas()
    assert rows.cover_95.tolist() == pytest.approx([0.95] * 2, abs=3.5 * np.sqrt(0.95 * 0.05 / 1000))
    assert rows.cover_95_se.tolist() == pytest.approx(np.sqrt(rows.cover_95 * (1 - rows.cover_95) / 1000))
    assert set(rows.verdict) == {"ok"}
    monkeypatch.setattr(spread, "rank_spread", as_if_independent)
    naive = qte_sql.aa(TABLE, **GIVEN, quantiles=[0.5, 0.9], draws=200).to_pandas()
    assert (naive.cover_95.max() < 0.7, naive.ks_p_value.max() < 1e-9, set(naive.verdict)) == (
        True,
        True,
        {"too_narrow"},
    )


def test_a_draw_is_the_analysis_of_its_split(monkeypatch):
    """The coins give the treatment every unit of some patterns, here those with an odd number of rows."""

    def odd_units(pooled, patterns, *_):
        is_odd = patterns.through[patterns.offsets[1:] - 1] % 2
        terms = _redraws._terms(patterns, len(pooled.size)).T
        return [tuple(_redraws._arm(pooled, terms @ (patterns.units * (is_odd == arm)), 0) for arm in (0, 1))]

    monkeypatch.setattr(_redraws, "redraws", odd_units)
    frame = simulated(20_000).to_pandas()
    frame["arm"] = frame.groupby("unit").unit.transform("size") % 2
    expected = [
        stats.kstest([row["p_value"]], "uniform").pvalue for row in qte_sql.analyze(frame, **COLUMNS).to_dicts()
    ]
    assert qte_sql.aa(frame, **GIVEN).to_pandas().ks_p_value.tolist() == pytest.approx(expected, rel=1e-9)


def test_units_are_dealt_whole_and_at_the_share_asked_for():
    pooled = _redraws.Histogram(np.array([0.0, 1.0]), np.array([1.0, 2.0]), np.array([300.0, 7.0]), False)
    patterns = _redraws.Patterns(*map(np.array, ([0, 1, 2], [0, 1], [3, 7], [100, 1])), np.empty((0, 2)))
    treated = [arm for _, arm in _redraws.redraws(pooled, patterns, 2000, 0.2, np.random.default_rng(0))]
    assert {size for histogram, _ in treated for size in histogram.size[1:]} == {7}
    assert np.mean([len(histogram.size) - 1 for histogram, _ in treated]) == pytest.approx(0.2, abs=0.04)
    assert np.mean([histogram.size[0] for histogram, _ in treated]) == pytest.approx(60, abs=1.2)


@pytest.mark.slow
@pytest.mark.parametrize("grain", [3, 8])
def test_whole_numbers_with_light_ties_give_no_false_alarms(grain):
    table = simulated(4000, seed=5)
    table = table.set_column(2, "value", pa.array(np.round(table["value"].to_numpy() / grain)))
    found = qte_sql.aa(table, **GIVEN, quantiles=[0.7, 0.85, 0.9], draws=600).to_pandas()
    assert found.cover_95.min() >= 0.94


@pytest.mark.slow
def test_the_seed_alone_decides_and_stored_histograms_agree(con, tmp_path):
    options = {"draws": 100, "seed": 3}
    expected = qte_sql.aa(TABLE, **GIVEN, **options).to_dicts()
    assert qte_sql.aa(TABLE.take(np.arange(len(TABLE))[::-1]), **GIVEN, **options).to_dicts() == expected
    assert qte_sql.aa(TABLE, **GIVEN, draws=100).to_dicts() != expected
    con.from_arrow(TABLE).create("events")
    con.execute("create table b as from qte_bins('events', value)")
    con.execute("create table h as from qte_unit_histograms('events', unit, arm, value, 'b', by := value > 50)")
    assert qte_sql.aa("h", stored_bins="b", con=con, **options).to_dicts() == expected

    con.execute("""create table models as
        select 'x' as experiment, 'm' as metric, unnest(['all', 'platform']) as segment_by, * from h""")
    assert qte_sql.aa("models", stored_bins="b", con=con, **options).to_dicts() == expected
    con.execute("insert into models select * replace ('y' as experiment) from models")
    with pytest.raises(qte_sql.QteError, match="2 experiments or metrics"):
        qte_sql.aa("models", stored_bins="b", con=con, **options)

    pq.write_table(TABLE, path := tmp_path / "e.parquet")
    _, out, _ = command(
        "aa", path, "--unit", "unit", "--value", "value", "--draws", 100, "--seed", 3, "--format", "json"
    )
    assert json.loads(out) == expected


def test_a_quantile_with_too_few_rows_is_untested():
    result = qte_sql.aa(simulated(3), **GIVEN, quantiles=0.99, draws=100)
    [row] = result.to_dicts()
    assert (row["cover_95"], row["ks_p_value"], row["draws"], row["verdict"]) == (None, None, 0, "untested")
    assert "most draws gave no interval" in str(result)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (TABLE, {}, "needs value"),
        (TABLE, GIVEN | {"draws": 5}, "draws must be"),
        (TABLE, GIVEN | {"share": 1}, "share must be"),
        (TABLE, GIVEN | {"stored_bins": TABLE}, "leave those options out"),
        (TABLE, {"stored_bins": TABLE}, "does not hold unit histograms"),
        (TABLE.slice(0, 1), GIVEN, "at least two units"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(qte_sql.QteError, match=message):
        qte_sql.aa(source, **options)


@pytest.mark.slow
def test_advice_measures_each_trial_against_the_exact_analysis(tmp_path):
    table = simulated(10_000, scale=1.05)
    advice = qte_sql.advise(table, **COLUMNS, bins=[1000, 20], strategy=["focused", "linear"])
    exact = qte_sql.analyze(table, **COLUMNS, exact=True).to_pandas()
    binned = qte_sql.analyze(table, **COLUMNS, bins=20, strategy="linear").to_pandas()
    found = advice.to_pandas().query("strategy == 'linear' and bins == 20")
    assert found.gap.tolist() == pytest.approx((binned.effect - exact.effect) / exact.se)
    widths = (binned.ci_upper - binned.ci_lower) / (exact.ci_upper - exact.ci_lower)
    assert found.width_error.tolist() == pytest.approx(widths - 1)
    assert not found.enough.any()
    assert advice.fewest_bins["focused"] == 1000
    assert qte_sql.advise(table, **COLUMNS, bins=20, strategy="linear").fewest_bins == {"linear": None}

    pq.write_table(table, path := tmp_path / "e.parquet")
    assert (
        "--strategy focused --bins 1000"
        in command("advise", path, *FLAGS, "--bins", "20,1000", "--strategy", "focused")[1]
    )
    with pytest.raises(qte_sql.QteError, match="nothing to compare"):
        qte_sql.advise(simulated(4), **COLUMNS, quantiles=0.99)
