"""What every result obeys, on generated input."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.core.builders import cube
from xdiffuse import get_model

MODELS = st.sampled_from(
    ["erbs", "abreu2019", "brl", "yang4", "starke2021", "dirint", "skartveit1998", "auto"]
)
PARTS = ("ghi", "dhi", "dni", "bhi", "kd", "kt", "ghi_extra")

pytestmark = pytest.mark.filterwarnings("ignore:There is much sunlight")


@st.composite
def cubes(draw):
    lats = draw(st.lists(st.integers(-90, 90), min_size=1, max_size=5, unique=True))
    lons = draw(st.lists(st.integers(-180, 179), min_size=1, max_size=7, unique=True))
    freq, label = draw(
        st.sampled_from([("h", "end"), ("3h", "start"), ("20min", "instant"), ("10min", "end")])
    )
    seed = draw(st.integers(0, 99))
    data = cube(draw(st.integers(2, 160)), np.array(lats, float), np.array(lons, float), freq, label, seed)
    rng = np.random.default_rng(seed)
    wild = rng.choice([np.nan, -3.0, 0.0, 1e-6, 40.0, 1500.0], data.ghi.shape)
    data["ghi"].values = np.where(rng.random(wild.shape) < 0.15, wild, data.ghi).astype("f4")
    return data.isel(time=rng.random(data.sizes["time"]) < 0.9 + np.arange(data.sizes["time"], 0, -1) % 2)


@given(cubes(), MODELS)
def test_components_add_up_within_their_limits_and_nan_stays_put(data, model):
    out = data.diffuse.separate(model, PARTS)
    for name in PARTS[:-1]:
        assert out[name].dtype == np.float32
        np.testing.assert_array_equal(np.isfinite(out[name]), data.ghi.notnull(), name)
    out = out[list(PARTS)].fillna(0)
    np.testing.assert_allclose(out.dhi + out.bhi, out.ghi, rtol=1e-6)
    assert ((out.dhi >= 0) & (out.dhi <= out.ghi) & (out.dni >= 0)).all()
    normal = 1361.1 / 1.007**2  # the Earth is over 1.007 au from the sun in these weeks
    assert (out.dni <= 0.95 * normal * (out.ghi_extra / normal) ** 0.2 + 10).all()
    assert (out.dni.where(out.ghi_extra == 0, 0) == 0).all()


@given(
    cubes(),
    MODELS,
    st.sampled_from([1, 2, 7, 50]),
    st.integers(1, 7),
    st.permutations(["time", "lat", "lon"]),
)
def test_chunks_and_dimension_order_change_nothing(data, model, along_time, along_lon, order):
    turned = data.transpose(*order, ...)
    turned["ghi"].values = np.ascontiguousarray(turned.ghi)
    chunked = turned.chunk(time=along_time, lon=max(along_lon, 3))
    out = chunked.diffuse.separate(model)
    assert out.dni.dims == tuple(order)
    assert out.dni.chunks == chunked.ghi.chunks
    xr.testing.assert_equal(out.dni.compute().transpose(*data.ghi.dims), data.diffuse.separate(model).dni)


@pytest.mark.parametrize("model", ["erbs", "abreu2019", "auto"])
def test_tiles_of_a_wide_or_long_block_join_up(model):
    wide = cube(30, np.linspace(-80, 80, 47), np.linspace(-180, 170, 53))
    xr.testing.assert_equal(
        wide.diffuse.separate(model), wide.chunk(lat=5, lon=18).diffuse.separate(model).compute()
    )
    long = cube(12000, [40.0], [100.0], "1min")
    xr.testing.assert_equal(
        long.diffuse.separate(model), long.chunk(time=1700).diffuse.separate(model).compute()
    )


@pytest.mark.parametrize("chunks", [None, {"time": 9}])
def test_unsorted_time_gives_the_same_values(chunks):
    data = cube()
    order = np.random.default_rng(1).permutation(data.sizes["time"])
    shuffled = data.isel(time=order).chunk(chunks) if chunks else data.isel(time=order)
    out = shuffled.diffuse.separate("brl").dni
    assert out.chunks == shuffled.ghi.chunks
    xr.testing.assert_equal(out.compute(), data.diffuse.separate("brl").dni.isel(time=order))


def test_nothing_is_computed_at_the_call(no_compute):
    data = cube().rename_dims(lat="y", lon="x").drop_indexes(["lat", "lon"])
    lat, lon = xr.broadcast(data.lat, data.lon)
    data = data.assign_coords(lat=lat.variable, lon=lon.variable, altitude=(lat * 10).variable)
    lazy = data.chunk(time=7, x=2)
    with no_compute():
        zone = lazy.diffuse.climate().zone
        out = lazy.diffuse.separate(["auto", "abreu2019", "starke2021"], PARTS, zone=zone)
    assert lazy.lat.chunks
    expected = data.diffuse.separate(["auto", "abreu2019", "starke2021"], PARTS)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(out)).compute(), expected)


def test_task_names_follow_everything_that_matters():
    data, boland = cube().chunk(time=20), get_model("boland")
    refit = replace(boland, coefficients={**boland.coefficients, "a1": 8.646})
    results = [
        data.diffuse.separate(boland),
        data.diffuse.separate(refit),
        data.diffuse.separate(boland, solar_constant=1367),
        data.assign_coords(lon=data.lon.copy(data=data.lon.values + 1)).diffuse.separate(boland),
        data.assign_coords(time=data.time + np.timedelta64(1, "m")).diffuse.separate(boland),
        data.diffuse.separate("abreu2019", zone="AR"),
        data.diffuse.separate("abreu2019", zone="TR"),
    ]
    assert len({result.dhi.data.name for result in results}) == len(results)


@pytest.mark.slow
def test_task_names_are_the_same_in_another_process():
    code = "cube().chunk(time=20).diffuse.separate(['auto', 'abreu2019', 'dirint']).dhi.data.name"
    script = f"from tests.core.builders import cube; print({code})"
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == eval(code)
