"""The rows of qte_sql__health, and the notes that go with them, as a page shows them."""

from collections import defaultdict
from datetime import timedelta

from qte_sql._base.labels import printable
from qte_sql._macros.constants import constants
from qte_sql._report import checks
from qte_sql._report.checks import Check
from qte_sql._report.experiment import Experiment, without_advice
from qte_sql._results import wording
from qte_sql._results.wording import Row

_NAMES = {
    "split_change": "Changes of split",
    "split": "Sample ratio",
    "unit_kind": "Kinds of unit",
    "arms": "Arms",
    "crossed_units": "Crossed units",
    "activation": "Activation",
    "stopped": "Stopped metrics",
    "missing_rows": "Missing rows",
    "units_with_rows": "Units with rows",
    "rows_per_unit": "Rows for each unit",
    "uneven_loss": "Uneven loss",
    "stale_data": "Freshness",
    "late_data": "Late or lost rows",
    "waiting": "Waiting units",
    "incomplete_phase": "Phases that lack an arm",
}
_STATES = ["fail", "warn", "note", "pass"]
# The other reasons have a check of their own.
_BY_RULE = {"missing_value", "zero_value", "bad_weight", "mixed_arms", "exposure_day", "bad_time", "unassigned"}


def alerts(found: list[Check]) -> list[Check]:
    """The checks that a reader must see before the results."""
    return [check for check in found if check.state in {"warn", "fail"}]


def health(experiment: Experiment) -> list[Check]:
    by_name = defaultdict(list)
    for row in experiment.health:
        by_name[row["check_name"]].append(row)
    found = [_check(title, by_name[name]) for name, title in _NAMES.items() if name in by_name]
    if experiment.state != "ended" and experiment.built_on < experiment.today - timedelta(constants().usual_lag_days):
        found.append(Check("Old results", "warn", [f"The results were last worked out on {experiment.built_on}."]))
    found.append(_left_out(experiment))
    if experiment.findings:
        found.append(checks.statuses([experiment.whole, experiment.segments]))
    if experiment.whole.tests:
        found.append(checks.many_tests(experiment.whole, has_segments=len(experiment.segments.table) > 0))
    return found


def _check(title: str, rows: list[Row]) -> Check:
    """With its worst rows alone."""
    state = min((row["state"] for row in rows), key=_STATES.index)
    worst = sorted((row for row in rows if row["state"] == state), key=without_advice)
    advice = dict.fromkeys(f"{title}: {printable(row['advice'])}" for row in worst if row["advice"])
    return Check(title, state, list(map(without_advice, worst)), list(advice))


def _left_out(experiment: Experiment) -> Check:
    lines = []
    for metric in experiment.metrics.values():
        counts = {row["reason"]: row["n"] or 0 for row in metric.left_out if row["reason"] in _BY_RULE}
        mixed_units = sum(row["units"] or 0 for row in metric.left_out if row["reason"] == "mixed_arms")
        if counts:
            reasons = wording.left_out(counts | {"mixed_units": mixed_units})
            lines.append(f"{printable(metric.label)}: {'; '.join(reasons)}.")
    return Check("Rows left out", "note" if lines else "pass", lines or ["None."])
