"""Linear sketches from Python. A sketch is a small table; making it and reading it are both SQL."""

import os
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, Unpack

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from qte_sql import _sources
from qte_sql._api.finalize import to_arrow
from qte_sql._base import options as defaults
from qte_sql._base.errors import QteError
from qte_sql._base.options import plain
from qte_sql._macros import checks, sketches
from qte_sql._macros.constants import constants
from qte_sql._macros.settings import Inference
from qte_sql._privacy.in_duckdb import release
from qte_sql._privacy.ledger import Account
from qte_sql._results.effects import Effects, Tally, count_left_out
from qte_sql._results.result import Result
from qte_sql._sources import Columns
from qte_sql._warehouse.workspace import Workspace, workspace


class Options(defaults.FileOptions, total=False):
    """What every kind of sketch takes. docs/reference/sketches.md describes each."""

    weight: str
    by: str | Sequence[str]
    depth: int
    width: int
    gamma: float
    seed: int
    hash_version: int
    rho: float
    max_per_unit: int
    neighbours: str
    segments: Sequence[object]
    release: str
    ledger: str | os.PathLike[str]
    dataset: str
    budget: float
    delta: float
    table: str
    con: duckdb.DuckDBPyConnection


class UniverseOptions(Options, total=False):
    bits: int
    bounds: Sequence[float]
    resolution: int


@dataclass(frozen=True)
class _Recipe:
    """The macro that makes a sketch, and its arguments as plain values."""

    macro: sketches.Maker
    options: dict[str, Any]

    def __post_init__(self) -> None:
        sketches.check(self.macro, self.options)

    def query(self, space: Workspace, source: Any, table: str | None) -> str:
        options = self.options
        numbers = [options[name] for name in ["value", "weight"] if name in options]
        labels = [*checks.names("by", options.get("by")), *filter(None, [options.get("key")])]
        columns = Columns(numbers, labels, options.get("unit"), options.get("arm"), "rho" in options)
        rows = _sources.select(space, source, columns, table)
        return sketches.query(self.macro, rows, options)


