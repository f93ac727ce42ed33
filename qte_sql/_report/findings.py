"""What a result says, in plain words."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal
from functools import cached_property

import pyarrow.compute as pc

from qte_sql._base.labels import printable
from qte_sql._macros.constants import constants
from qte_sql._results.adjust import adjusted
from qte_sql._results.effects import Effects
from qte_sql._results.wording import Row, is_share, rounded, statistic


@dataclass(frozen=True)
class Finding:
    """One row in the form of qte_sql__findings. Where no direction is known to be good, `outcome` may be up or down."""

    row: Row
    alpha: float

    @cached_property
    def numbers(self) -> dict[str, str]:
        return in_figures(self.row, self.alpha)

    @property
    def outcome(self) -> str:
        return str(self.row["outcome"])

    @property
    def is_clear_only_alone(self) -> bool:
        return self.outcome == "unclear" and (self.row["p_value"] or 1) < self.alpha

    @property
    def arrow(self) -> str:
        return "" if not self.has_moved else "▲" if (self.row["ci_lower"] or 0) > 0 else "▼"

    @property
    def statistic(self) -> str:
        return statistic(self.row)

    @property
    def status(self) -> str:
        return str(self.row["status"])

    @property
    def has_moved(self) -> bool:
        return self.outcome in {"up", "down", "better", "worse"}

    @property
    def has_lift(self) -> bool:
        """One that has an interval, if the effect has."""
        if (self.row["ci_lower"], self.row["ci_upper"]) == (None, None):
            return self.row["rel_effect"] is not None
        return (self.row["rel_ci_lower"], self.row["rel_ci_upper"]) != (None, None)

    @property
    def against_margin(self) -> str:
        """Empty unless it is a guardrail's, on the whole experiment."""
        if self.row.get("margin") is None or self.row["segment_by"] != "all":
            return ""
        if self.row["is_within_margin"]:
            return "within the guardrail"
        least_harm = -(self.row["rel_ci_upper"] or 0) if self.row["higher_is_better"] else self.row["rel_ci_lower"] or 0
        return (
            "breaks the guardrail" if self.has_moved and least_harm > self.row["margin"] else "may break the guardrail"
        )

    @property
    def size(self) -> str:
        return self.numbers["rel_" * self.has_lift + "effect"]

    @property
    def interval(self) -> str:
        return interval(self.numbers, "rel_" * self.has_lift)


def outcome_of(row: Row, alpha: float) -> str:
    """Of a row of a single analysis that has been `judged`."""
    p_value = row["p_adjusted"]
    # Where all nearby values tie there is no p-value, but the interval is a point.
    is_clear = row["ci_lower"] is not None and row["status"] == "tied" if p_value is None else p_value < alpha
    if row["status"] in constants().statuses_without_proof or (not is_clear and None in (p_value, row["effect"])):
        return "unknown"
    return "unclear" if not is_clear else "up" if (row["ci_lower"] or 0) > 0 else "down"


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
    """In a sentence, a label such as 10 or on would not read as a name."""
    label = printable(arm)
    return label if re.match("[A-Z]", label) else f"Arm {label}" if label.isdecimal() else f'Arm "{label}"'


def ruled_out(finding: Finding) -> str:
    """The fall and the rise that lie beyond its interval. An end that is at or across zero rules out nothing sure."""
    is_percent = finding.has_lift or is_share(finding.row)
    unit = "%" if finding.has_lift else " points" if is_percent else ""
    parts = []
    for change, name, sign in [("fall", "ci_lower", -1), ("rise", "ci_upper", 1)]:
        if (most := sign * (finding.row["rel_" * finding.has_lift + name] or 0) * (100 if is_percent else 1)) > 0:
            # Rounded away from zero, so that it stays true.
            size = Decimal(f"{most:.12g}")
            digits = max(size.adjusted() + 2, 1) if is_percent else 3
            bound = Context(prec=digits, rounding=ROUND_CEILING).normalize(size)
            parts.append(f"a {change} of more than {bound:,f}{unit}")
    return " and ".join(parts)


def segment_tests(segments: Iterable[Sequence[Finding]], alpha: float) -> list[str]:
    """For each statistic of some segments' findings, whether their lifts differ."""
    answers = []
    for alike in zip(*segments, strict=True):
        tested = next((finding for finding in alike if finding.row.get("p_segments") is not None), None)
        if tested is None:
            answers.append("Not tested")
        else:
            p_value = tested.numbers["p_segments"]
            shown = f"p {p_value[0]} {p_value[1:]}" if p_value[0] in "<>" else f"p = {p_value}"
            answers.append(f"{'Yes' if tested.row['p_segments'] < alpha else 'Not clearly'} ({shown})")
    return answers
