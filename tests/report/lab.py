"""A dbt project whose simulated experiments have known outcomes, for the site."""

from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from benchmarks.dbt_project import PIPELINE
from tests.dbt.scenario import table

HOSTILE = '../<script>document.title="run"</script> {{ 7 * 7 }}'
START = datetime.combine(date.today(), time()) - timedelta(days=4)
UNITS = 3000
# Enough for a P99 from buckets, in each segment.
ROWS = 28


def build(project, since=START, **variables):
    """`cache` lowers both metrics by 20%, the hostile experiment does nothing, and `lopsided` misses its plan."""
    rng = np.random.default_rng(0)
    units = np.arange(UNITS)
    arms = {
        "cache": np.array(["old", "new"])[units % 2],
        HOSTILE: np.array(["A", "<img src=x.png>"])[units // 2 % 2],
        "lopsided": np.array(["A", "A", "B"])[units % 3],
    }
    platform = np.array(["</td><b>ios", "web"])[units // 4 % 2]
    assigned = [
        pd.DataFrame({"experiment": name, "unit": units, "arm": arm, "exposed_at": START, "platform": platform})
        for name, arm in arms.items()
    ]
    # Four units in a row share their values, so the arms differ by the effect alone.
    who, values = np.repeat(units, ROWS), rng.lognormal(4, 0.5, (UNITS // 4, ROWS))
    events = pd.DataFrame(
        {
            "unit": who,
            "value": values[who // 4, np.arange(len(who)) % ROWS] * np.where(who % 2, 0.8, 1),
            "occurred_at": START + pd.to_timedelta(np.arange(len(who)) % 4 + 0.5, "D"),
        }
    )
    events.loc[:6, "value"] = np.nan
    project.replace("assignments", table(pd.concat(assigned)))
    project.replace("events", table(events[events.occurred_at >= since]))
    metric = PIPELINE["qte_sql__metrics"]["latency"] | {"bins": 100}
    settings = {
        "qte_sql__assignments": PIPELINE["qte_sql__assignments"] | {"by": ["platform"]},
        "qte_sql__metrics": {"latency": metric, "<i>score": metric | {"higher_is_better": True, "buckets": 64}},
        "qte_sql__experiments": {"cache": {"control": "old", "split": "even"}, "lopsided": {"split": {"A": 1, "B": 1}}},
    }
    project.configure(PIPELINE | settings | variables)
    project.dbt("build")
