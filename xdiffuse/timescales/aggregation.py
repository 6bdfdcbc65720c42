"""Means and totals over hours, days, months and years, and the table of months by hours."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions import climatology
from xdiffuse.conventions.layout import APPLIED, INTERVAL_START, TOTAL_UNITS, Layout
from xdiffuse.conventions.time.zones import parse_zone
from xdiffuse.errors import InputError, warn
from xdiffuse.separation.selection import AVERAGE_DAY
from xdiffuse.solar.timeline import DAY, HOUR, Timeline
from xdiffuse.timescales.frame import Frame
from xdiffuse.timescales.means import Means, place_dims
from xdiffuse.timescales.periods import Calendar, Frequency
from xdiffuse.timescales.pieces import Pieces, covered, cut, holding, without_jitter
from xdiffuse.timescales.totals import FLUXES, as_mean, as_total
from xdiffuse.variables import WEATHER

_TABLE = "month_hour"
_ONE_HOUR, _ONE_DAY, _ONE_MONTH = Frequency(HOUR), Frequency(DAY), Frequency(months=1)
_ONE_YEAR = Frequency(months=12)


@dataclass(frozen=True, eq=False)
class _Plan:
    """How a record's values become the rows of a result."""

    #: The edges of the periods whose completeness is judged first, and the record cut at them.
    edges: np.ndarray
    pieces: Pieces
    #: From the means of those periods to the result's rows.
    finish: Callable[[Means], Means]
    #: The dataset of arrays with those rows.
    label: Callable[[tuple[Any, ...], dict[str, Any]], xr.Dataset]
    #: The length of each row's interval.
    seconds: xr.Variable


def aggregate(
    standard: xr.Dataset,
    freq: str,
    *,
    how: str = "mean",
    tz: Any = None,
    min_coverage: float = 1.0,
    min_days: int = 20,
) -> xr.Dataset:
    """``ds.diffuse.aggregate`` on a standard dataset."""
    if how not in ("mean", "sum"):
        raise InputError(
            f"how= takes 'mean' (irradiance in W m-2) or 'sum' (energy in kWh m-2), not {how!r}."
        )
    if not (isinstance(min_coverage, Real) and 0 <= min_coverage <= 1):
        raise InputError(f"min_coverage= is a share from 0 to 1, not {min_coverage!r}.")
    if not (isinstance(min_days, Real) and 0 <= min_days <= 31):
        raise InputError(f"min_days= is a number of days from 0 to 31, not {min_days!r}.")
    frame, fluxes = _with_mean_fluxes(Frame.of(standard))
    target = _ONE_HOUR if freq == _TABLE else Frequency.parse(freq)
    if frame.timeline.step > target.longest + (HOUR if target.seconds == DAY else 0):
        raise InputError(
            f"freq={freq!r} is shorter than these data's step of {frame.timeline.step / HOUR:g} hours. "
            "To spread means over shorter steps, use disaggregate."
        )
    calendar = Calendar(frame.first_time, None if tz is None else parse_zone(tz))
    warned = False
    if Layout(standard).climatology:
        plan = _from_climatology(frame, target, freq)
    else:
        warned = _warn_if_sampled(frame.timeline, min_coverage)
        plan = (
            _to_table(frame, calendar, min_days)
            if freq == _TABLE
            else _to_periods(frame, calendar, target, min_days)
        )

    def means_of(names: list[str], *, solar: bool) -> Means:
        means = Means.of(frame, names, plan.pieces, plan.edges, min_coverage, solar=solar)
        return plan.finish(means.in_step([dim for dim in means.dims[1:] if dim not in place_dims(frame)]))

    means = means_of(fluxes, solar=True)
    if not warned:
        days_needed = min_days if target.longest > DAY or freq == _TABLE else 0
        judge = partial(_warn_if_void, means.names, _why_void(frame, target, min_coverage, days_needed))
        means = replace(means, stack=lazy.watched(means.stack, partial(_light_and_gaps, len(fluxes)), judge))
    result = plan.label(means.dims, means.arrays())
    if states := _states(frame):
        weather = means_of(states, solar=False)
        labelled = plan.label(weather.dims, weather.arrays())
        result = result.assign({name: labelled.variables[name] for name in states})
    if how == "sum":
        names = [name for name in FLUXES if name in result.data_vars]
        result = result.assign({name: as_total(name, result.variables[name], plan.seconds) for name in names})
    if target.longest >= DAY:  # how the hours were made no longer matters
        result.attrs = {key: value for key, value in result.attrs.items() if key not in AVERAGE_DAY}
    _note_on_record(result, Layout(standard).kept, how)
    return result


