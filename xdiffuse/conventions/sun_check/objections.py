"""The rules of the check against the sun. Each returns an objection (a warning or an error), or None.

A rule gets a sample of one block, the units and timing that were assumed, and the block's highest value.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xdiffuse.conventions.sun_check.assumed_reading import AssumedReading
from xdiffuse.conventions.sun_check.block_sample import Sample
from xdiffuse.conventions.sun_check.remedies import DAYLIGHT, running_remedy, timing_remedy, units_remedy
from xdiffuse.conventions.time.periods import POSITIONS
from xdiffuse.conventions.valid_range import HIGH_CODES, HIGHEST, LOWEST, MISSING_CODES, ROUNDING
from xdiffuse.solar.ephemeris import SOLAR_CONSTANT
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE

#: In W m-2. Only cloud enhancement takes irradiance higher, and only for moments.
_RARELY_EXCEEDED = 1500.0
#: Pairs of a number of days, and the clearness index that some value reaches within them in any weather.
_DARKEST = ((25, 0.3), (8, 0.08), (3, 0.035), (0, 0.003))


class Objection(NamedTuple):
    message: str
    #: Whether the values cannot be sunlight at all, and not merely doubtful.
    fatal: bool = False


Rule = Callable[[Sample, AssumedReading, float], Objection | None]


def _read_as(reading: AssumedReading) -> str:
    return f"{reading.name!r}, read as {reading.units!r},"


def _units_advice(reading: AssumedReading, remedy: str | None) -> str:
    if reading.shares_units_with:
        return (
            f"units= acts on it as well as on {reading.shares_units_with!r}. If it is in other units, drop it "
            "or set the attribute 'units' of each."
        )
    if reading.quantity != "ghi":
        units = (remedy or "").partition(" or ")[0].removeprefix("units=") or "..."
        return f"If its units= differ from those of GHI, set them: ds[{reading.name!r}].attrs['units'] = {units}."
    return (
        f"It would fit with {remedy}."
        if remedy
        else "Give units=, with a factor if need be ('0.1 MJ m-2'), or check ghi=."
    )


def _brightest(sample: Sample) -> float:
    """The 98th percentile of the clearness index in daylight; NaN without daylight."""
    usable = (sample.top > DAYLIGHT) & (np.abs(sample.values) < 1e14)
    clearness = np.sort(sample.values[usable] / sample.top[usable])
    return float(clearness[-1 - len(clearness) // 50]) if len(clearness) else np.nan


def _days(sample: Sample, chosen: np.ndarray) -> int:
    """Count the independent weather situations in a sample: its different days and 10° regions."""
    occasions = [sample.start[chosen] // DAY, sample.lat[chosen] // 10, sample.lon[chosen] // 10]
    return int(np.unique(occasions, axis=1).shape[1])


def running_totals(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    """Values that stay high after sunset and fall only at fixed hours are running totals, however small."""
    block, step = sample.block, reading.step
    if (
        block.time_axis is None
        or not 0 < step <= 6 * HOUR
        or block.stored is not None
        or block.start.size < 3
    ):
        return None
    series = Sample.series(block, block.time_axis, step)
    time_stamps = series.start + POSITIONS.get(reading.label, 0.0) * (series.end - series.start)
    gaps, change, before = np.diff(time_stamps), np.diff(series.values), series.values[:, :-1]
    adjacent = (gaps > 0) & (gaps < 1.5 * max(step, HOUR / 2))
    noise = 0.001 * before + 0.01
    rises, falls = adjacent & (change > noise), adjacent & (change < -noise)
    restarts = time_stamps[:, :-1][falls]
    periods = [
        p * HOUR for p in (24, 12, 6, 3) if p * HOUR > step and len(np.unique(restarts % (p * HOUR))) < 2
    ]
    if not (periods and rises.any()):
        return None
    held = adjacent & (change >= -noise) & (before > 5) & (series.top[:, 1:] <= 0.3 * series.top[:, :-1])
    if np.count_nonzero(held) < 2 + (not restarts.size):
        return None
    on_the_hour = [period for period in periods if not (restarts % period).any()]
    period = (on_the_hour or periods)[0] if restarts.size else None
    course = f"rises until it starts again every {period / HOUR:g} h" if period else "never falls"
    lead = "Give" if reading.energy else "If it is not a running total, check tz= and lon=. If it is, give"
    return Objection(
        f"{reading.name!r} {course}, and still gives {before[held].max():.0f} W m-2 when the sun is down, as "
        f"running totals do. {lead} {running_remedy(reading, period, bool(on_the_hour))}"
        f"{', to the original data' * reading.standard}.",
        fatal=bool(reading.energy and (period or most > _RARELY_EXCEEDED)),
    )


def too_large(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    if not most > _RARELY_EXCEEDED:
        return None
    values = sample.block.values
    high = values[(values > _RARELY_EXCEEDED) & (values < 1e14)].astype(float)  # beyond that are fill values
    nines = (np.abs(10 ** np.round(np.log10(high)) - high - 0.5) <= 0.5) & (high != np.round(high, -1))
    high = high[~nines & ~np.isin(high, HIGH_CODES)]
    daytime = values.size * np.mean((sample.top > 0) & ~np.isnan(sample.values))
    often = high.size > daytime / 5
    if not (often or most > HIGHEST):
        return None
    seen = f"Some values of {reading.name!r} are above {HIGHEST:.0f} W m-2 (up to {most:.3g})"
    if not often:
        return Objection(f"{seen}, which sunlight cannot be. They count as missing.")
    limit = HIGHEST if high.max() > HIGHEST else _RARELY_EXCEEDED
    return Objection(
        f"Much of {_read_as(reading)} is above {limit:.0f} W m-2 (up to {high.max():.3g}), which sunlight cannot "
        f"be. {_units_advice(reading, units_remedy(reading, _brightest(sample)))} If the values are running "
        "totals, name the product= ('era5-land', 'running_total'); if they were summed over more than one interval, "
        "give label= and interval=.",
        fatal=high.size >= (3 if reading.energy else 24),
    )


def above_extraterrestrial(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    values, top = sample.values, sample.top
    brief = reading.interval < 30 * MINUTE
    # Twilight, cloud enhancement, rounding and a clock error of a few minutes all add a little.
    margin = 50.0 if brief or reading.many_days else 10.0 if reading.modelled else 30.0
    margin = max(margin, ROUNDING[reading.accumulation] / 2 if reading.accumulation else 0.0)
    excess = np.where(values <= HIGHEST, values - (1.35 if brief else 1.03) * top - margin, np.nan)
    known, count = np.count_nonzero(~np.isnan(excess)), np.count_nonzero(excess > 0)
    if count < max(0.02 * known, min(3, known / 24), 1) or (count < 3 and np.nanmax(excess) < margin):
        return None
    if objection := running_totals(sample, reading, most):
        return objection
    worst = np.nanargmax(excess)
    where = (
        "while the sun is down"
        if top[worst] < 1
        else f"where the extraterrestrial irradiance is {top[worst]:.0f}"
    )
    night = top[worst] >= 1 and np.any((excess > 0) & (top < 1))
    remedy = timing_remedy(reading, sample) if reading.step < DAY else None
    if not remedy and not night and count > 0.25 * np.count_nonzero(~np.isnan(excess) & (top > 0)):
        remedy = units_remedy(reading, _brightest(sample))
    return Objection(
        f"{count / known:.0%} of the values of {_read_as(reading)} are brighter than the sun allows: "
        f"{values[worst]:.0f} W m-2 {where}{', and some while the sun is down' * bool(night)}. "
        f"{f'They would fit with {remedy}. ' if remedy else ''}"
        "Local times need tz=, shifted or resampled time stamps need label= and interval=, and running totals or "
        "means need product=. Otherwise check units=, lat= and lon=. inspect() can tell more."
    )


def below_zero(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    values = sample.values
    if not np.any(values < -10):
        return None
    by_day = (sample.top > DAYLIGHT) & (reading.quantity == "ghi")
    negative = values[values < np.where(by_day, -10, LOWEST)]
    codes = np.isin(negative.astype("float32"), np.array(MISSING_CODES, "float32")) | (negative < -1e14)
    negative = negative[~codes]
    share = negative.size / np.count_nonzero(~np.isnan(values))
    if share < 0.05 or (negative.size > 1 and np.ptp(negative) == 0):  # one repeated number is a code too
        return None
    return Objection(
        f"{share:.0%} of the values of {_read_as(reading)} are far below zero (down to {negative.min():.3g} "
        f"W m-2), and those under {LOWEST:.0f} count as missing. If they were differenced, give the original "
        "values, with product= if those are running totals. "
        "If the data count upward flux as positive, change their sign."
    )


def too_small(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    usable = (sample.top > DAYLIGHT) & (sample.values > 0) & (sample.values <= HIGHEST)
    brightest = np.max(sample.values[usable] / sample.top[usable], initial=0.0)
    if not 0 < brightest < _DARKEST[0][1]:
        return None
    days, length = _days(sample, usable), reading.interval
    days *= 1 if length < 20 * DAY else 8
    floor = next(floor for least, floor in _DARKEST if days >= least)
    floor = min(floor, 0.15) if length > 6 * HOUR else floor
    floor = max(floor, 0.05) if reading.strict and length >= DAY else floor
    if brightest >= floor:
        return None
    return Objection(
        f"{_read_as(reading)} is far too small for sunlight: at most {np.max(sample.values[usable]):.2g} W m-2, "
        f"which is {brightest:.2g} of the extraterrestrial irradiance. Note that arithmetic keeps the old units= "
        "attribute. "
        f"{_units_advice(reading, units_remedy(reading, brightest, days))}"
    )


def differenced_twice(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    """Catch hourly sums that were taken for running totals.

    Both rise through a morning, but only hourly sums stay in proportion to the extraterrestrial irradiance.
    """
    if sample.block.stored is None or reading.accumulation != "total":
        return None
    usable = (sample.top > 2 * DAYLIGHT) & ~np.isnan(sample.values)
    if len(np.unique(sample.end[usable])) < 4:
        return None
    stored = sample.pick(sample.block.stored)[usable] * reading.watts_per_unit / sample.top[usable]
    differenced = sample.values[usable] / sample.top[usable]
    late = sample.end[usable] >= np.median(sample.end[usable])
    if stored.max() > 0.95 or not stored[late].mean() < 1.4 * stored[~late].mean():
        return None
    if not differenced[late].mean() < 0.3 * stored[late].mean() or stored.mean() < 0.3:
        return None
    return Objection(
        f"{reading.name!r} was read as running totals, whose differences are {differenced.mean():.0%} of the "
        f"extraterrestrial irradiance. Without differencing, the values follow the sun at {stored.mean():.0%}. "
        "If they were differenced already, give product='none' and label='end'."
    )


def dark_half_of_the_day(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    """A weather model's GHI is positive throughout daylight, so zeros only before or after noon are a fault."""
    if (
        not reading.modelled
        or reading.accumulation == "mean"
        or reading.label == "instant"
        or reading.step > 6 * HOUR
    ):
        return None
    if sample.block.start.size < 3:
        return None
    known = (sample.top > DAYLIGHT / 4) & ~np.isnan(sample.values)
    dark = known & (sample.values <= 1e-4 * sample.top)
    # Within a few hours, the two sides of noon are different places, such as land and a sea filled with zeros.
    if np.count_nonzero(dark) < 3 or np.ptp(sample.end) < DAY / 2:
        return None
    morning = ((sample.start + sample.end) / 2 / DAY + sample.lon / 360) % 1 < 0.5
    for side, name in ((morning, "before"), (~morning, "after")):
        # Compare similar solar elevations on both sides, since a time error gives zeros only at low sun.
        comparable = known & (sample.top <= np.max(sample.top[dark]) + np.where(side, 0, 2 * DAYLIGHT))
        here, there = dark[comparable & side], dark[comparable & ~side]
        if here.sum() >= 3 and here.mean() > 0.5 and there.size >= 3 and there.mean() < here.mean() / 3:
            remedy = timing_remedy(reading, sample) if np.max(sample.top[dark]) < 6 * DAYLIGHT else None
            return Objection(
                f"{reading.name!r} is zero {name} noon, while the extraterrestrial irradiance is up to "
                f"{np.max(sample.top[dark]):.0f} W m-2. {f'It would fit with {remedy}. ' if remedy else ''}If it was "
                "differenced, give the original values. Otherwise check tz=, label= and product=."
            )
    return None


