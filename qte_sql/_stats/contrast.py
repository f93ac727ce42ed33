"""The effect of one arm against control. Pure functions on arrays; see contrasts.sql for the SQL twin."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte_sql._stats.estimator import STEPS, ArmQuantiles, Status
from qte_sql._stats.significance import Floats, Inference

_STATUS_NAMES = np.array([status.name.lower() for status in Status])


def contrast(
    control: ArmQuantiles, treatment: ArmQuantiles, quantiles: Floats, inference: Inference
) -> dict[str, NDArray[Any]]:
    """The result columns from `control` to `status`, one entry a quantile or average. NaN stands for NULL.

    `quantiles` are the levels at which a loss of rows is judged.
    """
    gap = treatment.value - control.value
    below, above = margins(control, treatment)
    se = _positive(np.hypot(treatment.se, control.se))

    # The margin that faces zero decides the p-value, so that it agrees with the interval.
    facing = np.where(gap > 0, below, above)
    harder = control if control.critical > treatment.critical else treatment
    share = _share_of_margin(control, treatment, _positive(facing))
    # Where both ends that face zero are at tied values, the interval stays as it is until one of them leaves its value.
    room = np.where(
        gap > 0,
        np.minimum(treatment.room_below, control.room_above),
        np.minimum(treatment.room_above, control.room_below),
    )
    statistic = np.where(facing == 0, np.maximum(room, harder.critical * 1.000001), harder.critical * share)
    tail = inference.p_value(statistic, harder.df, harder.n)
    p_value = np.where(gap == 0, np.where(np.isnan(below + above), np.nan, 1.0), tail)
    # On tied data an interval can end exactly at zero, and that is not significant.
    p_value = np.where(np.abs(gap) <= facing, np.maximum(p_value, inference.alpha * 1.000000001), p_value)

    base = _positive(control.value)
    lift = treatment.value / base
    if inference.paper:
        lowest = lift - np.hypot(treatment.below, lift * np.where(lift > 0, control.above, control.below)) / base
        highest = lift + np.hypot(treatment.above, lift * np.where(lift > 0, control.below, control.above)) / base
    else:
        down, up = control.below / base, control.above / base
        is_stepped = control.is_stepped | treatment.is_stepped
        lowest = _lowest_ratio(lift, treatment.below / base, down, up, is_stepped)
        highest = -_lowest_ratio(-lift, treatment.above / base, down, up, is_stepped)
    # A margin is widened for ties or is symmetric, and so may reach below zero where no value does.
    lowest = np.where(treatment.lowest >= 0, np.maximum(lowest, 0), lowest)

    no_spread = np.where(np.isnan(se) | np.isnan(p_value), Status.TIED, Status.OK)
    loss = np.where(_has_uneven_loss(control, treatment, quantiles), Status.UNEVEN_LOSS, Status.OK)
    effect = treatment.estimate - control.estimate
    return {
        "control": control.estimate,
        "treatment": treatment.estimate,
        "effect": effect,
        "se": se,
        "ci_lower": gap - below,
        "ci_upper": gap + above,
        "p_value": p_value,
        "rel_effect": np.where(np.isnan(effect), np.nan, lift - 1),
        "rel_se": _positive(np.hypot(treatment.se, lift * control.se)) / base,  # Eq. 2
        "rel_ci_lower": lowest - 1,
        "rel_ci_upper": highest - 1,
        "units_control": np.full(len(effect), control.units),
        "units_treatment": np.full(len(effect), treatment.units),
        "n_control": np.full(len(effect), control.rows),
        "n_treatment": np.full(len(effect), treatment.rows),
        "status": _STATUS_NAMES[np.max([control.status, treatment.status, no_spread, loss], axis=0)],
    }


def narrowed_by(control: ArmQuantiles, treatment: ArmQuantiles) -> Floats:
    """The share of the standard error that earlier rows took away."""
    plain = np.hypot(*(arm.se / np.sqrt(_positive(arm.variance_share)) for arm in (control, treatment)))
    is_tied = (control.status == Status.TIED) | (treatment.status == Status.TIED)
    return np.where(is_tied, np.nan, 1 - _positive(np.hypot(control.se, treatment.se)) / _positive(plain))


def margins(control: ArmQuantiles, treatment: ArmQuantiles) -> tuple[Floats, Floats]:
    """MOVER (Donner and Zou): each end of the effect's interval combines the arms' margins that push its way."""
    is_stepped = control.is_stepped | treatment.is_stepped
    return _combined(treatment.below, control.above, is_stepped), _combined(treatment.above, control.below, is_stepped)


def _combined(first: Floats, second: Floats, is_stepped: NDArray[np.bool_]) -> Floats:
    """An estimate at a step is often off by its whole margin, so there the margins add up in full."""
    return np.where(is_stepped, first + second, np.hypot(first, second))


def _has_uneven_loss(control: ArmQuantiles, treatment: ArmQuantiles, quantiles: Floats) -> NDArray[np.bool_]:
    """See uneven_loss.sql."""
    kept, lost = np.array([control.n, treatment.n]), np.array([control.lost, treatment.lost])
    if not lost.sum() > 0:
        return np.full(len(quantiles), False)
    shares, pooled = lost / (kept + lost), lost.sum() / (kept + lost).sum()
    gap = np.ptp(shares)
    chance = 3 * np.sqrt(pooled * (1 - pooled) * np.sum(1 / (kept + lost)))
    clump = np.average([control.clump, treatment.clump], weights=kept)
    known_clump = 1 + (clump - 1) * (control.lost_whole + treatment.lost_whole) / max(lost.sum(), 1)
    differs = gap > chance * np.sqrt(known_clump) and (gap > shares.min() / 4 or gap > chance * np.sqrt(clump))
    shift = gap / (1 - shares.min()) * np.maximum(quantiles, 1 - quantiles)
    return np.asarray(differs & (shift > np.sqrt(quantiles * (1 - quantiles) * np.sum(1 / kept)) / 2))


def _share_of_margin(control: ArmQuantiles, treatment: ArmQuantiles, facing: Floats) -> Floats:
    """The share of the critical value at which the interval would just reach zero."""
    effect = treatment.value - control.value
    size = np.abs(effect)
    is_stepped = control.is_stepped | treatment.is_stepped
    downwards = _combined(treatment.inner_below, control.inner_above, is_stepped)
    inner = np.where(effect > 0, downwards, _combined(treatment.inner_above, control.inner_below, is_stepped))
    steps = np.vstack([np.zeros(len(size)), inner, facing])
    starts, ends = steps[:-1], steps[1:]
    passed = np.divide(size - starts, ends - starts, out=(size > starts) * 1.0, where=(starts < size) & (size < ends))
    return np.where((size < facing) & ~np.isnan(inner[0]), passed.sum(axis=0) / STEPS, size / facing)


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _lowest_ratio(ratio: Floats, margin: Floats, down: Floats, up: Floats, is_stepped: NDArray[np.bool_]) -> Floats:
    """The lowest R for which the MOVER interval of treatment - R * control reaches zero.

    `margin` is the treatment's, and `down` and `up` are control's, all as shares of control's value.
    There is no such R if control's own interval reaches zero.
    """
    room = ratio**2 - margin**2
    with np.errstate(invalid="ignore", divide="ignore"):
        if_positive = room / (ratio + np.sqrt(margin**2 + up**2 * room))
        otherwise = (ratio - np.sqrt(margin**2 + down**2 * room)) / (1 - down**2)
        in_full = (ratio - margin) / np.where(ratio > margin, 1 + up, 1 - down)
    lowest = np.where(is_stepped, in_full, np.where(ratio > margin, if_positive, otherwise))
    return np.where(down < 1, lowest, np.nan)
