"""Convert recorded sunshine to the sunshine fraction of each day. Durations are in seconds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.sunshine.local_days import ROW, daily_sums, dates_around
from xdiffuse.errors import warn
from xdiffuse.solar.ephemeris import sun_at
from xdiffuse.solar.timeline import DAY, HOUR, Timeline

#: A day whose values leave out more than this share of its daylight has no sunshine fraction.
_LARGEST_GAP = 0.05
#: Through refraction and rounding, sunshine duration can exceed the geometric day length by this much.
_TOLERANCE = HOUR
#: Marks a day whose values are its sunshine fraction already.
AS_GIVEN = -1.0


@dataclass(frozen=True, eq=False)
class SunshineTimes:
    """When and where sunshine was recorded."""

    line: Timeline
    lat: xr.Variable
    ahead: xr.Variable

    @property
    def daily(self) -> bool:
        return self.line.step > 0.9 * DAY

    @cached_property
    def dates(self) -> np.ndarray:
        return self.line.middle // DAY if self.daily else dates_around(self.line.middle)

    def of_duration(self, seconds: xr.Variable, name: str) -> xr.Variable:
        """The fraction on each of ``dates``. Shorter steps are summed, if they cover the day's daylight."""
        seconds = self._at_every_place(seconds)
        if not self.daily:
            seconds = lazy.map_like(_checked_duration, seconds, *self._intervals, variable=name)
            seconds = lazy.map_like(_if_complete, self._sums(seconds), self._covered(seconds), *self._days)
        return lazy.map_like(_fraction_of_day, seconds, *self._days, variable=name)

    def of_shares(self, shares: xr.Variable) -> xr.Variable:
        """The fraction on each of ``dates``, from a fraction at each sub-daily step.

        Values that are 0 at night and change through the day are each step's own share of sunshine. Any others
        are the day's fraction already, repeated at each step; those days get `AS_GIVEN`.
        """
        shares = self._at_every_place(shares)
        dark = lazy.map_like(_is_dark, shares, *self._intervals) > 0
        night, day = shares.where(dark), shares.astype(float).where(~dark)
        terms = (night, night * 0 + 1, day * 0 + 1, day, day**2, shares * self._intervals[1])
        return lazy.map_like(_fraction_of_shares, *map(self._sums, terms), self._covered(shares), *self._days)

    @cached_property
    def _intervals(self) -> tuple[xr.Variable, ...]:
        """The middle, length and declination of each row, and the places."""
        line = self.line
        length = np.where(line.duration > 0, line.duration, line.step)
        declination = sun_at(line.middle, line.year_days).declination
        return (*(xr.Variable(ROW, v) for v in (line.middle, length, declination)), self.lat, self.ahead)

    @cached_property
    def _days(self) -> tuple[xr.Variable, xr.Variable]:
        return xr.Variable(ROW, sun_at((self.dates + 0.5) * DAY, self.line.year_days).declination), self.lat

    def _at_every_place(self, variable: xr.Variable) -> xr.Variable:
        sizes = {**variable.sizes, **self.lat.sizes, **self.ahead.sizes}
        return variable if len(sizes) == variable.ndim else variable.set_dims(sizes)

    def _sums(self, values: xr.Variable) -> xr.Variable:
        return daily_sums(values, self.line.middle, self.ahead)

    def _covered(self, values: xr.Variable) -> xr.Variable:
        return self._sums(lazy.map_like(_recorded_daylight, values, *self._intervals))


def checked_fraction(fraction: np.ndarray) -> np.ndarray:
    if (fraction > 1.1).any():
        warn(
            "'sunshine_fraction' exceeds 1 on some days, where it is read as missing. If it is in percent, "
            "set its attribute 'units' to '%'; if in hours, name it 'sunshine_hours'."
        )
    return np.where((fraction >= 0) & (fraction <= 1.1), np.minimum(fraction, 1), np.nan).astype("float32")


