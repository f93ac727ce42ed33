"""The daily models' rows, gathered by experiment. Effects are taken as stored, and only the curves are computed."""

import json
from dataclasses import replace
from datetime import date
from functools import partial
from operator import itemgetter
from typing import Any

import pyarrow as pa

from qte_sql._api.finalize import from_statistics
from qte_sql._api.model_tables import ModelTables
from qte_sql._api.statistics import Key, places
from qte_sql._base.errors import QteError
from qte_sql._base.labels import reading_order
from qte_sql._macros import checks
from qte_sql._macros.constants import constants
from qte_sql._macros.settings import Inference
from qte_sql._report.experiment import Experiment, Metric
from qte_sql._results.curves import Panel, panels_of
from qte_sql._results.effects import Effects
from qte_sql._results.wording import Row, statistic, statistics_of

_KEYS = ["experiment", "metric"]
_ROLES = ["primary", "guardrail", "secondary"]


class _Parts:
    """A table's rows for each combination of some keys."""

    def __init__(self, table: pa.Table, keys: list[str]) -> None:
        self._table, self._places = table.combine_chunks(), places(table, keys) if len(table) else {}

    def __getitem__(self, key: Key) -> pa.Table:
        return self._table.take(self._places[key]) if key in self._places else self._table.slice(0, 0)


def experiments(tables: ModelTables, today: date) -> list[Experiment]:
    if not len(tables.verdicts):
        raise QteError("the models have counted no experiment yet")
    status, health = _Parts(tables.status, ["experiment"]), _Parts(tables.health, ["experiment"])
    findings, statistics = _Parts(tables.findings, ["experiment"]), _Parts(tables.statistics, _KEYS)
    left_out, by_day = _Parts(tables.left_out, _KEYS), _Parts(tables.by_day or pa.table({}), _KEYS)
    splits = _Parts(tables.splits, ["experiment"])

    found = []
    for verdict in sorted(tables.verdicts.to_pylist(), key=itemgetter("experiment")):
        name = verdict["experiment"]
        planned = sorted(status[name,].to_pylist(), key=lambda row: (_ROLES.index(row["role"]), row["metric"]))
        rows = findings[name,].to_pylist()
        control = rows[0]["control_arm"] if rows else None
        metrics = {}
        for metric, entry in {row["metric"]: row for row in planned}.items():
            own = [row for row in rows if (row["metric"], row["segment_by"]) == (metric, "all")]
            has_intervals = own and own[0]["status"] != "changed_split"
            curve = _curve(statistics[name, metric], _in_force(entry, own[0])) if has_intervals else None
            days = _days(by_day[name, metric], control) if own else []
            described = {key: entry[key] for key in ["label", "role", "margin", "higher_is_better"]}
            losses = left_out[name, metric].to_pylist()
            metrics[metric] = Metric(metric, **described, curve=curve, by_day=days, left_out=losses)
        alpha = json.loads(planned[0]["settings"])["alpha"]
        whole, segments = _families(findings[name,], list(metrics), control, alpha)
        found.append(
            Experiment(
                name,
                verdict["state"],
                verdict["verdict"],
                verdict["headline"],
                verdict["looks"],
                health[name,].to_pylist(),
                metrics,
                whole,
                segments,
                units=sum({row["arm"]: int(row["units"] or 0) for row in planned}.values()),
                turns=_turns(splits[name,]),
                first_day=_day(verdict["first_day"]),
                last_day=_day(verdict["last_day"]),
                built_on=_day(verdict["built_at"]) or today,
                today=today,
            )
        )
    return found


def _turns(splits: pa.Table) -> list[date]:
    first_days = splits.group_by("phase").aggregate([("day", "min")])["day_min"].to_pylist()
    return sorted(filter(None, map(_day, first_days)))[1:]


def _in_force(status: Row, finding: Row) -> Inference:
    """The settings that gave a finding, with its rule for daily looks."""
    asked = json.loads(status["settings"])
    asked["alpha"] *= constants().shares_of_alpha[finding["looks"]]
    asked["always_valid"] = finding["planned_rows"] is not None and int(finding["planned_rows"])
    return Inference(finding["control_arm"], **asked)


def _days(by_day: pa.Table, control: str | None) -> list[Row]:
    """Days under another control would show the effect upside down."""
    days = [row | {"day": _day(row["day"])} for row in by_day.to_pylist() if row["control_arm"] == control]
    return sorted(days, key=itemgetter("day"))


def _families(stored: pa.Table, metrics: list[str], control: str | None, alpha: float) -> list[Effects]:
    """The findings on the whole experiment, and those in its segments."""
    rows = stored.to_pylist()
    names = statistics_of(rows)

    def place(at: int) -> list[Any]:
        row = rows[at]
        labels = map(reading_order, [row["segment"], row["arm"]])
        return [metrics.index(row["metric"]), row["segment_by"], *labels, names.index(statistic(row))]

    families = []
    for keys in [["metric"], ["metric", "segment_by", "segment"]]:
        own = [at for at, row in enumerate(rows) if (row["segment_by"] == "all") == (len(keys) == 1)]
        unused = {"experiment", "segment", "arm", *keys, *["p_segments"] * (len(keys) == 1)}
        unused |= {"narrowed_by"} if stored["narrowed_by"].null_count == len(stored) else set()
        columns = [*keys, "arm", *(name for name in stored.column_names if name not in unused)]
        table = stored.take(pa.array(sorted(own, key=place), pa.int64())).select(columns)
        families.append(Effects(table, control, {}, alpha, correction="holm"))
    return families


def _curve(statistics: pa.Table, asked: Inference) -> Panel | None:
    """With phases, each arm has a copy of the control."""
    has_pairs = "pair" in statistics.column_names
    pairs = [statistics.take(rows) for rows in places(statistics, ["pair"]).values()] if has_pairs else [statistics]
    found = []
    for own in pairs:
        arms = set(own["arm"].filter(own["bin"].is_valid()).unique().to_pylist())
        if asked.control in arms and len(arms) > 1:
            found.append(asked.as_band(partial(from_statistics, own, [])))
    if not found:
        return None
    curves = replace(found[0], table=pa.concat_tables([effects.table for effects in found]))
    panel = panels_of(curves, checks.levels(asked.quantiles))[0]
    return replace(panel, curves=sorted(panel.curves, key=lambda curve: reading_order(curve.arm)))


def _day(given: Any) -> date | None:
    """Drivers give dates, times or text."""
    return None if given is None else date.fromisoformat(str(given)[:10])
