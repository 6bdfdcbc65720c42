"""The errors and the warning that xdiffuse raises."""

import importlib
import os
import sys
import warnings
from types import FrameType, ModuleType

_PACKAGE = os.path.dirname(__file__) + os.sep
_URL_PACKAGES = {"s3": "s3fs", "s3a": "s3fs", "http": "aiohttp", "https": "aiohttp"}


class XdiffuseError(Exception):
    """Base of every error that xdiffuse raises on purpose."""


class InputError(XdiffuseError, ValueError):
    """Data, a file or an argument cannot be used. The message names the cause and the remedy."""


class FitError(XdiffuseError, ValueError):
    """A fit had too few samples or did not converge."""


class MissingExtraError(XdiffuseError, ImportError):
    """An optional dependency is absent. The message gives the install command."""


class XdiffuseWarning(UserWarning):
    """A result was produced, but rests on a guess or on doubtful input."""


def warn(message: str) -> None:
    """Warn at the user's own line; from a cluster's worker, warn on the client."""
    if "distributed" in sys.modules:
        from distributed import get_worker
        from distributed import warn as warn_client

        try:
            get_worker()
        except ValueError:
            pass
        else:
            warn_client(message, XdiffuseWarning)
            return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, XdiffuseWarning, stacklevel=level)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {package}, which is not installed. Run: pip install {package} "
            f'(or, in a clone of xdiffuse, pip install ".[{extra}]").'
        ) from error


def require_for_url(url: str, purpose: str) -> None:
    """Say how to install what a URL's protocol needs, if an extra has it."""
    for link in url.split("::"):
        if package := _URL_PACKAGES.get(link.partition("://")[0]):
            require(package, "s3", purpose)
