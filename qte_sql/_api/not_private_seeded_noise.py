"""Repeatable noise for simulations. Nothing that makes a release can be given it."""

import numpy as np

from qte_sql._base.options import plain
from qte_sql._macros import checks
from qte_sql._warehouse.noise import Integers, geometric


def not_private_seeded_noise(epsilon: float, size: int, *, seed: int, sensitivity: float = 1) -> Integers:
    """Draws from the distribution of `qte_geometric_noise`. Whoever has the seed can take the noise off again."""
    for name, amount in {"epsilon": epsilon, "sensitivity": sensitivity}.items():
        checks.amount(name, plain(amount))
    return geometric(np.full(size, epsilon / sensitivity), np.random.default_rng(seed).bytes)
