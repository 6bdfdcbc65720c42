"""Find the columns that hold a table's time, and read them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError
from xdiffuse.io.tables import dates, numbers
from xdiffuse.io.tables.dates import Stamps
from xdiffuse.io.tables.options import Dialect, Options
from xdiffuse.io.tables.table import Table

_PARTS = {
    "year": "year|yr|yyyy|yy|jahr|annee|an|ano|anno|jaar",
    "month": "month|mo|mon|mm|monat|mois|mes|mese|maand",
    "day": "day|dy|dd|day of month|tag|jour|dia|giorno|dag",
    "doy": "doy|jday|yday|day of year|dayofyear|julian day|jd",
    "hour": "hour|hours|hr|hh|h|hhmm|hour ending|stunde|heure|hora|ora|uur|time|zeit|uhrzeit",
    "minute": "minute|minutes|min|mi|mn|minuto",
    "second": "second|seconds|sec|ss|sekunde",
}
_TIME_NAME = re.compile(r"time|dat[eau]|stamp|zeit|fecha|epoch|unix|utc|termin|yyyy|^(ts|t|dt)$")
_START = re.compile(r"\b(start|begin\w*|from|von|debut|inicio)\b")
_END = re.compile(r"\b(end|ende|stop|to|until|bis|fin|fim)\b")
_ZONE_WORDS = re.compile(rf"\b({'|'.join(dates.ZONE_HOURS)}|local|lst)\b.*", re.IGNORECASE)
# A spreadsheet's days from 1954 on, a year with its month, or Unix time from 1998 on in s, ms, us or ns.
_SERIAL = re.compile(r"([2-6]\d{4}|(19|20)\d{4}|(9\d{8}|1\d{9})(\d{3})*)([.,]\d+)?|1\.\d+e\+18")
_EXCEL_DAY_OF_1970 = 25569


@dataclass(frozen=True)
class TimeColumns:
    """Column positions by part: ``stamp``, or ``stamp`` (a date) and ``clock``, or ``year``, ``month``..."""

    parts: dict[str, int]
    #: The columns that hold the two ends of each interval.
    start: int | None = None
    end: int | None = None
    #: The zone that the header states, and whether it holds whatever ``tz=`` says.
    zone: tzinfo | None = None
    absolute: bool = False

    @property
    def positions(self) -> list[int]:
        return list(dict.fromkeys(p for p in (*self.parts.values(), self.start, self.end) if p is not None))


def stated_zone(text: str) -> tzinfo | None:
    """The zone in a text such as ``Time (UTC+1)``, ``MST`` or ``time [Europe/Berlin]``."""
    if found := re.search(r"(?:UTC|GMT)\s*([+\-−])\s*(\d\d?(?:\.\d+)?)(?::?(\d\d))?", text, re.IGNORECASE):
        hours = float(found[2]) + int(found[3] or 0) / 60
        return timezone(timedelta(hours=hours if found[1] == "+" else -hours)) if hours <= 14 else None
    for name in re.findall(r"\b[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+", text):
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            continue
    for word in re.findall(r"[A-Za-z]{2,}", text):
        if word.upper() in dates.ZONE_HOURS and (
            word.isupper() or word.lower() not in ("est", "west", "wet", "ut")
        ):
            return timezone(timedelta(hours=dates.ZONE_HOURS[word.upper()]))
    return None


def _kind(table: Table, position: int) -> str | None:
    """``"stamp"``, ``"date"``, ``"clock"``, ``"number"`` or None, by most of a column's first cells."""
    cells = [cell for cell in table.sample[position] if not numbers.is_blank(cell)]
    kinds: Counter[str | None] = Counter()
    is_named = bool(_TIME_NAME.search(table.headers[position].words))
    for cell in cells[:: len(cells) // 25 + 1]:
        cell = _digits(cell)
        kind = dates.kind(cell)
        if numbers.is_number(cell) and cell.count(".") < 2 and not (kind and (is_named or position < 2)):
            kind = "number"
        # Spreadsheets give a bare date the time 00:00, and some programs omit the time at midnight.
        kinds["date" if kind == "stamp" and re.search(r"[ T]00:00(:00)?$", cell) else kind] += 1
    if kinds["stamp"]:
        kinds["stamp"] += kinds.pop("date", 0)
    return kinds.most_common(1)[0][0] if cells else None


def _digits(cell: object) -> str:
    """A cell as text; a whole number has no decimals, so that 202106011230.0 is seen to be a time."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell).strip())


def find(table: Table, dialect: Dialect, options: Options) -> TimeColumns:
    """The time columns that ``time=`` or the format names, or else those that look like it."""
    given = options.time if options.time is not None else dialect.time
    if isinstance(given, str) and not table.find(re.escape(given)):
        given = [name.strip() for name in given.split(",")]
    if given is None:
        candidates: Sequence[int] = range(len(table.headers))
    else:
        candidates = [
            table.named(name, "time") for name in (given if isinstance(given, list | tuple) else [given])
        ]
    kinds = {position: _kind(table, position) for position in candidates}
    found = _by_content(table, kinds) or _by_name(table, kinds, given is not None)
    if found is None:
        raise InputError(
            f"No dates with their year were found in the columns {table.listing(candidates)}. Name the time "
            "column with time=, or those of date and clock time as in time='Date,Time'."
        )
    headers = [table.headers[position] for position in found.parts.values()]
    return replace(found, zone=stated_zone(" ".join(" ".join((h.name, *h.notes)) for h in headers)))


def _parts(table: Table, kinds: dict[int, str | None]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for position in (position for position, kind in kinds.items() if kind == "number"):
        # A column that is named after a zone alone holds that zone's clock time.
        words = _ZONE_WORDS.sub("", table.headers[position].words or "unnamed").strip() or "hour"
        part = next((part for part, names in _PARTS.items() if re.fullmatch(names, words)), None)
        if words == "mm" and "hour" in parts:
            part = "minute"
        # "Min" may be a minimum and "H" a humidity: the parts of a time stand side by side.
        is_apart = part in ("minute", "second") and position - 1 not in parts.values()
        if part and not is_apart and not (words == "h" and position > 5):
            parts.setdefault(part, position)
    return parts


def _by_content(table: Table, kinds: dict[int, str | None]) -> TimeColumns | None:
    stamps, days, clocks = ([p for p, k in kinds.items() if k == kind] for kind in ("stamp", "date", "clock"))
    parts = _parts(table, kinds)
    if not stamps and days and clocks:
        starts = [p for p in clocks if _START.search(table.headers[p].words)]
        ends = [p for p in clocks if _END.search(table.headers[p].words)]
        if starts and ends:
            return TimeColumns({"stamp": days[0], "clock": starts[0]}, starts[0], ends[0])
        return TimeColumns({"stamp": days[0], "clock": min(clocks, key=lambda p: (p < days[0], p))})
    if not stamps and days and "hour" in parts:
        return TimeColumns(
            {"stamp": days[0]} | {k: parts[k] for k in ("hour", "minute", "second") if k in parts}
        )
    stamps = sorted(stamps or days)
    if len(stamps) <= 1:
        return TimeColumns({"stamp": stamps[0]}) if stamps else None
    starts, ends = ([p for p in stamps if word.search(table.headers[p].words)] for word in (_START, _END))
    if len(starts) == len(ends) == 1:
        return TimeColumns({"stamp": stamps[0]}, starts[0], ends[0])
    if all(np.array_equal(table.sample[stamps[0]], table.sample[p]) for p in stamps):
        return TimeColumns({"stamp": stamps[0]})
    for position in stamps:
        clock = dates.read_clock(dates.split(str(table.sample[position][0]))[1])
        if stated_zone(table.headers[position].name) or (clock and np.isfinite(clock[1])):
            return TimeColumns({"stamp": position}, absolute=True)
    raise InputError(f"The columns {table.listing(stamps)} all hold times. Choose one with time=.")


def _by_name(table: Table, kinds: dict[int, str | None], is_given: bool) -> TimeColumns | None:
    parts = _parts(table, kinds)
    clocks = [position for position, kind in kinds.items() if kind == "clock"]
    if "year" in parts and parts.keys() & {"month", "doy", "day"}:
        if "month" not in parts and "doy" not in parts:
            parts["doy"] = parts.pop("day")
        if clocks and "hour" not in parts:
            parts["clock"] = clocks[0]
        return TimeColumns(parts)
    for position, kind in kinds.items():
        is_meant = kind == "number" and (is_given or _TIME_NAME.search(table.headers[position].words))
        if is_meant and _SERIAL.fullmatch(_digits(table.sample[position][0])):
            rest = {"clock": clocks[0]} if clocks else {k: p for k, p in parts.items() if p != position}
            return TimeColumns({"serial": position} | rest)
    return None


def read(
    columns: TimeColumns,
    table: Table,
    cells: pd.DataFrame,
    dialect: Dialect,
    options: Options,
    end: int | None = None,
) -> Stamps:
    """The time of every row; with ``end``, that of this column in place of the stamp's own."""
    parts = dict(columns.parts)
    if end is not None:
        parts["clock" if "clock" in parts else "stamp"] = end

    def number(part: str) -> np.ndarray:
        column = cells[parts[part]].to_numpy()
        if column.dtype != object:
            return column.astype(float)
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        plain = [cell.strip().replace(",", ".") if isinstance(cell, str) else cell for cell in distinct]
        return np.asarray(pd.to_numeric(plain, errors="coerce"), float)[codes]

    if "stamp" in parts:
        stamps = _stamps(cells[parts["stamp"]], table, parts["stamp"], dialect, options)
    elif "serial" in parts:
        stamps = _serial(number("serial"))
    else:
        stamps = Stamps(_calendar(number, parts))
    if "clock" in parts:
        codes, distinct = pd.factorize(cells[parts["clock"]].to_numpy(), use_na_sentinel=False)
        clocks = np.array([dates.read_clock(dates.split(str(c))[1]) or (np.nan, np.nan) for c in distinct])
        seconds, offset = clocks[codes].T
        stamps = replace(stamps, offset=offset if np.isfinite(offset).any() else stamps.offset)
    elif parts.keys() & {"hour", "minute"}:
        seconds = _seconds(number, parts)
    else:
        return stamps
    return replace(stamps, local=stamps.local + (dates.from_seconds(seconds) - np.datetime64(0, "ms")))


def _stamps(column: pd.Series, table: Table, position: int, dialect: Dialect, options: Options) -> Stamps:
    if column.dtype.kind == "M":
        return dates.from_index(pd.DatetimeIndex(column))
    header = table.headers[position]
    order = re.search(
        r"\b(?:(dd|tt|jj)\W?mm|mm\W?dd)\W?(yy|jj|aa)", " ".join((header.name, *header.notes)), re.I
    )
    hint = bool(order[1]) if order else dialect.dayfirst
    cells = column.to_numpy()
    if pd.api.types.infer_dtype(cells, skipna=False) != "string" or numbers.is_number(cells[0]):
        cells = np.array([_digits(cell) for cell in cells], object)
    return dates.parse(cells, options.dayfirst, hint)


def _serial(values: np.ndarray) -> Stamps:
    """Days since 1900 as spreadsheets count them, or Unix time in seconds or a thousandth part of them."""
    size = np.nanmedian(values)
    if size < 100_000:
        return Stamps(dates.from_seconds(np.round((values - _EXCEL_DAY_OF_1970) * 86400)))
    if size < 210_013:
        year, month = np.divmod(values, 100)
        return Stamps(_calendar({"year": year, "month": month}.__getitem__, {"month": 0}))
    return Stamps(dates.from_seconds(values / 1000 ** int(np.log10(size / 1e7) // 3)), np.zeros(len(values)))


def _calendar(number: Callable[[str], np.ndarray], parts: dict[str, int]) -> np.ndarray:
    year = number("year")
    year = year + np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
    by_month = "month" in parts and ("day" in parts or "doy" not in parts)
    month = number("month") if by_month else np.ones(len(year))
    day = number("doy") if not by_month else number("day") if "day" in parts else np.ones(len(year))
    valid = (np.abs(year - 1950) <= 250) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype("int64").astype("datetime64[M]")
    first, following = (
        m.astype("datetime64[D]").astype("int64") for m in (months, months + (1 if by_month else 12))
    )
    if parts.keys() & {"hour", "clock"}:
        day = np.floor(day)
    # Old loggers write the last midnight of a year as the day after its last.
    valid &= first + day - 1 < following + (not by_month)
    return dates.from_seconds(np.where(valid, np.round(86400 * (first + day - 1)), np.nan))


def _seconds(number: Callable[[str], np.ndarray], parts: dict[str, int]) -> np.ndarray:
    """Seconds since midnight from hours (decimal, or written as HHMM), minutes and seconds."""
    seconds = sum(size * number(part) for part, size in (("minute", 60), ("second", 1)) if part in parts)
    if "hour" in parts:
        hour = number("hour")
        if (hour > 24).mean() > 0.2 and "minute" not in parts:
            hour = np.where(hour % 100 < 60, hour // 100 + hour % 100 / 60, np.nan)
        elif not (hour > 1).any() and (hour % 1 > 0).any():
            hour = 24 * hour
        elif "minute" not in parts and _is_dotted_clock(hour):
            hour = hour // 1 + np.round(hour % 1 * 100) / 60
        seconds = seconds + np.round(3600 * hour)
    return np.where((seconds >= 0) & (seconds <= 86400), seconds, np.nan)  # type: ignore[operator]


def _is_dotted_clock(hour: np.ndarray) -> bool:
    """Whether 12.30 means half past twelve: only as minutes do the fractions divide the hour evenly."""
    fractions = np.unique(np.round(hour[np.isfinite(hour)] % 1 * 100))
    return len(fractions) > 1 and np.array_equal(
        np.diff(fractions, append=fractions[0] + 60), [60 / len(fractions)] * len(fractions)
    )
