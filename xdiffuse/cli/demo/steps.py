"""The steps that the demo takes with example data and with the user's own."""

from __future__ import annotations

import importlib.util
import math
import textwrap
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse import conventions, quality
from xdiffuse.conventions.layout import Layout
from xdiffuse.solar.timeline import DAY
from xdiffuse.writers.output import Output, as_write_error, checked_output

PLANE = "tilted by the latitude and facing the equator"
#: The best known of the published models for hourly data.
COMPARED_MODELS = ("erbs1982", "ridley2010")
_DAYS_DRAWN, _PLACES_DRAWN = 5, 20_000
_WIDTH = 100


def say(paragraph: str) -> None:
    click.echo(textwrap.fill(paragraph, _WIDTH, break_long_words=False, break_on_hyphens=False))


def estimate(data: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """The components and the irradiance on the plane, both from GHI alone."""
    return data.diffuse.separate(), data.diffuse.plane_of_array("latitude", model="auto")


def means(components: xr.Dataset, plane: xr.Dataset) -> dict[str, float]:
    """In W m-2, over all time steps and places that have values."""
    results = {name.upper(): components[name] for name in ("ghi", "dhi", "dni")}
    return {k: float(v.mean(dtype=float)) for k, v in (results | {"plane": plane["poa_global"]}).items()}


def errors_of_dhi(standard: xr.Dataset, models: list[str]) -> pd.DataFrame:
    """Each model's RMSE and bias, and the number of samples, as ``evaluate`` gives them.

    That computes every other statistic too, in loops that take longer to compile than the rest of the demo runs.
    """
    measured = quality.measured(standard)["dhi"].where(quality.usable(standard)).values.ravel()
    estimates = [standard.diffuse.separate(model)["dhi"].values.ravel() for model in models]
    errors = pd.DataFrame(np.transpose(estimates), columns=models, dtype=float).sub(measured, axis=0).dropna()
    return pd.DataFrame({"RMSE": (errors**2).mean() ** 0.5, "bias": errors.mean(), "samples": len(errors)})


def suggested_commands(folder: Path, extension: str, has_components: bool) -> list[list[str]]:
    """Commands to try next, each without its input."""
    return [
        ["separate", "-o", str(folder / f"split{extension}")],
        ["plane-of-array", "--surface-tilt", "30", "-o", str(folder / f"tilted{extension}")],
        *[["evaluate", "--top", "10", "-o", str(folder / f"scores{extension}")]] * has_components,
    ]


def picture_output(folder: Path, **keywords: Any) -> Output | None:
    """Where the picture goes; None without matplotlib."""
    if importlib.util.find_spec("matplotlib") is None:
        return None
    return checked_output(folder / "demo.png", **keywords)


def draw(output: Output, series: xr.Dataset, plane: xr.Dataset, titles: tuple[str, str]) -> None:
    """Draw a few days of ``series`` at one place, and a map of ``plane``, as far as the data allow."""
    # A figure of our own needs no display, and spares the import of pyplot.
    from matplotlib.figure import Figure

    from xdiffuse import plot

    days = _some_days(conventions.standardize(series))
    layout = Layout(plane)
    places = {*layout.lat.dims, *layout.lon.dims}
    has_series, has_map = Layout(days).time.size > 1, math.prod(plane.sizes[dim] for dim in places) > 1
    widths = [8] * has_series + [5] * (has_map or not has_series)
    figure = Figure(figsize=(sum(widths), 4.4), layout="constrained")
    axes = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    if has_series:
        plot.components(days, "auto", ax=axes[0]).set_title(titles[0], pad=28, fontsize="medium")
    if has_map or not has_series:
        most = _PLACES_DRAWN ** (1 / max(len(places), 1))
        values = plane["poa_global"].thin({dim: math.ceil(plane.sizes[dim] / most) for dim in places} or 1)
        values = values.mean([dim for dim in values.dims if dim not in places])
        plot.map(values, ax=axes[-1]).set_title(titles[1], fontsize="medium")
    with output.staged() as path, as_write_error(output.name):
        figure.savefig(path, format="png")


def _some_days(standard: xr.Dataset) -> xr.Dataset:
    """The place with most values, and of sub-daily data the days around its highest GHI."""
    layout, ghi = Layout(standard), standard["ghi"]
    counts = ghi.notnull().sum(layout.time_dim or [])
    place = standard.isel(
        dict(zip(counts.dims, np.unravel_index(counts.values.argmax(), counts.shape), strict=True))
    )
    if layout.time_dim is None or layout.timescale != "subdaily":
        return place
    middles = Layout(place).timeline.middle
    brightest = middles[np.nanargmax(place["ghi"].values)]
    return place.isel({layout.time_dim: np.abs(middles - brightest) <= _DAYS_DRAWN / 2 * DAY})


def list_files(folder: Path, names: list[str], picture: Output | None) -> None:
    say(f"Wrote to {folder}: {', '.join([*names, *['demo.png'] * bool(picture)])}.")
    if not picture:
        click.echo("With matplotlib installed (pip install matplotlib), the demo also draws a picture.")
