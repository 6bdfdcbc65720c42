"""The timing of a known product, allowing for the time step at which it was downloaded or resampled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.proposals.accumulation import accumulated
from xdiffuse.conventions.proposals.file_timing import from_cf, with_warning_if_resampled
from xdiffuse.conventions.time.periods import POSITIONS, Period, parse_period
from xdiffuse.conventions.time.timing import Timing, assumed_means, window
from xdiffuse.errors import InputError
from xdiffuse.products import Accumulation, Product
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE

#: How the Attribute Convention for Data Discovery, or a title, states a file's period.
_PERIOD_MARKS = {
    "1MS": r"^time_coverage_resolution=P(0000-0)?1(M|-00)|^title=.*monthly",
    "1D": r"^time_coverage_resolution=P(0000-00-0)?1[DT]|^title=.*daily",
}


def from_named_product(metadata: Metadata) -> Timing | None:
    """``product=`` outranks the file, unless someone has already turned the product into CF's ``ghi``."""
    product = metadata.product
    if product is None or not metadata.recognition.named:
        return None
    converted = metadata.name == "ghi" and not (metadata.units.energy or metadata.has_intervals)
    stated = from_cf(metadata) if converted and not product.accumulation else None
    return stated if stated and stated.from_bounds else _timing(metadata, product)


def from_overruling_product(metadata: Metadata) -> Timing | None:
    """A product whose files are known to misstate their timing, at the step at which they do."""
    product = metadata.product
    if product is None or not product.overrules_file:
        return None
    stated = None if metadata.axis.step else from_cf(metadata)
    step = metadata.axis.step or (stated and stated.period)
    return _timing(metadata, product) if product.accumulation or step == own_interval(product) else None


def from_accumulating_product(metadata: Metadata) -> Timing | None:
    """CF cannot describe running totals or means, so the time bounds of such a product are ignored."""
    product = metadata.product
    return _timing(metadata, product) if product and product.accumulation else None


def from_recognised_product(metadata: Metadata) -> Timing | None:
    if tied := metadata.recognition.tied:
        choices = ", ".join(f"product={product.name!r} for {product.title}" for product in tied)
        return Timing.unusable(
            f"The metadata of {metadata.name!r} fit several products, whose values mean different things. "
            f"Give {choices}, or else a label=."
        )
    return _timing(metadata, metadata.product) if metadata.product else None


def own_interval(product: Product) -> Period | None:
    return parse_period(product.interval) if product.interval else None


def stated_period(metadata: Metadata, product: Product) -> Period | None:
    """The day or month that a file declares its values to cover."""
    marks = (*product.period_marks.items(), *_PERIOD_MARKS.items())
    return next((parse_period(period) for period, pattern in marks if metadata.clues.says(pattern)), None)


def is_selection(metadata: Metadata, product: Product) -> bool:
    """Whether the time stamps are the product's own or were picked from them, and not made by averaging.

    ``resample`` drops the encoding of time. ``coarsen`` keeps that but drops the variable's, and mostly moves
    each time stamp off the product's own, or off the multiples of the new step.
    """
    axis, own = metadata.axis, own_interval(product) or Period(HOUR)
    if own.months:
        return axis.as_delivered or (stated_period(metadata, product) == own and axis.step in (None, own))
    if axis.step is None:
        return True
    recomputed = "source" in axis.original.encoding and not metadata.variable.encoding
    odd = round(axis.step.seconds / own.seconds) % 2 and DAY % axis.step.seconds == 0
    on_steps = _on_multiples(metadata, product, axis.step.seconds if odd else own.seconds)
    return axis.as_delivered and on_steps and not recomputed


def at_midnight(metadata: Metadata) -> bool:
    return not (metadata.axis.local_seconds % DAY).any()


def _on_multiples(metadata: Metadata, product: Product, step: float, lag: float = 0.0) -> bool:
    own = own_interval(product)
    phase = own.seconds / 2 if own and product.label == "center" else 0
    off = (metadata.axis.seconds + lag - phase + step / 2) % step - step / 2
    return bool((np.abs(off) < 2 * MINUTE).all())


def _timing(metadata: Metadata, product: Product) -> Timing | None:
    """The product's convention, with a warning if the time stamps are not as the provider delivers them."""
    accumulation = product.accumulation
    if accumulation and accumulation.kind == "total" and not metadata.units.energy and product.sources:
        # The totals were already differenced and converted to W m-2, at the data's own time step.
        return window(metadata.axis, "end", None, f"the convention of {product.title}")
    timing = _running(metadata, product, accumulation) if accumulation else _plain(metadata, product)
    if timing and (mark := metadata.clues.says(product.diurnal_marks)):
        # Monthly means by hour of day are dated on the first, but the sun's path of mid-month suits them best.
        evidence = f"{timing.evidence}, placed at mid-month because {mark}"
        return replace(timing, start=timing.start + 14 * DAY, end=timing.end + 14 * DAY, evidence=evidence)
    return timing


