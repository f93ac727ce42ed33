"""Effects, with all that a table, a plot or a report needs to know about them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from qte_sql._base.labels import as_text, reading_order
from qte_sql._macros.constants import constants
from qte_sql._results.sample_ratio import SampleRatio, sample_ratio
from qte_sql._stats.estimator import reported


@dataclass(frozen=True)
class Effects:
    """`reread` gives the effects along the whole curve, and `overall` is the same analysis with no segments."""

    table: pa.Table
    control: Any
    left_out: dict[str, int]
    alpha: float
    value: str = "the value"
    guarantee: str | None = None
    notes: Sequence[str] = ()
    reread: "Callable[[], Effects] | None" = None
    overall: "Effects | None" = None
    always_valid: bool | float = False
    method: str = "rank"
    units_noise: float = 0
    sample_ratio: SampleRatio | None = None
    correction: str | None = None
    power: float | None = None
    is_control_guessed: bool = False
    has_strata: bool = False
    left_out_by_arm: dict[Any, dict[str, int]] = field(default_factory=dict)

    @property
    def segment_names(self) -> list[str]:
        names: list[str] = self.table.column_names
        return names[: names.index("arm")]

    @property
    def has_averages(self) -> bool:
        return "threshold" in self.table.column_names[len(self.segment_names) :]

    @property
    def tests(self) -> int:
        """A row that has no p-value is no test."""
        return int(len(self.table) - self.table["p_value"].null_count)

    def split_against(self, shares: Mapping[str, float] | None) -> SampleRatio:
        whole = self.overall or self
        segments: defaultdict[tuple[Any, ...], dict[str, int]] = defaultdict(dict)
        for row in whole.table.to_pylist():
            units = {whole.control: row["units_control"], row["arm"]: row["units_treatment"]}
            segments[tuple(row[name] for name in whole.segment_names)] |= {as_text(a): n or 0 for a, n in units.items()}
        return sample_ratio(list(segments.values()), shares, whole.units_noise)


class Tally(NamedTuple):
    """Rows of one arm that were left out."""

    reason: str
    arm: Any
    n: float | None
    units: int | None


def count_by_arm(tallies: Sequence[Tally]) -> dict[Any, dict[str, int]]:
    """A unit in two arms belongs to neither, so only rows are counted."""
    arms = sorted({tally.arm for tally in tallies if tally.n and tally.arm is not None}, key=reading_order)
    return {arm: count_left_out(tally._replace(units=0) for tally in tallies if tally.arm == arm) for arm in arms}


def count_left_out(tallies: Iterable[Tally]) -> dict[str, int]:
    counts: defaultdict[str, float] = defaultdict(float)
    for reason, _, n, units in tallies:
        counts[reason] += float(n or 0)
        if reason == "mixed_arms":
            counts["mixed_units"] += int(units or 0)
    names = [*constants().reasons, "mixed_units", *sorted(counts)]
    return {name: reported(counts[name]) for name in names if counts[name] > 0}
