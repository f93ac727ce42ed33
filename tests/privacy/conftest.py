import numpy as np
import pytest

from qte_sql._warehouse import noise as _noise


@pytest.fixture(autouse=True)
def seeded_noise(monkeypatch, registered):
    """The product offers no way to do this. One thread keeps the draws in order."""
    monkeypatch.setattr(_noise, "secure_bytes", np.random.default_rng(0).bytes)
    registered.execute("set threads = 1")
    yield
    registered.execute("reset threads")


@pytest.fixture
def no_noise(monkeypatch):
    for sampler in ["geometric", "gaussian"]:
        monkeypatch.setattr(_noise, sampler, lambda parameter, _: np.zeros(len(parameter), np.int64))
