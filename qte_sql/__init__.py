"""Quantile treatment effects with cluster-robust intervals, computed inside the warehouse."""

import re
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qte_sql._base.errors import QteError
from qte_sql._base.version import __version__ as __version__

if TYPE_CHECKING:
    from qte_sql._api.aa import aa
    from qte_sql._api.advise import advise
    from qte_sql._api.analyze import analyze
    from qte_sql._api.compile import compile
    from qte_sql._api.finalize import finalize
    from qte_sql._api.not_private_seeded_noise import not_private_seeded_noise
    from qte_sql._api.sketch import Sketch
    from qte_sql._api.stream_quantile import StreamQuantile
    from qte_sql._results.adjust import adjust
    from qte_sql._results.result import Result
    from qte_sql._warehouse.register import register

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
    layer = {"Result": "_results", "adjust": "_results", "register": "_warehouse"}.get(name, "_api")
    module = re.sub("(?<=.)(?=[A-Z])", "_", name).lower()
    return getattr(import_module(f"qte_sql.{layer}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
