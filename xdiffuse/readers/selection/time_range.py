"""``start=`` and ``end=``."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.conventions.margins import keep_margins, with_room
from xdiffuse.conventions.time.periods import to_seconds
from xdiffuse.errors import InputError

_ISO = re.compile(
    r"\d{4}(-\d\d?(-\d\d?([T ]\d\d?(:\d\d(:\d\d(\.\d+)?)?)?(?P<zone> ?(Z|UTC|[+-]\d\d(:?\d\d)?))?)?)?)?|\d{8}"
)


class TimeRange(NamedTuple):
    """Both ends count, and a date stands for all of its day, month or year, as in xarray's slices. In UTC."""

    start: str | None
    end: str | None

    def rows(self, time_stamps: np.ndarray) -> tuple[int, int]:
        """The range's start and stop among ascending time stamps."""
        index: Any = (
            pd.DatetimeIndex(time_stamps) if time_stamps.dtype.kind == "M" else xr.CFTimeIndex(time_stamps)
        )
        try:
            first, stop, _ = index.slice_indexer(*self).indices(len(index))
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise InputError(f"{self} has a date that the calendar of the data lacks.") from error
        return first, max(first, stop)

    def missed(self, time_stamps: np.ndarray) -> InputError:
        first, last = (
            str(time_stamp).replace("T", " ")[:16] for time_stamp in (time_stamps.min(), time_stamps.max())
        )
        return InputError(f"No time stamp lies within {self}. The data run from {first} to {last} UTC.")

    def __str__(self) -> str:
        return ", ".join(f"{key}={value!r}" for key, value in self._asdict().items() if value)


def parse_time_range(start: Any, end: Any) -> TimeRange | None:
    return None if start is None and end is None else TimeRange(_text("start", start), _text("end", end))


def _text(keyword: str, value: Any) -> str | None:
    if value is None:
        return None
    text = value.isoformat() if isinstance(value, dt.date) else str(value).strip()
    try:
        if not (found := _ISO.fullmatch(text)):
            raise ValueError(text)
        return pd.Timestamp(text).tz_convert(None).isoformat() if found["zone"] else text
    except ValueError:
        raise InputError(
            f"{keyword}={value!r} is not a date such as '2020', '2020-06-21' or '2020-06-21 12:00+02:00'."
        ) from None


def select_time_range(standard: xr.Dataset, period: TimeRange) -> xr.Dataset:
    """The steps in the range, which keep those around them for models that need neighbours.

    Of forecast runs that overlap, it takes whole those that have a step in the range.
    """
    time = Layout(standard).time
    time_stamps, order = np.unique(time.values, return_inverse=True)
    first, stop = period.rows(time_stamps)
    if first == stop:
        raise period.missed(time_stamps)
    if not time.ndim:
        return standard
    dim, order = time.dims[0], order.reshape(time.shape)
    inside = (order >= first) & (order < stop)
    selected = standard.isel({dim: as_indexer(np.unique(np.nonzero(inside)[0]))})
    if time.ndim == 1:
        seconds = to_seconds(time_stamps)
        earliest, latest = with_room(seconds, seconds[first], seconds[stop - 1])
        near = (seconds[order] >= earliest) & (seconds[order] <= latest)
        before, after = (np.flatnonzero(near & side) for side in (order < first, order >= stop))
        if before.size or after.size:
            sides = [standard.isel({dim: as_indexer(rows)}) for rows in (before, after) if rows.size]
            joining: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
            selected = keep_margins(
                selected.copy(), xr.concat(sides, dim, join="override", **joining), before.size
            )
    return selected


def as_indexer(rows: np.ndarray) -> slice | np.ndarray:
    """Ascending indices as a slice where they are consecutive, which leaves chunks and storage as they are."""
    return slice(int(rows[0]), int(rows[-1]) + 1) if (np.diff(rows) == 1).all() else rows
