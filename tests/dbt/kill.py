"""Runs dbt, and kills it outright as it is about to send a statement that matches a pattern."""

import os
import re
import signal
import sys
from contextlib import contextmanager
from unittest import mock

from dbt.adapters.sql import SQLConnectionManager


@contextmanager
def at_statement(pattern, action):
    send = SQLConnectionManager.add_query

    def add_query(self, sql, *args, **kwargs):
        if re.search(pattern, sql):
            action()
        return send(self, sql, *args, **kwargs)

    with mock.patch.object(SQLConnectionManager, "add_query", add_query):
        yield


if __name__ == "__main__":
    from dbt.cli.main import dbtRunner

    with at_statement(sys.argv[1], lambda: os.kill(os.getpid(), signal.SIGKILL)):
        dbtRunner().invoke(sys.argv[2:])
