"""Values of any step as hours of local standard time. Where the two agree, the values stay as they are."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from xdiffuse.solar import atmosphere
from xdiffuse.solar.ephemeris import SOLAR_CONSTANT, normal, sun_at
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE
from xdiffuse.writers.weather.years import Year

#: The share of an hour's sunlight, and of its time, that needs values of irradiance and of other weather.
_LEAST_SUNLIGHT, _LEAST_TIME = 0.8, 0.5
_MINOR = 0.4
_SAMPLING = 5 * MINUTE
#: A weight that lets twilight be shared by time, and counts for nothing in daylight.
_TWILIGHT = 1e-9


class Hours:
    """A year cut into pieces, each of which lies in one hour and in one row of the record, or in a gap."""

    def __init__(self, year: Year, lat: float, lon: float, utc_offset: float) -> None:
        self.year, self.count = year, 24 * len(year.days)
        edges = np.arange(self.count + 1) * HOUR
        cuts = np.unique(np.concatenate([edges, year.start, year.end]).round(2))
        self._length = np.diff(cuts)
        middle = cuts[:-1] + self._length / 2
        self._row = self._holding(middle)
        # Pieces outside the year take their share of a row too, and go to a last hour that is dropped.
        self._hour = np.where((middle > 0) & (middle < edges[-1]), middle // HOUR, self.count).astype(int)

        self._origin = year.days[0].astype(np.int64) * DAY - utc_offset * HOUR
        samples = math.ceil(min(self._length.max(), HOUR) / _SAMPLING)
        times = self._origin + cuts[:-1] + self._length * (np.arange(samples)[:, None] + 0.5) / samples
        up = normal(np.radians(lat), np.radians(lon))
        mu = np.maximum(up @ sun_at(times.ravel()).vector, 0).reshape(times.shape)
        beam = (mu > 0) * 0.7 ** (atmosphere.kasten_young(mu, atmosphere.elevation(mu)) ** 0.678)
        self._sun, self._beam, self._beam_horizontal = (w.mean(axis=0) for w in (mu, beam, mu * beam))

    def _holding(self, seconds: np.ndarray) -> np.ndarray:
        """The position among the year's rows of the one that holds each time, or -1."""
        position = np.searchsorted(self.year.start, seconds, "right") - 1
        return np.where(seconds < self.year.end[position], position, -1)

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._hour, values, self.count + 1)[:-1]

    def _on_pieces(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._row < 0, np.nan, values[self.year.rows][self._row])

    @cached_property
    def cos_zenith(self) -> np.ndarray:
        """The mean over each hour, with 0 for the sun below the horizon."""
        return self._sum(self._sun * self._length) / HOUR

    def extraterrestrial(self) -> tuple[np.ndarray, np.ndarray]:
        """Horizontal and normal irradiance, the latter 0 in hours without sun."""
        middle = self._origin + (np.arange(self.count) + 0.5) * HOUR
        top = SOLAR_CONSTANT * sun_at(middle).distance_factor
        return top * self.cos_zenith, top * (self.cos_zenith > 0)

    def source_rows(self) -> np.ndarray:
        """The row of the record that holds the middle of each hour, or -1."""
        position = self._holding((np.arange(self.count) + 0.5) * HOUR)
        return np.where(position < 0, -1, self.year.rows[position])

    def irradiance(self, ghi: np.ndarray, dhi: np.ndarray, dni: np.ndarray) -> dict[str, np.ndarray]:
        """Means that conserve energy. A row that reaches into two hours is shared as a clear sky would."""
        ghi, dhi, dni = (np.maximum(values, 0) for values in (ghi, dhi, dni))
        diffuse = self._spread(dhi, self._sun)
        total = diffuse + self._spread(ghi - dhi, self._beam_horizontal)
        total = np.where(np.isnan(total), self._spread(ghi, self._sun), np.maximum(total, 0))
        return {"ghi": total, "dhi": diffuse, "dni": self._spread(dni, self._beam)}

    def _spread(self, values: np.ndarray, sun: np.ndarray) -> np.ndarray:
        weight, row = (sun + _TWILIGHT) * self._length, self._row + 1
        energy = self._on_pieces(values) * weight * np.bincount(row, self._length)[row]
        energy /= np.bincount(row, weight)[row]
        known = np.isfinite(energy)
        share = self._sum(weight * known) / self._sum(weight)
        means = self._sum(np.where(known, energy, 0)) / HOUR / np.maximum(share, _LEAST_SUNLIGHT)
        return np.where(share >= _LEAST_SUNLIGHT, means, np.where(self.cos_zenith > 0, np.nan, 0))

    def weather(self, values: np.ndarray, labelled_at_end: bool) -> np.ndarray:
        """Means over time; from longer steps, a straight line between the rows."""
        pieces = self._on_pieces(values)
        known = np.isfinite(pieces)
        step = np.median(self.year.end - self.year.start)
        if step > 0.99 * HOUR:  # an hour that is mostly one row has that row's value, not a blend
            known &= self._length > _MINOR * HOUR
        time = self._sum(self._length * known)
        means = self._sum(np.where(known, pieces * self._length, 0)) / np.maximum(time, 1)
        start, end, values = self.year.start, self.year.end, values[self.year.rows]
        if step > 1.01 * HOUR and (valid := np.isfinite(values)).any():
            # As in hourly data, a temperature at the end of an interval goes with the hour that ends then.
            anchors = end - HOUR / 2 if labelled_at_end else (start + end) / 2
            means = np.interp((np.arange(self.count) + 0.5) * HOUR, anchors[valid], values[valid])
        return np.where(time >= _LEAST_TIME * HOUR - 1, means, np.nan)

    def direction(self, degrees: np.ndarray, labelled_at_end: bool) -> np.ndarray:
        """The mean of 350 and 10 degrees is north."""
        east, north = (self.weather(f(np.radians(degrees)), labelled_at_end) for f in (np.sin, np.cos))
        return np.degrees(np.arctan2(east, north)).round(6) % 360
