"""The keywords that would explain an offset between the time stamps and the sun."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import product

import numpy as np

from xdiffuse.conventions import Finding
from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START, Layout
from xdiffuse.conventions.time.zones import offset_name
from xdiffuse.solar.timeline import MINUTE

#: The offsets of the world's time zones, in hours east of UTC.
_ZONES = (*range(-12, 15), -9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)
#: From a time stamp to the middle of its interval, in intervals.
_LABELS = {"start": 0.5, "center": 0.0, "end": -0.5}


def applied_zone(findings: Iterable[Finding]) -> float | None:
    """The hours by which the time stamps were taken to be ahead of UTC; None if that varies."""
    zones = {finding.value for finding in findings if finding.topic == "time zone"}
    found = re.match(
        r"UTC(?:([+-])(\d+)(?::(\d+))?)?$", zones.pop() if len(zones) == 1 else "" if zones else "UTC"
    )
    if found is None:
        return None
    return (-1 if found[1] == "-" else 1) * (int(found[2] or 0) + int(found[3] or 0) / 60)


def explain(
    layout: Layout, lon: np.ndarray, minutes: float, tolerance: float, zone: float | None
) -> list[str]:
    """Up to three remedies, the simplest and likeliest first."""
    east = float((np.median(lon) + 180) % 360 - 180)
    remedies = []
    for (label, moved), (remedy, shift, unlikelihood) in product(
        _relabellings(layout), _other_causes(east, zone, len(lon) == 1)
    ):
        miss = abs((minutes - moved - shift + 720) % 1440 - 720)
        if miss <= tolerance and (label or remedy):
            cost = unlikelihood + (label == "center") + 1.5 * bool(label and remedy) + miss / tolerance
            remedies.append((cost, " with ".join(filter(None, (remedy, label and f"label={label!r}")))))
    remedies.sort()
    return [text for cost, text in remedies if cost <= remedies[0][0] + 2][:3]


def _relabellings(layout: Layout) -> list[tuple[str, float]]:
    """Each other label, and the minutes by which it would move the intervals."""
    ends = (
        layout.dataset[end].values.flat[0] / np.timedelta64(1, "m") for end in (INTERVAL_START, INTERVAL_END)
    )
    middle = sum(ends) / 2
    moves = {label: share * layout.timeline.step / MINUTE - middle for label, share in _LABELS.items()}
    return [("", 0.0), *((label, move) for label, move in moves.items() if abs(move) > 7)]


def _other_causes(east: float, zone: float | None, is_one_place: bool) -> list[tuple[str, float, float]]:
    """Each remedy, the minutes by which it would move the data against the sun, and how unlikely it is."""
    causes = [("", 0.0, 0.0)]
    if zone is None:
        hours = [h for h in range(-12, 13) if h]
        causes += [
            (f"a tz= that is {abs(h)} h further {'east' if h > 0 else 'west'}", -60.0 * h, 0.5) for h in hours
        ]
    else:
        for other in (other for other in _ZONES if other != zone):
            # Time zones run from an hour behind solar time to three hours ahead of it.
            is_local = -1.25 <= other - east / 15 <= 3
            unlikelihood = 0.3 + 0.2 * abs(other - east / 15) * bool(other) + 0.7 * bool(other % 1)
            unlikelihood += 2 * (not is_local and other != 0)
            causes.append((f"tz={offset_name(other)!r}", -60 * (other - zone), unlikelihood))
    if is_one_place and abs(east) > 1:
        causes.append((f"lon={-east:g} (the longitude has the wrong sign: west is negative)", -8 * east, 0.2))
    return causes
