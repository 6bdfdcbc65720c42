"""Plots of one place through time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdiffuse import conventions, quality, separation
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError
from xdiffuse.plot import style
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE, Timeline, real_days

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"ghi": "#000000", "dhi": style.COLOURS[0], "dni": style.COLOURS[4]}
_MISSING, _PASSED, _LOW_SUN = "#FFFFFF", "#E3E3E3", "#9A9A9A"


def components(data: Any, model: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot GHI, DHI and DNI at one place against time. The data are solid lines, and estimates dashed.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        Irradiance at one place. Select a few days first to see any detail.
    model : str or Model, optional
        The model whose estimates to add. By default none, or ``"auto"`` for data with GHI alone.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.require_matplotlib()
    standard = _one_place(conventions.standardize(data), "components")
    series = [(name.upper(), name, standard[name], "-") for name in _COLOURS if name in standard]
    if model is not None or len(series) == 1:
        chosen, *others = separation.resolve("auto" if model is None else model, standard)
        if others:
            raise InputError("components draws one model. Name one, or call it once for each with ax=.")
        estimate = separation.separate(standard, chosen, ("dhi", "dni")).compute()
        series += [(f"{name.upper()}, {chosen.name}", name, estimate[name], "--") for name in ("dhi", "dni")]
    timeline = Layout(standard).timeline
    seconds = _seconds(timeline)
    order = np.argsort(seconds, kind="stable")
    # A line must not bridge a gap in the record.
    steps = np.diff(seconds[order])
    gaps = np.flatnonzero(steps > 1.5 * max(timeline.step, np.median(steps))) + 1
    dates = _dates(np.insert(seconds[order], gaps, seconds[order][gaps]), timeline)

    ax = style.axes(ax, (9, 4))
    lines = [
        (
            label,
            *ax.plot(dates, np.insert(v.values.ravel()[order], gaps, np.nan), ls, c=_COLOURS[name], lw=1.1),
        )
        for label, name, v, ls in series
    ]
    style.legend(ax, lines, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(lines), frameon=False)
    ax.set(xlabel="Time (UTC)", ylabel="Irradiance (W/m²)")
    ax.margins(x=0)
    _date_ticks(ax)
    return ax


def flags(data: Any, procedure: str = "bsrn", *, ax: Axes | None = None) -> Axes:
    """Plot, by day and hour, the first test of quality control that each sample failed.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        Sub-daily measurements at one place, or their result from ``qc``.
    procedure : str
        The procedure of ``qc`` to run on measurements.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.require_matplotlib()
    is_result = isinstance(data, xr.Dataset) and "flag_masks" in getattr(data.get("flags"), "attrs", ())
    if is_result:
        result = _one_place(data[["flags"]], "flags")
    else:
        result = quality.qc(_one_place(conventions.standardize(data), "flags"), procedure)
    layout = Layout(result)
    if layout.timescale != "subdaily":
        raise InputError(f"flags draws each day's hours, and these data are {layout.timescale}.")
    bits = result["flags"].values.ravel().astype(int)
    tests = dict(zip(result["flags"].flag_masks, result["flags"].flag_meanings.split(), strict=True))
    first = bits & -bits
    found = [mask for mask in (0, *tests) if (first == mask).any()]
    names = [tests.get(mask, "passed") for mask in found]
    colours = _flag_colours(names, list(tests.values()))

    timeline = layout.timeline
    rows = int(np.clip(round(DAY / (timeline.step or HOUR)), 1, DAY / MINUTE))
    # Whole hours keep the picture's rows on the record's intervals.
    offset = round(((float(layout.lon.values.ravel()[0]) + 180) % 360 - 180) / 15)
    day, time = np.divmod(_seconds(timeline) + offset * HOUR, DAY)
    picture = np.full((rows, int(np.ptp(day)) + 1), np.nan, np.float32)
    picture[(time / DAY * rows + 1e-6).astype(int) % rows, (day - day.min()).astype(int)] = np.searchsorted(
        found, first
    )

    ax = style.axes(ax, (9, 4))
    from matplotlib.dates import date2num

    span = date2num(_dates(np.array([day.min(), day.max() + 1]) * DAY, timeline))
    options: dict[str, Any] = style.discrete(colours) | {
        "interpolation": "nearest",
        "interpolation_stage": "data",
    }
    ax.imshow(picture, extent=(span[0], span[1], 0, 24), origin="lower", aspect="auto", **options)
    entries = [
        (f"{name.replace('_', ' ')} ({(first == mask).sum():,})", style.patch(colour))
        for mask, name, colour in zip(found, names, colours, strict=True)
    ]
    style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel="Day", ylabel=f"Hour of day (UTC{offset:+d})", yticks=range(0, 25, 3))
    _date_ticks(ax)
    return ax


def _flag_colours(names: list[str], tests: list[str]) -> list[str]:
    """A test keeps its colour from one picture to the next. Gaps and night are not faults, so stay pale."""
    pale = {"passed": _PASSED, "ghi_missing": _MISSING, "components_missing": "#FFF3D6"}
    pale |= {"low_sun": _LOW_SUN, "f0_not_positive": _LOW_SUN, "f1_low_sun": "#BDBDBD"}
    faults = [name for name in tests if name not in pale][::-1]
    return [pale.get(name) or style.AREAS[faults.index(name) % len(style.AREAS)] for name in names]


def _one_place(data: xr.Dataset, plot: str) -> xr.Dataset:
    layout = Layout(data)
    values = data["ghi" if "ghi" in data else "flags"]
    if others := [dim for dim, size in values.sizes.items() if size > 1 and dim != layout.time_dim]:
        example = ", ".join(f"{dim}=0" for dim in others)
        raise InputError(f"{plot} draws one place through time. Select one first, as in ds.isel({example}).")
    if layout.time.size < 2:
        raise InputError(f"{plot} draws a series in time, and these data have {layout.time.size} time step.")
    return data


def _seconds(timeline: Timeline) -> np.ndarray:
    """The middle of each interval. A typical year, made of months from many, is put into its first."""
    seconds = timeline.middle.ravel()
    steps = np.diff(seconds)
    jumps = np.abs(steps) > 300 * DAY
    if timeline.year_days or not (steps[jumps] < 0).any() or len(seconds) * timeline.step > 367 * DAY:
        return seconds
    return seconds[0] + np.concatenate([[0], np.where(jumps, timeline.step, steps).cumsum()])


def _dates(seconds: np.ndarray, timeline: Timeline) -> np.ndarray:
    return np.round(real_days(seconds, timeline.year_days) * DAY).astype("int64").astype("datetime64[s]")


def _date_ticks(ax: Axes) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
