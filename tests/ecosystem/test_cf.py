"""Written results pass the IOOS compliance checker, with its own copy of the standard names."""

import pytest
import xarray as xr
from click.testing import CliRunner

from xdiffuse.cli import main
from xdiffuse.variables import OUTPUTS

CF1_11Check = pytest.importorskip("compliance_checker.cf.cf").CF1_11Check
CheckSuite = pytest.importorskip("compliance_checker.suite").CheckSuite

RESULTS = {
    "separate": lambda data: data.diffuse.separate(outputs=list(OUTPUTS)),
    "aggregate": lambda data: data.diffuse.aggregate("1D"),
    "disaggregate": lambda data: data.diffuse.aggregate("1D").diffuse.disaggregate(),
    "fill_gaps": lambda data: data.diffuse.fill_gaps(),
    "climate": lambda data: data.diffuse.climate(),
    # The checker cannot read a dimension labelled with text, as "test" is.
    "qc": lambda data: data.diffuse.qc().drop_dims("test"),
}


def objections(path):
    """All that the checker objects to, down to its mildest suggestions."""
    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with suite.load_dataset(str(path)) as dataset:
        assert dataset.Conventions == "CF-1.11"
        results, crashes = suite.run_all(dataset, ["cf"])["cf"]
    assert results and not crashes
    return [(r.name, r.msgs) for r in results if r.value[0] < r.value[1]]


@pytest.fixture(params=["cube", "station"])
def data(request, cube, station):
    return {"cube": cube, "station": station.isel(time=slice(0, 96))}[request.param]


@pytest.mark.parametrize("method", RESULTS)
def test_results_saved_by_xarray(data, method, tmp_path):
    RESULTS[method](data).to_netcdf(tmp_path / "out.nc")
    assert objections(tmp_path / "out.nc") == []


def test_results_of_the_command(data, tmp_path):
    data.to_netcdf(tmp_path / "in.nc")
    words = ["separate", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--outputs", ",".join(OUTPUTS)]
    assert CliRunner().invoke(main, list(map(str, words))).exit_code == 0
    assert objections(tmp_path / "out.nc") == []


@pytest.mark.parametrize("calendar", ["noleap", "standard"])
def test_results_in_cftime_calendars(cube, calendar, tmp_path):
    times = xr.date_range("2021-06-20", periods=48, freq="h", calendar=calendar, use_cftime=True)
    data = cube.ghi.assign_coords(time=times).diffuse.standardize(label="start")
    data.diffuse.separate().to_netcdf(tmp_path / "out.nc")
    assert objections(tmp_path / "out.nc") == []


def test_the_checker_notices_wrong_units(cube, tmp_path):
    result = cube.diffuse.separate()
    result.dni.attrs["units"] = "J m-2"
    result.to_netcdf(tmp_path / "out.nc")
    assert "dni" in str(objections(tmp_path / "out.nc"))
