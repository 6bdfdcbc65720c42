"""Find the time axis, and bring it to naive UTC."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.source import Source, attribute, decoded, listing, read
from xdiffuse.conventions.time.periods import Period, to_seconds, usual_step
from xdiffuse.conventions.time.zones import parse_zone, to_utc
from xdiffuse.errors import InputError

#: Optional coordinate along time: when each value's accumulation or averaging began, as GRIB records it.
WINDOW_START = "window_start"

_TIME_NAMES = ("valid_time", "times", "time", "xtime", "datetime", "timestamp", "date", "t")
_RUN_NAMES = ("forecast_reference_time", "reference_time", "reftime", "init_time", "forecast_initial_time")
_LEAD_NAMES = ("forecast_period", "step", "lead_time", "leadtime", "prediction_timedelta", "forecast_hour")
_SECONDS_IN = {"day": 86400.0, "hour": 3600.0, "h": 3600.0, "minute": 60.0, "second": 1.0, "s": 1.0}


@dataclass(frozen=True, eq=False)
class Axis:
    """The time stamps of a dataset. Forecasts may have two dimensions, with the lead time last."""

    name: Hashable
    dims: tuple[Hashable, ...]
    #: The time stamps in UTC, without a time zone attached.
    utc: np.ndarray
    #: The same moments in local time. It is the very same array where no time zone was applied.
    local: np.ndarray
    zone: dt.tzinfo | None
    finding: Finding
    #: The variable as it came, for its attributes and encoding.
    original: xr.Variable
    #: The start of each time stamp's forecast, in seconds.
    run: np.ndarray | None = None

    @property
    def sizes(self) -> dict[Hashable, int]:
        return dict(zip(self.dims, self.utc.shape, strict=True))

    @cached_property
    def seconds(self) -> np.ndarray:
        return to_seconds(self.utc)

    @cached_property
    def local_seconds(self) -> np.ndarray:
        return self.seconds if self.local is self.utc else to_seconds(self.local)

    @cached_property
    def step(self) -> Period | None:
        return usual_step(self.seconds)

    @property
    def as_delivered(self) -> bool:
        """Whether the time stamps still bear their provider's encoding.

        Selection keeps it and ``resample`` does not, which is all that tells one from the other. On saving,
        xarray then counts from the first time stamp, which gives a resampled file away too.
        """
        encoding = self.original.encoding
        since = str(encoding.get("units", "")).partition(" since ")[2]
        first = str(self.local.flat[0]).replace("T", " ")
        return bool(since) and not (
            encoding.get("calendar") == "proleptic_gregorian" and first.startswith(since)
        )

    def in_zone(self, tz: Any, evidence: str) -> Axis:
        """Read the time stamps as local times in a time zone."""
        zone = parse_zone(tz)
        finding = Finding("time zone", str(zone), evidence)
        if (offset := zone.utcoffset(None)) == dt.timedelta(0):
            return replace(self, finding=finding)
        if self.local.dtype.kind == "M":
            return replace(self, utc=to_utc(self.local, zone), zone=zone, finding=finding)
        if offset is None:
            raise InputError(f"A model calendar has no daylight saving. Give tz= a fixed offset, not {tz!r}.")
        return replace(self, utc=np.asarray(self.local - offset), finding=finding)


def find_axis(source: Source, dims: tuple[Hashable, ...], time: Hashable | None = None) -> Axis:
    """The time axis of a variable with these dimensions; ``time`` is the user's keyword."""
    within = {k: v for k, v in source.variables.items() if set(v.dims) <= set(dims) and v.ndim <= 2}
    run_name = _first(within, "forecast_reference_time", _RUN_NAMES, _holds_dates)
    lead_name = _first(within, "forecast_period", _LEAD_NAMES, _holds_durations)
    if lead_name is not None and run_name is None and "time" in within and _holds_dates(within["time"]):
        # Without a standard name, "time" is the run only if the lead time spans another dimension.
        apart = within[lead_name].ndim and within[lead_name].dims != within["time"].dims
        run_name = "time" if apart or "valid_time" in within else None

    name = time if time is not None else _time_name(source, within, run_name, lead_name)
    if name is None:
        run, lead = _dates(run_name, within[run_name])[0], within[lead_name]
        offsets = xr.Variable(lead.dims, (durations(lead) * 1e3).round().astype("timedelta64[ms]"))
        name, variable = "valid_time", xr.Variable(within[run_name].dims, run) + offsets
        variable.encoding = within[run_name].encoding
    else:
        variable = source.named(name, "time")
        if name not in within:
            raise InputError(f"{name!r} has dimensions {variable.dims}, which the data lack. Check time=.")
    if variable.ndim == 2:
        if lead_name is None or within[lead_name].ndim != 1:
            raise InputError(
                f"{name!r} varies along {variable.dims}. Only forecasts, by run and step, may have two time "
                "dimensions: select one series, or name another coordinate with time=."
            )
        variable = variable.transpose(..., *within[lead_name].dims)
    if not variable.size:
        raise InputError(f"There are no time stamps: {name!r} is empty.")

    local, utc, zone = _dates(name, variable)
    if name == "Times" and variable.ndim:
        name = variable.dims[0]
    finding = Finding("time zone", "UTC", "time stamps without a time zone are taken as UTC")
    if zone is not None:
        finding = Finding("time zone", str(zone), "the time stamps carry their time zone")
    runs = None
    if run_name not in (None, name) and set(within[run_name].dims) <= set(variable.dims):
        runs = along(within[run_name], to_seconds(_dates(run_name, within[run_name])[1]), variable.sizes)
    return Axis(name, variable.dims, utc, local, zone, finding, variable, runs)