class Sketch:
    """A sketch, from one of the four constructors or from a stored table's rows. `+` and `-` merge sketches.

    Queries return Arrow tables, with the sketch's segment columns first.
    """

    __module__ = "qte_sql"

    def __init__(self, rows: Any) -> None:
        table, expected = to_arrow(rows), constants().sketch_columns
        if absent := [name for name in expected if name not in table.column_names]:
            raise QteError(f"these rows are not a sketch: they lack the columns {', '.join(absent)}")
        # A column that is NULL throughout may have lost its type on the way.
        kinds = dict.fromkeys(["low", "high", "beta", "rho"], "double") | {"bits": "int32", "resolution": "int64"}
        for name, kind in (kinds | {"arm": "string"}).items():
            table = table.set_column(table.column_names.index(name), name, table[name].cast(kind))
        self._by = [name for name in table.column_names if name not in expected]
        self._table = _in_public_order(table, self._by)
        self._notes: list[str] = []

    @classmethod
    def count_sketch(
        cls, source: Any, key: str, *, beta: float | None = None, unit: str | None = None, **options: Unpack[Options]
    ) -> Self:
        """Unbiased frequencies of integer, text or UUID keys."""
        return cls._make("count_sketch", source, {"key": key, "beta": beta, "unit": unit, **options})

    @classmethod
    def count_min(
        cls, source: Any, key: str, *, beta: float | None = None, unit: str | None = None, **options: Unpack[Options]
    ) -> Self:
        """Frequencies that never fall short."""
        return cls._make("count_min", source, {"key": key, "beta": beta, "unit": unit, **options})

    @classmethod
    def dyadic(cls, source: Any, value: str, *, unit: str | None = None, **options: Unpack[UniverseOptions]) -> Self:
        """Ranks and quantiles of whole numbers, or of any numbers between bounds."""
        return cls._make("dyadic_sketch", source, {"value": value, "unit": unit, **options})

    @classmethod
    def experiment(
        cls,
        source: Any,
        *,
        unit: str,
        arm: str,
        value: str,
        replicates: int = defaults.default("replicates"),
        arms: Sequence[object] | None = None,
        **options: Unpack[UniverseOptions],
    ) -> Self:
        """Dyadic sketches for each arm and group of units, from which `effects` can be read."""
        columns = {"unit": unit, "arm": arm, "value": value}
        return cls._make("experiment_sketch", source, {**columns, "replicates": replicates, "arms": arms, **options})

    @classmethod
    def _make(cls, macro: sketches.Maker, source: Any, given: dict[str, Any]) -> Self:
        con, table = given.pop("con", None), given.pop("table", None)
        terms = {name: given.pop(name, None) for name in ["release", "ledger", "budget", "delta"]}
        files: Any = {name: given.pop(name) for name in defaults.Reading._fields if name in given}
        account = Account(dataset=given.pop("dataset", defaults.DATASET), **terms)
        options = {name: plain(value) for name, value in given.items() if value is not None}
        if account.release is not None and "rho" not in options:
            raise QteError("the options of a release need rho; without it the sketch would not be private")
        recipe = _Recipe(macro, options)

        with workspace(con, files) as space:
            query = partial(recipe.query, space, source, table)
            if "rho" not in options:
                return cls(space.con.sql(query()))
            stored, note = release(space, account, {"kind": macro, **options}, [source, table], query)
            sketch = cls(space.con.sql(f"from {stored}"))
        sketch._notes = [note, *space.notes]
        return sketch

    @property
    def guarantee(self) -> str | None:
        """What a private sketch protects, in words. A merge has none of its own."""
        if not len(self._table) or (first := self._first())["rho"] is None:
            return None
        change = "replacing" if first["neighbours"] == "replace" else "adding or removing"
        protects = first["protects"].split()[0]
        return f"Zero-concentrated differential privacy at rho {first['rho']:g} for {change} one {protects}."

    def to_arrow(self) -> pa.Table:
        return self._table

    def update(self, source: Any, *, weight: str | None = None, **columns: str) -> "Sketch":
        """This sketch with more rows, or with negative weights fewer. Name their columns as for the constructor."""
        shape = self._first()
        options = {name: shape[name] for name in ["depth", "width", "seed", "hash_version"]}
        options |= {"weight": weight, "by": self._by}
        if shape["bits"] is None:
            options["beta"] = shape["beta"]
        elif shape["low"] is None:
            options["bits"] = shape["bits"]
        else:
            options |= {"bounds": [shape["low"], shape["high"]], "resolution": shape["resolution"]}
        if shape["kind"] == "experiment":
            options["replicates"] = shape["replicates"]
        needed = {"experiment": ["unit", "arm", "value"], "dyadic": ["value"]}.get(shape["kind"], ["key"])
        if any(name not in columns for name in needed):
            raise QteError(f"name the columns of the new rows with {', '.join(needed)}")
        return self + self._make(sketches.MAKERS[shape["kind"]], source, options | columns)

    def __add__(self, other: "Sketch") -> "Sketch":
        return self._merged("plus", other)

    def __sub__(self, other: "Sketch") -> "Sketch":
        return self._merged("minus", other)

    def frequency(self, candidates: Any, key: str = "key") -> pa.Table:
        """`key`, `frequency` and `error_bound`. The candidates are a list, or a source with the column `key`."""
        return self._query("sketch_frequency", candidates=candidates, key=key)

    def top_k(self, candidates: Any, key: str = "key", *, k: int = defaults.TOP) -> pa.Table:
        """The k candidates with the highest frequency. From a private sketch, give public candidates."""
        return self._query("sketch_top_k", candidates=candidates, key=key, k=k)

    def quantiles(self, quantiles: float | Sequence[float] = defaults.QUANTILES) -> pa.Table:
        return self._query("sketch_quantiles", quantiles=quantiles)

    def ranks(self, points: Sequence[float]) -> pa.Table:
        """The rows at or below each point."""
        return self._query("sketch_ranks", points=points)

    def range_count(self, low: float, high: float) -> pa.Table:
        """The rows from low to high, both included."""
        return self._query("sketch_range_count", low=low, high=high)

    def heavy_hitters(self, k: int = defaults.TOP) -> pa.Table:
        """The k most frequent values of a dyadic sketch, found with no list of candidates."""
        return self._query("sketch_heavy_hitters", k=k)

    def effects(
        self,
        *,
        control: object = None,
        quantiles: float | Sequence[float] = defaults.QUANTILES,
        alpha: float = defaults.ALPHA,
    ) -> Result:
        """What `analyze` returns, but for the numbers of units."""
        return Result(self._effects(Inference(control, quantiles, alpha)))

    def _effects(self, inference: Inference) -> Effects:
        with workspace(None) as space:
            query = sketches.effects_query(space.view(self._table), self._by, inference)
            effects = space.con.sql(query).to_arrow_table()
        # A noised count would report rows as left out where none were.
        is_exact = pc.field("noise_variance") == 0
        unused = self._table.filter((pc.field("level") == 0) & (pc.field("cell") > 0) & is_exact).to_pylist()
        left_out = count_left_out(
            Tally(constants().reasons[row["cell"] - 1], row["arm"], row["counter"], 0) for row in unused
        )
        control = effects["control_arm"][0].as_py()
        found = Effects(effects.drop_columns("control_arm"), control, left_out, inference.alpha)
        return replace(
            found, guarantee=self.guarantee, notes=self._notes, reread=partial(inference.as_band, self._effects)
        )

    def __repr__(self) -> str:
        kind = self._first()["kind"] if len(self._table) else "no"
        return " ".join(
            [f"<{kind} sketch of {len(self._table):,} stored counters>", self.guarantee or "", *self._notes]
        ).strip()

    def _first(self) -> dict[str, Any]:
        if not len(self._table):
            raise QteError("there is no sketch in the table")
        first: dict[str, Any] = self._table.slice(0, 1).to_pylist()[0]
        return first

    def _merged(self, sign: str, other: "Sketch") -> "Sketch":
        if not isinstance(other, Sketch) or other._by != self._by:
            raise QteError("a sketch can be merged only with another that has the same segment columns")
        with workspace(None) as space:
            own, others = (space.view(sketch._table) for sketch in (self, other))
            merged = Sketch(space.con.sql(sketches.query("merge_sketches", own, {"by": self._by, sign: others})))
        merged._notes = list(dict.fromkeys([*self._notes, *other._notes]))
        return merged

    def _query(self, macro: sketches.Reader, candidates: Any = None, **options: Any) -> pa.Table:
        options = {name: plain(value) for name, value in options.items()}
        with workspace(None) as space:
            if "key" in options:
                if isinstance(candidates, list | tuple | set | range) or getattr(candidates, "ndim", 0) == 1:
                    candidates = pa.table({options["key"]: _keys(candidates)})
                options["candidates"] = _sources.select(space, candidates, Columns([], [options["key"]]))
            query = sketches.query(macro, space.view(self._table), {"by": self._by, **options})
            return space.con.sql(query).to_arrow_table()


def _in_public_order(table: pa.Table, by: list[str]) -> pa.Table:
    """Stored rows may come in an order that shows which counters were empty before the noise."""
    if not pc.any(pc.greater(table["noise_variance"], 0)).as_py():
        return table
    keys = {name: table[name].cast("string") for name in by}
    keys |= {name: table[name] for name in [*constants().sketch_keys, "counter"]}
    return table.take(pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys]))


def _keys(listed: Iterable[object]) -> pa.Array:
    keys = [str(key) if isinstance(key, uuid.UUID) else key for key in listed]
    try:
        return pa.array(keys, None if keys else pa.string())
    except (pa.ArrowException, OverflowError):
        raise QteError("the candidates must be all 64-bit integers, or all text or UUIDs") from None
