"""Whether an experiment's results can be relied on."""

from collections import defaultdict

from qte_sql._base.labels import printable
from qte_sql._report import checks
from qte_sql._report.checks import Check
from qte_sql._report.experiment import Experiment
from qte_sql._results import wording
from qte_sql._results.wording import Row, count

MID = "qte_sql__method: mid"
# What the results lack or have wrong, unlike rows that are left out by rule.
_LOSSES = {
    "late_rows": "came after the other events of their day had been deleted, and are not counted",
    "shrunk_days": "have gone from the events, and still count",
    "late_assignment": "were assigned after their events had been deleted, and lack some rows",
    "reassigned": "changed their assignment after days that cannot be counted again, and stay as they were counted",
    "mixed_later": "entered a second arm after days that cannot be counted again, and stay as they were counted",
    "near_miss_ids": "have an id that nearly matches an assigned one, and are not counted",
    "deleted_rows": "were given up by a forced recount",
    "missing_days": "The events begin after days that were never counted",
    "missing_in_segments": "A segment of the events lacks days that were deleted before it was added",
}


def alerts(found: list[Check]) -> list[Check]:
    """The checks that a reader must see before the results. A flagged estimate shows where it stands."""
    return [check for check in found if check.state in {"warn", "fail"} and check.name != "Estimates"]


def health(experiment: Experiment) -> list[Check]:
    found = [_split(experiment), *_stopped(experiment), *_missing(experiment), _freshness(experiment)]
    found += [*_uneven_loss(experiment), *_rows_lacking(experiment)]
    if experiment.findings:
        found.append(checks.statuses([experiment.whole, experiment.segments], MID))
        found.append(checks.many_tests(experiment.whole, has_segments=len(experiment.segments.table) > 0))
    return [
        *found,
        checks.looks(experiment.whole.always_valid, "To decide from daily looks, set qte_sql__always_valid."),
    ]


def _split(experiment: Experiment) -> Check:
    if isinstance(experiment.ratio, str):
        return Check("Sample ratio", "fail", [experiment.ratio])
    if len(experiment.ratio.units) < 2:
        return Check("Sample ratio", "note", ["There is no split to test."])
    way_to_plan = "as split in qte_sql__experiments" if experiment.split is None else None
    return checks.split(experiment.ratio, "Units assigned", way_to_plan)


def _stopped(experiment: Experiment) -> list[Check]:
    lines = [f"{printable(m.name)}: {printable(m.stopped)}." for m in experiment.metrics.values() if m.stopped]
    way_out = "Change that back, or count it again with the operation qte_sql.recount."
    return [Check("Stopped metrics", "fail", [*lines, way_out])] if lines else []


def _missing(experiment: Experiment) -> list[Check]:
    """An arm that logs nothing looks like an effect in one metric, and like no result in another."""
    if experiment.arms_fault:
        return [Check("Arms", "fail", [experiment.arms_fault])]
    lines = []
    for metric in experiment.metrics.values():
        silent = [printable(arm) for arm in experiment.units if arm not in metric.arms_with_rows]
        if silent and metric.last_day and not metric.stopped:
            whose = "any exposed unit" if len(silent) == len(experiment.units) else f"the arm {', '.join(silent)}"
            lines.append(f"{printable(metric.name)} has no rows for {whose}.")
    return [Check("Missing rows", "warn", [*lines, "Are its events logged, and do their ids match?"])] if lines else []


def _uneven_loss(experiment: Experiment) -> list[Check]:
    lines = [
        f"{printable(metric)}: the arm {printable(arm)} and the control lost different shares of their rows."
        for (metric, arm), found in experiment.findings.items()
        if any(finding.status == "uneven_loss" for finding in found)
    ]
    return [Check("Uneven loss", "warn", [*lines, "That alone could explain a change."])] if lines else []


def _freshness(experiment: Experiment) -> Check:
    built = f"The models were last built on {experiment.built_on}."
    by_day = defaultdict(list)
    for metric in experiment.metrics.values():
        if metric in experiment.stale or not (metric.last_day or metric.stopped):
            by_day[metric.last_day].append(printable(metric.name))
    lines = [f"No events {f'after {day}' if day else 'yet'} for {', '.join(names)}." for day, names in by_day.items()]
    if experiment.state == "Stale":
        lines = lines or [f"No result has changed since {experiment.last_change}."]
        built += "" if experiment.ends_on else " If the experiment is over, give it an ends_at."
    if lines:
        return Check("Stale data", "warn", [*lines, built])
    through = f"Events are counted through {experiment.last_day}. " if experiment.last_day else ""
    return Check("Fresh data", "pass", [through + built])


def _rows_lacking(experiment: Experiment) -> list[Check]:
    lost, by_rule = [], []
    for metric in experiment.metrics.values():
        name, counts = printable(metric.name), {}
        for row in metric.left_out:
            if row["reason"] in _LOSSES:
                size = "" if row["reason"] == "missing_days" else _size(row)
                lost.append(f"{name}: {size}{_LOSSES[row['reason']]}.")
            elif row["reason"] != "changed_settings":
                counts[row["reason"]] = row["n"] or 0
                counts |= {"mixed_units": row["units"] or 0} if row["reason"] == "mixed_arms" else {}
        by_rule += [f"{name}: {'; '.join(wording.left_out(counts))}."] if counts else []
    return [
        Check("Late or lost rows", "warn" if lost else "pass", lost or ["None."]),
        Check("Rows left out", "note" if by_rule else "pass", by_rule or ["None."]),
    ]


def _size(row: Row) -> str:
    return f"{count(row['units'], 'unit')} " if row["units"] else f"{count(row['n'], 'row')} " if row["n"] else ""
