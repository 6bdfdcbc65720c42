"""Spread daily or monthly means over the hours of the solar day."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy, quality, separation
from xdiffuse.conventions import climatology
from xdiffuse.conventions.layout import TIME_SHIFT, Layout
from xdiffuse.conventions.time.zones import parse_zone
from xdiffuse.errors import InputError
from xdiffuse.lazy.blocks import cut_to
from xdiffuse.lazy.rows import block_sums, map_rows, row_chunks
from xdiffuse.quality.samples import COMPONENTS
from xdiffuse.separation.selection import AVERAGE_DAY, FROM_DAILY_MEANS
from xdiffuse.solar.ephemeris import sun_at
from xdiffuse.solar.timeline import DAY, HOUR, Timeline
from xdiffuse.timescales.frame import Frame
from xdiffuse.timescales.periods import Frequency
from xdiffuse.timescales.pieces import covered

_GEOMETRY = ("ghi_extra", "solar_time", "dni_per_bhi", "dni_limit")
#: A task holds about this many arrays of its result's size.
_ARRAYS_PER_TASK = 16


def disaggregate(standard: xr.Dataset, freq: str = "1h", *, tz: Any = None) -> xr.Dataset:
    """``ds.diffuse.disaggregate`` on a standard dataset."""
    frame = Frame.of(standard)
    step = Frequency.parse(freq).longest
    counts, first = _steps_per_period(frame, freq, step), frame.timeline.start
    labels: dict[str, xr.Variable] = {}
    if Layout(standard).climatology:
        counts, first, labels = _average_days(frame, step, tz)
    elif tz is not None:
        raise InputError(
            "tz= is the time zone of a climatology's hours. These data have dates, which stay in UTC."
        )
    source = frame.dataset
    variables = {name: source[name] for name in ("ghi", "ghi_clear", "sunshine_fraction") if name in source}
    if components := [name for name in COMPONENTS if name in source]:
        # After a list of models, the components have a dimension that ghi lacks.
        ghi = source.ghi.variable.set_dims({**source[components[0]].sizes, **source.ghi.sizes})
        variables["dhi"] = quality.measured(source.assign(ghi=ghi)).dhi
    dims, arrays = frame.aligned(variables)
    arrays = {name: _fitted_to_memory(array, counts) for name, array in arrays.items()}
    rows = np.add.reduceat(counts, np.cumsum((0, *row_chunks(arrays["ghi"])[:-1]))).tolist()
    repeated = {
        name: map_rows(_repeat, [array], [counts], rows=rows, dtype="f4") for name, array in arrays.items()
    }

    period = np.repeat(np.arange(len(counts)), counts)
    start = first[period] + step * (np.arange(len(period)) - (np.cumsum(counts) - counts)[period])
    flat = frame.on_intervals(dims, {"ghi": repeated["ghi"]}, start, start + step).assign_coords(labels)
    sun = separation.predictors(flat, _GEOMETRY)
    top, solar_time, dni_per_bhi, dni_limit = (sun[name].data for name in _GEOMETRY)
    declination = sun_at(start + step / 2, frame.timeline.year_days).declination
    profile = map_rows(_global_profile, [top, solar_time, _latitudes(flat)], [declination], dtype="f4")
    result = {
        name: array
        if name == "sunshine_fraction"
        else map_rows(_spread, [array, profile, top], [period], dtype="f4")
        for name, array in repeated.items()
        if name != "dhi"
    }
    if "dhi" in repeated:
        beam = map_rows(_beam, [result["ghi"], repeated["ghi"], repeated["dhi"], top], [period], dtype="f4")
        result["dhi"] = map_rows(_diffuse, [result["ghi"], beam, dni_per_bhi, dni_limit], dtype="f4")
        result["dni"] = np.minimum(beam * dni_per_bhi, dni_limit)
    spread = frame.restored(frame.on_intervals(dims, result, start, start + step)).assign_coords(labels)
    interval = frame.timeline.interval
    return spread.assign_attrs(
        AVERAGE_DAY if interval > 2 * DAY else FROM_DAILY_MEANS if interval > DAY / 2 else {}
    )


def _average_days(
    frame: Frame, step: float, tz: Any
) -> tuple[np.ndarray, np.ndarray, dict[str, xr.Variable]]:
    """For each month of a climatology, the steps in its average day and the day's start; and their labels."""
    layout = Layout(frame.dataset)
    if layout.climatology != "month":
        raise InputError("These means are by month and hour already. disaggregate takes monthly ones.")
    months = frame.dataset.variables[climatology.ALONG_TIME["month"]]
    tz = months.attrs.get(climatology.TIME_ZONE, "UTC") if tz is None else tz
    numbers, count = climatology.month_numbers(months.values), round(DAY / step)
    hours = np.arange(count) * (int(step // HOUR) if step % HOUR == 0 else step / HOUR)
    zone = tz if tz == "solar" else parse_zone(tz)
    named = climatology.coordinates(frame.dataset, months.values, hours, zone)
    dims = months.attrs["dimensions"].split()
    dims.insert(dims.index("month") + 1 if "month" in dims else 0, "hour")
    labels = {
        climatology.ALONG_TIME["month"]: xr.Variable(
            frame.time_dim, months.values.repeat(count), named["month"].attrs | {"dimensions": " ".join(dims)}
        ),
        climatology.ALONG_TIME["hour"]: xr.Variable(
            frame.time_dim, np.tile(hours, len(numbers)), named["hour"].attrs
        ),
    }
    if tz == "solar":  # every place's hours are those of its own 15 degrees of longitude
        band = (((layout.lon.to_base_variable() + 180) % 360 - 180) / 15).round()
        labels[TIME_SHIFT] = xr.Variable(band.dims, -HOUR * band.data, {"units": "s"})
    offsets = climatology.utc_offsets("UTC" if tz == "solar" else zone)[numbers - 1]
    first = Timeline.from_stamps(climatology.mid_month(numbers)).start - np.rint(offsets * HOUR)
    return np.full(len(numbers), count), first, labels


def _steps_per_period(frame: Frame, freq: str, step: float) -> np.ndarray:
    interval = frame.timeline.interval
    if step > 3 * HOUR:
        raise InputError(f"freq={freq!r} is too long to follow the sun's course. Give '3h' or less.")
    if not interval:
        raise InputError(
            "These values are instants, which have no period to spread over. If they are means, say so "
            "with label= and interval= in standardize."
        )
    if interval <= step:
        raise InputError(
            f"freq={freq!r} is no shorter than these data's step. For longer means, use aggregate."
        )
    if interval > 31 * DAY + HOUR:
        raise InputError("Means over more than a month do not say how the seasons differ. Use monthly means.")
    counts = covered(frame.timeline, np.empty(0)).duration / step
    if not np.allclose(counts, counts.round(), rtol=0, atol=1e-6):
        raise InputError(f"freq={freq!r} does not divide these data's periods of {interval / HOUR:g} hours.")
    return counts.round().astype(np.int64)


def _fitted_to_memory(array: Any, counts: np.ndarray) -> Any:
    """Split chunks so that they stay small once spread: along time first, then over places."""
    if not lazy.is_lazy(array):
        return array
    chunks = lazy.split(dict(enumerate(array.chunks)), lazy.at_once(4 * _ARRAYS_PER_TASK * counts.max()))
    return cut_to(array, tuple(chunks.values()))


def _latitudes(flat: xr.Dataset) -> Any:
    ghi = flat.variables["ghi"][0]
    return lazy.in_chunks_of(Layout(flat).lat.to_base_variable().set_dims(ghi.sizes), ghi).data


def _repeat(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.repeat(np.maximum(values, 0), counts, axis=0)


def _global_profile(
    top: np.ndarray, solar_time: np.ndarray, lat: np.ndarray, declination: np.ndarray
) -> np.ndarray:
    """``(a + b cos w)`` times Liu and Jordan's profile, which is the extraterrestrial irradiance itself."""
    tangents = np.multiply.outer(np.tan(declination), np.tan(np.radians(lat, dtype=float)), dtype=np.float32)
    cos_sunset = np.clip(-tangents, -1, 1)
    season = 0.5 * np.sqrt(1 - cos_sunset**2) - 0.75**0.5 * cos_sunset  # sin(sunset angle - 60 degrees)
    # The middle of a step may lie beyond sunset while part of it is in daylight.
    cosine = np.maximum(np.cos((solar_time - 12) * (np.pi / 12)), cos_sunset)
    # Under the midnight sun, noon matters less and less towards the pole, where the sun keeps its height.
    cosine /= np.maximum(tangents, 1)
    return top * (0.409 + 0.5016 * season + (0.6609 - 0.4767 * season) * cosine)


def _period_means(values: np.ndarray, period: np.ndarray) -> np.ndarray:
    """At each step, the mean of its period."""
    counts = np.bincount(period - period[0])
    means = block_sums(values, period, np.repeat(1 / counts, counts))
    return np.repeat(means.astype(np.float32), counts, axis=0)


def _scaled(profile: np.ndarray, mean: np.ndarray, period: np.ndarray) -> np.ndarray:
    """The profile, scaled to that mean over each period; zero where it is zero throughout."""
    return profile / np.maximum(_period_means(profile, period), 1e-20) * mean


def _spread(mean: np.ndarray, profile: np.ndarray, top: np.ndarray, period: np.ndarray) -> np.ndarray:
    # Light beyond what the sun sends is twilight. Near polar night it would pile up in a few minutes of daylight.
    sunlit = np.minimum(mean, _period_means(top, period))
    return _scaled(profile, sunlit, period) + (mean - sunlit)


def _beam(
    ghi: np.ndarray, ghi_mean: np.ndarray, dhi_mean: np.ndarray, top: np.ndarray, period: np.ndarray
) -> np.ndarray:
    """Direct horizontal irradiance.

    On a dull day the flatter diffuse profile exceeds the global one early and late. There is no beam then,
    and less of it at other hours, so that the period keeps its beam and its diffuse energy.
    """
    dhi_mean = np.minimum(dhi_mean, ghi_mean)
    beam = np.maximum(ghi - _spread(dhi_mean, top, top, period), 0) * (top > 0)
    return np.minimum(_scaled(beam, ghi_mean - dhi_mean, period), ghi)


def _diffuse(ghi: np.ndarray, beam: np.ndarray, dni_per_bhi: np.ndarray, dni_limit: np.ndarray) -> np.ndarray:
    most = np.divide(dni_limit, dni_per_bhi, out=np.zeros_like(ghi), where=dni_per_bhi > 0)
    return ghi - np.minimum(beam, most)
