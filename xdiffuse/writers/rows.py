"""A dataset as a long table with a row for each time and place, for CSV, Parquet and pandas."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions.layout import find_coordinate
from xdiffuse.conventions.time.intervals import INTERVAL_COORDINATES
from xdiffuse.errors import InputError
from xdiffuse.writers.progress import Progress
from xdiffuse.writers.results import intervals, linked_names, result_names, slabs
from xdiffuse.writers.streaming import loaded

#: Rows computed at once, and rows formatted at once.
SLAB_ROWS = 2**22
PAGE_ROWS = 2**16


@dataclass(frozen=True)
class Rows:
    """Columns in order, under the names that our reader knows, over the dimensions that rows run along."""

    columns: xr.Dataset
    dims: list[str]
    #: The columns that tell the rows apart: time first.
    keys: list[str]

    @classmethod
    def of(cls, dataset: xr.Dataset) -> Rows:
        results, linked = result_names(dataset), linked_names(dataset)
        linked |= {"utc_offset_hours"}  # it describes the input file, and format 1 has no such column
        used = list(dict.fromkeys(dim for name in results for dim in dataset.variables[name].dims))
        time, lat, lon = (find_coordinate(dataset, role) for role in ("time", "latitude", "longitude"))
        order = list(dict.fromkeys([*(dataset[time].dims if time else ()), *used]))

        names: dict[Any, str] = {time: "time"} if time else {}
        names |= {dim: str(dim) for dim in order if dim not in (time, lat, lon)}
        if lat and lon:
            along = dataset[lat].dims
            if len(along) == 1 and along == dataset[lon].dims and "station" not in dataset.variables:
                names[along[0]] = "station"
            names |= {lat: "lat", lon: "lon"}
        others = [k for k in dataset.coords if set(dataset[k].dims) <= set(order) and k not in linked]
        for name in (*others, *results):
            if name not in INTERVAL_COORDINATES:
                names.setdefault(name, f"{name}_" if name in names.values() else str(name))
        columns = {column: dataset[name].variable.to_base_variable() for name, column in names.items()}
        if ends := intervals(dataset):
            columns["time_start"], columns["time_end"] = ends

        # Numbered dimensions cannot collide with a column's name, which would make that column an index.
        dims = {dim: f"dimension {number}" for number, dim in enumerate(order)}
        table = {k: xr.Variable([dims[dim] for dim in v.dims], v.data, v.attrs) for k, v in columns.items()}
        along_time = dataset[time].dims[-1:] if time else ()
        keys = [names[dim] for dim in order if dim not in along_time and dataset.sizes[dim] != 1]
        return cls(xr.Dataset(table), list(dims.values()), ["time"] * bool(time) + keys)

    def pages(
        self, convert: Callable[[xr.Variable], np.ndarray], progress: Progress
    ) -> Iterator[dict[str, np.ndarray]]:
        """Consecutive rows by column. Each column is converted before its values are repeated."""
        total, done = math.prod(self.columns.sizes[dim] for dim in self.dims), 0
        progress(done, total)
        for slab in slabs(self.columns, self.dims, SLAB_ROWS):
            for page in slabs(loaded(slab), self.dims, PAGE_ROWS):
                sizes = {dim: page.sizes[dim] for dim in self.dims}
                yield {
                    str(name): xr.Variable(v.dims, convert(v)).set_dims(sizes).values.ravel()
                    for name, v in page.variables.items()
                }
                done += math.prod(sizes.values())
                progress(done, total)


def with_real_dates(variable: xr.Variable) -> np.ndarray:
    """A column's values, with the dates of a model's calendar as the real dates of the same name."""
    values = variable.values
    if not (values.size and hasattr(values.flat[0], "calendar")):
        return values
    try:
        dates = [dt.datetime.fromisoformat(date.isoformat()) for date in values.flat]
    except ValueError:
        raise InputError(
            f"The {values.flat[0].calendar} calendar has dates that do not exist. Write CSV or netCDF, or "
            "convert it first: ds.convert_calendar('standard', align_on='year')."
        ) from None
    return np.array(dates, "datetime64[us]").reshape(values.shape)


def as_frame(page: dict[str, np.ndarray], zone: dt.tzinfo) -> pd.DataFrame:
    """A page with its times in a time zone."""
    return pd.DataFrame(
        {
            name: pd.DatetimeIndex(values, tz="UTC").tz_convert(zone) if values.dtype.kind == "M" else values
            for name, values in page.items()
        }
    )
