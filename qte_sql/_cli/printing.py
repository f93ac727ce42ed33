"""Rows on standard output. Beside CSV or JSON, their notes go to standard error."""

import sys

from qte_sql._results.output import as_csv, as_json
from qte_sql._results.rows import Rows


def show(rows: Rows, format: str) -> None:
    text = repr(rows) if format == "table" else {"csv": as_csv, "json": as_json}[format](rows.to_arrow())
    print(text if "utf" in (sys.stdout.encoding or "utf").lower() else text.replace("─", "-"))
    if format != "table":
        display = rows._display()
        print(*display.warnings, *display.notes, sep="\n", file=sys.stderr)
