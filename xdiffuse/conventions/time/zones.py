"""Time zones, and the conversion of local times to UTC."""

from __future__ import annotations

import datetime as dt
import re
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError

#: The value of ``tz`` for the solar time of each 15° band of longitude.
SOLAR_TIME = "solar"
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-]?)\s*(\d{1,2})(?::?([0-5]\d)|(\.\d+))?h?", re.IGNORECASE)


def parse_zone(tz: Any) -> dt.tzinfo:
    """A time zone from an IANA name, an offset (``"UTC-4"``, ``"+05:30"``) or a number of hours east of UTC."""
    if isinstance(tz, dt.tzinfo):
        return tz
    text = str(tz).strip().replace("−", "-")
    if text.upper() in ("UTC", "GMT", "Z"):
        return dt.UTC
    hours = float(tz) if isinstance(tz, Real) else None
    if hours is None and (found := _OFFSET.fullmatch(text)):
        sign, whole, minutes, fraction = found.groups()
        hours = (-1 if sign == "-" else 1) * (int(whole) + int(minutes or 0) / 60 + float(fraction or 0))
    try:
        if hours is None:
            return ZoneInfo(text)
        if abs(hours) <= 14:
            return dt.timezone(dt.timedelta(minutes=round(hours * 60)))
    except (KeyError, ValueError, OSError):
        pass
    raise InputError(
        f"{tz!r} is not a time zone. Give tz= a name such as 'Europe/Berlin', or an offset such as 'UTC-4'."
    )


def offset_name(hours: float) -> str:
    """How ``tz=`` spells an offset in hours east of UTC."""
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    return f"UTC{'+' if hours > 0 else '-'}{whole}{f':{minutes}' if minutes else ''}" if hours else "UTC"


def to_utc(local: np.ndarray, tz: Any, *, strict: bool = True) -> np.ndarray:
    """Convert local times to UTC. Neither has a time zone attached.

    Of the hour that daylight saving repeats, the first pass is summer time and the second is not. A local
    time in the hour that it skips is an error if ``strict``, unless it only stands for the moment of change.
    """
    zone = parse_zone(tz)
    index = pd.DatetimeIndex(local.ravel())

    def localized(summer: bool) -> np.ndarray:
        aware = index.tz_localize(zone, ambiguous=np.full(len(index), summer), nonexistent="shift_forward")
        return aware.tz_convert(None).to_numpy().copy()

    utc = localized(summer=True)
    if zone.utcoffset(None) is not None:
        return utc.reshape(local.shape)
    winter = localized(summer=False)
    repeated = np.flatnonzero(utc != winter)
    for rows in np.split(
        repeated, np.flatnonzero(np.abs(np.diff(utc[repeated])) > np.timedelta64(1, "D")) + 1
    ):
        back = np.flatnonzero(np.diff(utc[rows]) < np.timedelta64(0, "s"))
        # Rows in order of measurement step back once; sorted ones hold each local time twice in a row.
        second = rows[back[0] + 1 :] if len(back) == 1 else rows[index[rows].duplicated()]
        utc[second] = winter[second]
    if strict:
        skipped = np.asarray(
            pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone).tz_localize(None) != index
        )
        if skipped.any() and np.isin(utc, utc[skipped]).sum() > len(np.unique(utc[skipped])):
            first = index[skipped][0]
            standard = (index[skipped][0] - utc[skipped][0]) / pd.Timedelta(hours=1)
            raise InputError(
                f"{first} does not exist in the time zone {zone}, which skips that hour for daylight saving. If the "
                f"data keep standard time all year, give that offset instead: tz='UTC{standard:+g}'."
            )
    return utc.reshape(local.shape)
