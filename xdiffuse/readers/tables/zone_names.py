"""Time zones as people write them in a table's title, in the name of a column, or in its cells."""

from __future__ import annotations

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

#: Hours east of UTC. Abbreviations with several common meanings, such as IST and BST, are left out.
ZONE_HOURS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2,
    "EET": 2, "SAST": 2, "EEST": 3, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "AEST": 10, "AEDT": 11,
    "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8,
    "PDT": -7, "AKST": -9, "HST": -10,
}  # fmt: skip
#: Standard and summer time named together, as in "CET/CEST", say that the times follow daylight saving.
_WITH_DAYLIGHT_SAVING = {
    ("GMT", "BST"): "Europe/London",
    ("WET", "WEST"): "Europe/Lisbon",
    ("CET", "CEST"): "Europe/Berlin",
    ("MEZ", "MESZ"): "Europe/Berlin",
    ("EET", "EEST"): "Europe/Athens",
    ("AEST", "AEDT"): "Australia/Sydney",
    ("NZST", "NZDT"): "Pacific/Auckland",
    ("EST", "EDT"): "America/New_York",
    ("CST", "CDT"): "America/Chicago",
    ("MST", "MDT"): "America/Denver",
    ("PST", "PDT"): "America/Los_Angeles",
}
# In "Etc/GMT-1" the sign is the other way round, so that is left to the database of time zones.
_OFFSET = re.compile(
    r"(?<!Etc/)(?:UTC|GMT)\s*([+\-−–])\s*(\d\d?)(?::?(\d\d)|[.,](\d+))?(?!\d)", re.IGNORECASE
)
_NAME = re.compile(r"\bEtc/GMT[+-]\d+|\b[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_-]+)+")


def stated_zone(text: str) -> tzinfo | None:
    """The time zone in a text such as ``Time (UTC+1)``, ``MST``, ``CET/CEST`` or ``time [Europe/Berlin]``."""
    if found := _OFFSET.search(text):
        sign, whole, minutes, decimals = found.groups("0")
        hours = int(whole) + int(minutes) / 60
        # In "UTC+5.30" they are minutes, since no time zone is 0.3 or 0.45 hours off the hour.
        hours += int(decimals) / 60 if decimals in ("30", "45") else float(f"0.{decimals}")
        return timezone(timedelta(hours=hours if sign == "+" else -hours)) if hours <= 14 else None
    for name in _NAME.findall(text):
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            continue
    for pair, name in _WITH_DAYLIGHT_SAVING.items():
        if any(re.search(rf"\b{one} ?(/|or|bzw\.?) ?{other}\b", text) for one, other in (pair, pair[::-1])):
            return ZoneInfo(name)
    for word in re.findall(r"[A-Za-z]{2,}", text):
        if word.upper() in ZONE_HOURS and (
            word.isupper() or word.lower() not in ("est", "west", "wet", "ut")
        ):
            return timezone(timedelta(hours=ZONE_HOURS[word.upper()]))
    return None
