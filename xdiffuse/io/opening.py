"""Open any supported file as a standard dataset."""

from __future__ import annotations

from typing import Any

import xarray as xr

from xdiffuse.conventions import standardize


def open_dataset(paths: Any, *, chunks: Any = None, **keywords: Any) -> xr.Dataset:
    path = str(paths[0] if isinstance(paths, list | tuple) else paths)
    if path.endswith((".nc", ".zarr")):
        return standardize(xr.open_dataset(path, chunks=chunks or -1), **keywords)
    from xdiffuse.io import stations

    return standardize(stations.read(path, **keywords))
