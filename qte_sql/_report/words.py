"""Codes in words, for readers who do not run the analysis."""

# From what most needs attention to what least does.
VERDICTS = {
    "do_not_trust": "Do not trust",
    "worse": "Worse",
    "mixed": "Mixed",
    "better": "Better",
    "no_clear_change": "No clear change",
    "incomplete": "Incomplete",
    "no_result": "No result",
}
LOOKS = {
    "one": "The intervals serve one look, on a day chosen beforehand.",
    "daily": "The intervals allow for looking every day.",
    "interim": "The intervals allow for looking every day, and will narrow at the planned end.",
    "last": "The intervals are those of the planned end, and allow for the daily looks before it.",
}
BANDS = {
    "wider": "The band holds for the whole curve at once, so it is wider than the bars.",
    "whole": "They and the band hold for the whole curve at once.",
    "pointwise": "The band is the interval at each quantile by itself.",
}
# Each status: its few words beside a number, and what those mean.
STATUSES = {
    "changed_split": ("split changed", "The arms hold units of different days, so they cannot be compared."),
    "in_doubt": ("may come from what was measured", "The arms differ in who or what was measured."),
    "unclear_arms": ("control unclear", "It is not clear which arm is the control."),
    "missing_arm": ("no data", "This arm or the control has no usable rows here."),
    "uneven_loss": ("uneven loss", "The arms lost different shares of their rows. That alone could explain a change."),
    "uneven_before": ("differed before", "The arms differ in their earlier rows, so the effect may be understated."),
    "capped": ("rows were cut", "To protect each unit, enough rows were cut to move this result."),
    "out_of_range": ("beyond the range", "The value is infinite, or lies beyond the range that was measured."),
    "too_few": ("too little data", "There are too few rows or units here, or a few units decide the result."),
    "coarse_bins": ("rough estimate", "The values were measured in wide steps here, so the interval is widened."),
    "tied": ("many equal values", "Many rows have the very same value, so a change can go unseen."),
}


def flag(status: str) -> str:
    return STATUSES[status][0] if status in STATUSES else ""
