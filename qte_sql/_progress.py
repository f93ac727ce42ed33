"""A sign of life on standard error during long work.

It shows the time taken and no percentage: DuckDB's own estimate stays at zero through these queries.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0


@contextmanager
def watching(task: str) -> Iterator[None]:
    """Shows a spinner on a terminal, and writes occasional lines to a log."""
    finished = threading.Event()
    watcher = threading.Thread(target=_spin if sys.stderr.isatty() else _log, args=(task, finished))
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()


def _spin(task: str, finished: threading.Event) -> None:
    if finished.wait(_QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), task, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        display.add_task(task, total=None)
        finished.wait()


def _log(task: str, finished: threading.Event) -> None:
    start = time.monotonic()
    while not finished.wait(_LOG_SECONDS):
        print(f"{task}: still working after {time.monotonic() - start:.0f} s", file=sys.stderr)
