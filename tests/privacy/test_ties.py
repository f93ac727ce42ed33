"""No tie in an order, and no collation, lets one unit move another's part of a private result."""

import numpy as np
import pandas as pd
import pytest

from qte_sql._render import macros
from tests.helpers import REFUSED, dicts, named
from tests.privacy.replay import replayed_loss

# As docs/method/privacy.md states them.
SHARES = {"grain": 0.02, "cells": 0.08, "tail": 0.03, "counts": 0.72, "clustering": 0.09, "cut": 0.04, "units": 0.02}
EDGES = [0, 40, 80, 160, 240, 320, 480]
SLOW = pytest.mark.slow


def tied_neighbours(units, spellings):
    """Simulated whole milliseconds, in bins so wide that most of a unit's rows tie. Some rows are lost.

    The second has one more unit.
    """
    rng = np.random.default_rng(0)
    unit = np.r_[np.repeat(np.arange(units), rng.geometric(1 / 8, units)), [units] * 30]
    rows = pd.DataFrame(
        {
            "unit": np.char.add(rng.choice(spellings, len(unit)), unit.astype(str)),
            "arm": np.array(["A", "B"])[unit % 2],
            "value": np.round(rng.lognormal(4.5, 0.6, len(unit))),
            "page": rng.integers(0, 2, len(unit)),
        }
    )
    rows["value"] = rows.value.where((rng.random(len(unit)) > 0.05) | (unit == units)).astype("Int64")
    rows["arm"] = rows.arm.where((rng.random(len(unit)) > 0.01) | (unit == units), "B")
    return {"first": rows[unit < units].sample(frac=1, random_state=1), "second": rows.sample(frac=1, random_state=2)}


def store(con, tables, collation):
    for name, rows in tables.items():
        con.register("given", rows)
        con.execute(f'create table "{name}" (unit varchar collate {collation}, arm varchar, value int, page int)')
        con.execute(f'insert into "{name}" from given')


@pytest.mark.slow
@pytest.mark.parametrize(
    ("units", "spellings", "by", "most", "threads"),
    [
        (60_000, ["u"], None, 20, 4),
        (3000, ["user", "User", "USER"], "page", 4, 4),
        pytest.param(60_000, ["u"], None, 4, 1, marks=SLOW),
        pytest.param(60_000, ["u"], "page", 20, 2, marks=SLOW),
        pytest.param(60_000, ["user", "User", "USER"], None, 4, 4, marks=SLOW),
    ],
)
def test_each_step_keeps_to_its_share_of_epsilon(con, units, spellings, by, most, threads):
    store(con, tied_neighbours(units, spellings), "nocase" if len(spellings) > 1 else '"C"')
    con.execute(f"set threads = {threads}")
    spent = replayed_loss(con, by, most, edges=EDGES)
    spent["counts"] += spent.pop("rest", 0) + spent.pop("lost")
    assert {step: loss for step, loss in spent.items() if loss > SHARES[step] * (1 + 1e-9)} == {}
    assert spent["grain"] == pytest.approx(SHARES["grain"])
    assert spent["counts"] > 0.6
    assert spent["cut"] > 0.015


def test_the_shares_add_up_to_one(con):
    shares = ", ".join(f"{macros()._share_of_epsilon(step)} as {step}" for step in SHARES)
    assert dicts(con.sql(f"select {shares} from (select 1::double as epsilon)")) == [pytest.approx(SHARES)]
    assert sum(SHARES.values()) == pytest.approx(1)


def test_one_more_vote_changes_one_level_by_one(con):
    """Each segment but the first has the first's votes and one more, for another value."""
    rng = np.random.default_rng(0)
    values = np.r_[np.arange(-5, 40) / 60, 1000, 1e-20, 3e14]
    counts = rng.integers(0, 7, len(values))
    more = np.vstack([counts, counts + np.eye(len(values), dtype=int)])
    votes = pd.DataFrame(more, columns=values).melt(var_name="value", value_name="n", ignore_index=False)
    con.register("votes", votes.query("n > 0").astype({"value": float}).reset_index(names="segment_code"))
    found = con.sql(macros()._votes_by_level("votes")).df()
    levels = found.pivot_table("votes", "segment_code", "level", fill_value=0)
    assert (levels - levels.iloc[0]).abs().sum(axis=1).max() == 1


SKETCH = {"rho": 1, "max_per_unit": 3, "depth": 1, "width": 256}
PUBLIC = {"epsilon": 1, "arms": ["A", "B"], "edges": EDGES}


@pytest.mark.parametrize(
    "call",
    [
        f"qte_count_min('events', value, unit := unit{named(SKETCH)})",
        f"qte_count_min('events', unit{named(SKETCH)})",
        f"qte_count_min('events', unit, unit := value{named(SKETCH)})",
        f"qte_noised_histograms('events', unit, arm, value{named(PUBLIC)})",
        "qte_count_min('events', unit) order by all",
    ],
    ids=["units", "keys", "keys of units", "the paper's mechanism", "a plain sketch"],
)
def test_the_order_of_rows_with_several_spellings_changes_nothing(con, no_noise, call):
    rows = tied_neighbours(200, ["user", "User", "USER"])["first"]
    found = []
    for ordered in (rows, rows.sample(frac=1, random_state=3)):
        con.execute("drop table if exists events")
        store(con, {"events": ordered}, "nocase")
        found.append(dicts(con.sql(f"from {call}")))
    assert found[0] == found[1]


@pytest.mark.parametrize(
    "call",
    [
        f"qte_noised_histograms('events', value, arm, value{named(PUBLIC)}",
        f"qte_count_min('events', value{named(SKETCH)}",
    ],
    ids=["release", "sketch"],
)
def test_labels_that_a_collation_takes_for_one_are_refused(con, call):
    """A row would count in both segments, and so be protected half as well. The refusal needs no row."""
    con.execute("create table events (page varchar collate nocase, arm varchar, value int)")
    with pytest.raises(REFUSED, match=r"makes the label (home|Home) equal to another"):
        con.sql(f"from {call}, by := page, segments := ['home', 'Home', 'cart'])").fetchall()
    assert con.sql(f"from {call}, by := arm, segments := ['home', 'Home', 'cart'])").fetchall()
