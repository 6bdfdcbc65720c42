"""Long-term means by month, or by month and hour, laid on the time axis of a representative year and back.

Twelve monthly means become the months of that year. Means by month and hour become the hours of each month's
15th day, and stand for the same time on all its days. Every method can then treat them as a time series.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions.layout import CLIMATOLOGY_HOUR, CLIMATOLOGY_MONTH, INTERVAL_END, INTERVAL_START
from xdiffuse.conventions.time.intervals import INTERVAL_COORDINATES, with_intervals
from xdiffuse.conventions.time.periods import POSITIONS, parse_period
from xdiffuse.conventions.time.timing import parse_label
from xdiffuse.conventions.time.zones import parse_zone
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.timeline import HOUR, MINUTE

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

MONTH, HOUR_OF_DAY, TIME = "month", "hour", "time"
#: The coordinates that keep the user's labels of months and hours along the representative year's time axis.
ALONG_TIME = {MONTH: CLIMATOLOGY_MONTH, HOUR_OF_DAY: CLIMATOLOGY_HOUR}
#: When each mean by month and hour starts, in hours after 00:00 UTC. As a coordinate, it stays true when the
#: hours are selected, rolled or given other labels.
UTC_HOUR = "utc_hour"
#: The attribute that holds a time zone until it is applied: of ``month``, until monthly means are spread over
#: the hours, and of ``hour`` in a table that has just been read.
TIME_ZONE = "time_zone"

#: Midway between two leap years, so that its dates have their average place in the seasons.
REPRESENTATIVE_YEAR = 2022
_JANUARY = np.datetime64(f"{REPRESENTATIVE_YEAR}-01", "M")
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_START_OF_HOUR = "start of the hour, "

#: While there is no time axis, the attributes of ``interval_start`` are kept on ``month`` under this prefix.
_INTERVAL_PREFIX = "record_"


def is_climatology(data: Any) -> bool:
    """Whether data have calendar months in place of dates."""
    if not isinstance(data, xr.Dataset | xr.DataArray):
        return False
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    if MONTH not in data.dims and not (MONTH in data.coords and not variables[MONTH].ndim):
        return False
    return not ({TIME, "day", "dayofyear"} & {*data.dims, *variables} or any(map(_dated, variables.values())))


def _dated(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size and variable.chunks is None:
        return hasattr(variable.values.flat[0], "year")
    return variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units"))


def month_starts(months: Any) -> np.ndarray:
    """The first instants of months 1 to 12 of the representative year; 13 gives its end."""
    return (_JANUARY + (np.asarray(months) - 1)).astype("M8[s]")


def mid_month(months: Any) -> np.ndarray:
    """00:00 UTC on the day that holds the hours of each of these months."""
    return month_starts(months) + np.timedelta64(14, "D")


def month_numbers(labels: Any) -> np.ndarray:
    """Months from 1 to 12, from numbers or English names."""
    known = {name: n for n, name in enumerate(_MONTH_NAMES, 1)} | {str(n): n for n in range(1, 13)}
    texts = [str(v.decode() if isinstance(v, bytes) else v).strip().lower() for v in np.ravel(labels)]
    numbers = [known.get(text.removesuffix(".0").lstrip("0")[:3]) for text in texts]
    if None in numbers or len(set(numbers)) < len(numbers):
        raise InputError(
            f"'month' holds {', '.join(texts[:14])}, but a climatology needs different calendar months, as "
            "numbers from 1 to 12 or English names. Renumber them with assign_coords(month=...), and drop "
            "any yearly total."
        )
    return np.array(numbers)


def utc_offsets(tz: Any) -> np.ndarray:
    """A time zone's mean offset from UTC, in hours, in each of the twelve months."""
    noons = pd.date_range(str(_JANUARY), periods=365, freq="D", tz="UTC") + pd.Timedelta(hours=12)
    ahead = noons.tz_convert(parse_zone(tz)).tz_localize(None) - noons.tz_localize(None)
    return pd.Series(ahead / pd.Timedelta(hours=1)).groupby(noons.month).mean().to_numpy()


