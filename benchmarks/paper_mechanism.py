"""Figure 3 of Yao et al.: the median's effect and standard error over draws of the noise, with and without the cut."""

import argparse
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import qte_sql
from benchmarks.plots import subplots
from benchmarks.simulate import Design

EPSILONS = [0.5, 1, 2, 5]


def draws(con: duckdb.DuckDBPyConnection, epsilon: float, cut: bool, count: int, batch: int = 50) -> pd.DataFrame:
    """Copies of one experiment are noised side by side, as segments."""
    query = f"""
        with copies as (from events, range({min(batch, count)}) as copies (copy)),
        noised as (from qte_noised_histograms(
            'copies', unit, arm, value, by := copy, segments := range({min(batch, count)}), arms := ['A', 'B'],
            history := 'history', strategy := 'equal', epsilon := {epsilon}, cut := {cut}
        ))
        select effect, se from qte_private_effects('noised', by := segment, quantiles := [0.5])
    """
    return pd.concat(con.sql(query).df() for _ in range(0, count, batch)).assign(epsilon=epsilon, cut=cut)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--units", type=int, default=2000)
    arguments.add_argument("--draws", type=int, default=500)
    arguments.add_argument("--figure", type=Path, default=Path("docs/figures/paper_mechanism.png"))
    options = arguments.parse_args()
    design, rng = Design(options.units, scale=1.25), np.random.default_rng(0)
    with duckdb.connect() as con:
        qte_sql.register(con)
        con.from_arrow(design.draw(rng)).create("events")
        con.from_arrow(design.history(rng, 100_000)).create("history")
        noiseless = draws(con, 1000, False, 1).iloc[0]
        found = pd.concat(draws(con, epsilon, cut, options.draws) for cut in (False, True) for epsilon in EPSILONS)
    print(
        f"{options.units:,} simulated units; without noise the effect is {noiseless.effect:.2f}, se {noiseless.se:.2f}"
    )
    print(found.groupby(["cut", "epsilon"]).agg({"effect": ["mean", "sem", "std"], "se": "median"}).round(2))

    with subplots(options.figure, 1, 2) as axes:
        for axis, column, title in zip(axes, ["effect", "se"], ["Effect at P50", "Its standard error"], strict=True):
            groups = found.dropna().groupby(["cut", "epsilon"])[column]
            labels = [f"{epsilon:g}\n{'cut' if cut else 'signed'}" for cut, epsilon in groups.groups]
            axis.boxplot([values for _, values in groups], tick_labels=labels, showfliers=False)
            axis.axhline(noiseless[column], linestyle="--", label="no noise")
            axis.set(title=title, xlabel="epsilon")
            axis.legend()


if __name__ == "__main__":
    main()
