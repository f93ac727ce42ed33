"""The public macros of the sketches, for DuckDB. Their options are plain values, under the macros' own names."""

from collections.abc import Mapping, Sequence
from typing import Literal

from qte_sql._base.errors import QteError
from qte_sql._macros.settings import Inference
from qte_sql._render import macros

Maker = Literal["count_sketch", "count_min", "dyadic_sketch", "experiment_sketch"]
Reader = Literal[
    "sketch_frequency", "sketch_top_k", "sketch_quantiles", "sketch_ranks", "sketch_range_count", "sketch_heavy_hitters"
]

# By a stored sketch's `kind`.
MAKERS: Mapping[str, Maker] = {
    "count_sketch": "count_sketch",
    "count_min": "count_min",
    "dyadic": "dyadic_sketch",
    "experiment": "experiment_sketch",
}


def check(maker: Maker, options: Mapping[str, object]) -> None:
    if unknown := sorted(set(options) - set(macros().parameters(maker))):
        raise QteError(f"this sketch takes no {unknown[0]}" + "; its privacy is rho" * (unknown[0] == "epsilon"))
    query(maker, "checked", options)


def query(macro: Maker | Reader | Literal["merge_sketches"], rows: str, options: Mapping[str, object]) -> str:
    return f"select * from {getattr(macros(), macro)(rows, **options)}"


def effects_query(sketch: str, by: Sequence[str], inference: Inference) -> str:
    """The effects, with the column `control_arm`."""
    return str(macros()._python_sketch_effects(sketch, by, vars(inference)))