def dark_by_day(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    """Zeros at high sun may be a failed sensor, so they count only when choosing between products or time zones."""
    dark = (sample.top > 3 * DAYLIGHT) & (sample.values < 0.002 * sample.top)
    if reading.strict and np.count_nonzero(dark) > 0.01 * np.count_nonzero(~np.isnan(sample.values)):
        return Objection(f"{reading.name!r} is dark while the sun is high.")
    return None


def unlike_ghi(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    """A component that mostly exceeds GHI, or is far smaller than GHI implies.

    GHI may come from a model and its components from the ground. Those can disagree for a day, but not for many.
    """
    if sample.block.ghi is None:
        return None
    ghi, top = sample.pick(sample.block.ghi), sample.top
    usable = (top > DAYLIGHT) & (ghi > 20) & (sample.values <= HIGHEST)
    if not usable.any():
        return None
    ghi, top = ghi[usable], top[usable]
    horizontal = sample.values[usable] * (top / SOLAR_CONSTANT if reading.quantity == "dni" else 1.0)
    # There is always some diffuse light, but a beam only where the sky is clear.
    expected = ghi > (0 if reading.quantity == "dhi" else 0.65 * np.maximum(top, 3 * DAYLIGHT))
    largest = np.max(horizontal[expected] / ghi[expected], initial=0.0)
    telling = expected.mean() > 0.7 and (reading.quantity == "dhi" or expected.sum() >= 8)
    if np.mean(horizontal > 1.1 * top + 50) > 0.2 or (
        np.mean(horizontal > 1.3 * ghi + 30) > 0.4 and _days(sample, usable) >= 8
    ):
        seen, ratio = "far too large", float(np.quantile(horizontal / ghi, 0.8))
    elif 0 < largest < 0.004 and (reading.energy or telling or _days(sample, usable) >= 3):
        seen, ratio = "far too small", float(largest)
    else:
        return None
    return Objection(
        f"{_read_as(reading)} is {seen} for {reading.quantity.upper()}: on a horizontal plane it reaches {ratio:.2g} "
        f"times GHI. {_units_advice(reading, units_remedy(reading, ratio))} Also check dhi= and dni=."
    )


def _running_sums(sample: Sample, reading: AssumedReading, most: float) -> Objection | None:
    """Always test values in joules for running totals, since ERA5-Land's have the same name as ERA5's sums."""
    return running_totals(sample, reading, most) if reading.energy or most > _RARELY_EXCEEDED else None


#: Only the first objection is reported, so the rules for the likeliest causes come first.
GHI_RULES: tuple[Rule, ...] = (
    _running_sums,
    too_large,
    below_zero,
    above_extraterrestrial,
    too_small,
    differenced_twice,
    dark_half_of_the_day,
    dark_by_day,
)
COMPONENT_RULES: tuple[Rule, ...] = (too_large, below_zero, unlike_ghi)
