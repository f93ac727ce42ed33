"""A table of arm statistics, checked and split into each arm's arrays."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qte_sql._base.errors import QteError
from qte_sql._macros import checks
from qte_sql._macros.analysis import segment_name
from qte_sql._macros.constants import constants
from qte_sql._stats.histogram import Histogram, Integers
from qte_sql._stats.significance import Floats
from qte_sql._stats.spread import Earlier, Pairs

Key = tuple[Any, ...]


class Summary(NamedTuple):
    figure: float
    spread: float


def has_earlier(table: pa.Table) -> bool:
    return {*constants().before_columns} <= {*table.column_names}


def nearest_levels(quantiles: Floats) -> list[int]:
    """The levels of before.sql by which the quantiles are adjusted."""
    return [
        constants().before_levels[at] for at in np.searchsorted(constants().before_borders, quantiles, side="right")
    ]


def checked(table: pa.Table) -> pa.Table:
    if table.num_rows == 0:
        raise QteError("there are no rows with an arm to analyze")
    expected = constants().statistics_columns
    ours = [*expected, *constants().before_columns]
    table = table.rename_columns([name.lower() if name.lower() in ours else name for name in table.column_names])
    if absent := [name for name in expected if name not in table.column_names]:
        raise QteError(f"these rows are not arm statistics: they lack the columns {', '.join(absent)}")
    if unknown := set(table["format_version"].to_pylist()) - {*range(1, constants().summary_version + 1)}:
        raise QteError(
            f"the arm statistics have format version {unknown.pop()}, which this release cannot read; upgrade qte-sql"
        )
    return table


def segment_columns(table: pa.Table, by: str | Sequence[str] | None) -> list[str]:
    present = [
        name
        for name in table.column_names
        if name not in [*constants().statistics_columns, *constants().before_columns]
    ]
    if by is None:
        return present
    named = [segment_name(name) for name in checks.names("by", by)]
    if absent := [name for name in named if name not in present]:
        raise QteError(f'the arm statistics have no segment column "{absent[0]}"')
    return named


def places(table: pa.Table, names: list[str]) -> dict[Key, Integers]:
    """The rows that have each combination of labels."""
    found = defaultdict(list)
    for place, key in enumerate(zip(*(_labels(table[name]) for name in names), strict=True)):
        found[key].append(place)
    return {key: np.array(at) for key, at in found.items()}


def _labels(column: pa.ChunkedArray) -> list[Any]:
    """Each distinct label is made a Python value once, which takes most of the time."""
    if (
        pa.types.is_nested(column.type)
        or pa.types.is_null(column.type)
        or isinstance(column.type, pa.BaseExtensionType)
    ):
        return list(column.to_pylist())
    plain = column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
    coded = plain.combine_chunks().dictionary_encode("encode")
    labels = coded.dictionary.to_pylist()
    return [labels[code] for code in coded.indices.to_numpy().tolist()]


def _numbers(table: pa.Table, name: str) -> Floats:
    return np.asarray(table[name].cast(pa.float64(), safe=False).to_numpy(), dtype=float)


def summaries(table: pa.Table, parts: Mapping[Key, Integers]) -> dict[Key, dict[str, Summary]]:
    """Those of each of the `parts` of the table, by name; see summaries.sql."""
    is_summary = _numbers(table, "format_version") == constants().summary_version
    figure, spread = _numbers(table, "pairs_all"), _numbers(table, "pairs_in_bin")
    return {
        key: {table["left_out"][row].as_py(): Summary(figure[row], spread[row]) for row in at[is_summary[at]]}
        for key, at in parts.items()
    }


def split_statistics(
    table: pa.Table, parts: Mapping[Key, Integers], quantiles: Floats, method: str
) -> dict[Key, tuple[Histogram, Pairs]]:
    """The statistics of each of the `parts` of the table that has rows. A key ends in its arm.

    They are counted in rows of the arm's typical weight, as in effective_rows.sql.
    """
    named = summaries(table, parts)
    means = {key: named[key].get("mean", Summary(np.nan, 0)) for key in parts}
    row_weight = np.ones(len(table))
    for key, at in parts.items():
        row_weight[at] = named[key].get("row_weight", Summary(1, np.nan)).figure

    def numbers(name: str, degree: int = 0) -> Floats:
        return _numbers(table, name) / row_weight**degree

    bins, lower, upper, clipped, units = map(numbers, ["bin", "lower_edge", "upper_edge", "clipped", "units"])
    size, version = numbers("n", 1), numbers("format_version")
    in_bin, below, every = (numbers(name, 2) for name in ["pairs_in_bin", "pairs_below", "pairs_all"])
    # With strata, a row that was left out has its weighted count there.
    lost = np.nan_to_num(np.where(np.isnan(every), size, numbers("pairs_all", 1)))
    has_rows = ~np.isnan(bins) & (size > 0)
    in_order = {key: at[has_rows[at]][np.argsort(bins[at][has_rows[at]])] for key, at in parts.items()}
    occupied = {key: at for key, at in in_order.items() if len(at)}
    if any(np.any(np.diff(bins[at]) == 0) for at in occupied.values()):
        raise QteError("the arm statistics have several rows for one arm and bin; name their segment columns in by")

    of_whole_units = pc.is_in(
        table["left_out"].cast(pa.string()), pa.array(constants().reasons_of_whole_units)
    ).to_numpy()
    is_unbinned = np.isnan(bins) & (version != constants().summary_version)
    unbinned = {key: parts[key][is_unbinned[parts[key]]] for key in occupied}
    earlier = {}
    if has_earlier(table):
        levels = [*nearest_levels(quantiles), 50]
        sums = np.nan_to_num([numbers(f"before_sum_p{level}", 1) for level in levels])
        squares = np.nan_to_num([numbers(f"before_squares_p{level}", 2) for level in levels])
        for key, at in occupied.items():
            total, total_squares = sums[:, unbinned[key]].sum(axis=1), squares[:, unbinned[key]].sum(axis=1)
            earlier[key] = Earlier(
                in_bin=sums[:-1, at] / row_weight[at],
                total=total[:-1],
                squares=total_squares[:-1],
                median_total=total[-1:],
                median_squares=total_squares[-1:],
            )

    segments: defaultdict[Key, dict[Key, Histogram]] = defaultdict(dict)
    for key, at in occupied.items():
        segments[key[:-1]][key] = Histogram(lower[at], upper[at], size[at], bool(clipped[at[0]]))
    return {
        key: (
            segments[key[:-1]][key].read_by(method, list(segments[key[:-1]].values())),
            Pairs(
                in_bin=in_bin[at],
                below=below[at],
                all=every[at],
                units=units[at].sum(),
                of_buckets=bool(version[at[0]] == constants().bucket_version),
                earlier=earlier.get(key),
                lost=lost[unbinned[key]].sum(),
                lost_whole=lost[unbinned[key]][of_whole_units[unbinned[key]]].sum(),
                row_weight=row_weight[at[0]],
                mean_squares=means[key].figure / row_weight[at[0]] ** 2,
                mean_skew=means[key].spread,
            ),
        )
        for key, at in occupied.items()
    }
