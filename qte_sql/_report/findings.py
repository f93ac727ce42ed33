"""What a result says, in plain words."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal

import pyarrow.compute as pc

from qte_sql._base.labels import printable
from qte_sql._render import macros
from qte_sql._results.adjust import adjusted
from qte_sql._results.effects import Effects
from qte_sql._results.wording import Row, count, is_share, rounded, statistic


@dataclass(frozen=True)
class Finding:
    """One row of effects: `up`, `down`, `unclear` or `unknown`, with its size as a lift if there is one."""

    direction: str
    row: Row
    numbers: dict[str, str]
    is_clear_only_alone: bool

    @classmethod
    def of(cls, row: Row, alpha: float) -> "Finding":
        p_value = row.get("p_adjusted", row["p_value"])
        # Where all nearby values tie there is no p-value, but the interval is a point.
        is_clear = row["ci_lower"] is not None and row["status"] == "tied" if p_value is None else p_value < alpha
        if row["status"] in macros()._statuses_without_proof() or (not is_clear and None in (p_value, row["effect"])):
            direction = "unknown"
        else:
            direction = "unclear" if not is_clear else "up" if (row["ci_lower"] or 0) > 0 else "down"
        return cls(direction, row, in_figures(row, alpha), direction == "unclear" and row["p_value"] < alpha)

    @property
    def statistic(self) -> str:
        return statistic(self.row)

    @property
    def status(self) -> str:
        return str(self.row["status"])

    @property
    def has_moved(self) -> bool:
        return self.direction in {"up", "down"}

    @property
    def has_lift(self) -> bool:
        return (self.row["rel_ci_lower"], self.row["rel_ci_upper"]) != (None, None)

    @property
    def size(self) -> str:
        return self.numbers["rel_" * self.has_lift + "effect"]

    @property
    def interval(self) -> str:
        return interval(self.numbers, "rel_" * self.has_lift)


def in_figures(row: Row, alpha: float) -> dict[str, str]:
    """A row's numbers as text. Whole ones need no decimals."""
    numbers, names = rounded(row, alpha), ["control", "treatment", "effect", "ci_lower", "ci_upper"]
    are_whole = all(row[name] is not None and row[name] % 1 == 0 and abs(row[name]) < 1e13 for name in names)
    if are_whole and not is_share(row):
        numbers |= {name: format(row[name], "+" * (name in names[2:]) + ",.0f") if row[name] else "0" for name in names}
    return numbers


def interval(numbers: dict[str, str], prefix: str) -> str:
    ends = numbers[prefix + "ci_lower"], numbers[prefix + "ci_upper"]
    if "-" not in ends:
        return " to ".join(ends)
    return "no interval" if ends == ("-", "-") else numbers[prefix + "interval"]


def judged(result: Effects) -> Effects:
    """With a `p_adjusted` that allows for all its tests: by the user's correction, or else by Holm's.

    The p-values of a band allow for its quantiles already, so only the other curves and the averages are left.
    """
    result, table = replace(result, overall=result.overall and judged(result.overall)), result.table
    if result.correction:
        return result
    if "p_curve" not in table.column_names:
        return adjusted(result, "holm")
    averages, levels = table["quantile"].null_count, table["quantile"].drop_null().unique()
    curves = (len(table) - averages) // len(levels) + averages
    p_values = pc.min_element_wise(pc.multiply(table["p_value"], curves), 1.0, skip_nulls=False)
    return replace(result, table=table.append_column("p_adjusted", p_values))


def arm_name(arm: object) -> str:
    """In a sentence, a bare number would read as an amount."""
    label = printable(arm)
    return f"Arm {label}" if re.fullmatch(r"[-+]?[0-9.]+%?|true|false", label) else label


def guess(control: object, setting: str) -> str | None:
    """An arm that is called control is no guess."""
    if printable(control).lower() == "control":
        return None
    taken = f"No control was named, so “{printable(control)}” was taken for it."
    return f"{taken} If that is wrong, so is every comparison here; name it with {setting}."


def ties(findings: Sequence[Finding], setting: str) -> str | None:
    """A tied quantile can stand still while the values shift, so no change there must not pass for none at all."""
    if any(finding.has_moved for finding in findings) or all(finding.status != "tied" for finding in findings):
        return None
    return f"A tied quantile moves only in whole steps, so it can hide a smaller shift. To look for one, use {setting}."


