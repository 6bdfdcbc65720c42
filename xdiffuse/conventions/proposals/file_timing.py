"""The timing that a file states: a GRIB message's window, or CF's bounds and ``cell_methods``."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.proposals.accumulation import accumulated
from xdiffuse.conventions.source import attribute, decoded, read
from xdiffuse.conventions.time.axis import WINDOW_START
from xdiffuse.conventions.time.periods import POSITIONS, Period, parse_period, to_seconds
from xdiffuse.conventions.time.timing import Timing, assumed_means, from_offsets, window
from xdiffuse.products import Accumulation
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE


def from_grib_window(metadata: Metadata) -> Timing | None:
    """Each message says since when its value was summed or averaged, whatever the field is called."""
    step_type, energy = attribute(metadata.variable, "GRIB_stepType"), metadata.units.energy
    if WINDOW_START not in metadata.source.variables:
        return None
    if step_type == "instant" and not energy:
        return Timing(0.0, 0.0, "the GRIB messages are instants")
    if step_type != ("accum" if energy else "avg"):
        return None
    return accumulated(metadata, Accumulation("total" if energy else "mean"), "the GRIB messages' windows")


def cell_method(metadata: Metadata) -> str | None:
    """The last method that CF's ``cell_methods`` names for time."""
    pattern = rf"\b(?:time|{re.escape(str(metadata.axis.name))}):\s*(?:\w+:\s*)*(\w+)"
    methods = re.findall(pattern, attribute(metadata.variable, "cell_methods"))
    return methods[-1] if methods else None


def from_cf(metadata: Metadata) -> Timing | None:
    """CF's ``cell_methods`` and bounds, unless they are clearly left over from before a resampling."""
    axis, method, energy = metadata.axis, cell_method(metadata), metadata.units.energy
    if method == "point" and not energy:
        return with_warning_if_resampled(Timing(0.0, 0.0, "cell_methods says 'time: point'"), metadata)
    timing = _bounds(metadata)
    if timing is None:
        return None
    step, period = axis.step, timing.period
    if not (np.all(timing.start <= 1) and np.all(timing.end >= -1)):
        why = "The time stamps lie outside their time bounds, as happens after resampling, so the bounds are ignored"
        return assumed_means(axis, None, why) if step else None
    if period is None:
        return timing if method != "mean" and not energy else None
    if step and (whole := _whole_steps(metadata, timing, period, step)):
        return replace(whole, from_bounds=True)
    if step and period.seconds < 0.75 * step.seconds:
        return timing.with_warning(
            f"The time bounds span {period} but the time stamps are {step} apart. That is right for a "
            "selection of time steps. If the data went through resample or coarsen, give label= and interval=."
        )
    if method in ("maximum", "minimum") and period.seconds > HOUR:
        return timing.with_warning(f"The values are each interval's {method}, not its mean. Check ghi=.")
    return replace(timing, from_bounds=True)


def _whole_steps(metadata: Metadata, timing: Timing, period: Period, step: Period) -> Timing | None:
    """Widen CDO's bounds of a mean or sum. They are its first and last time stamps, so one interval too short."""
    axis, product = metadata.axis, metadata.product
    if step.seconds >= DAY and 0.85 * DAY <= period.seconds < DAY:
        return window(axis, None, Period(DAY), timing.evidence)
    short = period.months < step.months or np.any(timing.length % DAY)
    if step.months and short and period.seconds >= 0.85 * step.seconds:
        return window(axis, None, step, timing.evidence)
    left_out = step.seconds - period.seconds
    own = parse_period(product.interval) if product and product.interval else None
    # A selection of every second value has bounds that are short by one interval too, but those are right.
    if (
        product is None
        or own is None
        or left_out != own.seconds
        or (period == own and not cell_method(metadata))
    ):
        return None
    before = POSITIONS.get(str(product.label), 0.5) * left_out
    return replace(timing, start=timing.start - before, end=timing.end + left_out - before)


def _bounds(metadata: Metadata) -> Timing | None:
    axis, variables = metadata.axis, metadata.source.variables
    names = (attribute(axis.original, "bounds"), f"{axis.name}_bnds", f"{axis.name}_bounds")
    name = next((name for name in names if name in variables), "")
    bounds = variables.get(name)
    if bounds is None or bounds.size != 2 * axis.utc.size or not set(axis.dims) < set(bounds.dims):
        return None
    if bounds.dtype.kind in "iuf":
        if not np.isfinite(read(bounds)).all():
            return None
        bounds = bounds.copy(deep=False)
        inherited = {key: text for key in ("units", "calendar") if (text := attribute(axis.original, key))}
        bounds.attrs = inherited | bounds.attrs
    edges = read(decoded(bounds).transpose(*axis.dims, ...))
    if edges.dtype.kind != axis.local.dtype.kind:
        return None
    # Bounds share the time zone of naive time stamps. Beside time stamps that carry a time zone, they are UTC.
    time_stamps = axis.local_seconds if isinstance(axis.original.dtype, np.dtype) else axis.seconds
    edges = np.sort(to_seconds(edges).reshape(*axis.utc.shape, 2)) - time_stamps[..., None]
    return from_offsets(edges[..., 0], edges[..., 1], f"the CF bounds {name!r}")


def _has_new_time_stamps(metadata: Metadata) -> bool:
    """Whether time has lost its encoding, as in ``resample``, beside coordinates that were read from a file."""
    source = metadata.source
    from_file = any("dtype" in source.variables[name].encoding for name in source.coords)
    return from_file and not metadata.axis.original.encoding


def with_warning_if_resampled(timing: Timing, metadata: Metadata) -> Timing:
    """Add a warning where data may have been resampled: instants a day apart, or time stamps without encoding."""
    axis, new = metadata.axis, _has_new_time_stamps(metadata)
    if axis.step is None:
        suspect = new and not (metadata.variable.encoding or (axis.local_seconds % DAY).any())
    else:
        suspect = not timing.period and axis.step.seconds > 10 * MINUTE and (new or axis.step.seconds >= DAY)
    if not suspect:
        return timing
    what = f"means of {timing.period}" if timing.period else "instants"
    return timing.with_warning(
        f"Taking the values for {what}, as their metadata say. If they were resampled, give label='start'"
        f"{' and interval=' * (axis.step is None)}; if not, label={timing.label!r}."
    )
