"""Find sunshine in a dataset, and read its times, places and units."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START, Layout
from xdiffuse.conventions.source import attribute, read
from xdiffuse.conventions.sunshine.local_days import ROW
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE, Timeline

FRACTION = "sunshine_fraction"
_NAMES = re.compile(r"sunshine(_(fraction|duration|hours|minutes|seconds))?|sun_hours|sund|sdu", re.I)
_UNITS = re.compile(
    r"(\d*\.?\d+)?\s*(s|sec|second|min|minute|h|hr|hour)s?(\s*(/|per )\s*(d|day)|\s+(d|day)-1)?", re.I
)
_POSITION = re.compile("lat|latitude|lon|longitude", re.I)
#: In degrees of arc. Sunshine is often taken from a neighbouring station.
_FARTHEST = 0.9
_SECONDS = {"s": 1.0, "m": MINUTE, "h": HOUR}


def is_sunshine(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable's name or standard name says that it holds sunshine."""
    named = _NAMES.fullmatch(str(name)) or variable.attrs.get("standard_name") == "duration_of_sunshine"
    return bool(named) and variable.dtype.kind in "iufm"


def sunshine_name(dataset: xr.Dataset) -> Hashable | None:
    names = [name for name in dataset.data_vars if is_sunshine(name, dataset.variables[name])]
    return FRACTION if FRACTION in names else next(iter(names), None)


def other_fields(dataset: xr.Dataset) -> list[xr.Variable]:
    """The other variables that hold numbers along time, and so may be irradiance."""
    variables = ((name, dataset.variables[name]) for name in dataset.data_vars)
    return [
        variable
        for name, variable in variables
        if variable.dtype.kind in "iuf"
        and not is_sunshine(name, variable)
        and not re.search(r"_(bnds|bounds)$|status", str(name))
        and any(_time_coordinate(dataset, dim) is not None for dim in variable.dims)
    ]


def own_time_dims(dataset: xr.Dataset, name: Hashable) -> list[Hashable]:
    shared = {dim for variable in other_fields(dataset) for dim in variable.dims}
    dims = dataset.variables[name].dims
    return [dim for dim in dims if dim not in shared and _time_coordinate(dataset, dim) is not None]


def _time_coordinate(dataset: xr.Dataset, dim: Hashable) -> np.ndarray | None:
    """The dates along a dimension, as local times in their own time zone."""
    if (index := dataset.indexes.get(dim)) is None or not len(index):
        return None
    if isinstance(index, xr.CFTimeIndex):
        return index.values
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp().values
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).values
    if index.inferred_type == "date" or re.fullmatch(r"\d{4}-\d\d-\d\d", str(index[0])):
        return pd.to_datetime(index, errors="coerce").values
    return None


def own_time(
    source: xr.Dataset, name: Hashable, layout: Layout, shared: Sequence[Hashable]
) -> tuple[Hashable, Timeline]:
    """The sunshine's own dimension of time, and its intervals: in UTC, or whole dates if they are daily."""
    dims = [dim for dim in source[name].dims if dim not in shared]
    found = {dim: times for dim in dims if (times := _time_coordinate(source, dim)) is not None}
    if len(found) != 1:
        raise InputError(
            f"{name!r} has dimensions {source[name].dims}, and GHI has {layout.dataset['ghi'].dims}. Daily "
            "sunshine needs one dimension of its own whose coordinate holds dates, as in "
            "ds.assign_coords(day=pandas.date_range(...))."
        )
    ((dim, times),) = found.items()
    line = Timeline.from_stamps(times)
    if np.isnan(line.start).any():
        raise InputError(f"Some dates of {name!r} are missing. Drop those days.")
    step, zone = line.step or DAY, getattr(source.indexes[dim], "tz", None)
    if step > 27 * DAY and (line.start % DAY == 0).all() and len(line) > 2:
        raise InputError(f"{name!r} has at most one value a month. Give the sunshine of each day instead.")
    if step < 0.9 * DAY and zone is not None:
        line = Timeline.from_stamps(source.indexes[dim].tz_convert(None).values)
    if (offsets := _recorded_intervals(source, dim)) is not None:
        return dim, Timeline(line.start + offsets[0], line.end + offsets[1], line.year_days)
    if step < 0.9 * DAY:
        return dim, line
    _refuse_converted_midnights(name, line, layout)
    midnight = line.start // DAY * DAY
    return dim, Timeline(midnight, midnight + DAY, line.year_days)


