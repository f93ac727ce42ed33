"""The figures in docs/."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def subplots(path: Path, rows: int, columns: int) -> Iterator[Any]:
    """A grid of axes, saved to the path at the end."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * columns, 3.3 * rows), layout="constrained")
    yield figure.subplots(rows, columns)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)
