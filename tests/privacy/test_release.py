"""Private results through each front door, with the privacy cases that break comparable tools."""

import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from scipy import stats

import qte_sql
from benchmarks.private_coverage import HISTORY, coverage
from benchmarks.simulate import Design
from tests.distributions import fit
from tests.helpers import COLUMNS, FLAGS, REFUSED, arms, assert_same, command, dicts, load, named, simulated, stacked
from tests.helpers import through_command as by_command
from tests.helpers import through_python as by_python

PUBLIC = {"epsilon": 1, "max_per_unit": 40, "arms": ["A", "B"], "bounds": [0, 5000]}
NO_NOISE = PUBLIC | {"epsilon": 1e8}


def draw(con, table, macro="qte_release", **options):
    """Stores a release as `r`, and returns its cells."""
    con.execute("drop table if exists events; drop table if exists past")
    call = f"{macro}('events', unit, arm, value{named(load(con, table, options))})"
    con.execute(f"create or replace table r as from {call}")
    return con.sql("from r where bin >= 0 order by all").df()


def by_sql(con, table, **options):
    draw(con, table, **{name: value for name, value in options.items() if name not in {"control", "alpha"}})
    reading = named(options, "control", "alpha", "quantiles") + (", by := segment" if "by" in options else "")
    return dicts(con.sql(f"from qte_private_effects('r'{reading})"))


@pytest.fixture(params=[by_python, by_sql, by_command], ids=["python", "sql", "command"])
def private(request, con):
    return lambda table, **options: request.param(con, table, **options)


def test_without_noise_a_release_is_the_exact_analysis(private):
    table = simulated(20_000, scale=1.1)
    exact = qte_sql.analyze(table, **COLUMNS, exact=True).to_dicts()
    for row, wanted in zip(private(table, **NO_NOISE | {"max_per_unit": 200}), exact, strict=True):
        assert row["effect"] == pytest.approx(wanted["effect"], abs=0.5 * wanted["se"])
        assert row["se"] == pytest.approx(wanted["se"], rel=0.2)
        assert (row["n_control"], row["units_treatment"]) == (wanted["n_control"], 10_000)
        assert (row["epsilon"], row["protects"], row["neighbours"]) == (1e8, "unit", "add_remove")


@pytest.mark.parametrize("by", [{}, {"by": "page", "segments": [0, 1]}], ids=["whole", "segments"])
def test_the_design_effect_is_eq_1_at_its_edge(con, by):
    table = simulated(4000, clustering=0.8)
    rows = table.append_column("page", [np.arange(len(table)) % 2]).to_pandas()
    release = draw(con, pa.table(rows), **NO_NOISE | {"max_per_unit": 100} | by).dropna(subset="design_effect")
    assert len(release) == (12 if by else 6)
    for cell in release.itertuples():
        own = rows[(rows.arm == cell.arm) & (rows.page == int(cell.segment) if by else True)]
        below = own.value <= cell.upper_edge
        residuals = (below - below.mean()).groupby(own.unit).sum()
        assert cell.design_effect == pytest.approx((residuals**2).sum() / len(own) / below.var(ddof=0), rel=0.01)


def test_a_large_unit_keeps_a_fair_sample_of_its_rows(con):
    units = np.repeat(np.arange(3000), 50)
    table = pa.table({"unit": units, "arm": ["A"] * len(units), "value": np.tile([1.0] * 49 + [9.0], 3000)})
    cells = draw(con, table, **NO_NOISE | {"max_per_unit": 5, "bounds": [0, 10]}).query("arm == 'A'")
    assert cells.n.sum() == 15_000
    assert stats.binomtest(cells[cells.lower_edge > 1.1].n.sum(), 3000, 0.1).pvalue > 0.001


