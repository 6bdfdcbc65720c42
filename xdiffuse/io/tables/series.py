"""Turn a table into one dataset for each station that it holds."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import tzinfo
from itertools import zip_longest

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions import with_intervals
from xdiffuse.conventions.findings import EVIDENCE
from xdiffuse.conventions.layout import TIME_SHIFT
from xdiffuse.conventions.zones import parse_zone
from xdiffuse.errors import InputError, warn
from xdiffuse.io.tables import columns, numbers, timeaxis, times
from xdiffuse.io.tables.dates import Stamps
from xdiffuse.io.tables.headers import Header
from xdiffuse.io.tables.options import Dialect, Options
from xdiffuse.io.tables.table import Table, is_remark
from xdiffuse.io.tables.timeaxis import ZERO

PLACE_ATTRS = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "altitude": {"standard_name": "altitude", "units": "m"},
}


def to_datasets(table: Table, dialect: Dialect, options: Options) -> list[xr.Dataset]:
    """The table's irradiance in the file's own units, on UTC stamps, with the evidence for each choice."""
    time_columns = times.find(table, dialect, options)
    chosen = columns.find_irradiance(table, dialect, options, time_columns.positions)
    place_columns = columns.find_place(table)
    positions = [*time_columns.positions, *(choice.position for choice in chosen.values())]
    cells = table.load(list(dict.fromkeys([*positions, *place_columns.values()])))

    stamps = times.read(time_columns, table, cells, dialect, options)
    is_data = _check_times(stamps, cells, positions, time_columns.positions)
    if not is_data.all():
        cells = cells[is_data]
        stamps = replace(
            stamps,
            local=stamps.local[is_data],
            offset=None if stamps.offset is None else stamps.offset[is_data],
        )
    dialect = _with_title(_with_zone(dialect, table, time_columns, stamps, options), table)
    notes = [f"time: {table.listing(time_columns.parts.values())}; {stamps.order or 'read from the cells'}"]
    rows = pd.DataFrame({"local": stamps.local}, index=cells.index)
    if stamps.offset is not None:
        rows["offset"] = stamps.offset
    for side, position in (("start", time_columns.start), ("end", time_columns.end)):
        if position is not None:
            rows[side] = _between(stamps, times.read(time_columns, table, cells, dialect, options, position))

    units = {}
    missing = (*options.missing_codes, *dialect.missing)
    for role, (position, evidence) in chosen.items():
        header = table.headers[position]
        values = numbers.parse(
            cells[position].to_numpy(), header.name, options.decimal, table.decimal, missing
        )
        values, codes = numbers.mask_codes(values, header.name, missing)
        if role == "ghi" and np.isnan(values).all() and dialect.name == "table":
            raise InputError(f"Column {header.name!r} holds no numbers. Name another with ghi=.")
        if role == "ghi" or not np.isnan(values).all():
            rows[role], units[role] = values, dialect.units or header.units
            notes.append(f"variable: {role} is column {header.name!r}; {evidence}")
            notes += [
                f"missing: {code:g} in {header.name!r}; a code for a missing value" for code in codes[:3]
            ]
    for key, position in place_columns.items():
        column, name = cells[position].to_numpy(), table.headers[position].name
        rows[key] = (
            column if key == "station" else numbers.parse(column, name, options.decimal, table.decimal or ".")
        )
    if units["ghi"] is None and options.units is None:
        notes.append(_assume_watts(table.headers[chosen["ghi"].position], rows))
    elif options.units is None:
        notes.append(
            f"units: {units['ghi']}; {f'as in {dialect.name} files' if dialect.units else 'from the header'}"
        )
    dialect = replace(dialect, notes=(*notes, *dialect.notes))
    return [_to_dataset(part, units, dialect, options) for part in _by_station(rows)]


def _check_times(stamps: Stamps, cells: pd.DataFrame, used: list[int], time: list[int]) -> np.ndarray:
    """Which rows are data. One that has values but no time is an error, lest it be lost unnoticed."""
    is_data = ~np.isnat(stamps.local)
    for number, *row in cells.loc[~is_data, list(dict.fromkeys(used))].itertuples():
        if not is_remark(row):
            cell = " ".join(str(cell)[:40] for cell in row[: len(time)])
            raise InputError(
                f"Row {number} has {cell!r} where its date and time should be. "
                "Correct or delete that row, or name other columns with time=."
            )
    if not is_data.any():
        raise InputError("No row has a date and time. Name the column with time=.")
    return is_data


def _assume_watts(header: Header, rows: pd.DataFrame) -> str:
    """The evidence for a column without units, unless W m-2 is too doubtful."""
    local = rows["local"].to_numpy()
    if header.words != "ghi" and timeaxis.calendar_period(local):
        raise InputError(
            f"Column {header.name!r} has no units, and values by day or month come in many. "
            "Give them, as in units='MJ/m2' or units='W/m2'."
        )
    if 0 < rows["ghi"].max() < 40 and np.ptp(local) > 0.9 * timeaxis.DAY and header.words != "ghi":
        warn(f"Column {header.name!r} has no units and stays below 40. If that is not W m-2, pass units=.")
    return "units: W m-2; assumed, for the header names none"


def _between(stamps: Stamps, other: Stamps) -> np.ndarray:
    span = other.local - stamps.local
    if np.isnat(span).any():
        raise InputError("Some rows lack the start or the end of their interval. Name one column with time=.")
    if stamps.offset is not None and other.offset is not None:
        span = span - np.nan_to_num(1000 * (other.offset - stamps.offset)).astype("timedelta64[ms]")
    return span


def _title(table: Table) -> str:
    """The rows above the header as text. Names that stand above their values are also put before them."""
    lines = [",".join(str(cell) for cell in row if cell != "") for row in table.title]
    for names, values in zip(table.title, table.title[1:], strict=False):
        if len(names) > 1 and not re.search(r"\d", " ".join(map(str, names))):
            lines += [f"{name}: {value}" for name, value in zip_longest(names, values, fillvalue="")]
    return " |\n".join(lines)


def _with_title(dialect: Dialect, table: Table) -> Dialect:
    return dialect if dialect.place else replace(dialect, place=columns.place_in(_title(table)))


def _with_zone(
    dialect: Dialect, table: Table, time_columns: times.TimeColumns, stamps: Stamps, options: Options
) -> Dialect:
    """The dialect with the zone of those stamps that do not carry their own offset."""
    titled = re.search(r"(?:time ?zone|zeitzone|\btz)\b[\s:=;,]*([^;,|\n]+)", _title(table), re.IGNORECASE)
    sources = {
        "from the time column's header": time_columns.zone if time_columns.absolute else None,
        "given by tz=": None if options.tz is None else parse_zone(options.tz),
        f"as in {dialect.name} files": dialect.zone,
        "from the header": time_columns.zone or (times.stated_zone(titled[1]) if titled else None),
    }
    evidence, zone = next(((why, zone) for why, zone in sources.items() if zone is not None), (None, None))
    if stamps.offset is not None and np.isfinite(stamps.offset).all():
        note = "as written; each stamp carries its offset from UTC"
    elif stamps.offset is not None and zone is None and np.nanmax(np.abs(stamps.offset)):
        raise InputError("Some stamps carry an offset from UTC and others do not. Give theirs with tz=.")
    elif zone is None:
        note = "UTC; assumed, for the file names none: pass tz= if its clock is local"
    elif isinstance(zone, tzinfo):
        note = f"{zone}; {evidence}"
    else:
        return dialect
    kept = [line for line in dialect.notes if not line.startswith("time zone:")]
    return replace(dialect, zone=zone, notes=(*kept, f"time zone: {note}"))


def _by_station(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each station. An "id" that differs from row to row names none."""
    keys = [key for key in ("station", "lat", "lon") if key in rows and rows[key].nunique() > 1]
    if "station" in keys and (
        2 * rows["station"].nunique() > len(rows) or (rows["local"].is_unique and len(keys) == 1)
    ):
        rows = rows.drop(columns=keys.pop(0))
    if "station" in keys:
        keys = ["station"]
    elif keys and len(rows[keys].drop_duplicates()) > max(
        len(rows) / 2, rows["local"].duplicated().sum() + 20
    ):
        if max(rows[key].max() - rows[key].min() for key in keys) > 0.05:
            raise InputError("The position changes from row to row, and moving platforms are not supported.")
        keys = []
    return [part for _, part in rows.groupby(keys, sort=False, dropna=False)] if keys else [rows]


