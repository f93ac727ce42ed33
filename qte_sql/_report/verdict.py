"""What an experiment comes to, over all its metrics."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from qte_sql._base.errors import listing
from qte_sql._base.labels import printable
from qte_sql._report import findings
from qte_sql._report.experiment import Experiment
from qte_sql._report.findings import Finding

# From what most needs attention to what least does.
WORDS = {
    "broken": "Do not trust",
    "worse": "Worse",
    "mixed": "Mixed",
    "better": "Better",
    "unclear": "No clear change",
    "partial": "Incomplete",
    "unknown": "No result",
}


@dataclass(frozen=True)
class Verdict:
    kind: str
    text: str

    @property
    def word(self) -> str:
        return WORDS[self.kind]


def verdict_on(experiment: Experiment) -> Verdict:
    if isinstance(experiment.ratio, str):
        return Verdict("broken", experiment.ratio)
    if experiment.ratio.has_failed and experiment.split is not None:
        return Verdict("broken", printable(experiment.ratio.verdict))

    by_metric: dict[str, list[Finding]] = {name: [] for name in experiment.metrics}
    changes: defaultdict[str, defaultdict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for (metric, arm), listed in experiment.findings.items():
        by_metric[metric] += listed
        if outcomes := {experiment.metrics[metric].outcome(finding) for finding in listed if finding.has_moved}:
            changes[arm]["mixed" if len(outcomes) > 1 else outcomes.pop()].append(metric)
    tested = {
        name: own for name, listed in by_metric.items() if (own := [f for f in listed if f.direction != "unknown"])
    }
    if not tested:
        is_uneven = any(finding.status == "uneven_loss" for own in by_metric.values() for finding in own)
        cause = ": the arms lost different shares of their rows." if is_uneven else " yet."
        return Verdict("unknown", experiment.arms_fault or f"No effect could be tested{cause}")

    lacking = [name for name, listed in by_metric.items() if not listed or tested.get(name) != listed]
    gap = f" Not all of {_named(lacking)} could be tested." if lacking else ""
    if changes:
        kinds = {kind for own in changes.values() for kind in own}
        text = " ".join(_changes(arm, own) for arm, own in changes.items())
        return Verdict(kinds.pop() if len(kinds) == 1 else "mixed", text + gap)
    if lacking:
        return Verdict("partial", f"{gap.strip()} Nothing clearly moved in the rest.")
    return Verdict("unclear", _without_change(tested))


def _without_change(tested: Mapping[str, list[Finding]]) -> str:
    """Effects in the metrics' own units cannot be compared, so among several, only those with lifts are summed up."""
    quantiles = findings.listed([finding.statistic for own in tested.values() for finding in own], "or")
    names = [name for name, own in tested.items() if len(tested) == 1 or all(finding.has_lift for finding in own)]
    lead_in = ". The data rule out " if len(names) == len(tested) else f". In {_named(names)}, the data rule out "
    bounds = findings.ruled_out([finding for name in names for finding in tested[name]], lead_in)
    what = _named(list(tested)) if len(tested) == 1 else f"{len(tested)} metrics"
    return f"Nothing clearly moved in {what} at {quantiles}{bounds}."


def _changes(arm: str, metrics: Mapping[str, list[str]]) -> str:
    words = {"worse": "worse", "mixed": "better at one quantile and worse at another", "better": "better"}
    parts = [f"{_named(metrics[kind])} {word}" for kind, word in words.items() if kind in metrics]
    return f"{findings.arm_name(arm)} made {', and '.join(parts)}."


def _named(metrics: list[str]) -> str:
    names = list(map(printable, metrics))
    return f"{', '.join(names[:-1])} and {names[-1]}" if 1 < len(names) <= 4 else listing(names, 3)
