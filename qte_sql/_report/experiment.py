"""An experiment as the daily models have judged it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from qte_sql._base.labels import printable
from qte_sql._report.findings import Finding
from qte_sql._results.curves import Panel
from qte_sql._results.effects import Effects
from qte_sql._results.wording import Row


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
    """`whole` and `segments` are rows of qte_sql__findings, and `health` of qte_sql__health.

    `turns` are the days on which a later phase began.
    """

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
    turns: Sequence[date]
    first_day: date | None
    last_day: date | None
    built_on: date
    today: date

    @property
    def extent(self) -> str:
        days = f"{self.first_day} to {self.last_day}" if self.last_day else "no events yet"
        return f"{days} · {self.units:,} units"

    @property
    def has_roles(self) -> bool:
        return any(metric.role != "primary" for metric in self.metrics.values())

    @property
    def plain_headline(self) -> str:
        """One that is a check's message loses its advice."""
        quoted = [without_advice(row) for row in self.health if row["message"] == self.headline]
        return quoted[0] if quoted else printable(self.headline)

    @property
    def guesses(self) -> list[str]:
        """What is said of a control that nobody named."""
        return [without_advice(row) for row in self.health if (row["check_name"], row["state"]) == ("arms", "note")]

    @property
    def partial_arms(self) -> list[str]:
        if all(row["check_name"] != "incomplete_phase" for row in self.health):
            return []
        return [
            "Each arm is compared only in the phases that it shares with the control, so the control's values vary."
        ]

    @cached_property
    def findings(self) -> list[Finding]:
        return [Finding(row, part.alpha) for part in (self.whole, self.segments) for row in part.table.to_pylist()]


def without_advice(check: Row) -> str:
    return printable(check["message"].removesuffix(check["advice"] or "").rstrip())
