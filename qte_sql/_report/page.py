"""The report of one analysis. It reads the result alone, so a private one stays private."""

from qte_sql._base.labels import printable
from qte_sql._macros.constants import constants
from qte_sql._report import charts, checks
from qte_sql._report.checks import Check
from qte_sql._report.findings import Finding, arm_name, judged, outcome_of
from qte_sql._report.headline import headline
from qte_sql._report.view import Page, Section
from qte_sql._report.words import BANDS, LOOKS, STATUSES
from qte_sql._results import wording
from qte_sql._results.curves import MOST_PANELS, Panel, panels, segment_label, segment_title
from qte_sql._results.effects import Effects


def page(given: Effects) -> str:
    result = judged(given)
    parts, label = [part for part in (result.overall, result) if part], printable(result.value)
    findings = [finding for part in parts for finding in _findings(part)]
    drawn, lead = panels(given.overall or given), parts[0]
    curve_check = _whole_curves(drawn, findings, result.alpha)
    notices = [_split(result, lead), _guess(result), _ties(result, findings), curve_check]
    biases = {finding.status for finding in findings} & set(constants().statuses_of_bias)
    return Page(
        headline=headline(findings, label),
        subtitle="Quantile effects" + ", differentially private" * bool(result.guarantee),
        is_void=bool(wording.mismatch(result)),
        alarms=[*wording.mismatch(result), *(meaning for status, (_, meaning) in STATUSES.items() if status in biases)],
        notices=[check.lines[0] for check in notices if check and check.state == "warn"],
        control=result.control,
        alpha=result.alpha,
        looks=LOOKS["daily" if result.always_valid else "one"],
        sections=[_section(lead, label, findings, drawn)],
        checks=[
            *filter(None, notices),
            checks.statuses(parts),
            *[checks.many_tests(lead, has_segments=lead is not result)] * bool(lead.tests),
            _left_out(result),
            _method(result),
        ],
        privacy=[result.guarantee, *map(printable, result.notes)] if result.guarantee else [],
        tables=[wording.display(part) for part in parts],
        downloads={
            **{"segments" if part.segment_names else "effects": part.table.to_pylist() for part in parts},
            "curves": charts.curve_rows(drawn),
        },
        footer="Quantiles are those of the rows, so a unit with more rows weighs more.",
    ).as_html()


def _findings(part: Effects) -> list[Finding]:
    names, found = part.segment_names, []
    for row in part.table.to_pylist():
        labels = [row[name] if len(names) == 1 else segment_label(row[name]) for name in names]
        place = {
            "segment_by": " and ".join(map(printable, names)) + " " * (names == ["all"]) or "all",
            "segment": None if labels in ([], [None]) else ", ".join(map(printable, labels)),
            "panel": segment_title(row, names),
        }
        estimates = {name: value for name, value in row.items() if name not in names}
        estimates |= {"arm": printable(row["arm"]), "outcome": outcome_of(row, part.alpha)}
        found.append(Finding(estimates | place, part.alpha))
    return found


def _section(lead: Effects, label: str, findings: list[Finding], drawn: list[Panel]) -> Section:
    control, shown = printable(lead.control), drawn[:MOST_PANELS]
    curves = []
    for panel in shown:
        stated = [finding.row for finding in findings if finding.row["panel"] == panel.title]
        curves += charts.effect_charts(panel, lead.alpha, stated)
    return Section(
        label,
        label,
        findings,
        curves=curves,
        band=BANDS[_kind_of_band(lead)],
        hidden_curves=len(drawn) - len(shown),
        distributions=[charts.value_chart(panel, label, control, lead.alpha) for panel in shown],
        legend=[control + " (control)" * (control.lower() != "control"), *(curve.arm for curve in drawn[0].curves)],
    )


def _kind_of_band(lead: Effects) -> str:
    if "p_curve" in lead.table.column_names:
        return "whole"
    return "pointwise" if lead.always_valid or lead.reread is None else "wider"


def _split(result: Effects, lead: Effects) -> Check:
    if result.has_strata and not result.sample_ratio:
        return Check("Sample ratio", "note", ["Each stratum may have its own split, so none was tested."])
    counted = "Noised units" if result.guarantee else "Units that have a value"
    counted += ", summed over segments" * bool(lead.segment_names)
    ratio = result.sample_ratio or result.split_against(None)
    return checks.split(ratio, counted, None if result.sample_ratio else "with --split")


def _guess(result: Effects) -> Check | None:
    """An arm that is called control is no guess."""
    if not result.is_control_guessed or (control := printable(result.control)).lower() == "control":
        return None
    taken = f'No control was named, so "{control}" was taken for it. If that is wrong, so is every comparison.'
    return Check("Control", "warn", [taken], ["Name the control with --control."])


def _ties(result: Effects, findings: list[Finding]) -> Check | None:
    """A tied quantile can stand still while the values shift, so no change there must not pass for none at all."""
    if result.method == "mid" or result.guarantee or result.has_averages:
        return None
    if any(finding.has_moved for finding in findings) or all(finding.status != "tied" for finding in findings):
        return None
    advice = f"To look for a change that equal values hide, use {wording.MID} or {wording.MEAN}."
    return Check("Equal values", "warn", [STATUSES["tied"][1]], [advice])


def _whole_curves(drawn: list[Panel], findings: list[Finding], alpha: float) -> Check | None:
    """A change can lie between the quantiles that were asked for. An arm that moved at one of those needs no more."""
    found = {curve.arm: curve.rows[0].get("p_curve") for panel in drawn if not panel.title for curve in panel.curves}
    moved = {finding.row["arm"] for finding in findings if finding.has_moved}
    changed, others = [], []
    for arm, p_value in found.items():
        if p_value is not None and arm not in moved:
            adjusted, name = min(1, p_value * len(found)), arm_name(arm)
            shown = "p < 0.0001" if adjusted < 0.0001 else f"p = {adjusted:.2g}"
            if adjusted < alpha:
                changed.append(f"{name} differs from the control somewhere else along the curve ({shown}).")
            else:
                others.append(f"{name} does not clearly differ from the control along the rest of the curve.")
    if changed:
        return Check("The whole curve", "warn", [" ".join(changed), *others])
    return Check("The whole curve", "note", others) if others else None


def _left_out(result: Effects) -> Check:
    lines = [f"{part}." for part in wording.left_out(result.left_out, result.left_out_by_arm)]
    if "uneven_loss" in result.table["status"].to_pylist():
        return Check("Rows left out", "fail", [STATUSES["uneven_loss"][1], *lines])
    if result.guarantee:
        return Check("Rows left out", "note", lines or ["A private result does not count them."])
    return Check("Rows left out", "note" if lines else "pass", lines or ["None."])


def _method(result: Effects) -> Check:
    lines = [*wording.methods(result), *([] if result.guarantee else map(printable, result.notes))]
    advice = [] if result.always_valid or result.guarantee else ["If you look after every run, use --always-valid."]
    return Check("Method", "note", ["The intervals allow for several rows from one unit.", *lines], advice)
