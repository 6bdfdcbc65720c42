"""Where the metadata fit several products or time zones, find the one under which a sample fits the sun."""

from __future__ import annotations

import warnings
from typing import Any

import xarray as xr

from xdiffuse.conventions.findings import EVIDENCE, from_text, to_text
from xdiffuse.conventions.metadata import Metadata, read_metadata
from xdiffuse.conventions.proposals.file_timing import cell_method, from_cf
from xdiffuse.conventions.proposals.product_timing import own_interval
from xdiffuse.conventions.source import Source
from xdiffuse.conventions.standard import prepared, standard_from
from xdiffuse.conventions.time.periods import parse_period
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.lazy import computed
from xdiffuse.lazy.culling import culled
from xdiffuse.products import Product, get_product
from xdiffuse.solar.timeline import DAY, HOUR

_STEPS = 96
_PLACES_ALONG = 8
_VALUES_READ = 50_000_000
_SAMPLED = "the only choice under which a sample of the values fits the sun"


def standardize_sampled(dataset: xr.Dataset, **keywords: Any) -> xr.Dataset:
    """Like ``standardize``, but reads a small sample if the metadata fit several products or time zones."""
    source, keywords = prepared(dataset, keywords)
    metadata = read_metadata(source, keywords)
    fitting = _keyword_that_fits(metadata, keywords)
    standard = standard_from(
        read_metadata(metadata.source, keywords | fitting) if fitting else metadata
    ).dataset
    if fitting:
        typed = [f"{keyword}=" for keyword in fitting]
        findings = from_text(standard.attrs[EVIDENCE])
        standard.attrs[EVIDENCE] = to_text(
            f._replace(evidence=_SAMPLED) if f.evidence in typed else f for f in findings
        )
    return standard


def _keyword_that_fits(metadata: Metadata, keywords: dict[str, Any]) -> dict[str, Any]:
    """The ``product=``, ``tz=`` or ``units=`` under which the values fit the sun; none unless exactly one does."""
    alternatives, prefer_metadata = _alternatives(metadata)
    if not alternatives:
        return {}
    sample = _sample(metadata)
    if sample[metadata.name].isnull().all():
        return {}
    keywords = {
        key: value for key, value in keywords.items() if key not in ("dhi", "dni", "altitude", "keep")
    }
    if prefer_metadata and _fits(sample, keywords):
        return {}
    fitting = [alternative for alternative in alternatives if _fits(sample, keywords | alternative)]
    if len(fitting) > 1 and prefer_metadata and "product" in fitting[0]:
        choices = " or ".join(f"product={alternative['product']!r}" for alternative in fitting)
        raise InputError(
            f"The values of {metadata.name!r} do not fit the sun as its metadata describe them, and may be "
            f"running totals. Say what they are: {choices}."
        )
    return fitting[0] if len(fitting) == 1 else {}


def _alternatives(metadata: Metadata) -> tuple[list[dict[str, Any]], bool]:
    """The keywords to try, and whether the metadata are to be taken at their word if the values then fit."""
    product, axis, given = metadata.product, metadata.axis, metadata.given
    step = axis.step.seconds if axis.step else HOUR
    if product and "tz" not in given and step < DAY:
        if product.tz_marks:
            return [{"tz": zone} for zone in product.tz_marks], False
        if offset := metadata.source.attrs.get(product.local_tz_attribute):
            return [{"tz": offset}], True
    if given.keys() & {"product", "units", "label", "interval"} or not metadata.units.energy:
        return [], True
    if product is None:
        return [{"product": tied.name} for tied in metadata.recognition.tied], False
    method, stated = cell_method(metadata), from_cf(metadata)
    aggregated = method or (stated and stated.period != own_interval(product))
    if aggregated or step > DAY or (step == DAY and not axis.as_delivered):
        # Running totals mean nothing once they are aggregated. Means of sums may be of hourly or daily ones.
        averaged = bool(product.summed_over) and (method == "mean" or (not method and step == DAY))
        return [{"units": "J m-2 h-1"}, {"units": "J m-2 d-1"}] * averaged, True
    confirmed = metadata.recognition.warning is None
    rivals = [product] * (not confirmed) + [get_product(name) for name in product.resembles]
    return [
        {"product": rival.name} for rival in rivals if _may_be(rival, step, axis.run is not None)
    ], confirmed


def _may_be(product: Product, step: float, by_run: bool) -> bool:
    """Whether a product can have this time step and, if ``by_run``, a coordinate of forecast runs."""
    own, running = own_interval(product), product.accumulation
    if own is None:
        restart = parse_period(running.restart).seconds if running and running.restart else None
        return by_run if restart is None else step < restart and not by_run
    return (own.seconds <= step < DAY or own.seconds == HOUR) and not (running and by_run)


def _sample(metadata: Metadata) -> xr.Dataset:
    """Consecutive steps from the middle of the time axis, at places spread over its middle chunk."""
    variable, axis, dataset = metadata.variable, metadata.axis, metadata.source.dataset
    window: dict[Any, Any] = {}
    per_step = 1
    for dim, size in variable.sizes.items():
        if dim not in axis.dims and dim != "expver":
            sizes = variable.chunksizes.get(dim, (size,))
            first, length = sum(sizes[: len(sizes) // 2]), sizes[len(sizes) // 2]
            # With two neighbouring cells, because the grid's spacing helps to recognise a product.
            places = range(first, first + length)
            window[dim] = sorted({*places[:2], *places[:: max(1, length // _PLACES_ALONG)]})
            # After points=, this is how many stored cells must still be read for each step.
            per_step *= max(length, variable.encoding.get("preferred_chunks", {}).get(dim, 1))
    for dim in axis.dims:
        steps = min(_STEPS, max(26, _VALUES_READ // per_step)) if dim == axis.dims[-1] else 4
        # Forecasts are sampled from their start, since their totals count from there.
        first = 0 if axis.run is not None else max(0, (variable.sizes[dim] - steps) // 2)
        window[dim] = slice(first, first + steps)
    needed = metadata.names.values() if "ghi" not in metadata.names else [metadata.names["ghi"]]
    others = [
        name for name in dataset.data_vars if name not in needed and dataset[name].dims == variable.dims
    ]
    # Slices first, because a list of indices makes Dask shuffle every chunk that is still in the graph.
    slices = {dim: rows for dim, rows in window.items() if isinstance(rows, slice)}
    steps_alone = culled(dataset.drop_vars(others).isel(slices))
    return computed(steps_alone.isel({dim: rows for dim, rows in window.items() if dim not in slices}))


def _fits(sample: xr.Dataset, keywords: dict[str, Any]) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", XdiffuseWarning)
        try:
            standard = standard_from(read_metadata(Source.of(sample), keywords), strict=True).dataset
        except InputError:
            return False
    return bool(standard["ghi"].notnull().any())
