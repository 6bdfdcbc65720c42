import os
from pathlib import Path

import dask
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of papers, check values and real data, which may not be passed on with the project."""
    folder = os.environ.get("XDIFFUSE_REFERENCE")
    if not folder:
        pytest.skip("XDIFFUSE_REFERENCE does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture
def no_compute():
    """A context manager inside which any Dask computation fails the test."""
    return lambda: dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed too early"))
