"""The effects as users get them."""

from typing import Any

from qte_sql._results import wording
from qte_sql._results.effects import Effects
from qte_sql._results.output import Display
from qte_sql._results.rows import Rows


class Result(Rows):
    """Effects, one row for each segment, treatment arm and statistic. Prints as a table.

    Attributes:
        control: The label of the arm that the others are compared with.
        left_out: Rows that were not used, by reason: `missing_unit`, `missing_arm`, `missing_value`
            (NULL or NaN), `bad_weight`, `zero_value`, `incomplete_stratum` and `mixed_arms`, with the number of
            such units as `mixed_units`.
            A reason that did not occur is absent, and a private result counts none.
        left_out_by_arm: The same rows for each arm that lost any.
        alpha: One minus the confidence level of the intervals.
    """

    __module__ = "qte_sql"

    def __init__(self, effects: Effects) -> None:
        super().__init__(effects.table)
        self.control = effects.control
        self.left_out = effects.left_out
        self.left_out_by_arm = effects.left_out_by_arm
        self.alpha = effects.alpha
        self._effects = effects

    @property
    def guarantee(self) -> str | None:
        """What a private result protects, in words."""
        return self._effects.guarantee

    @property
    def sample_ratio_p_value(self) -> float | None:
        """Of the units against the planned `split`, if one was given. Below 0.001, do not trust the effects."""
        return self._effects.sample_ratio.p_value if self._effects.sample_ratio else None

    def plot(self) -> Any:
        """A Matplotlib figure of the effect at every quantile with its band, beside each arm's distribution."""
        from qte_sql._results.plot import plot

        return plot(self._effects)

    def _display(self) -> Display:
        return wording.display(self._effects)
