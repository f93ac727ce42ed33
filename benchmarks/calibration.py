"""How often 95% intervals cover the true effect."""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import qte_sql
from benchmarks.simulate import Design

DESIGNS = {
    "continuous": Design(4000),
    "continuous, strong clustering": Design(10_000, rows_per_unit=4, clustering=0.8),
    "whole numbers": Design(4000, shape="whole numbers"),
    "zero-inflated": Design(4000, shape="zero-inflated"),
    "20 units an arm": Design(40),
}


def coverage(design: Design, runs: int, seed: int, **options: Any) -> pd.DataFrame:
    """For each quantile, the share of runs with an interval, and the shares of those that cover."""
    rng = np.random.default_rng(seed)
    history = design.history(rng, 100_000, drift=1.05)
    # Experiments are analyzed side by side, as segments.
    batch = max(1, round(4_000_000 / design.units / design.rows_per_unit))
    results = pd.concat(
        qte_sql.analyze(
            design.draw(rng, min(batch, runs - done)),
            unit="unit",
            arm="arm",
            value="value",
            by="experiment",
            history=history,
            **options,
        ).to_pandas()
        for done in range(0, runs, batch)
    )
    control, treatment = design.true_quantiles(results["quantile"].to_numpy())
    with np.errstate(invalid="ignore", divide="ignore"):
        truths = {"": treatment - control, "rel_": treatment / control - 1}
    for prefix, truth in truths.items():
        lower, upper = results[prefix + "ci_lower"], results[prefix + "ci_upper"]
        results[prefix + "covers"] = ((lower <= truth) & (truth <= upper)).astype(float).where(lower.notna())
    results["given"] = results.ci_lower.notna()
    return results.groupby("quantile")[["given", "covers", "rel_covers"]].mean()


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=4000)
    arguments.add_argument("--method", default="rank")
    options = arguments.parse_args()
    print(f"{options.runs:,} simulated experiments a line; at P50, P95 and P99")
    for seed, (name, design) in enumerate(DESIGNS.items()):
        for offset, scale in enumerate([1.0, 1.1]):
            shares = coverage(replace(design, scale=scale), options.runs, 2 * seed + offset, method=options.method)
            cells = ["  ".join(f"{share:6.1%}" for share in shares[column]) for column in shares]
            print(
                f"{name:<30} effect {scale - 1:+4.0%}  given {cells[0]}  covers {cells[1]}  lift covers {cells[2]}",
                flush=True,
            )


if __name__ == "__main__":
    main()