def coordinates(
    standard: xr.Dataset, months: Any, hours: Any = None, zone: Any = "UTC", offsets: Any = 0.0
) -> dict[Hashable, xr.Variable]:
    """The coordinates of a climatology. ``hours`` are the starts of equal steps, in the time zone ``zone``."""
    interval_attrs = {_INTERVAL_PREFIX + k: v for k, v in standard.variables[INTERVAL_START].attrs.items()}
    coords: dict[Hashable, xr.Variable] = {
        MONTH: xr.Variable(MONTH, months, {"long_name": "calendar month"} | interval_attrs)
    }
    if hours is not None:
        start = hours - np.broadcast_to(offsets, len(months))[:, None]
        coords[HOUR_OF_DAY] = xr.Variable(HOUR_OF_DAY, hours, {"long_name": f"{_START_OF_HOUR}{zone}"})
        coords[UTC_HOUR] = _utc_hour((MONTH, HOUR_OF_DAY), start, 24 * HOUR / len(hours), hours)
    return coords


def note_on_record(climatology: xr.Dataset, key: str, value: str | None) -> None:
    """Set or remove, in place, an attribute that ``interval_start`` will have on a time axis."""
    attrs = climatology.variables[MONTH].attrs
    attrs.pop(_INTERVAL_PREFIX + key, None)
    attrs |= {} if value is None else {_INTERVAL_PREFIX + key: value}


def _utc_hour(dims: Any, start: np.ndarray, seconds: float, labels: np.ndarray) -> xr.Variable:
    attrs = {
        "long_name": "start of the interval in hours after 00:00 UTC",
        "interval_seconds": float(seconds),
    }
    # coarsen averages the starts like any coordinate, but it also turns whole hours into floats.
    return xr.Variable(dims, start.astype(float), attrs | {"integer_hours": int(labels.dtype.kind in "iu")})


@dataclass(frozen=True, eq=False)
class _Axes:
    """The labels of a climatology's months and hours, each with one dimension."""

    labels: Mapping[str, xr.Variable]

    @classmethod
    def of(cls, data: xr.Dataset) -> _Axes:
        labels = {}
        for name, count, first in ((MONTH, 12, 1), (HOUR_OF_DAY, 24, 0)):
            if name in data.coords:
                labels[name] = data.variables[name].to_base_variable().set_dims([name])
            elif data.sizes.get(name) == count:
                labels[name] = xr.Variable(name, np.arange(count) + first)
            elif name in data.dims:
                raise InputError(f"{name!r} has no labels. Give them with assign_coords({name}=...).")
        return cls(labels)

    @property
    def sizes(self) -> dict[str, int]:
        return {name: variable.size for name, variable in self.labels.items()}

    def flat(self, variable: xr.Variable) -> xr.Variable:
        """With time in the place of month and hour."""
        others = [dim for dim in variable.dims if dim not in self.labels]
        at = next((i for i, dim in enumerate(variable.dims) if dim in self.labels), 0)
        spread = variable.to_base_variable().set_dims({**self.sizes, **variable.sizes})
        stacked = spread.stack({TIME: list(self.labels)}).transpose(*others[:at], TIME, *others[at:])
        return xr.Variable(stacked.dims, stacked.data, variable.attrs)


