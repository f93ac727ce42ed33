"""How close 100 bins come to the exact analysis, when the history is 5% off."""

import argparse
from collections import Counter
from collections.abc import Sequence

import numpy as np

import qte_sql
from benchmarks.simulate import Design, Floats

COLUMNS = {"unit": "unit", "arm": "arm", "value": "value"}


def gaps(design: Design, strategies: Sequence[str], runs: int, seed: int) -> dict[str, tuple[Floats, Floats, Floats]]:
    """For each strategy, by run and quantile: the gap to the exact effect in its SEs, the width's error, and status."""
    rng = np.random.default_rng(seed)
    found: dict[str, list[tuple[Floats, Floats, Floats]]] = {strategy: [] for strategy in strategies}
    for _ in range(runs):
        events = design.draw(rng)
        history = design.history(rng, len(events), drift=rng.choice([0.95, 1.05]))
        exact = qte_sql.analyze(events, **COLUMNS, exact=True).to_pandas()
        for strategy in strategies:
            binned = qte_sql.analyze(events, **COLUMNS, history=history, bins=100, strategy=strategy).to_pandas()
            width = (binned.ci_upper - binned.ci_lower) / (exact.ci_upper - exact.ci_lower)
            found[strategy].append(((binned.effect - exact.effect) / exact.se, width - 1, binned.status))
    return {strategy: tuple(map(np.array, zip(*rows, strict=True))) for strategy, rows in found.items()}


def rms(values: Floats) -> Floats:
    return np.sqrt(np.mean(values**2, axis=0))


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=50)
    runs = arguments.parse_args().runs
    for scale, strategies in [(1.03, ["focused", "equal", "log", "linear"]), (1.25, ["focused"])]:
        for strategy, (gap, width, status) in gaps(Design(100_000, scale=scale), strategies, runs, seed=1).items():
            for column, name in enumerate(["P50", "P95", "P99"]):
                print(
                    f"effect {scale - 1:+.0%}  {strategy:<8}{name}  RMS gap {rms(gap)[column]:6.3f} SE"
                    f"  RMS width error {rms(width)[column]:7.1%}  {dict(Counter(status[:, column].tolist()))}"
                )


if __name__ == "__main__":
    main()
