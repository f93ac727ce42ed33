"""The noise of private sketches, and whether it is enough."""

from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from qte_sql import QteError, Sketch
from qte_sql._warehouse import noise as _noise
from tests.distributions import discrete_gaussian, fit
from tests.helpers import COLUMNS, simulated
from tests.reference import epsilon_of

NOTHING = pa.table({"key": pa.array([], pa.int64())})


@pytest.mark.parametrize("variance", [0.3, 1, 10, 40_000])
def test_the_noise_is_discrete_gaussian(variance):
    draws = _noise.gaussian(np.full(200_000, float(variance)), _noise.secure_bytes)
    assert fit(draws, discrete_gaussian(variance)) > 0.001


@pytest.mark.slow
def test_the_exact_route_alone_has_the_same_distribution(monkeypatch):
    monkeypatch.setattr(_noise, "_MARGIN", 10)
    assert fit(_noise.gaussian(np.full(1500, 2.0), _noise.secure_bytes), discrete_gaussian(2)) > 0.001


@pytest.mark.parametrize(
    ("kind", "neighbours", "sensitivity"),
    [("count_sketch", "add_remove", 5), ("count_sketch", "replace", 20), ("count_min", "replace", 10)],
)
def test_every_empty_cell_has_noise_for_the_true_sensitivity(kind, neighbours, sensitivity):
    sketch = getattr(Sketch, kind)(NOTHING, "key", depth=5, width=4000, rho=0.5, neighbours=neighbours)
    cells = sketch.to_arrow().to_pandas().query("level == 1")
    assert len(cells) == 20_000
    assert cells.noise_variance.to_numpy() == pytest.approx(sensitivity / 0.98)
    assert fit(cells.counter, discrete_gaussian(sensitivity / 0.98)) > 0.001


def worst_rho(monkeypatch, kind, tables, **options):
    """The largest zCDP loss between neighbours. Each table is a segment of one sketch, without its noise."""
    monkeypatch.setattr(_noise, "gaussian", lambda variance, _source: np.zeros(len(variance), np.int64))
    rows = pd.DataFrame(
        [(table, *row) for table, listed in enumerate(tables) for row in listed], columns=["table", "key", "weight"]
    )
    made = getattr(Sketch, kind)(
        rows, "key", by="table", segments=range(len(tables) + 1), depth=2, width=2, rho=1, **options
    )
    cells = made.to_arrow().to_pandas().eval("scaled = counter / sqrt(2 * noise_variance)")
    vectors = cells.pivot(index="table", columns=["level", "hash_row", "cell"], values="scaled").to_numpy()
    if options.get("neighbours") == "replace":
        return max(np.sum((first - second) ** 2) for first, second in combinations(vectors, 2))
    return np.max(np.sum(vectors**2, axis=1))


@pytest.mark.slow
@pytest.mark.parametrize("neighbours", ["add_remove", "replace"])
@pytest.mark.parametrize("kind", ["count_sketch", "count_min", "dyadic"])
@pytest.mark.parametrize("protects", ["row", "weighted row", "unit", "weighted unit"])
def test_a_search_over_neighbours_stays_within_rho(monkeypatch, kind, neighbours, protects):
    rng = np.random.default_rng(0)
    options = {"neighbours": neighbours} | ({"bits": 4} if kind == "dyadic" else {})
    weights = [-1000, -1, 1, 1000] if "weighted" in protects else [1]
    tables = [[(key, weight)] for key in [*range(40), -5, 10**6] for weight in weights]
    if protects != "row":
        options |= {"max_per_unit": 3} | ({"weight": "weight"} if "weighted" in protects else {})
    if "unit" in protects:
        options["unit"] = "table"
        tables = [rows * 50 for rows in tables] + [
            [(rng.integers(16), rng.choice(weights)) for _ in range(size)] for size in range(1, 40)
        ]
    # The bound is reached, or nearly: noise for the paper's sensitivity would fail this.
    assert 0.6 < worst_rho(monkeypatch, kind, tables, **options) <= 1 + 1e-9


def test_protected_rows_raise_no_error_and_leave_no_count():
    rows = pa.table({"v": ["300", "-1", "2.5", "secret", None], "w": [1, 0.6, None, 1, 1]})
    sketch = Sketch.dyadic(rows, "v", bits=2, weight="w", max_per_unit=1, rho=1e6)
    assert sketch.to_arrow().sort_by([("level", "ascending"), ("cell", "ascending")])["counter"].to_pylist() == [
        2,
        1,
        1,
        1,
        0,
        0,
        1,
    ]


def test_a_units_deletions_cancel_before_it_is_bounded():
    rows = pa.table({"u": [1] * 3, "key": [5, 5, 6], "w": [100, -100, 2]})
    sketch = Sketch.count_sketch(rows, "key", weight="w", unit="u", max_per_unit=2, rho=1e6)
    assert sketch.frequency([5, 6])["frequency"].to_pylist() == [0, 2]


def test_merged_sketches_add_their_variances_and_state_no_guarantee():
    first, second = (Sketch.count_min(NOTHING, "key", depth=1, width=5000, rho=0.05 / 0.98) for _ in range(2))
    assert "rho 0.0510204 for adding or removing one row" in repr(first)
    for merged in (first + second, first - second):
        cells = merged.to_arrow().to_pandas().query("level == 1")
        assert (cells.counter.var(), cells.noise_variance.max()) == pytest.approx((20, 20), rel=0.06)
        assert merged.guarantee is None
    assert (first + second).frequency(range(3000))["frequency"].to_numpy().min() >= 0


def test_a_sketch_is_charged_to_the_ledger_once(con):
    options = {"width": 8, "rho": 0.1, "con": con}
    first, again = (Sketch.count_min(NOTHING, "key", **options, release="s", budget=3) for _ in range(2))
    assert first.to_arrow() == again.to_arrow()
    assert con.sql("select rho, spent from qte_ledger").fetchall() == [
        (0.1, pytest.approx(epsilon_of(0.1, 1e-6), rel=0.001))
    ]
    with pytest.raises(QteError, match="over its budget"):
        Sketch.count_min(NOTHING, "key", **options, release="t")


def test_private_effects_from_sketches():
    public = {"bounds": [0, 1000], "bits": 9, "rho": 2, "max_per_unit": 10, "arms": ["A", "B", "C"]}
    result = Sketch.experiment(simulated(20_000, rows_per_unit=3, scale=1.5), **COLUMNS, **public).effects(
        quantiles=0.5
    )
    treated, empty = result.to_dicts()
    assert treated["effect"] == pytest.approx(0.5 * np.exp(4), abs=3 * treated["se"])
    assert (treated["ci_lower"] > 0, empty["ci_lower"]) == (True, None)
    assert "rho 2 for adding or removing one unit" in str(result)


def test_one_row_of_a_file_does_not_change_which_rows_others_keep(tmp_path):
    rows, found = "unit,key\n" + "".join(f"{unit},9\n{unit},10\n" for unit in range(1001)), []
    for extra in ["", "1001,other\n"]:
        (path := tmp_path / "e.csv").write_text(rows + extra)
        sketch = Sketch.count_min(path, "key", unit="unit", max_per_unit=1, rho=1e8)
        found.append(sketch.frequency([9, 10])["frequency"].to_pylist())
    assert found[0] == found[1]
