"""How often the intervals that are marked ok miss, with unequal arms, heavy units, few units and ties."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from scipy.special import ndtri

import qte_sql
from benchmarks.simulate import SHAPES, Floats

# One unit in 500 is a bot. It has 300 rows, and its continuous values are three times as high.
BOT_CHANCE, BOT_ROWS, BOT_SCORE = 1 / 500, 300, np.log(3)
ROWS_PER_UNIT = 4
EFFECT = 1.2


@dataclass(frozen=True)
class Untidy:
    """Arm B has `small` units, and A the `ratio` times as many. `units` are "equal", "Pareto" or "bots".

    Under the shape "step", values are whole numbers, of which 50.01% are 4 or less; with an effect, 49.99% in B.
    """

    ratio: int
    small: int
    units: str = "equal"
    shape: str = "continuous"
    clustering: float = 0.3
    buckets: int | None = None

    def __str__(self) -> str:
        split = f"{round(100 * self.ratio / (self.ratio + 1))}:{round(100 / (self.ratio + 1))}"
        counted = f"{self.buckets} buckets" if self.buckets else "units"
        return f"| {split} | {self.small:,} | {self.units} | {self.clustering:.0%} | {self.shape} | {counted}"

    @property
    def size(self) -> int:
        return self.small * (self.ratio + 1)

    def draw(self, rng: np.random.Generator, experiments: int, *, has_effect: bool) -> pa.Table:
        """Rows of experiment, unit, arm and value, and the `score` that the value follows from."""
        count = self.size * experiments
        is_bot = rng.random(count) < (BOT_CHANCE if self.units == "bots" else 0)
        unit = np.repeat(np.arange(count), np.where(is_bot, BOT_ROWS, self._sizes(rng, count)))
        of_unit = np.sqrt(self.clustering) * rng.normal(size=count) + BOT_SCORE * is_bot
        score = of_unit[unit] + np.sqrt(1 - self.clustering) * rng.normal(size=len(unit))
        is_treated = unit % self.size < self.small
        return pa.table(
            {
                "experiment": unit // self.size,
                "unit": unit,
                "arm": is_treated.astype(np.int8),
                "value": self.values(score, is_treated & has_effect),
                "score": score,
            }
        )

    def _sizes(self, rng: np.random.Generator, count: int) -> NDArray[np.int64]:
        if self.units == "Pareto":
            return np.ceil(np.minimum(1 + rng.pareto(1.2, count), 5000)).astype(int) - 1
        return np.full(count, ROWS_PER_UNIT)

    def values(self, score: Floats, is_changed: Any) -> Floats:
        if self.shape == "step":
            return np.floor(5 + 2 * (score - ndtri(np.where(is_changed, 0.4999, 0.5001))))
        return SHAPES[self.shape](score, np.where(is_changed, EFFECT, 1.0))

    def true_effects(self, rows: pa.Table, quantiles: Sequence[float]) -> Floats:
        """By experiment and quantile. With bots it is that on the experiment's own units: no method sees others."""
        if self.units == "bots":
            scores = rows.to_pandas().groupby("experiment").score.quantile(np.array(quantiles)).to_numpy()
        else:
            scores = np.tile(ndtri(quantiles), len(rows["experiment"].unique()))
        return self.values(scores, True) - self.values(scores, False)


DESIGNS = [
    Untidy(1, 2000),
    Untidy(1, 2000, buckets=256),
    Untidy(1, 2000, "Pareto"),
    Untidy(1, 2000, "bots"),
    Untidy(1, 2000, "bots", buckets=256),
    Untidy(1, 2000, shape="step"),
    Untidy(1, 200, shape="step"),
    Untidy(1, 200, "Pareto", "milliseconds"),
    Untidy(1, 200, "bots"),
    Untidy(1, 20),
    Untidy(1, 20, "Pareto", clustering=0.8),
    Untidy(9, 2000, "bots"),
    Untidy(9, 500, "bots", buckets=64),
    Untidy(9, 200, "Pareto"),
    Untidy(9, 200, "Pareto", "whole numbers", buckets=64),
    Untidy(9, 200, shape="step"),
    Untidy(9, 200, "bots", "milliseconds"),
    Untidy(9, 20, clustering=0.8),
    Untidy(99, 200, "bots"),
    Untidy(99, 100, "Pareto", buckets=256),
    Untidy(99, 50, shape="whole numbers"),
    Untidy(99, 20, "Pareto"),
    Untidy(99, 20, "bots"),
]


def results(design: Untidy, runs: int, seed: int, *, has_effect: bool, **options: Any) -> pd.DataFrame:
    """The effects of many experiments, which are analyzed side by side as segments, and whether each misses."""
    rng = np.random.default_rng(seed)
    history = pa.table({"value": design.values(rng.normal(size=100_000), False)})
    columns = {"unit": "unit", "arm": "arm", "value": "value", "by": "experiment"}
    batch, parts = max(1, 1_000_000 // design.size), []
    for done in range(0, runs, batch):
        rows = design.draw(rng, min(batch, runs - done), has_effect=has_effect)
        found = qte_sql.analyze(rows, **columns, history=history, buckets=design.buckets, **options).to_pandas()
        truth = design.true_effects(rows, found["quantile"].unique().tolist()) if has_effect else 0
        parts.append(found.assign(truth=truth, misses=(found.ci_lower > truth) | (found.ci_upper < truth)))
    return pd.concat(parts)


def _cell(rows: pd.DataFrame) -> str:
    """Tied intervals are held to the same rule, since their status promises one that errs wide."""
    trusted = rows[rows.status.isin(["ok", "tied"])]
    return f"{trusted.misses.mean():.1%} of {len(trusted):,}" if len(trusted) else "none"


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=1000)
    arguments.add_argument("--rows", type=int, nargs="+", default=range(len(DESIGNS)), help="which, counted from 0")
    options = arguments.parse_args()
    runs = options.runs
    print(f"Misses among the intervals of {runs:,} simulated experiments with no effect, and as many with one")
    print("| Split | Small arm | Units | Clustering | Values | Counted by | P50 | P95 | P99 | P50 | P95 | P99 |")
    for seed in options.rows:
        design = DESIGNS[seed]
        both = [results(design, runs, 2 * seed + effect, has_effect=effect) for effect in (False, True)]
        cells = [_cell(rows) for found in both for _, rows in found.groupby("quantile")]
        print(f"{design} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
