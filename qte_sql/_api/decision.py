"""What may follow any estimate: corrections, power, the sample-ratio test and the report."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qte_sql._base.atomic import check_writable, write_text
from qte_sql._base.errors import QteError
from qte_sql._base.labels import as_text
from qte_sql._base.options import POWER, plain
from qte_sql._macros import checks
from qte_sql._results.adjust import adjusted
from qte_sql._results.effects import Effects
from qte_sql._results.power import Target, with_power
from qte_sql._results.result import Result
from qte_sql._results.sample_ratio import planned_shares

_ADDED_COLUMNS = {"p_adjusted", "mde", "rel_mde", "units_needed"}


@dataclass(frozen=True)
class Decision:
    """The options are checked at once, so that a slip wastes no long query and no privacy budget."""

    correction: str | None
    split: str | Mapping[Any, float] | None
    power: float | None
    target_effect: float | str | None
    report: str | os.PathLike[str] | None

    def __post_init__(self) -> None:
        if self.correction is not None:
            checks.options(correction=self.correction)
        if self.split is not None:
            self._shares()
        checks.options(power=plain(self.power))
        self._target()
        if self.report is not None:
            if not str(self.report).lower().endswith((".html", ".htm")):
                raise QteError(f"the report's name must end in .html, so that it replaces no data; got {self.report}")
            check_writable(self.report)

    @property
    def needs_overall(self) -> bool:
        return self.split is not None or self.report is not None

    def check_arms(self, arms: Sequence[object]) -> None:
        if self.split is not None:
            planned_shares(self._shares(), list(map(as_text, arms)))

    def apply(self, result: Effects) -> Result:
        if overall := result.overall:
            result = replace(result, overall=self._with_columns(overall))
        result = self._with_columns(result)
        if self.split is not None:
            result = replace(result, sample_ratio=result.split_against(self._shares()))
        if self.report is not None:
            from qte_sql._report.page import page

            write_text(self.report, page(result))
        return Result(result)

    def _with_columns(self, result: Effects) -> Effects:
        has_power = self.power is not None or self.target_effect is not None
        if (has_power or self.correction or self.report) and (taken := _ADDED_COLUMNS & {*result.segment_names}):
            raise QteError(f'the segment "{taken.pop()}" is named like a result column; rename it')
        if self.correction is not None:
            result = adjusted(result, self.correction)
        return with_power(result, plain(self.power) or POWER, self._target()) if has_power else result

    def _shares(self) -> dict[str, float] | None:
        split = {plain(a): plain(w) for a, w in self.split.items()} if isinstance(self.split, Mapping) else self.split
        return checks.split(split)

    def _target(self) -> Target | None:
        return None if self.target_effect is None else Target.parse(self.target_effect)