def _length_of_day(declination: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """In seconds, from the centre of the sun rising to its setting (Nunez Munoz et al. 2022, Eq. 10)."""
    return np.arccos(np.clip(-np.tan(np.radians(lat)) * np.tan(declination), -1, 1)) * (DAY / np.pi)


def _recorded_daylight(seconds: np.ndarray, *geometry: np.ndarray) -> np.ndarray:
    """Seconds of daylight in each interval that has a value."""
    middle, length, declination, lat, ahead = geometry
    from_noon, half_day = (middle + ahead) % DAY - DAY / 2, _length_of_day(declination, lat) / 2
    overlap = sum(
        np.maximum(np.minimum(noon + length / 2, half_day) - np.maximum(noon - length / 2, -half_day), 0)
        for noon in (from_noon - DAY, from_noon, from_noon + DAY)
    )
    return np.where(np.isnan(seconds), 0, overlap).astype("float32")


def _is_dark(values: np.ndarray, *geometry: np.ndarray) -> np.ndarray:
    """1 where a whole interval lies so far into the night that no clock error explains sunshine in it."""
    middle, length, declination, lat, ahead = geometry
    after_sunset = (
        np.abs((middle + ahead) % DAY - DAY / 2) - length / 2 - _length_of_day(declination, lat) / 2
    )
    return np.broadcast_to(after_sunset > 2 * _TOLERANCE, values.shape).astype("float32")


def _checked_duration(seconds: np.ndarray, *geometry: np.ndarray, variable: str) -> np.ndarray:
    """Flag values that cannot be the sunshine of one interval, such as the day's total repeated in each hour."""
    length = geometry[1]
    impossible = (seconds > 1.1 * length) | ((seconds > 0.05 * length) & (_is_dark(seconds, *geometry) > 0))
    if impossible.any():
        warn(
            f"{variable!r} has sunshine at night, or durations longer than its intervals; those days get no sunshine "
            "fraction. Check its units. Daily totals need a dimension of their own, such as 'day'."
        )
    # An infinite value makes the whole day's total impossible, which a gap at night would not.
    return np.where(impossible, np.inf, np.where(seconds >= 0, seconds, np.nan)).astype("float32")


def _if_complete(
    total: np.ndarray, covered: np.ndarray, declination: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    complete = np.isfinite(total) & (covered >= (1 - _LARGEST_GAP) * _length_of_day(declination, lat))
    return np.where(complete, total, np.nan).astype("float32")


def _fraction_of_day(
    seconds: np.ndarray, declination: np.ndarray, lat: np.ndarray, variable: str
) -> np.ndarray:
    length = _length_of_day(declination, lat)
    # Near the poles refraction lengthens the day by hours, so allow one more degree of declination.
    longest = _length_of_day(declination + np.radians(1) * np.sign(lat), lat) + _TOLERANCE
    if (seconds > longest).any():
        warn(
            f"{variable!r} exceeds the length of some days, which get no sunshine fraction. Check its units."
        )
    fraction = np.minimum(seconds / np.maximum(length, 1), 1)
    return np.where((seconds >= 0) & (seconds <= longest), fraction, np.nan).astype("float32")


def _fraction_of_shares(*sums: np.ndarray) -> np.ndarray:
    at_night, night_count, day_count, total, squares, seconds, covered, declination, lat = sums
    count = np.maximum(day_count, 1)
    changes = squares / count - (total / count) ** 2 > 1e-5
    seconds = _if_complete(seconds, covered, declination, lat)
    # Around midsummer there may be no night to go by, but then there is a whole day.
    are_shares = changes & (at_night == 0) & ((night_count > 0) | ~np.isnan(seconds))
    fraction = np.minimum(seconds / np.maximum(_length_of_day(declination, lat), 1), 1)
    return np.where(are_shares, fraction, AS_GIVEN).astype("float32")
