"""Effects in words and rounded numbers, for the terminal, notebooks and the report alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from qte_sql._base.labels import percentile, printable
from qte_sql._macros.constants import constants
from qte_sql._results.effects import Effects
from qte_sql._results.output import Display

Row = dict[str, Any]
ByArm = Mapping[Any, Mapping[str, int]]

MID, MEAN = "--method mid", "--mean"
CORRECTIONS = {"holm": "Holm's method", "bh": "Benjamini and Hochberg's method"}
_LEFT_OUT = {
    "missing_unit": "with no unit",
    "missing_arm": "with no arm",
    "missing_value": "with a missing value",
    "bad_weight": "with a missing, negative or infinite weight",
    "zero_value": "with a value of zero",
    "incomplete_stratum": "in a stratum that lacks an arm",
    "incomplete_phase": "in a phase that lacks an arm",
    "waiting": "of units whose window has not closed",
    "unassigned": "of units that are no longer assigned",
    "exposure_day": "with only a date, on the day of exposure",
    "bad_time": "with no time, or one in the future",
}
_STATUSES = {
    "tied": "many rows share the quantile's value, so it moves in steps and the interval is conservative",
    "coarse_bins": "the bins are too wide here to trust the estimate; use more bins or the focused strategy",
    "out_of_range": "the quantile or its interval is infinite or beyond the outer edges, so at most one end "
    "is known; a mean needs finite values within them",
    "too_few": "there are too few rows or units for a reliable interval here, or a few units hold the tail",
    "uneven_before": "the arms differ in the earlier rows, which may hold some of the effect; check when those end",
    "uneven_loss": "the arms lost different shares of their rows, and that alone could move this estimate",
    "changed_split": "the split changed with no phases to say so, and the arms hold units of different days",
    "unclear_arms": "it is not clear which arm is the control, or one arm is spelled in two ways",
    "missing_arm": "this arm or the control has no usable rows here",
}
_PRIVATE_STATUSES = {
    "coarse_bins": "the distribution bends too sharply here for the release's few cells, or the values may be "
    "rounded, so the interval is widened",
    "out_of_range": "the quantile or its interval lies beyond the outermost cell that the release could resolve",
    "capped": "max_per_unit cut enough rows to move this quantile; raise it in the next release",
    "too_few": "too few rows stand out from the noise at this quantile; check the labels, or raise epsilon",
}
_OPTIONAL_HEADERS = {
    "narrowed_by": "narrower",
    "p_curve": "any change",
    "p_adjusted": "adjusted",
    "p_segments": "segments differ",
    "mde": "MDE",
    "rel_mde": "as lift",
    "units_needed": "units needed",
}


def display(result: Effects) -> Display:
    labels, level = [*result.segment_names, "arm"], f"{confidence(result)} CI"
    shown = {"quantile": "statistic" if result.has_averages else "quantile"}
    shown |= {name: name for name in ["control", "treatment", "effect"]}
    shown |= {"interval": level, "rel_effect": "lift", "rel_interval": level, "p_value": "p-value"}
    estimates = result.table.drop_columns(labels)
    shown |= {name: header for name, header in _OPTIONAL_HEADERS.items() if name in estimates.column_names}
    cells = [
        [*map(printable, keys.values()), *map(rounded(row, result.alpha).__getitem__, shown), row["status"]]
        for keys, row in zip(result.table.select(labels).to_pylist(), estimates.to_pylist(), strict=True)
    ]
    headers = [*map(printable, labels), *shown.values(), "status"]
    meanings = {status: f"{status}: {meaning}." for status, meaning in statuses(result).items()}
    voiding = [meanings.pop(status) for status in constants().statuses_of_bias if status in meanings]
    numeric, notes = range(len(labels), len(headers) - 1), [*_notes(result), *meanings.values()]
    return Display(headers, cells, numeric, notes, [*mismatch(result), *voiding])


def mismatch(result: Effects) -> list[str]:
    ratio = result.sample_ratio
    return [printable(ratio.verdict)] if ratio and ratio.has_failed else []


def confidence(result: Effects) -> str:
    return f"{100 * (1 - result.alpha):.10g}%"


def statuses(result: Effects) -> dict[str, str]:
    """What each that the result has means."""
    seen = set(result.table["status"].to_pylist())
    meanings = _STATUSES | (_PRIVATE_STATUSES if result.guarantee else {})
    if result.method != "mid" and not result.guarantee:
        meanings["tied"] += f"; on whole numbers, {MID} finds smaller shifts"
    return {status: meaning for status, meaning in meanings.items() if status in seen}


def left_out(counts: dict[str, int], by_arm: ByArm | None = None) -> list[str]:
    units = count(counts.get("mixed_units", 0), "unit")
    words = _LEFT_OUT | {"mixed_arms": f"of {units} in more than one arm"}
    words |= {reason: f"as {reason}" for reason in counts if reason not in {*words, "mixed_units"}}
    parts = []
    for reason in (reason for reason in words if reason in counts):
        shares = [f"{own[reason]:,} in {printable(arm)}" for arm, own in (by_arm or {}).items() if reason in own]
        in_arms = f" ({', '.join(shares)})" if shares else ""
        parts.append(f"{count(counts[reason], 'row')} {words[reason]}{in_arms}")
    return parts


def left_out_note(counts: dict[str, int], by_arm: ByArm | None = None) -> list[str]:
    return [f"Left out: {'; '.join(parts)}."] if (parts := left_out(counts, by_arm)) else []


def methods(result: Effects) -> list[str]:
    """What sets this analysis apart from the default."""
    lines = {
        "These are mid-quantiles, which run smoothly between tied values.": result.method == "mid",
        "Effects are adjusted by rows from before the experiment.": "narrowed_by" in result.table.column_names,
    }
    return [line for line, holds in lines.items() if holds]


def _notes(result: Effects) -> list[str]:
    lines = [
        f'Control is "{printable(result.control)}".',
        *left_out_note(result.left_out, result.left_out_by_arm),
        result.guarantee,
        *result.notes,
        result.always_valid and "Intervals and p-values are always valid: they allow for any number of looks.",
        *methods(result),
        _pointer_to_mean(result),
        "p_segments" in result.table.column_names
        and '"Segments differ" is the p-value for the same lift in all segments whose status is ok.',
        "p_curve" in result.table.column_names and "Intervals and p-values allow for all the quantiles shown at once.",
        result.correction and f"P-values are adjusted by {CORRECTIONS[result.correction]}; intervals are not.",
        result.power and f"The MDE is the least effect that would be found with power {result.power:g}.",
        result.sample_ratio and not result.sample_ratio.has_failed and result.sample_ratio.verdict,
    ]
    return [printable(line) for line in lines if line]


def _pointer_to_mean(result: Effects) -> str | None:
    """As for a flag, or a rare purchase."""
    if result.guarantee or result.has_averages or set(result.table["status"].to_pylist()) - {"missing_arm"} != {"tied"}:
        return None
    return f"Every quantile is tied, so it can hide a large change. Add {MEAN} to compare the means."


def statistic(row: Row) -> str:
    if row["quantile"] is not None:
        return percentile(row["quantile"])
    return "mean" if row["threshold"] is None else f"share above {row['threshold']:,.15g}"


def statistics_of(rows: Sequence[Row]) -> list[str]:
    """The quantiles in order, and then the mean and the shares."""

    def place(row: Row) -> tuple[float, float]:
        return row["quantile"] or 1, -math.inf if row.get("threshold") is None else row["threshold"]

    return list(dict.fromkeys(map(statistic, sorted(rows, key=place))))


def is_share(row: Row) -> bool:
    return row["quantile"] is None and row["threshold"] is not None


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded(row: Row, alpha: float) -> dict[str, str]:
    """A row's numbers as text, to two or three digits of the standard error, or failing that five of the values."""
    scale = row["se"] or max(abs(row["control"] or 0), abs(row["treatment"] or 0)) / 100 or 100
    decimals = max(0, 2 - math.floor(math.log10(scale * 3)))
    number = f",.{decimals}f" if 1e-6 < scale < 1e13 else ".4g"
    number = f".{min(max(decimals - 2, 0), 8)}%" if is_share(row) else number
    percent = ".2%" if (row["rel_se"] or 1) < 0.005 else ".1%"
    styles = dict.fromkeys(["control", "treatment", "mde"], number) | {
        "rel_mde": percent,
        "units_needed": ",",
        "narrowed_by": ".0%",
    }
    for name in ["effect", "ci_lower", "ci_upper"]:
        styles |= {name: "+" + number, "rel_" + name: "+" + percent}

    texts = {name: "-" if row.get(name) is None else format(row[name], style) for name, style in styles.items()}
    if is_share(row):
        # A difference of two shares is in points, and their lift in percent.
        texts |= {name: texts[name].replace("%", " pt") for name in ["effect", "ci_lower", "ci_upper", "mde"]}
    for prefix in ["", "rel_"]:
        texts[prefix + "interval"] = _interval(texts[prefix + "ci_lower"], texts[prefix + "ci_upper"])
        if (way := _unbounded(row)) and texts[prefix + "interval"] != "-":
            texts[prefix + "interval"] = f"{way} without bound"
    texts |= {name: _p_value(row.get(name), alpha) for name in ["p_value", "p_adjusted", "p_curve", "p_segments"]}
    return texts | {"quantile": statistic(row)}


def _unbounded(row: Row) -> str | None:
    """Where one arm's quantile is infinite, the known end is only the outermost edge, which says nothing."""
    known = abs(row["control"] or row["treatment"] or 0)
    if row["effect"] is not None or not known:
        return None
    if (row["ci_lower"] or 0) > 1e6 * known:
        return "rises"
    return "falls" if (row["ci_upper"] or 0) < -1e6 * known else None


def _interval(lower: str, upper: str) -> str:
    if upper == "-":
        return "-" if lower == "-" else f"at least {lower}"
    return f"at most {upper}" if lower == "-" else f"[{lower}, {upper}]"


def _p_value(p: float | None, alpha: float) -> str:
    if p is None:
        return "-"
    if p < 0.0001:
        return "<0.0001"
    # Rounding must not carry a p-value onto alpha.
    return f"{'<' if p < alpha else '>'}{alpha:g}" if round(p, 4) == alpha else f"{p:.4f}"