def _note_on_record(result: xr.Dataset, kept: Any, how: str) -> None:
    """Say on the record of intervals, which outlasts arithmetic, what is carried along and what is a total."""
    if INTERVAL_START in result.coords:
        attrs = result.variables[INTERVAL_START].attrs
        attrs |= {APPLIED: json.dumps({"kept": list(kept)})} if kept else {}
        attrs |= {TOTAL_UNITS: "kWh m-2"} if how == "sum" else {}
    elif "month" in result.coords:
        climatology.note_on_record(result, TOTAL_UNITS, "kWh m-2" if how == "sum" else None)


def _with_mean_fluxes(frame: Frame) -> tuple[Frame, list[str]]:
    """The frame with any totals turned back into means, and the names of the fluxes to aggregate."""
    dataset = frame.dataset
    names = [name for name in FLUXES if name in dataset.data_vars and frame.time_dim in dataset[name].dims]
    names = [name for name in names if name != "ghi_extra" or "ghi" not in names]
    if not names:
        raise InputError(
            f"These data hold no irradiance to aggregate, only {', '.join(map(str, dataset.data_vars))}. "
            "Add one, such as 'ghi' or 'poa_global', to outputs=."
        )
    seconds = xr.Variable(frame.time_dim, frame.timeline.duration)
    if TOTAL_UNITS in dataset.variables[INTERVAL_START].attrs:
        for name in (name for name in names if "units" not in dataset[name].attrs):
            raise InputError(
                f"{name!r} comes from totals, but has lost its units. Set its attribute 'units' to 'kWh m-2' or "
                "'mol m-2' if it is still a total, and otherwise to 'W m-2' or 'umol m-2 s-1'."
            )
    means = {name: as_mean(name, dataset.variables[name], seconds) for name in names}
    return replace(frame, dataset=dataset.assign(means)), names


def _states(frame: Frame) -> list[str]:
    """The weather that was carried along. The mean of a direction would be wrong, so it is left out."""
    dataset = frame.dataset
    return [
        name
        for name in dict.fromkeys([*WEATHER, *Layout(dataset).kept])
        if name in dataset.data_vars
        and name not in (*FLUXES, "wind_direction", "sunshine_fraction")
        and frame.time_dim in dataset[name].dims
        and dataset[name].dtype.kind == "f"
    ]


def _edges(frame: Frame, calendar: Calendar, frequency: Frequency, first: float | None = None) -> np.ndarray:
    timeline = frame.timeline
    return calendar.edges(
        frequency, timeline.start[0] if first is None else first, timeline.end[-1] + timeline.step
    )


