"""Whether a lift differs between segments. Pure functions on arrays; segment_test.sql is the SQL twin."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from qte_sql._stats.significance import Floats


class Ratios(NamedTuple):
    """For each segment, the `ratio` of treatment to control, or NaN if it takes no part.

    The two arms' variances are over the square of the control's value.
    """

    ratio: Floats
    treatment_variance: Floats
    control_variance: Floats
    correlation: Floats
    correlation_spread: Floats


def p_segments(found: Ratios) -> Floats:
    """Cochran's Q on the logarithms, matched to a chi-square of its mean and variance (Rao and Scott).

    A ratio of zero or less has no logarithm, and adds its own squared distance from the others' common ratio.
    """
    positive, collapsed = (Ratios(*(column[at] for column in found)) for at in [found.ratio > 0, found.ratio <= 0])
    segments, others = len(positive.ratio), len(collapsed.ratio)
    if segments == 0 or segments + others < 2:
        return np.full(len(found.ratio), np.nan)
    precision = 1 / (positive.treatment_variance / positive.ratio**2 + positive.control_variance)
    pooled = np.average(np.log(positive.ratio), weights=precision)
    cochran = precision @ (np.log(positive.ratio) - pooled) ** 2
    variance = collapsed.treatment_variance / np.exp(2 * pooled) + collapsed.control_variance + 1 / precision.sum()
    cochran += np.sum((collapsed.ratio / np.exp(pooled) - 1) ** 2 / variance)

    u = np.sqrt(precision / precision.sum())
    overlap = u.sum() ** 2 - 1
    rho = min((u * (u.sum() - u)) @ positive.correlation / overlap, 0.9) if overlap > 0 else 0
    unlike = (segments - 1) * positive.correlation_spread.sum() if segments > 2 else 0
    mean = (segments - 1) - rho * overlap + others
    half_variance = (segments - 2) * (1 - rho) ** 2 + (1 - rho + rho * (segments - 1 - overlap)) ** 2 + unlike + others
    df = max(mean**2 / half_variance, 1)
    return np.where(np.isnan(found.ratio), np.nan, max(chdtrc(df, cochran * df / mean), 1e-250))
