"""The queries of an analysis with no privacy. `rows`, `history` and `before` are relations, ready for SQL."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from qte_sql._macros.dialect import Dialect
from qte_sql._macros.settings import Binning, Inference, Measure, Observed
from qte_sql._render import macros


@dataclass(frozen=True)
class Queries:
    """Those on one relation of observations."""

    dialect: Dialect
    rows: str
    observed: Observed
    measure: Measure

    def statistics(self, history: str | None, before: str | None, binning: Binning, inference: Inference) -> str:
        """The arm statistics, from which Python works out the effects."""
        settings = map(vars, [self.observed, self.measure, binning, inference])
        return str(self.dialect.macros._python_statistics(self.rows, history, before, *settings))

    def exact_effects(self, binning: Binning, inference: Inference) -> str:
        """The effects from every value, with the control arm as the last column."""
        settings = map(vars, [self.observed, self.measure, binning, inference])
        return str(self.dialect.macros._python_exact(self.rows, *settings))

    def left_out(self) -> str:
        """The rows and units that are left out, by reason and arm."""
        return str(self.dialect.macros._python_left_out(self.rows, vars(self.observed), vars(self.measure)))

    def mixed_arms_check(self) -> str:
        """Fails if many units of the first rows are in several arms, which buckets would hide."""
        return str(self.dialect.macros._python_first_mixed(self.rows, vars(self.observed), vars(self.measure)))

    def script(
        self,
        history: str | None,
        before: str | None,
        binning: Binning,
        inference: Inference,
        *,
        tables: Mapping[str, str],
        drafts: Mapping[str, str],
    ) -> str:
        """The statements that make each stage's table. With no transactions, they make its draft first."""
        script = self.dialect.macros._script(
            tables=tables,
            drafts=drafts,
            source=self.rows,
            history=history,
            before=before,
            binning=vars(binning),
            measure=vars(self.measure),
            columns=vars(self.observed),
            inference={name: option for name, option in vars(inference).items() if name != "keeps_case"},
        )
        return str(script)


def segment_name(column: str, table: Literal["effects", "release"] = "effects") -> str:
    """What a segment's column is called in a table of ours, which may have one of that name itself."""
    return str(macros()._segment_name(column, table))


def headline_query(findings: str) -> str:
    """For DuckDB."""
    return str(macros()._headline_of(findings))