def test_units_in_two_arms_and_unlisted_labels_add_nothing(con):
    extra = {"unit": [-1, -1, -2, -2, -3, -4, None], "arm": list("ABACCAA"), "value": [1, 1, 1, 1, 1, np.nan, 1]}
    release = draw(con, stacked(arms(A=range(50), B=range(70)), pa.table(extra)), **NO_NOISE)
    assert release.groupby("arm")[["n", "units"]].sum().to_numpy().tolist() == [[50, 50], [70, 70]]


@pytest.mark.slow
def test_intervals_cover():
    design = Design(6000, rows_per_unit=3, clustering=0.8, scale=1.1)
    found = coverage(design, {"release": HISTORY | {"epsilon": 2}}, runs=300, seed=0, max_per_unit=10)
    assert found.given.iloc[:2].tolist() == [1, 1]
    # A wrong design effect or a missing noise term gives about 80%.
    assert found.covers.mean() > 0.9
    assert found.width.iloc[0] < 1.3


@pytest.mark.slow
def test_heavy_values_in_the_history_are_reported_exactly(private):
    table = simulated(20_000, shape="zero-inflated")
    capped = table.set_column(2, "value", pc.min_element_wise(table["value"], 60))
    history = pa.table({"value": capped["value"][:20_000]})
    options = {"epsilon": 3, "max_per_unit": 60, "arms": ["A", "B"], "history": history, "quantiles": [0.5, 0.99]}
    rows = private(capped, **options)
    assert [(row["control"], row["treatment"], row["status"]) for row in rows] == [(0, 0, "tied"), (60, 60, "tied")]


@pytest.mark.parametrize("step", [0, 0.01, 1, 100])
def test_without_a_history_the_release_finds_what_the_values_are_rounded_to(con, step):
    table = simulated(20_000, shape="zero-inflated")
    values = np.round(table["value"].to_numpy()) * step if step else table["value"].to_numpy()
    values = np.where(table["unit"].to_numpy() % 10 == 0, 3000, values)
    cells = draw(con, table.set_column(2, "value", [values]), **PUBLIC).query(f"upper_edge > lower_edge > {step}")
    assert cells.grain.to_numpy() == pytest.approx(1.15 * step, rel=0.4, abs=1e-4)


def test_intervals_allow_for_whole_numbers_without_a_history(private):
    values = np.tile(np.arange(1, 100), 600)
    [row] = private(arms(A=values, B=values), **PUBLIC | {"max_per_unit": 1}, quantiles=[0.5])
    assert row["ci_lower"] < -2 < 2 < row["ci_upper"]


def test_a_heavy_value_of_the_protected_rows_makes_no_edge(con):
    history = Design(1).history(np.random.default_rng(0), 5000)
    release = draw(con, arms(A=[77.7] * 5000, B=[1e6] * 5000), **NO_NOISE | {"history": history, "bounds": [0, 1e7]})
    assert not release.upper_edge.isin([77.7, 1e6]).any()


def test_a_large_effect_in_one_arm_of_many_is_found(private):
    table = simulated(30_000, rows_per_unit=4)
    arm = table["unit"].to_numpy() % 5
    table = pa.table({"unit": table["unit"], "arm": arm, "value": table["value"].to_numpy() * np.where(arm == 4, 5, 1)})
    options = {"epsilon": 3, "max_per_unit": 15, "arms": list(range(5)), "bounds": [0, 50_000], "quantiles": [0.95]}
    assert private(table, **options)[-1]["rel_effect"] == pytest.approx(4, rel=0.15)


def test_falling_counts_are_repaired_and_quantiles_stay_ordered(con):
    release = draw(con, simulated(3000), **PUBLIC)
    assert (release.n < 0).any()
    levels = np.linspace(0.01, 0.99, 99).tolist()
    found = con.sql(f"from qte_private_effects('r', quantiles := {levels})").df()
    for column in (found.control.dropna(), found.treatment.dropna()):
        assert len(column) > 80
        assert column.is_monotonic_increasing


