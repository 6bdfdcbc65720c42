"""The keywords under which a sample would fit the sun."""

from __future__ import annotations

import numpy as np

from xdiffuse.conventions.sun_check.assumed_reading import AssumedReading
from xdiffuse.conventions.sun_check.block_sample import Sample
from xdiffuse.conventions.time.periods import POSITIONS, Period, parse_period
from xdiffuse.conventions.time.zones import offset_name
from xdiffuse.conventions.units import parse_units
from xdiffuse.products import all_products
from xdiffuse.solar.timeline import DAY, HOUR

#: The extraterrestrial irradiance, in W m-2, above which the clearness index is meaningful.
DAYLIGHT = 100.0
_USUAL_RATIO = 0.7
_POWERS = ("W m-2", "kW m-2")
_ENERGIES = ("J m-2", "kJ m-2", "J cm-2", "Wh m-2", "kWh m-2", "MJ m-2")
_RATES = ("J m-2 h-1", "J m-2 d-1", "kWh m-2 d-1", "MJ m-2 d-1", "Wh m-2 d-1", "J cm-2 d-1")


def units_remedy(reading: AssumedReading, ratio: float, days: int = 1) -> str | None:
    """The ``units=`` that would bring ``ratio`` nearest to 0.7, as in ordinary data.

    ``ratio`` is the sample's highest clearness index or, for a component, its ratio to GHI. The fewer ``days`` the
    sample covers, the less certain that is, and the more W m-2 is preferred.
    """
    seconds = reading.sum_seconds
    rates = _RATES if seconds >= DAY else _RATES[:1]
    # Running totals are energies, and their differences are divided by the interval.
    names = (
        _ENERGIES if reading.accumulation == "total" and not reading.standard else _POWERS + _ENERGIES + rates
    )
    fits: dict[float, tuple[str, float]] = {}
    for name in names if seconds else _POWERS:
        units = parse_units(name)
        assert units is not None
        change = units.factor / (seconds if units.energy else 1) / reading.watts_per_unit
        if 0.15 < ratio * change / _USUAL_RATIO < 1.7 and not 0.7 < change < 1.4:
            fits.setdefault(
                round(float(np.log(change)), 3), (name, abs(np.log(ratio * change / _USUAL_RATIO)))
            )
    # W m-2 is what people convert to most often.
    ranked = sorted(fits.values(), key=lambda fit: fit[1] - (0.5 + 1.5 / days) * (fit[0] == "W m-2"))
    return " or ".join(f"units={name!r}" for name, _ in ranked[:2]) or None


def timing_remedy(reading: AssumedReading, sample: Sample) -> str | None:
    """The label, time zone or longitude under which the sample follows the sun best, if it then does."""
    start, end, lon = sample.start, sample.end, sample.lon
    trials: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
    time_stamps = start + POSITIONS.get(reading.label, 0.0) * (end - start)
    for label, position in POSITIONS.items():
        longer = f" and interval={str(Period(reading.step)).replace(' ', '')!r}" * (
            0 < reading.interval < reading.step
        )
        first = time_stamps - position * reading.step
        trials[f"label={label!r}{longer}"] = (first, first + reading.step, lon)
    if np.ptp(lon) == 0 and reading.utc_offset == 0:
        trials[f"lon={-((lon[0] + 180) % 360 - 180):g} (west is negative)"] = (start, end, -lon)
    for zone in (*range(-12, 15), -3.5, 3.5, 4.5, 5.5, 6.5, 9.5) if reading.utc_offset is not None else ():
        later = ((reading.utc_offset or 0.0) - zone) * HOUR
        trials[f"tz={offset_name(zone)!r}"] = (start + later, end + later, lon)

    known = np.isfinite(sample.values + sample.top)
    values = sample.values[known]
    misfits = {}
    for remedy, trial in trials.items():
        top = sample.top_at(*trial)[known]
        # Clouds take light away at any hour, but nothing adds any.
        scatter = values - top * (values @ top) / max(top @ top, 1.0)
        excess = np.maximum(values - top, 0)
        if np.mean(excess > 50) < 0.02:
            misfits[remedy] = np.sqrt(np.mean(scatter**2)) + 30 * excess.mean()
    best = min(misfits.values(), default=0.0)
    near = [remedy for remedy, misfit in misfits.items() if misfit <= 1.05 * best + 0.5]
    if any(np.allclose(trials[remedy], (start, end, lon), rtol=0) for remedy in near):
        return None  # the present timing fits as well as any other
    return " or ".join(near[:3]) or None


def running_remedy(reading: AssumedReading, restart: float | None, at_utc_midnight: bool) -> str:
    """The ``product=`` for totals that start again every ``restart`` seconds, or never."""
    text = "running_total" + (f":{restart / HOUR:g}h" if restart else "")
    names = [
        f"product={product.name!r} for {product.title}"
        for product in all_products()
        if product.accumulation
        and product.accumulation.kind == "total"
        and (product.accumulation.restart and parse_period(product.accumulation.restart).seconds) == restart
    ]
    units = "" if reading.energy else " with their units= of energy, such as 'Wh m-2'"
    known = f" ({', or '.join(names)})" if names and at_utc_midnight else ""
    zone = (
        ""
        if at_utc_midnight or restart != DAY
        else ", with time stamps in the time zone in which the totals restart at midnight"
    )
    return f"product={text!r}{units}{zone}{known}"
