"""What a known product's stamps stand for, given the step at which it was downloaded or resampled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from xdiffuse.conventions.periods import ONE_MONTH, Period
from xdiffuse.conventions.products import Clues, Product, monthly_mark
from xdiffuse.conventions.running import undo_running
from xdiffuse.conventions.timing import ASK_LABEL, Timing, cell_method, guess, window
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE

ASK_SUMS = "units='J m-2 h-1' for means of hourly sums, or units='J m-2' for sums over the whole interval"

#: The value of ``tz`` for the solar time of each place.
SOLAR_TIME = "solar"

_EARTH_RADIUS, _ORBIT_RADIUS = 6378.0, 42164.0  # km
_SCAN_DEGREES = 17.83
_SECOND_GENERATION = (2006 - 1970) * 365.25 * DAY


def from_product(clues: Clues, product: Product, interval: Period | None) -> Timing | None:
    """The product's convention; None if the stamps are not ones it could have."""
    if product.name == "era5-monthly":
        timing = replace(
            window(clues.axis, "start", ONE_MONTH, f"{product.title} are sums per day"), summed_over=DAY
        )
        step = clues.axis.step
        if clues.axis.as_delivered or (monthly_mark(clues) and step in (None, ONE_MONTH)):
            return timing
        if step == ONE_MONTH and not clues.energy:
            return timing
        doubt = f"Taking {clues.name!r} for ECMWF's monthly means, in J m-2 per day. If it was resampled, give interval= and {ASK_SUMS}."
        return replace(timing, doubt=doubt)
    timing = _running(clues, product, interval) if product.running else _plain(clues, product)
    if timing and product.ecmwf and (mark := clues.says(r"^GRIB_stepType=avg[ai]s|\b(mnth|edmm)\b")):
        # Monthly means by hour of day are stamped on the first; the sun that fits them is that of mid-month.
        return replace(
            timing,
            start=timing.start + 14 * DAY,
            end=timing.end + 14 * DAY,
            evidence=f"{timing.evidence}, placed at mid-month as {mark}",
        )
    return timing


def _running(clues: Clues, product: Product, interval: Period | None) -> Timing:
    if clues.energy != (product.running == "total"):
        wanted = "energy, such as 'J m-2'" if product.running == "total" else "power, such as 'W m-2'"
        raise InputError(f"Running {product.running}s are in units of {wanted}. Check units= and product=.")
    running, step, doubt = undo_running(clues, product, interval), clues.axis.step, None
    if product.interval and step and step.seconds > product.interval and not clues.axis.as_delivered:
        doubt = (
            f"Taking {clues.name!r} for a selection of {product.title}'s running totals, {step} apart. "
            "Resampled totals cannot be read: standardize first, then use diffuse.aggregate."
        )
    return Timing(
        -running.length, 0.0, f"{product.title} holds running {product.running}s", doubt, running=running
    )


def _plain(clues: Clues, product: Product) -> Timing | None:
    axis, step, native = clues.axis, clues.axis.step, product.interval
    evidence = f"the convention of {product.title}"
    if step is None and (stated := _stated_period(clues)) and stated.seconds >= DAY:
        return window(axis, None, stated, f"{product.title} states its period")
    if native == DAY and (step is None or step.seconds == DAY):
        return window(axis, None, Period(DAY), evidence)
    timing = window(axis, product.label, Period(native) if native else None, evidence)
    if step is None or step.seconds == native or (native is None and step.seconds < DAY):
        return timing
    sums = product.ecmwf and clues.energy
    if native and step.seconds < native:
        return replace(guess(axis, None, clues.energy), summed_over=native if sums else None)

    selected = axis.as_delivered
    if step.seconds >= DAY:
        midnight = not (axis.clock_seconds % DAY).any()
        if sums and (midnight or not selected):
            raise InputError(
                f"{clues.name!r} has one value in J m-2 every {step}, which may be a sum or a mean of hourly sums. "
                f"Give {ASK_SUMS}. For ERA5-Land's totals at 00 UTC, give product='era5-land'."
            )
        if native is None and product.label == "instant":
            return replace(
                timing,
                doubt=f"{product.title} gives instants, but these are {step} apart. If they are means: label='start'.",
            )
        if native is None or step.months or (step.seconds == DAY and (midnight or not selected)):
            return window(axis, None, None, f"means of {product.title} over calendar periods")
        stated = _stated_period(clues)
        if stated and stated.seconds == DAY:
            return window(axis, None, stated, f"{product.title} states its period")
        selected = selected and product.ecmwf
    if selected:
        return replace(timing, evidence=f"{evidence}, sampled every {step}")
    what = "instants" if product.label == "instant" else f"means of {timing.period}"
    doubt = (
        f"{product.title} gives {what}, and these stamps are {step} apart; taking them for a selection. "
        f"If they were resampled, give label= and interval={', with ' + ASK_SUMS if sums else ''}."
    )
    return replace(timing, doubt=doubt)