def test_empty_arms_segments_and_bins_are_noised_like_the_rest(con):
    nothing = simulated(2).append_column("page", [["x"] * len(simulated(2))]).slice(0, 0)
    release = draw(con, nothing, **PUBLIC, by="page", segments=list(range(100)))
    assert release.groupby(["segment", "arm"]).ngroups == 200
    assert fit(release.n, stats.dlaplace(0.72 / 40)) > 0.001
    assert release.noise_variance.to_numpy() == pytest.approx(stats.dlaplace(0.72 / 40).var())
    for number, rate in [(-1, 0.72 / 48), (-2, 0.04 / 40)]:
        left_out = con.sql(f"from r where bin = {number} and arm = 'A'").df()
        assert stats.kstest(left_out.n, stats.laplace(scale=1 / rate).cdf).pvalue > 1e-6
        assert left_out.noise_variance.to_numpy() == pytest.approx([stats.dlaplace(rate).var()] * 100)
    found = con.sql("from qte_private_effects('r', by := segment)").df()
    assert (len(found), set(found.status), found.effect.count()) == (300, {"too_few"}, 0)


def test_two_arms_and_two_releases_of_the_same_rows_get_independent_noise(con):
    table = arms(A=[5] * 500, B=[5] * 500)
    paper = {"epsilon": 0.1, "arms": ["A", "B"], "edges": [0, 1, 2]}
    counts = [draw(con, table, "qte_noised_histograms", **paper).n.to_numpy().reshape(2, -1) for _ in range(2)]
    assert np.abs(np.corrcoef(np.vstack(counts)) - np.eye(4)).max() < 0.08
    enough_for_ten_cells = arms(A=[5] * 20_000, B=[5] * 20_000)
    first, second = (draw(con, enough_for_ten_cells, **PUBLIC).n.to_numpy().reshape(2, -1)[:, :10] for _ in range(2))
    assert max(np.mean(first[0] == first[1]), np.mean(first == second)) < 0.3


def test_the_papers_mechanism_noises_every_bin_of_every_unit(con):
    table, options = arms(A=[1.5] * 2000, B=[1.5] * 2000), {"epsilon": 1, "arms": ["A", "B"], "edges": [0, 1, 2, 3]}
    signed = draw(con, table, "qte_noised_histograms", **options).dropna(subset="unit")
    assert len(signed) == 4000 * 6
    assert fit(signed.n - (signed.upper_edge == 2), stats.dlaplace(1)) > 0.001
    empty = draw(con, table, "qte_noised_histograms", **options, cut=True).query("upper_edge != 2")
    assert empty.n.mean() == pytest.approx(0.4255, abs=0.02)
    assert empty.n.var() == pytest.approx(empty.noise_variance.iloc[0], rel=0.08)


def test_signed_counts_keep_the_effect_and_the_cut_shrinks_it():
    design = Design(6000, scale=1.5)
    rng = np.random.default_rng(0)
    options = {"epsilon": 0.5, "arms": ["A", "B"], "mechanism": "paper", "history": design.history(rng, 10_000)}
    signed, cut = (
        qte_sql.analyze(design.draw(rng), **COLUMNS, **options, quantiles=0.5, cut=cut) for cut in (False, True)
    )
    [row], truth = signed.to_dicts(), 0.5 * np.exp(4)
    assert row["effect"] == pytest.approx(truth, abs=3 * row["se"])
    assert cut.to_dicts()[0]["ci_upper"] < 0.6 * truth
    assert (row["protects"], row["units_control"]) == ("row", 3000)
    assert "biases" in cut.guarantee


