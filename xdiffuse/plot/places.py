"""Maps of grids and of stations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.climate import maps
from xdiffuse.errors import InputError
from xdiffuse.plot import style
from xdiffuse.scoring.groups import required_coordinate
from xdiffuse.scoring.indicators import INDICATORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The coast is known to 1/12 degree, so on a map narrower than this it would mislead.
_NARROWEST_COAST = 3.0
_ZONE_COLOURS = {"AR": "#DDCC77", "HA": "#88CCEE", "TM": "#117733", "TR": "#CC6677"}


def map(data: xr.Dataset | xr.DataArray, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a map of a result, an error statistic or labels, on a grid or at stations.

    Values that vary in time are averaged over it. Statistics with a sign get colours centred on zero.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        Values with latitude and longitude, and no dimension other than those of place and time.
    variable : str, optional
        The variable to draw, if ``data`` has several.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.require_matplotlib()
    values = _pick(data, variable)
    lat, lon = (required_coordinate(values, name, "A map") for name in ("latitude", "longitude"))
    label = _label(values)
    places = [dim for dim in values.dims if dim in (*lat.dims, *lon.dims)]
    values = values.squeeze([dim for dim, size in values.sizes.items() if size == 1 and dim not in places])
    time = [d for c in values.coords.values() if c.attrs.get("standard_name") == "time" for d in c.dims]
    time = [dim for dim in values.dims if dim in (*time, "time") and dim not in places]
    if others := [dim for dim in values.dims if dim not in (*places, *time)]:
        example = ", ".join(f"{dim}=0" for dim in others)
        raise InputError(f"A map shows one value per place. Select one first, as in .isel({example}).")
    if time:
        values, label = values.mean(time), f"Mean over time of {label}"
    sizes = {dim: values.sizes[dim] for dim in places}
    y, x, z = (v.set_dims(sizes).values for v in (lat, lon, values.variable))
    located = np.isfinite(x + y)
    if not located.any():
        raise InputError("None of these places has a latitude and longitude to put on a map.")
    x = _continuous(x.astype(float))

    ax = style.axes(ax, (7.5, 4.8))
    z, options, entries = _colours(z, str(values.name))
    if z.ndim == 2 and min(z.shape) > 1 and located.all():
        if lat.ndim == lon.ndim == 1:
            order = np.ix_(*(np.argsort(c, kind="stable") for c in _axes_of(x, y, lat.dims[0] == places[0])))
            x, y, z = x[order], y[order], z[order]
        drawn: Any = ax.pcolormesh(*_corners(x, y), z, rasterized=True, **options)
    else:
        drawn = ax.scatter(
            x, y, c=z, s=60 if z.size < 200 else 10, edgecolors="0.2", lw=0.5, zorder=3, **options
        )
        _surround(ax, x[located], y[located])
    _coast(ax)
    if entries:
        style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    else:
        style.colourbar(ax, drawn)
    ax.set_title(style.plain(label), fontsize="medium")
    middle = np.clip(np.mean(ax.get_ylim()), -70, 70)
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", aspect=1 / np.cos(np.radians(middle)))
    return ax


def _pick(data: xr.Dataset | xr.DataArray, variable: str | None) -> xr.DataArray:
    if isinstance(data, xr.DataArray):
        return data
    names = list(data.data_vars)
    if variable is None and len(names) == 1:
        return data[names[0]]
    if variable not in names:
        raise InputError(f"Say which variable to map, with variable=. There are: {names}.")
    return data[variable]


def _label(values: xr.DataArray) -> str:
    name, units = values.attrs.get("long_name") or values.name or "value", style.units(values.attrs)
    return f"{name} ({units})" if units else str(name)


def _continuous(lon: np.ndarray) -> np.ndarray:
    """Longitudes in whichever range, their own or another, does not split the region in two."""
    return min((lon, (lon + 180) % 360 - 180, lon % 360), key=lambda x: round(np.nanmax(x) - np.nanmin(x), 3))


def _axes_of(x: np.ndarray, y: np.ndarray, lat_first: bool) -> tuple[np.ndarray, np.ndarray]:
    return (y[:, 0], x[0]) if lat_first else (x[:, 0], y[0])


def _corners(*centres: np.ndarray) -> list[np.ndarray]:
    """Cell corners, which matplotlib infers only with a warning where a grid is curved."""
    padded = [np.pad(c.astype(float), 1, "reflect", reflect_type="odd") for c in centres]
    return [(p[:-1, :-1] + p[1:, :-1] + p[:-1, 1:] + p[1:, 1:]) / 4 for p in padded]


def _colours(z: np.ndarray, name: str) -> tuple[np.ndarray, dict[str, Any], list[tuple[str, Any]]]:
    """Numbers to draw, how to colour them, and a legend if they stand for labels."""
    if z.dtype.kind in "iuf":
        if name in INDICATORS and INDICATORS[name].best == "zero":
            reach = np.abs(z[np.isfinite(z)]).max(initial=0) or 1
            return z, {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}, []
        return z, {"cmap": "viridis"}, []
    counts = pd.Series(z.ravel()).replace("", None).value_counts()
    labels = sorted(counts.index[: len(style.AREAS)])
    numbers = pd.Index(labels).get_indexer(z.ravel()).reshape(z.shape)
    numbers = np.where(numbers >= 0, numbers, np.where(np.isin(z, counts.index), len(labels), np.nan))
    colours = [*style.AREAS[: len(labels)], "#DDDDDD"]
    names = [str(label) for label in labels] + ["others"] * (len(counts) > len(labels))
    if set(labels) <= set(_ZONE_COLOURS):
        colours[:-1] = [_ZONE_COLOURS[label] for label in labels]
        names = [style.ZONE_NAMES[label] for label in labels]
    return (
        numbers,
        style.discrete(colours),
        [(n, style.patch(c)) for n, c in zip(names, colours, strict=False)],
    )


def _surround(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """Leave enough room around stations to see where they are."""
    room = max(0.1 * max(np.ptp(x), np.ptp(y)), 0.01) if np.ptp(x) or np.ptp(y) else 10
    ax.set(xlim=(x.min() - room, x.max() + room), ylim=(max(y.min() - room, -90), min(y.max() + room, 90)))


def _coast(ax: Axes) -> None:
    from matplotlib.patheffects import withStroke

    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    extent = max(east - west, north - south)
    if extent < _NARROWEST_COAST:
        return
    step = max(extent / 500, 1 / 12)
    lon, lat = np.meshgrid(np.arange(west, east + step, step), np.arange(south, north + step, step))
    land = maps.altitude(lat, lon) != 0
    if min(land.shape) > 1 and land.any() and not land.all():
        # The pale rim keeps the line visible on dark colours.
        rim = withStroke(linewidth=1.2, foreground="w", alpha=0.55)
        ax.contour(lon, lat, land, [0.5], colors="0.15", linewidths=0.4).set_path_effects([rim])
        ax.set(xlim=(west, east), ylim=(south, north))
