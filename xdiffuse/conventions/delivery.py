"""What a known product's stamps stand for, given the step at which it was downloaded or resampled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdiffuse.conventions.periods import ONE_MONTH, Period
from xdiffuse.conventions.products import Clues, Product, monthly_mark
from xdiffuse.conventions.running import undo_running
from xdiffuse.conventions.timing import Timing, cell_method, doubted_if_resampled, guess, window
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE

_ASK_SUMS = "units='J m-2 h-1' for means of hourly sums, or units='J m-2' for sums over the whole interval"
_MONTHLY = (
    r"^time_coverage_resolution=P(0000-0)?1(M|-00)|^shortname=(\S+_M(?![a-z])|M2T[MU])|^title=.*monthly"
)
_DAILY = r"^time_coverage_resolution=P(0000-00-0)?1[DT]|^title=.*daily"


def from_product(clues: Clues, product: Product, interval: Period | None) -> Timing:
    """The product's convention, with a doubt if the stamps are not as the provider delivers them."""
    if product.name == "era5-monthly":
        return _monthly(clues, product)
    timing = _running(clues, product, interval) if product.running else _plain(clues, product)
    if product.ecmwf and (mark := clues.says(r"^GRIB_stepType=avg[ai]s|\b(mnth|edmm)\b")):
        # Monthly means by hour of day are stamped on the first; the sun that fits them is that of mid-month.
        evidence = f"{timing.evidence}, placed at mid-month because {mark}"
        return replace(timing, start=timing.start + 14 * DAY, end=timing.end + 14 * DAY, evidence=evidence)
    return timing


def is_selection(clues: Clues, product: Product) -> bool:
    """Whether stamps further apart than the product's own were picked from it, and not averaged.

    ``coarsen`` keeps the encoding that ``resample`` drops, but moves each stamp to the middle of its window:
    off the product's own stamps if the window is even, off the multiples of the new step if it is odd.
    """
    axis, native = clues.axis, product.interval or HOUR
    if product.name == "era5-monthly":
        return axis.as_delivered or (bool(monthly_mark(clues)) and axis.step in (None, ONE_MONTH))
    if axis.step is None:
        return True
    odd = round(axis.step.seconds / native) % 2 and DAY % axis.step.seconds == 0
    return axis.as_delivered and _on_multiples(clues, product, axis.step.seconds if odd else native)


def _on_multiples(clues: Clues, product: Product, step: float) -> bool:
    phase = (product.interval or 0) / 2 if product.label == "center" else 0
    return bool((np.abs((clues.axis.seconds - phase + step / 2) % step - step / 2) < 2 * MINUTE).all())


def _monthly(clues: Clues, product: Product) -> Timing:
    timing = replace(
        window(clues.axis, "start", ONE_MONTH, f"the convention of {product.title}"), summed_over=DAY
    )
    if is_selection(clues, product) or (clues.axis.step == ONE_MONTH and not clues.energy):
        return timing
    doubt = (
        f"Taking {clues.name!r} for ECMWF's monthly means, whose joules are per day. "
        f"If it was resampled, give label= and interval=, with {_ASK_SUMS}."
    )
    return replace(timing, doubt=doubt)


def _running(clues: Clues, product: Product, interval: Period | None) -> Timing:
    if clues.energy != (product.running == "total"):
        wanted = "energy, such as 'J m-2'" if product.running == "total" else "power, such as 'W m-2'"
        raise InputError(f"Running {product.running}s are in units of {wanted}. Check units= and product=.")
    running, step, doubt = undo_running(clues, product, interval), clues.axis.step, None
    if product.interval and step and step.seconds > product.interval and not is_selection(clues, product):
        doubt = (
            f"Taking {clues.name!r} for a selection of {product.title}'s running totals, {step} apart. "
            "Resampled totals cannot be read: standardize first, then use diffuse.aggregate."
        )
    return Timing(
        -running.length, 0.0, f"running {product.running}s ({product.title})", doubt, running=running
    )


def _plain(clues: Clues, product: Product) -> Timing:
    axis, step, native = clues.axis, clues.axis.step, product.interval
    evidence = f"the convention of {product.title}"
    if step is None and (stated := _stated_period(clues)):
        return window(axis, None, stated, f"{product.title} states its period")
    if native == DAY and (step is None or step.seconds == DAY):
        return window(axis, None, Period(DAY), evidence)
    if native is None and product.label != "instant" and step and step.seconds >= DAY:
        return window(axis, None, None, evidence)
    timing = window(axis, product.label, Period(native) if native else None, evidence)
    if native is None:
        return doubted_if_resampled(timing, clues.source, axis)
    if step and step.seconds > native:
        return _coarser(clues, product, timing, step)
    if step and (step.seconds < native or not _on_multiples(clues, product, native)):
        # Someone has moved the stamps, often to mid-hour, so the product's label no longer holds.
        return replace(guess(axis, None, clues.energy), summed_over=native if product.ecmwf else None)
    return timing


def _coarser(clues: Clues, product: Product, timing: Timing, step: Period) -> Timing:
    """Stamps further apart than the product's own: a selection, or daily and monthly means."""
    axis, selected, sums = clues.axis, is_selection(clues, product), product.ecmwf and clues.energy
    if step.seconds >= DAY:
        midnight = not (axis.clock_seconds % DAY).any()
        if sums and (midnight or not selected):
            raise InputError(
                f"{clues.name!r} has one value in J m-2 every {step}, which may be a sum or a mean of hourly "
                f"sums. Give {_ASK_SUMS}. For ERA5-Land's totals at 00 UTC, give product='era5-land'."
            )
        daily = step.seconds == DAY and (midnight or not selected or _stated_period(clues) == Period(DAY))
        if not sums and (step.months or daily):
            return window(axis, None, None, f"means of {product.title} over calendar periods")
        selected = selected and product.ecmwf
    if selected:
        return replace(timing, evidence=f"{timing.evidence}, sampled every {step}")
    what = "instants" if product.label == "instant" else f"means of {timing.period}"
    doubt = (
        f"{product.title} gives {what}, and these stamps are {step} apart; taking them for a selection. "
        f"If they were resampled, give label= and interval={f', with {_ASK_SUMS}' if sums else ''}."
    )
    return replace(timing, doubt=doubt)


def _stated_period(clues: Clues) -> Period | None:
    """The day or month that a file declares itself to cover."""
    if clues.says(_MONTHLY) or clues.name.endswith("_mon"):
        return ONE_MONTH
    return Period(DAY) if clues.says(_DAILY) or clues.name.endswith("_daily") else None


def summed_over(clues: Clues, product: Product, timing: Timing) -> float | None:
    """Seconds in each of ECMWF's sums, once CF bounds show that a tool such as CDO has aggregated them."""
    if monthly_mark(clues):
        return DAY
    native = product.interval or HOUR
    period, method = timing.period, cell_method(clues.variable, clues.axis)
    if period is None or period.seconds == native or method == "sum":
        return None
    if method == "mean" and not period.months:
        return native
    raise InputError(
        f"{clues.name!r} is in J m-2 over {period}, which may be a sum or a mean of sums. "
        f"Give {_ASK_SUMS}, or units='J m-2 d-1' for means of daily sums."
    )


def refuse_unmarked(clues: Clues) -> None:
    """Stop at a conversion that has dropped what tells running means from instants."""
    if "dswrf" in clues.name.lower() and clues.says(r"wgrib2|^short_name=dswrf"):
        raise InputError(
            f"wgrib2 has dropped the averaging period of {clues.name!r}. Give product='gfs' for running "
            "means that restart every 6 hours, product='hrrr' for instants, or else a label=."
        )