def _to_dataset(
    rows: pd.DataFrame, units: dict[str, str | None], dialect: Dialect, options: Options
) -> xr.Dataset:
    notes = [f"product: {dialect.name}; recognised by its content", *dialect.notes]
    if (np.diff(rows["local"]) < ZERO).sum() > len(rows) / 2:
        rows = rows[::-1]
    if options.year is not None:
        moved = timeaxis.move_to_year(rows["local"].to_numpy(), options.year, dialect.label)
        rows = rows.assign(local=moved).dropna(subset="local")
        if rows.empty or rows["local"].duplicated().mean() > 0.05:
            raise InputError("year= is for a typical year, but these dates do not fit into that one year.")
        notes.append(f"year: {options.year}; given by year=")
    rows = _in_utc(rows, dialect, notes)
    rows = timeaxis.one_row_per_time(rows, list(units), options.duplicates)

    place = dict(dialect.place)
    place |= {key: rows[key].median() for key in PLACE_ATTRS if key in rows and rows[key].notna().any()}
    dataset = xr.Dataset(
        {
            role: ("time", rows[role].to_numpy(), {"units": text} if text else {})
            for role, text in units.items()
        },
        {"time": rows["time"].to_numpy().astype("datetime64[ns]")}
        | {key: ((), float(value), PLACE_ATTRS[key]) for key, value in place.items()},
    )
    if "lat" in place:
        notes.append(f"location: {place['lat']:g}, {place['lon']:g}; stated in the file")
    if dialect.time_shift:
        dataset.coords[TIME_SHIFT] = (
            (),
            dialect.time_shift,
            {"long_name": "seconds from stamp to observation"},
        )
    if "start" in rows:
        dataset = with_intervals(dataset, "time", rows["start"].to_numpy(), rows["end"].to_numpy())
    station = rows["station"].iloc[0] if "station" in rows and not dialect.station else dialect.station
    if station is not None and not numbers.is_blank(station):
        dataset.attrs["station_name"] = _printable(
            f"{station:g}" if isinstance(station, float) else str(station)
        )
    return dataset.assign_attrs({"source_format": dialect.name, EVIDENCE: "\n".join(map(_printable, notes))})


