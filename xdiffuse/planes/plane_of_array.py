"""``plane_of_array``: read the arguments, and hand each plane's numbers and formulas to the kernel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.planes import irradiance, orientation
from xdiffuse.planes.albedo import read_albedo
from xdiffuse.planes.horizon import Horizon, read_horizon
from xdiffuse.planes.mounts import Mount, read_mount
from xdiffuse.planes.skies import SKIES
from xdiffuse.separation.arguments import Arguments, named_variables, with_named
from xdiffuse.separation.light import Light, Named
from xdiffuse.separation.results import as_dataset, output_names
from xdiffuse.separation.selection import Models
from xdiffuse.variables import PLANE_OUTPUTS


def plane_of_array(
    data: xr.Dataset | xr.DataArray,
    tracking: str | None,
    mounting: Mapping[str, Any],
    sky: str,
    albedo: Any,
    horizon: Any,
    model: Models | None,
    outputs: str | Iterable[str],
    zone: Any,
) -> xr.Dataset:
    """Irradiance on planes; documented on the accessor."""
    names = output_names(outputs, PLANE_OUTPUTS)
    sky_model = str(sky).lower().replace("_", "-")
    if sky_model not in SKIES:
        raise InputError(f"sky={sky!r} is not known. Choose from {', '.join(SKIES)}.")
    given = (albedo, horizon, *mounting.values())
    light = Light.of(with_named(data, *given), model, zone)
    arguments = Arguments(light.standard)
    mount = read_mount(arguments, tracking, mounting)
    ground, ground_described = read_albedo(arguments, albedo)
    skyline = None if horizon is None else read_horizon(arguments, horizon)
    numbers = _numbers(mount, skyline) | {"albedo": ground}
    interval = arguments.layout.timeline.interval

    of_case = cache(partial(arguments.case, numbers))

    def build(components: Named, case: int) -> Named:
        name = dict(zip(numbers, of_case(case), strict=True))
        plane = irradiance.Plane(
            parameters=tuple(name[key] for key in name if key.startswith("parameter")),
            sectors=tuple(name[key] for key in name if key.startswith("sector")),
            hidden_sky=name.get("hidden_sky", "zero"),
            **{key: name[key] for key in ("cos_tilt", "sin_tilt", "known", "albedo")},
        )
        found = irradiance.outputs(components, plane, mount, sky_model, interval)
        return {output: found[output] for output in names}

    tables = {"horizon": skyline.profile} if skyline else {}
    variables = light.compute(build, lambda case: of_case(case) | tables, arguments.sizes, len(names))

    attrs: dict[str, Any] = {**light.attrs, "sky": sky_model, "tracking": tracking or "none"}
    attrs |= {"albedo": ground_described, "horizon": "given" if skyline else "open"}
    coords: dict[Any, Any] = {**light.coords, **arguments.coords}
    for keyword, setting in mount.settings.items():
        if not setting.ndim:
            attrs[keyword] = setting.values.item()
        elif set(setting.dims) <= set(arguments.sizes):
            described = {
                "long_name": keyword.replace("_", " "),
                "units": "1" if keyword == "gcr" else "degree",
            }
            coords[keyword] = (setting.dims, setting.values, described)
        elif isinstance(word := mounting.get(keyword), str | None):
            attrs[keyword] = word or "towards the equator"
    title = "Irradiance on the plane of array"
    result = as_dataset(light.standard, variables, title, f"plane_of_array: {sky_model}", attrs)
    return result.drop_vars(named_variables(data, *given), errors="ignore").assign_coords(coords)


def _numbers(mount: Mount, horizon: Horizon | None) -> dict[str, xr.Variable]:
    """What the kernel needs of the planes, and can be worked out without the sun."""
    east, north, up = mount.at_rest
    numbers: dict[str, Any] = {f"parameter {index}": value for index, value in enumerate(mount.parameters)}
    numbers |= {"cos_tilt": up, "sin_tilt": np.hypot(east, north)}
    known: Any = sum(mount.parameters)
    if horizon:
        numbers["hidden_sky"] = xr.apply_ufunc(
            _hidden_sky, *mount.at_rest, *horizon.slopes, dask="parallelized", output_dtypes=[float]
        )
        numbers |= {f"sector {index}": slope for index, slope in enumerate(horizon.slopes)}
        known = known + numbers["hidden_sky"]
    return numbers | {"known": 0.0 * known}


def _hidden_sky(east: np.ndarray, north: np.ndarray, up: np.ndarray, *slopes: np.ndarray) -> np.ndarray:
    return orientation.hidden_sky(slopes, (east, north, up), None)
