"""A table of arm statistics, checked and split into each arm's arrays."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qte_sql._base.errors import QteError
from qte_sql._render import macros
from qte_sql._stats.histogram import Histogram, Integers
from qte_sql._stats.significance import Floats
from qte_sql._stats.spread import Earlier, Pairs

Key = tuple[Any, ...]


def has_earlier(table: pa.Table) -> bool:
    return {*macros()._before_columns()} <= {*table.column_names}


def nearest_levels(quantiles: Floats) -> list[int]:
    """The levels of before.sql by which the quantiles are adjusted."""
    return [
        macros()._before_levels()[at] for at in np.searchsorted(macros()._before_borders(), quantiles, side="right")
    ]


def checked(table: pa.Table) -> pa.Table:
    if table.num_rows == 0:
        raise QteError("there are no rows with an arm to analyze")
    expected = macros()._columns("statistics")
    ours = [*expected, *macros()._before_columns()]
    table = table.rename_columns([name.lower() if name.lower() in ours else name for name in table.column_names])
    if absent := [name for name in expected if name not in table.column_names]:
        raise QteError(f"these rows are not arm statistics: they lack the columns {', '.join(absent)}")
    if unknown := set(table["format_version"].to_pylist()) - {macros()._format_version(), macros()._bucket_version()}:
        raise QteError(
            f"the arm statistics have format version {unknown.pop()}, which this release cannot read; upgrade qte-sql"
        )
    return table


def segment_columns(table: pa.Table, by: str | Sequence[str] | None) -> list[str]:
    present = [
        name
        for name in table.column_names
        if name not in [*macros()._columns("statistics"), *macros()._before_columns()]
    ]
    if by is None:
        return present
    named = [macros()._segment_name(name) for name in macros()._checked_names("by", by)]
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


def split_statistics(
    table: pa.Table, parts: Mapping[Key, Integers], quantiles: Floats, method: str
) -> dict[Key, tuple[Histogram, Pairs]]:
    """The statistics of each of the `parts` of the table that has rows. A key ends in its arm."""

    def numbers(name: str) -> Floats:
        return np.asarray(table[name].cast(pa.float64(), safe=False).to_numpy(), dtype=float)

    bins, lower, upper, clipped, size, units = map(
        numbers, ["bin", "lower_edge", "upper_edge", "clipped", "n", "units"]
    )
    in_bin, below, every = map(numbers, ["pairs_in_bin", "pairs_below", "pairs_all"])
    of_buckets = numbers("format_version") == macros()._bucket_version()
    in_order = {key: at[np.argsort(bins[at])[: np.count_nonzero(~np.isnan(bins[at]))]] for key, at in parts.items()}
    occupied = {key: at for key, at in in_order.items() if len(at)}
    if any(np.any(np.diff(bins[at]) == 0) for at in occupied.values()):
        raise QteError("the arm statistics have several rows for one arm and bin; name their segment columns in by")

    of_whole_units = pc.is_in(
        table["left_out"].cast(pa.string()), pa.array(macros()._reasons_of_whole_units())
    ).to_numpy()
    unbinned = {key: parts[key][np.isnan(bins[parts[key]])] for key in occupied}
    earlier = {}
    if has_earlier(table):
        sums, squares = (
            np.nan_to_num([numbers(f"before_{name}_p{level}") for level in nearest_levels(quantiles)])
            for name in ["sum", "squares"]
        )
        median_sums, median_squares = (np.nan_to_num(numbers(f"before_{name}_p50")) for name in ["sum", "squares"])
        for key, at in occupied.items():
            earlier[key] = Earlier(
                in_bin=sums[:, at],
                total=sums[:, unbinned[key]].sum(axis=1),
                squares=squares[:, unbinned[key]].sum(axis=1),
                median_total=median_sums[unbinned[key]].sum(keepdims=True),
                median_squares=median_squares[unbinned[key]].sum(keepdims=True),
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
                of_buckets=bool(of_buckets[at[0]]),
                earlier=earlier.get(key),
                lost=np.nansum(size[unbinned[key]]),
                lost_whole=np.nansum(size[unbinned[key]][of_whole_units[unbinned[key]]]),
            ),
        )
        for key, at in occupied.items()
    }
