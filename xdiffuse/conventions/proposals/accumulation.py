"""The intervals and weights that turn running totals and running means into the mean of each time step."""

from __future__ import annotations

from typing import Any

import numpy as np

from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.source import read
from xdiffuse.conventions.time.axis import WINDOW_START, along
from xdiffuse.conventions.time.periods import local_steps, parse_period, to_seconds
from xdiffuse.conventions.time.timing import Running, Timing
from xdiffuse.errors import InputError
from xdiffuse.products import Accumulation
from xdiffuse.solar.timeline import HOUR


def accumulated(
    metadata: Metadata, accumulation: Accumulation, evidence: str, *, windows: bool = True, lag: float = 0.0
) -> Timing:
    """The intervals between successive values. A value whose predecessor is absent gets the weight NaN.

    GRIB ``windows`` say when each accumulation began, if the data have them. Each value ends ``lag`` seconds after
    its time stamp.
    """
    axis, interval = metadata.axis, metadata.interval
    seconds = np.atleast_1d(axis.seconds) + lag
    gap = np.diff(seconds, prepend=np.nan)
    origin, by_run = _origins(metadata, accumulation, windows, lag)
    origin = np.reshape(origin, seconds.shape)
    same_origin = np.abs(np.diff(origin, prepend=np.nan)) < 1
    if (gap <= 0).any():
        raise InputError(
            f"The running {accumulation.kind}s in {metadata.name!r} must be differenced along time, "
            f"but {axis.name!r} repeats or goes back. Sort by time and drop duplicates first."
        )
    since = seconds - origin
    usual = interval or axis.step
    step: Any
    if usual is None:
        step = np.where(since > 0, since, HOUR)
    else:
        step = usual.seconds if interval else local_steps(seconds, usual.seconds, shortest_run=2)
        if by_run:  # a forecast's steps grow longer, and a single step is a mean since the run's start
            followed = np.roll(same_origin, -1, axis=-1)
            step = np.where(same_origin, gap, np.where(followed | (since <= 0), step, since))
    length = np.where(since > 0, np.minimum(step, since), step)
    fresh = np.abs(length - since) < 1
    chained = same_origin & ~fresh & (np.abs(gap - length) < 1)
    now, before = (since, since - length) if accumulation.kind == "mean" else (1.0, 1.0)
    own = np.where(fresh | chained, now / length, np.nan)
    previous = np.where(chained, before / length, 0.0)
    length, own, previous = (x.reshape(axis.seconds.shape) for x in (length, own, previous))
    return Timing(lag - length, lag, evidence, running=Running(accumulation.kind, own, previous))


def _origins(metadata: Metadata, accumulation: Accumulation, windows: bool, lag: float) -> tuple[Any, bool]:
    """When each accumulation began, and whether that is the start of a forecast or a GRIB window."""
    axis, window = metadata.axis, metadata.source.variables.get(WINDOW_START)
    if window is not None and windows:
        return along(window, to_seconds(read(window)), axis.sizes), True
    if not accumulation.restart:
        return (np.full_like(axis.seconds, axis.seconds.min() + lag) if axis.run is None else axis.run), True
    restart = parse_period(accumulation.restart).seconds
    midnight = axis.seconds - axis.local_seconds if accumulation.local else 0.0
    start = midnight if axis.run is None else axis.run
    origin = start + (np.ceil((axis.seconds + lag - start) / restart) - 1) * restart
    # A reanalysis has a run for each day, but its download is a selection of hours, not of lead times.
    reanalysis = metadata.product is not None and metadata.product.interval is not None
    return origin, axis.run is not None and not reanalysis
