"""What standardize learnt survives selection and files, and does not survive aggregation."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.conventions.building import HOUR, assert_close, hours, joules, series, strict, sunlight, windows
from xdiffuse.conventions import interpret, standardize, with_intervals
from xdiffuse.errors import InputError, XdiffuseWarning

pytestmark = strict


@pytest.fixture
def standard():
    truth = sunlight(hours())
    return standardize(xr.Dataset({"ssrd": joules(truth), "fdir": joules(truth * 0.4), "tisr": truth}))


def test_twice_changes_nothing(standard):
    assert set(standard) == {"ghi", "dhi", "dni", "bhi"}
    xr.testing.assert_identical(standardize(standard), standard)


def test_the_same_keywords_are_not_applied_twice():
    keywords = {"ghi": "pyr", "units": "kJ/m2", "tz": "UTC+0:30", "label": "end"}
    once = standardize((series() * 3.6).rename(ghi="pyr"), **keywords)
    xr.testing.assert_identical(standardize(once, **keywords), once)
    xr.testing.assert_identical(standardize(once, units="kJ m-2", tz=0.5), once)
    with pytest.raises(InputError, match="tz="):
        standardize(once, tz="UTC+3")


def test_the_input_is_left_alone():
    data = series().assign_coords(altitude=10.0)
    before = data.copy(deep=True)
    standardize(data, label="end")
    xr.testing.assert_identical(data, before)
    assert not data.time.encoding


@pytest.mark.parametrize(
    "operation",
    [
        lambda d: d.ghi,
        lambda d: d.ghi * 0.9,
        lambda d: d.isel(time=slice(None, None, 3)),
        lambda d: d.isel(time=12),
        lambda d: d.ghi.isel(time=[12], lat=0),
        lambda d: d.assign_coords(time=d.time + pd.Timedelta("10min")),
        lambda d: d.chunk(time=5),
        lambda d: d.transpose("lon", "time", ...),
        lambda d: d.isel(time=[1, 2, 9]).reindex(time=d.time.values),
        lambda d: xr.concat([d.isel(time=slice(9)), d.isel(time=slice(9, None))], "time"),
        lambda d: xr.concat([d, d], "member"),
        lambda d: d.stack(cell=("lat", "lon")),
        lambda d: d.coarsen(lon=3).mean(),
        lambda d: d.rename(time="t", lat="y"),
    ],
)
def test_intervals_survive(standard, operation, no_compute):
    changed = operation(standard)
    with no_compute():
        result = standardize(changed)
    assert windows(result) == {(-HOUR, 0)}
    name = "t" if "t" in result.coords else "time"
    assert (result[f"{name}_bnds"].isel(bnds=1) == changed[name]).all()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("kind", ["netcdf", "zarr"])
@pytest.mark.parametrize("select", [lambda d: d, lambda d: d.isel(time=12), lambda d: d.ghi.to_dataset()])
def test_round_trip(standard, select, kind, tmp_path, no_compute):
    getattr(select(standard), f"to_{kind}")(tmp_path / "a")
    with xr.open_dataset(
        tmp_path / "a", engine="netcdf4" if kind == "netcdf" else kind, chunks={}
    ) as reopened:
        with no_compute():
            result = standardize(reopened)
        xr.testing.assert_identical(result, standardize(select(standard)))


@pytest.mark.parametrize("label", ["end", "instant"])
def test_intervals_do_not_survive_resample(label):
    with pytest.warns(XdiffuseWarning, match="label="):
        result = standardize(standardize(series(), label=label).resample(time="1D").mean())
    assert windows(result) == {(0, 24 * HOUR)}


@pytest.mark.parametrize("size", [2, 3])
def test_coarsen_is_noticed_even_through_a_file(standard, size, tmp_path):
    standard.coarsen(time=size).mean().to_netcdf(tmp_path / "a.nc")
    with pytest.warns(XdiffuseWarning, match="coarsen"):
        result = standardize(xr.load_dataset(tmp_path / "a.nc"))
    assert (
        result.time_bnds[0] == pd.to_datetime(["2021-06-01 00:00", f"2021-06-01 0{size}:00"]).values
    ).all()
    xr.testing.assert_identical(standardize(result), result)


def test_coarsening_to_one_time_stamp_asks(standard):
    with pytest.raises(InputError, match="interval="):
        standardize(standard.coarsen(time=48).mean())


def test_upsampling_warns(standard):
    with pytest.warns(XdiffuseWarning, match="disaggregate"):
        standardize(standard.ghi.reindex(time=hours(90, freq="30min"), method="bfill"))


def test_a_new_label_keeps_the_length_of_the_intervals(standard):
    noons = standard.isel(time=[9, 12, 15])
    assert windows(standardize(noons, label="center")) == {(-1800, 1800)}


def test_findings_outlive_the_first_pass(standard):
    findings = {finding.topic: finding for finding in interpret(standard).findings}
    assert findings["product"].value == "ERA5"
    assert findings["units"].value == "J m**-2"
    assert (findings["label"].value, findings["interval"].value) == ("end", "1 h")
    assert "ssrd" in findings["variable"].value
    relabelled = {
        finding.topic: finding for finding in interpret(standard.isel(time=[10, 11]), label="center").findings
    }
    assert relabelled["label"][1:] == ("center", "label=")


def test_with_intervals_replaces_earlier_intervals(standard):
    instants = with_intervals(standard, "time", np.timedelta64(0, "s"), np.timedelta64(0, "s"))
    assert windows(instants) == {(0, 0)}
    assert "time_bnds" not in instants.coords
    assert "cell_methods" not in instants.ghi.attrs
    assert standard.ghi.cell_methods == "time: mean"


def test_ghi_is_rebuilt_from_its_components(standard):
    assert_close(standardize(standard[["dhi", "dni"]]).ghi, standard.ghi)


@pytest.mark.parametrize("outputs", [("ghi", "dhi", "dni"), ("ghi", "bhi", "kt")])
def test_results_are_standard_when_reopened(standard, outputs, tmp_path):
    result = standard.diffuse.separate("erbs1982", outputs=outputs)
    result.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(standardize(xr.load_dataset(tmp_path / "a.nc")), result)
