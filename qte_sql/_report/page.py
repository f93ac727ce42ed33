"""One page of HTML that needs no network and no script. It reads the result alone, so a private one stays private."""

from collections import defaultdict

from qte_sql._base.labels import printable
from qte_sql._report import charts, checks, findings
from qte_sql._report.checks import Check
from qte_sql._report.findings import Finding
from qte_sql._report.html import render
from qte_sql._results import wording
from qte_sql._results.curves import MOST_PANELS, Panel, panels, segment_label, segment_title
from qte_sql._results.effects import Effects
from qte_sql._results.sample_ratio import SampleRatio


def page(given: Effects) -> str:
    result = findings.judged(given)
    lead, drawn = result.overall or result, panels(given.overall or given)
    ratio = result.sample_ratio or result.split_against(None)
    value, control = printable(result.value), printable(result.control)
    counted = ("Noised units" if result.guarantee else "Units") + ", summed over segments" * bool(lead.segment_names)
    overall = [Finding.of(row, result.alpha) for row in lead.table.to_pylist()]
    changed_curves, other_curves = _whole_curves(drawn, result.alpha)
    return render(
        "report.html",
        headline=findings.headline(result),
        alarm=ratio.verdict if result.sample_ratio and ratio.has_failed else None,
        notices=[
            result.is_control_guessed and findings.guess(result.control, "--control"),
            not (result.method == "mid" or result.guarantee or result.has_averages)
            and findings.ties(overall, f"{wording.MID} or {wording.MEAN}"),
            *([] if any(finding.has_moved for finding in overall) else changed_curves),
        ],
        has_chance=any(finding.is_clear_only_alone for finding in overall),
        arms={} if lead.segment_names else findings.by_arm(lead),
        sentence=findings.sentence,
        control=control,
        level=wording.confidence(result),
        is_pointwise=bool(result.always_valid) or lead.reread is None,
        effect_charts=[chart for panel in drawn[:MOST_PANELS] for chart in charts.effect_charts(panel, result.alpha)],
        value_charts=[charts.value_chart(panel, value, control, result.alpha) for panel in drawn[:MOST_PANELS]],
        treated=[curve.arm for curve in drawn[0].curves],
        hidden_panels=max(len(drawn) - MOST_PANELS, 0),
        segment_names=", ".join(map(printable, result.segment_names)),
        segments=_segments(result),
        checks=[
            _split(result, ratio, counted),
            checks.statuses([part for part in (result.overall, result) if part]),
            *[Check("The whole curve", "note", changed_curves + other_curves)] * bool(changed_curves + other_curves),
            checks.many_tests(lead, has_segments=lead is not result),
            checks.looks(
                result.always_valid, "" if result.guarantee else "If you look after every run, use --always-valid."
            ),
        ],
        left_out=wording.left_out(result.left_out, result.left_out_by_arm),
        guarantee=result.guarantee,
        notes=[*map(printable, result.notes), *wording.methods(result)],
        tables=[wording.display(part) for part in (result.overall, result) if part],
    )


def _segments(result: Effects) -> dict[str, dict[str, list[Finding]]]:
    """By arm and segment."""
    found: defaultdict[str, defaultdict[str, list[Finding]]] = defaultdict(lambda: defaultdict(list))
    names = result.segment_names
    for row in result.table.to_pylist() if names else []:
        title = segment_label(row[names[0]]) if len(names) == 1 else segment_title(row, names)
        found[printable(row["arm"])][title].append(Finding.of(row, result.alpha))
    return {arm: dict(segments) for arm, segments in found.items()}


def _split(result: Effects, ratio: SampleRatio, counted: str) -> Check:
    if result.has_strata and not result.sample_ratio:
        return Check("Sample ratio", "note", ["Each stratum may have its own split, so none was tested."])
    return checks.split(ratio, counted, None if result.sample_ratio else "with --split")


def _whole_curves(drawn: list[Panel], alpha: float) -> tuple[list[str], list[str]]:
    """The arms that differ somewhere, and the others. A change can lie between the quantiles that were asked for."""
    found = {curve.arm: curve.rows[0].get("p_curve") for panel in drawn if not panel.title for curve in panel.curves}
    changed, others = [], []
    for arm, p_value in found.items():
        if p_value is not None:
            adjusted = min(1, p_value * len(found))
            shown = "p < 0.0001" if adjusted < 0.0001 else f"p = {adjusted:.2g}"
            name = findings.arm_name(arm)
            if adjusted < alpha:
                changed.append(f"{name} differs from the control somewhere along the curve ({shown}).")
            else:
                others.append(f"{name} does not clearly differ from the control anywhere along the curve ({shown}).")
    return changed, others
