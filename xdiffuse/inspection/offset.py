"""Estimate the error of a sample's time stamps, by comparing its GHI with the sun's daily course.

The afternoon is cloudier than the morning in many climates, which moves the peak of a plain correlation
by up to half an hour. So correlation only finds the rough offset. The fine one comes from fitting a clear
sky to the upper quartile of the values, in logarithms: the clearest hours and the edges of the day decide.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdiffuse.inspection.sample import GhiSample
from xdiffuse.solar.integrals import extraterrestrial
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE

_ROUGH = np.arange(-720, 720, 30.0)  # minutes
_FINE = np.arange(-75, 76, 5.0)
_ROUGH_POINTS = 2500
_QUANTILE = 0.75
_TWILIGHT = 5.0  # W m-2; keeps the logarithm from magnifying a sensor's offset
_CLEAR_SKY_POWER = 1.15  # clear-sky GHI goes as about this power of the cosine of zenith
_ONE_DAY_ERROR = 8.0  # minutes; about the scatter of one day's estimate at measuring stations
_MAX_LATITUDE = 85.0


class UndecidedError(Exception):
    """The sample cannot tell; the message says why."""


@dataclass(frozen=True)
class Estimate:
    #: To be added to the time stamps.
    minutes: float
    #: Its standard error.
    error: float
    days: int


@dataclass(frozen=True, eq=False)
class Misfit:
    """For each day, how badly a clear sky fits under each trial offset."""

    offsets: np.ndarray
    days: np.ndarray
    loss: np.ndarray  # (day, offset)
    step: float

    def estimate(self, chosen: np.ndarray | slice = slice(None)) -> Estimate | None:
        """The best offset for some of the days; None if it lies outside those tried."""
        loss = self.loss[chosen]
        if not len(loss) or loss.sum(axis=0).argmin() in (0, len(self.offsets) - 1):
            return None
        weights = np.random.default_rng(0).multinomial(len(loss), np.full(len(loss), 1 / len(loss)), 100)
        floor = _ONE_DAY_ERROR * max(self.step / (1.5 * HOUR), 1) / np.sqrt(len(loss))
        # Resampling cannot show the scatter of a single day, which one cloudy morning can throw far off.
        error = max(self._lowest(weights @ loss).std(), floor) if len(loss) > 1 else 2 * floor
        return Estimate(float(self._lowest(loss.sum(axis=0)[None])[0]), float(error), len(loss))

    def _lowest(self, curves: np.ndarray) -> np.ndarray:
        """The vertex of a parabola through each curve's lowest point and its neighbours."""
        best = np.clip(curves.argmin(axis=1), 1, len(self.offsets) - 2)
        left, middle, right = np.take_along_axis(curves, best[:, None] + [-1, 0, 1], axis=1).T
        vertex = np.clip(0.5 * (left - right) / np.maximum(left - 2 * middle + right, 1e-12), -1, 1)
        return self.offsets[best] + vertex * (self.offsets[1] - self.offsets[0])


def fit(sample: GhiSample) -> Misfit:
    """Compare the sample with the sun under every offset near the one that correlates best."""
    ghi = np.where(np.abs(sample.lat) <= _MAX_LATITUDE, np.maximum(sample.ghi, 0), np.nan)
    _check(sample, ghi)
    rough = _rough(sample, ghi)
    offsets = rough + _FINE
    sun = _sun(sample, slice(None), offsets)
    used = np.isfinite(ghi) & (sun.max(axis=-1) > 0)
    seconds = np.broadcast_to(sample.timeline.middle[:, None], ghi.shape)[used]
    ghi, clear = ghi[used], sun[used] ** _CLEAR_SKY_POWER
    middle = clear[:, len(offsets) // 2]
    trend = (clear[:, -1] - clear[:, 0])[middle > 0]
    if min((trend > 0).mean(), (trend < 0).mean()) < 0.15:
        raise UndecidedError("the values cover only mornings or only afternoons")
    high = middle > 0.3 * middle.max()
    clear *= np.quantile(ghi[high] / middle[high], _QUANTILE)
    residual = np.log(ghi + _TWILIGHT)[:, None] - np.log(clear + _TWILIGHT)
    # A day runs from one solar midnight to the next, so that its morning and its evening stay together.
    days, day = np.unique((seconds + MINUTE * rough + 240 * sample.lon[0]) // DAY, return_inverse=True)
    if np.ptp(sample.timeline.middle) < 1.25 * DAY:
        # An evening and the next morning are still only one day's worth.
        days, day = days[:1], 0 * day
    loss = np.zeros((len(days), len(offsets)))
    np.add.at(loss, day, np.maximum(_QUANTILE * residual, (_QUANTILE - 1) * residual))
    return Misfit(offsets, days, loss, sample.timeline.step)


def _check(sample: GhiSample, ghi: np.ndarray) -> None:
    seconds = sample.timeline.middle[np.isfinite(ghi).any(axis=1)]
    if np.isfinite(sample.ghi).any() and not len(seconds):
        raise UndecidedError("near the poles the solar elevation hardly changes over a day")
    if not len(seconds):
        raise UndecidedError("the sample has no values")
    if np.ptp(seconds) < 11 * HOUR or len(np.unique(seconds % DAY // HOUR)) < 4:
        raise UndecidedError("the values cover only a few hours of the day")
    if np.nanmax(ghi) < 30:
        raise UndecidedError("the sample has next to no sunlight")


def _sun(sample: GhiSample, steps: np.ndarray | slice, offsets: np.ndarray) -> np.ndarray:
    """Extraterrestrial irradiance as (time, place, offset). Four minutes later is one degree further east."""
    lon = (sample.lon + sample.shift / 240)[:, None] + offsets / 4
    return extraterrestrial(sample.timeline[steps], np.broadcast_to(sample.lat[:, None], lon.shape), lon)


def _rough(sample: GhiSample, ghi: np.ndarray) -> float:
    with_values = np.flatnonzero(np.isfinite(ghi).any(axis=1))
    # At random, for a regular stride could meet the same hours of every day.
    steps = np.sort(
        np.random.default_rng(0).permutation(with_values)[: max(_ROUGH_POINTS // ghi.shape[1], 24)]
    )
    known = np.isfinite(ghi[steps])
    observed, sun = np.sqrt(ghi[steps][known]), np.sqrt(_sun(sample, steps, _ROUGH)[known])
    observed, sun = observed - observed.mean(), sun - sun.mean(axis=0)
    correlation = observed @ sun / np.maximum(np.linalg.norm(observed) * np.linalg.norm(sun, axis=0), 1e-9)
    if correlation.max() < 0.5 or np.ptp(correlation) < 0.2:
        raise UndecidedError("the values do not follow the sun's daily course under any offset")
    # The sun cannot tell -13 h from +11 h. Take the one that suits a time zone at this longitude.
    centre = -2 * ((np.median(sample.lon) + 180) % 360 - 180)
    return float((_ROUGH[correlation.argmax()] - centre + 720) % 1440 - 720 + centre)
