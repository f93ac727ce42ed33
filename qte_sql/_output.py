"""A result as text: a table to read, CSV or JSON."""

import csv
import io
import json
import math
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qte_sql._labels import as_text
from qte_sql._result import Result

_LEFT_OUT = {
    "missing_unit": "with no unit",
    "missing_arm": "with no arm",
    "missing_value": "with a missing, NaN or infinite value",
}
_STATUSES = {
    "tied": "many rows share the quantile's value, so it moves in steps and the interval is conservative",
    "coarse_bins": "the bins are too wide here to trust the estimate; use more bins or the focused strategy",
    "out_of_range": "the quantile or its interval lies beyond the outer edges or bounds",
    "too_few": "there are too few rows or units for a reliable interval at this quantile",
    "missing_arm": "this arm or the control has no usable rows here",
}
_PRIVATE_STATUSES = {
    "coarse_bins": "the distribution bends too sharply here for the release's few cells, so the interval is widened",
    "out_of_range": "the quantile or its interval lies beyond the outermost cell that the release could resolve",
    "too_few": "too few rows stand out from the noise at this quantile; check the labels, or raise epsilon",
}


def as_json(result: Result) -> str:
    return json.dumps(result.to_dicts(), indent=2, default=str, allow_nan=False)


def as_csv(result: Result) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_no_formula, result.to_arrow().column_names))
    writer.writerows(map(_no_formula, row.values()) for row in result.to_dicts())
    return text.getvalue().removesuffix("\n")


def _no_formula(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def as_table(result: Result) -> str:
    names = result.to_arrow().column_names
    labels = names[: names.index("quantile")]
    level = f"{100 * (1 - result.alpha):.10g}% CI"
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in labels:
        table.add_column(Text(printable(name)))
    for name in ["quantile", "control", "treatment", "effect", level, "lift", level, "p-value"]:
        table.add_column(name, justify="right")
    table.add_column("status")
    for row in result.to_dicts():
        table.add_row(*(Text(printable(row[name])) for name in labels), *map(Text, _cells(row, result.alpha)))

    # Wider than any terminal, because a cut or wrapped number misleads.
    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None, force_jupyter=False).print(table)
    seen = set(result.to_arrow()["status"].to_pylist())
    statuses = _STATUSES | (_PRIVATE_STATUSES if result.guarantee else {})
    meanings = [f"{status}: {meaning}." for status, meaning in statuses.items() if status in seen]
    return "\n".join([*map(str.rstrip, text.getvalue().splitlines()), "", *notes(result), *meanings])


def notes(result: Result) -> list[str]:
    """Which arm is the control, and what was left out or what is protected."""
    counts = result.left_out
    parts = [f"{_count(counts[reason], 'row')} {words}" for reason, words in _LEFT_OUT.items() if reason in counts]
    if "mixed_arms" in counts:
        parts.append(
            f"{_count(counts['mixed_arms'], 'row')} of {_count(counts['mixed_units'], 'unit')} in more than one arm"
        )
    control = f'Control is "{printable(result.control)}".'
    if result.guarantee:
        return [control, result.guarantee, *map(printable, result._notes)]
    return [control, f"Left out: {'; '.join(parts)}."] if parts else [control]


def printable(label: object) -> str:
    """A label with its control characters spelled out, so that it cannot steer a terminal."""
    text = "NULL" if label is None else as_text(label)
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _cells(row: dict[str, Any], alpha: float) -> list[str]:
    # Two or three digits of the standard error, or failing that five of the values.
    scale = row["se"] or max(abs(row["control"] or 0), abs(row["treatment"] or 0)) / 100 or 100
    decimals = max(0, 2 - math.floor(math.log10(scale * 3)))
    number = f",.{decimals}f" if 1e-6 < scale < 1e13 else ".4g"

    def show(name: str, style: str) -> str:
        return "-" if row[name] is None else format(row[name], style)

    def interval(prefix: str, style: str) -> str:
        ends = [show(prefix + end, style) for end in ("ci_lower", "ci_upper")]
        return "-" if "-" in ends else f"[{ends[0]}, {ends[1]}]"

    percent = "+.2%" if (row["rel_se"] or 1) < 0.005 else "+.1%"
    return [
        f"P{100 * row['quantile']:.10g}",
        show("control", number),
        show("treatment", number),
        show("effect", "+" + number),
        interval("", "+" + number),
        show("rel_effect", percent),
        interval("rel_", percent),
        _p_value(row["p_value"], alpha),
        row["status"],
    ]


def _p_value(p: float | None, alpha: float) -> str:
    if p is None:
        return "-"
    if p < 0.0001:
        return "<0.0001"
    # Rounding must not carry a p-value onto alpha.
    return f"{'<' if p < alpha else '>'}{alpha:g}" if round(p, 4) == alpha else f"{p:.4f}"
