"""What a page shows. The report of one analysis is an experiment's page with one metric, and no name."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from urllib.parse import quote

import pyarrow as pa

from qte_sql._report.charts import Chart
from qte_sql._report.checks import Check
from qte_sql._report.findings import Finding
from qte_sql._report.html import render
from qte_sql._report.words import flag
from qte_sql._results.curves import segment_label
from qte_sql._results.output import Display, as_csv
from qte_sql._results.wording import Row


@dataclass(frozen=True)
class Section:
    """One metric, with its `findings` on the whole experiment and in its segments.

    `band` says what that of its curves is, and `legend` is that of `distributions`.
    """

    name: str
    label: str
    findings: Sequence[Finding]
    traits: Sequence[str] = ()
    by_day: Sequence[Chart] = ()
    curves: Sequence[Chart] = ()
    band: str = ""
    hidden_curves: int = 0
    distributions: Sequence[Chart] = ()
    legend: Sequence[str] = ()

    @property
    def anchor(self) -> str:
        return slug(self.name, "metric")

    @property
    def arms(self) -> dict[str, list[Finding]]:
        found = defaultdict(list)
        for finding in self.findings:
            if finding.row["segment_by"] == "all":
                found[finding.row["arm"]].append(finding)
        return dict(found)

    @property
    def segments(self) -> dict[tuple[str, str], dict[str, list[Finding]]]:
        """By segment column and arm, and then by segment."""
        found: defaultdict[tuple[str, str], dict[str, list[Finding]]] = defaultdict(dict)
        for finding in self.findings:
            if (row := finding.row)["segment_by"] != "all":
                found[row["segment_by"], row["arm"]].setdefault(segment_label(row["segment"]), []).append(finding)
        return dict(found)


@dataclass(frozen=True)
class OpenQuestion:
    comparison: str
    ruled_out: str
    needs: str


@dataclass(frozen=True)
class Page:
    """The `alarms` stand above the headline. If the page `is_void`, no result on it has a colour.

    `downloads` are rows by the name of their file.
    """

    headline: str
    control: object
    alpha: float
    sections: Sequence[Section]
    checks: Sequence[Check]
    tables: Sequence[Display]
    downloads: Mapping[str, Sequence[Row]]
    looks: str
    footer: str
    name: str | None = None
    subtitle: str = ""
    verdict: str | None = None
    is_void: bool = False
    alarms: Sequence[str] = ()
    notices: Sequence[str] = ()
    privacy: Sequence[str] = ()
    about_questions: str = ""
    questions: Sequence[OpenQuestion] = field(default_factory=list)

    def as_html(self) -> str:
        findings = [finding for section in self.sections for finding in section.findings]
        return render(
            "page.html",
            page=self,
            level=f"{100 * (1 - self.alpha):.10g}%",
            has_many_arms=len({finding.row["arm"] for finding in findings}) > 1,
            has_chance=any(finding.is_clear_only_alone for finding in findings),
            tables=[_in_words(table) for table in self.tables if table.cells],
            downloads={name: _as_link(rows) for name, rows in self.downloads.items() if rows},
            advice=[line for check in self.checks for line in check.advice],
        )


def slug(name: str, otherwise: str) -> str:
    """Safe in a file's name or a link, the same in every run, and different for names that differ in case."""
    words = "-".join(re.findall("[a-z0-9]+", name.lower()))[:40].strip("-")
    return f"{words or otherwise}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def picked(rows: Iterable[Row], names: Sequence[str]) -> list[Row]:
    return [{name: row[name] for name in names if name in row} for row in rows]


def _in_words(table: Display) -> Display:
    cells = [[*row[:-1], flag(row[-1])] for row in table.cells]
    return replace(table, headers=[*table.headers[:-1], "take care"], cells=cells)


def _as_link(rows: Sequence[Row]) -> str:
    """The file is in the link, so the page can be sent by itself. The mark tells a spreadsheet that it is UTF-8."""
    return "data:text/csv;charset=utf-8," + quote("\ufeff" + as_csv(pa.Table.from_pylist(list(rows))), safe=",:")
