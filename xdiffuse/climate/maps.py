"""pvlib's maps of altitude and Linke turbidity, read for many places at once."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from xarray.backends.locks import HDF5_LOCK

from xdiffuse.climate.koppen import grid_cell
from xdiffuse.solar.ephemeris import pvlib_folder

_CELLS_PER_DEGREE = 12
_TILE_ROWS, _TILE_COLUMNS = 135, 270  # the turbidity file's own chunks


def _read(file: str, variable: str, window: Any) -> np.ndarray:
    import h5py

    # Other threads may be reading netCDF through the same HDF5 library, which is not thread-safe.
    with HDF5_LOCK, h5py.File(pvlib_folder() / "data" / file, "r") as opened:
        return opened[variable][window]


@cache
def _altitudes() -> np.ndarray:
    return _read("Altitude.h5", "Altitude", ...)


@lru_cache(maxsize=256)
def _turbidity_tile(row: int, column: int) -> np.ndarray:
    top, left = row * _TILE_ROWS, column * _TILE_COLUMNS
    window = np.s_[top : top + _TILE_ROWS, left : left + _TILE_COLUMNS]
    return _read("LinkeTurbidities.h5", "LinkeTurbidity", window).reshape(-1, 12)


def altitude(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Height of the ground in metres, in steps of 28 m; 0 at sea."""
    code = _altitudes()[grid_cell(lat, lon, _CELLS_PER_DEGREE)].astype(np.float32)
    return np.where(code == 255, 0, 28 * code - 450)


def linke_turbidity(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Linke turbidity (Remund et al. 2003) as (month, *places)."""
    rows, columns = grid_cell(lat, lon, _CELLS_PER_DEGREE)
    tiles = np.asarray(rows // _TILE_ROWS * 16 + columns // _TILE_COLUMNS)
    within = np.ravel(rows % _TILE_ROWS * _TILE_COLUMNS + columns % _TILE_COLUMNS)
    codes = np.empty((tiles.size, 12), np.uint8)
    for tile in np.flatnonzero(np.bincount(tiles.ravel())):
        inside = np.flatnonzero(tiles == tile)
        codes[inside] = _turbidity_tile(*divmod(int(tile), 16)).take(within[inside], axis=0)
    return np.multiply(codes.T, np.float32(0.05), order="C").reshape(12, *tiles.shape)
