"""What 10,000 A/A draws cost, in exact analyses of the same table, and what they say of a naive estimator."""

import resource
from dataclasses import replace
from unittest import mock

import duckdb
import numpy as np

import qte_sql
from benchmarks.simulate import Design, Floats
from benchmarks.timing import BASELINE, compare, machine
from qte_sql._stats import spread
from qte_sql._stats.histogram import Histogram
from qte_sql._stats.spread import Pairs, RankSpread, rank_spread


def as_if_independent(histogram: Histogram, pairs: Pairs, quantiles: Floats, *, paper: bool) -> RankSpread:
    """What an estimator that ignores clustering would take for the spread."""
    found = rank_spread(histogram, pairs, quantiles, paper=paper)
    return replace(found, sigma=np.sqrt(quantiles * (1 - quantiles) / histogram.n))


def main() -> None:
    with duckdb.connect() as con:
        con.from_arrow(Design(100_000).draw(np.random.default_rng(0))).create("events")
        given = {"unit": "unit", "value": "value", "con": con}
        print(machine())
        tasks = {
            "exact baseline": lambda: con.execute(BASELINE.format(events="events")).fetchall(),
            "exact mode": lambda: qte_sql.analyze("events", arm="arm", exact=True, **given),
            "10,000 draws": lambda: qte_sql.aa("events", **given),
        }
        compare(tasks, repeats=2)
        print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")
        with mock.patch.object(spread, "rank_spread", as_if_independent):
            print("Ignoring the clustering:", qte_sql.aa("events", **given), sep="\n")


if __name__ == "__main__":
    main()
