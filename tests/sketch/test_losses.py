"""Sketches of rows whose values are missing or infinite."""

from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from qte_sql import Sketch
from tests.helpers import COLUMNS, arms, simulated

UNIVERSE = {"bounds": [0, 2000], "bits": 11}
PRIVATE = {"rho": 4, "max_per_unit": 10, "arms": ["A", "B"]}


@pytest.fixture(scope="module")
def rows():
    return simulated(8000, rows_per_unit=3).to_pandas()


def slowest(rows, arms):
    return rows.arm.isin(arms) & (rows.value > rows.value.quantile(0.97))


def status(sketch):
    return sketch.effects(control="A", quantiles=0.99).to_dicts()[0]["status"]


@pytest.mark.parametrize(
    ("column", "options"), [("value", {}), ("unit", {}), pytest.param("value", PRIVATE, marks=pytest.mark.slow)]
)
def test_an_arm_that_loses_its_slowest_rows_is_not_ok(rows, column, options):
    rows = rows.astype({"unit": "Int64"})
    damaged = rows.assign(**{column: rows[column].mask(slowest(rows, ["B"]))})
    assert status(Sketch.experiment(damaged, **COLUMNS, **UNIVERSE, **options)) == "uneven_loss"


def test_units_that_lose_all_their_rows_by_chance_are_no_uneven_loss(rows):
    is_lost = np.random.default_rng(0).random(rows.unit.max() + 1) < 0.1
    damaged = rows.assign(value=rows.value.mask(is_lost[rows.unit]))
    assert status(Sketch.experiment(damaged, **COLUMNS, **UNIVERSE)) == "ok"


def test_infinity_is_beyond_the_bounds(rows):
    endless = rows.assign(value=rows.value.mask(slowest(rows, ["B"]), np.inf))
    result = Sketch.experiment(endless, **COLUMNS, **UNIVERSE).effects(control="A", quantiles=[0.95, 0.99])
    inside, beyond = result.to_dicts()
    assert inside["treatment"] == pytest.approx(rows.value[rows.arm == "B"].quantile(0.95), abs=1)
    assert (beyond["treatment"], beyond["status"], result.left_out) == (2000, "out_of_range", {})


@pytest.mark.parametrize("universe", [{"bounds": [0, 3], "bits": 2}, {"bits": 2}])
def test_a_private_sketch_clips_infinity(universe):
    sketch = Sketch.dyadic(pa.table({"v": [-np.inf, np.inf, np.inf, np.nan]}), "v", **universe, rho=1e8)
    assert sketch.ranks([0, 2, 3])["rank"].to_pylist() == [1, 1, 3]


@pytest.mark.slow
@pytest.mark.parametrize("neighbours", ["add_remove", "replace"])
@pytest.mark.parametrize("weights", [[1], [1, -1]])
def test_counting_missing_values_stays_within_rho(neighbours, weights):
    """Each segment is one unit's table. At this rho the noise is zero, and its stated variance gives the loss."""
    tables = [
        (arm, [(value, sign)] * kept + [(None, other_sign)] * lost)
        for arm, value in [("A", 0), ("B", 3)]
        for kept, lost in [(0, 3), (3, 0), (1, 2), (2, 1), (3, 3), (0, 50)]
        for sign in weights
        for other_sign in weights
    ]
    listed = [(unit, unit, arm, *row) for unit, (arm, own) in enumerate(tables) for row in own]
    rows, rho = pd.DataFrame(listed, columns=["table", "unit", "arm", "value", "weight"]), 1e8
    options = {"bits": 2, "replicates": 2, "arms": ["A", "B"], "rho": rho, "max_per_unit": 3, "neighbours": neighbours}
    options |= {"weight": "weight"} if -1 in weights else {}
    sketch = Sketch.experiment(rows, **COLUMNS, by="table", segments=range(len(tables)), **options)
    cells = sketch.to_arrow().to_pandas().eval("scaled = counter / sqrt(2 * noise_variance)")
    vectors = cells.pivot(index="table", columns=["arm", "replicate", "level", "cell"], values="scaled").to_numpy()
    moves = [first - second for first, second in combinations(vectors, 2)] if neighbours == "replace" else vectors
    assert max(np.sum(move**2) for move in moves) == pytest.approx(rho)
    assert cells.query("level == 0 and cell == 3").counter.abs().max() == 3


def test_medians_on_the_wrong_sides_of_a_step_still_hold_the_effect():
    values = {"A": [4] * 990 + [5] * 1010, "B": [4] * 1010 + [5] * 990}
    [row] = Sketch.experiment(arms(**values), **COLUMNS, bits=4).effects(quantiles=0.5).to_dicts()
    assert (row["effect"], row["ci_upper"]) == (-1, 1)
