"""Join sunshine to a standard dataset, from the data that it was made from or from other files."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import partial, reduce

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.layout import Layout
from xdiffuse.conventions.sunshine import sunshine_variable
from xdiffuse.conventions.sunshine.fractions import AS_GIVEN, SunshineTimes, checked_fraction
from xdiffuse.conventions.sunshine.local_days import ROW, dates_around, of_local_day
from xdiffuse.conventions.sunshine.sunshine_variable import (
    FRACTION,
    other_fields,
    own_time_dims,
    sunshine_name,
)
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.timeline import DAY, Timeline
from xdiffuse.variables import VARIABLES


def with_sunshine(standard: xr.Dataset, original: xr.Dataset) -> xr.Dataset:
    """The standard dataset with ``sunshine_fraction``, if the data that it was made from hold sunshine.

    Few models need sunshine, so an unusable duration is no error here. Those models raise their own.
    """
    name = sunshine_name(original)
    if name is None or "ghi" not in standard.variables:
        return standard
    if FRACTION in standard.variables:
        is_ours = original.variables[name].attrs.get("long_name") == VARIABLES[FRACTION].long_name
        return standard if is_ours else _by_day(standard)
    try:
        return _assigned(standard, _fraction(standard, original, name, same_rows=True))
    except InputError:
        if name == FRACTION:
            raise
        return standard


def set_aside(datasets: Iterable[xr.Dataset]) -> tuple[list[xr.Dataset], list[xr.Dataset]]:
    """The datasets without the sunshine that has a time axis of its own, and that sunshine."""
    rest, sunshine = [], []
    for dataset in datasets:
        name = sunshine_name(dataset)
        if name is None or not (own := own_time_dims(dataset, name)):
            rest.append(dataset)
            continue
        sunshine.append(dataset)
        if other_fields(dataset):
            rest.append(dataset.drop_dims(own))
    return rest, sunshine


def with_sunshine_files(standard: xr.Dataset, files: Sequence[xr.Dataset]) -> xr.Dataset:
    """The standard dataset with the ``sunshine_fraction`` that `set_aside` took from one or more files."""
    fractions, failure = [], None
    for file in files:
        try:
            fractions.append(_fraction(standard, file, sunshine_name(file), same_rows=False))
        except _NoCommonDayError as error:  # a glob may hold more years of sunshine than of GHI
            failure = failure if other_fields(file) else error
        except InputError:
            if not other_fields(file):  # the file was given only for its sunshine
                raise
    if not fractions and failure:
        raise failure
    return _assigned(standard, reduce(partial(lazy.map_like, _either), fractions)) if fractions else standard


class _NoCommonDayError(InputError):
    pass


def _either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if (np.abs(first - second) > 0.01).any():
        raise InputError("Two files give different sunshine for the same day and place. Leave one out.")
    return np.where(np.isnan(first), second, first)


def _assigned(standard: xr.Dataset, fraction: xr.Variable) -> xr.Dataset:
    return standard.assign({FRACTION: (fraction.dims, fraction.data, VARIABLES[FRACTION].attrs())})


def _fraction(standard: xr.Dataset, source: xr.Dataset, name: Hashable, *, same_rows: bool) -> xr.Variable:
    """``same_rows`` says that dimensions which the sunshine shares with GHI hold the same times and places."""
    layout, ghi, sunshine = Layout(standard), standard.variables["ghi"], source[name]
    if layout.timescale not in ("subdaily", "daily"):
        raise InputError(
            f"Sunshine is matched to GHI day by day, but these data are {layout.timescale}. Leave the sunshine out."
        )
    if same_rows and layout.time.ndim == 1 and dict(sunshine.sizes).items() <= dict(ghi.sizes).items():
        dim, line = layout.time.dims[0], layout.timeline
        if dim not in sunshine.dims:
            raise InputError(f"{name!r} does not vary in time. Give it a dimension 'day' with dates.")
    else:
        dim, line = sunshine_variable.own_time(source, name, layout, shared=ghi.dims if same_rows else ())
    if not same_rows:
        sunshine_variable.check_place(sunshine, dim, layout)
    if line.year_days != layout.timeline.year_days:
        raise InputError(f"{name!r} and GHI are in different calendars. Use convert_calendar on one of them.")
    rows = _rows(layout, line)
    if len(np.unique(rows.dates if rows.daily else line.middle)) < len(line):
        raise InputError(f"{name!r} has several values for one day or time. Use drop_duplicates({dim!r}).")
    if not np.isin(rows.dates, dates_around(layout.timeline.middle)).any():
        raise _NoCommonDayError(f"{name!r} has no day in common with GHI. Check its dates.")

    values = sunshine_variable.in_seconds_or_fraction(
        name, sunshine_variable.on_places(sunshine, dim, standard)
    )
    values = lazy.in_chunks_of(values, ghi)
    if name != FRACTION:
        daily = rows.of_duration(values, str(name))
    elif rows.daily:
        daily = lazy.map_like(checked_fraction, values)
    else:
        raise InputError(f"{name!r} must have one value a day, or the dimensions of GHI.")
    return _on_times(daily, rows, standard)


def _by_day(standard: xr.Dataset) -> xr.Dataset:
    """A fraction along GHI's own sub-daily times may be each interval's share of sunshine, and not the day's."""
    layout, given = Layout(standard), standard.variables[FRACTION]
    line, dim = layout.timeline, layout.time_dim
    if layout.time.ndim != 1 or dim not in given.dims or not 0 < line.step <= DAY / 4:
        return standard
    if given.chunks is None:
        present = given.notnull().any([other for other in given.dims if other != dim]).values
        if len(np.unique(line.start[present] % DAY)) <= 1 < len(np.unique(line.start % DAY)):
            warn(
                f"{FRACTION!r} has values at only one time of day, or none at all. That happens when daily values "
                "are merged along a sub-daily time axis. Give them a dimension of their own first: "
                "daily.rename(time='day')."
            )
    rows = _rows(layout, line)
    shares = xr.Variable([ROW if other == dim else other for other in given.dims], given.data)
    daily = _on_times(rows.of_shares(shares), rows, standard)
    return _assigned(standard, lazy.map_like(_unless_as_given, daily, given))


def _unless_as_given(daily: np.ndarray, given: np.ndarray) -> np.ndarray:
    return np.where(daily == AS_GIVEN, given, daily).astype("float32")


def _rows(layout: Layout, line: Timeline) -> SunshineTimes:
    ahead = (layout.lon.to_base_variable().astype(float) + 180) % 360 * (DAY / 360) - DAY / 2
    return SunshineTimes(line, layout.lat.to_base_variable(), ahead)


def _on_times(daily: xr.Variable, rows: SunshineTimes, standard: xr.Dataset) -> xr.Variable:
    layout = Layout(standard)
    middle = xr.Variable(layout.time.dims, layout.timeline.middle)
    return of_local_day(daily, rows.dates, middle, rows.ahead, standard.variables["ghi"])
