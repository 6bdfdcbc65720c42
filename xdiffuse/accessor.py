"""The ``.diffuse`` accessor. It only forwards."""

import importlib
from typing import Any

import xarray as xr

_METHODS = {
    "separate": "separation",
    "climate": "separation",
    "qc": "quality",
    "correct_shadow_ring": "quality",
    "evaluate": "scoring",
    "aggregate": "timescales",
    "disaggregate": "timescales",
    "fill_gaps": "timescales",
    "fit": "fitting",
}


@xr.register_dataset_accessor("diffuse")
@xr.register_dataarray_accessor("diffuse")
class DiffuseAccessor:
    def __init__(self, data: Any) -> None:
        self._data = data

    def standardize(self, **keywords: Any) -> Any:
        return importlib.import_module("xdiffuse.conventions").standardize(self._data, **keywords)

    def inspect(self, **keywords: Any) -> Any:
        return importlib.import_module("xdiffuse.inspection").inspect(self._data, **keywords)

    @property
    def plot(self) -> Any:
        return importlib.import_module("xdiffuse.plot").Plots(self._data)

    def __getattr__(self, name: str) -> Any:
        if name not in _METHODS:
            raise AttributeError(name)
        function = getattr(importlib.import_module(f"xdiffuse.{_METHODS[name]}"), name)
        return lambda *args, **keywords: function(self.standardize(), *args, **keywords)
