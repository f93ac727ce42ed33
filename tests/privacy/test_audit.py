"""Neighbouring tables must look alike, and the audit must notice when they do not."""

from itertools import product

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from qte_sql._render import Macros, macros
from tests.privacy.audit import MOST, broken, loss, runs
from tests.privacy.replay import exact_loss

pytestmark = pytest.mark.slow

# The others are in the lowest bin, and the secret is in the highest.
OTHERS = [(unit, "AB"[unit % 2], -1) for unit in range(12)]


def central_loss(con, size, count, fault=None):
    def top_count(rows):
        cells = runs(con, rows, count, broken(fault)).query("arm == 'A'")
        return cells.sort_values("bin").groupby("run").n.last()

    return loss(top_count(OTHERS + [(99, "A", 1e9)] * size), top_count(OTHERS))


@pytest.mark.parametrize(("size", "count"), [(MOST, 4000), (10_000, 300)])
def test_the_central_release_stays_within_epsilon(con, size, count):
    assert central_loss(con, size, count) <= 1


@pytest.mark.parametrize(
    ("fault", "size", "count"),
    [("half the noise", MOST, 4000), ("no row bound", 10_000, 300), ("empty bins skipped", MOST, 1000)],
)
def test_the_audit_catches_a_broken_central_release(con, fault, size, count):
    assert central_loss(con, size, count, fault) > 1


@pytest.mark.parametrize("fault", [None, "half the noise", "empty bins skipped"])
def test_the_audit_of_the_papers_mechanism(con, fault):
    def count(rows):
        return runs(con, rows, 3000, broken(fault), paper=True).query("unit.notna() and bin == 6").n

    found = loss(count([(1, "A", 0.5), (1, "A", 1e9)]), count([(1, "A", 0.5)]))
    assert found > 1 if fault else 0.7 < found <= 1


CROWD = [(unit // 2, "AB"[unit // 2 % 2], unit * 7 % 41 / 10, unit % 3 % 2) for unit in range(400)]
ROWS = st.tuples(st.just(-1), st.just("A"), st.sampled_from([-1, 0.5, 2.5, 3.5, 1e9, None]), st.integers(0, 1))
# The examples are the worst cases, and the tests' profile would skip them.
FEW = settings(max_examples=8, phases=[Phase.explicit, Phase.generate])


@pytest.mark.parametrize("by", [None, "page"])
def test_the_exact_loss_of_all_steps_is_within_epsilon(registered, by):
    losses = []

    @FEW
    @example([(-1, "A", 1e9, 0)] * 8)
    @example([(-1, "A", 1e9, 0), (-1, "B", 0.5, 1)] * 5)
    @given(st.lists(ROWS, min_size=1, max_size=12))
    def check(secret):
        losses.append(exact_loss(registered, CROWD, secret, by).total())

    check()
    assert 0.85 < max(losses) <= 1


@pytest.mark.parametrize("by", [None, "page"])
def test_the_exact_loss_with_a_tail_that_is_counted_apart(registered, by):
    """With M = 20, a unit of 12 rows or of 20 has just the room to use the whole sensitivity."""
    losses = []

    @FEW
    @given(st.lists(st.tuples(ROWS, st.integers(1, 12)), min_size=1, max_size=4))
    @example([((-1, "A", 1e9, 0), 12)])
    @example([((-1, "A", 3.5, 0), 10), ((-1, "A", 1e9, 1), 10)])
    @example([((-1, "A", 1e9, 0), 8), ((-1, "A", None, 1), 30)])
    def check(rows):
        secret = [row for row, copies in rows for _ in range(copies)]
        losses.append(exact_loss(registered, CROWD, secret, by, most=20))

    check()
    assert max(found.total() for found in losses) <= 1
    assert max(found["counts"] + found["rest"] + found["lost"] for found in losses) == pytest.approx(0.72)
    assert max(found["tail"] for found in losses) == pytest.approx(0.03)
    assert 0.03 < max(found["clustering"] for found in losses) <= 0.09


def test_the_audit_catches_a_unit_with_too_much_room(registered):
    sql = Macros("duckdb")
    sql._room = lambda *_: "6"
    assert exact_loss(registered, CROWD, [(-1, "A", 1e9, 0)] * 20, None, most=20, sql=sql).total() > 1


@pytest.mark.parametrize("most", [1, 7, 40])
def test_no_unit_moves_the_clustering_sum_by_more_than_its_sensitivity(con, most):
    bound = macros()._excess_sensitivity(most, False)
    shares = "select range / 200 as p, 1 - p as q, 0.5 + abs(2 * p - 1) / 3 as k from range(1, 200)"
    p, q, k, stated = con.sql(f"select p, q, k, {bound} from ({shares})").df().to_numpy().T
    terms = [
        np.abs((q * below - p * above) ** 2 - k * most * (q * q * below + p * p * above))
        for below, above in product(range(most + 1), repeat=2)
        if below + above <= most
    ]
    assert np.all(np.max(terms, axis=0) + 1 <= stated)
    assert np.all(stated <= 0.2 * most**2 + 2)
