"""The health checks that a single report and an experiment's page have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

from qte_sql._base.labels import printable
from qte_sql._report.words import STATUSES
from qte_sql._results import wording
from qte_sql._results.effects import Effects
from qte_sql._results.sample_ratio import SampleRatio


@dataclass(frozen=True)
class Check:
    """`state` is pass, warn, fail or note. `advice` is for whoever runs the analysis."""

    name: str
    state: str
    lines: list[str]
    advice: Sequence[str] = ()


def split(ratio: SampleRatio, counted: str, way_to_plan: str | None) -> Check:
    """`counted` names the units. With no plan they are held against an even split, and there is a `way_to_plan`."""
    units = f"{counted}: {'; '.join(f'{units:,} in {printable(arm)}' for arm, units in ratio.units.items())}."
    if ratio.p_value is None:
        return Check("Sample ratio", "note", [ratio.verdict])
    if way_to_plan is None:
        return Check("Sample ratio", "fail" if ratio.has_failed else "pass", [printable(ratio.verdict), units])
    if ratio.has_failed:
        uneven = "The split is not even. If you planned an even one, trust no effect here."
        return Check("Sample ratio", "warn", [uneven, units], [f"Give the planned split {way_to_plan}."])
    fit = f"No plan was given; the units fit an even split (p = {ratio.p_value:.2g})."
    return Check("Sample ratio", "pass", [fit, units])


def statuses(parts: Sequence[Effects]) -> Check:
    found = [status for part in parts for status in part.table["status"].to_pylist()]
    if not (flagged := sum(status != "ok" for status in found)):
        return Check("Estimates", "pass", ["None needs special care."])
    meanings = [f"{words.capitalize()}: {meaning}" for status, (words, meaning) in STATUSES.items() if status in found]
    return Check("Estimates", "note", [f"{flagged:,} of {len(found):,} need care.", *meanings])


def many_tests(lead: Effects, *, has_segments: bool) -> Check:
    """Of a result that has been `judged`."""
    tests = wording.count(lead.tests, "test")
    method = (
        wording.CORRECTIONS[lead.correction] if lead.correction else "the band, and Bonferroni's rule across curves"
    )
    lines = [f"Findings allow for {tests} by {method}.", *["The segments are a family of their own."] * has_segments]
    return Check("Many tests", "pass", [" ".join([*lines, "Each interval is as if its comparison were the only one."])])
