"""The timing in the interval coordinates of standardized data, corrected after ``coarsen`` and upsampling."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from xdiffuse.conventions.already_standard import marked_as
from xdiffuse.conventions.findings import EVIDENCE
from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START
from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.source import read
from xdiffuse.conventions.time.axis import Axis, along, durations
from xdiffuse.conventions.time.intervals import INTERVAL_CHECK
from xdiffuse.conventions.time.timing import ASSUMED, Timing, from_offsets


def from_interval_coordinates(metadata: Metadata) -> Timing | None:
    if not metadata.has_intervals:
        return None
    variables, axis = metadata.source.variables, metadata.axis
    start, end = (_along_time(variables[name], axis) for name in (INTERVAL_START, INTERVAL_END))
    if start is None or end is None:
        return Timing.unusable(
            "The series joined here have different intervals. Treat them one by one, or bring them to one "
            "step with diffuse.aggregate first. If they do have the same intervals, give label=."
        )
    timing = from_offsets(start, end, "the interval coordinates")
    return timing and _corrected(replace(timing, from_coordinates=True), variables.get(INTERVAL_CHECK), axis)


def has_lost_intervals(metadata: Metadata) -> bool:
    """Whether these were standard data, before an operation that made new time stamps."""
    traces = EVIDENCE in metadata.source.attrs or "units_metadata" in metadata.axis.original.attrs
    return traces and bool(marked_as(metadata.variable)) and INTERVAL_START not in metadata.source.variables


def _along_time(variable: xr.Variable, axis: Axis) -> np.ndarray | None:
    """Seconds in the shape of the time axis; None if they differ between the series of a join or a table."""
    seconds = xr.Variable(variable.dims, durations(variable))
    if others := tuple(i for i, dim in enumerate(variable.dims) if dim not in axis.dims):
        least, most = (extreme.reduce(seconds.values, axis=others) for extreme in (np.fmin, np.fmax))
        if not np.array_equal(least, most, equal_nan=True):
            return None
        seconds = xr.Variable([dim for dim in variable.dims if dim in axis.dims], least)
    return along(seconds, seconds.values, axis.sizes)


def _corrected(timing: Timing, check: xr.Variable | None, axis: Axis) -> Timing:
    if check is None:
        return timing
    step, shortest = axis.step, float(np.min(timing.length))
    was = float(check.attrs.get("step_seconds", 0.0)) or shortest
    coarser = step is None or step.seconds > 1.5 * was
    # Padding turns the integers into floats too, but leaves gaps.
    if check.dtype.kind == "f" and coarser and not np.isnan(read(check)).any():
        if step is None:
            return Timing.unusable(
                "The time stamps were averaged into one. Give label='center', and the length of the period "
                "with interval=."
            )
        middle = (timing.start + timing.end) / 2
        warning = (
            f"The time stamps were averaged, as coarsen does; taking means of {step} around them. "
            "Use diffuse.aggregate instead, or confirm with label= and interval=."
        )
        return Timing(
            middle - step.seconds / 2, middle + step.seconds / 2, f"{ASSUMED}: coarsened means", warning
        )
    if step is not None and step.seconds < 0.75 * min(was, shortest):
        warning = (
            f"The time stamps are now {step} apart but still stand for means of {timing.period}, as after "
            "upsampling. Use diffuse.disaggregate instead, or say what they stand for with label=."
        )
        return replace(timing, warning=warning)
    return timing
