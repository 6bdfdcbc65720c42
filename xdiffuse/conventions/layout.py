"""Where time and place are in a standard dataset: what every later layer reads instead of guessing."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.products import find_product
from xdiffuse.solar.timeline import DAY, HOUR, Timeline

#: Timedelta coordinates along time: from each time stamp to its interval's two ends. Both are 0 for instants.
INTERVAL_START = "interval_start"
INTERVAL_END = "interval_end"
#: Optional coordinate over places, in seconds: how much later than its time stamp each place was observed.
TIME_SHIFT = "time_shift"
#: Optional coordinate over places, in metres.
ALTITUDE = "altitude"
#: Attribute of ``ghi``, of ``interval_start`` and of the dataset: "measured", "satellite" or "weather_model".
GHI_SOURCE = "ghi_source"
#: The keywords that have been applied. As an attribute of ``interval_start``, it is dropped together with that.
APPLIED = "standardized_with"
#: Attribute of ``interval_start`` in a dataset of totals, whose own ``units`` may be lost in arithmetic.
TOTAL_UNITS = "total_units"
#: Coordinates along time of a climatology that is laid on a representative year.
CLIMATOLOGY_MONTH, CLIMATOLOGY_HOUR = "climatology_month", "climatology_hour"

_USUAL_NAMES = {
    "time": ("time", "valid_time"),
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "longitude"),
}


def find_coordinate(data: xr.Dataset | xr.DataArray, standard_name: str) -> str | None:
    """The coordinate with this standard name, or else its usual name, in a result that may lack time or place."""
    coords = data.coords.variables
    marked = (str(k) for k, v in coords.items() if v.attrs.get("standard_name") == standard_name)
    return next(marked, None) or next((name for name in _USUAL_NAMES[standard_name] if name in coords), None)


@dataclass(frozen=True, eq=False)
class Layout:
    """Time and place of a standard dataset.

    Its coordinates keep the user's names. Exactly one each has the ``standard_name`` time, latitude and
    longitude. Time is in memory and has one dimension, or none (one time stamp), or two (forecast runs that
    overlap, with the lead time last). Places never vary along time, and may be lazy.
    """

    dataset: xr.Dataset

    def _name(self, standard_name: str) -> str:
        coords = self.dataset.coords.variables
        return next(str(k) for k, v in coords.items() if v.attrs.get("standard_name") == standard_name)

    @cached_property
    def time_name(self) -> str:
        return self._name("time")

    @cached_property
    def lat_name(self) -> str:
        return self._name("latitude")

    @cached_property
    def lon_name(self) -> str:
        return self._name("longitude")

    @property
    def time(self) -> xr.Variable:
        return self.dataset.variables[self.time_name]

    @property
    def lat(self) -> xr.Variable:
        return self.dataset.variables[self.lat_name]

    @property
    def lon(self) -> xr.Variable:
        return self.dataset.variables[self.lon_name]

    @property
    def altitude(self) -> xr.Variable | None:
        return self.dataset.variables.get(ALTITUDE)

    @property
    def time_shift(self) -> xr.Variable | None:
        return self.dataset.variables.get(TIME_SHIFT)

    @property
    def ghi_source(self) -> str | None:
        """``"measured"``, ``"satellite"`` or ``"weather_model"``; None if it is not known."""
        variables = self.dataset.variables
        holders = [variables[name].attrs for name in ("ghi", INTERVAL_START) if name in variables]
        marks = [attrs[GHI_SOURCE] for attrs in (*holders, self.dataset.attrs) if GHI_SOURCE in attrs]
        # Release 0.1.0 noted the product, and not yet its source.
        product = None if marks else find_product(self._applied.get("product"))
        return next(iter(marks), product.ghi_source if product else None)

    @property
    def _applied(self) -> dict[str, Any]:
        intervals = self.dataset.variables.get(INTERVAL_START)
        return dict(json.loads("{}" if intervals is None else intervals.attrs.get(APPLIED, "{}")))

    @property
    def kept(self) -> tuple[str, ...]:
        """The variables that ``keep=`` asked to carry along into results."""
        return tuple(name for name in self._applied.get("kept", ()) if name in self.dataset.data_vars)

    @property
    def climatology(self) -> str | None:
        """``"month"`` or ``"month_hour"`` for long-term means laid on a representative year; else None."""
        kinds = ((CLIMATOLOGY_HOUR, "month_hour"), (CLIMATOLOGY_MONTH, "month"))
        return next((kind for name, kind in kinds if name in self.dataset.variables), None)

    @property
    def time_dim(self) -> str | None:
        """The dimension along which values follow one another."""
        return str(self.time.dims[-1]) if self.time.dims else None

    @cached_property
    def timeline(self) -> Timeline:
        """The intervals, in the shape of the time coordinate."""
        start, end = (
            self.dataset.variables[name].set_dims(self.time.sizes).values / np.timedelta64(1, "s")
            for name in (INTERVAL_START, INTERVAL_END)
        )
        timeline = Timeline.from_stamps(self.time.values, start, end)
        return replace(timeline, every_day=self.climatology == "month_hour")

    @cached_property
    def timescale(self) -> str:
        """``"subdaily"`` (instants too), ``"daily"``, ``"monthly"`` or ``"annual"``."""
        interval = self.timeline.interval
        limits = {"subdaily": 23 * HOUR, "daily": 15 * DAY, "monthly": 300 * DAY}
        return next((name for name, limit in limits.items() if interval < limit), "annual")
