"""The sample-ratio test, corrections, always-valid intervals and power."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import integrate, stats

import qte_sql
from benchmarks.decisions import false_positives, power
from benchmarks.simulate import Design
from qte_sql._stats.significance import Inference
from tests.helpers import COLUMNS, FLAGS, arms, assert_same, command, dicts, simulated, stacked

TABLE = simulated(scale=1.1)
SEGMENTED = TABLE.append_column("segment", pa.array(np.arange(len(TABLE)) % 4))


@pytest.mark.parametrize(
    ("sizes", "split", "shares"),
    [([520, 480], "even", [0.5, 0.5]), ([600, 300, 100], {"A": 6, "B": 2, "C": 2}, [0.6, 0.2, 0.2])],
)
def test_the_sample_ratio_is_pearsons_test_on_units(sizes, split, shares):
    table = arms(**{label: range(size) for label, size in zip("ABC", sizes, strict=False)})
    table = stacked(table, table.slice(0, 300))
    table = table.append_column("segment", pa.array(np.arange(len(table)) % 7))
    expected = stats.chisquare(sizes, np.multiply(shares, 1000)).pvalue
    for by in [None, "segment"]:
        result = qte_sql.analyze(table, **COLUMNS, split=split, by=by)
        assert result.sample_ratio_p_value == pytest.approx(expected)
        assert ("Sample ratio mismatch" in str(result)) == (expected < 0.001)


def test_a_planned_arm_with_no_units_is_a_mismatch():
    assert qte_sql.analyze(TABLE, **COLUMNS, split={"A": 1, "B": 1, "C": 1}).sample_ratio_p_value < 1e-9


def test_the_noise_in_private_counts_raises_no_alarm(con):
    con.from_arrow(simulated(20_000, rows_per_unit=1)).create("events")
    public = "epsilon := 0.1, max_per_unit := 1, arms := ['A', 'B'], bounds := [0, 900]"
    release = con.sql(f"from qte_release('events', unit, arm, value, {public})").df()
    # The noise has a standard deviation of 707 here, and chance alone one of 141.
    for units, is_alarm in [(11_000, False), (18_000, True)]:
        release.loc[release.bin == 0, "units"] = [units, 20_000 - units]
        assert (qte_sql.finalize(release, split="even").sample_ratio_p_value < 0.001) == is_alarm


def holm(p_values):
    ordered = sorted(p_values)
    return [min(1, max((len(ordered) - i) * q for i, q in enumerate(ordered) if q <= p)) for p in p_values]


@pytest.mark.parametrize(("correction", "reference"), [("holm", holm), ("bh", stats.false_discovery_control)])
def test_corrections(con, correction, reference):
    options = {"by": "segment", "quantiles": [0.5, 0.8, 0.95, 0.9999]}
    result = qte_sql.analyze(SEGMENTED, **COLUMNS, **options, correction=correction)
    tested = result.to_pandas().dropna(subset="p_value")
    assert (len(tested), result.to_arrow()["p_adjusted"].null_count) == (12, 4)
    assert tested.p_adjusted.tolist() == pytest.approx(reference(tested.p_value.tolist()))

    joined = qte_sql.adjust({"slow": result, "same": qte_sql.analyze(SEGMENTED, **COLUMNS, **options)}, correction)
    both = joined.to_pandas().dropna(subset="p_value")
    assert both.p_adjusted.tolist() == pytest.approx(reference(both.p_value.tolist()))

    con.from_arrow(joined.to_arrow().drop_columns("p_adjusted")).create("effects")
    call = f"qte_adjusted_effects('effects', correction := '{correction}'{{}})"
    query = f"from {call} order by metric desc, segment, quantile"
    assert_same(dicts(con.sql(query.format(""))), joined.to_dicts())
    assert con.sql(query.format(", by := metric")).df().p_adjusted.dropna().tolist() == pytest.approx(
        [*tested.p_adjusted] * 2
    )


def test_results_that_do_not_match_are_not_joined():
    with pytest.raises(qte_sql.QteError, match="same control"):
        qte_sql.adjust({name: qte_sql.analyze(TABLE, **COLUMNS, control=name) for name in "AB"})


@pytest.mark.parametrize("df", [5, 200])
def test_an_always_valid_p_value_is_one_over_the_mixtures_likelihood_ratio(df):
    inference, t = Inference(0.05, planned=1000), 4.2

    # Given the estimate's spread, which has a chi distribution, t is normal.
    def density(variance):
        spread = stats.chi(df, scale=df**-0.5)
        return integrate.quad(
            lambda s: s * stats.norm.pdf(t * s, 0, np.sqrt(variance)) * spread.pdf(s), 0, 4, points=[1]
        )[0]

    mixed = density(1 + 8.2 / 2)
    assert inference.p_value(np.array(t), df, 500) == pytest.approx(density(1) / mixed, rel=1e-5)
    assert inference.p_value(np.array(inference.critical(df, 500)), df, 500) == pytest.approx(0.05)


@pytest.mark.slow
@pytest.mark.parametrize("planned", [True, 5000])
def test_always_valid_intervals_agree_at_every_door(binned_door, planned):
    rows, once = (qte_sql.analyze(TABLE, **COLUMNS, always_valid=looks).to_dicts() for looks in (planned, False))
    assert_same(binned_door(TABLE, always_valid=planned), rows)
    for row, fixed in zip(rows, once, strict=True):
        assert row["ci_lower"] < fixed["ci_lower"] < fixed["ci_upper"] < row["ci_upper"]
        assert (row["p_value"] < 0.05) == (row["ci_lower"] > 0)


def test_always_valid_intervals_wait_for_enough_rows(door):
    assert {row["status"] for row in door(simulated(20), always_valid=10**9)} <= {"too_few", "out_of_range"}


@pytest.mark.slow
def test_daily_looks_fool_only_the_intervals_for_one_look():
    found = false_positives(Design(1000), runs=100, seed=0, days=15).mean(axis=1)
    assert found["one look's intervals"] > 0.1
    assert max(found["always valid"], found["tuned"]) <= 0.05


@pytest.mark.slow
def test_the_mde_is_found_with_the_power_asked_for():
    assert np.mean(list(power(Design(2000), 0.8, runs=300, seed=0).values())) == pytest.approx(0.8, abs=0.05)


def test_the_mde_and_units_needed_follow_the_textbook(tmp_path):
    rng, units = np.random.default_rng(0), 100_000
    pq.write_table(arms(A=rng.normal(10, 1, units), B=rng.normal(10, 1, units)), path := tmp_path / "e.parquet")
    mde = (1.96 + stats.norm.ppf(0.9)) * np.sqrt(2 * np.pi / 2 / units)
    for target in ["0.01", "0.1%"]:
        flags = ["--quantiles", 0.5, "--power", 0.9, "--target-effect", target, "--format", "json"]
        [row] = json.loads(command("analyze", path, *FLAGS, *flags)[1])
        assert [row["mde"], row["rel_mde"]] == pytest.approx([mde, mde / 10], rel=0.1)
        assert row["units_needed"] == pytest.approx(2 * units * (row["mde"] / 0.01) ** 2, rel=0.01)
    [row] = qte_sql.analyze(simulated(4), **COLUMNS, quantiles=0.99, target_effect=1).to_dicts()
    assert (row["mde"], row["units_needed"]) == (None, None)


def test_a_segment_named_like_an_optional_column_still_prints():
    table = TABLE.append_column("mde", [["web"] * len(TABLE)])
    header, _, first, *_ = str(qte_sql.analyze(table, **COLUMNS, by="mde")).splitlines()
    assert (header.split()[0], first.split()[0], "MDE" in header) == ("mde", "web", False)


PRIVATE = {"epsilon": 1, "max_per_unit": 5, "arms": ["A", "B"], "bounds": [0, 900]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": {"A": 1, "C": 1}}, 'no weight for the arm "B"'),
        ({"split": {"A": 1, "B": 0}}, "split must be"),
        ({"correction": "bonferroni"}, "correction must be holm or bh"),
        ({"power": 80}, "power must be"),
        ({"target_effect": "a lot"}, "target_effect must be"),
        ({"always_valid": -1}, "always_valid must be"),
        ({"always_valid": True, **PRIVATE}, "cannot be always valid"),
        ({"report": "events.csv"}, "must end in .html"),
        ({"report": "absent/report.html"}, "folder does not exist"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(qte_sql.QteError, match=message):
        qte_sql.analyze(TABLE, **COLUMNS, **options)


def test_joined_results_keep_a_sample_ratio_mismatch():
    result = qte_sql.analyze(TABLE, **COLUMNS, split={"A": 9, "B": 1})
    assert "latency: Sample ratio mismatch" in str(qte_sql.adjust({"latency": result}))


def test_always_valid_units_needed_allow_for_the_critical_value_at_that_size():
    options = COLUMNS | {"quantiles": 0.5, "always_valid": 1_000_000, "target_effect": "5%"}
    [pilot] = qte_sql.analyze(simulated(4000), **options).to_dicts()
    [full] = qte_sql.analyze(simulated(pilot["units_needed"], seed=1), **options).to_dicts()
    assert full["rel_mde"] == pytest.approx(0.05, rel=0.15)
