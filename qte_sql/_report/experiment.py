"""An experiment as the daily models have judged it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from qte_sql._report.findings import Finding, in_figures
from qte_sql._results.curves import Panel
from qte_sql._results.effects import Effects
from qte_sql._results.wording import Row

# From what most needs attention to what least does.
VERDICTS = {
    "do_not_trust": "Do not trust",
    "worse": "Worse",
    "mixed": "Mixed",
    "better": "Better",
    "no_clear_change": "No clear change",
    "incomplete": "Incomplete",
    "no_result": "No result",
}


@dataclass(frozen=True)
class Metric:
    """`by_day` and `left_out` are rows of those models, the first in order of day."""

    name: str
    label: str
    role: str
    margin: float | None
    higher_is_better: bool
    curve: Panel | None
    by_day: Sequence[Row]
    left_out: Sequence[Row]


@dataclass(frozen=True)
class Experiment:
    """`whole` and `segments` are rows of qte_sql__findings, and `health` of qte_sql__health."""

    name: str
    state: str
    verdict: str
    headline: str
    looks: str | None
    health: Sequence[Row]
    metrics: Mapping[str, Metric]
    whole: Effects
    segments: Effects
    units: int
    first_day: date | None
    last_day: date | None
    built_on: date
    today: date

    @property
    def word(self) -> str:
        return VERDICTS[self.verdict]

    @property
    def guesses(self) -> list[str]:
        """What is said of a control that nobody named."""
        return [row["message"] for row in self.health if (row["check_name"], row["state"]) == ("arms", "note")]

    @cached_property
    def findings(self) -> dict[tuple[str, str], list[Finding]]:
        """By metric and arm."""
        found = defaultdict(list)
        for row in self.whole.table.to_pylist():
            found[row["metric"], row["arm"]].append(stored_finding(row, self.whole.alpha))
        return dict(found)


def stored_finding(row: Row, alpha: float) -> Finding:
    outcome = row["outcome"]
    if outcome in {"better", "worse"}:
        direction = "up" if (outcome == "better") == row["higher_is_better"] else "down"
    else:
        direction = "unclear" if outcome == "unclear" else "unknown"
    return Finding(direction, row, in_figures(row, alpha), outcome == "unclear" and (row["p_value"] or 1) < alpha)
