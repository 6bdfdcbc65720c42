"""A table of means by calendar month, or by month and hour, which has no dates."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions.climatology import TIME_ZONE
from xdiffuse.errors import InputError
from xdiffuse.readers.tables.time_axis import HOUR


def by_month(series: xr.Dataset, *, has_hours: bool, zone: tzinfo | None) -> xr.Dataset:
    """Rows that lie on the first of each month, over the dimensions ``month`` and perhaps ``hour``."""
    time = series["time"].values
    first = time.astype("datetime64[M]")
    months = first.astype("int64") % 12 + 1
    if not has_hours:
        return series.rename(time="month").assign_coords(month=months)
    hours = (time - first) / HOUR
    index = pd.MultiIndex.from_arrays(
        [months, hours if (hours % 1).any() else hours.astype(int)], names=["month", "hour"]
    )
    table = (
        series.drop_vars("time")
        .assign_coords(xr.Coordinates.from_pandas_multiindex(index, "time"))
        .unstack("time")
    )
    if zone is not None:
        table["hour"].attrs[TIME_ZONE] = str(zone)
    return table


def check_unique(local: np.ndarray) -> None:
    if not pd.Index(local).is_unique:
        raise InputError(
            "The table has months but no years, and some months come more than once. Add a column of years, or "
            "name the columns of time with time=, as in time='Year,Month'."
        )