def _to_periods(frame: Frame, calendar: Calendar, target: Frequency, min_days: float) -> _Plan:
    """Completeness is judged first on days (or on shorter periods), then on months, then on years."""
    timeline = without_jitter(frame.timeline)
    monthly = target.months and timeline.step > 27 * DAY
    unit = target if target.longest <= DAY else _ONE_MONTH if monthly else _ONE_DAY
    edges = _edges(frame, calendar, unit)
    record = covered(timeline, edges)
    pieces = cut(record, edges, edges if unit.longest >= DAY else _edges(frame, calendar, _ONE_DAY))

    # A time stamp of 00:00 that ends its interval brings the day before into a download, unasked.
    days = _edges(frame, calendar, _ONE_DAY)
    stray = target.longest >= DAY > timeline.step and len(timeline) > 1 and frame.labelled_at_end
    start = record.end[0] if stray and record.end[0] in days else timeline.middle[0]
    outer = _edges(frame, calendar, target, start)
    first, last = holding(outer, np.array([start, timeline.middle[-1]]))
    if timeline.step > unit.longest + HOUR:
        first, last = holding(outer, pieces.start[[0, -1]])
    if target.months:  # nor are the few hours that a time zone pushes into the next month a month
        first += first < last and outer[first + 1] - record.start[0] < DAY - HOUR
        last -= first < last and record.end[-1] - outer[last] < DAY - HOUR
    wanted = np.arange(first, last + 1)
    pieces = pieces.within(outer[first], outer[last + 1])

    def finish(means: Means) -> Means:
        inner = edges
        for longer in dict.fromkeys([_ONE_MONTH, target] if target.months else [target]):
            if longer == unit:
                continue
            weights, middle = (
                np.diff(inner)[means.periods],
                (inner[means.periods] + inner[means.periods + 1]) / 2,
            )
            inner = outer if longer == target else _edges(frame, calendar, longer)
            # The hour of grace is the one that daylight saving takes from a day.
            least = np.minimum(min_days * (longer.seconds / DAY / 30 or 1), np.diff(inner) / DAY)
            needed = (np.diff(inner) if longer.months > 1 else least * DAY) - HOUR
            means = means.longer(holding(inner, middle), weights, needed)
        return means.on(holding(inner, outer[wanted]))

    def label(dims: tuple[Any, ...], arrays: dict[str, Any]) -> xr.Dataset:
        return frame.restored(frame.on_intervals(dims, arrays, outer[wanted], outer[wanted + 1]))

    return _Plan(edges, pieces, finish, label, xr.Variable(frame.time_dim, np.diff(outer)[wanted]))


