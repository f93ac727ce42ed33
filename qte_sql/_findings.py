"""What a result says, in plain words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from qte_sql._labels import percentile, printable
from qte_sql._result import Result
from qte_sql._wording import Row, count, rounded


@dataclass(frozen=True)
class Finding:
    """One row of effects: `up`, `down`, `unclear` or `unknown`, with its size as a lift if there is one."""

    quantile: str
    direction: str
    size: str
    interval: str
    status: str
    numbers: dict[str, str]

    @classmethod
    def of(cls, row: Row, alpha: float) -> "Finding":
        numbers, p_value = rounded(row, alpha), row.get("p_adjusted", row["p_value"])
        direction = "unknown" if p_value is None else "unclear"
        if p_value is not None and p_value < alpha:
            direction = "up" if row["effect"] > 0 else "down"
        prefix = "" if row["rel_ci_lower"] is None else "rel_"
        ends = numbers[prefix + "ci_lower"], numbers[prefix + "ci_upper"]
        interval = "no interval" if row["ci_lower"] is None else " to ".join(ends)
        return cls(percentile(row["quantile"]), direction, numbers[prefix + "effect"], interval, row["status"], numbers)

    @property
    def has_moved(self) -> bool:
        return self.direction in {"up", "down"}


def by_arm(result: Result) -> dict[str, list[Finding]]:
    found = defaultdict(list)
    for row in result.to_dicts():
        found[printable(row["arm"])].append(Finding.of(row, result.alpha))
    return dict(found)


def headline(result: Result) -> str:
    arms, value = by_arm(result), printable(result._details.value)
    findings = [finding for listed in arms.values() for finding in listed]
    if all(finding.direction == "unknown" for finding in findings):
        return f"No effect on {value} could be tested."
    if not any(finding.has_moved for finding in findings):
        return f"No clear change in {value} at {_listed([finding.quantile for finding in findings], 'or')}."
    if result._segment_names:
        moved = sum(finding.has_moved for finding in findings)
        return f"{moved:,} of {count(len(findings), 'comparison')} in the segments found a clear change in {value}."
    if len(arms) == 1:
        return f"{next(iter(arms))} {_movement(findings)} of {value}."
    moved = sum(any(finding.has_moved for finding in listed) for listed in arms.values())
    return f"{moved} of {len(arms)} arms clearly changed {value}."


def sentence(arm: str, findings: Sequence[Finding]) -> str:
    parts = [_movement(findings)] if any(finding.has_moved for finding in findings) else []
    for direction, words in [("unclear", "made no clear difference at"), ("unknown", "could not be tested at")]:
        if quantiles := [finding.quantile for finding in findings if finding.direction == direction]:
            parts.append(f"{words} {_listed(quantiles, 'or')}")
    return f"{arm} {', and '.join(parts)}."


def _movement(findings: Sequence[Finding]) -> str:
    moves = defaultdict(list)
    for finding in findings:
        if finding.has_moved:
            moves["raised" if finding.direction == "up" else "lowered"].append(finding.quantile)
    return " but ".join(f"{verb} {_listed(quantiles, 'and')}" for verb, quantiles in moves.items())


def _listed(quantiles: Sequence[str], conjunction: str) -> str:
    *others, last = dict.fromkeys(quantiles)
    if len(others) > 4:
        return f"{len(others) + 1} quantiles"
    return f"{', '.join(others)} {conjunction} {last}" if others else last