def laid_out(data: xr.Dataset | xr.DataArray, keywords: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A climatology on the representative year's time axis, and the keywords that then standardize it."""
    name = data.name if isinstance(data, xr.DataArray) else None
    dataset = data.to_dataset(name="values") if isinstance(data, xr.DataArray) else data
    axes = _Axes.of(dataset)
    months = month_numbers(axes.labels[MONTH].values)
    rest = {key: value for key, value in keywords.items() if key not in ("tz", "label", "interval")}
    if HOUR_OF_DAY in axes.labels:
        hours, seconds = _interval_starts(dataset, axes, months, keywords)
        start = mid_month(months)[:, None] + np.rint(hours * HOUR).astype("m8[s]")
        length: Any = np.timedelta64(round(seconds), "s")
        timing = {"interval": seconds, "tz": "solar" if keywords.get("tz") == "solar" else None}
    else:
        start = month_starts(months)
        length, timing = month_starts(months + 1) - start, {"interval": "1MS", "tz": None}

    def along_time(key: Hashable) -> bool:
        dims = set(dataset.variables[key].dims)
        return bool(dims & set(axes.labels)) or (
            key in dataset.data_vars and _spans_scalar_labels(dataset, key)
        )

    own = [key for key in (*axes.labels, UTC_HOUR) if key in dataset.variables]
    moved = {k: axes.flat(v) for k, v in dataset.variables.items() if k not in own and along_time(k)}
    coords = {ALONG_TIME[key]: axes.flat(variable) for key, variable in axes.labels.items()}
    attrs = coords[ALONG_TIME[MONTH]].attrs
    interval_attrs = {
        k.removeprefix(_INTERVAL_PREFIX): attrs.pop(k) for k in list(attrs) if k.startswith(_INTERVAL_PREFIX)
    }
    if HOUR_OF_DAY not in axes.labels and keywords.get("tz") is not None:
        attrs[TIME_ZONE] = "solar" if keywords["tz"] == "solar" else str(parse_zone(keywords["tz"]))
    widest = max(dataset.data_vars.values(), key=lambda array: array.ndim, default=dataset)
    attrs["dimensions"] = " ".join(map(str, dict.fromkeys([*widest.dims, *dataset.dims])))
    flat = dataset.drop_vars([*own, *moved]).assign(
        {k: v for k, v in moved.items() if k in dataset.data_vars}
    )
    flat = flat.assign_coords(
        {k: v for k, v in moved.items() if k in dataset.coords} | coords | {TIME: (TIME, start.ravel())}
    )
    if (
        interval_attrs and timing["tz"] is None
    ):  # our own result, whose other variables are to stay as they are
        flat = with_intervals(flat, TIME, np.timedelta64(0, "s"), length)
        flat.variables[INTERVAL_START].attrs.update(interval_attrs)
    else:
        rest |= timing | {"label": "start"}
    rest = {key: like(value, flat) for key, value in rest.items()}
    return flat["values"].rename(name) if isinstance(data, xr.DataArray) else flat, rest


def _spans_scalar_labels(dataset: xr.Dataset, name: Hashable) -> bool:
    """Whether a variable depends on month and hour, after ``sel`` has made both of them scalars."""
    if {MONTH, HOUR_OF_DAY} & set(dataset.dims):
        return False
    widest = max(array.ndim for array in dataset.data_vars.values())
    return dataset[name].ndim == widest and str(name).lower() not in ("lat", "lon", "latitude", "longitude")


def _interval_starts(
    dataset: xr.Dataset, axes: _Axes, months: np.ndarray, keywords: Mapping[str, Any]
) -> tuple[np.ndarray, float]:
    """When each interval starts, in hours after 00:00 UTC as (month, hour), and its length in seconds."""
    labels = axes.labels[HOUR_OF_DAY]
    hours = labels.values / np.timedelta64(1, "h") if labels.dtype.kind == "m" else labels.values
    if hours.dtype.kind not in "iuf" or not (np.ptp(hours) < 24 and len(np.unique(hours)) == hours.size):
        raise InputError(
            f"'hour' holds {', '.join(map(str, hours[:4]))}, ..., but a climatology needs different hours of "
            "one day, as numbers from 0 to 24. Renumber them with assign_coords(hour=...)."
        )
    tz, label, interval = (keywords.get(key) for key in ("tz", "label", "interval"))
    seconds = float(np.diff(np.sort(hours)).min() * HOUR) if hours.size > 1 else HOUR
    utc_hour = dataset.variables.get(UTC_HOUR)
    if utc_hour is not None and utc_hour.attrs.get("integer_hours") and labels.dtype.kind == "f":
        utc_hour = None  # averaged by coarsen
    elif utc_hour is not None:
        seconds = utc_hour.attrs.get("interval_seconds", seconds)
    if interval is not None:
        seconds = parse_period(interval).seconds
    if utc_hour is not None and tz is None and label is None:
        return axes.flat(utc_hour).values.reshape(len(months), -1), seconds
    described = str(labels.attrs.get("long_name", ""))
    if described.startswith(_START_OF_HOUR) and (UTC_HOUR in dataset.variables) == (utc_hour is not None):
        tz, label = described.removeprefix(_START_OF_HOUR) if tz is None else tz, label or "start"
    if tz is None:
        raise InputError(
            "These means by month and hour do not say which time zone their hours are in. Give tz= to standardize: "
            "'UTC' (as after groupby on data in UTC), an offset such as 'UTC+1', a name such as "
            "'Europe/Madrid', or 'solar'. Give label='start', 'center' or 'end' too."
        )
    if label is None:
        label = "end" if hours.max() == 24 else "center" if hours.min() == seconds / HOUR / 2 else "start"
        warn(
            f"The data do not say whether each 'hour' is the start, center or end of its interval, so it is taken as "
            f"the {label}. Give label='start', 'center', 'end' or 'instant'; for hours grouped from ERA5, 'end'."
        )
    label = parse_label(label)
    if label == "instant":  # the sun is averaged over the month's days only within intervals
        seconds = MINUTE
    offsets = np.zeros(12) if tz == "solar" else utc_offsets(tz)
    return hours - POSITIONS.get(label, 0.5) * seconds / HOUR - offsets[months - 1, None], seconds


def like(value: Any, flat: xr.Dataset | xr.DataArray) -> Any:
    """An argument that varies by month or hour, such as a mask or an albedo, on the time axis of ``flat``."""
    if not isinstance(value, xr.Dataset | xr.DataArray) or not set(ALONG_TIME) & set(value.dims):
        return value
    labels = {
        k: flat.coords.variables[v] for k, v in ALONG_TIME.items() if k in value.dims and v in flat.coords
    }
    try:
        picked = value.drop_vars(UTC_HOUR, errors="ignore").sel(
            {name: xr.DataArray(variable.values, dims=TIME) for name, variable in labels.items()}
        )
    except (KeyError, IndexError):
        raise InputError(f"An argument lacks some of the data's labels along {list(labels)}.") from None
    return picked.drop_vars(list(labels), errors="ignore").assign_coords({TIME: flat.coords.variables[TIME]})


def restored(result: Labelled) -> Labelled:
    """A result on the representative year's time axis, by month and hour again. Others stay as they are."""
    if not isinstance(result, xr.Dataset | xr.DataArray) or ALONG_TIME[MONTH] not in result.coords:
        return result
    if isinstance(result, xr.DataArray):
        return restored(result.to_dataset(name="values"))["values"].rename(result.name)
    variables = result.variables
    along = {name: variables[key] for name, key in ALONG_TIME.items() if key in variables}
    labels = {name: xr.Variable(name, pd.unique(v.values), dict(v.attrs)) for name, v in along.items()}
    sizes = {name: variable.size for name, variable in labels.items()}
    order = labels[MONTH].attrs.pop("dimensions", " ".join(labels)).split()

    def unstacked(variable: xr.Variable) -> xr.Variable:
        dims = [d for dim in variable.dims for d in (sizes if dim == TIME else [dim])]
        known = sorted((dim for dim in dims if dim in order), key=order.index)
        dims = [known.pop(0) if dim in order else dim for dim in dims]
        table = variable.to_base_variable().unstack({TIME: sizes}).transpose(*dims)
        return xr.Variable(table.dims, table.data, {k: v for k, v in variable.attrs.items() if k != "bounds"})

    labels[MONTH].attrs |= coordinates(result, [1])[MONTH].attrs | labels[MONTH].attrs
    if HOUR_OF_DAY in labels:
        start, end = (
            variables[TIME].values + variables[key].values for key in (INTERVAL_START, INTERVAL_END)
        )
        midnight = mid_month(month_numbers(labels[MONTH].values))[:, None]
        hours = (start.reshape(len(midnight), -1) - midnight) / np.timedelta64(1, "h")
        seconds = (end[0] - start[0]) / np.timedelta64(1, "s")
        labels[UTC_HOUR] = _utc_hour(tuple(sizes), hours, seconds, labels[HOUR_OF_DAY].values)
        labels[UTC_HOUR] = labels[UTC_HOUR].transpose(*(dim for dim in order if dim in sizes), ...)
    own = {TIME, *INTERVAL_COORDINATES, *ALONG_TIME.values(), variables[TIME].attrs.get("bounds")}
    moved = {k: unstacked(v) if TIME in v.dims else v for k, v in variables.items() if k not in own}
    table = xr.Dataset(
        {k: moved[k] for k in result.data_vars if k in moved},
        {k: moved[k] for k in result.coords if k in moved} | labels,
        result.attrs,
    )
    return table.isel({name: 0 for name in sizes if name not in order})
