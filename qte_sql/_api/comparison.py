"""Each arm against the control, as the columns of a result. macros/effects/results.sql does the same in SQL."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from qte_sql._api.statistics import Key, Summary, has_earlier, split_statistics, summaries
from qte_sql._base.errors import QteError
from qte_sql._macros import checks
from qte_sql._macros.constants import constants
from qte_sql._macros.settings import Inference
from qte_sql._stats import significance
from qte_sql._stats.averages import arm_averages
from qte_sql._stats.contrast import contrast, narrowed_by
from qte_sql._stats.estimator import ArmQuantiles, arm_quantiles
from qte_sql._stats.histogram import Histogram, Integers
from qte_sql._stats.segments import Ratios, p_segments
from qte_sql._stats.significance import Floats
from qte_sql._stats.spread import Pairs, rank_spreads

Arm = tuple[Histogram, Pairs]
Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class _Statistics:
    """Quantiles at their `levels`, or averages, whose levels are NaN. `estimate` takes all arms of a segment."""

    names: list[str]
    levels: Floats
    thresholds: Floats
    inference: significance.Inference
    estimate: Callable[[Sequence[Arm]], list[ArmQuantiles]]


def compare(
    table: pa.Table, parts: Mapping[Key, Integers], compared: Sequence[Key], control: Any, asked: Inference
) -> Columns:
    """The columns that follow `arm`, with the rows of each of the `compared` in turn. A key ends in its arm."""
    quantiles = _quantiles(asked)
    arms, shared = split_statistics(table, parts, quantiles.levels, asked.method), summaries(table, parts)
    if asked.mean and any(np.isnan(pairs.mean_squares) for _, pairs in arms.values()):
        raise QteError(constants().statistics_lack_mean)

    kinds = [quantiles, _averages(asked, quantiles.inference)] if asked.averages else [quantiles]
    of_kinds = [_effects(kind, arms, shared, compared, control, is_adjusted=has_earlier(table)) for kind in kinds]
    columns = {name: np.hstack([found[name] for found in of_kinds]) for name in of_kinds[0]}
    if asked.band:
        is_reliable = ~np.isin(columns["status"], constants().statuses_without_proof) & ~np.isnan(columns["quantile"])
        least = np.fmin.reduce(np.where(is_reliable, columns["p_value"], np.nan), axis=1, keepdims=True)
        columns["p_curve"] = np.broadcast_to(least, is_reliable.shape)
    always = constants().averages_columns if asked.averages else constants().effects_columns
    names = [*always, "narrowed_by", "p_curve", "p_segments"]
    return {name: columns[name].ravel() for name in names if name in columns}


def _quantiles(asked: Inference) -> _Statistics:
    levels = np.array(checks.levels(asked.quantiles, band=asked.band))
    span = significance.band_span(levels) if asked.band else None
    planned = checks.planned_rows(asked.always_valid)
    inference = significance.Inference(asked.alpha, asked.method == "paper", planned, span)

    def estimate(arms: Sequence[Arm]) -> list[ArmQuantiles]:
        spreads = rank_spreads(arms, levels, paper=inference.paper)
        return [arm_quantiles(arm[0], spread, levels, inference) for arm, spread in zip(arms, spreads, strict=True)]

    return _Statistics(["quantile"] * len(levels), levels, np.full(len(levels), np.nan), inference, estimate)


def _averages(asked: Inference, of_quantiles: significance.Inference) -> _Statistics:
    """A band holds only the quantiles."""
    inference, thresholds = replace(of_quantiles, span=None), asked.averages
    return _Statistics(
        names=["mean" if threshold is None else "share_above" for threshold in thresholds],
        levels=np.full(len(thresholds), np.nan),
        thresholds=np.array(thresholds, dtype=float),
        inference=inference,
        estimate=lambda arms: arm_averages(arms, thresholds, inference),
    )


def _effects(
    kind: _Statistics,
    arms: Mapping[Key, Arm],
    shared: Mapping[Key, Mapping[str, Summary]],
    compared: Sequence[Key],
    control: Any,
    *,
    is_adjusted: bool,
) -> Columns:
    """Each column has a row for each of the `compared`, and an entry in it for each statistic."""
    segments = defaultdict(list)
    for key in arms:
        segments[key[:-1]].append(key)
    estimates: dict[Key, ArmQuantiles] = defaultdict(lambda: ArmQuantiles.missing(len(kind.names)))
    for keys in segments.values():
        estimates |= dict(zip(keys, kind.estimate([arms[key] for key in keys]), strict=True))

    rows, has_segments = [], len(compared[0]) > 1
    for key in compared:
        pair = (*key[:-1], control), key
        base, treated = (estimates[own] for own in pair)
        # A share is a level itself. A mean is judged as P99 is, since a few rows can move it.
        of_average = np.where(np.isnan(kind.thresholds), 0.99, (base.value + treated.value) / 2)
        row = {"statistic": np.array(kind.names), "quantile": kind.levels, "threshold": kind.thresholds}
        row |= contrast(base, treated, np.where(np.isnan(kind.levels), of_average, kind.levels), kind.inference)
        if is_adjusted:
            row["narrowed_by"] = narrowed_by(base, treated)
        if has_segments:
            sharing = [_sharing(shared.get(own, {}), kind, estimates[own]) for own in pair]
            row |= _for_segment_test(row, (base, treated), sharing, kind.inference, is_adjusted=is_adjusted)
        rows.append(row)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return columns | {"p_segments": _segment_tests(columns, compared)} if has_segments else columns


def _sharing(named: Mapping[str, Summary], kind: _Statistics, arm: ArmQuantiles) -> Floats:
    """Two rows: the arm's correlation with the other segments for each statistic, and its spread. NaN is unknown."""
    knots, unshared = (
        np.array([0, *constants().shared_levels, 100]) / 100,
        named.get("segment", Summary(np.nan, np.nan)),
    )
    at_knots = np.array([(0, 0), *(named.get(name, unshared) for name in constants().shared_names), (0, 0)])
    levels = np.where(np.isnan(kind.levels), 1 - arm.value, kind.levels)
    between = np.array([np.interp(levels, knots, column) for column in at_knots.T])
    return np.where(np.array(kind.names) == "mean", np.array(named.get("shared_mean", unshared))[:, None], between)


