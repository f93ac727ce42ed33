"""The headline of a single analysis, from the SQL that words those of the daily models."""

from collections.abc import Sequence

import pyarrow as pa

from qte_sql._base.labels import printable
from qte_sql._macros.analysis import headline_query
from qte_sql._report.findings import Finding
from qte_sql._warehouse.workspace import workspace

_TEXTS = ["experiment", "metric", "label", "role", "segment_by", "segment", "arm", "statistic", "status", "outcome"]
_NUMBERS = [
    *["quantile", "threshold", "margin", "effect", "ci_lower", "ci_upper"],
    *["rel_effect", "rel_ci_lower", "rel_ci_upper", "p_segments"],
]
_SCHEMA = pa.schema(
    dict.fromkeys(_TEXTS, pa.string()) | dict.fromkeys(_NUMBERS, pa.float64()) | {"is_within_margin": pa.bool_()}
)


def headline(findings: Sequence[Finding], label: str) -> str:
    if all(finding.outcome == "unknown" for finding in findings):
        return f"No effect on {label} could be tested."
    shared = {"experiment": "", "metric": "", "label": label, "role": "primary", "statistic": "quantile"}
    rows = pa.Table.from_pylist([shared | dict(finding.row) for finding in findings], _SCHEMA)
    with workspace(None) as space:
        return printable(space.fetch(headline_query(space.view(rows)))[0][0].as_py())
