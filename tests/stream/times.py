"""Times as text, in the ways that logs write them."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np


def across_the_end_of_summer_time(rows):
    start = datetime(2025, 10, 26, 0, 0, tzinfo=UTC)
    times = [start + timedelta(seconds=7200 * row / rows) for row in range(rows)]
    return [time.astimezone(ZoneInfo("Europe/Berlin")).isoformat() for time in times]


def in_many_spellings(rows):
    """Rising times, some a fraction of a second apart, around a leap day, a new year and a century with no leap day."""
    rng, texts = np.random.default_rng(0), []
    starts = [datetime(*day, 22, tzinfo=UTC) for day in [(1900, 2, 28), (1999, 12, 31), (2000, 2, 28), (2024, 2, 29)]]
    for start in starts:
        for seconds in np.cumsum(rng.choice([0.05, 0.5, 1, 600], rows // len(starts))):
            zone = timezone(timedelta(minutes=int(rng.choice([0, 60, -420, 345, -210, 840]))))
            time = (start + timedelta(seconds=seconds)).astimezone(zone)
            clock = time.strftime(f"%Y-%m-%d{rng.choice(['T', ' '])}%H:%M:%S.%f")
            clock = rng.choice([clock, clock + "000", clock.rstrip("0").rstrip("."), clock.replace(".", ",")])
            offset = time.isoformat()[-6:]
            offsets = [offset, offset.replace(":", ""), offset.removesuffix(":00"), f" {offset}", f"{offset}[Etc/Any]"]
            texts.append(f"{clock}{rng.choice(['Z', ' UTC', offset] if offset == '+00:00' else offsets)}")
    return texts
