"""Choose a table's time zone and what its time stamps stand for, and put its rows in UTC."""

from __future__ import annotations

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from xdiffuse.conventions.time.periods import POSITIONS
from xdiffuse.conventions.time.zones import SOLAR_TIME, parse_zone
from xdiffuse.errors import InputError
from xdiffuse.products.table_format import TableFacts
from xdiffuse.readers.tables import time_axis
from xdiffuse.readers.tables.preamble import Preamble
from xdiffuse.readers.tables.table import Table
from xdiffuse.readers.tables.table_keywords import Options
from xdiffuse.readers.tables.time_axis import DAY, ZERO, Zone
from xdiffuse.readers.tables.time_columns import TimeColumns

_MINUTE = np.timedelta64(60_000, "ms")


class Stated(NamedTuple):
    """What the names of the time columns say, and what the lines above the table say."""

    columns: TimeColumns
    zone: tzinfo | None
    label: str | None


def read(table: Table, preamble: Preamble, columns: TimeColumns) -> Stated:
    return Stated(columns, preamble.zone([table.headers[i] for i in columns.positions]), preamble.label)


def in_utc(
    rows: pd.DataFrame,
    has_value: pd.Series,
    stated: Stated,
    facts: TableFacts,
    options: Options,
    notes: list[str],
) -> tuple[pd.DataFrame, float | None]:
    """The rows with ``time`` and, if their meaning is known, ``start`` and ``end``; and their fixed UTC offset."""
    label, evidence = _choose_label(stated, facts)
    rows = rows.assign(has_value=has_value.to_numpy())
    if options.year is not None:
        moved = time_axis.move_to_year(rows["local"].to_numpy(), options.year, label)
        rows = rows.assign(local=moved).dropna(subset="local")
        if rows.empty or rows["local"].duplicated().mean() > 0.05:
            raise InputError(
                "year= is for a typical year, but these dates do not fit into that one year. Leave it out."
            )
        notes.append(f"year: {options.year}; given by year=")
    local = rows["local"].to_numpy()
    if label == "end":
        local = time_axis.with_midnights(local)
    offset = rows["offset"].to_numpy() if "offset" in rows else np.full(len(rows), np.nan)
    zone = _choose_zone(local, offset, stated, facts, options, notes)
    utc = local - np.nan_to_num(1000 * offset).astype("timedelta64[ms]")
    if (naive := np.isnan(offset)).any():
        utc[naive] = time_axis.to_utc(local[naive], zone, rows["has_value"].to_numpy()[naive])
    rows = rows.assign(time=utc)
    if "start" not in rows and not facts.interval:
        time_axis.warn_of_days_among_hours(local)

    if "start" in rows:
        notes.append("label: as stated; the file gives both ends of each interval")
        rows = rows.assign(end=_stated_ends(local, rows["start"].to_numpy(), rows["end"].to_numpy()))
    elif label in (None, "start") and (period := time_axis.calendar_period(local, facts.interval)):
        notes.append("label: the calendar day or month; the time stamps are bare dates")
        used = zone if naive.all() else None
        start, end = (time_axis.to_utc(edge, used) - time_axis.to_utc(local, used) for edge in period)
        rows = rows.assign(start=start, end=end)
    elif label and (length := ZERO if label == "instant" else _lengths(utc, label, facts)) is not None:
        notes.append(f"label: {label}; {evidence}")
        start = -POSITIONS.get(label, 0.0) * length
        rows = rows.assign(start=start, end=start + length)
    fixed = zone.utcoffset(None) if isinstance(zone, tzinfo) else None
    # UTC says nothing of the site's own standard time.
    return rows, fixed.total_seconds() / 3600 if fixed else None


def offset_that_tz_replaces(rows: pd.DataFrame, stated: Stated) -> float:
    """The hours by which the times as written were taken to be ahead of UTC; NaN if ``tz=`` would not apply."""
    if stated.columns.absolute or ("offset" in rows and rows["offset"].notna().all()):
        return np.nan
    return float(np.median((rows["local"] - rows["time"]) / time_axis.HOUR))


def _choose_label(stated: Stated, facts: TableFacts) -> tuple[str | None, str]:
    proposals = (
        (stated.label, "from the header"),
        (facts.label, f"as in {facts.name} files"),
        (stated.columns.label, "from the time column's name"),
    )
    return next((proposal for proposal in proposals if proposal[0]), (None, ""))


def _choose_zone(
    local: np.ndarray,
    offset: np.ndarray,
    stated: Stated,
    facts: TableFacts,
    options: Options,
    notes: list[str],
) -> Zone:
    """The time zone of the rows that do not carry their own offset."""
    proposals = (
        (stated.columns.zone if stated.columns.absolute else None, "from the time column's header"),
        (options.tz, "given by tz="),
        (stated.columns.zone, "from the header"),
        (facts.zone, f"as this {facts.name} file has it"),
        (stated.zone, "from the header"),
        (facts.usual_zone, f"as in {facts.name} files"),
    )
    proposed, evidence = next((proposal for proposal in proposals if proposal[0] is not None), (None, ""))
    if callable(proposed):
        return proposed  # the product adds its own note
    if proposed == SOLAR_TIME:
        raise InputError(
            "tz='solar' does not apply to a table of dates and times. Give the offset of the station's 15° band "
            "of longitude instead, as in tz=-7 for 105° W."
        )
    zone = None if proposed is None else parse_zone(proposed)
    if np.isfinite(offset).all():
        note = "as written; each time stamp carries its offset from UTC"
    elif zone is not None:
        note = f"{zone}; {evidence}"
    elif np.nan_to_num(offset).any():
        raise InputError(
            "Some time stamps carry an offset from UTC and others do not. Give the time zone of those with tz=."
        )
    elif facts.is_local and not time_axis.are_dates(local):
        raise InputError(
            f"{facts.name} files keep the site's standard time, and do not say which time zone that is. "
            "Give its offset from UTC in hours, as in tz=-6."
        )
    else:
        time_axis.check_no_daylight_saving(local)
        note = "UTC; assumed, for the file names none: pass tz= if its times are local"
    notes[:] = [*(line for line in notes if not line.startswith("time zone:")), f"time zone: {note}"]
    return zone


def _stated_ends(local: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    # 23:00 to 00:00 ends on the next day, and so does a span of dates that names its last day.
    gaps = (local + start)[1:] - (local + end)[:-1]
    names_last_day = len(gaps) and time_axis.are_dates(local + end) and (gaps == DAY).mean() > 0.5
    return end + DAY * ((end < start) | bool(names_last_day))


def _lengths(utc: np.ndarray, label: str, facts: TableFacts) -> np.ndarray | None:
    """The length of each row's interval; None if a single row leaves it open."""
    usual = np.timedelta64(round(1000 * facts.interval), "ms") if facts.interval else time_axis.spacing(utc)
    if usual is None:
        return None
    steps = np.diff(utc)
    # Hours of true solar time are dated to the minute, so some lie 59 or 61 minutes apart.
    is_own = (np.abs(steps - usual) <= _MINUTE) & (usual >= 60 * _MINUTE)
    if not facts.interval:
        is_own |= time_axis.in_long_run(steps)
    steps = np.where(is_own, steps, usual)
    before, after = (
        np.insert(steps, 0, steps[:1] if len(steps) else usual),
        np.append(steps, steps[-1:] if len(steps) else usual),
    )
    return {"end": before, "start": after}.get(label, np.minimum(before, after))
