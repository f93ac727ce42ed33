"""Coverage with weights and strata and of means and shares, and how far the bins put a mean off. All simulated."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import log_ndtr, ndtri

import qte_sql
from benchmarks.simulate import Floats

COLUMNS = {"unit": "unit", "arm": "arm", "value": "value"}
QUANTILES = [0.5, 0.75, 0.95]

# Each turns a standard normal score into a value, and has a threshold. The treatment adds to the score.
SHAPES: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "log-normal": (lambda score: np.exp(5 + score), 500),
    "heavy-tailed": (lambda score: 100 * np.exp(-log_ndtr(-score) / 2.5), 500),
    "mostly zero": (lambda score: np.where(score > 2.33, np.round(3 * np.exp(score), 2), 0), 0),
}


@dataclass(frozen=True)
class Experiment:
    """Units have five rows on average, and 30% of a score's variance is theirs.

    The units fall evenly into strata, one for each of the treatment's `shares`. Each adds 0.3 to the score of the one
    before. If it `is_sampled`, 30% of the rows above the score 1 are kept, and 6% of the others.
    """

    name: str
    shape: str = "log-normal"
    units: int = 4000
    shares: tuple[float, ...] = (0.5,)
    is_sampled: bool = False
    buckets: int | None = None
    shift: float = 0.2

    def draw(self, rng: np.random.Generator, experiments: int = 1) -> pa.Table:
        count = self.units * experiments
        stratum = rng.integers(len(self.shares), size=count)
        is_treated = rng.random(count) < np.array(self.shares)[stratum]
        unit = np.repeat(np.arange(count), rng.geometric(1 / (25 if self.is_sampled else 5), count))
        of_unit = np.sqrt(0.3) * rng.normal(size=count) + 0.3 * stratum + self.shift * is_treated
        score = of_unit[unit] + np.sqrt(0.7) * rng.normal(size=len(unit))
        rate = np.where(score > 1, 0.3, 0.06) if self.is_sampled else np.ones(len(unit))
        rows = {
            "experiment": unit // self.units,
            "unit": unit,
            "arm": pa.array(["A", "B"]).take(is_treated[unit].astype(int)),
            "stratum": stratum[unit],
            "value": SHAPES[self.shape][0](score),
            "weight": 1 / rate,
        }
        return pa.table(rows).filter(rng.random(len(unit)) < rate)

    @property
    def options(self) -> dict[str, Any]:
        return {
            "quantiles": QUANTILES,
            "mean": True,
            "thresholds": [SHAPES[self.shape][1]],
            "weight": "weight" if self.is_sampled else None,
            "strata": "stratum" if len(self.shares) > 1 else None,
            "buckets": self.buckets,
        }

    def truth(self, *, is_treated: bool) -> Floats:
        """The quantiles, mean and share of an arm, with each stratum weighted by its overlap."""
        (shape, threshold), grid = SHAPES[self.shape], ndtri((np.arange(2_000_000) + 0.5) / 2_000_000)
        values = np.concatenate([shape(grid + 0.3 * at + self.shift * is_treated) for at in range(len(self.shares))])
        weights = np.repeat([share * (1 - share) for share in self.shares], len(grid))
        quantiles = np.quantile(values, QUANTILES, weights=weights, method="inverted_cdf")
        return np.array([*quantiles, *(np.average(x, weights=weights) for x in (values, values > threshold))])


EXPERIMENTS = [
    Experiment("Log-normal"),
    Experiment("Log-normal, 256 buckets", buckets=256),
    Experiment("Log-normal, 90:10", shares=(0.1,)),
    Experiment("Heavy-tailed", "heavy-tailed"),
    Experiment("Heavy-tailed, 90:10", "heavy-tailed", shares=(0.1,)),
    Experiment("Mostly zero", "mostly zero", shift=0.27),
    Experiment("Mostly zero, 90:10", "mostly zero", shift=0.27, shares=(0.1,)),
    Experiment("Mostly zero, 256 buckets", "mostly zero", shift=0.27, buckets=256),
    Experiment("Sampled by value", is_sampled=True),
    Experiment("Sampled by value, 256 buckets", is_sampled=True, buckets=256),
    Experiment("A ramp from 5% to 50%", shares=(0.05, 0.5)),
    Experiment("The ramp, 256 buckets", shares=(0.05, 0.5), buckets=256),
]


def coverage(design: Experiment, runs: int, seed: int) -> pd.DataFrame:
    """For each statistic, the runs that have the status ok, and how often their effect and lift are covered."""
    rng, parts = np.random.default_rng(seed), []
    history = design.draw(rng, 5)
    for done in range(0, runs, 100):
        rows = design.draw(rng, min(100, runs - done))
        parts.append(qte_sql.analyze(rows, **COLUMNS, by="experiment", history=history, **design.options).to_pandas())
    found = pd.concat(parts)
    control, treatment = (np.tile(design.truth(is_treated=arm), runs) for arm in (False, True))
    lift = treatment / np.where(control > 0, control, np.nan) - 1
    found["place"] = np.tile(np.arange(len(QUANTILES) + 2), runs)
    found["covers"] = (found.ci_lower <= treatment - control) & (treatment - control <= found.ci_upper)
    found["covers_lift"] = (found.rel_ci_lower <= lift) & (lift <= found.rel_ci_upper)
    trusted = found[found.status == "ok"].groupby("place")
    return trusted.agg(runs=("covers", "size"), effect=("covers", "mean"), lift=("covers_lift", "mean"))


def mean_gap(shape: str, units: int, seed: int) -> tuple[float, float]:
    """The gap to the exact mean in the worse arm, and to the exact effect, in the effect's standard errors."""
    rng, design = np.random.default_rng(seed), Experiment("", shape, units)
    rows = design.draw(rng)
    found = qte_sql.analyze(rows, **COLUMNS, mean=True, history=design.draw(rng)).to_dicts()[-1]
    exact = rows.group_by("arm").aggregate([("value", "mean")]).sort_by("arm")["value_mean"].to_numpy()
    gaps = (np.array([found["control"], found["treatment"]]) - exact) / found["se"]
    return float(np.abs(gaps).max()), float(abs(gaps[1] - gaps[0]))


def _cell(found: pd.DataFrame, place: int, runs: int) -> str:
    if place not in found.index:
        return "tied"
    row = found.loc[place]
    return f"{100 * row.effect:.1f} / {100 * row.lift:.1f}" + (f" ({row.runs:,.0f})" if row.runs < runs else "")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=2000)
    arguments.add_argument("--rows", type=int, nargs="*", default=range(len(EXPERIMENTS)), help="which, from 0")
    options = arguments.parse_args()
    print(f"Coverage in percent of the effect / the lift, in {options.runs:,} runs, or as many as had the status ok")
    print("| Experiment | P50 | P75 | P95 | Mean | Share |")
    for seed in options.rows:
        found = coverage(EXPERIMENTS[seed], options.runs, seed)
        cells = [_cell(found, place, options.runs) for place in range(len(QUANTILES) + 2)]
        print(f"| {EXPERIMENTS[seed].name} | {' | '.join(cells)} |", flush=True)
    print("The worst gap to the exact mean of an arm / to the exact effect in five runs, in standard errors")
    print("| Values | 1,000 rows | 100,000 | 5 million |")
    for shape in SHAPES:
        gaps = [np.max([mean_gap(shape, units, seed) for seed in range(5)], axis=0) for units in (200, 20_000, 10**6)]
        print(f"| {shape} | {' | '.join(f'{arm:.3f} / {effect:.3f}' for arm, effect in gaps)} |", flush=True)


if __name__ == "__main__":
    main()
