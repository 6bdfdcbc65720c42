import pytest

import xdiffuse
from tests.cli.helpers import YEAR


@pytest.fixture(scope="session")
def station():
    """Greensboro's typical year, on one calendar year."""
    return xdiffuse.open_dataset(YEAR, year=2021)


@pytest.fixture(scope="session")
def cube():
    return xdiffuse.example_cube(days=2, resolution=10)
