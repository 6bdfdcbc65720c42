"""Drummond's correction for the sky that a shadow ring hides along with the sun."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import separation
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError


def drummond_factor(lat: Any, declination: Any, view_angle: float = 0.185) -> Any:
    """The factor ``1 / (1 - S)`` of Abal et al. (2017), Eq. 1. All angles are in radians."""
    sines, cosines = np.sin(lat) * np.sin(declination), np.cos(lat) * np.cos(declination)
    sunset = np.arccos(np.maximum(np.minimum(-sines / cosines, 1), -1))
    hidden = 2 * view_angle / np.pi * np.cos(declination) * (sunset * sines + np.sin(sunset) * cosines)
    return 1 / (1 - hidden)


def correct_shadow_ring(standard: xr.Dataset, *, view_angle: float = 0.185) -> xr.Dataset:
    """Scale up ``dhi``, as ``ds.diffuse.correct_shadow_ring`` describes."""
    if "dhi" not in standard:
        raise InputError(
            "There is no diffuse irradiance to correct. If it has another name, give it with dhi=."
        )
    if not 0 < view_angle <= 0.5:
        raise InputError(f"view_angle= is in radians, above 0 and up to 0.5; got {view_angle!r}.")
    declination = separation.predictors(standard, ["declination"])["declination"].variable
    lat = Layout(standard).lat.to_base_variable()
    factor = drummond_factor(np.radians(lat), np.radians(declination), view_angle)
    dhi = standard.variables["dhi"]
    corrected = (dhi * factor).astype("float32")
    comment = f"corrected for a shadow ring with a view angle of {view_angle:g} rad (Drummond)"
    return standard.assign(dhi=(corrected.dims, corrected.data, dhi.attrs | {"comment": comment}))
