"""Check a dataset's time stamps against the sun."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions import Finding
from xdiffuse.conventions.findings import EVIDENCE, from_text
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import XdiffuseWarning
from xdiffuse.inspection import offset, offset_causes
from xdiffuse.inspection.offset import Estimate, Misfit, UndecidedError
from xdiffuse.inspection.sample import GhiSample, take
from xdiffuse.solar.timeline import DAY, HOUR, real_days

#: Minutes of apparent offset that a horizon, a tilted sensor or regular afternoon cloud can cause.
_BIAS = 13.0
_LONGEST_STEP = 6 * HOUR


@dataclass(frozen=True)
class ClockCheck:
    """The result of ``check_clock``.

    Attributes
    ----------
    offset
        What to add to the time stamps to make them fit the sun; None where the data cannot tell.
    message
        The fault and its likely remedies, if the offset is beyond doubt; else None.
    evidence
        What the offset rests on, or why there is none.
    """

    offset: pd.Timedelta | None
    message: str | None
    evidence: str


def check_clock(standard: xr.Dataset) -> ClockCheck:
    """Compare a small sample of a standard dataset with the course of the sun."""
    layout = Layout(standard)
    with warnings.catch_warnings():
        # The check against the sun gives these warnings again when the caller computes these values.
        warnings.simplefilter("ignore", XdiffuseWarning)
        sample = take(standard) if layout.timeline.step <= _LONGEST_STEP else None
    return check_sample(layout, sample, from_text(standard.attrs.get(EVIDENCE, "")))


def check_sample(layout: Layout, sample: GhiSample | None, findings: Iterable[Finding]) -> ClockCheck:
    if layout.timeline.step > _LONGEST_STEP:
        return ClockCheck(None, None, "values more than six hours apart do not show the course of a day")
    if sample is None:
        return ClockCheck(None, None, "there is a single time, or the chunks are too large to sample")
    zone = offset_causes.applied_zone(findings)
    if not sample.stations:
        return _check(layout, sample, zone)
    checks = {name: _check(layout, sample.at(i), zone) for i, name in enumerate(sample.stations)}
    offsets = pd.TimedeltaIndex([check.offset for check in checks.values() if check.offset is not None])
    if offsets.empty:
        return next(iter(checks.values()))
    faults = [f"At station {name!r}: {check.message}" for name, check in checks.items() if check.message]
    more = [f"{len(faults) - 3} more stations are off as well."] if len(faults) > 3 else []
    message = " ".join(faults[:3] + more) or None
    if message and offsets.max() - offsets.min() > pd.Timedelta(minutes=2 * _BIAS):
        return ClockCheck(None, message, "the stations need different offsets")
    return ClockCheck(
        offsets.mean().round("min"), message, f"fit of a clear sky at each of {len(offsets)} stations"
    )


def _check(layout: Layout, sample: GhiSample, zone: float | None) -> ClockCheck:
    try:
        misfit = offset.fit(sample)
        best = misfit.estimate()
        if best is None or best.error > 45:
            raise UndecidedError("no one offset fits the sample")
    except UndecidedError as reason:
        return ClockCheck(None, _mirrored(sample), str(reason))
    places = f" at {len(sample.lat)} places" if len(sample.lat) > 1 else ""
    evidence = (
        f"fit of a clear sky to {best.days} day{'s' * (best.days > 1)}{places}, ±{_margin(best):.0f} min"
    )
    message = _daylight_saving(misfit, sample)
    if message is None and abs(best.minutes) > _margin(best):
        remedies = offset_causes.explain(layout, sample.lon, best.minutes, min(_margin(best), 20), zone)
        advice = (
            f"Try {', or '.join(remedies)}."
            if remedies
            else "Check the logger's clock, tz=, label= and lon=."
        )
        direction = "later" if best.minutes > 0 else "earlier"
        sentences = (f"The time stamps would fit the sun if they were {_span(best)} {direction}.", advice)
        message = " ".join(filter(None, (*sentences, _mirrored(sample))))
    return ClockCheck(pd.Timedelta(minutes=round(best.minutes)), message, evidence)


def _mirrored(sample: GhiSample) -> str | None:
    """A message if several places, whose offsets would all differ, fit with their longitudes negated."""
    if len(sample.lon) > 1 and np.abs(np.sin(np.radians(sample.lon))).max() > 0.05:
        with suppress(UndecidedError):
            best = offset.fit(replace(sample, lon=-sample.lon)).estimate()
            if best and abs(best.minutes) < _BIAS and best.error < _BIAS:
                return (
                    "The values fit the sun if each longitude has the other sign: in lon=, west is negative."
                )
    return None


def _margin(estimate: Estimate) -> float:
    return float(np.hypot(_BIAS, 3.5 * estimate.error))


def _span(estimate: Estimate) -> str:
    hours, minutes = divmod(round(abs(estimate.minutes)), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def _daylight_saving(misfit: Misfit, sample: GhiSample) -> str | None:
    """A message if the offset differs by an hour between the seasons."""
    days = real_days(misfit.days * DAY, sample.timeline.year_days).astype("int64").astype("datetime64[D]")
    month = days.astype("datetime64[M]").astype("int64") % 12 + 1
    # Daylight saving begins and ends outside these months nearly everywhere.
    january, july = (misfit.estimate(np.isin(month, months)) for months in ((11, 12, 1, 2), (5, 6, 7, 8)))
    if january is None or july is None or max(january.error, july.error) > 6:
        return None
    if not 42 <= abs(july.minutes - january.minutes) <= 78:
        return None
    return (
        f"The time stamps need {january.minutes:+.0f} min around January and {july.minutes:+.0f} min "
        "around July to fit the sun, so daylight saving is misread. If the time stamps follow daylight saving, name "
        "their time zone, as in tz='Europe/Berlin'. If they do not, give their offset, as in tz='UTC+1'."
    )