def _in_utc(rows: pd.DataFrame, dialect: Dialect, notes: list[str]) -> pd.DataFrame:
    """Add the column ``time`` and, where it is known what a stamp means, ``start`` and ``end``."""
    local = rows["local"].to_numpy()
    if dialect.zone is None and "offset" not in rows:
        timeaxis.check_no_daylight_saving(local)
    offset = rows["offset"].to_numpy() if "offset" in rows else np.full(len(rows), np.nan)
    utc = local - np.nan_to_num(1000 * offset).astype("timedelta64[ms]")
    if (naive := np.isnan(offset)).any():
        utc[naive] = timeaxis.to_utc(local[naive], dialect.zone, rows["ghi"].notna().to_numpy()[naive])
    rows = rows.assign(time=utc)
    if "start" in rows:
        notes.append("label: as stated; the file gives both ends of each interval")
        # An interval that is written as 23:00 to 00:00 ends on the next day.
        return rows.assign(end=rows["end"] + timeaxis.DAY * (rows["end"] < rows["start"]).to_numpy())
    if dialect.label == "instant":
        notes.append(f"label: instant; as in {dialect.name} files")
        return rows.assign(start=ZERO, end=ZERO)
    if dialect.label is None and (period := timeaxis.calendar_period(local)):
        notes.append("label: the calendar day or month; the stamps are bare dates")
        zone = dialect.zone if naive.all() else None
        start, end = (timeaxis.to_utc(edge, zone) - timeaxis.to_utc(local, zone) for edge in period)
        return rows.assign(start=start, end=end)
    step = np.timedelta64(round(1000 * dialect.interval), "ms") if dialect.interval else timeaxis.spacing(utc)
    if dialect.label is None or step is None:
        return rows
    notes.append(f"label: {dialect.label}; as in {dialect.name} files")
    return (
        rows.assign(start=ZERO, end=step) if dialect.label == "start" else rows.assign(start=-step, end=ZERO)
    )


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text).strip()
