"""NOAA's GOES-R satellites: the Advanced Baseline Imager's downward shortwave radiation."""

from __future__ import annotations

import re

import xarray as xr

from xdiffuse.products.clues import Clues
from xdiffuse.products.geostationary import share_from_south
from xdiffuse.products.record import Product
from xdiffuse.solar.timeline import MINUTE

_MAPPINGS = ("goes_imager_projection", "goes_lat_lon_projection")
#: The scan's duration is no interval of averaging, and the positions of the satellite and of the image's centre
#: are not those of the pixels.
_MISLEADING = re.compile(
    r"time_bounds|nominal_satellite_\w+|\w+_image(_bounds)?|\w+_zenith_angle(_bounds)?|\w+_extent"
)


def _decode(dataset: xr.Dataset) -> xr.Dataset | None:
    if "DSR" not in dataset.variables or not any(name in dataset.variables for name in _MAPPINGS):
        return None
    misleading = [name for name in dataset.variables if _MISLEADING.fullmatch(str(name))]
    return dataset.drop_vars(misleading) if misleading else None


def _is_abi(clues: Clues) -> str | None:
    mapping = next((f"the grid mapping {name!r}" for name in _MAPPINGS if clues.has(name)), None)
    return mapping or clues.says(r"\bABI\b|goes_(imager|lat_lon)_projection")


def _scan_delay(clues: Clues) -> xr.Variable:
    """The time stamp is the middle of a scan from north to south, which for the full disk takes 9.5 minutes."""
    if not clues.says(r"^scene_id=Full Disk"):
        return xr.Variable((), 0.0)
    return 9.5 * MINUTE * (0.5 - share_from_south(clues, 17.4, -137.0 if clues.says("GOES-West") else -75.0))


GOES = Product(
    name="goes",
    title="GOES ABI downward shortwave radiation",
    aliases=("goes-dsr", "abi"),
    ghi_source="satellite",
    variables={"ghi": "DSR"},
    distinctive_names=True,
    not_ghi="RSR",
    decode=_decode,
    test=_is_abi,
    label="instant",
    scan_delay=_scan_delay,
    sources={
        "all": "Satpy's reader of ABI level 2 files, and listings of their headers. NOAA's guide was not at hand",
        "timing": "a level 1 header and the names of DSR files, for the scan's middle and length",
    },
    real_file=False,
    note="On the fixed grid, or the latitude and longitude grid used until 2024. Quality flags are not applied.",
)