def _stated_period(clues: Clues) -> Period | None:
    """The period that a file of one stamp declares."""
    if clues.says(
        r"^time_coverage_resolution=P(0000-0)?1(M|-00)|^shortname=\S+_M\b|^shortname=M2T[MU]|^title=.*monthly"
    ) or clues.name.endswith("_mon"):
        return ONE_MONTH
    if clues.says(r"^time_coverage_resolution=P(0000-00-0)?1[DT]|^title=.*daily") or clues.name.endswith(
        "_daily"
    ):
        return Period(DAY)
    return None


def summed_over(clues: Clues, product: Product, timing: Timing) -> float | None:
    """Seconds in each of ECMWF's sums once CF bounds show that a tool has aggregated them."""
    native = DAY if product.name == "era5-monthly" and monthly_mark(clues) else product.interval or HOUR
    period, method = timing.period, cell_method(clues.variable, clues.axis)
    if period is None or period.seconds == native or method == "sum":
        return None
    if method == "mean" or native == DAY:
        return DAY if product.name == "era5-monthly" and not clues.says(r"\bcdo\b.*monmean") else native
    raise InputError(
        f"{clues.name!r} is in J m-2 over {period}, which may be a sum or a mean of hourly sums. Give {ASK_SUMS}."
    )


def refuse_unmarked(clues: Clues) -> None:
    """Stop at a conversion that has dropped what tells running means from instants."""
    if "dswrf" in clues.name.lower() and clues.says(r"wgrib2|^short_name=dswrf"):
        raise InputError(
            f"wgrib2 has dropped the averaging period of {clues.name!r}. Give product='gfs' for running means "
            f"that restart every 6 hours, or product='hrrr' for instants. Otherwise: {ASK_LABEL.lower()}."
        )


def scan_delay(clues: Clues) -> xr.Variable:
    """Seconds from the start of a Meteosat scan, which runs south to north, until it reaches each place."""
    early = float((clues.axis.seconds < _SECOND_GENERATION).mean())
    if 0 < early < 1:
        warn(
            "SARAH's scan took 25 minutes until 2005 and 12.5 since. Open the two periods apart for the right delay in each."
        )
    lat, lon = (
        np.radians(clues.places.lat.to_base_variable()),
        np.radians(clues.places.lon.to_base_variable()),
    )
    north = np.arctan2(_EARTH_RADIUS * np.sin(lat), _ORBIT_RADIUS - _EARTH_RADIUS * np.cos(lat) * np.cos(lon))
    return (25.0 if early > 0.5 else 12.5) * MINUTE * (0.5 + np.degrees(north) / _SCAN_DEGREES)


def solar_hours(clues: Clues, product: Product | None, tz: object) -> str | None:
    """Evidence that stamps are in the solar time of each 15° band of longitude, as NASA POWER's may be."""
    if tz is not None or clues.axis.zone is not None:
        return "tz=" if tz == SOLAR_TIME else None
    if product is None or product.name != "nasa-power":
        return None
    if mark := clues.says(r"^(?!history)\w+=.*(\bLST\b|local solar time)"):
        return mark
    if clues.says(r"^(time_standard|time_?zone|title)=.*\bUTC\b"):
        return None
    warn(
        "NASA POWER does not say which clock it keeps; taking its default, local solar time. Give tz='solar' or tz='UTC'."
    )
    return "assumed: NASA POWER's default"
