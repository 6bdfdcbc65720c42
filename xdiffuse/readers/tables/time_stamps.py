"""The time of each row as written, from the columns that hold its fields."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xdiffuse.conventions.climatology import REPRESENTATIVE_YEAR
from xdiffuse.conventions.time.zones import parse_zone
from xdiffuse.errors import InputError
from xdiffuse.products.table_format import TableFacts
from xdiffuse.readers.tables import dates, numbers, time_axis
from xdiffuse.readers.tables.dates import TimeStamps
from xdiffuse.readers.tables.table import Table
from xdiffuse.readers.tables.table_keywords import Options
from xdiffuse.readers.tables.time_columns import TimeColumns, digits
from xdiffuse.readers.tables.zone_names import stated_zone

_EXCEL_DAY_OF_1970 = 25569


def read(
    columns: TimeColumns,
    table: Table,
    cells: pd.DataFrame,
    facts: TableFacts,
    options: Options,
    end: int | None = None,
) -> TimeStamps:
    """The time of every row; with ``end``, that of this column in place of the time stamp's own."""
    fields = dict(columns.fields)
    if end is not None:
        fields["time_of_day" if "time_of_day" in fields else "datetime"] = end

    def number(field: str) -> np.ndarray:
        column = cells[fields[field]].to_numpy()
        if column.dtype != object:
            return column.astype(float)
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        plain = [cell.strip().replace(",", ".") if isinstance(cell, str) else cell for cell in distinct]
        if field == "month":
            plain = [dates.month_number(str(cell)) or cell for cell in plain]
        return np.asarray(pd.to_numeric(plain, errors="coerce"), float)[codes]

    if "datetime" in fields:
        times = _datetimes(cells[fields["datetime"]], table, fields["datetime"], facts, options)
    elif "serial" in fields:
        times = _serial(number("serial"))
    else:
        times = TimeStamps(
            _calendar(
                number, fields, REPRESENTATIVE_YEAR if columns.is_climatology else options.year or facts.year
            )
        )
    if "time_of_day" in fields:
        codes, distinct = pd.factorize(cells[fields["time_of_day"]].to_numpy(), use_na_sentinel=False)
        times_of_day = np.array(
            [dates.read_time_of_day(dates.split(str(c))[1]) or (np.nan, np.nan) for c in distinct]
        )
        seconds, offset = times_of_day[codes].T
        times = replace(times, offset=offset if np.isfinite(offset).any() else times.offset)
    elif fields.keys() & {"hour", "minute"}:
        seconds = _seconds(number, fields, "hour" in fields and _is_hhmm(table, fields["hour"]))
    else:
        seconds = np.zeros(len(cells))
    if "half" in fields and fields.keys() & {"time_of_day", "hour"}:
        is_late = cells[fields["half"]].astype(str).str.contains("p", case=False).to_numpy()
        seconds = np.where(seconds < 13 * 3600, seconds % 43200 + 43200 * is_late, seconds)
    local = times.local + (dates.from_seconds(seconds) - np.datetime64(0, "ms"))
    if "zone" in fields and times.offset is None and options.tz is None:
        return replace(times, local=local, offset=_offsets(local, cells[fields["zone"]]))
    return replace(times, local=local)


def _offsets(local: np.ndarray, zones: pd.Series) -> np.ndarray:
    """Seconds east of UTC from a column of time zones."""
    offset = np.full(len(local), np.nan)
    texts = zones.astype(str).str.strip().to_numpy()
    for text in pd.unique(texts[~np.isnat(local)]):
        if re.fullmatch(r"[-+−]?[1-9]\d{2}(\.0)?|-?(?!1[0-4][03]0|1245)[1-9]\d{3,4}(\.0)?", text):
            raise InputError(
                f"The column of time zones holds {text!r}, which may be minutes, seconds, or hours and minutes. "
                "Write its offsets as in '+02:00', or give the time zone with tz=."
            )
        if not numbers.is_blank(text):
            rows = (texts == text) & ~np.isnat(local)
            utc = time_axis.to_utc(local[rows], stated_zone(text) or parse_zone(text))
            offset[rows] = (local[rows] - utc) / np.timedelta64(1, "s")
    return offset


