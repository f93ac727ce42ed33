"""An experiment's page of the site."""

from dataclasses import replace

import pyarrow as pa

from qte_sql._base import options
from qte_sql._base.labels import printable
from qte_sql._macros.constants import constants
from qte_sql._report import charts
from qte_sql._report.experiment import Experiment, Metric
from qte_sql._report.findings import Finding
from qte_sql._report.health import alerts, health
from qte_sql._report.open_questions import open_questions
from qte_sql._report.view import Page, Section, picked
from qte_sql._report.words import BANDS, LOOKS
from qte_sql._results import wording
from qte_sql._results.effects import Effects
from qte_sql._results.output import Display
from qte_sql._results.power import Target


def experiment_page(experiment: Experiment, target: Target) -> str:
    whole, checks, headline = experiment.whole, health(experiment), experiment.plain_headline
    urgent = [(check.state, check.lines[0]) for check in alerts(checks) if check.lines[0] != headline]
    is_void = experiment.verdict == "do_not_trust"
    # Beside a gain that stands, a failed check is about some other result.
    alarms = [line for state, line in urgent if state == "fail" and experiment.verdict != "better"]
    return Page(
        name=printable(experiment.name) or "(no name)",
        subtitle=f"{experiment.state.capitalize()} · {experiment.extent}",
        verdict=experiment.verdict,
        is_void=is_void,
        headline=headline,
        alarms=alarms,
        notices=[*(line for _, line in urgent if line not in alarms), *experiment.guesses, *experiment.partial_arms],
        control=whole.control,
        alpha=whole.alpha,
        looks=LOOKS.get(experiment.looks or "", ""),
        sections=[_section(experiment, metric) for metric in experiment.metrics.values()],
        checks=checks,
        about_questions=(
            f"Comparisons with no clear change, and how many more units it would take to find a lift of "
            f"{100 * target.size:.10g}% there, or a guardrail's margin, {options.POWER:.0%} of the time. "
            "That assumes more units like these."
        ),
        questions=[] if is_void else open_questions(experiment, target),
        tables=[_all_numbers(whole)],
        downloads=_downloads(experiment),
        footer=f"The results were worked out on {experiment.built_on}, and this page written on {experiment.today}.",
    ).as_html()


def _section(experiment: Experiment, metric: Metric) -> Section:
    findings = [finding for finding in experiment.findings if finding.row["metric"] == metric.name]
    stated = [finding.row for finding in findings if finding.row["segment_by"] == "all"]
    # The arms of today, in their order, so that each keeps its colour.
    by_arm = {row["arm"]: [day for day in metric.by_day if day["arm"] == row["arm"]] for row in stated}
    alpha = experiment.whole.alpha
    return Section(
        metric.name,
        printable(metric.label),
        findings,
        traits=_traits(metric, experiment.has_roles),
        by_day=charts.day_charts(by_arm, alpha, experiment.turns) if _has_intervals(findings) else [],
        curves=charts.effect_charts(metric.curve, alpha, stated) if metric.curve else [],
        band=BANDS["pointwise" if experiment.looks in {"daily", "interim"} else "wider"],
    )


def _all_numbers(whole: Effects) -> Display:
    rows = whole.table.to_pylist()
    shown = [row | {"metric": row["label"]} | ({"status": "in_doubt"} if row["is_in_doubt"] else {}) for row in rows]
    return wording.display(replace(whole, table=pa.Table.from_pylist(shown, whole.table.schema)))


def _has_intervals(findings: list[Finding]) -> bool:
    return any(finding.row["ci_lower"] is not None for finding in findings)


def _traits(metric: Metric, has_roles: bool) -> list[str]:
    role = [metric.role] if has_roles and metric.role != "guardrail" else []
    margin = [] if metric.margin is None else [f"guardrail: at most {100 * metric.margin:g}% worse"]
    return [*role, *margin, f"{'higher' if metric.higher_is_better else 'lower'} is better"]


def _downloads(experiment: Experiment) -> dict[str, list[wording.Row]]:
    columns, metrics = constants().averages_columns, experiment.metrics.values()
    keys, added = ["metric", "segment_by", "segment"], ["p_adjusted", "p_segments", "outcome"]
    return {
        "effects": picked(
            ({"segment": None, "p_segments": None} | dict(finding.row) for finding in experiment.findings),
            [*keys, *columns, *added],
        ),
        "days": picked((row for metric in metrics for row in metric.by_day), ["metric", "day", *columns]),
        "curves": [
            {"metric": metric.name} | dict(row)
            for metric in metrics
            if metric.curve
            for row in charts.curve_rows([metric.curve])
        ],
    }
