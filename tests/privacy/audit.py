"""An empirical lower bound on a mechanism's privacy loss, from many runs of its real SQL on neighbouring tables."""

import numpy as np
import pandas as pd
from scipy import stats

from qte_sql._render import Macros

EDGES = [0, 1, 2, 3, 4]
MOST = 4


def runs(con, rows, count, macros=None, paper=False):
    """One release a run. The runs are the segments of one query, each with its own copy of the units."""
    sql = macros or Macros("duckdb")
    con.register("given", pd.DataFrame(rows, columns=["unit", "arm", "value"]))
    copies = f"select run, run * 100000 + unit as unit, arm, value from given, range({count}) as r(run)"
    con.execute(f"create or replace view copies as {copies}")
    inputs = (
        sql._observed("copies", "unit", "arm", "value", "run"),
        sql._history(None, "value"),
        sql._binning([0.5], 10, "focused", None, EDGES),
        sql._privacy(1, ["A", "B"], "run", list(range(count))),
    )
    query = sql._noised_histograms_query(*inputs, "false") if paper else sql._release_query(*inputs, sql._number(MOST))
    return con.sql(query).df()


def loss(with_secret, without):
    """The largest log ratio of the chances that a statistic passes a threshold, less the error of 99.9% bounds."""
    thresholds = np.unique(np.quantile(np.append(with_secret, without), np.linspace(0, 1, 21)))
    level = 0.001 / (4 * len(thresholds))
    ratios = []
    for likely, unlikely, passes in [(with_secret, without, np.greater_equal), (without, with_secret, np.less_equal)]:
        often, seldom = (passes.outer(np.asarray(sample), thresholds).sum(axis=0) for sample in (likely, unlikely))
        lower = stats.beta.ppf(level, often, len(likely) - often + 1)
        upper = stats.beta.ppf(1 - level, seldom + 1, len(unlikely) - seldom)
        ratios.append(np.nanmax(np.log(lower / upper), initial=0))
    return max(ratios)


def broken(fault):
    """The real macros with one of them changed."""
    sql = Macros("duckdb")
    geometric, sampled = sql._geometric, sql._sampled
    if fault == "half the noise":
        sql._geometric = lambda rate: geometric(f"2 * ({rate})")
    elif fault == "no row bound":
        sql._sampled = lambda place, most: sampled(place, "unit_rows")
    elif fault == "empty bins skipped":
        sql._geometric = lambda rate: (
            f"(exact_n > 0)::int * {geometric(rate)}" if rate in {"rate", "epsilon"} else geometric(rate)
        )
        scouted, clustering = Macros("duckdb")._scouted, Macros("duckdb")._clustering
        sql._scouted, sql._clustering = scouted, clustering
    return sql
