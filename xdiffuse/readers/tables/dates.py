"""Dates and times of day as people write them.

A column holds few distinct dates and few distinct times of day, so each is parsed once.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError
from xdiffuse.readers.tables.zone_names import ZONE_HOURS

# The first letters of each month in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic",
)  # fmt: skip
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so|de|of|at)\b"
    r"|(?<=\d)(?:st|nd|rd|th|t)\b|[年月日]"
)
_ZONE = rf"(?:{'|'.join(sorted(ZONE_HOURS, key=len, reverse=True))})\b"
_OFFSET = r"[+\-−]\d\d?(?::?\d\d)?(?![-/.\d])"
_SUFFIX = rf"(?:\s*[ap](?:\.?\s?m)?\b\.?|\s*uhr)?(?:\s*{_ZONE})?(?:\s*{_OFFSET})?"
_TIME_OF_DAY = re.compile(
    rf"(?<!\d)(?:\d\d?[:h]\d\d?(?::\d\d?(?:[.,]\d+)?)?|(?<=\d\d\s)\d\d?\.\d\d(?:\.\d\d)?$|\d\d?(?=\s*[ap]m\b)"
    rf"|(?<=\d\d[T\s])\d\d(?=Z?$)(?<=[-/.]\d\d[T\s]\d\d)){_SUFFIX}",
    re.IGNORECASE,
)
_TIME_OF_DAY_FIELDS = re.compile(
    r"(\d\d?)(?:[:h.](\d\d?))?(?:[:.](\d\d?(?:[.,]\d+)?))?\s*(?:([ap])(?:\.?\s?m)?\b\.?|uhr)?\s*([a-z]+)?\s*"
    r"(?:([+\-−])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:18|19|20|21)\d{6})[T :_-]?(\d\d)(?::?(\d\d))?(?::?(\d\d))?(Z|[+-]\d\d:?\d\d)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_EPOCH = date(1970, 1, 1).toordinal()
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}


@dataclass(frozen=True)
class TimeStamps:
    """Times as written; NaT where a cell is not a time."""

    local: np.ndarray
    #: Seconds east of UTC where the cells state them, else NaN.
    offset: np.ndarray | None = None
    #: How the order of day and month was decided, where that was in question.
    order: str | None = None


def fold(text: str) -> str:
    """Lower case without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def month_number(name: str) -> int | None:
    """From 1 to 12 for the name of a month, whole or short."""
    word = re.fullmatch(r"([a-z]{3,10})\.?", fold(name.strip()[:20]))
    return next((n for n, start in enumerate(_MONTHS, 1) if word and re.match(start, word[1])), None)


def split(cell: str) -> tuple[str, str]:
    """A cell's date and its time of day; either may be empty."""
    cell = cell.strip().strip("'")
    if compact := _COMPACT.fullmatch(cell):
        day, hour, minute, second, zone = compact.groups()
        return day, f"{hour}:{minute or 0}:{second or 0}{zone or ''}"
    if hhmm := re.fullmatch(r"(\d\d)(\d\d) ?(UTC|GMT|Z)", cell):
        return "", "{}:{} {}".format(*hhmm.groups())
    if time_of_day := _TIME_OF_DAY.search(cell):
        return (cell[: time_of_day.start()] + " " + cell[time_of_day.end() :]).strip(), time_of_day[0]
    return cell, ""


def kind(cell: str) -> str | None:
    """``"datetime"``, ``"date"`` or ``"time_of_day"``; None for anything else."""
    if len(cell) > 60:
        return None
    day, time_of_day = split(cell)
    if (day and not _possible_dates(day)) or (time_of_day and not read_time_of_day(time_of_day)):
        return None
    return "datetime" if day and time_of_day else "date" if day else "time_of_day" if time_of_day else None


def read_time_of_day(text: str) -> tuple[float, float] | None:
    """Seconds since midnight, and seconds east of UTC or NaN."""
    found = _TIME_OF_DAY_FIELDS.fullmatch(text)
    if not found:
        return None
    hour, minute, second = (float((field or "0").replace(",", ".")) for field in found.groups()[:3])
    half, zone, sign, hours, minutes = found.groups()[3:]
    if half:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half.lower() == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute >= 60 or second >= 61 or seconds > 86400 or (zone and zone.upper() not in ZONE_HOURS):
        return None
    if sign:
        return seconds, (1 if sign == "+" else -1) * (3600 * int(hours) + 60 * int(minutes or 0))
    return seconds, 3600 * ZONE_HOURS[zone.upper()] if zone else np.nan


