"""Split global horizontal irradiance into its diffuse and direct parts, on any xarray object."""

import importlib
from typing import Any

from xdiffuse import accessor as _accessor  # noqa: F401  (registers .diffuse)
from xdiffuse._version import __version__  # noqa: F401
from xdiffuse.errors import FitError, InputError, MissingExtraError, XdiffuseError, XdiffuseWarning  # noqa: F401

_LAZY = {
    "open_dataset": "io",
    "example_cube": "io.examples",
    "Model": "models",
    "get_model": "models",
    "list_models": "models",
    "load_model": "models",
    "score": "scoring",
    "rank": "scoring",
    "count_wins": "scoring",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("xdiffuse.plot")
    if name in _LAZY:
        return getattr(importlib.import_module(f"xdiffuse.{_LAZY[name]}"), name)
    raise AttributeError(name)
