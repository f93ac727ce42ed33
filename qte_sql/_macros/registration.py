"""The statements that make our macros in DuckDB."""

from qte_sql._render import macros


def macro_statements(*, temporary: bool) -> list[str]:
    """Those that make `qte(...)` and all the other macros."""
    return list(macros()._duckdb_statements(temporary))


def shared_statements(home: str) -> list[str]:
    """Those that make the private macros once, with names that start with `home`."""
    return list(macros()._shared_statements(home))


def calling_statements(home: str) -> list[str]:
    """Those that make one cursor's public macros, which call the shared ones."""
    return list(macros()._calling_statements(home))


def noise_statements(refusal: str | None) -> list[str]:
    """Those that make the macros which call the samplers, or which fail with the `refusal`."""
    return list(macros()._noise_statements(True, refusal))


def samplers_query() -> str:
    """It has a row if the connection sees the samplers."""
    return str(macros()._samplers_query())
