"""An experiment's page of the site."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import pyarrow as pa
from scipy.special import ndtri

from qte_sql._base import options
from qte_sql._render import macros
from qte_sql._report import charts, findings
from qte_sql._report.experiment import Experiment, Metric, stored_finding
from qte_sql._report.findings import Finding
from qte_sql._report.health import LOOKS, alerts, health
from qte_sql._report.html import render
from qte_sql._results import wording
from qte_sql._results.curves import segment_label
from qte_sql._results.effects import Effects
from qte_sql._results.power import Target, with_power
from qte_sql._results.wording import Row, count


@dataclass(frozen=True)
class OpenQuestion:
    metric: str
    arm: str
    quantile: str
    ruled_out: str
    needs: str


def experiment_page(experiment: Experiment, target: Target) -> str:
    whole, metrics = experiment.whole, experiment.metrics.values()
    arms = list(dict.fromkeys(arm for _, arm in experiment.findings))
    checks = health(experiment)
    return render(
        "experiment.html",
        experiment=experiment,
        looks=LOOKS.get(experiment.looks or "", ""),
        statistics=wording.statistics_of(whole.table.to_pylist()),
        level=wording.confidence(whole),
        tests=count(whole.tests, "test"),
        has_many_arms=len(arms) > 1,
        day_charts={m.name: charts.day_charts(_by_arm(m, arms), whole.alpha) for m in metrics if m.by_day},
        curve_charts={m.name: charts.effect_charts(m.curve, whole.alpha) for m in metrics if m.curve},
        segments=_segments(experiment),
        alerts=alerts(checks),
        checks=checks,
        questions=_open_questions(experiment, target),
        target=f"{100 * target.size:.10g}%",
        power=f"{options.POWER:.0%}",
        display=wording.display(whole),
    )


def _by_arm(metric: Metric, arms: list[str]) -> dict[str, list[Row]]:
    """The arms of today, in their order, so that each keeps its colour."""
    return {arm: [row for row in metric.by_day if row["arm"] == arm] for arm in arms}


def _segments(experiment: Experiment) -> dict[tuple[str, str, str], dict[str, list[Finding]]]:
    """By metric, segment column and arm, and then by segment."""
    found: dict[tuple[str, str, str], dict[str, list[Finding]]] = defaultdict(dict)
    for row in experiment.segments.table.to_pylist():
        own = found[row["metric"], row["segment_by"], row["arm"]].setdefault(segment_label(row["segment"]), [])
        own.append(stored_finding(row, experiment.segments.alpha))
    return dict(found)


def _open_questions(experiment: Experiment, target: Target) -> list[OpenQuestion]:
    whole, questions = experiment.whole, []
    for (metric, arm), found in experiment.findings.items():
        for finding in (finding for finding in found if not finding.has_moved):
            ruled_out = findings.ruled_out([finding]) if finding.direction == "unclear" else ""
            decisive = _at_deciding_look(finding.row, whole)
            [powered] = with_power(decisive, options.POWER, target, max(whole.tests, 1)).table.to_pylist()
            needs = _more_units(powered, experiment.units)
            label = experiment.metrics[metric].label
            questions.append(OpenQuestion(label, arm, finding.statistic, ruled_out or "nothing yet", needs))
    return questions


def _at_deciding_look(row: Row, whole: Effects) -> Effects:
    """One row as a result of its own. With a planned end, that is the look at the end."""
    alpha, always_valid = whole.alpha, row["planned_rows"] or False
    if row["looks"] in {"interim", "last"}:
        alpha, always_valid = alpha * macros()._shares_of_alpha()["last"], False
    if row["looks"] == "interim" and row["se"] is not None:
        row = {**row, "ci_lower": 0.0, "ci_upper": -2 * ndtri(alpha / 2) * row["se"]}
    return replace(whole, table=pa.Table.from_pylist([row], whole.table.schema), alpha=alpha, always_valid=always_valid)


def _more_units(row: Row, assigned: int) -> str:
    """The units that have rows are taken to stay the same share of those assigned."""
    counted = (row["units_control"] or 0) + (row["units_treatment"] or 0)
    if row["units_needed"] is None or row["status"] in {"too_few", "tied"} or not counted:
        cause = row["status"] if row["status"] != "ok" else "no lift"
        return f"cannot be told ({cause})"
    if (more := (row["units_needed"] / counted - 1) * (assigned or counted)) <= 0:
        return "none: it has enough"
    step = 10 ** max(math.floor(math.log10(more)) - 1, 0)
    return f"about {math.ceil(more / step) * step:,}"
