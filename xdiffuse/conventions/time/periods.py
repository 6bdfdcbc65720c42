"""Lengths of time: the time step, the ``interval`` keyword, and calendar months."""

from __future__ import annotations

import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE, Timeline

#: How far through its interval a time stamp lies.
POSITIONS = {"start": 0.0, "center": 0.5, "end": 1.0}
MONTH = 30.4375 * DAY

_ROUND_STEPS = np.array([*(n * MINUTE for n in (1, 2, 5, 10, 15, 20, 30)), HOUR, 3 * HOUR, 6 * HOUR, DAY])
_CALENDAR = re.compile(r"P?(\d*)\s*(?:(M|MS|ME|(?i:months?|monthly))|(Y|YS|YE|(?i:years?|yearly|annual)))")


class Period(NamedTuple):
    """A length of time. If it is ``months`` calendar months, ``seconds`` is their average length."""

    seconds: float
    months: int = 0

    def __str__(self) -> str:
        if self.months:
            return f"{self.months} month" + "s" * (self.months > 1)
        for size, name in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
            if self.seconds >= size and self.seconds % size == 0:
                return f"{self.seconds / size:g} {name}"
        return f"{self.seconds:g} s"


ONE_MONTH = Period(MONTH, 1)


def parse_period(interval: Any) -> Period:
    """Read ``"10min"``, ``"PT1H"``, ``"1MS"``, ``"year"``, a timedelta, or a number of seconds."""
    text = interval.strip() if isinstance(interval, str) else getattr(interval, "freqstr", "")
    if found := _CALENDAR.fullmatch(text):
        months = int(found[1] or 1) * (1 if found[2] else 12)
        seconds = months * MONTH
    else:
        months = 0
        try:
            if (isinstance(interval, Real) and not isinstance(interval, np.timedelta64)) or text.isdigit():
                seconds = float(interval)
            else:
                if text and not text.startswith("P"):
                    text = re.sub(r"^(?=[a-z])", "1", text.lower())
                    text = re.sub(r"(?<![a-z])d$", "D", re.sub(r"(?<![a-z])w$", "W", text))
                seconds = pd.Timedelta(text or interval).total_seconds()
        except (ValueError, TypeError):
            seconds = np.nan
    if not 0 < seconds < 100 * 366 * DAY:
        raise InputError(
            f"interval={interval!r} is not a length of time such as '10min', '1h', '1D' or '1MS'."
        )
    return Period(seconds, months)


def usual_step(seconds: np.ndarray) -> Period | None:
    """The commonest spacing along the last axis; None for a single time stamp."""
    gaps = np.diff(np.atleast_1d(seconds))
    if gaps.size and gaps.min() < 0:
        gaps = np.diff(np.sort(seconds))
    if not gaps.size or not gaps.max():
        return None
    step = float(gaps.flat[0])
    if gaps.min() != gaps.max():
        values, counts = np.unique(gaps[gaps > 0].round(3), return_counts=True)
        step = float(values[counts.argmax()])
        # Loggers drift, and times stored as float32 days jitter by up to a minute.
        nearest = _ROUND_STEPS[np.abs(_ROUND_STEPS / step - 1).argmin()]
        step = float(nearest) if abs(nearest / step - 1) < 0.05 else step
    months = round(step / MONTH)
    if months and abs(step - months * MONTH) <= (2.5 + 0.3 * (months - 1)) * DAY:
        return Period(months * MONTH, months)
    return Period(round(step, 3))


def local_steps(seconds: np.ndarray, usual: float, shortest_run: int) -> Any:
    """The step at each time stamp: the usual one, except in runs of another, as after a change of logger."""
    if seconds.ndim != 1:
        return usual
    gaps = np.abs(np.diff(seconds)).round(3)
    firsts = np.flatnonzero(np.diff(gaps, prepend=np.nan) != 0)
    lengths = np.diff(firsts, append=len(gaps))
    other = (lengths >= shortest_run) & (np.abs(gaps[firsts] / usual - 1) > 0.05)
    other &= (gaps[firsts] > 0) & (gaps[firsts] < DAY)
    if not other.any():
        return usual
    steps = np.repeat(np.where(other, gaps[firsts], usual), lengths)
    return np.concatenate([steps[:1], steps])


def to_seconds(time_stamps: np.ndarray) -> np.ndarray:
    """Seconds since 1970 in the time stamps' own calendar."""
    return np.asarray(Timeline.from_stamps(time_stamps).start)


def month_window(time_stamps: np.ndarray, months: int, label: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from each time stamp to the two ends of its run of calendar months."""
    seconds = to_seconds(time_stamps)
    if time_stamps.dtype.kind == "M":
        month = time_stamps.astype("datetime64[M]").astype("int64")
    else:
        month = np.reshape(
            [(time_stamp.year - 1970) * 12 + time_stamp.month - 1 for time_stamp in time_stamps.flat],
            time_stamps.shape,
        )

    def begin(month: np.ndarray) -> np.ndarray:
        if time_stamps.dtype.kind == "M":
            return to_seconds(np.asarray(month).astype("datetime64[M]").astype("datetime64[s]"))
        first = time_stamps.flat[0].replace(day=1, hour=0, minute=0, second=0, microsecond=0)
        dates = [first.replace(year=1970 + n // 12, month=n % 12 + 1) for n in np.ravel(month)]
        return to_seconds(np.reshape(dates, time_stamps.shape))

    first_day, last_day = seconds - begin(month) < DAY, begin(month + 1) - seconds <= DAY
    if label == "end":
        month = month - first_day - (months - 1)
    elif label is None and months == 12:
        month = month - month % 12
    elif label == "center" or (label is None and not first_day.all()):
        month = month - (months - 1 if label is None and last_day.all() else months // 2)
    return begin(month) - seconds, begin(month + months) - seconds
