"""Plots of how samples are distributed. They count block by block, so a cube of any size will do."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import dask
import numpy as np
import xarray as xr

from xdiffuse import conventions, lazy, quality, separation
from xdiffuse.climate.koppen import ZONES
from xdiffuse.errors import InputError
from xdiffuse.plot import style
from xdiffuse.plot.counting import Bins, coarsened, histogram
from xdiffuse.quality.samples import COMPONENTS
from xdiffuse.scoring.evaluation import check_quantity
from xdiffuse.scoring.groups import zone_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KT, _KD = Bins(0, 1.2, 120), Bins(0, 1.2, 120)
_CURVE = Bins(0, 1.2, 48)
_VALUES = {"dhi": Bins(0, 1500, 750), "dni": Bins(0, 1500, 750), "kd": _KD}
_ERRORS = {"dhi": Bins(-1500, 1500, 6000), "dni": Bins(-1500, 1500, 6000), "kd": Bins(-1.5, 1.5, 6000)}
#: A mean of fewer samples makes a curve ragged.
_FEWEST = 3


def fraction(data: Any, models: Any = "auto", *, qc: Any = "bsrn", ax: Axes | None = None) -> Axes:
    """Plot the measured diffuse fraction against the clearness index, with a curve for each model.

    A curve is the model's mean estimate at each kt for these samples, so models with more predictors than kt
    can be drawn too.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        Measured GHI, with DHI or DNI. With GHI alone, only the curves are drawn.
    models : str, Model, list of those, or None
        The models to draw.
    qc : str, None or xarray.DataArray
        The quality control that selects the samples, as for ``evaluate``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    standard, keep = _screened(data, qc)
    kt = _kt(standard)
    estimates = _estimates(standard, models, "kd") if models is not None else []
    curves = [
        [histogram(standard, keep, [(kt, _CURVE)], weights) for weights in (kd * 0 + 1, kd * 0 + kt, kd)]
        for _, kd in estimates
    ]
    density = None
    if any(name in standard for name in COMPONENTS) or not estimates:
        density = histogram(standard, keep, [(kt, _KT), (quality.measured(standard).variables["kd"], _KD)])
    density, curves = dask.compute(density, curves)
    _need_samples(curves[0][0] if density is None else density)

    ax = style.axes(ax)
    if density is not None:
        _density(ax, density, _KT, 1 if density.sum() > 20_000 else 2, "Greys")
    lines = []
    for number, ((name, _), (n, *sums)) in enumerate(zip(estimates, curves, strict=True)):
        enough = n >= min(_FEWEST, max(n.max(), 1))
        lines.append(
            (name, *ax.plot(*(total[enough] / n[enough] for total in sums), lw=2, **style.line(number)))
        )
    if lines:
        style.legend(ax, lines, loc="lower left")
    ax.set(xlabel=style.KT_LABEL, ylabel="Diffuse fraction kd", xlim=(0, 1.2), ylim=(0, 1.15))
    return ax


