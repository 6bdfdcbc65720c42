"""What each time stamp stands for: an instant, or an interval around it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.time.axis import Axis
from xdiffuse.conventions.time.periods import (
    ONE_MONTH,
    POSITIONS,
    Period,
    local_steps,
    month_window,
    to_seconds,
)
from xdiffuse.conventions.time.zones import to_utc
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY

ASK_LABEL = "Say what a time stamp stands for with label='instant', 'start', 'center' or 'end'"
#: The start of the evidence for a timing that nothing states.
ASSUMED = "assumed"


class Running(NamedTuple):
    """The mean over the interval up to a time stamp is ``own * value - previous * the value before``."""

    kind: str
    own: np.ndarray
    previous: np.ndarray


@dataclass(frozen=True, eq=False)
class Timing:
    """Seconds from each time stamp to its interval's two ends (scalars or arrays), and how they are known."""

    start: Any
    end: Any
    evidence: str
    #: The warning to give, unless ``label=`` or ``interval=`` overrules this timing.
    warning: str | None = None
    #: The error to raise, on the same condition.
    error: str | None = None
    #: Seconds that a value in joules was summed over, where that may not be its interval.
    summed_over: float | None = None
    running: Running | None = None
    #: Whether the intervals come unchanged from the interval coordinates, and whether from the file's CF bounds.
    from_coordinates: bool = False
    from_bounds: bool = False

    @classmethod
    def unusable(cls, why: str) -> Timing:
        return cls(0.0, 0.0, "", error=why)

    def with_warning(self, warning: str) -> Timing:
        return replace(self, warning=f"{self.warning} {warning}" if self.warning else warning)

    @property
    def length(self) -> Any:
        return self.end - self.start

    @property
    def period(self) -> Period | None:
        """The usual interval; None for instants."""
        length = np.ravel(self.length)
        uniform = (length == length[0]).all()
        seconds = float(length[0] if uniform else np.quantile(length, 0.5, method="lower"))
        months = round(seconds / ONE_MONTH.seconds)
        if seconds >= 27.9 * DAY and abs(seconds / ONE_MONTH.seconds - months) < 0.2:
            return Period(months * ONE_MONTH.seconds, months)
        return Period(round(seconds, 3)) if seconds else None

    @property
    def label(self) -> str:
        start, end = (float(np.ravel(offset)[-1]) for offset in (self.start, self.end))
        if start == end:
            return "instant"
        return min(POSITIONS, key=lambda label: abs(POSITIONS[label] + start / (end - start)))

    def findings(self) -> list[Finding]:
        return [
            Finding("label", self.label, self.evidence),
            Finding("interval", str(self.period or "none"), self.evidence),
        ]


def window(axis: Axis, label: str | float | None, period: Period | None, evidence: str) -> Timing:
    """Intervals of a period (None: the step) around the time stamps. No label means the calendar day or month."""
    if label == "instant":
        return Timing(0.0, 0.0, evidence)
    usual = period or axis.step
    if usual is None:
        return Timing.unusable(
            "One time stamp does not tell how long its interval is. Give it, as in interval='1h' or '1MS'."
        )
    if usual.months:
        start, end = month_window(axis.local, usual.months, label if isinstance(label, str) else None)
    elif label is None and usual.seconds == DAY:
        start = -(axis.local_seconds % DAY)
        end = start + DAY
    else:
        length: Any = usual.seconds if period else local_steps(axis.seconds, usual.seconds, shortest_run=24)
        if label == "start" and np.ndim(length):
            length = np.append(length[1:], length[-1])
        start = -(label if isinstance(label, float) else POSITIONS[label or "center"]) * length
        end = start + length
    if axis.zone is not None and usual.seconds >= DAY:  # local days are 23 or 25 hours long twice a year
        edges = (axis.local + np.rint(offset).astype("int64").astype("m8[s]") for offset in (start, end))
        start, end = (to_seconds(to_utc(edge, axis.zone, strict=False)) - axis.seconds for edge in edges)
    return Timing(start, end, evidence)


def assumed_means(axis: Axis, period: Period | None, why: str) -> Timing:
    """Means around each time stamp, with a warning that starts with ``why``."""
    usual = period or axis.step
    if usual is None:
        return Timing.unusable(
            f"There is one time stamp, and nothing says whether it is an instant or a mean. {ASK_LABEL}, "
            "and for a mean its length, as in interval='1h' or '1MS'."
        )
    calendar = usual.months or usual.seconds == DAY
    where = (
        "over the calendar period that holds each time stamp" if calendar else "centred on each time stamp"
    )
    timing = window(axis, None, period, f"{ASSUMED}: means {where}")
    return timing.with_warning(f"{why}; taking means of {usual} {where}. {ASK_LABEL}.")


def parse_label(label: str) -> str:
    text = str(label).lower()
    text = {"centre": "center", "middle": "center", "left": "start", "right": "end"}.get(text, text)
    if text != "instant" and text not in POSITIONS:
        raise InputError(f"label={label!r} must be 'instant', 'start', 'center' or 'end'.")
    return text


def from_offsets(start: np.ndarray, end: np.ndarray, evidence: str) -> Timing | None:
    """The timing of stored intervals. Time stamps that have none, as after ``reindex``, take the one before."""
    known = np.flatnonzero(np.isfinite(end - start))
    if not known.size:
        return None
    if known.size < start.size:
        before = known[np.maximum(np.searchsorted(known, np.arange(start.size), "right") - 1, 0)]
        start, end = (np.take(edge, before).reshape(edge.shape) for edge in (start, end))
    return Timing(_uniform(start), _uniform(end), evidence)


def _uniform(values: np.ndarray) -> Any:
    """One number if all are the same, which spares every later step a pass over the axis."""
    first = values.flat[0]
    return float(first) if (values == first).all() else values
