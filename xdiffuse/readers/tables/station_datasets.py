"""Turn a table into one dataset for each station that it holds."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions import with_intervals
from xdiffuse.conventions.climatology import UTC_HOUR
from xdiffuse.conventions.fields import IRRADIANCES
from xdiffuse.conventions.findings import EVIDENCE, SOURCE_UTC_OFFSET
from xdiffuse.conventions.layout import TIME_SHIFT
from xdiffuse.errors import InputError, warn
from xdiffuse.products.table_format import TableFacts
from xdiffuse.readers.tables import (
    column_choice,
    column_values,
    monthly_table,
    numbers,
    size_limits,
    time_axis,
    time_columns,
    time_convention,
    time_stamps,
)
from xdiffuse.readers.tables.dates import TimeStamps
from xdiffuse.readers.tables.position import PLACE_NAMES, from_column
from xdiffuse.readers.tables.preamble import Preamble
from xdiffuse.readers.tables.table import Table, is_remark
from xdiffuse.readers.tables.table_keywords import Options
from xdiffuse.readers.tables.time_axis import ZERO

PLACE_ATTRS = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "altitude": {"standard_name": "altitude", "units": "m"},
}

#: Before a variable's name among the working columns, where a kept column called "start" must not clash.
_VALUE = "value of "


def to_datasets(table: Table, facts: TableFacts, options: Options) -> list[xr.Dataset]:
    """The table's irradiance in the file's own units, in UTC, with the evidence for each choice."""
    if column_values.ALL_WEATHER not in options.kept:
        # A coordinate of text stops coarsen().mean() and a DataFrame's mean, so it comes only on request.
        facts = replace(facts, coordinates=())
    preamble = Preamble(table.title, table.headers)
    time = time_columns.find(table, facts, options)
    chosen = column_values.choose(table, facts, options, time.positions)
    place_columns = column_choice.find_place(table, facts)
    texts = {name: table.named(name, "keep") for name in facts.coordinates}
    if time.is_climatology and (starts := table.find(UTC_HOUR)):
        chosen[UTC_HOUR] = column_choice.Choice((starts[0],), "by its name")
    values = [i for choice in chosen.values() for i in choice.positions]
    positions, untimed = [*time.positions, *values], [*values, *place_columns.values(), *texts.values()]
    cells = table.load(list(dict.fromkeys([*time.positions, *untimed])))

    times = time_stamps.read(time, table, cells, facts, options)
    named = [place_columns["station"]] if facts.station_column and "station" in place_columns else []
    if not (is_data := _check_times(times, cells, [*positions, *named], time.positions)).all():
        cells = cells[is_data]
        offset = None if times.offset is None else times.offset[is_data]
        times = replace(times, local=times.local[is_data], offset=offset)
    rows = pd.DataFrame({"local": times.local}, index=cells.index)
    if times.offset is not None:
        rows["offset"] = times.offset
    for side, position in (("start", time.start), ("end", time.end)):
        if position is not None:
            rows[side] = _between(times, time_stamps.read(time, table, cells, facts, options, position))
    # The text of the time stamps is most of a table's memory, since no two cells share it.
    for position in set(time.positions) - set(untimed):
        del cells[position]
    for key, position in place_columns.items():
        header, column = table.headers[position], cells[position].to_numpy()
        if key != "station":
            column = numbers.parse(column, header.name, options.decimal, table.decimal or ".")
        rows[key] = from_column(key, column, header) if key in PLACE_NAMES else column

    notes = [f"time: {table.listing(time.fields.values())}; {times.order or 'read from the cells'}"]
    variables = column_values.ColumnReader(table, preamble, facts, options, cells, times.local, notes).read(
        chosen
    )
    variables |= {name: column_values.ColumnValues(cells[i].to_numpy(), {}) for name, i in texts.items()}
    for name, variable in variables.items():
        rows[_VALUE + name] = variable.values
    if facts.warning and not set(facts.silenced_by) & set(options.given):
        warn(facts.warning)

    attrs = {name: variable.attrs for name, variable in variables.items()}
    del cells, variables, variable
    facts = replace(facts, place=facts.place or preamble.place, notes=(*notes, *facts.notes))
    stated = time_convention.read(table, preamble, time)
    return [_to_dataset(station, attrs, stated, facts, options) for station in _by_station(rows, facts)]


def _check_times(times: TimeStamps, cells: pd.DataFrame, used: list[int], time: list[int]) -> np.ndarray:
    """Which rows are data. One that has values but no time is an error, so that it is not lost unnoticed."""
    is_data = ~np.isnat(times.local)
    for number, *row in cells.loc[~is_data, list(dict.fromkeys(used))].drop_duplicates().itertuples():
        if not is_remark(row):
            cell = " ".join(str(cell)[:40] for cell in row[: len(time)])
            raise InputError(
                f"Row {number} has {cell!r} where its date and time should be. "
                "Correct or delete that row, or name other columns with time=."
            )
    if not is_data.any():
        raise InputError("No row has a date and time. Name the column with time=.")
    return is_data


def _between(times: TimeStamps, other: TimeStamps) -> np.ndarray:
    span = other.local - times.local
    if np.isnat(span).any():
        raise InputError("Some rows lack the start or the end of their interval. Name one column with time=.")
    if times.offset is not None and other.offset is not None:
        span = span - np.nan_to_num(1000 * (other.offset - times.offset)).astype("timedelta64[ms]")
    return span


def _by_station(rows: pd.DataFrame, facts: TableFacts) -> list[pd.DataFrame]:
    """The rows of each station."""
    varying = [key for key in ("lat", "lon") if key in rows and rows[key].nunique() > 1]
    if "station" in rows and (names := rows["station"].nunique()) > 1:
        is_counter = names > len(rows) / 2 and not (varying and rows["local"].duplicated().any())
        if facts.station_column or (not is_counter and (varying or not rows["local"].is_unique)):
            return _split(rows.groupby("station", sort=False, dropna=False))
        # An "id" that counts the rows names no station.
        rows = rows.drop(columns="station")
    if not varying:
        return [rows]
    places = rows.groupby(varying, sort=False, dropna=False)
    if places.ngroups <= rows["local"].duplicated().sum() + 1 or places.size().min() >= 24:
        return _split(places)
    # The position that a receiver logs wanders by a little.
    if max(rows[key].max() - rows[key].min() for key in varying) > 0.05:
        raise InputError(
            "The position changes from row to row, and moving platforms are not supported. To read all rows "
            "as one station, delete the columns of position and give lat= and lon=."
        )
    return [rows]


def _split(groups: Any) -> list[pd.DataFrame]:
    if groups.ngroups > size_limits.MAX_STATIONS:
        raise InputError(
            f"The table holds {groups.ngroups:,} places; the limit is {size_limits.MAX_STATIONS:,}. "
            "Keep a grid in netCDF or Zarr, or split the table."
        )
    return [rows for _, rows in groups]


def _to_dataset(
    rows: pd.DataFrame,
    attrs: dict[str, dict[str, Any]],
    stated: time_convention.Stated,
    facts: TableFacts,
    options: Options,
) -> xr.Dataset:
    facts = _of_station(rows, facts)
    notes = [f"product: {facts.name}; recognised by its content", *facts.notes]
    if (np.diff(rows["local"]) < ZERO).sum() > len(rows) / 2:
        rows = rows[::-1]
    values = [_VALUE + name for name in attrs]
    compared = [_VALUE + name for name in attrs if name in IRRADIANCES] or values
    is_dated = "ghi" not in attrs and time_axis.are_dates(rows["local"].to_numpy())
    if stated.columns.is_climatology:
        monthly_table.check_unique(rows["local"].to_numpy())
    if is_dated or stated.columns.is_climatology:
        # These stay as written: days of sunshine join the local days of another file, and months have no date.
        rows, hours = rows.assign(time=rows["local"]).drop(columns=["start", "end"], errors="ignore"), None
    else:
        rows, hours = time_convention.in_utc(rows, rows[values[0]].notna(), stated, facts, options, notes)
        offset = {SOURCE_UTC_OFFSET: time_convention.offset_that_tz_replaces(rows, stated)}
        attrs = {name: own | offset if name in IRRADIANCES else own for name, own in attrs.items()}
    rows = time_axis.one_row_per_time(rows, compared, options.duplicates or facts.duplicates)

    place = dict(facts.place)
    place |= {key: rows[key].median() for key in PLACE_ATTRS if key in rows and rows[key].notna().any()}
    dataset = xr.Dataset(
        {name: ("time", rows[_VALUE + name].to_numpy(), attrs[name]) for name in attrs},
        {"time": rows["time"].to_numpy().astype("datetime64[ns]")}
        | {key: ((), float(value), PLACE_ATTRS[key]) for key, value in place.items()},
    ).set_coords(list(facts.coordinates))
    if {"lat", "lon"} <= place.keys():
        notes.append(f"location: {place['lat']:g}, {place['lon']:g}; stated in the file")
    if shift := np.nan_to_num(rows[TIME_SHIFT].iloc[0]) if TIME_SHIFT in rows else facts.time_shift:
        dataset.coords[TIME_SHIFT] = ((), shift, {"units": "s"})
    if "start" in rows:
        dataset = with_intervals(dataset, "time", rows["start"].to_numpy(), rows["end"].to_numpy())
    described = {
        "station_name": facts.station and _printable(facts.station),
        "utc_offset_hours": hours,
        "ghi_source": facts.ghi_source,
        "source_format": facts.name,
        EVIDENCE: "\n".join(map(_printable, notes)),
        **facts.attrs,
    }
    dataset.attrs = {key: value for key, value in described.items() if value not in (None, "")}
    if stated.columns.is_climatology:
        has_hours = bool(stated.columns.fields.keys() & {"hour", "time_of_day"})
        dataset = dataset.set_coords(dataset.keys() & {UTC_HOUR})
        return monthly_table.by_month(dataset, has_hours=has_hours, zone=stated.columns.zone or stated.zone)
    return dataset.rename(time="day") if is_dated else dataset


def _of_station(rows: pd.DataFrame, facts: TableFacts) -> TableFacts:
    """The facts with the name, place and time zone of the station whose rows these are."""
    if "station" not in rows or numbers.is_blank(cell := rows["station"].iloc[0]):
        return facts
    key = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    if (site := facts.sites.get(key)) is None:
        return replace(facts, station=facts.station or key)
    zone = facts.zone if site.zone is None else site.zone
    return replace(facts, station=site.name or key, place=site.place, zone=zone)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text).strip()
