"""Critical values and p-values, for one look or for any number. macros/effects/ has the SQL twins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit, stdtr, stdtrit

Floats = NDArray[np.float64]

# A p-value never rounds to 0. This is as far down as the SQL finalizer goes.
_SMALLEST_P = np.exp(-650)


@dataclass(frozen=True)
class Inference:
    """How intervals are made. They are always valid if the rows that an arm will reach are `planned`.

    With a `span` of log-odds they are a band, which holds at all quantiles in it at once; see band.sql.
    """

    alpha: float
    paper: bool = False
    planned: float | None = None
    span: float | None = None

    def critical(self, df: float, n: float) -> float:
        if self.span is not None:
            y = np.sqrt(2 * np.log(self.span / self.alpha))
            for _ in range(4):
                y += (_band_log_tail(y, self.span) - np.log(self.alpha)) / (y - 1 / y)
            return float(np.sqrt(df * np.expm1(y * y / df)))
        if self.planned is None:
            return float(-stdtrit(df, self.alpha / 2))
        r = _mixture(n, self.planned)
        s = (np.log1p(r) - 2 * np.log(self.alpha)) / (df + 1)
        return float(min(np.sqrt(df * np.expm1(s) / max(1 - np.exp(s) / (1 + r), 1e-12)), 1e6))

    def p_value(self, statistic: Floats, df: float, n: float) -> Floats:
        if self.span is not None:
            tail = np.exp(_band_log_tail(np.maximum(np.sqrt(df * np.log1p(statistic**2 / df)), 1), self.span))
        elif self.planned is None:
            tail = 2 * stdtr(df, -statistic)
        else:
            r, ratio = _mixture(n, self.planned), statistic**2 / df
            tail = np.sqrt(1 + r) * np.exp((df + 1) / 2 * (np.log1p(ratio / (1 + r)) - np.log1p(ratio)))
        return np.asarray(np.clip(tail, _SMALLEST_P, 1))

    def for_many_looks(self, n: float) -> float:
        """How many times an always-valid 95% interval's square is that of a plain one."""
        if self.planned is None or n == 0:
            return 1
        r = _mixture(n, self.planned)
        return float((1 + 1 / r) * (np.log1p(r) + 6) / 3.84)


def band_span(levels: Floats) -> float:
    """The span of some ascending levels, less what is missed between them."""
    whole = logit(levels[-1]) - logit(levels[0])
    return float(whole * np.exp(-1.166 * np.sqrt(whole / (len(levels) - 1))))


def widening(rows: Floats, planned: float, alpha: float) -> Floats:
    """The always-valid critical value of a large sample."""
    r = _mixture(1, planned) * rows
    return np.asarray(np.sqrt((1 + 1 / r) * (np.log1p(r) - 2 * np.log(alpha))))


def _band_log_tail(y: Floats, span: float) -> Floats:
    return np.asarray(np.log(span * y / np.sqrt(2 * np.pi)) - y * y / 2)


def _mixture(n: float, planned: float) -> float:
    return 8.2 * n / planned
