"""What Python shares with the SQL, and so reads from the macros."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from qte_sql._render import macros


@dataclass(frozen=True)
class Constants:
    """`macros/python/constants.sql` names the macro that defines and explains each."""

    # The columns of our tables.
    histogram_columns: Sequence[str]
    statistics_columns: Sequence[str]
    before_columns: Sequence[str]
    effects_columns: Sequence[str]
    averages_columns: Sequence[str]
    release_columns: Sequence[str]
    noised_table_columns: Sequence[str]
    sketch_columns: Sequence[str]
    sketch_keys: Sequence[str]
    stream_columns: Sequence[str]
    stream_settings: Sequence[str]
    stream_average_columns: Sequence[str]

    # Values of their `format_version`.
    bucket_version: int
    summary_version: int
    stream_version: int

    # Numbers of the method.
    before_levels: Sequence[int]
    before_borders: Sequence[float]
    shared_levels: Sequence[int]
    shared_names: Sequence[str]
    shares_of_alpha: Mapping[str, float]
    usual_lag_days: int

    # Why rows are left out, what a result's status can be, and what a control arm is often called.
    reasons: Sequence[str]
    reasons_of_whole_units: Sequence[str]
    statuses_of_bias: Sequence[str]
    statuses_without_proof: Sequence[str]
    control_names: Mapping[str, Sequence[str]]

    # The words of errors that both Python and the SQL raise.
    before_is_source: str
    paper_takes_no_before: str
    public_bins_rule: str
    statistics_lack_mean: str
    twin_arms: str
    unknown_control: str


@cache
def constants() -> Constants:
    return Constants(**macros()._python_constants())
