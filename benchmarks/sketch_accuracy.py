"""Figures 1 and 2 of Zhao et al.: frequencies, top-10 keys and ranks, under replacement, on 100,000 rows."""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

import qte_sql
from benchmarks.plots import subplots
from benchmarks.simulate import zipf
from examples.flights import load_flights

ROWS = 100_000
RHOS = ["null", "0.1", "1", "10"]
WIDTHS = [512, 1024, 2048, 4096, 8192]
QUANTILE_COUNTS = [1, 4, 16, 64, 256, 1024]
BITS = {"Zipf, 16 bits": 16, "Zipf, 32 bits": 32, "flights": 32}


def tables(con: duckdb.DuckDBPyConnection, runs: int) -> Iterator[tuple[str, int]]:
    """Makes `events` with a `key` and a `value`, and their true counts. Of flights, they are planes and times."""
    rng, flights = np.random.default_rng(0), load_flights().dropna(subset="tailnum")
    for name, run in product(BITS, range(runs)):
        keys = zipf(rng, ROWS, 2**16)
        keys = rng.choice(2**32, 2**16, replace=False)[keys] if "32" in name else keys
        events = pd.DataFrame({"key": keys, "value": keys})
        if name == "flights":
            sample = flights.sample(ROWS, random_state=rng)
            seconds = pd.to_datetime(sample.time_hour).dt.as_unit("s").astype("int64") + 60 * sample.minute
            events = pd.DataFrame({"key": sample.tailnum, "value": seconds})
        con.register("events", events)
        con.execute("create or replace table truth as select key, count(*) as n from events group by key")
        yield name, run


def frequencies(con: duckdb.DuckDBPyConnection, kind: str, width: int, rho: str, seed: int) -> dict[str, Any]:
    options = f"depth := 5, width := {width}, seed := {seed}, rho := {rho}, neighbours := 'replace'"
    con.execute(f"create or replace table sketch as from qte_{kind}('events', key, {options})")
    found = con.sql("from qte_sketch_frequency('sketch', 'truth', key) join truth using (key)").df()
    return {
        "ARE": np.mean(np.abs(found.frequency - found.n) / found.n),
        # Keys that tie with the tenth are as right as it is.
        "F1": np.mean(found.nlargest(10, "frequency").n >= found.n.nlargest(10).min()),
        "never short": np.all(found.frequency >= found.n),
    }


def rank_errors(con: duckdb.DuckDBPyConnection, bits: int, rho: str, seed: int) -> Iterator[dict[str, Any]]:
    options = f"bits := {bits}, gamma := 0.01, seed := {seed}, rho := {rho}, neighbours := 'replace'"
    con.execute(f"create or replace table sketch as from qte_dyadic_sketch('events', value, {options})")
    values = np.sort(con.sql("select value from events").fetchnumpy()["value"])
    items = {count: values[np.arange(1, count + 1) * ROWS // (count + 1)] for count in QUANTILE_COUNTS}
    points = np.unique(np.concatenate(list(items.values()))).tolist()
    ranks = con.sql(f"from qte_sketch_ranks('sketch', {points})").df().set_index("value")["rank"]
    for count, asked in items.items():
        errors = ranks[asked].to_numpy() - np.searchsorted(values, asked, "right")
        yield {"quantiles": count, "rank error": np.mean(np.abs(errors))}


def plot(axis: Any, results: pd.DataFrame, x: str, y: str, title: str) -> None:
    for rho, line in results.groupby("rho"):
        axis.plot(line.groupby(x)[y].mean(), marker=".", label="no noise" if rho == "null" else f"rho {rho}")
    axis.set(title=title, xlabel=x, ylabel=y)
    axis.set_xscale("log", base=2)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=5)
    arguments.add_argument("--figures", type=Path, default=Path("docs/figures"))
    options = arguments.parse_args()
    flat, dyadic = [], []
    with duckdb.connect() as con:
        qte_sql.register(con)
        for name, run in tables(con, options.runs):
            for kind, width, rho in product(["count_sketch", "count_min"], WIDTHS, RHOS):
                flat.append(
                    {"data": name, "kind": kind, "width": width, "rho": rho} | frequencies(con, kind, width, rho, run)
                )
            dyadic += [
                {"data": name, "rho": rho} | row for rho in RHOS for row in rank_errors(con, BITS[name], rho, run)
            ]
    first, second = pd.DataFrame(flat), pd.DataFrame(dyadic)
    for measure in ["ARE", "F1"]:
        print(
            measure, first.pivot_table(measure, ["data", "kind", "width"], "rho")[RHOS].round(2).to_string(), sep="\n"
        )
    private = first.query("kind == 'count_min' and rho != 'null'")["never short"]
    print(f"Private Count-Min underestimated no key in {private.sum()} of {len(private)} runs")
    print(
        "Mean rank error",
        second.query("quantiles == 1024").pivot_table("rank error", "data", "rho")[RHOS].round(1),
        sep="\n",
    )

    with subplots(options.figures / "sketch_frequencies.png", 4, 3) as axes:
        for axis, (measure, kind, name) in zip(
            axes.flat, product(["ARE", "F1"], first.kind.unique(), BITS), strict=True
        ):
            plot(axis, first[(first.kind == kind) & (first.data == name)], "width", measure, f"{kind}: {name}")
        axes[0, 0].legend()
    with subplots(options.figures / "sketch_ranks.png", 1, 3) as axes:
        for axis, name in zip(axes, BITS, strict=True):
            plot(axis, second[second.data == name], "quantiles", "rank error", name)
        axes[0].legend()


if __name__ == "__main__":
    main()
