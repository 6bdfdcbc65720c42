"""Intervals of time as plain numbers, whatever the calendar or the resolution of the time stamps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0

_MODEL_YEAR_DAYS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_JULIAN_DAY_OF_1970 = 2440588


@dataclass(frozen=True, eq=False)
class Timeline:
    """The interval that each value stands for; an instant starts where it ends.

    Times are float64 seconds since 1970-01-01 UTC in the data's own calendar. ``year_days`` is the fixed
    length of a climate model's year, and 0 for the real calendar.
    """

    start: np.ndarray
    end: np.ndarray
    year_days: int = 0
    #: Whether each interval lies on the 15th, and stands for that time on every day of its month.
    every_day: bool = False

    @classmethod
    def from_stamps(cls, times: np.ndarray, start: Any = 0.0, end: Any = 0.0) -> Timeline:
        """Build from datetime64 or cftime stamps, and the seconds from each to its interval's two ends."""
        times = np.asarray(times)
        if times.dtype.kind == "M":
            seconds = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            return cls(seconds + start, seconds + end)
        year_days = _MODEL_YEAR_DAYS.get(times.flat[0].calendar, 0) if times.size else 0
        seconds = np.reshape([_cftime_seconds(time, year_days) for time in times.flat], times.shape)
        return cls(seconds + start, seconds + end, year_days)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Any) -> Timeline:
        return replace(self, start=self.start[index], end=self.end[index])

    @property
    def middle(self) -> np.ndarray:
        return 0.5 * (self.start + self.end)

    @property
    def duration(self) -> np.ndarray:
        return self.end - self.start

    @property
    def interval(self) -> float:
        """The usual length of an interval in seconds; 0 for instants."""
        return _usual(self.duration)

    @property
    def step(self) -> float:
        """Seconds that one value usually stands for: its interval or, for instants, their spacing."""
        if interval := self.interval:
            return interval
        spacing = np.abs(np.diff(np.atleast_1d(self.start)))
        return _usual(spacing[spacing > 0])

    def shifted(self, seconds: Any) -> Timeline:
        return replace(self, start=self.start + seconds, end=self.end + seconds)


def real_days(seconds: np.ndarray, year_days: int) -> np.ndarray:
    """Real days since 1970 at the same fraction of the same year, which is what places the sun."""
    days = seconds / DAY
    if not year_days:
        return days
    years, into_year = np.divmod(days, year_days)
    first, following = (
        (years + n).astype("int64").astype("datetime64[Y]").astype("datetime64[D]").astype("int64")
        for n in (0, 1)
    )
    return first + into_year / year_days * (following - first)


def _usual(values: np.ndarray) -> float:
    """The lower median, which unlike the median is always one of the values."""
    if not values.size:
        return 0.0
    middle = (values.size - 1) // 2
    return round(float(np.partition(values, middle, axis=None)[middle]), 3)


def _cftime_seconds(time: Any, year_days: int) -> float:
    if year_days:
        days = (time.year - 1970) * year_days + time.dayofyr - 1
    else:
        days = time.toordinal() - _JULIAN_DAY_OF_1970
    return days * DAY + time.hour * HOUR + time.minute * MINUTE + time.second + time.microsecond * 1e-6
