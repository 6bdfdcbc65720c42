"""Run a screening procedure over a standard dataset."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy, separation
from xdiffuse._version import CF_VERSION
from xdiffuse.climate import maps
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError
from xdiffuse.quality import sensors, tracker
from xdiffuse.quality.polygon import Polygon
from xdiffuse.quality.procedures import LOWEST_SUN, PROCEDURES, Procedure
from xdiffuse.quality.samples import COMPONENTS, check_components, month_of, sun_height, zone_at


def qc(standard: xr.Dataset, procedure: str = "bsrn", *, envelope: Any = None) -> xr.Dataset:
    """Test each sample, as ``ds.diffuse.qc`` describes."""
    recipe, layout = _procedure(procedure), Layout(standard)
    if recipe.envelope and layout.timescale != "subdaily":
        raise InputError(
            f"{procedure!r} screens hours or minutes, and these data are {layout.timescale}. Use 'bsrn'."
        )
    check_components(standard)
    if envelope is not None:
        if not any(name in standard for name in COMPONENTS):
            raise InputError(
                "envelope= needs diffuse or direct irradiance for kd. Name it with dhi= or dni=."
            )
        recipe = recipe.with_polygon(Polygon.of(envelope))
    ghi, names = standard["ghi"], recipe.flags
    flags = _flags(lazy.in_blocks(standard), recipe)
    masks = np.array(list(recipe.masks.values()))
    removed = _removed(flags, masks)
    flags = lazy.in_chunks_of(xr.Variable(ghi.dims, flags), ghi.variable).data
    described = {"flag_masks": masks, "flag_meanings": " ".join(names)}
    result = xr.Dataset(
        {
            "passed": (ghi.dims, flags == 0, {"long_name": "passed every test"}),
            "flags": (
                ghi.dims,
                flags,
                {"long_name": "failed tests", "standard_name": "quality_flag", **described},
            ),
            "removed": (
                "test",
                removed,
                {"long_name": "samples removed, in turn", "units": "1"},
            ),
        },
        {**standard.coords, "test": names},
        {
            "Conventions": CF_VERSION,
            "title": "Quality flags of measured irradiance",
            "history": f"xdiffuse qc: {procedure}",
            "procedure": procedure,
            "references": recipe.citation,
        },
    )
    return lazy.lazy_like(result, ghi)


def usable(
    standard: xr.Dataset, screen: Any = "bsrn", *, lowest_sun: float | None = LOWEST_SUN
) -> xr.DataArray:
    """The samples on which models are scored and fitted: those that pass ``screen``, with GHI above 0 and the sun up.

    ``screen`` is a procedure's name, None, the result of `qc`, or a boolean DataArray.
    """
    data = lazy.in_blocks(standard)
    ghi = data["ghi"]
    keep = ghi.variable > 0
    if lowest_sun is not None:
        keep = keep & (sun_height(data) > lowest_sun)
    if isinstance(screen, str):
        keep = keep & qc(data, screen)["passed"].variable
    elif screen is not None and screen is not False:
        keep = keep & _mask(screen, ghi)
    keep = lazy.in_chunks_of(keep, standard.variables["ghi"])
    return lazy.lazy_like(xr.DataArray(keep.data, ghi.coords, ghi.dims, "usable"), standard["ghi"], screen)


def _mask(screen: Any, ghi: xr.DataArray) -> xr.Variable:
    mask = screen.get("passed") if isinstance(screen, xr.Dataset) else screen
    if not isinstance(mask, xr.DataArray) or mask.dtype != bool or not set(mask.dims) <= set(ghi.dims):
        raise InputError(
            f"qc= takes one of {', '.join(PROCEDURES)}, None, or a boolean DataArray over {list(ghi.dims)}."
        )
    return mask.reindex_like(ghi, fill_value=False, copy=False).variable.to_base_variable()


def _procedure(name: str) -> Procedure:
    if not isinstance(name, str) or name not in PROCEDURES:
        raise InputError(
            f"There is no quality control procedure {name!r}. Choose from: {', '.join(PROCEDURES)}."
        )
    return PROCEDURES[name]


def _flags(standard: xr.Dataset, recipe: Procedure) -> Any:
    """The flags as a Dask array with the dimensions and chunks of ``ghi``."""
    layout, ghi, masks = Layout(standard), standard.variables["ghi"], recipe.masks
    # A climatology's rows are means over many days, which do not show how long a fault lasts.
    is_record = layout.time.size > 1 and not layout.climatology
    if is_record and layout.time.ndim == 1 and (np.diff(layout.timeline.middle) < 0).any():
        dim, order = layout.time.dims[0], np.argsort(layout.timeline.middle, kind="stable")
        in_order = xr.Variable(ghi.dims, _flags(standard.isel({dim: order}), recipe))
        return lazy.in_chunks_of(in_order.isel({dim: np.argsort(order)}), ghi).data
    places = [dim for dim in ghi.dims if dim not in layout.time.dims]
    dims = [*places, *(layout.time.dims or ["one time stamp"])]
    by_day = "tracker" in masks and layout.timescale == "subdaily" and is_record
    wanted = (*recipe.predictors, "solar_date") if by_day else recipe.predictors
    arrays = lazy.aligned_with(ghi, _inputs(standard, wanted, recipe.solar_constant), dims)

    flags = lazy.map_named(recipe.pack, arrays, masks["ghi_missing"].dtype)
    over_time = {"tracker": tracker.stalled_days(arrays, layout.timeline)} if by_day else {}
    if recipe.watches_sensors and is_record:
        over_time |= sensors.faults(arrays, layout)
    for name, failed in over_time.items():
        flags |= failed * masks[name]
    if recipe.envelope:
        flags |= recipe.envelope.apply(arrays, flags, len(places)) * masks[recipe.envelope.name]
    if not layout.time.dims:
        flags = flags[..., 0]
    return flags.transpose([dims.index(dim) for dim in ghi.dims])


def _inputs(standard: xr.Dataset, wanted: tuple[str, ...], solar_constant: float) -> dict[str, xr.Variable]:
    own = {"sun_height": sun_height, "high_albedo": _high_albedo, "turbidity": _turbidity}
    found = separation.predictors(
        standard, [n for n in wanted if n not in own], solar_constant=solar_constant
    )
    inputs = {name: own[name](standard) if name in own else found[name].variable for name in wanted}
    return inputs | {name: standard.variables[name] for name in ("ghi", *COMPONENTS) if name in standard}


def _places(standard: xr.Dataset) -> list[xr.Variable]:
    """Latitude and longitude in the chunks of ``ghi``, so that maps are read a block at a time."""
    layout = Layout(standard)
    return [lazy.in_chunks_of(v, standard.variables["ghi"]) for v in (layout.lat, layout.lon)]


def _high_albedo(standard: xr.Dataset) -> xr.Variable:
    return zone_at(*_places(standard)) == "HA"


def _turbidity(standard: xr.Dataset) -> xr.Variable:
    month = month_of(Layout(standard).time, standard.coords.variables)
    month = lazy.in_chunks_of(month, standard.variables["ghi"])
    return xr.apply_ufunc(_turbidity_in, month, *_places(standard), dask="parallelized", output_dtypes=["f4"])


def _turbidity_in(month: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    table = maps.linke_turbidity(*np.broadcast_arrays(lat, lon))
    return table.reshape(12, -1)[month - 1, np.arange(table[0].size).reshape(table.shape[1:])]


def _removed(flags: Any, masks: np.ndarray) -> Any:
    count = partial(_count_first, masks=masks)
    return lazy.Reduction(count, np.sum, (len(masks),), np.int64)({"flags": flags}, 0)


def _count_first(block: dict[str, np.ndarray], _: int, masks: np.ndarray) -> np.ndarray:
    bits = np.ravel(block["flags"]).astype(np.intp)
    return np.bincount(bits & -bits, minlength=int(masks[-1]) + 1)[masks]
