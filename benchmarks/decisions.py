"""False positives over daily looks, and the power at the reported minimum detectable effect."""

import duckdb
import numpy as np
import pandas as pd

import qte_sql
from benchmarks.scoring import parse_cases
from benchmarks.simulate import Design

DAYS = 30
BATCH = 50


def false_positives(design: Design, runs: int, seed: int, days: int = DAYS) -> pd.DataFrame:
    """The share of experiments with no effect that any look calls significant. Units join on any day, and return."""
    rng, found = np.random.default_rng(seed), []
    ways = {"one look's intervals": False, "always valid": True, "tuned": design.units * design.rows_per_unit / 2}
    with duckdb.connect() as con:
        qte_sql.register(con)
        for batch in range(runs // BATCH):
            events = design.draw(rng, BATCH).to_pandas()
            joined = rng.integers(days, size=design.units * BATCH)[events.unit]
            con.register("events", events.assign(day=rng.integers(joined, days)))
            con.execute("create or replace table bins as from qte_bins('events', value, bins := 200)")
            for day in range(days):
                statistics = con.sql(f"""
                    with seen as (from events where day <= {day}),
                    h as materialized (from qte_unit_histograms('seen', unit, arm, value, 'bins', by := experiment))
                    from qte_arm_statistics('h', 'bins', by := segment)
                """).to_arrow_table()
                for way, planned in ways.items():
                    effects = qte_sql.finalize(statistics, always_valid=planned).to_pandas()
                    found.append(effects.assign(way=way, batch=batch, is_found=effects.p_value < 0.05))
    ever = pd.concat(found).groupby(["way", "quantile", "batch", "segment"]).is_found.any()
    return ever.groupby(["way", "quantile"]).mean().unstack()


def power(design: Design, asked: float, runs: int, seed: int) -> dict[float, float]:
    """Each pilot experiment reports its MDE, which is then added to arm B of a fresh one."""
    rng, found = np.random.default_rng(seed), []
    columns = {"unit": "unit", "arm": "arm", "value": "value", "by": "experiment", "bins": 200}
    for _ in range(runs // BATCH):
        pilots = qte_sql.analyze(design.draw(rng, BATCH), **columns, power=asked).to_pandas()
        events = design.draw(rng, BATCH).to_pandas()
        for quantile, pilot in pilots.groupby("quantile"):
            shifted = events.assign(value=events.value + pilot.mde.to_numpy()[events.experiment] * (events.arm == "B"))
            found.append(qte_sql.analyze(shifted, **columns, quantiles=quantile).to_pandas())
    effects = pd.concat(found)
    return (effects.p_value < 0.05).groupby(effects["quantile"]).mean().to_dict()


def main() -> None:
    options, design = parse_cases(__doc__, ["looks", "power"]), Design(4000)
    print(f"{options.runs:,} simulated experiments of {design}")
    if "looks" in options.cases:
        print(false_positives(design, options.runs, seed=0).round(3), flush=True)
    if "power" in options.cases:
        for asked in [0.8, 0.9]:
            print(f"power {asked}:", power(design, asked, options.runs, seed=1), flush=True)


if __name__ == "__main__":
    main()