def _to_table(frame: Frame, calendar: Calendar, min_days: float) -> _Plan:
    edges = _edges(frame, calendar, _ONE_HOUR)
    pieces = cut(covered(without_jitter(frame.timeline), edges), edges, _edges(frame, calendar, _ONE_DAY))
    local = calendar.local(edges[:-1])
    months = calendar.months(local) % 12
    labels = months * 24 + (local % DAY // HOUR).astype(np.int64)
    # Daylight saving changes the offset from UTC within a month, so the record holds its mean over these very days.
    hours = np.unique(pieces.period)
    counts = np.bincount(months[hours], minlength=12)
    ahead = np.bincount(months[hours], (local - edges[:-1])[hours] / HOUR, 12) / np.maximum(counts, 1)
    zone = calendar.zone or "UTC"
    offsets = np.where(counts > 1, ahead, climatology.utc_offsets(zone))
    coords = climatology.coordinates(frame.dataset, np.arange(1, 13), np.arange(24), zone, offsets)

    def finish(means: Means) -> Means:
        table = means.longer(
            labels[means.periods], np.ones(len(means.periods)), np.full(288, min_days), width=24
        )
        return table.on(np.arange(288))

    def label(dims: tuple[Any, ...], arrays: dict[str, Any]) -> xr.Dataset:
        flat = frame.restored(frame.timeless(dims, arrays))
        shape = {frame.time_dim: {"month": 12, "hour": 24}}
        table = {
            str(k): flat.variables[k].unstack(shape).transpose("month", "hour", ...) for k in flat.data_vars
        }
        return flat.drop_vars(list(table)).assign(table).assign_coords(coords)

    return _Plan(edges, pieces, finish, label, xr.Variable((), HOUR))


def _from_climatology(frame: Frame, target: Frequency, freq: str) -> _Plan:
    """Each month's mean is that of its average day, and the year's weighs the months by their lengths."""
    if target not in (_ONE_MONTH, _ONE_YEAR):
        raise InputError(f"A climatology has no dates, so freq= must be '1MS' or '1YS', not {freq!r}.")
    timeline = frame.timeline
    names = frame.dataset.variables[climatology.ALONG_TIME["month"]]
    first = np.flatnonzero(np.append(True, names.values[1:] != names.values[:-1]))
    months = climatology.month_numbers(names.values[first])
    if Layout(frame.dataset).climatology == "month":
        edges = np.union1d(timeline.start, timeline.end)
    else:
        if timeline.interval < 0.9 * np.diff(timeline.start).min(initial=HOUR):  # the means of instants
            half = np.diff(timeline.start).min(initial=3 * HOUR) / 2
            timeline = replace(timeline, start=timeline.middle - half, end=timeline.middle + half)
        edges = np.union1d(timeline.start[first], timeline.start[first] + DAY)
    pieces = cut(covered(timeline, edges), edges, edges)
    lengths = np.diff(climatology.month_starts(np.arange(1, 14))) / np.timedelta64(1, "s")
    yearly = target == _ONE_YEAR

    def finish(means: Means) -> Means:
        return (
            means.longer(np.zeros_like(months), lengths[months - 1], np.array([lengths.sum()]))
            if yearly
            else means
        )

    def label(dims: tuple[Any, ...], arrays: dict[str, Any]) -> xr.Dataset:
        result = frame.restored(frame.timeless(dims, arrays))
        if yearly:
            return result.isel({frame.time_dim: 0})
        coords = climatology.coordinates(frame.dataset, names.values[first])
        return result.rename_dims({frame.time_dim: "month"}).assign_coords(coords)

    seconds = xr.Variable((), lengths.sum()) if yearly else xr.Variable("month", lengths[months - 1])
    return _Plan(edges, pieces, finish, label, seconds)


def _warn_if_sampled(timeline: Timeline, min_coverage: float) -> bool:
    spacing = np.median(np.diff(timeline.start)) if len(timeline) > 2 else 0
    sampled = bool(0 < timeline.interval < min(0.9 * min_coverage * spacing, DAY))
    if sampled:
        warn(
            f"These means cover only {timeline.interval / spacing:.0%} of the time, so few periods are "
            "complete and the rest will be NaN. Lower min_coverage= to estimate them from what there is."
        )
    return sampled


def _light_and_gaps(count: int, stack: np.ndarray) -> np.ndarray:
    """For each flux, whether any period has light, and whether any is NaN."""
    fluxes = (stack[:, index] for index in range(count))
    return np.array([[(flux > 0).any(), np.isnan(flux).any()] for flux in fluxes])


def _why_void(frame: Frame, target: Frequency, min_coverage: float, min_days: float) -> str:
    """Why every period might lack values, and what to do about it."""
    days = (frame.timeline.end[-1] - frame.timeline.start[0]) / DAY
    if days < 28 * (target.months - 1):
        return (
            f"The data cover {days:.3g} days, and a period needs all of its months. Choose a shorter freq=."
        )
    if days < min_days and not DAY < target.seconds < 30 * DAY:
        return f"The data cover {days:.3g} days, and a month needs {min_days:g}. Lower min_days=, or shorten freq=."
    longer = (
        f", a month needs {min_days:g} such days (min_days=), and a year all its months" if min_days else ""
    )
    return (
        f"A day or a shorter period needs values for {min_coverage:.0%} of its sunlight{longer}. "
        "Lower min_coverage=, for example to 0.8, to estimate what is missing from the rest."
    )


def _warn_if_void(names: tuple[str, ...], why: str, found: np.ndarray) -> None:
    void = [repr(name) for name, (light, gaps) in zip(names, found, strict=True) if gaps and not light]
    if void:
        warn(f"No period with daylight has enough values of {', '.join(void)}, so all of them are NaN. {why}")