def _running(metadata: Metadata, product: Product, accumulation: Accumulation) -> Timing:
    axis, own, kind = metadata.axis, own_interval(product), accumulation.kind
    if metadata.units.energy != (kind == "total"):
        wanted = (
            "energy, such as units='Wh m-2' or 'J m-2'" if kind == "total" else "power, such as units='W m-2'"
        )
        raise InputError(f"Running {kind}s must be in units of {wanted}. Check units= and product=.")
    if not (metadata.recognition.named or accumulation.restart) and axis.run is None:
        raise InputError(
            f"{product.title} gives {kind}s since the start of the forecast, but the data do not say when that was. "
            f"If it is the first time stamp, give product={product.name!r}. If each value is the {kind} of one "
            "time step, give product='none' and label=."
        )
    step = axis.step.seconds if axis.step else HOUR
    moved = own is not None and not _on_multiples(metadata, product, min(step, HOUR))
    label = (metadata.label or ("center" if moved else "end")) if axis.run is None else "end"
    lag = (1 - POSITIONS[label]) * step
    evidence = f"running {kind}s ({product.title})"
    timing = accumulated(metadata, accumulation, evidence, windows=not product.overrules_file, lag=lag)
    if moved and not (metadata.label and _on_multiples(metadata, product, min(step, HOUR), lag)):
        return timing.with_warning(
            f"The time stamps of {metadata.name!r} are not those of {product.title}; taking them for the middle "
            "of each interval. Confirm with label='center', or give tz= if they are local times."
        )
    if (
        own
        and axis.step
        and (step < min(own.seconds, HOUR) or (step > own.seconds and not is_selection(metadata, product)))
    ):
        return timing.with_warning(
            f"Taking {metadata.name!r} for a selection of {product.title}'s running {kind}s, {axis.step} apart. "
            f"Resampled {kind}s cannot be read: standardize first, then use diffuse.aggregate."
        )
    return timing


def _plain(metadata: Metadata, product: Product) -> Timing | None:
    axis, step, own = metadata.axis, metadata.axis.step, own_interval(product)
    evidence = f"the convention of {product.title}"
    if product.label is None:
        return None
    if own and own.months:
        return window(axis, product.label, own if is_selection(metadata, product) else step or own, evidence)
    if step is None and (stated := stated_period(metadata, product)):
        return window(axis, None, stated, f"{product.title} states its period")
    if own == Period(DAY) and step in (None, own):
        return window(axis, None, own, evidence)
    if own is None:
        calendar = product.label != "instant" and step and step.seconds >= DAY
        timing = window(axis, None if calendar else product.label, metadata.interval, evidence)
        return with_warning_if_resampled(timing, metadata)
    timing = window(axis, product.label, own, evidence)
    if step and step.seconds > own.seconds:
        return _coarser(metadata, product, timing, step)
    if step and (step.seconds < own.seconds or not _on_multiples(metadata, product, own.seconds)):
        # Someone has interpolated or moved them, often to mid-hour, so the product's label no longer holds.
        return assumed_means(
            axis, None, f"The time stamps of {metadata.name!r} are not those of {product.title}"
        )
    return timing if step else with_warning_if_resampled(timing, metadata)


def _coarser(metadata: Metadata, product: Product, timing: Timing, step: Period) -> Timing:
    """Time stamps further apart than the product's own: a selection, or daily and monthly means."""
    selected = is_selection(metadata, product)
    if step.seconds >= DAY:
        means = at_midnight(metadata) or not selected or stated_period(metadata, product) == step
        # Providers who sum over a fixed period let their users pick any hours.
        selected = selected and not means and bool(product.summed_over)
        if not selected and (step.months or (step.seconds == DAY and means)):
            return window(metadata.axis, None, None, f"means of {product.title} over calendar periods")
    if selected:
        return replace(timing, evidence=f"{timing.evidence}, sampled every {step}")
    what = "instants" if product.label == "instant" else f"means of {timing.period}"
    return timing.with_warning(
        f"{product.title} gives {what}, and these time stamps are {step} apart; taking them for a selection. "
        "If they were resampled, give label= and interval=."
    )