def _recorded_intervals(source: xr.Dataset, dim: Hashable) -> list[np.ndarray] | None:
    """Seconds from each time stamp to its interval's two ends, from the interval coordinates or CF bounds."""
    time, variables = source.variables[dim], source.variables
    if all(name in variables and variables[name].dims == (dim,) for name in (INTERVAL_START, INTERVAL_END)):
        offsets = [read(variables[name]) for name in (INTERVAL_START, INTERVAL_END)]
    elif (bounds := variables.get(attribute(time, "bounds"))) is not None and bounds.dtype.kind == "M":
        offsets = list(read(bounds.transpose(..., dim)) - time.values)
    else:
        return None
    start, end = (offset / np.timedelta64(1, "s") for offset in offsets)
    return [start, end] if (end > start).all() else None


def _refuse_converted_midnights(name: Hashable, line: Timeline, layout: Layout) -> None:
    """East of Greenwich, a local midnight that was converted to UTC bears the date of the day before."""
    time_of_day = line.start[0] % DAY
    if DAY / 2 - 2 * HOUR <= time_of_day < DAY - 10 * MINUTE:
        solar = (time_of_day + read(layout.lon) * (DAY / 360)) % DAY
        if not (np.abs(solar - DAY / 2) < 9 * HOUR).any():
            raise InputError(
                f"The time stamps of {name!r} are near local midnight in UTC, so they could name either day. "
                "Give each value the plain date of its local day."
            )


def check_place(sunshine: xr.DataArray, dim: Hashable, layout: Layout) -> None:
    """One series from another file may serve one place, and only one that lies near its own."""
    if sunshine.size > sunshine.sizes[dim]:
        return
    lat, lon = read(layout.lat), read(layout.lon)
    if max(lat.size, lon.size) > 1:
        raise InputError(
            f"{sunshine.name!r} is for one place, but GHI for several. Open each station together with its own "
            "sunshine, and join them with xarray.concat."
        )
    own = {str(name).lower()[:3]: c for name, c in sunshine.coords.items() if _POSITION.fullmatch(str(name))}
    if own.keys() == {"lat", "lon"}:
        north, east = (own[key].values.flat[0] - ours.item() for key, ours in (("lat", lat), ("lon", lon)))
        if np.hypot(north, ((east + 180) % 360 - 180) * np.cos(np.radians(lat.item()))) > _FARTHEST:
            raise InputError(
                f"{sunshine.name!r} was recorded over 100 km from GHI. Check the files; to use it all the "
                "same, assign it to the dataset without its position, on a dimension 'day'."
            )


def on_places(sunshine: xr.DataArray, dim: Hashable, standard: xr.Dataset) -> xr.Variable:
    """Sunshine at the places of GHI, matched by their labels, with time along ``ROW``."""
    ghi = standard["ghi"]
    for other in (other for other in sunshine.dims if other != dim):
        if other not in ghi.dims and sunshine.sizes[other] == 1:
            sunshine = sunshine.squeeze(other)
        elif other in ghi.indexes and other in sunshine.indexes:
            wanted = ghi.indexes[other]
            if not wanted.equals(sunshine.indexes[other]):
                near: dict[str, Any] = (
                    {"method": "nearest", "tolerance": 1e-3} if wanted.dtype.kind == "f" else {}
                )
                if (sunshine.indexes[other].get_indexer(wanted, **near) < 0).all():
                    raise InputError(
                        f"{sunshine.name!r} and GHI have no {other!r} in common. Check the labels."
                    )
                sunshine = sunshine.reindex({other: wanted}, **near)
        elif ghi.sizes.get(other) != sunshine.sizes[other]:
            raise InputError(
                f"{sunshine.name!r} varies along {other!r} at other places than GHI. Select those of GHI."
            )
    variable = sunshine.variable
    return xr.Variable([ROW if d == dim else d for d in variable.dims], variable.data, variable.attrs)


def in_seconds_or_fraction(name: Hashable, variable: xr.Variable) -> xr.Variable:
    units = attribute(variable, "units")
    if variable.dtype.kind == "m":
        return variable / np.timedelta64(1, "s")
    if name == FRACTION:
        return variable.astype(float) * (0.01 if units in ("%", "percent") else 1.0)
    if not (found := _UNITS.fullmatch(units or str(name).rpartition("_")[2])):
        raise InputError(
            f"{name!r} is in {units or 'unknown units'}. Set its attribute 'units' to 'h', 'min' or 's', or "
            "name it 'sunshine_hours'."
        )
    return variable.astype(float) * (float(found[1] or 1) * _SECONDS[found[2][0].lower()])
