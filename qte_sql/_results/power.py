"""The least effect that an experiment can detect, and the units that a smaller one would need."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from scipy.special import ndtri

from qte_sql._macros import checks
from qte_sql._results.effects import Effects
from qte_sql._stats.significance import Floats, widening

_ROUNDS = 40


@dataclass(frozen=True)
class Target:
    size: float
    is_lift: bool

    @classmethod
    def parse(cls, given: float | str) -> "Target":
        text = str(given).strip()
        try:
            size = abs(float(text.removesuffix("%")))
        except ValueError:
            size = math.nan
        checks.require(0 < size < math.inf, "target_effect", given)
        return cls(size / 100, is_lift=True) if text.endswith("%") else cls(size, is_lift=False)


def with_power(result: Effects, power: float, target: Target | None, tests: int = 1) -> Effects:
    """An effect is found once it passes the interval's half-width, which falls as the root of the units.

    Among several `tests`, it must pass that of an interval at Bonferroni's level.
    """
    table, planned, alpha = result.table, checks.planned_rows(result.always_valid), result.alpha / tests

    def column(name: str) -> Floats:
        return np.asarray(table[name].to_numpy(), dtype=float)

    half_width, margin = (column("ci_upper") - column("ci_lower")) / 2, ndtri(power) * column("se")
    with np.errstate(all="ignore"):
        rows = 2 / (1 / column("n_control") + 1 / column("n_treatment"))
        if planned:
            half_width *= widening(rows, planned, alpha) / widening(rows, planned, result.alpha)
        else:
            half_width *= ndtri(alpha / 2) / ndtri(result.alpha / 2)
    mde, base = half_width + margin, np.where(column("control") > 0, column("control"), np.nan)
    added = {"mde": pa.array(mde, from_pandas=True), "rel_mde": pa.array(mde / base, from_pandas=True)}
    if target is not None:
        # An effect in the value's own unit says nothing about a share.
        in_unit = np.where(np.isnan(column("threshold")), 1, np.nan) if result.has_averages else 1
        size = target.size * (base if target.is_lift else in_unit)
        with np.errstate(all="ignore"):
            growth = (mde / size) ** 2
            if planned:
                # The critical value moves with the rows too. Halving each step in the logarithm keeps it from swinging.
                for _ in range(_ROUNDS):
                    change = widening(rows * growth, planned, alpha) / widening(rows, planned, alpha)
                    growth = np.sqrt(growth) * (half_width * change + margin) / size
            needed = np.ceil((column("units_control") + column("units_treatment")) * growth)
        added["units_needed"] = pa.array(np.where(needed < 2.0**53, needed, np.nan), pa.int64(), from_pandas=True)
    for name, values in added.items():
        table = table.append_column(name, values)
    return replace(result, table=table, power=power)
