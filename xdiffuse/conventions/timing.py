"""Decide what each stamp stands for: keywords, then our record, then CF, then the product, then a guess."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.axis import Axis, along, durations
from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START
from xdiffuse.conventions.periods import ONE_MONTH, POSITIONS, Period, local_steps, month_window, to_seconds
from xdiffuse.conventions.record import INTERVAL_CHECK
from xdiffuse.conventions.running import Running
from xdiffuse.conventions.source import Source, attribute, decoded, read
from xdiffuse.conventions.zones import to_utc
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE

ASK_LABEL = "Say what a stamp stands for with label='instant', 'start', 'center' or 'end'"


@dataclass(frozen=True, eq=False)
class Timing:
    """Seconds from each stamp to its interval's two ends (scalars or arrays), and how they are known."""

    start: Any
    end: Any
    evidence: str
    #: What to warn of, unless keywords settle it.
    doubt: str | None = None
    #: Seconds that a value in joules was summed over, where that is not its interval.
    summed_over: float | None = None
    running: Running | None = None
    #: Whether these are the intervals of our own record, as they were.
    recorded: bool = False

    @property
    def length(self) -> Any:
        return self.end - self.start

    @property
    def period(self) -> Period | None:
        """The usual interval; None for instants."""
        length = np.ravel(self.length)
        seconds = float(
            length[0] if (length == length[0]).all() else np.quantile(length, 0.5, method="lower")
        )
        if (
            seconds >= 27.9 * DAY
            and abs(seconds / ONE_MONTH.seconds - (months := round(seconds / ONE_MONTH.seconds))) < 0.2
        ):
            return Period(months * ONE_MONTH.seconds, months)
        return Period(round(seconds, 3)) if seconds else None

    @property
    def label(self) -> str:
        start, end = (float(np.ravel(offset)[-1]) for offset in (self.start, self.end))
        if start == end:
            return "instant"
        return min(POSITIONS, key=lambda label: abs(POSITIONS[label] + start / (end - start)))

    def findings(self) -> list[Finding]:
        period = self.period
        return [
            Finding("label", self.label, self.evidence),
            Finding("interval", str(period or "none"), self.evidence),
        ]


def window(axis: Axis, label: str | None, period: Period | None, evidence: str) -> Timing:
    """Intervals of a period (None: the step) around the stamps. No label means the calendar's own period."""
    if label == "instant":
        return Timing(0.0, 0.0, evidence)
    usual = period or axis.step
    if usual is None:
        raise InputError(
            "One time stamp does not tell how long its interval is. Give it, as in interval='1h' or '1MS'."
        )
    if usual.months:
        start, end = month_window(axis.clock, usual.months, label)
    elif label is None and usual.seconds == DAY:
        start = -(axis.clock_seconds % DAY)
        end = start + DAY
    else:
        length: Any = usual.seconds if period else local_steps(axis.seconds, usual.seconds, shortest_run=24)
        if label == "start" and np.ndim(length):
            length = np.append(length[1:], length[-1])
        start = -{**POSITIONS, "quarter": 0.25}[label or "center"] * length
        end = start + length
    if axis.zone is not None and usual.seconds >= DAY:  # local days are 23 or 25 hours long twice a year
        edges = (axis.clock + np.rint(offset).astype("int64").astype("m8[s]") for offset in (start, end))
        start, end = (to_seconds(to_utc(edge, axis.zone, strict=False)) - axis.seconds for edge in edges)
    return Timing(start, end, evidence)


def guess(axis: Axis, period: Period | None, energy: bool) -> Timing:
    """The rule for data that say nothing."""
    usual = period or axis.step
    if usual is None:
        raise InputError(
            f"There is one time stamp, and nothing says whether it is an instant or a mean. {ASK_LABEL}, "
            "and for a mean its length, as in interval='1h' or '1MS'."
        )
    if usual.seconds <= 10 * MINUTE and period is None and not energy:
        return Timing(0.0, 0.0, "assumed: steps up to 10 minutes are instants")
    where = (
        "over the calendar period that holds each stamp"
        if usual.months or usual.seconds == DAY
        else "centred on each stamp"
    )
    timing = window(axis, None, period, f"assumed: means {where}")
    doubt = f"Nothing says what the time stamps stand for; taking means of {usual} {where}. {ASK_LABEL}."
    return replace(timing, doubt=doubt)


def doubted_if_resampled(timing: Timing, source: Source, axis: Axis) -> Timing:
    """Instants a day apart are suspect, and so are stamps made anew beside coordinates read from a file."""
    if timing.period or axis.step is None or axis.step.seconds <= 10 * MINUTE:
        return timing
    remade = not axis.original.encoding and any(
        "dtype" in source.variables[k].encoding for k in source.coords
    )
    if not remade and axis.step.seconds < DAY:
        return timing
    doubt = (
        f"Taking the values for instants {axis.step} apart, as their metadata say. "
        "If they were resampled, give label='start'; if not, label='instant'."
    )
    return replace(timing, doubt=doubt)


def has_record(source: Source) -> bool:
    return INTERVAL_START in source.variables and INTERVAL_END in source.variables


