"""Lay a record out on calendar years in local standard time. All times here are seconds of that time."""

from __future__ import annotations

import calendar
from dataclasses import dataclass, replace

import numpy as np

from xdiffuse.solar.timeline import DAY, HOUR

#: The year that stands for any year of 365 days. It is PVsyst's choice, and begins on a Monday, as SAM's does.
NOMINAL_YEAR = 1990
_COMMON = 365 * DAY
#: A record may begin so much after New Year, or end so much before it, and still count as that whole year.
_MARGIN = 2 * DAY
#: Time stamps that differ by less than this are the same.
_ROUNDING = 0.01


@dataclass(frozen=True)
class Year:
    """The days of one file, and the rows of the record that lie on them."""

    #: Consecutive days: the real ones, or those of the nominal year.
    days: np.ndarray
    #: The year that each day's values are from.
    years: np.ndarray
    rows: np.ndarray
    #: Where each of those rows starts and ends, from the start of the first day.
    start: np.ndarray
    end: np.ndarray
    #: Whether it has no real dates: its months are of different years, or its 29 February is left out.
    is_typical: bool = False
    #: The seconds at one end of the year that were taken from beyond its other end.
    borrowed: float = 0.0

    @property
    def is_whole(self) -> bool:
        return len(self.days) >= 365


def lay_out(start: np.ndarray, end: np.ndarray) -> list[Year]:
    """A typical year, or else each calendar year with a whole day. Rows are in order and do not overlap."""
    folded = _folded(start, end)
    if folded and np.max(start[1:] - end[:-1], initial=0) > _COMMON - 3 * _MARGIN:  # it jumps between years
        return [folded]
    numbers = np.unique(_year_of((start + end) / 2)).tolist()
    years = [year for number in numbers if (year := _calendar_year(start, end, number))]
    return [folded] if folded and folded.is_whole and not any(year.is_whole for year in years) else years


def _year_of(seconds: np.ndarray) -> np.ndarray:
    return _day_of(seconds).astype("M8[Y]").astype(int) + 1970


def _day_of(seconds: np.ndarray) -> np.ndarray:
    return (seconds // DAY).astype(np.int64).astype("M8[D]")


def _new_year(number: int | np.ndarray) -> np.ndarray:
    return np.asarray(number - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) * DAY


def _days(number: int) -> np.ndarray:
    return np.arange(*_day_of(_new_year(np.array([number, number + 1]))))


def _calendar_year(start: np.ndarray, end: np.ndarray, number: int) -> Year | None:
    days, origin = _days(number), _new_year(number)
    length = len(days) * DAY
    rows = np.flatnonzero((end > origin - _MARGIN) & (start < origin + length + _MARGIN))
    start, end = start[rows] - origin, end[rows] - origin
    if start[0] > _MARGIN or end[-1] < length - _MARGIN:
        return _whole_days(Year(days, np.full(len(days), number), rows, start, end))

    # Many sources leave out 29 February, in a time zone that may be 15 hours from ours.
    gaps = (np.abs(start[1:] - end[:-1] - DAY) < _ROUNDING) & (np.abs(end[:-1] - 59 * DAY) <= 15 * HOUR)
    closed = calendar.isleap(number) and bool(gaps.any())
    if closed:
        shift = DAY * (np.arange(len(rows)) > gaps.argmax())
        days, start, end = _days(NOMINAL_YEAR), start - shift, end - shift
    return _wrapped(Year(days, np.full(len(days), number), rows, start, end, is_typical=closed))


def _folded(start: np.ndarray, end: np.ndarray) -> Year | None:
    """The record by month and day alone, if it then has one run of days, each once."""
    if (end - start).sum() > _COMMON + DAY + _MARGIN:
        return None
    middle = (start + end) / 2
    years = _year_of(middle)
    is_leap = _new_year(years + 1) - _new_year(years) > _COMMON
    day = (middle - _new_year(years)) // DAY
    # A change of time zone moves some hours of other days onto 29 February, and those stay.
    on_leap_day = is_leap & (day == 59)
    rows = np.flatnonzero(~on_leap_day | ((end - start)[on_leap_day].sum() < DAY - HOUR))

    if not rows.size:
        return None

    # Each unbroken run of rows moves as one, by whole days, so that its middle keeps its month and day.
    run = np.cumsum(np.append(False, start[rows[1:]] - end[rows[:-1]] > _ROUNDING))
    counts = np.bincount(run)
    anchors = rows[np.cumsum(counts) - 1 - counts // 2]
    shifts = (day - (is_leap & (day > 59)))[anchors] * DAY - middle[anchors] // DAY * DAY
    position = (start[rows] + shifts[run]) % _COMMON
    order = np.argsort(position, kind="stable")
    rows, first = rows[order], position[order]
    last = first + (end - start)[rows]
    repeated = first < np.append(last.max() - _COMMON, np.maximum.accumulate(last)[:-1]) - _ROUNDING
    if (last - first)[repeated].sum() > _MARGIN:
        return None
    rows, first, last = rows[~repeated], first[~repeated], last[~repeated]
    gaps = np.flatnonzero(np.append(first[1:], first[0] + _COMMON) - last > _MARGIN)
    if len(gaps) > 1:
        return None
    if len(gaps) and (after := gaps[0] + 1) < len(rows):
        # Some months of a typical year, of which the time zone has taken a few hours round New Year.
        if first[after] < _COMMON - DAY and last[after - 1] > DAY:
            return None
        shift = _COMMON * ((np.arange(len(rows)) < after) - int(first[after] >= _COMMON - DAY))
        rows, first, last = (np.roll(values, -after) for values in (rows, first + shift, last + shift))

    days = _days(NOMINAL_YEAR)
    mid_month = (days.astype("M8[M]").astype("M8[D]") + 14 - days[0]).astype(int) * DAY
    sample = np.searchsorted(first, np.clip(mid_month, first[0] + DAY, last[-1] - DAY))
    year = Year(days, years[rows[np.minimum(sample, len(rows) - 1)]], rows, first, last, is_typical=True)
    return _whole_days(year) if len(gaps) else _wrapped(year)


def _whole_days(year: Year) -> Year | None:
    """Only the days that the rows cover. Instants cover half a step less than their days."""
    first = max(int(np.ceil((year.start[0] - HOUR / 2) / DAY)), 0)
    kept = slice(first, max(int((year.end[-1] + HOUR / 2) // DAY), 0))
    if not len(year.days[kept]):
        return None
    start, end = year.start - first * DAY, year.end - first * DAY
    return replace(year, days=year.days[kept], years=year.years[kept], start=start, end=end)


def _wrapped(year: Year) -> Year:
    """Close a year that the record overshoots at one end and misses at the other, as a year in UTC does."""
    length, start, end = len(year.days) * DAY, year.start, year.end
    head = (end > length) & (end - length <= start[0] + _ROUNDING)
    tail = (start < 0) & (start + length >= end[-1] - _ROUNDING)
    rows = np.concatenate([year.rows[head], year.rows, year.rows[tail]])
    borrowed = np.clip(end - length, 0, end - start)[head].sum() + np.clip(-start, 0, end - start)[tail].sum()
    start, end = (np.concatenate([edge[head] - length, edge, edge[tail] + length]) for edge in (start, end))
    return replace(year, rows=rows, start=start, end=end, borrowed=float(borrowed))
