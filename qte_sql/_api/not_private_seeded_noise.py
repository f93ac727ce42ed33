"""Repeatable noise for simulations. Nothing that makes a release can be given it."""

import numpy as np

from qte_sql._base.options import default, plain
from qte_sql._macros import checks
from qte_sql._warehouse.noise import Integers, geometric


def not_private_seeded_noise(
    epsilon: float, size: int, *, seed: int, sensitivity: float = default("sensitivity")
) -> Integers:
    """Draws from the distribution of `qte_geometric_noise`. Whoever has the seed can take the noise off again."""
    checks.options(epsilon=plain(epsilon), sensitivity=plain(sensitivity))
    return geometric(np.full(size, epsilon / sensitivity), np.random.default_rng(seed).bytes)
