"""Private effects from Python. Both the release and its reading are SQL, so no exact count leaves the engine."""

from dataclasses import asdict, dataclass
from typing import Any

import duckdb

from qte_sql._errors import QteError
from qte_sql._input import Workspace
from qte_sql._labels import as_text, choose_control
from qte_sql._ledger import Account, release
from qte_sql._render import macros
from qte_sql._result import Result


@dataclass(frozen=True)
class Request:
    """The public inputs of a release, as plain values. The ledger keeps them, to know the release again."""

    unit: str
    arm: str
    value: str
    by: list[str]
    epsilon: float
    max_per_unit: int | None
    arms: list[Any]
    segments: list[Any] | None
    mechanism: str
    cut: bool
    bins: int
    strategy: str
    bounds: list[float] | None
    edges: list[float] | None

    def __post_init__(self) -> None:
        sql = macros()
        if self.mechanism not in {"central", "paper"}:
            raise QteError(f"mechanism must be central or paper; got {self.mechanism}")
        sql._privacy(self.epsilon, self.arms, self.by, self.segments)
        sql._require(isinstance(self.cut, bool), "cut", self.cut)
        if self.mechanism == "paper" and self.max_per_unit is not None:
            raise QteError("the paper's mechanism protects one row and bounds no unit, so it takes no max_per_unit")
        if self.mechanism == "central":
            sql._checked_max_per_unit(self.max_per_unit)
            if self.cut:
                raise QteError("cut belongs to the paper's mechanism")

    def query(self, source: str, history: str | None, quantiles: Any) -> str:
        sql = macros()
        inputs = (
            sql._observed(source, self.unit, self.arm, self.value, self.by, "release"),
            sql._history(history, self.value),
            sql._binning(quantiles, self.bins, self.strategy, self.bounds, self.edges),
            sql._privacy(self.epsilon, self.arms, self.by, self.segments),
        )
        if self.mechanism == "paper":
            return str(sql._noised_histograms_query(*inputs, as_text(self.cut)))
        return str(sql._release_query(*inputs, sql._checked_max_per_unit(self.max_per_unit)))


def analyze_privately(
    space: Workspace, sources: tuple[Any, str | None, Any], request: Request, account: Account, **reading: Any
) -> Result:
    """`sources` are the source, its table and the history. `reading` is control, quantiles and alpha."""
    source, table, history = sources
    macros()._require_public_bins("source", None if history is None else "history", request.bounds, request.edges)
    choose_control(sorted(map(as_text, request.arms)), reading["control"])

    def query() -> str:
        protected = space.open(source, table)
        past = None if history is None else space.open(history)
        if past and (history is source or past.expression == protected.expression):
            raise QteError(macros()._public_bins_rule())
        rows = space.select(protected, [request.value], [request.unit, request.arm, *request.by], strict=False)
        return request.query(rows, space.select(past, [request.value]) if past else None, reading["quantiles"])

    settings = asdict(request) | {"arms": sorted(map(as_text, request.arms)), "epsilon": float(request.epsilon)}
    stored, note = release(space, account, settings, sources, query)
    return read_release(space.con, stored, by=request.by, notes=[note], **reading)


def read_release(
    con: duckdb.DuckDBPyConnection,
    table: str,
    *,
    by: list[str],
    control: Any,
    quantiles: Any,
    alpha: float,
    notes: list[str],
) -> Result:
    sql = macros()
    query = sql._private_effects_query(
        table, sql._segments(by, True, "release"), sql._inference(control, quantiles, alpha, "rank"), ["control_arm"]
    )
    effects = con.sql(query).to_arrow_table()
    [stated] = con.execute(f"select epsilon, mechanism, max_per_unit from {table} limit 1").fetchall()
    control = effects["control_arm"][0].as_py()
    return Result(effects.drop_columns("control_arm"), control, {}, alpha, _guarantee=_guarantee(*stated), _notes=notes)


def _guarantee(epsilon: float, mechanism: str, max_per_unit: int | None) -> str:
    promise = f"Differentially private at epsilon {epsilon:g} for adding or removing"
    if mechanism == "central":
        bound = f"Each unit counts with at most {max_per_unit:,.0f} rows; all counts are noised."
        return f"{promise} one unit with all its rows. {bound}"
    bias = " Counts are cut at zero, which biases the effects." if mechanism == "paper_cut" else ""
    return f"{promise} one row. Who took part, and in which arm and segment, is not protected.{bias}"
