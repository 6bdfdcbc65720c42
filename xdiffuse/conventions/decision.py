"""Weigh keywords, our record, CF metadata and the product table, in that order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdiffuse.conventions.delivery import from_product, refuse_unmarked, summed_over
from xdiffuse.conventions.periods import POSITIONS, Period
from xdiffuse.conventions.products import Clues, Product
from xdiffuse.conventions.timing import Timing, from_cf, from_record, guess, window
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY

_LABEL_SPELLINGS = {"centre": "center", "middle": "center", "left": "start", "right": "end"}


def parse_label(label: str) -> str:
    text = str(label).lower()
    text = _LABEL_SPELLINGS.get(text, text)
    if text != "instant" and text not in POSITIONS:
        raise InputError(f"label={label!r} is none of 'instant', 'start', 'center' and 'end'.")
    return text


def decide(
    clues: Clues,
    product: Product | None,
    *,
    label: str | None,
    interval: Period | None,
    keywords: frozenset[str],
) -> Timing:
    """What each stamp stands for; ``keywords`` names all that the user gave."""
    axis = clues.axis
    if label == "instant":
        if interval:
            raise InputError("Instants have no interval. Leave out interval=, or give another label=.")
        return Timing(0.0, 0.0, "label=")
    # An ERA5 sum covers an hour whatever the step, so there only units= can settle a doubt.
    sums = bool(product and product.ecmwf and clues.energy and not product.running)
    if label and interval and not (product and (product.running or sums)):
        return window(axis, label, interval, "label= and interval=")
    if (
        sums
        and "units" in keywords
        and product
        and product.name != "era5-monthly"
        and _resampled(clues, product, interval)
    ):
        return _overridden(clues, None, label, interval)

    known = _known(clues, product, interval, named="product" in keywords, labelled=bool(label))
    if not label and not interval:
        return known or guess(axis, None, clues.energy)
    timing = _overridden(clues, known, label, interval)
    if known and known.running:
        return replace(timing, running=known.running, doubt=known.doubt)
    if known and sums and product:
        if known.doubt:
            return replace(timing, summed_over=known.summed_over or product.interval, doubt=known.doubt)
        if not interval or interval.months:
            return replace(timing, summed_over=known.summed_over)
    return timing


def _resampled(clues: Clues, product: Product, interval: Period | None) -> bool:
    step, native = clues.axis.step, product.interval or 0.0
    if interval:
        return interval.seconds > native
    return step is not None and step.seconds > native and (step.seconds >= DAY or not clues.axis.as_delivered)


def _known(
    clues: Clues, product: Product | None, interval: Period | None, *, named: bool, labelled: bool
) -> Timing | None:
    source, axis = clues.source, clues.axis
    if product and product.running and not (named or product.restart) and axis.run is None:
        raise InputError(
            f"{product.title} gives means since the start of the forecast, and that start is not in the data. "
            f"If it is the first stamp, give product={product.name!r}; for plain means, product='none' and label=."
        )
    if product and (named or product.running):
        return from_product(clues, product, interval)
    if recorded := from_record(source, axis):
        return recorded
    if product and product.overrules and axis.step and axis.step.seconds == product.interval:
        return from_product(clues, product, interval)
    if stated := from_cf(source, clues.variable, axis, clues.energy):
        if product and product.ecmwf and clues.energy:
            if stated.doubt:
                return from_product(clues, product, interval)
            return replace(stated, summed_over=summed_over(clues, product, stated))
        return stated
    if product is None:
        if not labelled:
            refuse_unmarked(clues)
        return None
    return from_product(clues, product, interval)


def _overridden(clues: Clues, known: Timing | None, label: str | None, interval: Period | None) -> Timing:
    """Keywords, with what they leave open taken from the metadata."""
    axis = clues.axis
    trusted = known if known and not known.doubt and known.period else None
    if label is None:
        if known and known.running:
            return known
        if trusted is None:
            return guess(axis, interval, clues.energy)
        return window(axis, trusted.label, interval, f"interval=, and {trusted.evidence}")
    if interval is None and (trusted or (known and known.running)):
        assert known is not None
        period = known.period
        if period and not period.months and (np.ndim(known.length) or known.label == label):
            start = -POSITIONS[label] * known.length
            return Timing(start, start + known.length, "label=")
        interval = period
    return window(axis, label, interval, "label=")
