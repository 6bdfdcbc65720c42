"""Small inputs, and the sun's position straight from pvlib to check them against."""

import numpy as np
import pandas as pd
import pvlib
import xarray as xr

import xdiffuse  # noqa: F401

SOLAR_CONSTANT = 1361.1


def series(times, ghi, lat=0.0, lon=0.0, label="instant", **keywords):
    values = np.broadcast_to(np.asarray(ghi, float), len(times)).copy()
    data = xr.Dataset({"ghi": ("time", values)}, {"time": times, "lat": lat, "lon": lon})
    return data.diffuse.standardize(label=label, **keywords)


def hours(start, count):
    return pd.date_range(start, periods=count, freq="h")


def spa(times, lat, lon):
    """pvlib's solar position, with the extraterrestrial normal and horizontal irradiance beside it."""
    sun = pvlib.solarposition.get_solarposition(times, lat, lon)
    sun["mu"] = np.cos(np.radians(sun.zenith)).clip(lower=0)
    sun["normal"] = SOLAR_CONSTANT / pvlib.solarposition.nrel_earthsun_distance(times).values ** 2
    sun["horizontal"] = sun.normal * sun.mu
    return sun


def fine_times(start, end, count):
    return pd.DatetimeIndex(start + (end - start) * ((np.arange(count) + 0.5) / count))


def hourly_top(ends, lat, lon):
    """Mean extraterrestrial horizontal irradiance in consecutive hours, from 120 instants in each."""
    times = fine_times(ends[0] - pd.Timedelta("1h"), ends[-1], 120 * len(ends))
    return spa(times, lat, lon).horizontal.values.reshape(-1, 120).mean(axis=1)


def cube(steps=60, lats=(48.0, -12.0), lons=(-120.0, 10.0, 150.0), freq="h", label="end", seed=0):
    """Random clearness at places whose days begin at very different times."""
    coords = {
        "time": pd.date_range("2021-05-01", periods=steps, freq=freq),
        "lat": list(lats),
        "lon": list(lons),
    }
    shape = [len(values) for values in coords.values()]
    data = xr.Dataset({"ghi": (tuple(coords), np.zeros(shape))}, coords).diffuse.standardize(label=label)
    model = "erbs" if freq[-1] in "hn" else "auto"
    top = data.diffuse.separate(model, "ghi_extra").ghi_extra.values
    data["ghi"].values = (top * np.random.default_rng(seed).uniform(0.05, 0.8, shape)).astype("f4")
    return data
