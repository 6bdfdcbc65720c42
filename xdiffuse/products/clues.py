"""The metadata from which a product is recognised, without reading any irradiance."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr


def find_mark(pattern: str, text: str) -> str | None:
    """The first line of ``text`` that matches, up to the end of the match."""
    found = re.search(pattern, text, re.IGNORECASE | re.MULTILINE) if pattern else None
    if found is None:
        return None
    line = text[text.rfind("\n", 0, found.start()) + 1 : found.end()]
    return line if len(line) < 70 else f"{line.partition('=')[0][:20]}=...{line[-40:]}"


def attribute_lines(*groups: Mapping[Any, Any]) -> str:
    """Attributes as text, one ``key=value`` to a line."""
    return "\n".join(f"{key}={value}" for group in groups for key, value in group.items())


@dataclass(frozen=True, eq=False)
class Clues:
    """The metadata of the variable that holds GHI, or DHI where GHI is a sum of components."""

    dataset: xr.Dataset
    name: str
    #: "ghi" or "dhi".
    quantity: str
    variable: xr.Variable
    #: Whether its units are those of energy, and not of power.
    energy: bool
    #: The time coordinate as it came.
    time: xr.Variable
    #: The time stamps in UTC, as dates and in seconds since 1970.
    dates: np.ndarray
    seconds: np.ndarray
    #: Their usual spacing in seconds (None for a single one), and in calendar months where it is such.
    step: float | None
    months: int
    #: The start of each time stamp's forecast, in seconds since 1970.
    run: np.ndarray | None
    lat: xr.Variable
    lon: xr.Variable
    #: Degrees between neighbours on a regular grid of latitude and longitude; None on any other.
    spacing: float | None

    @cached_property
    def text(self) -> str:
        return attribute_lines(
            {"variable": self.name}, self.variable.attrs, self.time.attrs, self.dataset.attrs
        )

    def says(self, pattern: str) -> str | None:
        """The first attribute of the variable, its time or the dataset that matches, as ``key=value``."""
        return find_mark(pattern, self.text)

    def has(self, name: Hashable) -> bool:
        return name in self.dataset.variables

    def centred(self) -> str | None:
        """Evidence that time stamps lie in the middle of their steps, where ``resample`` does not put them."""
        if self.step is None:
            return None
        if self.months:
            dates = self.dates
            day = (
                (dates - dates.astype("M8[M]")) // np.timedelta64(1, "D") + 1
                if dates.dtype.kind == "M"
                else [date.day for date in dates.flat]
            )
            centred = self.months == 1 and bool(np.isin(day, (14, 15, 16, 17)).all())
        else:
            centred = np.allclose(self.seconds % self.step / self.step, 0.5, atol=0.03)
        return "time stamps in the middle of each step" if centred else None
