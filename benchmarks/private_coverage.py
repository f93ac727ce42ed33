"""How often a central release's 95% intervals cover the true effect, and how much wider they are."""

from collections.abc import Mapping
from typing import Any

import duckdb
import numpy as np
import pandas as pd

import qte_sql
from benchmarks.scoring import parse_cases, score
from benchmarks.simulate import Design

HISTORY, BOUNDS = "history := 'history'", "bounds := [0, 5000]"
# Each design's experiments are released in each of its ways.
CASES = {
    "weak": (Design(100_000, clustering=0.2, scale=1.1), {"epsilon 1": f"epsilon := 1, {HISTORY}"}),
    "strong": (
        Design(100_000, clustering=0.8, scale=1.1),
        {"epsilon 1": f"epsilon := 1, {HISTORY}", "epsilon 0.1": f"epsilon := 0.1, {HISTORY}"},
    ),
    "small": (Design(2000, scale=1.1), {"epsilon 1": f"epsilon := 1, {HISTORY}"}),
    "bounds": (Design(100_000, clustering=0.2, scale=1.1), {"epsilon 1, no history": f"epsilon := 1, {BOUNDS}"}),
    "humps": (Design(100_000, scale=1.1, shape="two humps"), {"epsilon 1": f"epsilon := 1, {HISTORY}"}),
    "ties": (
        Design(100_000, scale=1.1, shape="milliseconds"),
        {"epsilon 1": f"epsilon := 1, {HISTORY}", "epsilon 1, no history": f"epsilon := 1, {BOUNDS}"},
    ),
}


def coverage(design: Design, ways: Mapping[str, str], runs: int, seed: int, max_per_unit: int = 40) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    plain: list[Any] = []
    with duckdb.connect() as con:
        qte_sql.register(con)
        con.from_arrow(design.history(rng, 100_000, drift=1.05)).create("history")
        for run in range(runs):
            con.register("drawn", design.draw(rng))
            con.execute("create or replace table events as select unit, arm, value from drawn")
            # The width without privacy barely varies, so a tenth of the runs measure it.
            if run % 10 == 0:
                plain.append(con.sql(f"from qte('events', unit, arm, value, {HISTORY})").df())
            for way, options in ways.items():
                public = f"max_per_unit := {max_per_unit}, arms := ['A', 'B'], {options}"
                store = f'insert into "{way}"' if run else f'create table "{way}" as'
                con.execute(f"{store} select {run} as run, * from qte_release('events', unit, arm, value, {public})")
        found = pd.concat(
            con.sql(f"""from qte_private_effects('"{way}"', by := run)""").df().assign(way=way) for way in ways
        )
    return score(found, pd.concat(plain), design, ["way", "quantile"])


def main() -> None:
    options = parse_cases(__doc__, list(CASES))
    for name in options.cases:
        design, ways = CASES[name]
        print(f"{name}: {options.runs:,} simulated experiments of {design}")
        print(coverage(design, ways, options.runs, list(CASES).index(name)).round(3), flush=True)


if __name__ == "__main__":
    main()
