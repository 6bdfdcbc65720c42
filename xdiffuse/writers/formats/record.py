"""What describes a format, and what its writer is told."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xdiffuse.writers.output import Output
from xdiffuse.writers.progress import Progress
from xdiffuse.writers.provenance import Recipe


@dataclass(frozen=True)
class Request:
    """What a format's writer is told beside the dataset."""

    output: Output
    tz: Any
    progress: Progress
    recipe: Recipe | None


@dataclass(frozen=True)
class Format:
    name: str
    title: str
    extensions: tuple[str, ...]
    #: Stores a dataset, and returns the names of the files that it wrote.
    write: Callable[[xr.Dataset, Request], list[str]]
    #: The package that it needs, and the extra that installs that.
    requires: tuple[str, str] | None = None
    #: Whether its extension belongs to another format, so that only ``format=`` picks this one.
    shares_extension: bool = False
    is_folder: bool = False
    #: Whether its time stamps can be in a time zone other than UTC.
    has_local_time: bool = False
    #: Whether it holds a site's hourly weather for a simulation program.
    is_weather_file: bool = False