def _for_segment_test(
    row: Columns,
    arms: tuple[ArmQuantiles, ArmQuantiles],
    sharing: Sequence[Floats],
    inference: significance.Inference,
    *,
    is_adjusted: bool,
) -> Columns:
    """What `p_segments` needs of one segment; see _with_segment_test in SQL."""
    (control, treatment), (of_control_arm, of_treatment_arm) = arms, sharing
    takes_part = (row["status"] == "ok") & ~np.isnan(row["rel_effect"] + np.add(*sharing)[0])
    harder = control if control.critical > treatment.critical else treatment
    with np.errstate(all="ignore"):
        ratio = np.where(takes_part, treatment.value / control.value, np.nan)
        of_control = (ratio * control.se / (row["rel_se"] * control.value)) ** 2
        # For few units, and for many looks.
        scale = (1 + 1.5 / harder.df) ** 2 * inference.for_many_looks(harder.n) / np.square(control.value)
    correlation, spread = of_control * of_control_arm + (1 - of_control) * of_treatment_arm
    return {
        "ratio": ratio,
        "treatment_variance": np.where(takes_part, scale, np.nan) * treatment.se**2,
        "control_variance": np.where(takes_part, scale, np.nan) * control.se**2,
        # Earlier rows take away much of what the segments share.
        "correlation": np.minimum(correlation, 0) if is_adjusted else correlation,
        "correlation_spread": spread,
    }


def _segment_tests(columns: Columns, compared: Sequence[Key]) -> Floats:
    """One test for each arm and statistic."""
    found: Floats = np.empty(columns["ratio"].shape)
    of_arms = defaultdict(list)
    for at, key in enumerate(compared):
        of_arms[key[-1]].append(at)
    for rows in of_arms.values():
        for statistic in range(found.shape[1]):
            found[rows, statistic] = p_segments(Ratios(*(columns[name][rows, statistic] for name in Ratios._fields)))
    return found
