"""Generated records for the tests of time scales."""

import numpy as np
import xarray as xr

import xdiffuse  # noqa: F401  (registers .diffuse)
from xdiffuse.solar.integrals import extraterrestrial
from xdiffuse.solar.timeline import Timeline


def means(start, periods, freq="1h", *, lat=45.0, lon=10.0, calendar="standard", kt=None):
    """Means that start at their time stamps, with random kt; ``lat`` and ``lon`` are scalars or axes."""
    edges = xr.date_range(start, periods=periods + 1, freq=freq, calendar=calendar).values
    seconds = Timeline.from_stamps(edges)
    timeline = Timeline(seconds.start[:-1], seconds.start[1:], seconds.year_days)
    grid = np.ndim(lat) > 0
    top = extraterrestrial(timeline, *(np.meshgrid(lat, lon, indexing="ij") if grid else (lat, lon)))
    kt = np.random.default_rng(0).uniform(0.2, 0.7, top.shape) if kt is None else kt
    dims = ("time", "lat", "lon") if grid else ("time",)
    record = xr.Dataset(
        {"ghi": (dims, top * kt), "dhi": (dims, top * kt * (1 - kt))},
        {
            "time": ("time", edges[:-1], {"bounds": "time_bnds"}),
            "time_bnds": (("time", "bnds"), np.stack([edges[:-1], edges[1:]], axis=1)),
            "lat": lat,
            "lon": lon,
        },
    )
    for name in record:
        record[name].attrs.update(units="W m-2", cell_methods="time: mean")
    return record.diffuse.standardize()


def without(record, times, name="ghi"):
    """The record with NaN at those time stamps."""
    record = record.copy(deep=True)
    record[name].loc[{"time": times}] = np.nan
    return record


def bounds(record):
    """The CF time bounds."""
    return record[record.time.attrs.get("bounds") or record.time.encoding["bounds"]].values
