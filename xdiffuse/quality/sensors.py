"""Catch a sensor that is stuck at one value, or dead. Time is the last axis.

Single samples of either look like some sky, so limits let them through. Only their duration gives them away.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from xdiffuse import lazy
from xdiffuse.conventions.layout import Layout
from xdiffuse.quality.tracker import rows_in_a_day
from xdiffuse.solar.timeline import HOUR

#: Up to this, in W m-2, a reading may be a sensor's offset, which does stay the same for hours.
_OFFSET = 5.0
#: Working sensors that report whole numbers repeat one for up to three hours under a clear sky.
_STUCK_TIME = 4 * HOUR
#: The fewest equal values in a row that count as stuck, at any step. Daily and monthly means need one more.
_STUCK_COUNT = 5
#: Up to this, in W m-2, a reading shows no light at all.
_NO_LIGHT = 1.0
#: Beside a GHI above this, in W m-2, a diffuse sensor that reads a mere offset sees no light either.
_BRIGHT = 50.0
_DEAD_TIME = 3 * HOUR
#: Elevations in degrees, from which any sky gives more than `_NO_LIGHT`, and any day more than `_OFFSET`.
_SUN_UP, _SUN_WELL_UP = 5.0, 10.0
#: No real day, and so no month, has a lower clearness index.
_DARKEST_DAY = 0.005


def faults(arrays: Mapping[str, Any], layout: Layout) -> dict[str, Any]:
    """Which samples fail each test, for the sensors that the aligned lazy ``arrays`` hold."""
    step, found = layout.timeline.step, {}
    count = max(math.ceil(_STUCK_TIME / (step or _STUCK_TIME)), _STUCK_COUNT + (step > 23 * HOUR))
    for name in (name for name in ("ghi", "dhi", "dni") if name in arrays):
        sensor = {"values": arrays[name]}
        found[f"{name}_stuck"] = lazy.map_with_halo(partial(_stuck, count=count), sensor, count, bool)
        if name != "dni" and layout.timescale != "subdaily":
            sensor |= {key: arrays[key] for key in ("sun_height", "ghi_extra")}
            found[f"{name}_dead"] = lazy.map_named(_dead_for_days, sensor, bool)
        elif name != "dni" and "solar_date" in arrays:
            sensor |= {key: arrays[key] for key in ("sun_height", "solar_date", "ghi")}
            depth = rows_in_a_day(layout.timeline)
            found[f"{name}_dead"] = lazy.map_with_halo(partial(_dead, step=step), sensor, depth, bool)
    return found


def _stuck(block: Mapping[str, np.ndarray], count: int) -> np.ndarray:
    """Every value of a run of ``count`` or more equal ones."""
    values = block["values"]
    # Means of one repeated value may differ in the last digit.
    repeats = np.isclose(values[..., 1:], values[..., :-1], rtol=1e-6, atol=0) & (values[..., 1:] > _OFFSET)
    return _total_of_run(repeats, np.ones(values.shape)) >= count


def _dead(block: Mapping[str, np.ndarray], step: float) -> np.ndarray:
    """Daylight without any light for hours, or with no more than an offset on a whole solar day."""
    values, sun_height, date = block["values"], block["sun_height"], block["solar_date"]
    same_day, needed = date[..., 1:] == date[..., :-1], max(_DEAD_TIME / (step or 1), 2)
    dim = values <= _OFFSET
    dark = (values <= _NO_LIGHT) | (dim & (block["ghi"] > _BRIGHT))
    hours = _total_of_run(same_day & dark[..., 1:] & dark[..., :-1], dark & (sun_height > _SUN_UP)) >= needed
    day = _total_of_run(same_day, dim & (sun_height > _SUN_WELL_UP)) >= needed
    day &= _total_of_run(same_day, values > _OFFSET) == 0
    return (hours | (day & dim)) & (sun_height > 0)


def _dead_for_days(block: Mapping[str, np.ndarray]) -> np.ndarray:
    """The same for means over a day or more, whose ``sun_height`` is that of noon."""
    return (block["values"] < _DARKEST_DAY * block["ghi_extra"]) & (block["sun_height"] > _SUN_WELL_UP)


def _total_of_run(continues: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """For each sample, the sum over its run; ``continues`` says which samples join the one before."""
    first = np.ones(amounts.shape, bool)
    first[..., 1:] = ~continues
    run = np.cumsum(first)
    return np.bincount(run, amounts.ravel())[run].reshape(amounts.shape)
