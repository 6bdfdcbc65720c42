"""Where the sun is, seen from the Earth's centre: NREL's SPA (Reda and Andreas 2004), through pvlib."""

from __future__ import annotations

import importlib.util
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from types import ModuleType

import numpy as np

from xdiffuse.solar.timeline import DAY, real_days

SOLAR_CONSTANT = 1361.1

# SPA runs on a fixed grid, so a time's result never depends on the times that came with it.
# Linear interpolation between these nodes is good to 0.0003 degrees.
_NODES_PER_DAY = 2
_BLOCK_DAYS = 256
_DELTA_T = 67.0  # seconds; pvlib's default


def pvlib_folder() -> Path:
    """Where pvlib is installed, found without importing it."""
    spec = importlib.util.find_spec("pvlib")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("xdiffuse needs pvlib. Run: pip install pvlib")
    return Path(spec.origin).parent


@cache
def _spa() -> ModuleType:
    # pvlib.spa needs NumPy alone, whereas importing the whole package would double our start-up time.
    spec = importlib.util.spec_from_file_location("pvlib.spa", pvlib_folder() / "spa.py")
    if spec is not None and spec.loader is not None:
        module = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except OSError:  # a frozen application has no source files
            pass
        else:
            return module
    return importlib.import_module("pvlib.spa")


@lru_cache(maxsize=512)
def _block(index: int) -> np.ndarray:
    """Rows of day, declination, its rate per day, equation of time and distance factor."""
    days = index * _BLOCK_DAYS + np.arange(-1, _BLOCK_DAYS * _NODES_PER_DAY + 2) / _NODES_PER_DAY
    arguments = (days * DAY, 0.0, 0.0, 0.0, 0.0, 0.0, _DELTA_T, 0.0, 1)
    sidereal_time, right_ascension, declination = _spa().solar_position(*arguments, sst=True)[:3]
    distance = _spa().solar_position(*arguments, esd=True)[0]
    ahead_of_mean_sun = (sidereal_time - right_ascension - 360 * (days % 1)) % 360 - 180
    declination = np.radians(declination)
    rows = days, declination, np.gradient(declination, days), ahead_of_mean_sun / 15, distance**-2
    return np.stack(rows)[:, 1:-1].copy()


@dataclass(frozen=True, eq=False)
class Sun:
    """The sun at some instants, given as in ``Timeline``."""

    seconds: np.ndarray
    year_days: int = 0

    @cached_property
    def days(self) -> np.ndarray:
        """Real days since 1970."""
        return real_days(self.seconds, self.year_days)

    @cached_property
    def _nodes(self) -> np.ndarray:
        blocks = np.floor(self.days / _BLOCK_DAYS).ravel()
        if blocks.size and (blocks == blocks[0]).all():
            return _block(int(blocks[0]))
        needed = np.unique(blocks[np.diff(blocks, prepend=np.inf) != 0])
        return np.concatenate([_block(int(index)) for index in needed] or [_block(0)], axis=1)

    def _interpolate(self, row: int) -> np.ndarray:
        return np.interp(self.days, self._nodes[0], self._nodes[row])

    @cached_property
    def declination(self) -> np.ndarray:
        """In radians."""
        return self._interpolate(1)

    @property
    def declination_rate(self) -> np.ndarray:
        """In radians per day."""
        return self._interpolate(2)

    @cached_property
    def equation_of_time(self) -> np.ndarray:
        """Apparent minus mean solar time, in hours."""
        return self._interpolate(3)

    @cached_property
    def distance_factor(self) -> np.ndarray:
        """Extraterrestrial irradiance over the solar constant."""
        return self._interpolate(4)

    @cached_property
    def vector(self) -> np.ndarray:
        """Unit vector to the sun, components first, in the frame of ``normal``."""
        day = self.seconds / DAY
        longitude = 2 * np.pi * (0.5 - (day - np.floor(day)) - self.equation_of_time / 24)
        return normal(self.declination, longitude)


def sun_at(seconds: np.ndarray, year_days: int = 0) -> Sun:
    return Sun(np.asarray(seconds, float), year_days)


def normal(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The upward unit vector at a place given in radians. Its dot product with the sun's is cos(zenith)."""
    radius = np.cos(lat)
    return np.stack(np.broadcast_arrays(radius * np.cos(lon), radius * np.sin(lon), np.sin(lat)))
