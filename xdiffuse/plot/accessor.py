"""The plots as methods."""

from __future__ import annotations

from types import MethodType

import xarray as xr

from xdiffuse.plot import distributions, places, series, skill


class Plots:
    """``ds.diffuse.plot``: each method is the function of that name in `xdiffuse.plot`, applied to ``ds``."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self.clearness = MethodType(distributions.clearness, data)
        self.components = MethodType(series.components, data)
        self.errors = MethodType(distributions.errors, data)
        self.flags = MethodType(series.flags, data)
        self.fraction = MethodType(distributions.fraction, data)
        self.map = MethodType(places.map, data)
        self.scatter = MethodType(distributions.scatter, data)
        self.taylor = MethodType(skill.taylor, data)
