"""What an experiment has not settled, and what it would take."""

import math
from dataclasses import replace

import pyarrow as pa
from scipy.special import ndtri

from qte_sql._base import options
from qte_sql._base.labels import printable
from qte_sql._macros.constants import constants
from qte_sql._report.experiment import Experiment
from qte_sql._report.findings import arm_name, ruled_out
from qte_sql._report.view import OpenQuestion
from qte_sql._report.words import flag
from qte_sql._results.effects import Effects
from qte_sql._results.power import Target, with_power
from qte_sql._results.wording import Row


def open_questions(experiment: Experiment, target: Target) -> list[OpenQuestion]:
    whole, questions = experiment.whole, []
    has_many_arms = len(whole.table["arm"].unique()) > 1
    for finding in experiment.findings:
        row = finding.row
        if row["segment_by"] == "all" and finding.outcome in {"unclear", "unknown"} and not row["is_within_margin"]:
            sought = Target(row["margin"], is_lift=True) if row["margin"] else target
            deciding = _at_deciding_look(row, whole)
            [powered] = with_power(deciding, options.POWER, sought, max(whole.tests, 1)).table.to_pylist()
            names = [printable(row["label"]), *[arm_name(row["arm"])] * has_many_arms, finding.statistic]
            bounds = ruled_out(finding) if finding.outcome == "unclear" else ""
            questions.append(
                OpenQuestion(", ".join(names), bounds or "nothing yet", _more_units(powered, experiment.units))
            )
    return questions


def _at_deciding_look(row: Row, whole: Effects) -> Effects:
    """One row as a result of its own. With a planned end, that is the look at the end."""
    alpha, always_valid = whole.alpha, row["planned_rows"] or False
    if row["looks"] in {"interim", "last"}:
        alpha, always_valid = alpha * constants().shares_of_alpha["last"], False
    if row["looks"] == "interim" and row["se"] is not None:
        row = {**row, "ci_lower": 0.0, "ci_upper": -2 * ndtri(alpha / 2) * row["se"]}
    return replace(whole, table=pa.Table.from_pylist([row], whole.table.schema), alpha=alpha, always_valid=always_valid)


def _more_units(row: Row, assigned: int) -> str:
    """The units that have rows are taken to stay the same share of those assigned."""
    counted = (row["units_control"] or 0) + (row["units_treatment"] or 0)
    if row["units_needed"] is None or row["status"] in {"too_few", "tied"} or not counted:
        return f"cannot be told: {flag(row['status']) or 'there is no lift'}"
    if (more := (row["units_needed"] / counted - 1) * (assigned or counted)) <= 0:
        return "none: it has enough"
    step = 10 ** max(math.floor(math.log10(more)) - 1, 0)
    return f"about {math.ceil(more / step) * step:,}"
