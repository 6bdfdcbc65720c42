"""Find the columns that hold a table's time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from xdiffuse.conventions.climatology import UTC_HOUR
from xdiffuse.errors import InputError
from xdiffuse.products.table_format import TableFacts
from xdiffuse.readers.tables import dates, numbers
from xdiffuse.readers.tables.table import Table
from xdiffuse.readers.tables.table_keywords import Options
from xdiffuse.readers.tables.zone_names import ZONE_HOURS, stated_zone

_FIELD_NAMES = {
    "year": "year|yr|yyyy|yy|jahr|annee|an|ano|anno|jaar",
    "month": "month|mo|mon|mm|monat|mois|mes|mese|maand",
    "day": "day|dy|dd|day of month|tag|jour|dia|giorno|dag",
    "doy": "doy|jday|yday|day of year|dayofyear|julian day|jd",
    "hour": "hour|hours|hr|hh|h|hhmm|hour ending|stunde|heure|hora( medicao)?|ora|uur|time|zeit|uhrzeit",
    "minute": "minute|minutes|min|mi|mn|minuto",
    "second": "second|seconds|sec|ss|sekunde",
}

_TIME_NAME = re.compile(r"time|dat[eau]|stamp|zeit|fecha|epoch|unix|utc|termin|yyyy|^(ts|t|dt)$")
_START = re.compile(r"\b(start|begin\w*|from|von|debut|inicio)\b")
_END = re.compile(r"\b(end|ende|stop|to|until|bis|fin|fim)\b")
_BEGINNING = re.compile(r"\b(start|starting|begin|beginning|beginn)\b")
_EXTRAS = {"zone": r"time.?zone|zeitzone|tz|(utc|gmt).?offset", "half": r"am\W?pm"}
_ZONE_WORDS = re.compile(rf"\b({'|'.join(ZONE_HOURS)}|local|lst)\b.*", re.IGNORECASE)
# A spreadsheet's days from 1954 on, a year with its month, or Unix time from 1998 on in s, ms, us or ns.
_SERIAL = re.compile(r"([2-6]\d{4}|(19|20)\d{4}|(9\d{8}|1\d{9})(\d{3})*)([.,]\d+)?|1\.\d+e\+18")


@dataclass(frozen=True)
class TimeColumns:
    """The position of each column that holds a field of the time stamp.

    The fields are ``datetime`` alone, ``datetime`` (a date) and ``time_of_day``, or ``year``, ``month`` and so on.
    """

    fields: dict[str, int]
    #: The columns that hold the two ends of each interval.
    start: int | None = None
    end: int | None = None
    #: The time zone that the header states, and whether that outranks ``tz=``.
    zone: tzinfo | None = None
    absolute: bool = False
    #: What the header says that a time stamp marks, as in ``period_end``.
    label: str | None = None

    #: Whether the rows are calendar months, or their hours, in no particular year.
    is_climatology: bool = False

    @property
    def positions(self) -> list[int]:
        return list(dict.fromkeys(p for p in (*self.fields.values(), self.start, self.end) if p is not None))


def _kind(table: Table, position: int) -> str | None:
    """What most of a column's first cells are: "datetime", "date", "time_of_day", "month", "number" or None."""
    cells = [cell for cell in table.sample[position] if not numbers.is_blank(cell)]
    kinds: Counter[str | None] = Counter()
    is_named = bool(_TIME_NAME.search(table.headers[position].words))
    for cell in cells[:: len(cells) // 25 + 1]:
        cell = digits(cell)
        kind = "month" if dates.month_number(cell) else dates.kind(cell)
        # Eight or ten digits may be a meter's reading as well as a time.
        is_time = kind is not None and (is_named or position < 2 or len(cell) >= 12)
        if numbers.is_number(cell) and cell.count(".") < 2 and not is_time:
            kind = "number"
        # Spreadsheets give a bare date the time 00:00, and some programs omit the time at midnight.
        kinds["date" if kind == "datetime" and re.search(r"[ T]00:00(:00(\.0+)?)?Z?$", cell) else kind] += 1
    if kinds["month"] and not re.fullmatch(_FIELD_NAMES["month"], table.headers[position].words):
        # Under another name they may be stations, such as Marburg and Augsburg.
        kinds["month"] *= len({dates.month_number(str(cell)) for cell in cells} - {None}) == 12
    if kinds["datetime"]:
        kinds["datetime"] += kinds.pop("date", 0)
    return kinds.most_common(1)[0][0] if kinds.total() else None


def digits(cell: object) -> str:
    """A cell as text; a whole number has no decimals, so that 202106011230.0 is seen to be a time."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell).strip())


def find(table: Table, facts: TableFacts, options: Options) -> TimeColumns:
    """The time columns that ``time=`` or the format names, or else those that look like it."""
    given = options.time
    if isinstance(given, str) and not table.find(re.escape(given)):
        given = [name.strip() for name in given.split(",")]
    if given is None:
        known = table.find(facts.time) if facts.time else []
        candidates: Sequence[int] = known or range(len(table.headers))
    else:
        candidates = [
            table.named(name, "time") for name in (given if isinstance(given, list | tuple) else [given])
        ]
    kinds = {position: _kind(table, position) for position in candidates}
    is_given = given is not None or bool(known)
    has_year = options.year is not None or facts.year is not None
    found = _by_content(table, kinds, is_given) or _by_name(table, kinds, is_given, has_year)
    if found is None:
        raise InputError(
            f"No dates with their year were found in the columns {table.listing(candidates)}. Name the time "
            "column with time=, or those of date and time of day as in time='Date,Time'. Columns of month, "
            "day and hour alone need year=."
        )
    headers = [table.headers[position] for position in found.fields.values()]
    words = " ".join(header.words for header in headers)
    label = "end" if re.search(r"\bend(ing|e)?\b", words) else "start" if _BEGINNING.search(words) else None
    extras = {field: columns[0] for field, names in _EXTRAS.items() if (columns := table.find(names))}
    zone = stated_zone(" ".join(" ".join((h.name, *h.notes)) for h in headers))
    if zone is not None:
        # Beside times in UTC, a column of time zones only says what the local time would be.
        extras.pop("zone", None)
    return replace(found, fields=found.fields | extras, zone=zone, label=label)


def _fields_by_name(table: Table, kinds: dict[int, str | None]) -> dict[str, int]:
    fields: dict[str, int] = {}
    for position in (position for position, kind in kinds.items() if kind == "number"):
        # A column that is named after a time zone alone, such as "MST", holds the time of day there.
        words = _ZONE_WORDS.sub("", table.headers[position].words or "unnamed").strip() or "hour"
        field = next((field for field, names in _FIELD_NAMES.items() if re.fullmatch(names, words)), None)
        if table.headers[position].name == UTC_HOUR:
            continue
        if words == "mm" and "hour" in fields:
            field = "minute"
        # "Min" may be a minimum and "H" a humidity: the fields of a time stamp stand side by side.
        is_apart = field in ("minute", "second") and position - 1 not in fields.values()
        if field and not is_apart and not (words == "h" and position > 5):
            fields.setdefault(field, position)
    for position in (position for position, kind in kinds.items() if kind == "month"):
        fields.setdefault("month", position)
    return fields


def _by_content(table: Table, kinds: dict[int, str | None], is_given: bool) -> TimeColumns | None:
    datetimes, days, times_of_day = (
        [p for p, k in kinds.items() if k == kind] for kind in ("datetime", "date", "time_of_day")
    )
    fields = _fields_by_name(table, kinds)
    if is_given and days and not fields:
        fields = dict(
            zip(("hour", "minute"), (p for p, kind in kinds.items() if kind == "number"), strict=False)
        )
    elif not is_given and days and 2 < len(table.sample[days[0]]) == len(set(table.sample[days[0]])):
        # One row a day: any time of day beside the date is that of sunrise, say, or of the day's maximum.
        times_of_day, fields = [], {}
    if not datetimes and days and times_of_day:
        starts = [p for p in times_of_day if _START.search(table.headers[p].words)]
        ends = [p for p in times_of_day if _END.search(table.headers[p].words)]
        if starts and ends:
            return TimeColumns({"datetime": days[0], "time_of_day": starts[0]}, starts[0], ends[0])
        return TimeColumns(
            {"datetime": days[0], "time_of_day": min(times_of_day, key=lambda p: (p < days[0], p))}
        )
    if not datetimes and days and "hour" in fields:
        return TimeColumns(
            {"datetime": days[0]} | {k: fields[k] for k in ("hour", "minute", "second") if k in fields}
        )
    datetimes = sorted(datetimes or days)
    if len(datetimes) <= 1:
        return TimeColumns({"datetime": datetimes[0]}) if datetimes else None
    starts, ends = ([p for p in datetimes if word.search(table.headers[p].words)] for word in (_START, _END))
    if len(starts) == len(ends) == 1:
        return TimeColumns({"datetime": datetimes[0]}, starts[0], ends[0])
    if all(np.array_equal(table.sample[datetimes[0]], table.sample[p]) for p in datetimes):
        return TimeColumns({"datetime": datetimes[0]})
    for position in datetimes:
        time_of_day = dates.read_time_of_day(dates.split(str(table.sample[position][0]))[1])
        if stated_zone(table.headers[position].name) or (time_of_day and np.isfinite(time_of_day[1])):
            return TimeColumns({"datetime": position}, absolute=True)
    raise InputError(f"The columns {table.listing(datetimes)} all hold times. Choose one with time=.")


def _by_name(
    table: Table, kinds: dict[int, str | None], is_given: bool, has_year: bool
) -> TimeColumns | None:
    fields = _fields_by_name(table, kinds)
    times_of_day = [position for position, kind in kinds.items() if kind == "time_of_day"]
    is_by_hour = not fields.keys() & {"year", "day", "doy"} and ("hour" in fields or times_of_day)
    if ("year" in fields or has_year) and not is_by_hour and fields.keys() & {"month", "doy", "day"}:
        if "month" not in fields and "doy" not in fields:
            fields["doy"] = fields.pop("day")
        if times_of_day and "hour" not in fields:
            fields["time_of_day"] = times_of_day[0]
        return TimeColumns(fields)
    for position, kind in kinds.items():
        first = digits(table.sample[position][0])
        is_meant = is_given or _TIME_NAME.search(table.headers[position].words) or re.match(r"1\d{9}", first)
        if kind == "number" and is_meant and _SERIAL.fullmatch(first):
            rest = (
                {"time_of_day": times_of_day[0]}
                if times_of_day
                else {k: p for k, p in fields.items() if p != position}
            )
            return TimeColumns({"serial": position} | rest)
    if "month" in fields and not fields.keys() & {"year", "day", "doy"}:
        hours = {"time_of_day": times_of_day[0]} if times_of_day and "hour" not in fields else {}
        return TimeColumns(fields | hours, is_climatology=True)
    return None
