"""Köppen-Geiger classes (Rubel et al. 2017) and the four climate zones of Abreu et al. (2019)."""

from functools import cache
from pathlib import Path

import numpy as np

GRID_FILE = Path(__file__).with_name("koppen.npz")
CELLS_PER_DEGREE = 10

#: A class is stored as its position here. The first stands for the open sea, over 300 km from land.
CLASSES = (
    *("Ocean", "Af", "Am", "As", "Aw", "BSh", "BSk", "BWh", "BWk"),
    *("Cfa", "Cfb", "Cfc", "Csa", "Csb", "Csc", "Cwa", "Cwb", "Cwc"),
    *("Dfa", "Dfb", "Dfc", "Dfd", "Dsa", "Dsb", "Dsc", "Dsd", "Dwa", "Dwb", "Dwc", "Dwd", "EF", "ET"),
)
#: Arid, high albedo, temperate and tropical.
ZONES = ("AR", "HA", "TM", "TR")


def _zone_of(name: str) -> int:
    zone = "TM" if name == "BSk" else {"A": "TR", "B": "AR", "E": "HA"}.get(name[0], "TM")
    return ZONES.index(zone)


_ZONE_OF_CLASS = np.array([_zone_of(name) for name in CLASSES], np.uint8)


@cache
def _grid() -> np.ndarray:
    with np.load(GRID_FILE) as file:
        return file["koppen"]


def grid_cell(lat: np.ndarray, lon: np.ndarray, cells_per_degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Row and column in a global map that starts at 90 N, 180 W. An unknown position counts as 0."""
    lat, lon = (np.nan_to_num(np.asarray(v, float), posinf=0, neginf=0) for v in (lat, lon))
    # The nudge settles positions on a border the same way for float32 and float64, and for lon + 360.
    row = np.clip(np.floor((90 - lat) * cells_per_degree + 1e-3), 0, 180 * cells_per_degree - 1)
    column = np.floor((lon + 180) * cells_per_degree + 1e-3) % (360 * cells_per_degree)
    return row.astype(np.intp), column.astype(np.intp)


def class_index(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Position in ``CLASSES`` of each place's class."""
    return _grid()[grid_cell(lat, lon, CELLS_PER_DEGREE)]


def zone_index(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Position in ``ZONES`` of each place's zone. The open sea goes by latitude."""
    classes = class_index(lat, lon)
    poleward = np.abs(lat)
    at_sea = np.select(
        [poleward <= 23.5, poleward >= 60], [ZONES.index("TR"), ZONES.index("HA")], ZONES.index("TM")
    )
    return np.where(classes == 0, at_sea.astype(np.uint8), _ZONE_OF_CLASS.take(classes))