def test_a_release_is_read_alike_from_sql_and_from_fetched_rows(con):
    table = simulated(20_000)
    draw(con, table.append_column("page", [table["unit"].to_numpy() % 3]), **PUBLIC, by="page", segments=[0, 1])
    expected = dicts(con.sql("from qte_private_effects('r', by := segment, control := 'B')"))
    assert_same(qte_sql.finalize(dicts(con.sql("from r")), control="B").to_dicts(), expected)
    for broken in ("from r", "from r where segment = '0' and bin <> 3"):
        with pytest.raises(REFUSED, match="missing or repeated rows"):
            con.sql(f"with b as ({broken}) from qte_private_effects('b')").fetchall()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": None}, "needs history, bounds or edges"),
        ({"arms": None}, "arms read from the protected rows would reveal"),
        ({"arms": ["A", "A"]}, "two or more different labels"),
        ({"max_per_unit": None}, "max_per_unit must be a whole number"),
        ({"max_per_unit": 0}, "max_per_unit must be a whole number"),
        ({"epsilon": 0}, "epsilon must be a number"),
        ({"by": "unit"}, "segments read from the protected rows would reveal"),
        ({"segments": ["x"]}, "needs by"),
        ({"control": "C"}, 'control "C" is not an arm; the arms are A, B'),
    ],
)
def test_public_inputs_are_required(private, change, message):
    with pytest.raises(REFUSED, match=message):
        private(simulated(100), **{name: value for name, value in (PUBLIC | change).items() if value is not None})


def test_the_source_cannot_be_its_own_history(con):
    con.from_arrow(table := simulated(100)).create("events")
    for source in (table, "events"):
        with pytest.raises(qte_sql.QteError, match="history must be other rows"):
            qte_sql.analyze(source, **COLUMNS, **PUBLIC, history=source, con=con)
    with pytest.raises(REFUSED, match="history must be other rows"):
        con.sql(f"from qte_release('events', unit, arm, value{named(PUBLIC)}, history := 'EVENTS')").fetchall()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arms": ["A", "B"]}, "without it the result would not be private"),
        (PUBLIC | {"exact": True}, "neither exact nor method"),
        (PUBLIC | {"cut": True}, "cut belongs to the paper"),
        (PUBLIC | {"mechanism": "paper"}, "takes no max_per_unit"),
        (PUBLIC | {"budget": 3}, "give this one a name"),
        (PUBLIC | {"release": "r"}, "needs a database to live in"),
    ],
)
def test_options_that_contradict_each_other(options, message):
    with pytest.raises(qte_sql.QteError, match=message):
        qte_sql.analyze(simulated(100), **COLUMNS, **options)


@pytest.mark.slow
def test_nothing_exact_shows_in_the_output_or_the_messages(tmp_path):
    rows = [f"{unit},{'AB'[unit % 2]},{unit % 97}" for unit in range(24_642)]
    rows += ["1,A,5", "x,Secret,5", "y,A,secret", ",A,1"] * 333
    (path := tmp_path / "events.csv").write_text("\n".join(["unit,arm,value", *rows]))
    flags = [*FLAGS, "--epsilon", 1, "--max-per-unit", 40, "--arms", "A,B", "--bounds", "0,100"]
    counts = []
    for _ in range(5):
        code, out, err = command("analyze", path, *flags, "--format", "json")
        assert code == 0
        assert "epsilon 1 for adding or removing one unit" in err
        assert not re.search("(?i)secret|left out", err + out)
        assert "333" not in err
        counts.append([cell for cell in json.loads(out)[0].values() if isinstance(cell, int)])
    # A noised count may equal the true one by chance; an exact one would be the same in every draw.
    assert [len(set(column)) > 1 for column in zip(*counts, strict=True)] == [True] * 4

    path.write_bytes(path.read_bytes() + b"\nsecret,A,1,2,3\n\xff")
    code, out, err = command("analyze", path, *flags)
    assert (code, err) == (0, "")
    assert not re.search("(?i)secret|left out", out)


