"""How often a central release's 95% intervals cover the true effect, and how much wider they are.

Most of a release's time goes to its exact tallies, which add up over units. So they are made once, for each part of a
large simulated population. An experiment is parts drawn with replacement, and the truth is the population's effect.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

import qte_sql
from benchmarks.scoring import parse_cases
from benchmarks.simulate import Design, Floats
from qte_sql._render import macros

QUANTILES = [0.5, 0.95, 0.99]
# The population is as large as so many experiments, and is cut into so many parts.
EXPERIMENTS, PARTS = 5, 500


@dataclass(frozen=True)
class Busy(Design):
    """Rows per unit are log-normal, and arm B doubles the values of the busiest 1% of units."""

    def _sizes(self, rng: np.random.Generator, count: int) -> NDArray[np.int64]:
        return np.ceil(rng.lognormal(np.log(self.rows_per_unit) - 1.125, 1.5, count)).astype(np.int64)

    def draw(self, rng: np.random.Generator, experiments: int = 1) -> pa.Table:
        rows = super().draw(rng, experiments)
        unit = rows["unit"].to_numpy()
        sizes = np.bincount(unit)
        is_slowed = (sizes[unit] > np.quantile(sizes, 0.99)) & (unit % 2 == 1)
        return rows.set_column(3, "value", [rows["value"].to_numpy() * (1 + is_slowed)])


@dataclass(frozen=True)
class Stepped(Design):
    """Values are rounded up to a `step`."""

    step: float = 1

    def draw(self, rng: np.random.Generator, experiments: int = 1) -> pa.Table:
        rows = super().draw(rng, experiments)
        return rows.set_column(3, "value", [np.ceil(rows["value"].to_numpy() / self.step) * self.step])


@dataclass(frozen=True)
class Unequal(Design):
    """One unit in 20 is in arm B. One in 500 has 300 rows, which are three times as slow. There is no effect."""

    def draw(self, rng: np.random.Generator, experiments: int = 1) -> pa.Table:
        count = self.units * experiments
        is_bot = rng.random(count) < 0.002
        rows = self._rows(rng, np.where(is_bot, 300, self._sizes(rng, count)), rng.normal(size=count), 1)
        unit = rows["unit"].to_numpy()
        rows = rows.set_column(2, "arm", pa.array(["A", "B"]).take((unit % 20 == 0).astype(int)))
        return rows.set_column(3, "value", [rows["value"].to_numpy() * np.where(is_bot[unit], 3, 1)])


HISTORY, BOUNDS = {"history": 100_000}, {"bounds": [0, 5000]}
WEAK: dict[str, Any] = {"units": 100_000, "clustering": 0.2, "scale": 1.1}
# Each design's experiments are released in each of its ways. A way may have rows that go `missing`, as a condition.
CASES: dict[str, tuple[Design, dict[str, Any]]] = {
    "weak": (Design(**WEAK), {"epsilon 1": HISTORY, "no history": BOUNDS, "1,000 rows of history": {"history": 1000}}),
    "strong": (Design(**WEAK | {"clustering": 0.8}), {"epsilon 1": HISTORY, "epsilon 0.1": HISTORY | {"epsilon": 0.1}}),
    "small": (Design(2000, scale=1.1), {"epsilon 1": HISTORY}),
    "humps": (Design(100_000, scale=1.1, shape="two humps"), {"epsilon 1": HISTORY}),
    "heavy": (Design(**WEAK, outliers=(0.0015, 0.0015)), {"epsilon 1": HISTORY}),
    "harmed": (Design(**WEAK, outliers=(0, 0.0004)), {"epsilon 1": HISTORY}),
    "ties": (
        Design(100_000, scale=1.1, shape="milliseconds"),
        {"epsilon 1": HISTORY, "no history": BOUNDS, "10,000 rows of history": {"history": 10_000}},
    ),
    "frames": (Stepped(**WEAK, step=100 / 6), {"no history": BOUNDS}),
    "few frames": (Stepped(1500, 1, scale=1.1, step=100 / 6), {"no history": BOUNDS | {"max_per_unit": 1}}),
    "busy": (
        Busy(40_000),
        {f"at most {most} rows": BOUNDS | {"max_per_unit": most} for most in (70, 2000)},
    ),
    "missing": (
        Design(**WEAK),
        {"B's slowest 3%": HISTORY | {"missing": "arm = 'B' and value > 394"}}
        | {"a tenth of the units": HISTORY | {"missing": "hash(unit) % 10 = 0"}},
    ),
    "unequal": (
        Unequal(40_000),
        {f"epsilon {epsilon}": HISTORY | {"epsilon": epsilon, "max_per_unit": 300} for epsilon in (1, 10, 100)},
    ),
}


def tallied(con: duckdb.DuckDBPyConnection, most: str, way: Mapping[str, Any]) -> pd.DataFrame:
    """Each part's tallies, with the part as its segment. This also stores the bins."""
    sql = macros()
    history = sql._history(f"(from history limit {way['history']})" if "history" in way else None, "value")
    binning = sql._binning(QUANTILES, 1000, "focused", way.get("bounds"), None)
    source = f"(select * replace (if({way.get('missing', 'false')}, null, value) as value) from population)"
    observed, made = sql._observed(source, "unit", "arm", "value", "part", "release"), sql._release_relations()
    rows = sql._protected_rows(observed, history, binning, sql._privacy(1, ["A", "B"], "part", list(range(PARTS))))
    con.execute(f"create or replace table bins as with {rows} from {made['bins']}")
    return con.sql(f"with {rows} from ({sql._bounded_counts(made['coded'], most, True, False)})").df()


