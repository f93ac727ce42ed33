"""A folder of pages that opens offline: the list of experiments, and a page for each."""

import re
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from qte_sql._base.atomic import write_text
from qte_sql._base.errors import QteError
from qte_sql._report.experiment import Experiment
from qte_sql._report.experiment_page import experiment_page
from qte_sql._report.health import alerts, health
from qte_sql._report.html import render
from qte_sql._report.view import slug
from qte_sql._report.words import VERDICTS
from qte_sql._results.power import Target

_OUR_MARK = b'<meta name="generator" content="qte-sql site">'
_STATES = ["running", "ended", "stale", "stopped", "waiting"]


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise QteError(f"cannot write the site to {folder}: it is not a folder")
    if (index := folder / "index.html").exists() and not _is_ours(index):
        raise QteError(f"{index} is not a page of qte-sql, and would be replaced; choose another folder")


def write_site(experiments: Sequence[Experiment], folder: Path, target: Target) -> None:
    """The first page comes last, so that it never links to a page that is not there."""
    pages = {file_name(experiment.name): experiment_page(experiment, target) for experiment in experiments}
    index = _index(experiments)
    (inside := folder / "experiments").mkdir(parents=True, exist_ok=True)
    for name, text in pages.items():
        write_text(inside / name, text)
    write_text(folder / "index.html", index)
    for path in inside.glob("*.html"):
        if path.name not in pages and re.fullmatch(r"[a-z0-9-]+-[0-9a-f]{8}\.html", path.name) and _is_ours(path):
            path.unlink()


def file_name(experiment: str) -> str:
    return f"{slug(experiment, 'experiment')}.html"


def _index(experiments: Sequence[Experiment]) -> str:
    """What needs attention comes first."""
    ordered = sorted(experiments, key=lambda e: (_STATES.index(e.state), [*VERDICTS].index(e.verdict), e.name))
    warnings = {e.name: [check.name for check in alerts(health(e))] for e in experiments}
    for experiment in experiments:
        warnings[experiment.name] += ["Guessed control"] * len(experiment.guesses)
    return render(
        "index.html",
        experiments=ordered,
        states={state: list(own) for state, own in groupby(ordered, attrgetter("state"))},
        warnings=warnings,
        file_name=file_name,
    )


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return _OUR_MARK in file.read(1000)
