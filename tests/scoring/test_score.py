import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xdiffuse
from tests.quality.records import grid
from xdiffuse import InputError
from xdiffuse.scoring import indicators


def by_numpy(e, o):
    both = np.isfinite(e) & np.isfinite(o)
    e, o = e[both].astype(float), o[both].astype(float)
    d, n = e - o, both.sum()
    rmse, r, nsd = np.sqrt(np.mean(d**2)), stats.pearsonr(e, o).statistic, e.std() / o.std()
    return {
        "n": n,
        "mbe": d.mean(),
        "mae": np.abs(d).mean(),
        "rmse": rmse,
        "mpe": 100 * (d / o).mean(),
        "u95": 1.96 * np.hypot(d.std(), rmse),
        "rrmse": 100 * rmse / o.mean(),
        "tstat": abs(stats.ttest_1samp(d, 0).statistic),
        "ermax": np.abs(d / o).max(),
        "r": r,
        "mare": np.abs(d / o).mean(),
        "rmbe": 100 * d.sum() / o.sum(),
        "r2": r**2,
        "skewness": stats.skew(d),
        "kurtosis": stats.kurtosis(d),
        "nsd": nsd,
        "skill": 4 * (1 + r) / ((nsd + 1 / nsd) ** 2 * 2),
    }


def assert_matches(scores, e, o, rtol=1e-9):
    expected = by_numpy(np.asarray(e), np.asarray(o))
    assert {name: float(scores[name]) for name in scores.data_vars} == pytest.approx(expected, rel=rtol)


@pytest.fixture(scope="module")
def pair():
    random = np.random.default_rng(1)
    o = random.gamma(3, 50, (120, 3, 4)).astype("float32")
    e = (1.1 * o + random.gamma(2, 15, o.shape) - 35).astype("float32")
    e[random.random(o.shape) < 0.1] = o[random.random(o.shape) < 0.1] = np.nan
    coords = {"time": pd.date_range("2021-01-01", periods=120), "lat": [0, 25, 50], "lon": [15, 16, 17, 18]}
    return tuple(xr.DataArray(v, coords, attrs={"units": "W m-2"}) for v in (e, o))


def test_matches_numpy_and_scipy(pair):
    scores = xdiffuse.score(*pair)
    assert_matches(scores, *pair)
    assert [scores[name].units for name in ("rmse", "rrmse", "r")] == ["W m-2", "%", "1"]


@given(st.integers(7, 120), st.integers(1, 3), st.integers(30, 120), st.permutations(["time", "lat", "lon"]))
def test_any_chunks_and_order(pair, time, lat, other_time, order):
    e, o = pair
    assert_matches(
        xdiffuse.score(e.chunk(time=time, lat=lat), o.chunk(time=other_time).transpose(*order)).compute(),
        e,
        o,
    )


def test_maps_are_lazy_and_match_each_cell(pair, no_compute):
    e, o = pair
    with no_compute():
        maps = xdiffuse.score(e.chunk(time=50, lon=3), o, "time")
    assert maps.rmse.dims == ("lat", "lon")
    assert_matches(maps.compute().isel(lat=1, lon=3), e[:, 1, 3], o[:, 1, 3])


def test_digits_survive_a_large_offset():
    random = np.random.default_rng(2)
    o = 1e8 + random.normal(size=20_000)
    e = o + 1e6 + random.gamma(2, size=o.size)
    assert_matches(xdiffuse.score(xr.DataArray(e).chunk(1500), xr.DataArray(o)).compute(), e, o, 1e-6)


def test_float32_is_summed_in_float64():
    o = xr.DataArray(da.full(2**24 + 3, 0.1, dtype="float32", chunks=2**22))
    scores = xdiffuse.score(2 * o, o).compute()
    assert scores.n == 2**24 + 3
    assert float(scores.mae) == pytest.approx(float(np.float32(0.1)), rel=1e-12)


