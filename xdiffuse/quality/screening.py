"""Run a screening procedure over a standard dataset."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import separation
from xdiffuse._version import CF_VERSION
from xdiffuse.climate import maps
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError
from xdiffuse.quality import tracker
from xdiffuse.quality.blocks import chunked, lazy_like, like_ghi, map_named
from xdiffuse.quality.procedures import PROCEDURES, Procedure
from xdiffuse.quality.samples import COMPONENTS, check_components, month_of, sun_height, zone_at

#: Models are scored and fitted only with the sun above this elevation, in degrees.
LOWEST_SUN = 5.0


def qc(standard: xr.Dataset, procedure: str = "bsrn") -> xr.Dataset:
    """Test each sample, as ``ds.diffuse.qc`` describes."""
    recipe, layout = _procedure(procedure), Layout(standard)
    if recipe.envelope and layout.timescale != "subdaily":
        raise InputError(
            f"{procedure!r} screens hours or minutes, and these data are {layout.timescale}. Use 'bsrn'."
        )
    check_components(standard)
    ghi, names = standard["ghi"], recipe.flags
    flags = _flags(chunked(standard), recipe, names)
    masks = (1 << np.arange(len(names))).astype(np.uint16)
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
                _removed(flags, masks),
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
    return lazy_like(result, ghi)


def usable(standard: xr.Dataset, screen: Any = "bsrn") -> xr.DataArray:
    """The samples on which models are scored and fitted: screened, with light, and the sun above 5 degrees.

    ``screen`` is a procedure's name, None, the result of `qc`, or a boolean DataArray.
    """
    data = chunked(standard)
    ghi = data["ghi"]
    keep = (ghi.variable > 0) & (sun_height(data) > LOWEST_SUN)
    if isinstance(screen, str):
        keep = keep & qc(data, screen)["passed"].variable
    elif screen is not None and screen is not False:
        keep = keep & _mask(screen, ghi)
    return lazy_like(xr.DataArray(keep.data, ghi.coords, ghi.dims, "usable"), standard["ghi"], screen)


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


def _flags(standard: xr.Dataset, recipe: Procedure, names: list[str]) -> Any:
    """The flags as a Dask array with the dimensions and chunks of ``ghi``."""
    layout, order = Layout(standard), standard["ghi"].dims
    places = [dim for dim in order if dim not in layout.time.dims]
    dims = [*places, *(layout.time.dims or ["one stamp"])]
    by_day = "tracker" in names and layout.timescale == "subdaily" and layout.time.size > 1
    wanted = (*recipe.predictors, "solar_date") if by_day else recipe.predictors
    arrays = like_ghi(standard, _inputs(standard, wanted, recipe.solar_constant), dims)

    flags = map_named(recipe.pack, arrays, meta=np.empty((0,) * len(dims), np.uint16))
    if by_day:
        flags |= tracker.spells(arrays, layout.timeline) * np.uint16(1 << names.index("tracker"))
    if recipe.envelope:
        flags |= recipe.envelope.apply(arrays, flags, len(places)) * np.uint16(1 << len(names) - 1)
    if not layout.time.dims:
        flags = flags[..., 0]
    return flags.transpose([dims.index(dim) for dim in order])


def _inputs(standard: xr.Dataset, wanted: tuple[str, ...], solar_constant: float) -> dict[str, xr.Variable]:
    own = {"sun_height": sun_height, "high_albedo": _high_albedo, "turbidity": _turbidity}
    found = separation.predictors(
        standard, [n for n in wanted if n not in own], solar_constant=solar_constant
    )
    inputs = {name: own[name](standard) if name in own else found[name].variable for name in wanted}
    return inputs | {name: standard.variables[name] for name in ("ghi", *COMPONENTS) if name in standard}


def _places(standard: xr.Dataset) -> list[xr.Variable]:
    """Latitude and longitude in the chunks of ``ghi``, so that maps are read a block at a time."""
    layout, chunks = Layout(standard), standard["ghi"].chunksizes
    return [
        v.to_base_variable().chunk({dim: chunks[dim] for dim in v.dims}) for v in (layout.lat, layout.lon)
    ]


def _high_albedo(standard: xr.Dataset) -> xr.Variable:
    return zone_at(*_places(standard)) == "HA"


def _turbidity(standard: xr.Dataset) -> xr.Variable:
    month = month_of(Layout(standard).time, standard.coords.variables)
    month = month.chunk({dim: standard["ghi"].chunksizes[dim] for dim in month.dims})
    return xr.apply_ufunc(_turbidity_in, month, *_places(standard), dask="parallelized", output_dtypes=["f4"])


def _turbidity_in(month: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    table = maps.linke_turbidity(*np.broadcast_arrays(lat, lon))
    return table.reshape(12, -1)[month - 1, np.arange(table[0].size).reshape(table.shape[1:])]


def _removed(flags: Any, masks: np.ndarray) -> Any:
    chunks = (*(1,) * flags.ndim, len(masks))
    meta = np.empty((0,) * len(chunks), np.int64)
    counts = flags.map_blocks(
        partial(_count_first, masks=masks), chunks=chunks, new_axis=flags.ndim, meta=meta
    )
    return counts.sum(tuple(range(flags.ndim)))


def _count_first(flags: np.ndarray, masks: np.ndarray) -> np.ndarray:
    bits = np.ravel(flags).astype(np.intp)
    counts = np.bincount(bits & -bits, minlength=masks[-1] + 1)[masks]
    return counts.reshape(*(1,) * np.ndim(flags), -1)
