"""Calendar periods as edges in seconds, in any calendar and time zone."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE, Timeline

_SECONDS = {"s": 1.0, "min": MINUTE, "h": HOUR, "H": HOUR, "D": DAY, "d": DAY}
_MONTHS = {"MS": 1, "ME": 1, "M": 1, "YS": 12, "YE": 12, "Y": 12}


@dataclass(frozen=True)
class Frequency:
    """A length of time: a number of seconds, or of calendar months."""

    seconds: float = 0.0
    months: int = 0

    @classmethod
    def parse(cls, text: Any) -> Frequency:
        match = re.fullmatch(r"([1-9]\d*)?([a-zA-Z]+)", text) if isinstance(text, str) else None
        count, unit = (int(match[1] or 1), match[2]) if match else (0, "")
        seconds, months = count * _SECONDS.get(unit, 0.0), count * _MONTHS.get(unit, 0)
        if (months and 12 % months == 0) or (seconds and (DAY % seconds == 0 or seconds % DAY == 0)):
            return cls(seconds, months)
        raise InputError(
            f"freq={text!r} is not a period that xdiffuse knows. Give a part of a day ('10min', '1h', '3h'), "
            "days ('1D', '7D'), a part of a year ('1MS', '3MS') or a year ('1YS')."
        )

    @property
    def longest(self) -> float:
        """The most seconds that one such period can last."""
        return self.seconds or self.months * 31 * DAY


@dataclass(frozen=True)
class Calendar:
    """Converts between a timeline's seconds, time stamps like ``sample``, and the local of ``zone``."""

    sample: Any
    zone: tzinfo | None = None

    def times(self, seconds: np.ndarray) -> np.ndarray:
        origin = Timeline.from_stamps(np.array([self.sample])).start[0]
        since = durations(seconds - origin)
        return self.sample + (since if isinstance(self.sample, np.datetime64) else since.astype(object))

    def local(self, seconds: np.ndarray) -> np.ndarray:
        """Local time in the time zone, as seconds."""
        if (offset := self._fixed_offset()) is not None:
            return seconds + offset
        return _seconds(
            pd.DatetimeIndex(self.times(seconds), tz="UTC").tz_convert(self.zone).tz_localize(None)
        )

    def months(self, local: np.ndarray) -> np.ndarray:
        """Months since January 1970."""
        times = self.times(local)
        if times.dtype.kind == "M":
            return times.astype("M8[M]").astype(np.int64)
        return np.array([12 * (time.year - 1970) + time.month - 1 for time in times])

    def edges(self, frequency: Frequency, first: float, last: float) -> np.ndarray:
        """Edges in UTC of whole periods, from before ``first`` to after ``last``."""
        local = self.local(np.array([first, last]))
        if count := frequency.months:
            low, high = self.months(local) // count
            edges = self._month_starts(np.arange(low - 1, high + 2) * count)
        else:
            origin = local[0] // DAY * DAY
            edges = origin + frequency.seconds * np.arange(
                -1, (local[1] - origin + DAY) // frequency.seconds + 2
            )
        if (offset := self._fixed_offset()) is not None:
            return edges - offset
        # An hour that the clocks repeat is two periods; a midnight that they repeat starts one day.
        readings = (True, False) if frequency.longest < DAY else (True,)
        naive = pd.DatetimeIndex(self.times(edges))
        aware = (
            naive.tz_localize(self.zone, ambiguous=np.full(len(naive), summer), nonexistent="shift_forward")
            for summer in readings
        )
        return np.unique([_seconds(index.tz_convert(None)) for index in aware])

    def _month_starts(self, months: np.ndarray) -> np.ndarray:
        if isinstance(self.sample, np.datetime64):
            return Timeline.from_stamps(months.astype("M8[M]").astype("M8[s]")).start
        midnight = self.sample.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
        times = [midnight.replace(year=1970 + month // 12, month=month % 12 + 1) for month in months.tolist()]
        return Timeline.from_stamps(np.array(times)).start

    def _fixed_offset(self) -> float | None:
        offset = timedelta() if self.zone is None else self.zone.utcoffset(None)
        if offset is None and not isinstance(self.sample, np.datetime64):
            raise InputError(
                f"The time zone {self.zone} has no meaning in the {self.sample.calendar} calendar. "
                "Give tz= as a fixed offset, such as '+01:00'."
            )
        return None if offset is None else offset.total_seconds()


def durations(seconds: np.ndarray) -> np.ndarray:
    """Seconds as timedelta64, to the millisecond, which float64 holds exactly in any century."""
    return np.rint(seconds * 1e3).astype("m8[ms]")


def _seconds(index: pd.DatetimeIndex) -> np.ndarray:
    return Timeline.from_stamps(index.to_numpy()).start
