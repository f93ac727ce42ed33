"""Figures 1 and 2 and Tables 2 and 3 of Yao, Li and Lu, with our defaults beside their method.

Their data is not public. These are simulated experiments of their three sizes, and real flight delays.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

import qte_sql
from benchmarks.plots import subplots
from benchmarks.simulate import Design
from examples.flights import load_flights

SIZES = {"1": Design(6_000_000, 23 / 6), "2": Design(100_000, 10), "3": Design(50_000, 12)}
METRICS = ["continuous", "two humps", "bounded"]
COUNTS = [20, 50, 100, 200, 500, 1000]
METHODS = {"paper": {"strategy": "equal", "method": "paper"}, "ours": {}}
COLUMNS = {"unit": "unit", "value": "value"}


@dataclass(frozen=True)
class Experiment:
    name: str
    metric: str
    events: pa.Table
    history: pa.Table


def experiments(name: str, metrics: list[str], scale: float = 1.0) -> Iterator[Experiment]:
    """History is 5% too high. For flights it is January to August, and the planes are split at random."""
    if name == "flights":
        flights = load_flights().rename(columns={"tailnum": "unit", "arr_delay": "value"}).dropna(subset="unit")
        planes, _ = pd.factorize(flights.unit)
        flights["arm"] = np.random.default_rng(0).choice(["A", "B"], planes.max() + 1)[planes]
        parts = [pa.Table.from_pandas(flights[months]) for months in (flights.month > 8, flights.month <= 8)]
        yield Experiment(name, "delay", *parts)
        return
    for metric in metrics:
        design = replace(SIZES[name], shape=metric, scale=scale)
        rng = np.random.default_rng([int(name), METRICS.index(metric)])
        yield Experiment(name, metric, design.draw(rng), design.history(rng, 1_000_000, drift=1.05))


def errors(experiment: Experiment) -> pd.DataFrame:
    """Table 2 and Figure 2. As in the paper, its own method is compared with its own exact baseline."""
    given = {**COLUMNS, "arm": "arm", "history": experiment.history, "bins": COUNTS}
    ways = {"paper": ["equal", "linear", "log"], "rank": ["focused"]}
    found = pd.concat(
        qte_sql.advise(experiment.events, **given, method=method, strategy=strategies).to_pandas()
        for method, strategies in ways.items()
    )
    return found.assign(error=(found.effect - found.exact_effect) / found.exact_effect.replace(0, np.nan))


def table_2(found: pd.DataFrame) -> pd.DataFrame:
    """A relative error says little of an effect near zero, so the gap in standard errors stands beside it."""

    def cell(row: pd.Series) -> str:
        parts = [("+.1%", row.error), ("+.2f", row.gap), ("+.1%", row.width_error)]
        return ", ".join("-" if pd.isna(number) else format(number, style) for style, number in parts)

    shown = found[found.strategy.isin(["equal", "focused"])]
    return shown.assign(cell=shown.apply(cell, axis=1)).pivot(
        index=["strategy", "bins"], columns="quantile", values="cell"
    )


def table_3(experiment: Experiment, draws: int) -> pd.DataFrame:
    found = {
        name: qte_sql.aa(experiment.events, **COLUMNS, history=experiment.history, draws=draws, **options).to_pandas()
        for name, options in METHODS.items()
    }
    shown = ["ks_p_value", "cover_95", "cover_99"]
    return pd.concat({name: rows.set_index("quantile")[shown] for name, rows in found.items()}, axis=1)


def figure_1(axes: np.ndarray, experiment: Experiment, title: str) -> None:
    levels = np.arange(1, 100) / 100
    past, now = (np.nanquantile(rows["value"].to_numpy(), levels) for rows in (experiment.history, experiment.events))
    axes[0].scatter(past, now, s=8)
    axes[0].axline((past[0], past[0]), slope=1, color="gray", linewidth=0.8)
    axes[0].set(title=title, xlabel="historical percentile", ylabel="actual percentile")
    values = experiment.history["value"].drop_null().to_numpy()
    with duckdb.connect() as con:
        qte_sql.register(con)
        con.register("history", experiment.history)
        for strategy in ["equal", "focused", "linear", "log"]:
            bins = f"qte_bins('history', value, bins := 100, strategy := '{strategy}')"
            edges = np.unique(con.sql(f"select upper_edge from {bins}").df().upper_edge.dropna())
            # The ladder's thousands of empty bins would hide these.
            used = edges[np.unique(np.searchsorted(edges, values))]
            axes[1].plot(used, label=strategy)
    axes[1].set(title="Upper edges, with 100 bins asked for", xlabel="bins that hold history", yscale="symlog")
    axes[1].legend()


def figure_2(axes: np.ndarray, found: pd.DataFrame) -> None:
    for axis, quantile in zip(axes, [0.5, 0.99], strict=True):
        gaps = found[found["quantile"] == quantile].pivot(index="bins", columns="strategy", values="gap")
        gaps.astype(float).abs().plot(ax=axis, logx=True, marker="o", title=f"P{100 * quantile:g}", legend=False)
        axis.set_yscale("symlog", linthresh=0.01)
        axis.set(ylabel="gap to the exact effect, in SE", ylim=(0, None))


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--experiments", nargs="+", choices=[*SIZES, "flights"], default=[*SIZES, "flights"])
    arguments.add_argument("--draws", type=int, default=10_000)
    arguments.add_argument("--figures", type=Path, default=Path("docs/figures"))
    options = arguments.parse_args()
    for name in options.experiments:
        [experiment] = experiments(name, METRICS[:1], scale=1.03)
        found = errors(experiment)
        baseline = found[found.strategy == "equal"].groupby("quantile")[["exact_effect", "exact_width"]].first()
        print(f"Table 2, experiment {name}: error of the effect, the same in SE, error of the width")
        print(baseline.round(3).to_string(), table_2(found).to_string(), sep="\n", flush=True)
        with subplots(options.figures / f"paper_{name}.png", 1, 4) as axes:
            figure_1(axes[:2], experiment, "Flight delays" if name == "flights" else f"Simulated experiment {name}")
            figure_2(axes[2:], found)
        for experiment in experiments(name, METRICS if name == "2" else METRICS[:1]):
            print(f"Table 3, experiment {name}, {experiment.metric}")
            print(table_3(experiment, options.draws).round(4).to_string(), flush=True)


if __name__ == "__main__":
    main()
