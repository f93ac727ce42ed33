"""An upper tail that is counted apart, with less noise."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import qte_sql
from qte_sql._warehouse import noise as _noise
from tests.helpers import COLUMNS, simulated, stacked
from tests.privacy.test_release import PUBLIC, draw

WEAK = simulated(40_000, rows_per_unit=5, clustering=0.1)
BODY = stats.dlaplace(0.72 / 48).var()


def test_tail_cells_have_a_third_of_the_noise_that_the_others_have(con, monkeypatch):
    rates = []
    monkeypatch.setattr(_noise, "geometric", lambda rate, _: rates.extend(rate) or np.zeros(len(rate), np.int64))
    cells = draw(con, WEAK, **PUBLIC).query("arm == 'A'")
    tail = cells[~np.isclose(cells.noise_variance, BODY)]
    assert 0.015 < tail.n.sum() / cells.n.sum() < 0.04
    assert np.isclose(rates, 3 * 0.72 / 48).sum() == 2 * len(tail)
    # One row has no room, and the doubt about it is 0.4.
    of_cells = len(tail) * stats.dlaplace(3 * 0.72 / 48).var()
    assert tail.noise_variance.sum() == pytest.approx(of_cells + 0.3 * BODY + 0.4)

    values = WEAK["value"].to_numpy()[WEAK["unit"].to_numpy() % 2 == 0]
    beyond = [(values > edge).sum() for edge in tail.lower_edge]
    assert tail.n[::-1].cumsum()[::-1].tolist() == pytest.approx(beyond, abs=5)


def test_the_design_effect_in_the_tail_is_eq_1(con):
    rows = simulated(8000, rows_per_unit=3, clustering=0.3).to_pandas()
    cell = draw(con, pa.table(rows), **PUBLIC | {"epsilon": 1e8}).dropna(subset="design_effect").iloc[-1]
    own = rows[rows.arm == cell.arm]
    below = own.value <= cell.upper_edge
    residuals = (below - below.mean()).groupby(own.unit).sum()
    assert cell.design_effect == pytest.approx((residuals**2).sum() / len(own) / below.var(ddof=0), rel=0.02)


def with_heavy_units(count):
    """So many more units in arm B, each with 40 rows far beyond the others'."""
    units = np.repeat(-1 - np.arange(count), 40)
    return stacked(WEAK, pa.table({"unit": units, "arm": ["B"] * len(units), "value": 2000.0 + units % 900}))


def test_a_rest_that_could_be_noise_still_widens_the_interval(con, no_noise):
    """Three units have 36 rows each without room, which is about one standard deviation of the rest's noise."""
    last = draw(con, with_heavy_units(3), **PUBLIC).groupby("arm").noise_variance.last()
    assert last["B"] - last["A"] == pytest.approx(0.4 * 108**2, rel=0.01)


@pytest.mark.parametrize("options", [{"max_per_unit": 15}, {"quantiles": [0.5, 0.9]}])
def test_a_tail_is_not_counted_apart_where_that_cannot_help(con, options):
    assert draw(con, WEAK, **PUBLIC | options).noise_variance.nunique() == 1


def test_nor_where_many_units_crowd_it(con):
    assert draw(con, with_heavy_units(30), **PUBLIC | {"epsilon": 30}).noise_variance.nunique() == 1


@pytest.mark.slow
def test_a_regression_in_a_few_units_is_not_lost(con):
    """The worst case: too few units for the vote to see, whose rows all lie far beyond the quantile."""
    rows = with_heavy_units(16)
    [exact] = qte_sql.analyze(rows, **COLUMNS, quantiles=[0.99], exact=True).to_dicts()
    drawn = []
    for run in range(20):
        draw(con, rows, **PUBLIC)
        drawn.append(con.table("r").df().assign(run=run))
    releases = pd.concat(drawn)
    found = qte_sql.finalize(releases, quantiles=[0.99]).to_pandas()
    kinds_of_noise = releases.query("bin >= 0").groupby("run").noise_variance.nunique()
    assert (kinds_of_noise > 1).mean() > 0.5, "most tails are counted apart"
    missed = (found.ci_lower > exact["effect"]) | (found.ci_upper < exact["effect"])
    assert stats.binomtest(missed.sum(), 20, 0.05, "greater").pvalue > 0.01
    assert (found.status != "ok").mean() > 0.8
