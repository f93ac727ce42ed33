"""Against tea-tasting's bootstrap quantile, which resamples rows: speed, and false positives on clustered data."""

import argparse

import numpy as np
import pyarrow as pa
import tea_tasting

import qte_sql
from benchmarks.simulate import Design
from benchmarks.timing import compare, machine


def ours(events: pa.Table, quantile: float) -> bool:
    [row] = qte_sql.analyze(events, unit="unit", arm="arm", value="value", quantiles=quantile).to_dicts()
    return not row["ci_lower"] <= 0 <= row["ci_upper"]


def theirs(events: pa.Table, quantile: float) -> bool:
    """1,000 resamples, a tenth of its default. Batches keep its memory within bounds."""
    metric = tea_tasting.Quantile("value", quantile, n_resamples=1000, batch=50, rng=0)
    found = metric.analyze(events, "A", "B", "arm")
    return not found.effect_size_ci_lower <= 0 <= found.effect_size_ci_upper


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=300)
    runs, rng = arguments.parse_args().runs, np.random.default_rng(0)
    events = Design(100_000).draw(rng)
    print(f"{machine()}; tea-tasting {tea_tasting.__version__}; P95 of {len(events):,} simulated rows")
    compare({"qte-sql": lambda: ours(events, 0.95), "tea-tasting": lambda: theirs(events, 0.95)}, repeats=1)
    design = Design(500)
    found = np.mean(
        [[test(events, 0.5) for test in (ours, theirs)] for events in (design.draw(rng) for _ in range(runs))], 0
    )
    print(
        f"False positives at P50 in {runs} experiments of {design}: qte-sql {found[0]:.1%}, tea-tasting {found[1]:.1%}"
    )


if __name__ == "__main__":
    main()
