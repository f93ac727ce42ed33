"""Figures 1 to 4 of Yazidi and Hammer, a drifting stream, and real flight delays."""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import stats

import qte_sql
from benchmarks.plots import subplots
from examples.flights import load_flights

DISTRIBUTIONS = {
    "uniform": stats.uniform(),
    "normal": stats.norm(),
    "exponential": stats.expon(),
    "chi-square": stats.chi2(1),
}
LEVELS = [0.8, 0.7, 0.9, 0.95]
METHODS = {f"N {steps}": f"resolution := {steps}" for steps in [30, 100, 1000]}
METHODS |= {f"lambda {rate}": f"method := 'ewsa', rate := {rate}" for rate in [0.01, 0.05, 0.1]}
HIGHS = [500, 1000, 2000, 5000, 10_000, 30_000]
SEEDS = 10


def loads(con: duckdb.DuckDBPyConnection, options: str, stops: list[int]) -> Iterator[pd.DataFrame]:
    """The state of `events` at each stop. Each load continues from the last."""
    for start, stop in zip([0, *stops], stops, strict=False):
        previous = ", state := 'state'" if start else ""
        con.execute(f"""
            create or replace table state as
            with load as (from events where moment >= {start} and moment < {stop})
            from qte_stream_quantile('load', value, moment, by := series, {options}{previous})
        """)
        yield con.sql("from state").df()


def simulate(con: duckdb.DuckDBPyConnection, values: np.ndarray) -> None:
    """`events`, with a series for each row of values."""
    series, moment = np.indices(values.shape)
    con.register("drawn", pa.table({"series": series.T.ravel(), "moment": moment.T.ravel(), "value": values.T.ravel()}))
    con.execute("create or replace table events as from drawn")


def stationary(con: duckdb.DuckDBPyConnection, runs: int) -> pd.DataFrame:
    """Series share their seed's coin flips, so the runs are spread over several seeds."""
    rng, each, found = np.random.default_rng(0), runs // SEEDS, []
    for seed in range(SEEDS):
        simulate(con, np.vstack([law.rvs((each, 2000), random_state=rng) for law in DISTRIBUTIONS.values()]))
        for method, setting in METHODS.items():
            options = f"q := {LEVELS}, low := -4, high := 4, seed := {seed}, {setting}"
            found += [state.assign(method=method) for state in loads(con, options, [25, 100, 250, 500, 1000, 2000])]
    states = pd.concat(found)
    states["distribution"] = np.array(list(DISTRIBUTIONS))[states.segment // each]
    truths = {(name, q): law.ppf(q) for (name, law), q in product(DISTRIBUTIONS.items(), LEVELS)}
    truth = np.array([truths[key] for key in zip(states.distribution, states["quantile"], strict=True)])
    # The paper's own iterate, not the sorted one that is reported.
    return states.assign(error=np.abs(-4 + 8 * states.position / states.resolution - truth))


def averaging(con: duckdb.DuckDBPyConnection, runs: int) -> pd.Series:
    rng, found = np.random.default_rng(1), []
    for seed in range(SEEDS):
        simulate(con, rng.normal(size=(runs // SEEDS, 20_000)))
        found += loads(con, f"q := 0.8, low := -4, high := 4, seed := {seed}", [20_000])
    return (pd.concat(found)[["estimate", "averaged"]] - stats.norm.ppf(0.8)).abs().mean()


def coarse_steps() -> dict[int, str]:
    """P99 of exponential values, which is 691, by the upper end of the range."""
    values = np.random.default_rng(2).exponential(150, 200_000)
    rows = {high: qte_sql.StreamQuantile(0.99, low=0, high=high).update(values).to_dicts()[0] for high in HIGHS}
    return {high: f"{row['averaged']:.0f} {row['status']}" for high, row in rows.items()}


def tracking(values: np.ndarray, truth: np.ndarray, axis: object, title: str, **settings: float) -> pd.Series:
    """The mean absolute error of P90 every 200 rows, after the first tenth."""
    ways = {"estimate": {}, "averaged": {}, "averaged, forgetting 0.002": {"forgetting": 0.002}}
    ways["estimate, EWSA 0.01"] = {"method": "ewsa", "rate": 0.01}
    stops, tracks = np.arange(200, len(values), 200), {}
    for name, options in ways.items():
        stream = qte_sql.StreamQuantile(0.9, **settings, **options)
        tracks[name] = [stream.update(values[stop - 200 : stop]).to_dicts()[0][name.split(",")[0]] for stop in stops]
    frame = pd.DataFrame(tracks, index=stops)
    frame[["averaged", "averaged, forgetting 0.002"]].assign(truth=truth[stops]).plot(
        ax=axis, title=title, linewidth=0.8
    )
    return frame.sub(truth[stops], axis=0).abs()[len(frame) // 10 :].mean().round(2)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=1000)
    arguments.add_argument("--figures", type=Path, default=Path("docs/figures"))
    options = arguments.parse_args()
    print("P99 by the range:", coarse_steps())
    with duckdb.connect() as con:
        qte_sql.register(con)
        print("Normal, q 0.8, N 1000, 20,000 rows:", averaging(con, options.runs).round(4).to_dict(), flush=True)
        errors = stationary(con, options.runs).pivot_table("error", ["quantile", "distribution", "n"], "method")[
            list(METHODS)
        ]
    print("Mean absolute error after 2,000 rows", errors.xs(2000, level="n").round(2).to_string(), sep="\n")
    with subplots(options.figures / "stream_errors.png", 4, 4) as axes:
        for axis, (q, name) in zip(axes.flat, product(LEVELS, DISTRIBUTIONS), strict=True):
            style = ["-"] * 3 + ["--"] * 3
            errors.loc[q, name].plot(ax=axis, title=f"q {q}, {name}", logy=True, style=style, legend=axis is axes[0, 0])

    drift = 2 * np.sin(np.arange(100_000) * 2 * np.pi / 25_000)
    delays = load_flights().sort_values(["time_hour", "minute"], kind="stable").arr_delay.dropna()
    with subplots(options.figures / "stream_tracking.png", 1, 2) as axes:
        values = drift + np.random.default_rng(2).normal(size=len(drift))
        drifting = tracking(
            values, drift + stats.norm.ppf(0.9), axes[0], "Simulated drift", low=-6, high=6, resolution=300
        )
        recent = delays.rolling(1000).quantile(0.9).to_numpy()
        real = tracking(delays.to_numpy(), recent, axes[1], "Flight delays", low=-60, high=300, resolution=360)
    print(pd.DataFrame({"drift": drifting, "flights, against the last 1,000": real}))


if __name__ == "__main__":
    main()
