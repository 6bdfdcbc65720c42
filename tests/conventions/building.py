"""Generated irradiance whose true means are known, and short ways to read a result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdiffuse.solar.integrals import extraterrestrial
from xdiffuse.solar.timeline import Timeline

HOUR = 3600
DAY = 86400

#: Any warning of ours that a test does not expect fails it.
strict = pytest.mark.filterwarnings("error::xdiffuse.errors.XdiffuseWarning")


def hours(periods=48, start="2021-06-01 01:00", freq="h"):
    return pd.date_range(start, periods=periods, freq=freq)


def sunlight(
    times,
    lat=(46.0, 45.75),
    lon=(7.0, 7.25, 7.5),
    window=(-HOUR, 0),
    names=("time", "lat", "lon"),
    clearness=(0.3, 0.75),
):
    """W m-2 over ``window`` seconds around each time stamp, under a seeded, changing sky."""
    line = Timeline.from_stamps(np.asarray(times), *window)
    top = extraterrestrial(line, *np.meshgrid(lat, lon, indexing="ij"))
    values = top * np.random.default_rng(0).uniform(*clearness, top.shape)
    coords = dict(zip(names, (times, list(lat), list(lon)), strict=True))
    return xr.DataArray(values.astype("float32"), coords, names, attrs={"units": "W m-2"})


def series(times=None, **options):
    """A dataset of one place that says nothing of its time stamps."""
    ghi = sunlight(hours() if times is None else times, **options)
    return ghi.isel(lat=0, lon=0).to_dataset(name="ghi")


def joules(watts, seconds=HOUR, **attrs):
    return (watts.astype("float64") * seconds).drop_attrs(deep=False).assign_attrs(units="J m**-2", **attrs)


def totals(watts, every="24h", seconds=HOUR):
    """Joules summed since the last restart; a time stamp on a restart closes the period before."""
    name = watts.dims[0]
    periods = pd.DatetimeIndex(watts[name].values).ceil(every)
    summed = pd.DataFrame(watts.values.reshape(len(periods), -1).astype("float64")).groupby(periods).cumsum()
    return joules(watts.copy(data=summed.to_numpy().reshape(watts.shape)), seconds)


def delivered(dataset, name="time"):
    """With the time encoding of a provider's file, which ``resample`` drops."""
    dataset = dataset.copy()
    dataset.variables[name].encoding = {
        "units": "hours since 1900-01-01",
        "calendar": "gregorian",
        "dtype": "float64",
    }
    return dataset


def windows(standard):
    """The distinct pairs of seconds from a time stamp to its interval's ends."""
    start, end = (
        np.ravel(standard[name] / np.timedelta64(1, "s")) for name in ("interval_start", "interval_end")
    )
    return set(zip(start.tolist(), end.tolist(), strict=True))


def assert_close(actual, expected, atol=0.02):
    np.testing.assert_allclose(np.asarray(actual), np.asarray(expected), atol=atol, rtol=1e-5)