@pytest.mark.filterwarnings("error")
def test_degenerate_input_is_quiet():
    o = xr.DataArray([[np.nan] * 3, [0.1] * 3, [0, 2, 4], [1, 2, 4]], dims=("case", "x"))
    e = o + xr.DataArray([1, 1, 1, 0], dims="case")
    scores = xdiffuse.score(e.chunk(x=2), o, "x").compute()
    assert scores.n.values.tolist() == [0, 3, 3, 3]
    assert scores.drop_vars("n").isel(case=0).to_dataarray().isnull().all()
    assert np.isnan(scores.r[1])
    assert float(scores.mare[2]) == pytest.approx((1 / 2 + 1 / 4) / 2)
    assert scores.rmse[3] == scores.tstat[3] == 0


def test_models_stay_apart_and_share_the_best_correlation(pair):
    e, o = pair
    noisy = e + 80 * np.sin(np.arange(120))[:, None, None]
    scores = xdiffuse.score(xr.concat([e, noisy], pd.Index(["a", "b"], name="model")), o)
    r, nsd = scores.r, scores.nsd
    np.testing.assert_allclose(scores.skill, 4 * (1 + r) / ((nsd + 1 / nsd) ** 2 * (1 + r.max())))
    assert xdiffuse.rank(scores).model.values.tolist() == ["a", "b"]


def test_groups(pair, no_compute):
    e, o = pair
    kt = (o / 600).rename("kt").chunk(time=40)
    with no_compute():
        months, zones, bins = (xdiffuse.score(e.chunk(time=50), o, groupby=g) for g in ("month", "zone", kt))
    assert_matches(months.sel(month=2).compute(), e.sel(time="2021-02"), o.sel(time="2021-02"))
    assert months.n.sel(month=7) == 0
    assert_matches(zones.sel(zone="AR").compute(), e.sel(lat=25), o.sel(lat=25))
    assert_matches(bins.sel(kt_bin=0.25).compute(), e.where((kt >= 0.2) & (kt < 0.3)), o)
    side = xr.DataArray(["west", "west", "east", "east"], {"lon": o.lon}, name="side")
    assert_matches(
        xdiffuse.score(e, o, ["time", "lon"], groupby=side).sel(side="east", lat=0), e[:, 0, 2:], o[:, 0, 2:]
    )


def test_groups_by_the_height_of_the_sun():
    data = grid(2)
    result = data.diffuse.separate("erbs1982", ["dhi", "solar_zenith"])
    scores = xdiffuse.score(result.dhi, data.dhi, groupby="elevation", bins=[20, 40, 90])
    assert_matches(scores.isel(elevation_bin=1), result.dhi.where(result.solar_zenith <= 50), data.dhi)


def test_a_month_is_that_of_the_interval_not_of_its_stamp():
    time = pd.date_range("2021-01-29", periods=6)
    data = xr.DataArray(np.arange(6.0), {"time": time}, name="ghi").assign_coords(lat=0.0, lon=0.0)
    ghi = data.diffuse.standardize(label="end").ghi
    assert xdiffuse.score(ghi, ghi, groupby="month").n.values[:2].tolist() == [4, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e, o: xdiffuse.score(e.values, o), "DataArray"),
        (lambda e, o: xdiffuse.score(e, o, "hour"), "dim="),
        (lambda e, o: xdiffuse.score(e[:5], o[5:]), "share no labels along 'time'"),
        (lambda e, o: xdiffuse.score(e, o.assign_attrs(units="J m-2")), "Convert"),
        (lambda e, o: xdiffuse.score(e, o, groupby="season"), "groupby="),
        (lambda e, o: xdiffuse.score(e, o, groupby="kt"), "separate"),
        (lambda e, o: xdiffuse.score(e, o, groupby=(o > 9).chunk()), "lazy"),
        (lambda e, o: xdiffuse.score(e, o, groupby=o, bins=[3, 1]), "rising"),
        (lambda e, o: xdiffuse.score(e, o, "time", groupby="lat"), "stays"),
    ],
)
def test_refusals(pair, call, message):
    with pytest.raises(InputError, match=message):
        call(*pair)


def test_compare_and_ksi_on_plain_arrays(pair):
    e, o = (array.values.reshape(3, -1) for array in pair)
    assert indicators.compare(e, o[1])["kurtosis"][2] == pytest.approx(by_numpy(e[2], o[1])["kurtosis"])
    a, b = np.random.default_rng(3).beta(2, [[1], [3]], (2, 200))
    assert indicators.ksi(a, b) == pytest.approx(stats.wasserstein_distance(a, b))
