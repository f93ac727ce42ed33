"""The test that a release makes of its source, and the function that some warehouses get as theirs."""

import textwrap

import numpy as np
import pytest
from scipy import stats

from qte_sql import QteError
from qte_sql._render import Macros, macros
from tests.distributions import discrete_gaussian, fit

SOUND = "_qte_geometric({})"
# Geometric noise that follows from the row alone, as it would from a seed.
SEEDED = "cast(ln((hash(trial, {0}) + 1.0) / (hash(-trial, {0}) + 1.0)) * 1e15 as bigint)"


def sources(con, **replaced):
    sql = Macros("duckdb", lambda query: con.execute(query).fetchall(), {})
    sql.provide({}, replaced)
    return sql


@pytest.mark.slow
def test_a_sound_source_passes(con):
    for _ in range(20):
        assert con.execute(sources(con)._trial_draws(1)).fetchone()[0] is None
    sources(con)._test_source()


@pytest.mark.parametrize(
    ("replaced", "fault"),
    [
        ({"_geometric": lambda rate: "0"}, "several rows got the same draw"),
        ({"_gaussian": lambda variance: "(select _qte_gaussian(1e30))"}, "several rows got the same draw"),
        ({"_geometric": lambda rate: SEEDED.format(1)}, "two draws in one row were the same"),
        ({"_geometric": lambda rate: f"abs({SOUND.format(rate)})"}, "not centred on zero"),
        ({"_geometric": lambda rate: f"{SOUND.format(rate)} // 2"}, "wrong spread"),
        ({"_gaussian": lambda variance: SOUND.format(f"0.9 / sqrt({variance})")}, "wrong spread"),
    ],
)
def test_a_faulty_source_is_refused(con, replaced, fault):
    with pytest.raises(QteError, match=f"the source of noise on duckdb failed its test: .*{fault}"):
        sources(con, **replaced)._test_source()


def test_a_source_that_repeats_in_each_query_is_refused(con):
    calls = iter([1, 2, 1, 2])
    normal = "cast(sqrt(-2 * ln((hash(trial) + 1.0) / 2 ^ 64)) * cos(hash(-trial) % 100000) * 1e15 as bigint)"
    sql = sources(con, _geometric=lambda rate: SEEDED.format(next(calls)), _gaussian=lambda variance: normal)
    with pytest.raises(QteError, match="two queries got the same draws"):
        sql._test_source()


def test_an_engine_that_draws_again_after_a_join_is_refused(con):
    query = sources(con)._trial_draws(1)
    before, after = query.split("from drawn cross join")
    joined_first = before.replace("from trials", "from trials, range(2)") + "from drawn cross join" + after
    assert con.execute(joined_first).fetchone()[0] == "a draw changed when it was read again"


def test_the_function_for_warehouses_fits():
    """As Databricks gets it, which is as the body of a function."""
    body, module = macros("databricks")._create_function("qte_noise").split("$$")[1], {}
    exec(f"def draw(kind, parameter):{textwrap.indent(body, '    ')}", module)

    def draws(kind, parameter):
        return np.array([module["draw"](kind, parameter) for _ in range(50_000)])

    # This noise cannot be seeded. Rounded Laplace noise scores below 1e-100.
    assert fit(draws("geometric", 1), stats.dlaplace(1)) > 1e-7
    assert fit(draws("geometric", 0.75 / 40), stats.dlaplace(0.75 / 40)) > 1e-7
    assert fit(draws("gaussian", 2), discrete_gaussian(2)) > 1e-7
    assert module["draw"]("geometric", None) is None