def test_each_segment_has_its_own_grain_and_small_values_have_none(con):
    units, smooth = np.arange(30_000), np.random.default_rng(0).lognormal(2.5, 0.5, 30_000)
    values = np.choose(units % 3, [smooth, np.round(smooth), np.where(units % 10 < 7, 1000, smooth)])
    table = pa.table({"unit": units, "arm": np.array(["A", "B"])[units % 2], "value": values, "page": units % 3})
    cells = draw(con, table, **PUBLIC | {"max_per_unit": 1}, by="page", segments=[0, 1, 2])
    assert cells.groupby("segment").grain.max().tolist() == pytest.approx([0, 1, 0], rel=0.4)
    assert cells.query("lower_edge > 5 and upper_edge < 30").groupby("segment").grain.max().round().tolist() == [
        0,
        1,
        0,
    ]


def test_the_row_bound_holds_for_a_unit_with_several_spellings(con):
    con.execute("create table events (unit varchar collate nocase, arm varchar, value double)")
    spellings = ["".join(c.upper() if n >> at & 1 else c for at, c in enumerate("abcdefgh")) for n in range(200)]
    con.executemany("insert into events values (?, 'A', ?)", list(zip(spellings, range(200), strict=True)))
    release = f"qte_release('events', unit, arm, value{named(NO_NOISE)})"
    sketch = "qte_dyadic_sketch('events', value, bits := 8, unit := unit, max_per_unit := 40, rho := 1e8)"
    assert con.sql(f"select sum(n) from {release} where bin >= 0").fetchall() == [(40,)]
    assert con.sql(f"select counter from {sketch} where level = 0").fetchall() == [(40,)]


def test_other_spellings_of_the_source_are_no_history(con):
    load(con, simulated(), {})
    with pytest.raises(REFUSED, match="must be other rows"):
        con.execute(f"from qte_release('events', unit, arm, value{named(PUBLIC)}, history := 'main.Events')").fetchall()
    for source, history in [("events", "main.events"), (con.table("events"), con.table("events"))]:
        with pytest.raises(REFUSED, match="must be other rows"):
            qte_sql.analyze(source, **COLUMNS, **PUBLIC, history=history, con=con)
    other = simulated(seed=1)
    assert qte_sql.analyze(con.from_arrow(simulated()), **COLUMNS, **PUBLIC, history=con.from_arrow(other), con=con)


def test_sql_makes_no_release_from_guessed_types(con, tmp_path):
    (path := tmp_path / "e.csv").write_text("unit,arm,value\n1,A,1\n")
    for call in [f"qte_release('{path}', unit, arm, value{named(PUBLIC)})", f"qte_count_min('{path}', arm, rho := 1)"]:
        with pytest.raises(REFUSED, match="guesses the types"):
            con.execute(f"from {call}").fetchall()
    assert con.sql(f"from qte_count_min('{path}', arm)").fetchall()


def test_a_release_that_lacks_some_bins_is_refused(con):
    draw(con, simulated(20_000), **PUBLIC)
    for part in ("bin < 10", "bin >= 0"):
        with pytest.raises(REFUSED, match="use it whole"):
            qte_sql.finalize(con.sql(f"from r where {part}"))


def test_labels_match_with_or_without_a_decimal_point(con):
    table = pa.table({"unit": [1, 2], "arm": [0, 1], "value": [1, 2]})
    assert draw(con, table, **NO_NOISE | {"arms": [0.0, 1.0]}).groupby("arm").n.sum().to_dict() == {"0.0": 1, "1.0": 1}


def test_a_row_matches_one_label_at_most(con):
    table = pa.table({"unit": [1], "arm": ["A"], "value": [1], "version": ["1.0"]})
    cells = draw(con, table, **NO_NOISE, by="version", segments=["1", "1.0.0"])
    assert cells.groupby("segment").n.sum().to_dict() == {"1": 1, "1.0.0": 0}


def test_a_history_shows_the_grain_though_few_rows_share_each_value(con):
    history = pa.table({"value": np.random.default_rng(0).permutation(np.arange(20.0, 400))})
    cells = draw(con, simulated(shape="milliseconds"), epsilon=1, max_per_unit=40, arms=["A", "B"], history=history)
    assert set(cells.query("lower_edge > 20 and upper_edge < 400").grain) == {1}