@lru_cache(maxsize=4096)
def _possible_dates(text: str) -> dict[str, int]:
    """Days since 1970 under each order of day, month and year that makes the text a date."""
    text = _FILLER.sub(" ", fold(text)).strip(" ,._")
    if re.fullmatch(r"(?:18|19|20|21)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not re.fullmatch(r"[a-z\d][a-z\d\s,./-]*", text):
        return {}
    fields = re.findall(r"\d+|[a-z]+", text)
    named = [index for index, field in enumerate(fields) if field.isalpha()]
    if named:
        month = month_number(fields[named[0]])
        if month is None or len(named) > 1:
            return {}
        fields[named[0]] = str(month)
    if len(fields) == 2 and (named or re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?/\d{4}", text)):
        year, number = sorted(fields, key=len, reverse=True)
        fields, named = [year, number, "1"], []
        if len(year) != 4:
            return {}
    if len(fields) != 3 or not re.search(r"[-/.a-z]|^\d{4} ", text):
        return {}
    days = {order: _day(*(fields[i] for i in places)) for order, places in _ORDERS.items()}
    if named or len(fields[0]) == 4:
        order = "year first" if len(fields[0]) == 4 else "month first" if named == [0] else "day first"
        days = dict.fromkeys(_ORDERS, days[order])
    return {order: day for order, day in days.items() if day is not None}


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    try:
        return date(number, int(month), int(day)).toordinal() - _EPOCH if 1700 <= number <= 2200 else None
    except ValueError:
        return None


def _in_one_order(
    texts: list[str], dayfirst: bool | None, hint: bool | None
) -> tuple[np.ndarray, str | None]:
    """Days since 1970 for each distinct date, read in the one order that suits them all."""
    possible = {text: found for text in texts if (found := _possible_dates(text))}
    if not possible:
        return np.full(len(texts), np.nan), None
    days = {
        order: np.array([possible[text][order] if text in possible else np.nan for text in texts])
        for order in _ORDERS
        if all(order in found for found in possible.values())
    }
    spans = {order: np.nanmax(values) - np.nanmin(values) for order, values in days.items()}
    example = next((text for text, found in possible.items() if len(set(found.values())) > 1), None)
    if len(days) == 3 and example is None:
        return days["year first"], None
    # With two-digit years, 21-06-01 and 21-06-02 are neighbouring days, not the same day of two years.
    if "year first" in days and all(
        10 * spans["year first"] < s for o, s in spans.items() if o != "year first"
    ):
        return days["year first"], "year first; no other order makes one series of the dates"
    days.pop("year first", None)
    if dayfirst is not None:
        order = "day first" if dayfirst else "month first"
        if order in days:
            return days[order], f"{order}; given by dayfirst="
        wrong = next(text for text, found in possible.items() if order not in found)
        raise InputError(f"The date {wrong!r} cannot be read with dayfirst={dayfirst}.")
    if not days:
        one, other = (next(t for t, found in possible.items() if o not in found) for o in list(_ORDERS)[:2])
        raise InputError(
            f"The dates mix two orders, as in {one!r} and {other!r}, so no dayfirst= suits them all. "
            "A spreadsheet may have rewritten some of them: go back to the original file."
        )
    order = next(iter(days))
    if all(np.array_equal(days[order], other, equal_nan=True) for other in days.values()):
        return days[order], f"{order}; no other order suits the column"
    if hint is not None:
        order = "day first" if hint else "month first"
        return days[order], f"{order}; from the header or the format"
    if all(re.match(r"\d+\.", text) for text in possible):
        return days["day first"], "day first; dates with dots are written that way"
    raise InputError(
        f"Dates such as {example!r} can be read day first or month first, and no day is above 12. "
        "Pass dayfirst=True or dayfirst=False."
    )


def parse(cells: np.ndarray, dayfirst: bool | None, hint: bool | None) -> TimeStamps:
    """Read a column of text that holds dates, with or without times of day."""
    if (times := _parse_iso(cells)) is not None:
        return times
    dates: dict[str, int] = {}
    times_of_day: dict[str, int] = {}
    codes = np.fromiter(
        (
            (dates.setdefault(day, len(dates)), times_of_day.setdefault(time_of_day, len(times_of_day)))
            for day, time_of_day in map(split, cells)
        ),
        dtype=(np.int32, 2),
        count=len(cells),
    )
    days, order = _in_one_order(list(dates), dayfirst, hint)
    seconds = np.array(
        [(read_time_of_day(text) if text else (0, np.nan)) or (np.nan, np.nan) for text in times_of_day]
    )
    offset = seconds[codes[:, 1], 1] if np.isfinite(seconds[:, 1]).any() else None
    return TimeStamps(from_seconds(86400 * days[codes[:, 0]] + seconds[codes[:, 1], 0]), offset, order)


def _parse_iso(cells: np.ndarray) -> TimeStamps | None:
    """Let pandas read the commonest form, which it does ten times faster."""
    if not _ISO.match(cells[0]) or len(set(map(len, cells))) > 1:
        return None
    # pandas 3 refuses mixed offsets, but pandas 2 warns and returns objects.
    offset = re.search(r"[+-]\d\d(:?\d\d)?$", cells[0][10:])
    if offset and not all(cell.endswith(offset[0]) for cell in cells):
        return None
    try:
        index = pd.to_datetime(cells, format="ISO8601")
    except ValueError:
        return None
    return from_index(index)


def from_index(index: pd.DatetimeIndex) -> TimeStamps:
    local = index.tz_localize(None).values.astype("datetime64[ms]")
    if index.tz is None:
        return TimeStamps(local)
    return TimeStamps(
        local, (local - index.tz_convert(None).values.astype(local.dtype)) / np.timedelta64(1, "s")
    )


def from_seconds(seconds: np.ndarray) -> np.ndarray:
    """Times from seconds since 1970; NaN and absurd numbers give NaT."""
    known = np.abs(seconds) < 8e9
    times = np.round(1000 * np.where(known, seconds, 0)).astype("int64").astype("datetime64[ms]")
    times[~known] = np.datetime64("NaT", "ms")
    return times
