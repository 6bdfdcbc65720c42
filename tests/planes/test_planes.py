"""What a plane obeys whatever its sky model, and the forms that its arguments take."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks import planes as benchmark
from tests.core.builders import cube, hours, series
from xdiffuse import InputError
from xdiffuse.planes import SKIES

PARTS = ["poa_global", "poa_direct", "poa_diffuse", "poa_sky_diffuse", "poa_ground_diffuse"]


@pytest.fixture(scope="module")
def data():
    return cube(48)


def poa(data, *args, **keywords):
    return data.diffuse.plane_of_array(*args, **{"model": "erbs"} | keywords).poa_global


def assert_same(a, b):
    np.testing.assert_allclose(a.transpose(*b.dims), b, rtol=1e-6)


@pytest.mark.parametrize("sky", SKIES)
def test_level_plane_gives_back_ghi(data, sky):
    np.testing.assert_array_equal(poa(data, 0, sky=sky), data.ghi)
    if sky != "klucher":  # whose formula does not add up on the horizontal
        np.testing.assert_allclose(poa(data, 0.001, sky=sky), data.ghi, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("freq", ["D", "MS"])
def test_long_means_on_a_nearly_level_plane_give_back_ghi(freq):
    data = cube(12, freq=freq, label="start")
    np.testing.assert_allclose(poa(data, 0.001, model=None), data.ghi, rtol=1e-3)


@pytest.mark.parametrize("sky", SKIES)
def test_no_spikes_at_sunrise(sky):
    times = pd.date_range("2021-03-20 05:55", "2021-03-20 06:12", freq="10s")  # the sun from -3 to 1 degree
    wall = poa(series(times, 10.0), 90, 90, sky=sky)
    assert wall.notnull().all() and wall.max() < 100


def test_outputs_add_up_and_nan_stays_in_place(data):
    data = data.copy(deep=True)
    data.ghi[10, 0, 1] = np.nan
    out = data.diffuse.plane_of_array(70, 100, outputs=PARTS)
    assert_same(out.poa_direct + out.poa_diffuse, out.poa_global)
    assert_same(out.poa_sky_diffuse + out.poa_ground_diffuse, out.poa_diffuse)
    for name in PARTS:
        np.testing.assert_array_equal(out[name].isnull(), data.ghi.isnull())
        assert out[name].dtype == "f4" and out[name].units == "W m-2" and out[name].min() >= 0
    assert len(out.to_dataframe()) == data.ghi.size


def test_default_faces_the_equator_and_latitude_is_a_tilt(data):
    both = poa(data, "latitude")
    assert_same(both.sel(lat=48), poa(data.sel(lat=48), 48, 180))
    assert_same(both.sel(lat=-12), poa(data.sel(lat=-12), 12, 0))


def test_own_components_are_used_unless_a_model_is_named(data):
    split = data.diffuse.separate("ridley2010")
    expected = poa(data, 35, model="ridley2010")
    for own in (split, split.drop_vars("dni"), split.drop_vars("dhi")):
        out = own.diffuse.plane_of_array(35, sky="perez")
        assert "dataset's own" in out.components
        np.testing.assert_allclose(out.poa_global, expected, atol=0.01)
    named = split.diffuse.plane_of_array(35, model="erbs")
    assert named.attrs["model"] == "erbs1982"
    assert_same(named.poa_global, poa(data, 35))


def test_new_dimensions_and_models_stack(data, no_compute):
    walls = xr.DataArray([0, 90], {"wall": ["north", "east"]})
    with no_compute():
        out = poa(data.chunk(time=7, lon=2), [60, 75, 90], walls, model=["erbs", "abreu2019"])
    assert out.dims == ("model", "surface_tilt", "wall", *data.ghi.dims)
    assert out.chunksizes["time"] == data.chunk(time=7).chunksizes["time"]
    one = pickle.loads(pickle.dumps(out)).sel(model="abreu2019", surface_tilt=75, wall="east")
    np.testing.assert_array_equal(one, poa(data, 75, 90, model="abreu2019"))
    assert one.surface_azimuth == 90


def test_planes_are_spread_over_tasks_by_the_memory_budget(data):
    import dask

    with dask.config.set({"array.chunk-size": 2 * data.ghi.nbytes}):
        out = poa(data.chunk(), range(0, 50, 10))
    assert max(out.chunksizes["surface_tilt"]) == 2
    np.testing.assert_array_equal(out, poa(data, range(0, 50, 10)))


def test_values_for_each_cell_are_matched_by_label(data, no_compute):
    slope = xr.DataArray([[10, 20, np.nan], [0, 40, 50]], {"lat": data.lat, "lon": data.lon})
    aspect = xr.full_like(slope, 120).where(slope != 0)
    with no_compute():
        out = poa(data.chunk(lon=1), slope.sortby("lat").T.chunk(), aspect)
    assert_same(out[:, 1, 1], poa(data.isel(lat=1, lon=1), 40, 120))
    assert_same(out[:, 1, 0], data.ghi[:, 1, 0])
    assert out[:, 0, 2].isnull().all()
    radians = np.radians(slope).assign_attrs(units="rad")
    assert_same(poa(data.assign(slope=radians, aspect=aspect), "slope", "aspect"), out)


def test_albedo_in_each_form(data):
    def reflected(data, **keywords):
        wall = data.diffuse.plane_of_array(90, model="erbs", outputs="poa_ground_diffuse", **keywords)
        return (2 * wall.poa_ground_diffuse / data.ghi).where(data.ghi > 1)

    by_day = xr.ones_like(data.ghi).where(data.ghi > 1)
    snow = xr.DataArray(np.linspace(0.1, 0.8, 48), {"time": data.time})
    assert_same(reflected(data), 0.25 * by_day)
    assert_same(reflected(data, albedo=0.6), 0.6 * by_day)
    assert_same(reflected(data, albedo=snow.to_series()[::-1]), snow * by_day)
    assert_same(reflected(data.assign(snow=snow).chunk(time=5), albedo="snow"), snow * by_day)
    own = (100 * snow).where(snow > 0.3).assign_attrs(units="%")
    assert_same(reflected(data.assign(albedo=own)), snow.where(snow > 0.3, 0.25) * by_day)
    by_month = xr.DataArray(np.arange(1, 13) / 20, {"month": range(1, 13)})
    assert_same(reflected(data, albedo=by_month)[1:], 0.25 * by_day[1:])  # May; the first hour ends April
    assert reflected(data, albedo=by_month)[0].max() == pytest.approx(0.2)


def test_albedo_of_era5_comes_from_its_net_shortwave():
    ghi = series(hours("2021-06-01 10:00", 3), 600.0).ghi.values * 3600
    fields = {
        name: ("time", values, {"units": "J m**-2"}) for name, values in (("ssrd", ghi), ("ssr", 0.4 * ghi))
    }
    era5 = xr.Dataset(fields, {"time": hours("2021-06-01 10:00", 3), "lat": 46.0, "lon": 7.0})
    wall = era5.diffuse.standardize(product="era5").diffuse.plane_of_array(90, outputs="poa_ground_diffuse")
    np.testing.assert_allclose(wall.poa_ground_diffuse, 600 * 0.6 / 2, rtol=1e-5)


def test_horizon_in_each_form(data):
    heights = [0.0, 5, 30, 25, 10, 3, 0, 20]
    pvlibs = pd.Series(heights, pd.Index(range(0, 360, 45), name="horizon_azimuth"))
    pvgis = pd.DataFrame({"A": range(-180, 181, 45), "H_hor": [*heights, 0.0]})
    expected = poa(data, 30, horizon=heights)
    assert (expected <= poa(data, 30) + 1e-3).all() and expected.mean() < 0.97 * poa(data, 30).mean()
    for form in (pvlibs, (pvlibs, {}), pvlibs[::-1], pvlibs.to_dict(), pvgis, pvlibs.to_xarray()):
        assert_same(poa(data, 30, horizon=form), expected)
    uneven = pd.concat([pvlibs, pd.Series({63.0: 15.0})])  # on the line between its neighbours
    np.testing.assert_allclose(poa(data, 30, horizon=uneven), expected, atol=0.01)
    each = pvlibs.to_xarray() * xr.DataArray([0, 1, 0], {"lon": data.lon})
    mixed = poa(data.chunk(lon=2), 30, horizon=each.chunk())
    assert_same(mixed[..., 1], expected[..., 1])
    np.testing.assert_allclose(mixed[..., 2], poa(data, 30)[..., 2], atol=1)  # a horizon takes more nodes


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"surface_tilt": None}, "surface_tilt= in degrees"),
        ({"surface_tilt": -5}, "between 0 and 180"),
        ({"surface_tilt": 200}, "between 0 and 180"),
        ({"surface_tilt": np.nan}, "must be a number"),
        ({"surface_tilt": "steep"}, "not a variable"),
        ({"surface_tilt": np.array([10, 20])}, "as long as the data's 'lat'"),
        ({"surface_tilt": np.ones((2, 3))}, "no names"),
        ({"surface_tilt": xr.DataArray([1, 2], dims="latitude")}, "not a dimension of the data's places"),
        ({"surface_tilt": xr.DataArray([1, 2], {"lat": [48, 0]})}, "lack some"),
        ({"surface_azimuth": -90}, "Add 180"),
        ({"albedo": 20}, "percent"),
        ({"albedo": pd.Series(0.2, hours("2020-01-01", 48))}, "lacks some of the data's time stamps"),
        ({"sky": "king"}, "perez-driesse"),
        ({"tracking": "polar"}, "single_axis"),
        ({"tracking": "single_axis"}, "surface_tilt= belongs to a fixed plane"),
        ({"gcr": 0.4}, "belongs to tracking='single_axis'"),
        ({"surface_tilt": None, "tracking": "single_axis", "gcr": 40}, "between 0.01 and 1"),
        ({"horizon": 10}, "shape of a horizon"),
        ({"horizon": [1, 2]}, "shape of a horizon"),
        ({"horizon": np.ones((8, 2))}, "shape of a horizon"),
        ({"horizon": [0, 100, 0, 0]}, "between -90 and 90"),
        ({"horizon": pd.Series(5.0, np.arange(-180, 180, 30))}, "count from south"),
        ({"horizon": pd.Series([5.0] * 48)}, "go round the compass"),
        ({"outputs": "dni"}, "poa_global"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(data, no_compute, keywords, message):
    with no_compute(), pytest.raises(InputError, match=message):
        data.chunk().diffuse.plane_of_array(**{"surface_tilt": 30} | keywords)


def test_albedo_in_percent_without_units_is_refused(data):
    with pytest.raises(InputError, match=r"albedo.* 20"):
        poa(data.assign(albedo=xr.full_like(data.ghi, 20).drop_attrs()), 30)


@pytest.mark.parametrize("station", ["pay", "brb"])
def test_means_match_those_of_measured_minutes(reference, station):
    errors = benchmark.integration_errors(station, steps=(3600, 3 * 3600))
    assert errors[3600] < 0.3 and errors[3 * 3600] < 1.1