def ruled_out(findings: Sequence[Finding], lead_in: str = "") -> str:
    """The changes that lie beyond all these intervals, or nothing if there are none.

    This needs no correction: it is wrong only if the one interval of the largest true change misses.
    An interval ends at zero itself only on tied values, which may have shifted by less than the step to the next.
    """
    is_lift = all(finding.has_lift for finding in findings)
    # A share is not in the values' own unit.
    findings = [finding for finding in findings if is_lift or not is_share(finding.row)]
    parts = []
    for change, name, sign in [("fall", "ci_lower", -1), ("rise", "ci_upper", 1)]:
        ends = [finding.row["rel_" * is_lift + name] for finding in findings]
        if ends and None not in ends:
            most = max(sign * end for end in ends) * (100 if is_lift else 1)
            # Rounded away from zero, so that it stays true.
            bound = Context(prec=2, rounding=ROUND_CEILING).normalize(Decimal(f"{most:.12g}"))
            if most > 0:
                parts.append(f"a {change} of more than {bound:,f}{'%' * is_lift}")
            else:
                parts.append(f"a {change} of a whole step" if most == 0 else f"any {change}")
    return lead_in + " and ".join(parts) if parts else ""


def segment_tests(segments: Iterable[Sequence[Finding]]) -> list[str]:
    """For each statistic of some segments' findings, the p-value for the same lift in all. Empty if none has one."""
    p_values = [
        next((finding.numbers["p_segments"] for finding in alike if finding.row.get("p_segments") is not None), None)
        for alike in zip(*segments, strict=True)
    ]
    texts = ["not tested" if p is None else f"p {p[0]} {p[1:]}" if p[0] in "<>" else f"p = {p}" for p in p_values]
    return texts if any(p_values) else []


def by_arm(result: Effects) -> dict[str, list[Finding]]:
    found = defaultdict(list)
    for row in result.table.to_pylist():
        found[printable(row["arm"])].append(Finding.of(row, result.alpha))
    return dict(found)


def headline(result: Effects) -> str:
    """For the arms as a whole if there are segments, with a pointer to changes that only those show."""
    lead = result.overall or result
    arms = by_arm(lead)
    text, overall = _outcome(lead, arms), _flat(arms)
    untested = [finding.statistic for finding in overall if finding.direction == "unknown"]
    if 0 < len(untested) < len(overall):
        some = "some comparisons at " if len(overall) > len({finding.statistic for finding in overall}) else ""
        text += f"; {some}{listed(untested, 'and')} could not be tested"
    if not any(finding.has_moved for finding in overall):
        lead_in = ". In what was tested, the data rule out " if untested else ". The data rule out "
        text += ruled_out([finding for finding in overall if finding.direction == "unclear"], lead_in)
        within = _flat(by_arm(result)) if lead is not result else []
        if moved := sum(finding.has_moved for finding in within):
            text += f". Within segments, {moved:,} of {count(len(within), 'comparison')} found a clear change"
    return text + "."


def _flat(arms: dict[str, list[Finding]]) -> list[Finding]:
    return [finding for own in arms.values() for finding in own]


def _outcome(result: Effects, arms: dict[str, list[Finding]]) -> str:
    value = printable(result.value)
    findings = [finding for finding in _flat(arms) if finding.direction != "unknown"]
    if not findings:
        return f"No effect on {value} could be tested"
    if not (moved := sum(finding.has_moved for finding in findings)):
        return f"No clear change in {value} at {listed([finding.statistic for finding in findings], 'or')}"
    if result.segment_names:
        return f"{moved:,} of {count(len(findings), 'comparison')} in the segments found a clear change in {value}"
    if len(arms) == 1:
        return f"{arm_name(next(iter(arms)))} {_movement(findings)} of {value}"
    moved = sum(any(finding.has_moved for finding in own) for own in arms.values())
    return f"{moved} of {len(arms)} arms clearly changed {value}"


def sentence(arm: str, findings: Sequence[Finding]) -> str:
    parts = [_movement(findings)] if any(finding.has_moved for finding in findings) else []
    for direction, words in [("unclear", "made no clear difference at"), ("unknown", "could not be tested at")]:
        if quantiles := [finding.statistic for finding in findings if finding.direction == direction]:
            parts.append(f"{words} {listed(quantiles, 'or')}")
    return f"{arm_name(arm)} {', and '.join(parts)}."


def _movement(findings: Sequence[Finding]) -> str:
    moves = defaultdict(list)
    for finding in findings:
        if finding.has_moved:
            moves["raised" if finding.direction == "up" else "lowered"].append(finding.statistic)
    return " but ".join(f"{verb} {listed(quantiles, 'and')}" for verb, quantiles in moves.items())


def listed(statistics: Sequence[str], conjunction: str) -> str:
    *others, last = (name if name.startswith("P") else f"the {name}" for name in dict.fromkeys(statistics))
    if len(others) > 4:
        return f"{len(others) + 1} {'quantiles' if last.startswith('P') else 'statistics'}"
    return f"{', '.join(others)} {conjunction} {last}" if others else last
