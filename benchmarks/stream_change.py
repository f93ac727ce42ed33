"""How closely `averaged` follows a sudden change in latency, and how often a poor average is marked ok."""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

import qte_sql

LATENCY = stats.lognorm(0.6, scale=76.4)
HIGH, BEFORE, AFTER, LOAD = 1000, 200_000, 100_000, 1000
FACTORS = [1, 2, 0.5, 1.2]


def follow(q: float, method: str, runs: int) -> pd.DataFrame:
    """The relative error and the status after each load that follows the change."""
    rng, found = np.random.default_rng(0), []
    for run in range(runs):
        stream = qte_sql.StreamQuantile(q, low=0, high=HIGH, method=method, seed=run)
        state = stream.update(LATENCY.rvs(BEFORE, random_state=rng)).to_dicts()
        for factor in FACTORS:
            stream = qte_sql.StreamQuantile.from_dicts(state)
            for rows in range(LOAD, AFTER + 1, LOAD):
                [row] = stream.update(factor * LATENCY.rvs(LOAD, random_state=rng)).to_dicts()
                found.append((factor, rows, abs(row["averaged"] / (factor * LATENCY.ppf(q)) - 1), row["status"]))
    return pd.DataFrame(found, columns=["factor", "rows", "error", "status"])


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--runs", type=int, default=20)
    arguments.add_argument("--method", default="discretized")
    options = arguments.parse_args()
    for q in [0.5, 0.95, 0.99]:
        loads = follow(q, options.method, options.runs).eval("is_ok = status == 'ok'")
        errors = loads.pivot_table("error", "factor", "rows")[[5000, 20_000, AFTER]]
        shares = loads.eval("ok_but_off = is_ok and error > 0.2").groupby("factor")[["error", "is_ok", "ok_but_off"]]
        print(f"q {q}, in percent: the error by rows since the change, and means over all loads")
        print((100 * errors.join(shares.mean())).round(1), flush=True)


if __name__ == "__main__":
    main()
