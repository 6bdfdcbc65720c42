"""The Taylor diagram (Taylor 2001), on ordinary axes so that it fits into any figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.plot import style
from xdiffuse.scoring.indicators import skill

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^vPX"
_CORRELATIONS = (0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_GRID: dict[str, Any] = {"color": "0.82", "lw": 0.6, "zorder": 0}


def taylor(scores: xr.Dataset, models: str | list[str] | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a Taylor diagram, with each model's standard deviation as the radius and its correlation as the angle.

    The distance to the measurements, at (1, 0), is the error that is left after removing the bias.

    Parameters
    ----------
    scores : xarray.Dataset
        A result of ``evaluate`` or `score`. Scores of several places give a point for each.
    models : str or list of str, optional
        The models to name in the legend; the rest are grey. By default the seven with the highest skill.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    Taylor, K. E. (2001). Summarizing multiple aspects of model performance in a single diagram. Journal of
    Geophysical Research 106(D7), 7183-7192.
    """
    style.require_matplotlib()
    if not isinstance(scores, xr.Dataset) or not {"r", "nsd"} <= set(scores.variables):
        raise InputError("A Taylor diagram needs the indicators r and nsd, as evaluate and score give them.")
    scores = scores[["r", "nsd"]].compute()
    if "model" not in scores.dims:
        scores = scores.expand_dims("model" if "model" in scores.coords else {"model": ["estimate"]})
    names = [str(name) for name in scores["model"].values]
    r, nsd = (scores[key].transpose("model", ...).values.reshape(len(names), -1) for key in ("r", "nsd"))
    if not np.isfinite(r * nsd).any():
        raise InputError("There is nothing to plot: no model has a correlation in these scores.")
    named = _named(names, models, skill(r, nsd, 1))
    x, y = nsd * r, nsd * np.sqrt(1 - r**2)

    ax = style.axes(ax, (8, 5))
    reach = np.clip(np.ceil(4.2 * np.nanmax([*nsd[named].ravel(), 1])) / 4, 1.5, 3)
    _frame(ax, reach, negative=bool((r[named] < 0).any()))
    inside = nsd <= reach
    entries: list[Any] = [("measured", ax.scatter(1, 0, 130, "k", marker="*", clip_on=False, zorder=4))]
    size = 45 if r.shape[1] < 30 else 18
    for number, i in enumerate(named):
        look = {"color": style.line(number)["color"], "marker": _MARKERS[number % len(_MARKERS)]}
        points = ax.scatter(
            x[i, inside[i]], y[i, inside[i]], size, ec="w", lw=0.4, zorder=3.9 - number / 100, **look
        )
        entries.append((names[i], points))
    inside[named] = False
    if others := len(names) - len(named):
        entries.append((f"{others} more", ax.scatter(x[inside], y[inside], size / 7, "0.6", lw=0, zorder=2)))
    entries.append(("centred RMSE (relative)", *ax.plot([], [], ":", color="0.45", lw=0.9)))
    style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return ax


def _named(names: list[str], models: str | list[str] | None, merit: np.ndarray) -> list[int]:
    if models is None:
        return np.argsort(-np.nansum(merit, axis=1), kind="stable")[: len(_MARKERS)].tolist()
    wanted = [models] if isinstance(models, str) else list(models)
    if absent := [name for name in wanted if name not in names]:
        raise InputError(f"models= names {absent}, which these scores do not hold.")
    return [names.index(name) for name in wanted]


def _frame(ax: Axes, reach: float, negative: bool) -> None:
    turn = np.linspace(0, np.pi if negative else np.pi / 2, 181)
    for radius in np.arange(0.25, reach, 0.25):
        look = {**_GRID, "color": "0.4"} if radius == 1 else _GRID
        ax.plot(radius * np.cos(turn), radius * np.sin(turn), **look)
    ax.plot(reach * np.cos(turn), reach * np.sin(turn), color="k", lw=0.8, clip_on=False)
    for r in (*_CORRELATIONS, *((-0.4, -0.8, -0.95) if negative else ())):
        ray = reach * np.array([r, np.sqrt(1 - r**2)])
        ax.plot([0, ray[0]], [0, ray[1]], **_GRID)
        ax.text(1.055 * ray[0], 1.055 * ray[1], f"{r:g}", ha="center", va="center", fontsize="small")
    ax.text(0.82 * reach, 0.82 * reach, "Correlation", rotation=-45, ha="center", va="center")
    half = np.linspace(0, np.pi, 181)
    for error in (0.25, 0.5, 0.75, 1.0):
        x, y = 1 + error * np.cos(half), error * np.sin(half)
        ax.plot(np.where(np.hypot(x, y) <= reach, x, np.nan), y, ":", color="0.45", lw=0.9, zorder=1)
        ax.text(x[160], y[160], f"{error:g}", color="0.35", fontsize="x-small", ha="left", va="top")
    ticks = np.arange(0, reach + 0.01, 0.25 if reach < 2 and not negative else 0.5)
    ax.set(xticks=ticks, yticks=[] if negative else ticks, xlim=(-reach * negative, reach), ylim=(0, reach))
    ax.set(xlabel="Standard deviation, relative to the measurement's", aspect="equal")
    ax.spines[["top", "right", *["left"] * negative]].set_visible(False)
