"""A call's options, resolved once into frozen records. The macros check them before any row is read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qte_sql._base import options
from qte_sql._base.errors import QteError
from qte_sql._macros import checks
from qte_sql._render import macros

OWN_UNITS_NOTE = "No unit was named, so each row is its own unit. If a user has several rows, name them with --unit."


class Settings:
    """A record whose fields become plain Python values, and are then checked."""

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            object.__setattr__(self, name, options.plain(given))
        self.check()

    def check(self) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Measure(Settings):
    """How the rows become the numbers whose quantiles are compared."""

    weight: str | None = None
    per_unit: str | None = None
    ignore_zeros: bool = False

    def check(self) -> None:
        macros()._measure(**vars(self))

    def numbers(self, value: str) -> list[str]:
        """The numeric columns to read."""
        return [value] if self.weight is None else [value, self.weight]

    def check_private(self) -> None:
        if given := [name for name, option in vars(self).items() if option]:
            raise QteError(f"a private release does not take {given[0]}; prepare its rows in a table, and release that")


@dataclass(frozen=True)
class Observed(Settings):
    """The columns of the observations, and how many `buckets` their units are hashed into, if any."""

    unit: str | None
    arm: str
    value: str
    by: Any = None
    buckets: int | None = None
    strata: Any = None

    def check(self) -> None:
        checks.buckets(self.buckets)
        object.__setattr__(self, "strata", checks.names("strata", self.strata))
        object.__setattr__(self, "by", checks.names("by", self.by))

    @property
    def notes(self) -> list[str]:
        weighted = f"Each arm is weighted to the same mix of {' and '.join(self.strata)}."
        return ([OWN_UNITS_NOTE] if self.unit is None else []) + ([weighted] if self.strata else [])

    def check_roles(self) -> None:
        macros()._python_observed(None, vars(self))
        if self.arm.lower() in map(str.lower, [self.value, *self.by]):
            raise QteError(f'column "{self.arm}" is the arm, so it cannot also be the value or a segment')
        if shared := [name for name in self.strata if name.lower() in {self.arm.lower(), (self.unit or "").lower()}]:
            raise QteError(f'a stratum holds units of every arm, so "{shared[0]}" cannot be one of the strata')


@dataclass(frozen=True)
class Binning(Settings):
    quantiles: Any
    bins: int
    strategy: str
    bounds: Any
    edges: Any = None
    thresholds: Any = None

    def check(self) -> None:
        macros()._binning(**vars(self))


@dataclass(frozen=True)
class Inference(Settings):
    """Unless it `keeps_case`, arms such as Control and control are refused."""

    control: Any
    quantiles: Any
    alpha: float = options.ALPHA
    method: str = options.METHOD
    always_valid: bool | float = False
    band: bool = False
    mean: bool = False
    thresholds: Any = None
    keeps_case: bool = False

    def check(self) -> None:
        macros()._python_inference(vars(self))

    @property
    def averages(self) -> list[float | None]:
        """None for the mean if that is asked for, and then the thresholds."""
        return [*[None] * self.mean, *macros()._checked_thresholds(self.thresholds)]

    def as_band(self, read: "Callable[[Inference], Any]") -> Any:
        """What `read` finds along the whole curve. Always-valid intervals can allow only for one quantile at a time."""
        curve = replace(self, mean=False, thresholds=None)
        if self.always_valid:
            return read(replace(curve, quantiles=checks.levels(self.quantiles, band=True)))
        return read(replace(curve, band=True))


@dataclass(frozen=True)
class Privacy(Settings):
    """The public inputs of a release. `by` names the column whose values are the `segments`."""

    epsilon: float
    max_per_unit: int | None
    arms: Any
    by: list[str]
    segments: Any
    mechanism: str
    cut: bool

    def check(self) -> None:
        checks.options(mechanism=self.mechanism, cut=self.cut)
        macros()._privacy(self.epsilon, self.arms, self.by, self.segments)
        if self.mechanism == "paper" and self.max_per_unit is not None:
            raise QteError("the paper's mechanism protects one row and bounds no unit, so it takes no max_per_unit")
        if self.mechanism == "central":
            checks.options(max_per_unit=self.max_per_unit)
            if self.cut:
                raise QteError("cut belongs to the paper's mechanism")
