"""The exact privacy loss of each step of a central release, from its real SQL on two neighbouring tables."""

from collections import Counter

import numpy as np
import pandas as pd

from qte_sql._render import Macros
from qte_sql._warehouse import noise
from tests.privacy.audit import EDGES, MOST

COLUMNS = ["unit", "arm", "value", "page"]
EPSILON = 50
ARM = "segment_code, arm_code"
# Each draw of noise in the order of the SQL's making: the number that it is added to, and that number's keys.
DRAWS = {
    "cells": ("weighed", f"{ARM}, band"),
    "tail": ("tail_votes", "segment_code"),
    "counts": ("exact_count", f"{ARM}, cell"),
    "rest": ("exact_rest", ARM),
    "clustering": ("excess", f"{ARM}, cell"),
    "grain": ("votes", "segment_code, level"),
    "units": ("arm_units", f"{ARM}, cell"),
    "lost": ("exact_lost", ARM),
    "cut": ("exact_cut", "segment_code"),
}
_REPLAYED = Macros("duckdb")


def exact_loss(con, rows, secret, by, most=MOST, sql=_REPLAYED):
    """The loss between the rows with and without the secret ones."""
    for name, listed in {"first": rows, "second": rows + secret}.items():
        con.register(name, pd.DataFrame(listed, columns=COLUMNS))
    losses = replayed_loss(con, by, most, sql)
    assert set(losses) == set(DRAWS) - ({"rest"} if most < 16 else set())
    return losses


def replayed_loss(con, by, most=MOST, sql=_REPLAYED, edges=EDGES):
    """For each step, the share of epsilon that it spends between the tables `first` and `second`.

    That is the sum of rate times distance over its noised numbers, with earlier outputs held equal: the first run
    fixes the outputs, and the second is handed the same ones in place of its own.
    """
    seen, outputs = {"first": {}, "second": {}}, {}
    rng = np.random.default_rng(0)

    def draw(table, step, key, value, rate):
        seen[table][step, key] = value, rate
        # Any output will do for a replay. An exact vote keeps chance from deciding whether a tail is counted apart.
        drawn = 0 if step == "tail" else noise.geometric(np.array([rate]), rng.bytes)[0]
        output = outputs.setdefault((step, key), value + drawn)
        return int(output - value)

    kinds = ["VARCHAR", "VARCHAR", "VARCHAR", "DOUBLE", "DOUBLE"]
    con.create_function("replayed", draw, kinds, "BIGINT", side_effects=True)
    try:
        for table in seen:
            con.execute(_query(sql, table, by, most, edges)).fetchall()
    finally:
        con.remove_function("replayed")

    assert seen["first"].keys() == seen["second"].keys()
    losses = Counter()
    for (step, key), (value, rate) in seen["first"].items():
        other_value, other_rate = seen["second"][step, key]
        assert rate == other_rate
        losses[step] += rate * abs(value - other_value) / EPSILON
    assert set(losses) | {"rest"} == set(DRAWS)
    return losses


def _query(sql, table, by, most, edges):
    steps = iter(DRAWS)

    def geometric(rate):
        step = next(steps)
        exact, keys = DRAWS[step]
        return f"replayed('{table}', '{step}', concat_ws(',', {keys}), {exact}, {rate})"

    sql._geometric = geometric
    return sql._release_query(
        sql._observed(f'"{table}"', "unit", "arm", "value", by),
        sql._history(None, "value"),
        sql._binning([0.5, 0.97], 10, "focused", None, edges),
        sql._privacy(EPSILON, ["A", "B"], by, [0, 1] if by else None),
        sql._number(most),
    )
