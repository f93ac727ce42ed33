"""Streams on each engine, load by load, against the Python class, the paper's loop and DuckDB."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from benchmarks.dbt_project import BuildError
from qte_sql import StreamQuantile
from tests.dbt.conftest import on
from tests.dbt.scenario import day, table
from tests.helpers import assert_same, dicts
from tests.stream import reference, times
from tests.stream.test_following import ADDED_IN_VERSION_2

pytestmark = pytest.mark.slow

CALLS = {
    "walk": "'value', 'occurred_at', q=[0.2, 0.9], low=-4, high=4, resolution=40, by='page', seed=3",
    "ewsa": "'value', 'occurred_at', q=[0.2, 0.9], low=-4, high=4, method='ewsa', forgetting=0.01",
    "tied": "'value', 'batch', q=0.8, low=-4, high=4",
}


def write(project, name, call):
    source = "qte_sql.stream_quantile(source('raw', 'events'), " + call + ")"
    project.write(
        f"models/{name}.sql", "{{ config(materialized='qte_stream') }} select * from {{ " + source + " }} as result"
    )


def test_loads_continue_the_state(project, con):
    rng, places = np.random.default_rng(0), np.arange(900)
    events = pd.DataFrame(
        {
            "value": np.where(places % 50 == 0, np.nan, rng.normal(size=900)),
            "occurred_at": day(places / 100),
            "batch": places // 100,
            "page": np.where(
                places < 300, rng.choice(["gone", "it's", None], 900), rng.choice(["new", "it's", None], 900)
            ),
        }
    )
    for name, call in CALLS.items():
        write(project, name, call)
    # The second load replays part of the first.
    for start, stop in [(0, 400), (350, 900)]:
        project.replace("events", table(events[start:stop].sample(frac=1, random_state=0)))
        project.dbt("build")

    def state(rows):
        return [row | {"watermark": None, "left_out": 0, "is_stream": True} for row in rows]

    events = events.dropna(subset="value")
    for page in ["gone", "new", "it's", None]:
        values = events.value[events.page.isna() if page is None else events.page == page]
        found = [row for row in project.rows("walk", "quantile") if row.pop("page") == page]
        expected = StreamQuantile([0.2, 0.9], low=-4, high=4, resolution=40, seed=3).update(values)
        assert state(found) == state(expected.to_dicts())
        assert found[1]["estimate"] == pytest.approx(reference.walk(values, 0.9, -4, 4, 40, seed=3)[-1])
    expected = StreamQuantile([0.2, 0.9], low=-4, high=4, method="ewsa", forgetting=0.01).update(events.value)
    assert_same(state(project.rows("ewsa", "quantile")), state(expected.to_dicts()), rel=1e-9)
    con.register("all_events", pa.table(events[["value", "batch"]]))
    one_pass = con.sql("from qte_stream_quantile('all_events', value, batch, q := 0.8, low := -4, high := 4)")
    assert state(project.rows("tied")) == state(dicts(one_pass))

    before = project.rows("tied")
    write(project, "tied", CALLS["tied"] + ", seed=1")
    with pytest.raises(BuildError, match="made with seed 0, and cannot continue with 1"):
        project.dbt("build", "-s", "tied", "--full-refresh")
    assert project.rows("tied") == before


def test_a_load_that_would_lose_rows_or_the_state_is_refused(project):
    project.append("events", pa.table({"value": [1.0], "batch": ["9"]}))
    write(project, "s", CALLS["tied"])
    model = project.folder / "models/s.sql"
    model.write_text(model.read_text().replace("*", "quantile, averaged"))
    with pytest.raises(BuildError, match="lacks the column n; select"):
        project.dbt("build")
    write(project, "s", CALLS["tied"])
    project.dbt("build")
    project.replace("events", pa.table({"value": [2.0], "batch": ["10"]}))
    for flags, message in [([], "10 sorts before 9"), (["--sample", "3 days"], "without some of its rows")]:
        with pytest.raises(BuildError, match=message):
            project.dbt("build", *flags)
    assert [(row["n"], row["watermark"]) for row in project.rows("s")] == [(1, "9")]


def test_a_state_of_version_1_follows_a_change_in_rows_with_text_times(project):
    values = np.random.default_rng(0).normal(size=2400) + np.repeat([-2, 2], [400, 2000])
    values[[500, 600]] = np.inf, -np.inf
    events = pa.table({"value": values, "logged": times.in_many_spellings(2400)})
    write(project, "s", "'value', 'logged', q=0.5, low=-4, high=4, resolution=100")
    project.append("events", events[:400])
    project.dbt("build")
    [first] = project.rows("s")
    kept = [name for name in first if name not in [*ADDED_IN_VERSION_2, "format_version"]]
    for step in [
        f"create table {{0}}.old as select {', '.join(kept)}, 1 as format_version from {{0}}.s",
        "drop table {0}.s",
        "create table {0}.s as select * from {0}.old",
    ]:
        project.warehouse.sql(step.format(project.schema))
    project.append("events", events[400:])
    project.dbt("build")

    [found] = project.rows("s")
    old = {name: first[name] for name in kept} | {"format_version": 1}
    [expected] = StreamQuantile.from_dicts([old]).update(values[400:]).to_dicts()
    assert found == expected | {"watermark": events["logged"][-1].as_py(), "left_out": 400, "is_stream": True}
    assert (found["averaged"], found["n"]) == (pytest.approx(2, abs=0.25), 2400)


@on("postgres")
def test_an_average_that_nears_zero_does_not_underflow(project):
    project.append("events", pa.table({"value": [-1.0] * 2000, "moment": range(2000)}))
    write(project, "s", "'value', 'moment', q=0.5, low=0, high=4, resolution=10, forgetting=0.4")
    project.dbt("build")
    assert [(row["averaged"], row["status"]) for row in project.rows("s")] == [(pytest.approx(0), "at_bound")]
