"""Split global horizontal irradiance into its diffuse and direct components, on any xarray object.

Importing this package registers the accessor ``.diffuse``. That and the names in ``__all__`` are the public
interface; every other module and name is private.
"""

import importlib as _importlib
import typing as _typing

from xdiffuse import accessor as _accessor  # noqa: F401
from xdiffuse._version import __version__
from xdiffuse.errors import FitError, InputError, MissingExtraError, XdiffuseError, XdiffuseWarning

if _typing.TYPE_CHECKING:
    from xdiffuse import plot
    from xdiffuse.examples import example_cube
    from xdiffuse.models import Model, get_model, list_models, load_model
    from xdiffuse.readers import open_dataset
    from xdiffuse.scoring import count_wins, rank, score

__all__ = [
    "FitError",
    "InputError",
    "MissingExtraError",
    "Model",
    "XdiffuseError",
    "XdiffuseWarning",
    "__version__",
    "count_wins",
    "example_cube",
    "get_model",
    "list_models",
    "load_model",
    "open_dataset",
    "plot",
    "rank",
    "score",
]

# Imported on first use, so that importing xdiffuse adds next to nothing to importing xarray.
_HOMES = {
    **dict.fromkeys(("Model", "get_model", "list_models", "load_model"), "models"),
    **dict.fromkeys(("count_wins", "rank", "score"), "scoring"),
    "example_cube": "examples",
    "open_dataset": "readers",
}


def __getattr__(name: str) -> _typing.Any:
    if name == "plot":
        return _importlib.import_module("xdiffuse.plot")
    if name in _HOMES:
        return getattr(_importlib.import_module(f"xdiffuse.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'xdiffuse' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
