"""Loads that go wrong for a run, and ids and times that are not quite alike in two tables."""

import uuid

import numpy as np
import pandas as pd
import pytest

from benchmarks.dbt_project import BuildError
from tests.dbt.conftest import on
from tests.dbt.scenario import day
from tests.dbt.world import LATENCY, World, assert_counts

pytestmark = pytest.mark.slow

METRICS = {"latency": {}, "stamped": {"loaded_at": "loaded_at"}, "grouped": {"buckets": 8}}


def assert_healed(world):
    assert "qte-sql:" not in world.log
    for name in world.metrics:
        world.assert_exact(metric=name)
        world.assert_exact_by_day(metric=name)
        assert world.left_out(metric=name)["missing_value"] == (world.events.value.isna().sum(), None)


def test_a_bad_load_of_the_oldest_recent_day_heals_with_its_past_results(local):
    world = World(local, metrics=METRICS)
    world.pass_days(4)
    world.build()
    for spoil in [
        lambda rows, chosen: pd.concat([rows, rows[chosen], rows[chosen]]),
        lambda rows, chosen: rows[~chosen | (rows.index % 5 < 2)],
        lambda rows, chosen: rows.assign(value=rows.value.mask(chosen)),
    ]:
        world.pass_days(1)
        world.build_once_with(spoil(world.events, world.on_day(world.today - 2)))
        world.pass_days(1)
        world.build()
        assert_healed(world)


def test_neither_a_full_refresh_nor_empty_assignments_change_the_counts(local):
    world = World(local, metrics=METRICS)
    world.assignments["exposed_at"] = day(world.units / 20)
    world.pass_days(5)
    world.build()
    world.pass_days(1)
    world.events["loaded_at"] = day(5.99)
    world.delete_before(1)
    world.build_once_with(assignments=world.assignments[:0])
    world.delete_before(4)
    world.pass_days(1)
    world.build()
    assert "qte-sql:" not in world.log
    for name in METRICS:
        world.assert_exact(metric=name)


def test_a_day_that_shrinks_keeps_its_counts_until_it_is_counted_alone(local):
    world = World(local, ["x", "y"])
    world.pass_days(6)
    world.build()
    counted = world.expected()
    world.delete_before(1)
    world.events = world.events[~world.on_day(2) | (world.events.index % 5 == 0)]
    world.build()
    assert world.left_out()["shrunk_days"] == (80, None)
    assert_counts(world.statistics(), counted)
    assert """recount --args '{"metric": "latency", "day": "2026-01-03"}'""" in world.log
    assert "WARN=1" in world.log
    with pytest.raises(BuildError, match="the events of 2026-01-01 have been deleted"):
        world.operate("recount", metric="latency", day="2026-01-01")
    world.operate("recount", metric="latency", day="2026-01-03")
    for experiment in "xy":
        world.assert_exact(experiment)
        world.assert_exact_by_day(experiment)


def test_ids_match_however_they_are_spelled_or_are_pointed_out(local):
    world = World(local, metrics={name: {"unit": name} for name in ["shouted", "pointed", "padded"]})
    world.pass_days(2)
    names = np.array([str(uuid.UUID(int=2**127 // 3 + unit)) if unit % 2 else str(unit) for unit in range(60)])
    own, is_changed = pd.Series(names[world.events.unit]), world.events.index % 2 == 0
    is_number = is_changed & (world.events.unit % 2 == 0)
    world.events = world.events.assign(
        shouted=own.mask(is_changed, own.str.upper()),
        pointed=own.mask(is_number, own + ".0"),
        padded=own.mask(is_number, "00" + own),
    )
    world.assignments["name"] = names
    world.vars["qte_sql__assignments"]["unit"] = "name"
    world.build()
    for name in ["shouted", "pointed"]:
        assert world.statistics(metric=name).n.sum() == world.events.value.count()
    assert world.left_out(metric="padded")["near_miss_ids"] == (is_number.sum(), None)
    assert world.log.count("have an id that differs from an assigned one") == 1


@on("duckdb", "postgres")
def test_an_event_in_whole_seconds_counts_from_the_second_of_its_exposure(project):
    world = World(project)
    world.pass_days(2)
    first = world.assignments.unit.map(world.events.groupby("unit").occurred_at.min()).fillna(day(0))
    world.assignments["exposed_at"] = first + pd.Timedelta(milliseconds=400)
    world.build()
    assert world.statistics().n.sum() == world.events.value.count()


@on("duckdb", "postgres")
def test_hours_are_counted_across_summer_time_and_offsets_are_read(project, monkeypatch):
    """Los Angeles lost an hour on 8 March. There is an event every hour, from 30 minutes after the exposure."""
    monkeypatch.setenv("PGTZ", zone := "America/Los_Angeles")
    project.set_profile({"settings": {"TimeZone": zone}} if project.warehouse.dialect == "duckdb" else {})
    world = World(project, ["x", "ended"], {name: {"window_hours": 48} for name in ["zoned", "spaced"]}, units=2)
    start = pd.Timestamp("2026-03-07 20:00", tz="UTC")
    times = pd.Series(start + pd.to_timedelta(np.repeat(np.arange(60), 2) + 0.5, "h"))
    spaced = times.dt.tz_convert("Etc/GMT+7").dt.strftime("%Y-%m-%d %H:%M:%S %z")
    world.add(world.draw(0, 0, 120).assign(unit=[0, 1] * 60, value=5.0, zoned=times, spaced=spaced, wrong="yesterday"))
    world.events["zoned"] = pd.to_datetime(world.events.zoned, utc=True)
    world.assignments["since"] = start
    world.vars["qte_sql__assignments"]["exposed_at"] = "since"
    world.experiments = {"ended": {"ends_at": "2026-03-08 08:00:00+02:00"}}
    for name, metric in world.metrics.items():
        metric["occurred_at"] = name
    world.metrics["endless"] = LATENCY | {"occurred_at": "spaced"}
    world.build()
    assert [world.statistics("x", name).n.sum() for name in ["zoned", "spaced"]] == [2 * 48, 2 * 48]
    assert world.statistics("ended", "endless").n.sum() == 2 * 10
    assert world.left_out("ended", "zoned") == {"waiting": (2 * 10, 2)}

    for column, message in {
        "occurred_at": 'the events of metric "spaced" have times with none, which could be in UTC or in America',
        "wrong": 'of metric "spaced" has text that is no ISO time, such as "yesterday"',
    }.items():
        world.metrics["spaced"]["occurred_at"] = column
        with pytest.raises(BuildError, match=message):
            world.build()
