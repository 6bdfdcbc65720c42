"""A result as the table that pandas and pvlib expect."""

from __future__ import annotations

import datetime as dt
from typing import Any

import pandas as pd
import xarray as xr

from xdiffuse.conventions import standardize
from xdiffuse.conventions.layout import ALTITUDE, INTERVAL_START, TIME_SHIFT, find_coordinate
from xdiffuse.conventions.time.zones import parse_zone
from xdiffuse.errors import InputError
from xdiffuse.variables import VARIABLES, WEATHER
from xdiffuse.writers.progress import ignore_progress
from xdiffuse.writers.results import as_dataset, intervals, prepared
from xdiffuse.writers.rows import Rows, as_frame, with_real_dates
from xdiffuse.writers.weather.quantities import with_weather_names

#: How far into its interval each label puts a time stamp.
_SHARES = {"start": 0.0, "center": 0.5, "end": 1.0}
_PLACE = {"lat": "latitude", "lon": "longitude", ALTITUDE: "altitude"}


def to_dataframe(
    data: xr.Dataset | xr.DataArray, *, tz: Any = None, label: str | None = None
) -> pd.DataFrame:
    """``ds.diffuse.to_dataframe``."""
    zone = dt.UTC if tz is None else parse_zone(tz)
    if label is not None and label not in _SHARES:
        raise InputError(f"label={label!r} is not known. Choose 'start', 'center' or 'end'.")
    dataset = prepared(with_weather_names(_understood(data)))
    if label and intervals(dataset) is None:
        raise InputError("The intervals of these data are not known, so label= does not apply. Leave it out.")
    rows = Rows.of(dataset)
    pages = [as_frame(page, zone) for page in rows.pages(with_real_dates, ignore_progress)]
    frame = pd.concat(pages, ignore_index=True) if pages else pd.DataFrame(columns=list(rows.columns))
    if "time_start" in frame:
        start, end = frame.pop("time_start"), frame.pop("time_end")
        if label:
            frame["time"] = start + (end - start) * _SHARES[label]
            if TIME_SHIFT in frame:  # a satellite sees each place some minutes after the time stamp
                frame["time"] += pd.to_timedelta(frame.pop(TIME_SHIFT).fillna(0), unit="s")

    # What is the same in every row describes the table, and would only be in the way of sums and means.
    coords = [name for name in frame if name not in dataset.data_vars and name not in rows.keys]
    constant = {name: rows.columns[name].values.item() for name in coords if rows.columns[name].size == 1}
    frame = frame.drop(columns=list(constant))
    frame = frame.set_index(rows.keys) if rows.keys else frame
    frame.attrs = {_PLACE.get(k, k): v for k, v in constant.items() if isinstance(v, str | int | float)}
    frame.attrs |= {key: dataset.attrs[key] for key in ("model", "station_name") if key in dataset.attrs}
    frame.attrs["units"] = {
        k: rows.columns[k].attrs["units"] for k in frame if "units" in rows.columns[k].attrs
    }
    return frame


def _understood(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Results as they are, since `standardize` keeps only input; and a raw download standardized."""
    dataset = as_dataset(data.rename("ghi") if isinstance(data, xr.DataArray) and data.name is None else data)
    ours = INTERVAL_START in dataset.coords or "xdiffuse_version" in dataset.attrs
    ours |= "ghi" not in dataset and any(name in VARIABLES.keys() - WEATHER.keys() for name in dataset)
    dated = find_coordinate(dataset, "time") or any(v.dtype.kind == "M" for v in dataset.coords.values())
    return dataset if ours or not dated else standardize(dataset, keep="weather")
