import numpy as np
import pytest


@pytest.fixture(scope="session")
def trips(flights):
    """Real flights of nine days. The value is the miles flown plus the minutes late, and planes are split at random."""
    rows = flights[(flights.month == 3) & (flights.day <= 9)].dropna(subset=["unit", "value"])
    planes = rows.unit.unique()
    arm = dict(zip(planes, np.random.default_rng(0).choice(["A", "B"], len(planes)), strict=True))
    rows = rows.assign(arm=rows.unit.map(arm), delay=rows.value, value=rows.distance + rows.value, weight=1.0)
    return rows[["unit", "arm", "value", "delay", "weight", "origin", "day"]].reset_index(drop=True)
