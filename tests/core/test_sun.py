import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.core.builders import fine_times, hours, series, spa
from xdiffuse.solar.integrals import dni_per_bhi, extraterrestrial
from xdiffuse.solar.timeline import Timeline

PLACES = [(0.0, 0.0), (23.0, 100.0), (52.0, -170.0), (66.4, 20.0), (-78.0, 166.0), (89.0, 30.0), (-90.0, 0.0)]


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_position_matches_pvlib(lat, lon):
    seconds = np.sort(np.random.default_rng(0).integers(-30 * 365 * 86400, 130 * 365 * 86400, 300))
    times = pd.to_datetime(seconds, unit="s")
    out = series(times, 0, lat, lon).diffuse.separate("erbs", ("solar_zenith", "solar_azimuth"))
    sun = spa(times, lat, lon)
    np.testing.assert_allclose(out.solar_zenith, sun.zenith, atol=0.004)  # we neglect 0.0024 of parallax
    turn = (out.solar_azimuth.values - sun.azimuth + 180) % 360 - 180
    assert np.abs(turn * np.sin(np.radians(sun.zenith))).max() < 0.004


def kernel_top(starts, length, lat, lon):
    bounds = np.stack([starts, starts + length], axis=1)
    data = xr.Dataset(
        {"ghi": ("time", np.zeros(len(starts))), "bounds": (("time", "nv"), bounds)},
        {"time": ("time", starts, {"bounds": "bounds"}), "lat": lat, "lon": lon},
    )
    return data.diffuse.separate(outputs="ghi_extra").ghi_extra.values


@pytest.mark.parametrize(("lat", "lon"), PLACES)
@pytest.mark.parametrize(("length", "count"), [("1min", 60), ("1h", 48), ("3h", 16), ("7h", 7), ("1D", 3)])
def test_short_intervals_match_a_fine_integral(lat, lon, length, count):
    length = pd.Timedelta(length)
    for day in ("2021-03-20 05:30", "2021-06-10"):
        starts = pd.date_range(day, periods=count, freq=length)
        fine = spa(fine_times(starts[0], starts[-1] + length, 2880 // count * count), lat, lon)
        expected = fine.horizontal.values.reshape(count, -1).mean(axis=1)
        np.testing.assert_allclose(kernel_top(starts, length, lat, lon), expected, atol=0.15)


@pytest.mark.parametrize(("lat", "lon"), [(35.0, 140.0), (70.0, -40.0), (90.0, 0.0)])
@pytest.mark.parametrize(("start", "days"), [("2021-03-01", 31), ("2021-09-05", 9.5), ("2020-01-01", 366)])
def test_long_intervals_match_a_fine_integral(lat, lon, start, days):
    starts, length = pd.DatetimeIndex([start]), pd.Timedelta(days=days)
    expected = spa(fine_times(starts[0], starts[0] + length, 15013), lat, lon).horizontal.mean()
    assert kernel_top(starts, length, lat, lon)[0] == pytest.approx(expected, abs=0.6)


def test_sun_that_dips_below_the_horizon_within_an_hour():
    starts = pd.DatetimeIndex(["2021-06-21 23:35"])
    sun = spa(fine_times(starts[0], starts[0] + pd.Timedelta("1h"), 600), 66.52, 0.0)
    assert sun.mu.iloc[0] > 0 == sun.mu.min() < sun.mu.iloc[-1]
    # Parallax alone is worth 0.03 W m-2 here.
    assert kernel_top(starts, pd.Timedelta("1h"), 66.52, 0.0)[0] == pytest.approx(
        sun.horizontal.mean(), abs=0.05
    )


@pytest.mark.parametrize("length", [3600, 86400])
def test_beam_weighting_matches_a_fine_integral(length):
    start, count = pd.Timestamp("2021-04-10"), 86400 // length
    sun = spa(fine_times(start, start + pd.Timedelta("1D"), 2880), 50.0, 8.0)
    airmass = 1 / (sun.mu + 0.50572 * (96.07995 - sun.zenith.clip(upper=90)) ** -1.6364)
    beam = (0.7 ** (airmass**0.678) * (sun.mu > 0)).values.reshape(count, -1)
    horizontal = (beam * sun.mu.values.reshape(count, -1)).sum(axis=1)
    timeline = Timeline.from_stamps(pd.date_range(start, periods=count, freq=f"{length}s").values, 0, length)
    by_day = horizontal > 0
    factor = dni_per_bhi(timeline, 50.0, 8.0)
    np.testing.assert_allclose(factor[by_day], beam.sum(axis=1)[by_day] / horizontal[by_day], rtol=0.02)
    assert (factor[~by_day] == 0).all()


def test_kernel_and_numpy_agree_on_a_grid():
    lat, lon, times = np.linspace(-90, 90, 19), np.linspace(0, 350, 21), hours("2021-11-03", 24)
    data = xr.DataArray(np.zeros((24, 19, 21)), {"time": times, "lat": lat, "lon": lon}, name="ghi")
    top = data.diffuse.standardize(label="end").diffuse.separate("erbs", "ghi_extra").ghi_extra
    expected = extraterrestrial(Timeline.from_stamps(times.values, -3600, 0), lat[:, None], lon)
    np.testing.assert_allclose(top, expected, atol=1e-3)


@pytest.mark.parametrize(("calendar", "start"), [("noleap", "2021-03-20"), ("360_day", "2021-03-18")])
def test_model_calendars_place_the_sun_by_fraction_of_the_year(calendar, start):
    times = xr.date_range(start, periods=24, freq="h", calendar=calendar, use_cftime=True)
    out = series(times, 0, 50.0, 10.0).diffuse.separate("erbs", "solar_zenith")
    assert (out.time.values == times.values).all()
    # Day 78 of 360 is within a tenth of a day of day 79 of 365.
    np.testing.assert_allclose(out.solar_zenith, spa(hours("2021-03-20", 24), 50.0, 10.0).zenith, atol=0.05)


def test_year_beyond_the_range_of_nanoseconds():
    times = pd.date_range("2300-06-21", periods=24, freq="h", unit="s")
    zenith = series(times, 0, 40.0, 0.0).diffuse.separate("erbs", "solar_zenith").solar_zenith
    assert zenith.min() == pytest.approx(40 - 23.4, abs=0.1)


def test_top_of_atmosphere_matches_era5(reference):
    data = xr.open_dataset(reference / "data/grids/era5_old_tisr_davos.nc")
    error = data.diffuse.separate("erbs", "ghi_extra").ghi_extra - data.tisr / 3600
    assert np.sqrt((error**2).mean()) < 0.5
