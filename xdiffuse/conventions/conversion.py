"""Stored values to W m-2, lazily, with checks for the misreadings that metadata cannot reveal."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.axis import Axis
from xdiffuse.conventions.blocks import map_like, preceding
from xdiffuse.conventions.timing import Timing
from xdiffuse.conventions.units import Units
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.timeline import DAY

#: W m-2 that no hour's mean reaches.
_BEYOND_THE_SUN = 1500.0
#: W m-2 by which rounding may take an undone value below zero. GFS rounds to 10, and undoing multiplies by 6.
_ROUNDING = {"total": 20.0, "mean": 100.0}
#: Scaled down, these would pass for a sensor's offset at night.
_MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -9999.0, -9999.9, -99999.0)
_ASK_TOTALS = (
    "Say which with product=: 'era5-land' (since 00 UTC), 'era-interim' (since 00 and 12 UTC), "
    "'ifs' (since the forecast's start) or the like of 'running_total:6h'."
)


def to_watts(
    variable: xr.Variable, units: Units, axis: Axis, timing: Timing, *, distrust: str | None = None
) -> xr.Variable:
    """Mean irradiance in float32. With ``distrust`` ("ecmwf" or "any"), sums may be running totals."""
    if timing.running is not None:
        _, _, own, previous = timing.running
        if not axis.dims:
            return map_like(_scaled, variable, float(own * units.factor))
        weights = (xr.Variable(axis.dims, weight * units.factor) for weight in (own, previous))
        along = variable.get_axis_num(axis.dims[-1])
        before = preceding(variable, axis.dims[-1])
        return map_like(
            _undone, variable, before, *weights, axis=along, rounding=_ROUNDING[timing.running.kind]
        )
    if not units.energy:
        if units.factor != 1:
            return map_like(_scaled, variable, units.factor)
        return variable if variable.dtype == "float32" else variable.astype("float32")

    seconds = timing.summed_over or timing.length
    if not np.all(seconds):
        raise InputError("Units of energy need an interval, and these are instants. Check units= and label=.")
    factor: Any = units.factor / seconds
    factor = xr.Variable(axis.dims, factor) if np.ndim(factor) else float(factor)
    if distrust is None or not axis.dims:
        return map_like(_scaled, variable, factor)
    return map_like(
        _checked_sums,
        variable,
        factor,
        xr.Variable(axis.dims, axis.clock_seconds),
        axis=variable.get_axis_num(axis.dims[-1]),
        ecmwf=distrust == "ecmwf",
        joules=units.factor == 1,
    )


def _scaled(block: np.ndarray, factor: Any) -> np.ndarray:
    with np.errstate(over="ignore"):
        watts = np.asarray(
            np.multiply(block, factor, dtype="float64" if block.dtype.kind != "f" else block.dtype), "float32"
        )
    if np.fmin.reduce(block, axis=None, initial=0) <= max(_MISSING_CODES):
        watts[np.isin(block.astype("float32"), np.array(_MISSING_CODES, "float32"))] = np.nan
    return watts


def _undone(
    block: np.ndarray, before: np.ndarray, own: np.ndarray, previous: np.ndarray, axis: int, rounding: float
) -> np.ndarray:
    earlier = np.concatenate([before, block[(slice(None),) * axis + (slice(-1),)]], axis) * previous
    np.copyto(earlier, 0.0, where=previous == 0)  # after a restart, even a missing value does not matter
    np.subtract(block * own, earlier, out=earlier)
    watts = earlier.astype("float32")
    falls = watts < -rounding
    if (count := np.count_nonzero(falls)) > 1 and count > 0.02 * np.count_nonzero(~np.isnan(watts)):
        raise InputError(
            "The values were read as running totals or means, but fall where those cannot. Say what they "
            "are with product=; for sums over single hours, such as ERA5's on any grid, product='era5'."
        )
    np.maximum(watts, 0, out=watts)
    watts[falls] = np.nan
    return watts


def _checked_sums(
    block: np.ndarray, factor: Any, clock: np.ndarray, axis: int, ecmwf: bool, joules: bool
) -> np.ndarray:
    watts = _scaled(block, factor)
    few = tuple(
        slice(None) if i == axis else slice(None, None, 1 + size // 8) for i, size in enumerate(block.shape)
    )
    raw, sample = (np.moveaxis(x[few], axis, 0).reshape(block.shape[axis], -1) for x in (block, watts))
    high = np.count_nonzero((sample > _BEYOND_THE_SUN) & (sample < 1e6))
    if ecmwf and high >= 3 and high > 0.2 * np.count_nonzero(sample > 1):
        raise InputError(
            f"The values are too high for hourly sums in these units=, and may be running totals. "
            f"{_ASK_TOTALS}"
        )
    if clock.size == len(sample) and _only_rise(sample, clock.ravel()):
        raise InputError(f"The values rise all day and then start again, as running totals do. {_ASK_TOTALS}")
    peaks = np.fmax.reduce(raw, axis=1)
    lit = np.count_nonzero(peaks > 20)
    if joules and lit >= max(4, len(peaks) / 5) and 50 < np.nanmax(peaks) < _BEYOND_THE_SUN:
        warn(
            "The values are far too small for J m-2. "
            "If they were converted and kept their old attribute, give units='W m-2'."
        )
    return watts


def _only_rise(watts: np.ndarray, clock: np.ndarray) -> bool:
    """Whether series never fall within a day, and stay up as no flux does."""
    if len(clock) < 6 or np.ptp(clock) < DAY or np.ptp(clock) > (len(clock) - 1) * DAY / 3:
        return False
    change = np.diff(watts, axis=0)
    within = (np.diff(np.ceil(clock / DAY)) == 0)[:, None]
    if (within & (change < -1)).any() or not (within & (change > 1)).any() or not (change < -1).any():
        return False
    level = within & (np.abs(change) < 0.5) & (watts[1:] > 20)
    return bool((level[1:] & level[:-1]).any() or np.nanmax(watts) > _BEYOND_THE_SUN)