def _datetimes(
    column: pd.Series, table: Table, position: int, facts: TableFacts, options: Options
) -> TimeStamps:
    if column.dtype.kind == "M":
        return dates.from_index(pd.DatetimeIndex(column))
    header = table.headers[position]
    order = re.search(
        r"\b(?:(dd|tt|jj)\W?mm|mm\W?dd)\W?(yy|jj|aa)", " ".join((header.name, *header.notes)), re.I
    )
    hint = bool(order[1]) if order else facts.dayfirst
    cells = column.to_numpy()
    if pd.api.types.infer_dtype(cells, skipna=False) != "string" or numbers.is_number(cells[0]):
        cells = np.array([digits(cell) for cell in cells], object)
    times = dates.parse(cells, options.dayfirst, hint)
    if times.offset is not None and len(np.unique(times.offset)) > 6:
        raise InputError(
            f"Column {header.name!r} holds spans of time, as in {cells[0]!r}. Put their start and end in "
            "two columns, or keep one and say which with label=."
        )
    return times


def _serial(values: np.ndarray) -> TimeStamps:
    """Days since 1900 as spreadsheets count them, or Unix time in seconds or a thousandth part of them."""
    size = np.nanmedian(values)
    if size < 100_000:
        return TimeStamps(dates.from_seconds(np.round((values - _EXCEL_DAY_OF_1970) * 86400)))
    if size < 210_013:
        year, month = np.divmod(values, 100)
        return TimeStamps(_calendar({"year": year, "month": month}.__getitem__, {"year": 0, "month": 0}))
    return TimeStamps(
        dates.from_seconds(values / 1000 ** int(np.log10(size / 1e7) // 3)), np.zeros(len(values))
    )


def _calendar(number: Callable[[str], np.ndarray], fields: dict[str, int], year: Any = None) -> np.ndarray:
    year = number("year") if "year" in fields else np.full(len(number(next(iter(fields)))), year)
    year = year + np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
    by_month = "month" in fields and ("day" in fields or "doy" not in fields)
    month = number("month") if by_month else np.ones(len(year))
    day = number("doy") if not by_month else number("day") if "day" in fields else np.ones(len(year))
    valid = (np.abs(year - 1950) <= 250) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype("int64").astype("datetime64[M]")
    first, following = (
        m.astype("datetime64[D]").astype("int64")
        for m in (months, months + np.timedelta64(1 if by_month else 12, "M"))
    )
    if fields.keys() & {"hour", "time_of_day"}:
        day = np.floor(day)
    # Old loggers write the last midnight of a year as the day after its last.
    valid &= first + day - 1 < following + (not by_month)
    return dates.from_seconds(np.where(valid, np.round(86400 * (first + day - 1)), np.nan))


def _is_hhmm(table: Table, position: int) -> bool:
    """Whether a column has times such as 0005, which are no hours however small they are."""
    return any(isinstance(cell, str) and re.fullmatch(r"0\d{3}", cell) for cell in table.sample[position])


def _seconds(number: Callable[[str], np.ndarray], fields: dict[str, int], is_hhmm: bool) -> np.ndarray:
    """Seconds since midnight from hours (decimal, or written as HHMM), minutes and seconds."""
    seconds = sum(size * number(field) for field, size in (("minute", 60), ("second", 1)) if field in fields)
    if "hour" in fields:
        hour = number("hour")
        if (is_hhmm or (hour > 24).mean() > 0.2) and "minute" not in fields:
            hour = np.where(hour % 100 < 60, hour // 100 + hour % 100 / 60, np.nan)
        elif not (hour > 1).any() and (hour % 1 > 0).any():
            hour = 24 * hour
        elif "minute" not in fields and _has_minutes_after_point(hour):
            hour = hour // 1 + np.round(hour % 1 * 100) / 60
        seconds = seconds + np.round(3600 * hour)
    return np.where((seconds >= 0) & (seconds <= 86400), seconds, np.nan)  # type: ignore[operator]


def _has_minutes_after_point(hour: np.ndarray) -> bool:
    """Whether 12.30 means half past twelve: only as minutes do the fractions divide the hour evenly."""
    fractions = np.unique(np.round(hour[np.isfinite(hour)] % 1 * 100))
    return len(fractions) > 1 and np.array_equal(
        np.diff(fractions, append=fractions[0] + 60), [60 / len(fractions)] * len(fractions)
    )
