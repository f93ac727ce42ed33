"""The macros' rules for options. Each takes plain values, and raises the error that every front door gives."""

from qte_sql._render import macros


def options(**given: object) -> None:
    """Refuses the first that breaks its rule in the table of options."""
    macros()._check(given)


def require(holds: bool, option: str, given: object) -> None:
    """For a rule that the table cannot hold. Unless the condition holds, refuses the option with the table's words."""
    macros()._require(holds, option, given)


def require_unit(unit: str | None, what: str) -> None:
    """`what` needs the column of the units."""
    macros()._require_unit(unit is None, what)


def names(option: str, given: object) -> list[str]:
    """None, one column or several, as a list with no repeats."""
    return list(macros()._checked_names(option, given))


def levels(quantiles: object, *, band: bool = False) -> list[float]:
    """The quantiles in order, with no repeats, and perhaps with those of a band."""
    return list(macros()._levels(quantiles, band))


def planned_rows(always_valid: object) -> float | None:
    """The rows that always-valid intervals are tuned for, or None for one look."""
    planned: float | None = macros()._planned_rows(always_valid)
    return planned


def split(given: object) -> dict[str, float] | None:
    shares: dict[str, float] | None = macros()._checked_split(given)
    return shares


def buckets(given: object) -> None:
    macros()._buckets(given)


def exact(given: object, *, buckets: int | None, method: str, has_before: bool) -> None:
    macros()._check_exact(given, buckets, method, "before" if has_before else None)


def public_bins(*, has_history: bool, bounds: object, edges: object) -> None:
    macros()._require_public_bins("source", "history" if has_history else None, bounds, edges)


def stream(
    q: object, low: float, high: float, resolution: int, method: str, rate: float, forgetting: float, seed: int
) -> None:
    macros()._streaming(q, low, high, resolution, method, rate, forgetting, seed)
