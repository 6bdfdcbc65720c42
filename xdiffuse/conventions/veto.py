"""Values veto what metadata claimed: block by block, inside the graph."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.ephemeris import Sun, normal
from xdiffuse.solar.timeline import DAY, HOUR

LOWEST, HIGHEST = -50.0, 2500.0

_IRRADIANCES = ("ghi", "dhi", "dni", "bhi", "ghi_clear")
_CODES = (6999, 7999, 8888, 32766, 32767, 65534, 65535, 2**31)
_PREFIX = "veto-"
# The sun is placed at this many points of a block, spread so that they fall in step with none of its axes.
_SAMPLE = np.arange(512) * 0.6180339887498949 % 1
_DARK = np.sin(np.radians(-3.0))


def veto(standard: xr.Dataset) -> xr.Dataset:
    """Turn impossible irradiance into NaN, and object to signs of wrong units or a wrong clock."""
    layout = Layout(standard)
    names = [name for name in _IRRADIANCES if name in standard.variables]
    return standard.assign({name: _vetoed(standard.variables[name], name, layout) for name in names})


def _vetoed(variable: xr.Variable, name: str, layout: Layout) -> xr.Variable:
    data = variable.data
    lazy = variable.chunks is not None
    if lazy and data.name.startswith(_PREFIX):
        return variable
    timeline = layout.timeline
    context: list[tuple[Any, Any]] = [(layout.time.dims, timeline.start), (layout.time.dims, timeline.end)]
    context += [(v.dims, v.data) for v in (layout.lat, layout.lon, layout.time_shift) if v is not None]
    if not all(set(dims) <= set(variable.dims) and (lazy or not hasattr(v, "dask")) for dims, v in context):
        context = []
    axes = tuple(tuple(variable.dims.index(dim) for dim in dims) for dims, _ in context)
    arguments = (name, timeline.year_days, axes)
    if not lazy:
        return variable.copy(data=_check(data, *arguments, *(values for _, values in context)), deep=False)

    import dask.array as da

    located: list[Any] = []
    for own, (_, values) in zip(axes, context, strict=True):
        chunks = tuple(data.chunks[axis] for axis in own)
        located += [values.rechunk(chunks) if hasattr(values, "dask") else da.from_array(values, chunks), own]
    every = tuple(range(data.ndim))
    literals = [item for argument in arguments for item in (argument, None)]
    checked = da.blockwise(
        _check,
        every,
        data,
        every,
        *literals,
        *located,
        token=_PREFIX + name,
        align_arrays=False,
        meta=data._meta,
    )
    return variable.copy(data=checked, deep=False)


def _check(values: np.ndarray, name: str, year_days: int, axes: Any, *context: np.ndarray) -> np.ndarray:
    """The block itself where it is sound, so that ordinary data are never copied."""
    values = np.asarray(values)
    if not values.size:
        return values
    least, most = _extremes(values)
    daytime = float(values.size)
    if context and (name == "ghi" or most > HIGHEST):
        sample, height = _sample(values, year_days, axes, context)
        daytime *= np.mean((height > 0) & ~np.isnan(sample))
        dark = sample[(height < _DARK) & (sample <= HIGHEST)]
        night_sun = name == "ghi" and np.sum(dark > 50) >= max(3, 0.03 * dark.size)
    else:
        night_sun = False
    if most > HIGHEST:
        _object_to_high(values[values > HIGHEST], daytime, name)
    if night_sun:
        warn(
            "There is much sunlight while the sun is down. If the stamps are local times, pass tz=; if the "
            "values are running totals, pass product=; else check the longitude. inspect() can tell more."
        )
    if least < LOWEST or most > HIGHEST:
        return np.where((values < LOWEST) | (values > HIGHEST), values.dtype.type(np.nan), values)
    return values


def _extremes(values: np.ndarray) -> tuple[float, float]:
    """Bounds on the values. As whole numbers, negative floats and NaN are the largest, so one pass often does."""
    if values.dtype == np.float32 and (most := values.view(np.uint32).max().view(np.float32)) > 0:
        return 0.0, most
    return np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)


def _sample(values: np.ndarray, year_days: int, axes: Any, context: Any) -> tuple[np.ndarray, np.ndarray]:
    """Some of the values, and the sine of the sun's greatest height in their intervals."""
    flat = np.arange(values.size) if values.size <= len(_SAMPLE) else (_SAMPLE * values.size).astype(np.intp)
    index = np.unravel_index(flat, values.shape or (1,))
    picked = (
        np.asarray(v, float)[tuple(index[axis] for axis in own)] for v, own in zip(context, axes, strict=True)
    )
    start, end, lat, lon, *shift = np.broadcast_arrays(*picked, flat)
    lon = lon + (shift[0] * 360 / DAY if len(shift) > 1 else 0)
    sun = Sun(start + (end - start) * np.array([[0.0], [0.5], [1.0]]), year_days)
    height = (sun.vector * normal(np.radians(lat), np.radians(lon))[:, None]).sum(axis=0).max(axis=0)
    return np.atleast_1d(values)[index], np.where(end - start > 6 * HOUR, 1.0, height)


def _object_to_high(high: np.ndarray, daytime: float, name: str) -> None:
    high = high[high < 1e14].astype(float)  # beyond that are the fill values of netCDF and others
    nines = np.abs(10 ** np.round(np.log10(high)) - high - 0.5) <= 0.5
    nines &= high != np.round(high, -1)
    real = high[~nines & ~np.isin(high, _CODES)]
    if real.size >= 24 and real.size > daytime / 5:
        raise InputError(
            f"Much of {name!r} is above {HIGHEST:.0f} W m-2 (up to {real.max():.3g}), which sunlight cannot be. "
            "If the values are energies, give their units= (such as 'J m-2'); if they are running totals, "
            "name the product= (such as 'era5-land')."
        )
    warn(
        f"Some values of {name!r} are above {HIGHEST:.0f} W m-2, which sunlight cannot be. They count as missing."
    )
