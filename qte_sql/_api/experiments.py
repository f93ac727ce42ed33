"""The daily models' rows, gathered by experiment. Effects are taken as stored, and only the curves are computed."""

import json
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from operator import itemgetter
from typing import Any

import pyarrow as pa

from qte_sql._api.finalize import from_statistics
from qte_sql._api.model_tables import ModelTables
from qte_sql._api.statistics import Key, places
from qte_sql._base.errors import QteError
from qte_sql._base.labels import reading_order
from qte_sql._render import macros
from qte_sql._report.experiment import Experiment, Metric
from qte_sql._report.findings import judged
from qte_sql._results.curves import Panel, panels_of
from qte_sql._results.effects import Effects
from qte_sql._results.wording import Row
from qte_sql._settings import Inference

_KEYS = ["experiment", "metric"]


class _Parts:
    """A table's rows for each combination of some keys."""

    def __init__(self, table: pa.Table, keys: list[str]) -> None:
        self._table, self._places = table.combine_chunks(), places(table, keys) if len(table) else {}

    def __getitem__(self, key: Key) -> pa.Table:
        return self._table.take(self._places[key]) if key in self._places else self._table.slice(0, 0)


def experiments(tables: ModelTables, today: date) -> list[Experiment]:
    status: defaultdict[str, defaultdict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted(
        tables.status.to_pylist(), key=lambda row: (row["experiment"], row["metric"], reading_order(row["arm"]))
    ):
        status[row["experiment"]][row["metric"]].append(row)
    if not status:
        raise QteError("the models have counted no experiment yet")
    effects, statistics = _Parts(tables.effects, ["experiment"]), _Parts(tables.statistics, _KEYS)
    left_out, by_day = _Parts(tables.left_out, _KEYS), _Parts(tables.by_day or pa.table({}), _KEYS)

    found = []
    for name, listed in status.items():
        first = next(iter(listed.values()))[0]
        stored = effects[name,]
        control = stored["control_arm"][0].as_py() if len(stored) else first["control"]
        inference = Inference(control, **json.loads(first["settings"]))
        metrics = {
            metric: _metric(rows[0], statistics[name, metric], by_day[name, metric], left_out[name, metric], inference)
            for metric, rows in listed.items()
        }
        whole, segments = _families(stored, list(metrics), inference, is_control_guessed=first["control"] is None)
        started = [day for rows in listed.values() if (day := _day(rows[0]["first_day"]))]
        found.append(
            Experiment(
                name,
                metrics,
                whole,
                segments,
                units=_assigned(list(listed.values())),
                split=json.loads(first["split"] or "null"),
                first_day=min(started, default=None),
                ends_on=_first_day_after(first["ends_at"]),
                built_on=_day(first["built_at"]) or today,
                today=today,
            )
        )
    return found


def _metric(status: Row, statistics: pa.Table, by_day: pa.Table, left_out: pa.Table, asked: Inference) -> Metric:
    arms = set(statistics["arm"].filter(statistics["bin"].is_valid()).unique().to_pylist())
    # Days under another control would show the effect upside down.
    days = [row | {"day": _day(row["day"])} for row in by_day.to_pylist() if row["control_arm"] == asked.control]
    return Metric(
        name=status["metric"],
        higher_is_better=status["higher_is_better"],
        last_day=_day(status["last_day"]),
        stopped=status["stopped"],
        arms_with_rows=arms,
        curve=_curve(statistics, asked) if asked.control in arms and len(arms) > 1 else None,
        by_day=sorted(days, key=itemgetter("day")),
        left_out=left_out.to_pylist(),
    )


def _families(stored: pa.Table, metrics: list[str], asked: Inference, *, is_control_guessed: bool) -> list[Effects]:
    """The effects on the whole experiment, and those in its segments."""
    columns = [
        *macros()._columns("effects"),
        *(name for name in ["narrowed_by", "p_segments"] if name in stored.column_names),
    ]
    rows = sorted(
        (row for row in stored.to_pylist() if row["metric"] in metrics),
        key=lambda row: [
            row["metric"],
            row["segment_by"],
            *map(reading_order, [row["segment"], row["arm"]]),
            row["quantile"],
        ],
    )
    families = []
    for keys in [["metric"], ["metric", "segment_by", "segment"]]:
        own = [row for row in rows if (row["segment_by"] == "all") == (len(keys) == 1)]
        names = [name for name in [*keys, *columns] if name != "p_segments" or "segment" in keys]
        table = pa.table({name: [row[name] for row in own] for name in names})
        family = Effects(table, asked.control, {}, asked.alpha, always_valid=asked.always_valid, method=asked.method)
        families.append(judged(replace(family, is_control_guessed=is_control_guessed and bool(rows))))
    return families


def _assigned(metrics: list[list[Row]]) -> dict[str, int]:
    """Each metric that goes on has the same units. One that has stopped may have fewer."""
    counts = [{row["arm"]: int(row["units"]) for row in rows if row["units"]} for rows in metrics]
    current = [units for units, rows in zip(counts, metrics, strict=True) if not rows[0]["stopped"]]
    return max(current or counts, key=lambda units: sum(units.values()))


def _curve(statistics: pa.Table, asked: Inference) -> Panel:
    curves = asked.as_band(partial(from_statistics, statistics, []))
    panel = panels_of(curves, macros()._levels(asked.quantiles, False))[0]
    return replace(panel, curves=sorted(panel.curves, key=lambda curve: reading_order(curve.arm)))


def _day(given: Any) -> date | None:
    """Drivers give dates, times or text."""
    return None if given is None else date.fromisoformat(str(given)[:10])


def _first_day_after(end: Any) -> date | None:
    """The first whole day that has none of the experiment."""
    return None if end is None else (datetime.fromisoformat(str(end)) + timedelta(days=1, microseconds=-1)).date()
