from tests.privacy.conftest import seeded_noise  # noqa: F401
