"""The samplers as DuckDB functions."""

import threading
from typing import Any

import duckdb
import pyarrow as pa

from qte_sql._macros import registration
from qte_sql._warehouse import noise

# Functions belong to the database, which dbt's threads share.
_LOCK = threading.Lock()


def provide_noise(con: duckdb.DuckDBPyConnection) -> None:
    """Makes the functions that `macros/engine/duckdb/releases.sql` calls. They take no seed.

    A transaction that is already open cannot see new functions, and gets macros that say so.
    """
    if not (is_there := _has_samplers(con)):
        # On a cursor, because making a function disturbs an open transaction.
        with _LOCK, con.cursor() as cursor:
            create: Any = cursor.create_function
            for kind, function in ({} if _has_samplers(cursor) else _SAMPLERS).items():
                # Without side effects, the optimizer would give equal calls the same noise.
                create(f"_qte_draw_{kind}", function, ["DOUBLE"], "BIGINT", type="arrow", side_effects=True)
        is_there = _has_samplers(con)
    refusal = None if is_there else "noise needs qte_sql.register(con) to be called outside a transaction"
    con.execute(";".join(registration.noise_statements(refusal)))


def _has_samplers(con: duckdb.DuckDBPyConnection) -> bool:
    return bool(con.execute(registration.samplers_query()).fetchall())


def _geometric(rate: pa.ChunkedArray) -> pa.Array:
    return pa.array(noise.geometric(rate.to_numpy(), noise.secure_bytes))


def _gaussian(variance: pa.ChunkedArray) -> pa.Array:
    return pa.array(noise.gaussian(variance.to_numpy(), noise.secure_bytes))


_SAMPLERS = {"gaussian": _gaussian, "geometric": _geometric}
