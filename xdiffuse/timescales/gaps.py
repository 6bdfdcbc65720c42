"""Complete a measured record from its other components, or from a model."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import quality, separation
from xdiffuse.errors import InputError
from xdiffuse.models import Model

_METHODS = ("not_filled", "closure", "model")
#: Beyond its own limits, the tests of quality control that disqualify a component as a source.
_SHARED_TESTS = {"ghi": (), "dhi": ("diffuse_ratio", "tracker"), "dni": ("tracker",)}
#: Extraterrestrial irradiance, in W m-2, below which a negative reading is a thermopile's offset and counts as 0.
_TWILIGHT = 50


def fill_gaps(standard: xr.Dataset, model: str | Model = "auto", *, zone: Any = None) -> xr.Dataset:
    """``ds.diffuse.fill_gaps`` on a standard dataset."""
    if not isinstance(model, str | Model):
        raise InputError(f"Gaps are filled with one model: give model= a name or a Model, not {model!r}.")
    given = {name: standard.get(name, xr.full_like(standard.ghi, np.nan)).variable for name in _SHARED_TESTS}
    flags = quality.qc(standard, "bsrn").flags
    masks = dict(zip(flags.attrs["flag_meanings"].split(), flags.attrs["flag_masks"], strict=True))
    sun = separation.predictors(standard, ["ghi_extra", "dni_per_bhi", "bhi_limit"]).variables

    def sound(name: str) -> xr.Variable:
        tests = (f"{name}_impossible", f"{name}_rare", *_SHARED_TESTS[name])
        failed = flags.variable & sum(masks.get(test, 0) for test in tests)
        offset = (given[name] < 0) & (sun["ghi_extra"] < _TWILIGHT)
        return given[name].clip(min=0).where((failed == 0) | offset)

    ghi, dhi, dni = map(sound, given)
    dni_per_bhi = sun["dni_per_bhi"]
    beam = dni / dni_per_bhi.where(dni_per_bhi > 0, np.inf)
    closed = {
        "ghi": dhi + beam,
        "dhi": np.maximum(ghi - beam, 0),
        "dni": np.minimum(np.maximum(ghi - dhi, 0), sun["bhi_limit"]) * dni_per_bhi,
    }
    modelled = separation.separate(standard.assign(ghi=ghi), model, ("dhi", "dni"), zone=zone)

    result = standard.assign_attrs(
        {key: modelled.attrs[key] for key in ("model", "citation", "xdiffuse_version")}
    )
    for name, values in given.items():
        flag = xr.zeros_like(values, np.int8)
        for code, source in enumerate([closed[name], modelled.variables.get(name)], start=1):
            if source is not None:
                keep = values.notnull() | source.isnull()
                values, flag = values.where(keep, source), flag.where(keep, np.int8(code))
        attrs = standard[name].attrs if name in standard else modelled[name].attrs
        result[name] = (values.dims, values.data, {**attrs, "ancillary_variables": f"{name}_filled"})
        result[f"{name}_filled"] = (flag.dims, flag.data, _flag_attrs(name))
    return result


def _flag_attrs(name: str) -> dict[str, Any]:
    return {
        "standard_name": "status_flag",
        "long_name": f"how {name} was filled",
        "flag_values": np.arange(len(_METHODS), dtype=np.int8),
        "flag_meanings": " ".join(_METHODS),
    }
