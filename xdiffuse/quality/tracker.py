"""Catch a stalled tracker or an unshaded diffuse sensor.

When a tracker stops, its diffuse sensor sees the sun and its pyrheliometer does not. The three components
still add up, so closure is blind to it. What gives it away is a sky too bright to have no beam.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from xdiffuse import lazy
from xdiffuse.quality.samples import Samples
from xdiffuse.solar.timeline import DAY, HOUR, Timeline

#: From this diffuse fraction on, a sample shows no beam.
_BEAMLESS_KD = 0.9
#: Cloud that hides the sun lets through no more than this kt; more over snow, which sends light back up.
_BRIGHT_KT, _BRIGHT_KT_OVER_SNOW = 0.6, 0.85
#: Below this elevation, in degrees, kt says too little.
_LOWEST_SUN = 10.0
#: A sky that is bright but has no beam for this long in a day cannot be a passing cloud.
_FAULT_DURATION = 2 * HOUR

_NO_EVIDENCE, _BEAMLESS, _BRIGHT_BEAMLESS, _BRIGHT_WITH_BEAM = range(4)


def _evidence(s: Samples) -> np.ndarray:
    limit = np.where(s["high_albedo"], _BRIGHT_KT_OVER_SNOW, _BRIGHT_KT)
    bright = (s.kt > limit) & (s["sun_height"] > _LOWEST_SUN)
    beamless = (s.kd >= _BEAMLESS_KD) & (s["ghi_extra"] > 0) & (s.ghi > 0)
    return np.select(
        [bright & beamless, bright & (s.kd < _BEAMLESS_KD), beamless],
        [_BRIGHT_BEAMLESS, _BRIGHT_WITH_BEAM, _BEAMLESS],
        _NO_EVIDENCE,
    )


def fails(s: Samples) -> np.ndarray:
    """Samples that show the fault by themselves."""
    # While the pyrheliometer still tracks, an unshaded sensor counts part of the beam a second time.
    twice = s["dhi"] + s.beam - s.ghi
    unshaded = (s.beam > 100) & (twice > 0.2 * s.beam) & (twice > 0.15 * s.ghi)
    return unshaded | (_evidence(s) == _BRIGHT_BEAMLESS)


def stalled_days(arrays: Mapping[str, Any], timeline: Timeline) -> Any:
    """The samples without a beam, on each solar day that mostly shows the fault. Time is the last axis."""
    codes = lazy.map_named(_day_and_evidence, arrays, np.int32)
    least = max(2, round(_FAULT_DURATION / (timeline.step or _FAULT_DURATION)))
    return lazy.map_with_halo(
        partial(_faulty_days, least=least), {"codes": codes}, rows_in_a_day(timeline), bool
    )


def rows_in_a_day(timeline: Timeline) -> int:
    """The most samples that one solar day may hold."""
    starts = np.sort(np.atleast_2d(timeline.start), axis=-1)
    return int(max((np.searchsorted(row, row + DAY + HOUR) - np.arange(len(row))).max() for row in starts))


def _day_and_evidence(block: Mapping[str, np.ndarray]) -> np.ndarray:
    return (4 * np.nan_to_num(block["solar_date"]).astype(np.int32) + _evidence(Samples(block))).astype(
        np.int32
    )


def _faulty_days(block: Mapping[str, np.ndarray], least: int) -> np.ndarray:
    codes = block["codes"]
    date, evidence = codes >> 2, (codes & 3).ravel()
    first = np.ones(codes.shape, bool)
    first[..., 1:] = date[..., 1:] != date[..., :-1]
    day = np.cumsum(first)
    faulty, normal = (np.bincount(day, evidence == kind) for kind in (_BRIGHT_BEAMLESS, _BRIGHT_WITH_BEAM))
    return (((faulty >= least) & (faulty > normal))[day] & (evidence == _BEAMLESS)).reshape(codes.shape)
