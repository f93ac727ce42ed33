"""Whether a lift differs between segments. Pure functions on arrays; segment_test.sql is the SQL twin."""

import numpy as np
from scipy.special import chdtrc

from qte_sql._stats.significance import Floats


def p_segments(log_lift: Floats, precision: Floats, correlation: Floats, correlation_spread: Floats) -> Floats:
    """Cochran's Q, matched to a chi-square of its mean and variance (Rao and Scott).

    Each array has an entry for each segment. One whose `precision` is NaN takes no part, and gets no p-value.
    """
    takes_part = ~np.isnan(precision)
    if (segments := int(takes_part.sum())) < 2:
        return np.full(len(precision), np.nan)
    log_lift, precision = log_lift[takes_part], precision[takes_part]
    cochran = precision @ (log_lift - np.average(log_lift, weights=precision)) ** 2

    u = np.sqrt(precision / precision.sum())
    overlap = u.sum() ** 2 - 1
    rho = min((u * (u.sum() - u)) @ correlation[takes_part] / overlap, 0.9) if overlap > 0 else 0
    unlike = (segments - 1) * correlation_spread[takes_part].sum() if segments > 2 else 0
    mean = (segments - 1) - rho * overlap
    half_variance = (segments - 2) * (1 - rho) ** 2 + (1 - rho + rho * (segments - 1 - overlap)) ** 2 + unlike
    df = max(mean**2 / half_variance, 1)
    return np.where(takes_part, max(chdtrc(df, cochran * df / mean), 1e-250), np.nan)
