"""Choose among the proposals in a fixed order, and let ``label=`` and ``interval=`` overrule the result."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.proposals import file_timing, product_timing, standardized_timing
from xdiffuse.conventions.proposals.sums import with_summed_period
from xdiffuse.conventions.time.periods import POSITIONS
from xdiffuse.conventions.time.timing import ASSUMED, Timing, assumed_means, window
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import MINUTE

#: Each returns a timing, or None if its evidence is absent. The first timing counts.
PROPOSERS = (
    product_timing.from_named_product,
    standardized_timing.from_interval_coordinates,
    product_timing.from_overruling_product,
    file_timing.from_grib_window,
    product_timing.from_accumulating_product,
    file_timing.from_cf,
    product_timing.from_recognised_product,
)


def choose_timing(metadata: Metadata) -> Timing:
    """What each time stamp stands for."""
    if metadata.label == "instant":
        if metadata.interval:
            raise InputError("Instants have no interval. Leave out interval=, or give another label=.")
        return Timing(0.0, 0.0, "label=")
    proposed = next(filter(None, (propose(metadata) for propose in PROPOSERS)), None)
    timing = _with_keywords(metadata, proposed) if metadata.label or metadata.interval else proposed
    timing = timing or _from_step(metadata)
    if timing.error:
        raise InputError(timing.error)
    return with_summed_period(metadata, _with_warning_if_overlapping(metadata, timing))


def _from_step(metadata: Metadata) -> Timing:
    """The default, for data whose metadata say nothing of their timing."""
    axis = metadata.axis
    if standardized_timing.has_lost_intervals(metadata):
        why = (
            f"{metadata.name!r} has lost its intervals, which resample and interp drop (diffuse.aggregate "
            "and diffuse.disaggregate keep them)"
        )
    elif axis.step and axis.step.seconds <= 10 * MINUTE and not (metadata.interval or metadata.units.energy):
        return Timing(0.0, 0.0, f"{ASSUMED}: steps up to 10 minutes are instants")
    else:
        why = "Nothing says what the time stamps stand for"
    return assumed_means(axis, metadata.interval, why)


def _with_keywords(metadata: Metadata, proposed: Timing | None) -> Timing | None:
    """Apply ``label=`` and ``interval=``. The one that is not given comes from the proposal, if that is certain."""
    axis, label, interval = metadata.axis, metadata.label, metadata.interval
    if proposed and proposed.running:
        start = -POSITIONS[label] * proposed.length if label else proposed.start
        return replace(proposed, start=start, end=start + proposed.length)
    period = proposed.period if proposed and not proposed.warning else None
    if proposed is None or period is None:
        return window(axis, label, interval, "label=") if label else None
    if label and not interval and not period.months and (np.ndim(proposed.length) or proposed.label == label):
        start = -POSITIONS[label] * proposed.length
        return Timing(start, start + proposed.length, "label=", from_bounds=proposed.from_bounds)
    evidence = "label=" if label else f"interval=, and {proposed.evidence}"
    return replace(
        window(axis, label or proposed.label, interval or period, evidence), from_bounds=proposed.from_bounds
    )


def _with_warning_if_overlapping(metadata: Metadata, timing: Timing) -> Timing:
    step, interval = metadata.axis.step, metadata.interval
    if not (step and interval and interval.seconds > 1.5 * step.seconds):
        return timing
    return timing.with_warning(
        f"interval= says that each value of {metadata.name!r} covers {interval}, but the time stamps are {step} apart. "
        "That is right only for moving averages. To get means over a longer period, leave it out and use "
        "diffuse.aggregate."
    )
