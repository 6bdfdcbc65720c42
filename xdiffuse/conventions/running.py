"""Running totals and running means: which earlier value undoes each, and with what weight."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from xdiffuse.conventions.axis import WINDOW_START, along
from xdiffuse.conventions.periods import Period, local_steps, to_seconds
from xdiffuse.conventions.products import Clues, Product
from xdiffuse.conventions.source import read
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import HOUR


class Running(NamedTuple):
    """The mean over ``length`` seconds up to a stamp is ``own * value - previous * the value before``."""

    kind: str
    length: np.ndarray
    own: np.ndarray
    previous: np.ndarray


def undo_running(clues: Clues, product: Product, interval: Period | None) -> Running:
    """Weights in the shape of the time axis; ``own`` is NaN where the earlier value is not in the data."""
    axis = clues.axis
    seconds = np.atleast_1d(axis.seconds)
    gap = np.diff(seconds, prepend=np.nan)
    origin, by_run = _origins(clues, product)
    origin = np.reshape(origin, seconds.shape)
    same_origin = np.abs(np.diff(origin, prepend=np.nan)) < 1
    if (gap <= 0).any():
        raise InputError(
            f"Values of {product.title} are undone from one stamp to the next, but {axis.name!r} repeats or "
            "goes back. Sort by time and drop duplicates first."
        )
    since = seconds - origin
    usual = interval or axis.step
    step: Any
    if usual is None:
        step = np.where(since > 0, since, HOUR)
    else:
        step = usual.seconds if interval else local_steps(seconds, usual.seconds, shortest_run=2)
        if by_run:  # forecasts lengthen their steps, and a lone step is a mean since its start
            followed = np.roll(same_origin, -1, axis=-1)
            step = np.where(same_origin, gap, np.where(followed | (since <= 0), step, since))
    length = np.where(since > 0, np.minimum(step, since), step)
    fresh = np.abs(length - since) < 1
    chained = same_origin & ~fresh & (np.abs(gap - length) < 1)
    now, before = (since, since - length) if product.running == "mean" else (1.0, 1.0)
    own = np.where(fresh | chained, now / length, np.nan)
    previous = np.where(chained, before / length, 0.0)
    return Running(str(product.running), *(x.reshape(axis.seconds.shape) for x in (length, own, previous)))


def _origins(clues: Clues, product: Product) -> tuple[np.ndarray, bool]:
    """When each value began to run, and whether that comes from a forecast's own record."""
    axis = clues.axis
    window = clues.source.variables.get(WINDOW_START)
    if window is not None and product.name in ("gfs", "ifs", "icon"):
        return along(
            window, to_seconds(read(window)), dict(zip(axis.dims, axis.stamps.shape, strict=True))
        ), True
    if product.restart:
        elapsed = axis.clock_seconds if axis.run is None else axis.seconds - axis.run
        since = elapsed - (np.ceil(elapsed / product.restart) - 1) * product.restart
        return axis.seconds - since, axis.run is not None and not product.ecmwf
    return (np.full_like(axis.seconds, axis.seconds.min()) if axis.run is None else axis.run), True
