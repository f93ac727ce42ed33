"""How often `p_segments` finds a difference between simulated segments, with none and with one."""

import argparse
from dataclasses import dataclass

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

import qte_sql

QUANTILES = [0.5, 0.9]


@dataclass(frozen=True)
class Segmented:
    """Each unit is on one of some `platforms`, and each of its rows on one of some `pages`. A segment is a pair.

    `clustering` is the unit's share of a score's variance. If `is_opposed`, a unit that is slow on one page is fast on
    the next. Segments are of unequal size, and the treatment makes all 10% slower, and the first by `extra` more.
    """

    name: str
    platforms: int = 1
    pages: int = 1
    units: int = 2000
    clustering: float = 0.5
    is_opposed: bool = False
    buckets: int | None = None
    extra: float = 0

    def draw(self, rng: np.random.Generator, experiments: int) -> pa.Table:
        """Each experiment has arms of its own, so that one query counts them all."""
        count = self.units * experiments
        unit = np.repeat(np.arange(count), rng.geometric(1 / max(5, 2 * self.pages), count))
        platform, page = _unequal(rng, self.platforms, count)[unit], _unequal(rng, self.pages, len(unit))
        of_unit = rng.normal(size=count)[unit] * (-1) ** (page * self.is_opposed)
        score = np.sqrt(self.clustering) * of_unit + np.sqrt(1 - self.clustering) * rng.normal(size=len(unit))
        segment, is_treated = platform * self.pages + page, unit % 2
        lift = is_treated * (0.1 + self.extra * (segment == 0))
        value = np.exp(5 + 0.6 * score + 0.1 * page) * (1 + lift)
        return pa.table({"unit": unit, "arm": unit // self.units * 2 + is_treated, "segment": segment, "value": value})


def _unequal(rng: np.random.Generator, kinds: int, count: int) -> np.ndarray:
    shares = np.linspace(1, 3, kinds)
    return rng.choice(kinds, count, p=shares / shares.sum())


DESIGNS = [
    Segmented("Units: 3 platforms", platforms=3),
    Segmented("Units: 20 platforms of about 100 units", platforms=20),
    Segmented("Units: 3 platforms, 256 buckets", platforms=3, buckets=256),
    Segmented("Rows: 2 pages", pages=2),
    Segmented("Rows: 2 pages, opposed", pages=2, is_opposed=True),
    Segmented("Rows: 6 pages, clustering 0.9", pages=6, clustering=0.9, units=1000),
    Segmented("Rows: 3 pages, 256 buckets", pages=3, buckets=256),
    Segmented("Both: 3 platforms by 4 pages, clustering 0.9", platforms=3, pages=4, clustering=0.9),
    Segmented("Rows: 2 pages, lifts of 20% and 10%", pages=2, extra=0.1),
]


def p_values(con: duckdb.DuckDBPyConnection, design: Segmented, runs: int, seed: int) -> pd.DataFrame:
    """A row for each run, and a column for each quantile and the mean. A share's lift is not the same in all."""
    rng, found = np.random.default_rng(seed), []
    con.register("past", design.draw(rng, 10))
    con.execute("create or replace table bins as from qte_bins('past', value, bins := 200, quantiles := [0.5, 0.9])")
    counting = f"by := segment, buckets := {design.buckets or 'null'}"
    for done in range(0, runs, 100):
        con.register("events", design.draw(rng, min(100, runs - done)))
        con.execute(
            f"create or replace table h as from qte_unit_histograms('events', unit, arm, value, 'bins', {counting})"
        )
        statistics = con.sql("from qte_arm_statistics('h', 'bins', by := segment, mean := true)").to_arrow_table()
        for control in range(0, 2 * min(100, runs - done), 2):
            own = statistics.filter(pc.field("arm").isin([control, control + 1]))
            rows = qte_sql.finalize(own, control=control, quantiles=QUANTILES, mean=True).to_pandas()
            found.append(rows.groupby("quantile", dropna=False).p_segments.max().tolist())
    return pd.DataFrame(found, dtype=float)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=2000)
    arguments.add_argument("--rows", type=int, nargs="+", default=range(len(DESIGNS)), help="which, counted from 0")
    options = arguments.parse_args()
    print(f"How often p_segments is below 0.05, in {options.runs:,} runs")
    print("| Segments | P50 | P90 | Mean |")
    with duckdb.connect() as con:
        qte_sql.register(con)
        for seed in options.rows:
            found = p_values(con, DESIGNS[seed], options.runs, seed)
            cells = [f"{(found[name].dropna() < 0.05).mean():.1%}" for name in found]
            print(f"| {DESIGNS[seed].name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
