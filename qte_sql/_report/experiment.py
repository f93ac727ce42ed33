"""An experiment as the daily models have it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from qte_sql._base.errors import QteError, listing
from qte_sql._base.labels import printable
from qte_sql._report import findings
from qte_sql._report.findings import Finding
from qte_sql._results.curves import Panel
from qte_sql._results.effects import Effects
from qte_sql._results.sample_ratio import SampleRatio, sample_ratio
from qte_sql._results.wording import Row

# Yesterday's events are often loaded only today, and a time zone can add a day.
_USUAL_LAG = timedelta(days=2)


@dataclass(frozen=True)
class Metric:
    """`last_day` is that of its table, and `stopped` the change that has stopped it, if any.

    `by_day` and `left_out` are rows of those models, the first in order of day.
    """

    name: str
    higher_is_better: bool
    last_day: date | None
    stopped: str | None
    arms_with_rows: set[str]
    curve: Panel | None
    by_day: Sequence[Row]
    left_out: Sequence[Row]

    def outcome(self, finding: Finding) -> str:
        """`better` or `worse` for a clear change, else its direction."""
        if not finding.has_moved:
            return finding.direction
        return "better" if (finding.direction == "up") == self.higher_is_better else "worse"


@dataclass(frozen=True)
class Experiment:
    """`whole` and `segments` have the effects of all its metrics, each `judged` as one family of tests."""

    name: str
    metrics: Mapping[str, Metric]
    whole: Effects
    segments: Effects
    units: dict[str, int]
    split: str | Mapping[str, float] | None
    first_day: date | None
    ends_on: date | None
    built_on: date
    today: date

    @property
    def last_day(self) -> date | None:
        return max((metric.last_day for metric in self.metrics.values() if metric.last_day), default=None)

    @property
    def stale(self) -> list[Metric]:
        """The metrics whose events stop short of today, or of the experiment's end."""
        due = min(self.today, self.ends_on or self.today) - _USUAL_LAG
        return [m for m in self.metrics.values() if not m.stopped and m.last_day is not None and m.last_day < due]

    @property
    def state(self) -> str:
        if all(metric.stopped for metric in self.metrics.values()):
            return "Stopped"
        if self.ends_on is not None and self.ends_on <= min(self.today, self.built_on):
            return "Ended"
        if not any(metric.arms_with_rows for metric in self.metrics.values()):
            return "Waiting"
        is_fed = any(m.last_day and not m.stopped and m not in self.stale for m in self.metrics.values())
        return "Running" if is_fed and (self.last_change or self.today) >= self.today - _USUAL_LAG else "Stale"

    @cached_property
    def last_change(self) -> date | None:
        """The last day on which a result differed from the day before. Other experiments may keep a table fresh."""
        days = []
        for metric in self.metrics.values():
            previous: dict[tuple[str, float], list[object]] = {}
            for row in metric.by_day:
                numbers = [row[name] for name in ["n_control", "n_treatment", "control", "treatment"]]
                if previous.get(key := (row["arm"], row["quantile"])) != numbers:
                    days.append(row["day"])
                previous[key] = numbers
        return max(days, default=None)

    @property
    def guess(self) -> str | None:
        is_guessed = self.whole.is_control_guessed and self.whole.control is not None
        return findings.guess(self.whole.control, "control in qte_sql__experiments") if is_guessed else None

    @property
    def arms_fault(self) -> str | None:
        """Why its arms cannot be compared, if they cannot."""
        arms, control = listing(list(map(printable, self.units))), self.whole.control
        if len(self.units) == 1:
            return f"Units are assigned to only one arm, {arms}."
        if self.findings and "unclear_arms" in self.whole.table["status"].to_pylist():
            return f"The arms are {arms}. Spell each one way, and name the control in qte_sql__experiments."
        if self.units and self.findings and control not in self.units:
            return f"The control “{printable(control)}” in qte_sql__experiments is not an arm; the arms are {arms}."
        return None

    @cached_property
    def ratio(self) -> SampleRatio | str:
        """Or why the units cannot be held against the plan."""
        shares = self.split if isinstance(self.split, Mapping) else None
        try:
            return sample_ratio([self.units], shares, 0) if self.units else SampleRatio({}, {}, None)
        except QteError:
            planned, arms = (printable(listing(list(labels))) for labels in (shares or {}, self.units))
            return f"The split in qte_sql__experiments is for {planned}, but the arms are {arms}."

    @cached_property
    def findings(self) -> dict[tuple[str, str], list[Finding]]:
        """By metric and arm."""
        found = defaultdict(list)
        for row in self.whole.table.to_pylist():
            found[row["metric"], row["arm"]].append(Finding.of(row, self.whole.alpha))
        return dict(found)
