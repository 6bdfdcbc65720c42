"""From the arguments that describe a plane or a tracker to the parameters of its formulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.planes import orientation
from xdiffuse.separation.arguments import Arguments, Bounds

_TILT = Bounds(0, 180, "A tilt is in degrees from the horizontal: 0 is level and 90 is a wall.")
_AZIMUTH = Bounds(
    0,
    360,
    "An azimuth is in degrees clockwise from north: 90 is east and 180 is south. "
    "Add 180 to one that counts from south, as those of PVGIS and PVsyst do.",
)
_AXIS_TILT = Bounds(0, 90, "It is the axis's angle from the horizontal, in degrees.")
_ROTATION = Bounds(
    0, 180, "It is the tracker's furthest turn either way, in degrees, or a pair such as (-45, 60)."
)
_COVERAGE = Bounds(0.01, 1, "It is a row's width over the distance between rows, such as 0.35.", False)


@dataclass(frozen=True, eq=False)
class Mount:
    """The formulas for a plane's normal and angle of incidence, and what they take."""

    direction: Callable[..., Any]
    aoi: Callable[..., Any]
    parameters: tuple[xr.Variable, ...]
    #: The plane's normal at night, and all day unless it tracks.
    at_rest: tuple[xr.Variable, ...]
    #: The arguments as they were understood, defaults included.
    settings: Mapping[str, xr.Variable]

    @property
    def tracks(self) -> bool:
        return self.direction is not orientation.fixed


def _sine_and_cosine(degrees: xr.Variable) -> tuple[Any, Any]:
    return np.sin(np.radians(degrees)), np.cos(np.radians(degrees))


def _tilt(arguments: Arguments, keyword: str, value: Any, bounds: Bounds) -> xr.Variable:
    if isinstance(value, str) and value == "latitude":
        lat = abs(arguments.layout.lat.to_base_variable().astype(float))
        return lat.where(lat <= 90.001)
    return arguments.read(keyword, value, bounds)


def _azimuth(arguments: Arguments, keyword: str, value: Any) -> xr.Variable:
    if value is None:  # towards the equator
        return (arguments.layout.lat.to_base_variable() >= 0) * 180.0
    return arguments.read(keyword, value, _AZIMUTH)


def _normal(tilt: xr.Variable, azimuth: xr.Variable) -> tuple[xr.Variable, ...]:
    # Level ground has no aspect, which terrain models mark with NaN.
    (lean, up), (east, north) = _sine_and_cosine(tilt), _sine_and_cosine(azimuth)
    return (lean * east).where(tilt != 0, 0), (lean * north).where(tilt != 0, 0), up


def _fixed(arguments: Arguments, surface_tilt: Any = None, surface_azimuth: Any = None) -> Mount:
    if surface_tilt is None:
        raise InputError(
            "Say what plane this is: surface_tilt= in degrees, surface_tilt='latitude', "
            f"or tracking= with one of {', '.join(map(repr, TRACKERS))}."
        )
    tilt = _tilt(arguments, "surface_tilt", surface_tilt, _TILT)
    azimuth = _azimuth(arguments, "surface_azimuth", surface_azimuth)
    normal, settings = _normal(tilt, azimuth), {"surface_tilt": tilt, "surface_azimuth": azimuth}
    return Mount(orientation.fixed, orientation.fixed_aoi, normal, normal, settings)


def _single_axis(
    arguments: Arguments,
    axis_tilt: Any = 0.0,
    axis_azimuth: Any = None,
    max_angle: Any = 90.0,
    backtrack: Any = True,
    gcr: Any = 2 / 7,
) -> Mount:
    if not isinstance(backtrack, bool | np.bool_):
        raise InputError(f"backtrack= must be True or False, not {backtrack!r}.")
    limits = (max_angle, max_angle)
    if isinstance(max_angle, tuple | list) and len(max_angle) == 2 and np.all(np.less_equal(max_angle[0], 0)):
        if axis_azimuth is None:
            raise InputError("Two limits in max_angle= need axis_azimuth=, which says which way is positive.")
        limits = (np.negative(max_angle[0]), max_angle[1])
    tilt = _tilt(arguments, "axis_tilt", axis_tilt, _AXIS_TILT)
    azimuth = _azimuth(arguments, "axis_azimuth", axis_azimuth)
    least, most = (arguments.read("max_angle", limit, _ROTATION) for limit in limits)
    coverage = arguments.read("gcr", gcr, _COVERAGE)
    angles = [value for angle in (azimuth, tilt, -least, most) for value in _sine_and_cosine(angle)]
    settings = {"axis_tilt": tilt, "axis_azimuth": azimuth, "min_angle": -least, "max_angle": most}
    settings |= {"backtrack": xr.Variable((), int(backtrack)), "gcr": coverage}
    parameters = (*angles, coverage * bool(backtrack))
    return Mount(
        orientation.single_axis, orientation.single_axis_aoi, parameters, _normal(tilt, azimuth), settings
    )


def _dual_axis(arguments: Arguments) -> Mount:
    level = tuple(xr.Variable((), value) for value in (0.0, 0.0, 1.0))
    return Mount(orientation.dual_axis, orientation.dual_axis_aoi, level, level, {})


#: Each way of mounting, with the keywords that describe it.
_MOUNTS: dict[str | None, tuple[Callable[..., Mount], tuple[str, ...]]] = {
    None: (_fixed, ("surface_tilt", "surface_azimuth")),
    "single_axis": (_single_axis, ("axis_tilt", "axis_azimuth", "max_angle", "backtrack", "gcr")),
    "dual_axis": (_dual_axis, ()),
}
TRACKERS = tuple(name for name in _MOUNTS if name)


def read_mount(arguments: Arguments, tracking: str | None, keywords: Mapping[str, Any]) -> Mount:
    if tracking is not None and tracking not in TRACKERS:
        raise InputError(f"tracking={tracking!r} is not known. Choose from {', '.join(map(repr, TRACKERS))}.")
    build, own = _MOUNTS[tracking]
    given = {keyword: value for keyword, value in keywords.items() if value is not None}
    if foreign := [keyword for keyword in given if keyword not in own]:
        owner = next(name for name, (_, keywords) in _MOUNTS.items() if foreign[0] in keywords)
        takes = f" That takes {', '.join(f'{keyword}=' for keyword in own)}." if own else ""
        raise InputError(
            f"{foreign[0]}= belongs to {f'tracking={owner!r}' if owner else 'a fixed plane'}, "
            f"but this is {f'tracking={tracking!r}' if tracking else 'a fixed plane'}.{takes}"
        )
    return build(arguments, **given)
