"""pyproject.toml declares what the source needs, and nothing else."""

import ast
import sys

import numpy as np
import pytest
import xarray as xr

import xdiffuse
from tests.requirements import OPTIONAL, REQUIRED, ROOT

#: Packages that no import statement names, and how each is used.
INDIRECT = {
    "aiohttp": "fsspec reads web addresses with it",
    "cftime": "xarray decodes the calendars of climate models with it",
    "eccodes": "errors.require imports it",
    "h5netcdf": "xarray's engine for netCDF files at a URL",
    "s3fs": "fsspec reaches S3 with it",
    "tzdata": "its tables are read as resources",
}


def imported_packages():
    modules = set()
    for file in ROOT.glob("xdiffuse/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    packages = {module.partition(".")[0] for module in modules} - {"xdiffuse", *sys.stdlib_module_names}
    return {package.lower() for package in packages}


def test_the_declared_packages_are_those_in_use():
    assert imported_packages() | set(INDIRECT) == {*REQUIRED, *OPTIONAL}


@pytest.mark.parametrize(
    ("units", "calendar"),
    [("hours since 2021-06-01 -6", "standard"), ("hours since 2021-06-01 00:00:00 -6:00", "noleap")],
)
def test_a_time_zone_of_one_digit_in_the_time_units_is_applied(tmp_path, units, calendar):
    """Before 1.6.7, cftime ignored such an offset without a word."""
    time = ("time", np.arange(24.0), {"units": units, "calendar": calendar})
    ghi = ("time", np.full(24, np.nan), {"units": "W m-2"})
    xr.Dataset({"ghi": ghi}, {"time": time, "lat": 40.0, "lon": -88.0}).to_netcdf(tmp_path / "a.nc")
    assert xdiffuse.open_dataset(tmp_path / "a.nc", label="instant").time.dt.hour[0] == 6