def along(variable: xr.Variable, values: np.ndarray, sizes: Any) -> np.ndarray:
    """Values in the shape of a variable, broadcast to the time axis."""
    if variable.dims == tuple(sizes):
        return values
    return xr.Variable(variable.dims, values).set_dims(dict(sizes)).values


def durations(variable: xr.Variable) -> np.ndarray:
    """Seconds, from timedeltas or from numbers with units."""
    values = read(variable)
    if values.dtype.kind == "m":
        return np.asarray(values / np.timedelta64(1, "s"))
    return np.asarray(values * _seconds_in(variable))


def _seconds_in(variable: xr.Variable) -> float | None:
    units = attribute(variable, "units").lower()
    return _SECONDS_IN.get(units) or _SECONDS_IN.get(units.removesuffix("s"))


def _holds_durations(variable: xr.Variable) -> bool:
    return variable.dtype.kind == "m" or (variable.dtype.kind in "iuf" and _seconds_in(variable) is not None)


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size and variable.chunks is None:
        first = variable.values.flat[0]
        return isinstance(first, dt.date | pd.Period) or hasattr(first, "calendar")
    return variable.dtype.kind == "M" or bool(re.search(" since |^day as ", attribute(variable, "units")))


def _first(
    variables: dict[Hashable, xr.Variable], standard_name: str, names: Any, test: Any
) -> Hashable | None:
    for name, variable in variables.items():
        if (name in names or variable.attrs.get("standard_name") == standard_name) and test(variable):
            return name
    return None


def _time_name(
    source: Source, within: dict[Hashable, xr.Variable], run: Hashable | None, lead: Hashable | None
) -> Hashable | None:
    """The variable that holds the time stamps; None if they are the run plus the lead time."""
    ranks = {}
    for name, variable in within.items():
        lower = str(name).lower()
        known = lower in _TIME_NAMES
        if name in (run, WINDOW_START) or not (known or name in source.coords):
            continue
        if _holds_dates(variable) or (known and variable.dtype.kind in "OSUT"):
            standard = variable.attrs.get("standard_name") == "time"
            ranks[name] = (
                -variable.ndim,
                not standard,
                _TIME_NAMES.index(lower) if known else 99,
                name not in variable.dims,
            )
    if not ranks:
        if run is not None:
            return None if lead is not None else run
        raise InputError(
            f"Found no time stamps among the coordinates ({listing(source.coords)}). "
            "Name a variable that holds dates and times with time=, or add them with assign_coords(time=...). "
            "Averaging over time drops them: run separate first, or use diffuse.aggregate."
        )
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise InputError(f"{listing(best)} all hold times. Choose one: time={best[0]!r}.")
    return best[0]


def _dates(name: Hashable, variable: xr.Variable) -> tuple[np.ndarray, np.ndarray, dt.tzinfo | None]:
    """Local times, UTC times and the time zone, from any of the ways to hold dates."""
    try:
        values = read(decoded(variable)) if isinstance(variable.dtype, np.dtype) else variable.data
        if isinstance(values, np.ndarray) and (
            values.dtype.kind == "M" or hasattr(values.flat[0], "calendar")
        ):
            local = utc = _without_jitter(values, variable)
            zone = None
        else:
            index = _parsed(values, attribute(variable, "units"))
            zone = index.tz
            local = index.tz_localize(None).to_numpy().reshape(variable.shape)
            utc = local if zone is None else index.tz_convert(None).to_numpy().reshape(variable.shape)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"Cannot read {name!r} as dates and times ({str(error).splitlines()[0][:120]}). "
            "Convert it to datetime64, or name another variable with time=."
        ) from error
    if utc.dtype.kind == "M" and np.isnat(utc).any():
        raise InputError(f"{name!r} has missing time stamps (NaT). Drop those steps first.")
    return local, utc, zone


def _without_jitter(dates: np.ndarray, variable: xr.Variable) -> np.ndarray:
    """Times that were stored as fractions of a day or an hour, back on their whole minutes."""
    coarse = attribute(variable, "units").startswith(("day", "hour"))
    if dates.dtype.kind != "M" or not coarse or np.dtype(variable.encoding.get("dtype", "i8")).kind != "f":
        return dates
    rounded = (dates + np.timedelta64(30, "s")).astype("M8[m]").astype(dates.dtype)
    error = np.abs(rounded - dates).max()
    return rounded if np.timedelta64(0, "s") < error < np.timedelta64(2, "s") else dates


def _parsed(values: Any, units: str) -> pd.DatetimeIndex:
    flat = values.ravel()
    if units.startswith("day as"):  # CDO's and ICON's absolute time: 20190301.25
        days, fraction = np.divmod(flat, 1)
        dates = pd.to_datetime(days.astype("int64").astype(str), format="%Y%m%d")
        return dates + pd.to_timedelta((fraction * 86400).round(), "s")
    if flat.dtype.kind in "iufbm":
        raise ValueError("it holds numbers without units such as 'hours since 2020-01-01'")
    if isinstance(flat[0], pd.Period):
        return pd.PeriodIndex(flat).to_timestamp()
    if isinstance(flat[0], bytes | str):
        flat = np.char.replace(np.asarray(flat).astype(str), "_", " ")  # WRF: 2005-09-21_03:00:00
    # Decided here, because pandas 2 reads a mixture of time stamps with and without an offset in silence.
    times = (pd.Timestamp(time) for time in (flat.tolist() if flat.dtype.kind in "UO" else ()))
    zones = {time.tz and str(time.tz) for time in times if time is not pd.NaT}
    if None in zones and len(zones) > 1:
        raise ValueError("some of them carry an offset from UTC and others do not")
    # There are several offsets where they change with daylight saving.
    return pd.DatetimeIndex(pd.to_datetime(flat, format="ISO8601", utc=len(zones) > 1))
