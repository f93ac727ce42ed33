"""The estimator written out the slow way, from raw rows, with numpy and SciPy. It shares no code with the product."""

import hashlib
import re

import numpy as np
from scipy import optimize, special, stats


def bin_of(values, bins):
    """By the definition: the zero-width bin at the value if there is one, else (lower, upper]."""
    found = np.empty(len(values), dtype=int)
    for number, lower, upper in sorted(bins, key=lambda row: row[1] == row[2]):
        if lower == upper:
            found[values == lower] = number
        else:
            found[
                (values > (-np.inf if lower is None else lower)) & (values <= (np.inf if upper is None else upper))
            ] = number
    return found


def id_number(unit):
    """As docs/reference/stored-tables.md has it."""
    text = str(unit)
    if re.fullmatch(r"(0|-?[1-9]\d*)(\.0)?", text) and -(2**63) <= (whole := int(text.split(".")[0])) < 2**63:
        return whole
    return int(hashlib.md5(text.encode()).hexdigest()[:15], 16)


def bucket_of(unit, buckets):
    number, prime = id_number(unit), 2147483579
    residue = abs(number) % prime * (-1 if number < 0 else 1) + 628318531
    return abs(residue) ** 3 % prime % buckets


def epsilon_of(rho, delta):
    """Corollary 13 of Canonne, Kamath and Steinke (2020), at its best order."""

    def at(order):
        return order * rho + (np.log(1 / delta) + (order - 1) * np.log(1 - 1 / order) - np.log(order)) / (order - 1)

    return optimize.minimize_scalar(at, bounds=(1.001, 1000)).fun


def ratio_variance(below, sizes):
    """Eq. 1 as the paper prints it."""
    (var_s, cov), (_, var_n) = np.cov(below, sizes)
    ratio = below.mean() / sizes.mean()
    return (var_s - 2 * ratio * cov + ratio**2 * var_n) / (len(sizes) * sizes.mean() ** 2)


def cubic(cells, bins, cell):
    """The value as a cubic in the log-odds through four edges, or None where the line serves."""
    occupied, sizes = np.unique(cells, return_counts=True)
    place = np.searchsorted(occupied, cell)
    if not 1 < place < len(occupied) - 2 or sizes[place - 1 : place + 2].min() < 200:
        return None
    (_, first, _), (_, lower, upper), (_, _, last) = (bins[number] for number in occupied[place - 1 : place + 2])
    if not first < lower < upper < last:
        return None
    odds = special.logit(np.cumsum(sizes)[place - 2 : place + 2] / len(cells))
    curve = np.polynomial.Polynomial.fit(odds, [first, lower, upper, last], 3)
    slopes = curve.deriv()(odds[1:3]) * (odds[2] - odds[1]) / (upper - lower)
    return curve if np.all(np.abs(slopes - 1) <= 1) else None


