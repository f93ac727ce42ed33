"""Rows as text: a table to read, HTML, CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pyarrow as pa


@dataclass(frozen=True)
class Display:
    """Rows as people read them. Columns that are not `numeric` align left. The `warnings` stand above them."""

    headers: list[str]
    cells: list[list[str]]
    numeric: range
    notes: list[str]
    warnings: Sequence[str] = ()


def as_json(rows: pa.Table) -> str:
    cells = [{name: _no_infinity(cell) for name, cell in row.items()} for row in rows.to_pylist()]
    return json.dumps(cells, indent=2, default=str, allow_nan=False)


def _no_infinity(cell: object) -> object:
    """JSON has no such number, but a label may be one."""
    return str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell


def as_csv(rows: pa.Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_no_formula, rows.column_names))
    writer.writerows(map(_no_formula, row.values()) for row in rows.to_pylist())
    return text.getvalue().removesuffix("\n")


def _no_formula(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text.

    It also tells empty text from NULL, which quotes would not: most readers take "" for an empty cell.
    """
    if not isinstance(cell, str):
        return cell
    # A bare carriage return would go unquoted, and start a new row.
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    is_formula = cell.lstrip(" \n").startswith(tuple("=+-@\t"))
    return f"'{cell}" if is_formula or not cell.strip("'") else cell


def as_table(display: Display) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(display.headers):
        table.add_column(Text(header), justify="right" if place in display.numeric else "left")
    for cells in display.cells:
        table.add_row(*map(Text, cells))

    # Wider than any terminal, because a cut or wrapped number misleads.
    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None, force_jupyter=False).print(table)
    above = [*display.warnings, ""] if display.warnings else []
    return "\n".join([*above, *map(str.rstrip, text.getvalue().splitlines()), "", *display.notes])


def as_html(display: Display) -> str:
    """For notebooks. The classes keep MathJax from reading dollar signs as formulas."""

    def line(tag: str, cells: list[str]) -> str:
        sides = ["right" if place in display.numeric else "left" for place in range(len(cells))]
        parts = [f'<{tag} style="text-align:{s}">{escape(cell)}</{tag}>' for s, cell in zip(sides, cells, strict=True)]
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", cells) for cells in display.cells)
    table = f"<table><thead>{line('th', display.headers)}</thead><tbody>{body}</tbody></table>"
    above = "".join(f"<p><strong>{escape(warning)}</strong></p>" for warning in display.warnings)
    below = "<br>".join(map(escape, display.notes))
    return f'<div class="tex2jax_ignore mathjax_ignore">{above}{table}<p>{below}</p></div>'
