"""A sign of life on standard error during long work."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0


@contextmanager
def watching(con: duckdb.DuckDBPyConnection, task: str) -> Iterator[None]:
    """Reports the running query's progress: as a bar on a terminal, and as occasional lines in a log."""
    con.execute("set enable_progress_bar = true; set enable_progress_bar_print = false; set progress_bar_time = 0")
    finished = threading.Event()
    watcher = threading.Thread(target=_draw if sys.stderr.isatty() else _log, args=(con, task, finished))
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()


def _draw(con: duckdb.DuckDBPyConnection, task: str, finished: threading.Event) -> None:
    if finished.wait(_QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = task, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        step = bar.add_task(task)
        while not finished.wait(0.1):
            bar.update(step, completed=min(max(con.query_progress(), 0), 99))


def _log(con: duckdb.DuckDBPyConnection, task: str, finished: threading.Event) -> None:
    start = time.monotonic()
    pause = 3 * _QUIET_SECONDS
    while not finished.wait(pause):
        done = max(con.query_progress(), 0)
        print(f"{task}: {done:.0f}% of this step after {time.monotonic() - start:.0f} s", file=sys.stderr)
        pause = _LOG_SECONDS
