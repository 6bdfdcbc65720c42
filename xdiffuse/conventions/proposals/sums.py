"""Over what period values in joules were summed, for products that sum over a fixed one.

ERA5's sums cover an hour whatever the step. A longer step may hold a selection, their means or their sums.
"""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.proposals.file_timing import cell_method
from xdiffuse.conventions.proposals.product_timing import (
    at_midnight,
    is_selection,
    own_interval,
    stated_period,
)
from xdiffuse.conventions.time.periods import parse_period
from xdiffuse.conventions.time.timing import Timing
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY

ASK_SUMS = (
    "units='J m-2 h-1' for hourly sums or their means, units='J m-2 d-1' for daily ones, "
    "or units='J m-2' for sums over the whole interval"
)


def with_summed_period(metadata: Metadata, timing: Timing) -> Timing:
    product, step, interval = metadata.product, metadata.axis.step, metadata.interval
    own = own_interval(product) if product else None
    if not (product and product.summed_over and own and metadata.units.energy) or timing.running:
        return timing
    as_delivered = replace(timing, summed_over=parse_period(product.summed_over).seconds)
    method, stated = cell_method(metadata), stated_period(metadata, product) == own
    daily = step is not None and step.seconds >= DAY > own.seconds
    # A tool such as CDO says in the bounds and cell_methods that it has aggregated the values.
    aggregated = (timing.from_bounds and timing.period != own) or bool(own.months and method and not stated)

    if not aggregated and is_selection(metadata, product) and not (daily and at_midnight(metadata)):
        return timing if interval and not interval.months else as_delivered
    if "units" in metadata.given or (aggregated and method == "sum" and not stated):
        return timing
    if aggregated and method == "mean" and (stated or not (timing.period or own).months):
        return as_delivered
    if aggregated or daily:
        raise InputError(
            f"{metadata.name!r} has one value in joules for each {step or timing.period}, which may be a sum over that "
            f"period or a mean of sums over shorter ones. Give {ASK_SUMS}. "
            "For ERA5-Land's totals at 00 UTC, give product='era5-land'."
        )
    if step == own and not own.months:
        return as_delivered
    return as_delivered.with_warning(
        f"Taking {metadata.name!r} for {product.title}, whose joules are sums over "
        f"{parse_period(product.summed_over)}. If it was resampled, give label= and interval=, with {ASK_SUMS}."
    )
