"""The units and timing that were assumed for a variable. They set the check's tolerances and its advice."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class AssumedReading:
    #: Our name for the quantity, and the user's.
    quantity: str
    name: str
    #: The stored units as they were understood, and the factor from those to W m-2.
    units: str
    watts_per_unit: float
    energy: bool
    #: The seconds that a value in units of energy covers, or would cover; 0 for instants.
    sum_seconds: float
    #: The usual length of an interval and the time step, in seconds, and the label of the time stamps.
    interval: float
    step: float
    label: str
    #: The hours by which the time stamps were taken to be ahead of UTC; None if that varies.
    utc_offset: float | None
    #: "total" or "mean" if running values were differenced, now or earlier.
    accumulation: str | None
    #: Whether the values are from a weather model, which has no twilight, cloud enhancement or sensor faults.
    modelled: bool
    #: Whether each value is a mean over many days at one hour, during which the sun's path changed.
    many_days: bool = False
    #: The name of GHI, if ``units=`` was given for it and was applied to this variable too.
    shares_units_with: str | None = None
    #: Whether the values had been standardized before.
    standard: bool = False
    #: Whether warnings become errors, as when choosing between products or time zones.
    strict: bool = False