def scatter(
    data: Any, model: Any = "auto", *, on: str = "dhi", qc: Any = "bsrn", ax: Axes | None = None
) -> Axes:
    """Plot one model's estimates against the measurements, as a density of samples.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        Measured GHI, with DHI or DNI.
    model : str or Model
        The model to draw.
    on : {"dhi", "dni", "kd"}
        The quantity to compare.
    qc : str, None or xarray.DataArray
        The quality control that selects the samples, as for ``evaluate``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    standard, keep = _screened(data, qc)
    observed = quality.measured(standard).variables[check_quantity(on)]
    (name, estimate), *others = _estimates(standard, model, on)
    if others:
        raise InputError("scatter draws one model. Name one, or call it once for each with ax=.")
    bins = _VALUES[on]
    counts = histogram(standard, keep, [(observed.clip(0), bins), (estimate, bins)]).compute()
    _need_samples(counts)
    used = max(index.max() for index in np.nonzero(counts)) + 1

    ax = style.axes(ax, (5.8, 4.8))
    _density(ax, counts, bins, max(1, round(used / (90 if counts.sum() > 20_000 else 50))), "viridis")
    style.legend(ax, [("1:1", ax.axline((0, 0), slope=1, color=style.COLOURS[1], lw=1.2))], loc="upper left")
    label, top = "".join(style.QUANTITIES[on]), 1.03 * bins.edges[used]
    ax.set(xlabel=f"Measured {label}", ylabel=f"Estimated {label}", title=style.plain(name))
    ax.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    return ax


def errors(
    data: Any, models: Any = "auto", *, on: str = "dhi", qc: Any = "bsrn", ax: Axes | None = None
) -> Axes:
    """Plot a histogram of each model's errors, without the outermost 0.5 % on either side.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        Measured GHI, with DHI or DNI.
    models : str, Model or list of those
        The models to draw.
    on : {"dhi", "dni", "kd"}
        The quantity to compare.
    qc : str, None or xarray.DataArray
        The quality control that selects the samples, as for ``evaluate``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    standard, keep = _screened(data, qc)
    observed = quality.measured(standard).variables[check_quantity(on)]
    estimates, bins = _estimates(standard, models, on), _ERRORS[on]
    counts = dask.compute(*(histogram(standard, keep, [(e - observed, bins)]) for _, e in estimates))
    pooled = np.sum(counts, axis=0)
    _need_samples(pooled)
    middle = bins.count // 2
    reach = np.abs(np.searchsorted(pooled.cumsum() / pooled.sum(), [0.005, 0.995]) - middle).max() + 1
    width = next(w for w in (2, 4, 10, 20, 40, 100, 200) if reach <= 30 * w)
    # An odd number of bins puts no error at the centre of one.
    half = min(-(-reach // width) * width + width // 2, middle - width // 2)
    shown, edges = slice(middle - half, middle + half), bins.edges[middle - half : middle + half + 1 : width]

    ax = style.axes(ax)
    ax.axvline(0, color="0.7", lw=0.8)
    steps = [
        (name, ax.stairs(100 * coarsened(n[shown], width) / max(n.sum(), 1), edges, lw=1.6, **style.line(i)))
        for i, ((name, _), n) in enumerate(zip(estimates, counts, strict=True))
    ]
    style.legend(ax, steps, loc="upper left")
    label, units = style.QUANTITIES[on]
    ax.set(xlabel=f"Estimated minus measured {label}{units}", ylabel="Share of samples (%)")
    return ax


def clearness(data: Any, *, qc: Any = None, ax: Axes | None = None) -> Axes:
    """Plot the distribution of the clearness index in each climate zone, with the sun above 5 degrees.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        GHI at any number of places.
    qc : str, None or xarray.DataArray
        The quality control that selects the samples, as for ``evaluate``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    standard, keep = _screened(data, qc)
    kt, zone = _kt(standard), zone_of(standard).variable
    counts = dask.compute(*(histogram(standard, keep & (zone == label), [(kt, _CURVE)]) for label in ZONES))
    _need_samples(np.sum(counts))

    ax = style.axes(ax)
    steps = [
        (
            f"{style.ZONE_NAMES[label]} ({n.sum():,.0f} samples)",
            ax.stairs(100 * n / n.sum(), _CURVE.edges, lw=1.8, **style.line(number)),
        )
        for number, (label, n) in enumerate(zip(ZONES, counts, strict=True))
        if n.any()
    ]
    ax.margins(y=0.08 * len(steps) + 0.05)
    style.legend(ax, steps, loc="upper left")
    ax.set(xlabel=style.KT_LABEL, ylabel="Share of the zone's samples (%)", xlim=(0, 1.2))
    return ax


def _screened(data: Any, qc: Any) -> tuple[xr.Dataset, xr.Variable]:
    style.require_matplotlib()
    standard = lazy.in_blocks(conventions.standardize(data))
    return standard, quality.usable(standard, qc).variable


def _kt(standard: xr.Dataset) -> xr.Variable:
    return separation.predictors(standard, ["kt"]).variables["kt"]


def _estimates(standard: xr.Dataset, models: Any, on: str) -> list[tuple[str, xr.Variable]]:
    chosen = separation.resolve(models, standard)
    result = separation.separate(standard, chosen, (on,)).variables[on]
    return [(model.name, result.isel(model=number)) for number, model in enumerate(chosen)]


def _need_samples(counts: np.ndarray) -> None:
    if not counts.any():
        raise InputError(
            "There is nothing to plot: no sample has the sun above 5 degrees and passes quality control. "
            "Check the position and time zone with inspect, or pass qc=None."
        )


def _density(ax: Axes, counts: np.ndarray, bins: Bins, factor: int, colours: str) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, LogNorm
    from matplotlib.ticker import LogLocator, NullFormatter

    counts = coarsened(counts, factor)
    edges = bins.low + np.arange(len(counts) + 1) * factor * (bins.edges[1] - bins.low)
    # Greys run from near white to black, which would hide lone samples and the curves.
    first, last = (0.15, 0.75) if colours == "Greys" else (0.0, 1.0)
    palette = ListedColormap(colormaps[colours](np.linspace(first, last, 256)))
    norm = LogNorm(1, max(counts.max(), 10))
    mesh = ax.pcolormesh(
        edges, edges, np.ma.masked_equal(counts.T, 0), cmap=palette, norm=norm, rasterized=True
    )
    bar = style.colourbar(ax, mesh, label="Samples per bin", ticks=LogLocator(subs=(1, 3)), format="%d")
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