class Arm:
    """One arm at one level. No bins means exact."""

    def __init__(self, units, values, p, bins, method):
        self.p, self.bins, self.method, self.n = p, bins, method, len(values)
        _, unit = np.unique(units, return_inverse=True)
        sizes = np.bincount(unit).astype(float)
        self.cells = cells = values if bins is None else bin_of(values, bins)
        cell, fraction = self.cell_at(p)
        if method == "paper" and bins is None:
            fraction = 1
        in_cell = np.sum(cells == cell)
        self.variance = ratio_variance(np.bincount(unit, (cells < cell) + fraction * (cells == cell)), sizes)
        if method != "paper":
            self.variance += fraction * (1 - fraction) * in_cell / self.n**2 * len(sizes) / (len(sizes) - 1)
        self.df = np.inf if method == "paper" else max(self.n**2 / np.sum(sizes**2) - 1, 1)
        self.has_heavy_units = len(sizes) * np.sum(sizes**2) > 3 * self.n**2
        self.tied = in_cell * (bins is None or bins[int(cell)][1] == bins[int(cell)][2])

    def cell_at(self, level):
        cell = np.quantile(self.cells, level, method="inverted_cdf")
        return cell, (self.n * level - np.sum(self.cells < cell)) / np.sum(self.cells == cell)

    def value_at(self, level):
        cell, fraction = self.cell_at(level)
        if self.bins is None:
            return cell
        _, lower, upper = self.bins[int(cell)]
        smooth = None if self.method == "paper" else cubic(self.cells, self.bins, cell)
        return smooth(special.logit(level)) if smooth else lower + (upper - lower) * fraction

    def interval(self, alpha, pooled_design_effect):
        """The interval's end at any signed share of t, then t, and whether it lies at a step."""
        p, n, value_at = self.p, self.n, self.value_at
        independent = p * (1 - p) / n
        if self.method == "paper":
            z = stats.norm.isf(alpha / 2)
            reach = z * np.sqrt(independent)
            se = np.sqrt(self.variance / independent) * (value_at(p + reach) - value_at(p - reach)) / (2 * z)
            return lambda share: value_at(p) + share * z * se, z, False
        design_effect = max(self.variance / independent, 0.9 * pooled_design_effect)
        skew = 2 * np.sqrt(design_effect * independent) * abs(1 / (1 - p) - 1 / p) * self.has_heavy_units
        t = stats.t.isf(alpha / 2, self.df)
        reach = t * np.sqrt(independent * (design_effect + skew * max(design_effect - 3, 0)))
        path = np.array([value_at(level) for level in np.linspace(p - reach, p + reach, 17)])
        width = path[-1] - path[0]
        jump = width / (2 * reach * n // self.tied) if 1 < self.tied < 2 * reach * n else 0
        is_at_step = self.tied > max(2 * reach * n, 1) or np.max(path[2:] - path[:-2]) > 0.75 * width
        return lambda share: value_at(p + share * reach) + share * jump / 2, t, is_at_step


def effect(frame, control, arm, p, bins=None, alpha=0.05, method="rank"):
    """The numeric result columns, for positive quantiles."""
    rows = [frame[frame.arm == label] for label in (control, arm)]
    arms = {
        label: Arm(part.unit.to_numpy(), part.value.to_numpy(float), p, bins, method)
        for label, part in frame.groupby("arm")
    }
    pooled = sum(own.variance * own.n**2 for own in arms.values()) / (len(frame) * p * (1 - p))
    sizes, largest = frame.groupby(["arm", "unit"]).size(), max(own.n for own in arms.values())
    are_heavy = np.mean(sizes**2) > 3 * sizes.mean() ** 2
    floors = {
        label: pooled * (own.n < largest * 2 / 3 or (are_heavy and own.n * p * (1 - p) / pooled < 200))
        for label, own in arms.items()
    }
    (at0, t0, step0), (at1, t1, step1) = (arms[label].interval(alpha, floors[label]) for label in (control, arm))
    combined = np.add if step0 or step1 else np.hypot
    (l0, q0, u0), (l1, q1, u1) = ([at(share) for share in (-1, 0, 1)] for at in (at0, at1))
    se0, se1 = (u0 - l0) / (2 * t0), (u1 - l1) / (2 * t1)
    rel_se = np.sqrt((se1**2 + q1**2 / q0**2 * se0**2) / q0**2)

    def lower(ratio):
        return q1 - ratio * q0 - combined(q1 - l1, abs(ratio) * (u0 - q0 if ratio > 0 else q0 - l0))

    def upper(ratio):
        return q1 - ratio * q0 + combined(u1 - q1, ratio * (q0 - l0))

    if method == "paper":
        ratios = q1 / q0 - t0 * rel_se, q1 / q0 + t0 * rel_se
    else:
        ratios = optimize.brentq(lower, -1e6, q1 / q0, xtol=1e-14), optimize.brentq(upper, q1 / q0, 1e6, xtol=1e-14)
    shares, sign = np.linspace(0, 1, 9), 1 if q1 > q0 else -1
    margins = [combined(at1(-sign * share) - q1, at0(sign * share) - q0) for share in shares]
    is_inside = abs(q1 - q0) < margins[-1] and arms[control].tied <= 1 and arms[arm].tied <= 1
    share = np.interp(abs(q1 - q0), margins, shares) if is_inside else abs(q1 - q0) / margins[-1]
    return {
        "control": q0,
        "treatment": q1,
        "effect": q1 - q0,
        "se": np.hypot(se0, se1),
        "ci_lower": lower(1),
        "ci_upper": upper(1),
        "p_value": 2 * stats.t.sf(max(t0, t1) * share, min(arms[control].df, arms[arm].df)),
        "rel_effect": q1 / q0 - 1,
        "rel_se": rel_se,
        "rel_ci_lower": ratios[0] - 1,
        "rel_ci_upper": ratios[1] - 1,
        "units_control": rows[0].unit.nunique(),
        "units_treatment": rows[1].unit.nunique(),
        "n_control": len(rows[0]),
        "n_treatment": len(rows[1]),
    }
