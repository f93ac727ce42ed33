"""Quantile treatment effects with cluster-robust intervals, computed inside the warehouse."""

import re
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qte_sql._errors import QteError

if TYPE_CHECKING:
    from qte_sql._aa import aa
    from qte_sql._adjust import adjust
    from qte_sql._advise import advise
    from qte_sql._analyze import analyze
    from qte_sql._compile import compile
    from qte_sql._finalize import finalize
    from qte_sql._not_private_seeded_noise import not_private_seeded_noise
    from qte_sql._register import register
    from qte_sql._result import Result
    from qte_sql._sketch import Sketch
    from qte_sql._stream_quantile import StreamQuantile

__all__ = [
    "QteError",
    "Result",
    "Sketch",
    "StreamQuantile",
    "aa",
    "adjust",
    "advise",
    "analyze",
    "compile",
    "finalize",
    "not_private_seeded_noise",
    "register",
]


def __getattr__(name: str) -> Any:
    # Each public name has a module of its own, loaded at first use, so that `--help` starts at once.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("qte_sql._" + re.sub("(?<=.)(?=[A-Z])", "_", name).lower()), name)


def __dir__() -> list[str]:
    return __all__
