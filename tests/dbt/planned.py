"""A small project that uses every kind of plan, for comparing engines."""

import numpy as np
import pandas as pd

from benchmarks.dbt_project import PIPELINE
from tests.dbt.scenario import day, table
from tests.helpers import assert_same

LATENCY = PIPELINE["qte_sql__metrics"]["latency"] | {"bins": 8, "strategy": "linear", "bounds": [0, 400]}
VARS = PIPELINE | {
    "qte_sql__quantiles": [0.5],
    "qte_sql__assignments": [
        PIPELINE["qte_sql__assignments"] | {"where": "unit <> 3"},
        {"table": ["raw", "history"], "unit": "account", "arm": "arm", "exposed_at": "exposed_at"},
    ],
    "qte_sql__metrics": {
        "latency": LATENCY | {"mean": True, "thresholds": [100], "label": "it's slow"},
        "spent": {"table": ["raw", "events"], "value_sql": "value / 10", "occurred_at": "occurred_at"}
        | {"per_unit": "sum", "window_hours": 70},
        "grouped": LATENCY | {"buckets": 16, "before_days": 1, "by": ["page"]},
        "opened": {"table": ["raw", "events"], "occurred_at": "occurred_at", "where": "value < 90"},
    },
    "qte_sql__experiments": {
        "ramp": {
            "phases": [
                {"starts_at": "2026-01-01", "split": {"A": 9, "B": 1}},
                {"starts_at": "2026-01-02", "split": "even"},
            ],
            "ends_at": "2026-01-05",
            "primary": ["latency"],
            "secondary": ["grouped"],
            "guardrails": {"spent": 0.05},
        },
        "activated": {"activation": "opened", "starts_at": "2026-01-02", "primary": ["latency"]},
    },
}
RESULTS = {
    "findings": "experiment, metric, segment_by, segment, statistic",
    "health": "experiment, check_name, metric, message",
    "verdicts": "experiment",
    "left_out": "experiment, metric, reason",
}


def fill(project, rows=900):
    rng, units = np.random.default_rng(0), np.arange(240)
    entry = units // 120 + 0.25
    ramped = np.where(units % np.where(entry < 1, 10, 2) == 0, "B", "A")
    assigned = pd.DataFrame({"unit": units, "arm": ramped, "exposed_at": day(entry)})
    names = ["ramp", "undeclared", "activated"]
    project.append("assignments", table(pd.concat([assigned.assign(experiment=name) for name in names])))
    accounts = pd.DataFrame({"account": [f"a{number}" for number in range(40)], "arm": ["A", "B"] * 20})
    project.append("history", table(accounts.assign(exposed_at=day(0))))
    who = rng.choice(units, rows)
    events = {
        "unit": who,
        "account": [f"a{unit % 40}" for unit in who],
        "occurred_at": day(rng.uniform(0, 4, len(who))),
    }
    value = rng.lognormal(4.5, 0.3, len(who)) * np.where(ramped[who] == "B", 1.5, 1)
    project.append(
        "events", table(pd.DataFrame(events | {"value": value, "page": rng.choice(["home", "cart"], len(who))}))
    )
    project.configure(VARS)


def assert_same_results(project, other):
    for name, keys in RESULTS.items():
        found, wanted = (
            sorted(
                (row | {"built_at": None} for row in each.rows(f"qte_sql__{name}")),
                key=lambda row: [str(row[key]) for key in keys.split(", ")],
            )
            for each in [project, other]
        )
        assert wanted
        assert_same(found, wanted)
