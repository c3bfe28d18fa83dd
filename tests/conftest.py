import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets. Tests that use it are skipped without it."""
    folder = os.environ.get("SPARSEPREC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("real data: set SPARSEPREC_DATA to the folder that holds it")
    return Path(folder)