def summed(tallies: pd.DataFrame, picks: Floats) -> pd.DataFrame:
    """The tallies of each experiment, with that as its segment. `picks` says how often it has each part."""

    def added_up(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        groups = rows.groupby(keys)
        places, found = (rows.segment_code - 1, groups.ngroup()), groups.size().index.to_frame(index=False)
        sums = {
            name: (picks @ sparse.csr_array((rows[name].astype(float), places), (PARTS, len(found)))).ravel()
            for name in rows.columns.difference([*keys, "segment_code"])
        }
        return pd.DataFrame({"segment_code": 1 + np.arange(len(picks))}).merge(found, "cross").assign(**sums)

    # Votes for continuous values are too many to carry, and a thousand in each experiment show that they have no steps.
    votes = tallies.loc[tallies.votes > 0, ["segment_code", "vote", "votes"]]
    votes = votes[votes.vote.isin(votes.vote.unique()[: 1000 * EXPERIMENTS])]
    counts = added_up(tallies.drop(columns=["vote", "votes"]), ["arm_code", "bin"]).query("n > 0")
    return pd.concat([counts, added_up(votes, ["vote"]).query("votes > 0").assign(arm_code=1, bin=0)])


def released(con: duckdb.DuckDBPyConnection, tallies: pd.DataFrame, most: str, way: Mapping[str, Any]) -> pd.DataFrame:
    """Every experiment's effects. Each is released as if it had no segments."""
    sql = macros()
    con.register("tallies", tallies)
    strata = f"""select distinct segment_code, segment_code as segment_1, arm_code, ['A', 'B'][arm_code] as arm,
        {way.get("epsilon", 1)}::double as epsilon from tallies"""
    asked, segments = sql._number_array(QUANTILES), sql._segments("run", also="release")
    steps = sql._noised_steps("tallies", "bins", "strata", most, asked, segments, False, "'unit'")
    con.execute(f"create or replace table strata as {strata}; create or replace table releases as with {steps}")
    return con.sql("from qte_private_effects('releases', by := run)").df()


def scored(found: pd.DataFrame, plain: pd.DataFrame, rows: pa.Table) -> pd.DataFrame:
    """The shares with both ends of an interval and with `ok`, how many of each cover, and the width over the plain."""
    values, is_treated = rows["value"].to_numpy(), rows["arm"].to_numpy() == "B"
    control, treatment = (
        np.quantile(values[arm], QUANTILES, method="inverted_cdf") for arm in (~is_treated, is_treated)
    )
    truth = found["quantile"].map(dict(zip(QUANTILES, treatment - control, strict=True)))
    widths = plain.eval("width = ci_upper - ci_lower").groupby("quantile").width.median()
    width, is_ok = found.ci_upper - found.ci_lower, found.status == "ok"
    covers = truth.between(found.ci_lower, found.ci_upper).astype(float)
    scores = found[["way", "quantile"]].assign(
        given=width.notna(),
        covers=covers.where(width.notna()),
        width=width / found["quantile"].map(widths),
        ok=is_ok,
        ok_covers=covers.where(is_ok),
        capped=found.status == "capped",
        uneven_loss=found.status == "uneven_loss",
    )
    summaries = dict.fromkeys(scores.columns[2:], "mean") | {"width": "median"}
    return scores.groupby(["way", "quantile"]).agg(summaries)


def coverage(design: Design, ways: Mapping[str, Any], runs: int, seed: int, max_per_unit: int = 60) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    rows, units = design.draw(rng, EXPERIMENTS), EXPERIMENTS * design.units
    picks = rng.multinomial(PARTS // EXPERIMENTS, np.full(PARTS, 1 / PARTS), runs).astype(float)
    found = []
    with duckdb.connect() as con:
        qte_sql.register(con)
        con.from_arrow(design.history(rng, 100_000, drift=1.05)).create("history")
        con.from_arrow(rows).select(f"*, unit * {PARTS} // {units} as part").create("population")
        plain = con.sql("from qte('population', unit, arm, value, by := experiment, history := 'history')").df()
        for name, way in ways.items():
            most = macros()._checked_max_per_unit(way.get("max_per_unit", max_per_unit))
            found.append(released(con, summed(tallied(con, most, way), picks), most, way).assign(way=name))
    return scored(pd.concat(found, ignore_index=True), plain, rows)


def main() -> None:
    options = parse_cases(__doc__, list(CASES))
    for name in options.cases:
        design, ways = CASES[name]
        print(f"{name}: {options.runs:,} simulated experiments of {design}")
        print(coverage(design, ways, options.runs, list(CASES).index(name)).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
