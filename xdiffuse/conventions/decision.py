"""Weigh keywords, our record, CF metadata and the product table, in that order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdiffuse.conventions.delivery import from_product, is_selection, refuse_unmarked, summed_over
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
    if label == "instant":
        if interval:
            raise InputError("Instants have no interval. Leave out interval=, or give another label=.")
        return Timing(0.0, 0.0, "label=")
    # An ERA5 sum covers an hour whatever the step, so after resampling only units= tells what it is now.
    sums = product is not None and product.ecmwf and clues.energy and not product.running
    if product and sums and "units" in keywords and _aggregated(clues, product, interval):
        return _overridden(clues, None, label, interval)
    if label and interval and not (sums or (product and product.running)):
        return window(clues.axis, label, interval, "label= and interval=")

    known = _known(clues, product, interval, named="product" in keywords, labelled=bool(label))
    if not label and not interval:
        return known or guess(clues.axis, None, clues.energy)
    timing = _overridden(clues, known, label, interval)
    if known and known.running:
        return replace(timing, running=known.running, doubt=known.doubt)
    if known and product and sums:
        if known.doubt:
            doubt = known.doubt if _aggregated(clues, product, None) else timing.doubt
            return replace(timing, summed_over=known.summed_over or product.interval, doubt=doubt)
        if not interval or interval.months:
            return replace(timing, summed_over=known.summed_over)
    return timing


def _aggregated(clues: Clues, product: Product, interval: Period | None) -> bool:
    """Whether ECMWF's sums may have been summed or averaged further."""
    if product.interval is None:
        return not is_selection(clues, product) or "cell_methods" in clues.variable.attrs
    if interval:
        return interval.seconds > product.interval
    step = clues.axis.step
    return (
        step is not None
        and step.seconds > product.interval
        and (step.seconds >= DAY or not is_selection(clues, product))
    )


def _known(
    clues: Clues, product: Product | None, interval: Period | None, *, named: bool, labelled: bool
) -> Timing | None:
    source, axis = clues.source, clues.axis
    if product and product.running and not (named or product.restart) and axis.run is None:
        raise InputError(
            f"{product.title} gives means since the start of the forecast, which is not in the data. If it "
            f"is the first stamp, give product={product.name!r}; for plain means, product='none' and label=."
        )
    if product and (named or product.running):
        return from_product(clues, product, interval)
    if recorded := from_record(source, axis):
        return recorded
    stated = from_cf(source, clues.variable, axis, clues.energy)
    if product and product.overrules:
        step = axis.step or (stated and stated.period)
        if step and step.seconds == product.interval:
            return from_product(clues, product, interval)
    if stated:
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