def from_record(source: Source, axis: Axis) -> Timing | None:
    """Our own record, mended where xarray's operations have made it stale."""
    if not has_record(source):
        return None
    sizes = dict(zip(axis.dims, axis.stamps.shape, strict=True))
    pair = [source.variables[name] for name in (INTERVAL_START, INTERVAL_END)]
    if any(dim not in sizes for variable in pair for dim in variable.dims):
        raise InputError(
            f"The series joined here have different intervals. Drop {INTERVAL_START!r} and {INTERVAL_END!r} "
            "and give one label= for all, or treat them one by one."
        )
    start, end = (_uniform(along(variable, durations(variable), sizes)) for variable in pair)
    timing = Timing(start, end, "the record of intervals", recorded=True)
    if (unknown := np.isnan(timing.length)).any():  # stamps added by reindex or an outer join
        if unknown.all():
            return None
        known = np.flatnonzero(~unknown)
        before = known[np.maximum(np.searchsorted(known, np.arange(unknown.size), "right") - 1, 0)].reshape(
            unknown.shape
        )
        timing = replace(timing, start=np.take(start, before), end=np.take(end, before))

    check, step = source.variables.get(INTERVAL_CHECK), axis.step
    if check is None:
        return timing
    was = float(check.attrs.get("step_seconds", 0.0)) or float(np.min(timing.length))
    if check.dtype.kind == "f" and not unknown.any() and (step is None or step.seconds > 1.5 * was):
        if step is None:
            raise InputError("The stamps were averaged into one. Give label='center' and its interval=.")
        middle = (timing.start + timing.end) / 2
        doubt = (
            f"The stamps were averaged, as coarsen does; taking means of {step} around them. "
            "Use diffuse.aggregate instead, or confirm with label= and interval=."
        )
        return Timing(middle - step.seconds / 2, middle + step.seconds / 2, "assumed: coarsened means", doubt)
    if step is not None and step.seconds < 0.75 * min(was, float(np.min(timing.length))):
        doubt = (
            f"The stamps are now {step} apart but still stand for means of {timing.period}, as after "
            "upsampling. Use diffuse.disaggregate instead, or say what they stand for with label=."
        )
        return replace(timing, doubt=doubt)
    return timing


def cell_method(variable: xr.Variable, axis: Axis) -> str | None:
    """The last method that CF's ``cell_methods`` names for time."""
    pattern = rf"\b(?:time|{re.escape(str(axis.name))}):\s*(?:\w+:\s*)*(\w+)"
    methods = re.findall(pattern, attribute(variable, "cell_methods"))
    return methods[-1] if methods else None


def from_cf(source: Source, variable: xr.Variable, axis: Axis, energy: bool) -> Timing | None:
    """CF's ``cell_methods`` and bounds, unless they are plainly left over from other stamps."""
    step, method = axis.step, cell_method(variable, axis)
    if method == "point" and not energy:
        return doubted_if_resampled(Timing(0.0, 0.0, "cell_methods says 'time: point'"), source, axis)
    name = attribute(axis.original, "bounds") or next(
        (name for name in (f"{axis.name}_bnds", f"{axis.name}_bounds") if name in source.variables), ""
    )
    bounds = source.variables.get(name)
    if bounds is None or bounds.size != 2 * axis.stamps.size or not set(axis.dims) < set(bounds.dims):
        return None
    if bounds.dtype.kind in "iuf":
        bounds = bounds.copy(deep=False)
        bounds.attrs = {
            key: text for key in ("units", "calendar") if (text := attribute(axis.original, key))
        } | bounds.attrs
    edges = read(decoded(bounds).transpose(*axis.dims, ...))
    if edges.dtype.kind != axis.clock.dtype.kind:
        return None
    edges = to_seconds(edges).reshape(*axis.stamps.shape, 2) - axis.clock_seconds[..., None]
    start, end = (
        _uniform(np.minimum(edges[..., 0], edges[..., 1])),
        _uniform(np.maximum(edges[..., 0], edges[..., 1])),
    )
    timing = Timing(start, end, f"the CF bounds {name!r}")
    if not (np.all(start <= 1) and np.all(end >= -1)):
        why = f"The bounds {name!r} do not hold their stamps, as after resampling, and are ignored. "
        fallback = guess(axis, None, energy) if step else None
        return replace(fallback, doubt=why + (fallback.doubt or f"{ASK_LABEL}.")) if fallback else None
    period = timing.period
    if period is None:
        return timing if method != "mean" and not energy else None
    if step and step.seconds >= DAY and 0.85 * DAY <= period.seconds < DAY:
        # CDO bounds a daily mean by its first and last stamps.
        return window(axis, None, Period(DAY), timing.evidence)
    if step and period.seconds < 0.75 * step.seconds:
        doubt = (
            f"The bounds {name!r} span {period} but the stamps are {step} apart. That is right for a "
            "selection; after resample or coarsen, give label= and interval=."
        )
        return replace(timing, doubt=doubt)
    if method in ("maximum", "minimum") and period.seconds > HOUR:
        return replace(
            timing,
            doubt=f"The values are each interval's {method}, not its mean. Check ghi=.",
        )
    return timing


def _uniform(values: np.ndarray) -> Any:
    """One number if all are the same, which spares every later step a pass over the axis."""
    first = values.flat[0]
    return float(first) if (values == first).all() else values
