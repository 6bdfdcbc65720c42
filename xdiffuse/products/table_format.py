"""The part of a product's record that describes its tables, in whichever container they come.

A workbook or a JSON document reaches a record laid out as text, so one description serves them all.
Patterns are regular expressions, matched in any letter case.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError
from xdiffuse.solar.ephemeris import sun_at

MONTH_NAMES = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
#: Hours east of UTC, or a function from the times as written to UTC.
Zone = float | Callable[[np.ndarray], np.ndarray]


class Column(NamedTuple):
    """Where a quantity stands. Units in the column's own header outrank the ``units`` here."""

    #: A pattern for the name, or several in order of preference.
    names: str | tuple[str, ...]
    units: str | None = None
    #: Codes for a missing value that hold in this column alone.
    missing: tuple[float, ...] = ()
    #: Computes the quantity from all the columns in ``names``.
    formula: Callable[..., np.ndarray] | None = None

    @property
    def patterns(self) -> tuple[str, ...]:
        return (self.names,) if isinstance(self.names, str) else self.names


class ListedStation(NamedTuple):
    """One of the stations that a file lists above its table."""

    place: Mapping[str, float]
    name: str | None = None
    zone: float | None = None


class Document(Protocol):
    """A file as a record's functions see it."""

    #: The column that the user named with ``ghi=``.
    chosen: str | None

    @property
    def head(self) -> str:
        """The first lines as bare cells between commas, without quotes, padding or empty rows."""

    @property
    def tail(self) -> str:
        """The last lines as they stand."""

    @property
    def title(self) -> list[Sequence[Any]]:
        """The rows above the names of the columns."""

    def names(self, pattern: str) -> list[str]:
        """The names of the columns that match, with or without their units."""

    def ghi_names(self) -> list[str]:
        """The column that the user named, or else those whose names suggest GHI."""

    def notes(self, name: str) -> tuple[str, ...]:
        """The cells between a column's name and its data."""

    def frame(self, pattern: str) -> pd.DataFrame:
        """The cells of the columns that match, by the number of their row."""

    def place(self, text: str) -> dict[str, float]:
        """Any of lat, lon and altitude that a text such as ``Latitude: 52.1 N`` states."""

    def lines(self) -> Iterator[str]:
        """Each line as it stands, with empty ones in place of those above the signature."""

    def rows(self) -> Iterator[list[str]]:
        """The cells of the same lines, with numbers as a program writes them."""

    def as_csv(self, width: int | None = None) -> io.StringIO:
        """The same rows as plain CSV, as it was before any spreadsheet saved it."""

    def save(self, lines: Iterable[str]) -> str:
        """Write lines to a scratch file, for readers that take nothing but a path."""

    def select(self, first: int, stop: int | None) -> None:
        """Read the table from these lines alone, counted from 0."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TableFacts:
    """What is known about one file. Whatever is left open is found from its content."""

    #: The product's title.
    name: str = "table"
    ghi_source: str | None = None
    #: By our name for the quantity. Without "ghi" among them, all are also sought by their usual names.
    columns: Mapping[str, Column] = field(default_factory=dict)
    #: Of irradiance.
    units: str | None = None
    missing: Sequence[Any] = ()
    #: A pattern for all the columns that hold a part of the time.
    time: str | None = None
    dayfirst: bool | None = None
    #: For dates that have none.
    year: int | None = None
    #: The time zone that this file states, and the one that the provider uses unless a file says otherwise.
    zone: Zone | None = None
    usual_zone: str | None = None
    #: Whether times are local standard time, so that they cannot be read without their zone.
    is_local: bool = False
    #: "instant", "start", "center" or "end".
    label: str | None = None
    #: In seconds. None means the spacing of the time stamps.
    interval: float | None = None
    #: Seconds from a time stamp to the moment of observation.
    time_shift: float = 0.0
    #: "first" to keep the first of several rows with the same time.
    duplicates: str | None = None
    #: Any of lat, lon and altitude.
    place: Mapping[str, float] = field(default_factory=dict)
    station: str | None = None
    #: A pattern for the column that tells stations apart, and what is known of each by its cell there.
    station_column: str | None = None
    sites: Mapping[str, ListedStation] = field(default_factory=dict)
    #: The table, if the record has parsed or rearranged it. An index of integers numbers the rows.
    rows: pd.DataFrame | None = None
    #: Columns of text in ``rows`` that become coordinates, and attributes of the dataset.
    coordinates: Sequence[str] = ()
    attrs: Mapping[str, Any] = field(default_factory=dict)
    #: Further evidence, each as "topic: what; why".
    notes: Sequence[str] = ()
    #: A warning to give, unless the user gives one of the keywords in ``silenced_by``.
    warning: str | None = None
    silenced_by: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class TableFormat:
    """The layout of a product's tables. Its irradiance, units, timing and zone are in the product's record."""

    #: Matches ``Document.head`` at the line with which the file's own content begins.
    signature: str
    #: Whether other providers use the layout too. Their records then go first.
    is_shared: bool = False
    #: In a netCDF file the signature is sought in the first bytes, and variables along time are the columns.
    container: Literal["text", "netcdf"] = "text"
    #: A pattern for one of the columns' names or, if the file has no row of names, those names.
    header: str | None = None
    names: Sequence[str] = ()
    #: The weather, and irradiance for which the record's ``variables`` cannot say enough.
    columns: Mapping[str, Column] = field(default_factory=dict)
    #: As in :class:`TableFacts`.
    time: str | None = None
    dayfirst: bool | None = None
    is_local: bool = False
    station_column: str | None = None
    #: pvlib's reader, which returns the file's own columns. The general parser takes over from it for a file
    #: that is large, or is not quite as the provider wrote it.
    parser: Callable[[Document], pd.DataFrame] | None = None
    #: Adds what one file says of itself; None if it is not this product after all.
    refine: Callable[[Document, TableFacts], TableFacts | None] | None = None
    #: Lays the provider's JSON out as its CSV, where plain records and columns do not; None for other JSON.
    from_json: Callable[[Any], Iterable[Sequence[Any]] | None] | None = None


def with_cells(*names: str) -> str:
    """A signature: a line that has all these cells, in any order. A blank may stand for an underscore."""
    return "^" + "".join(f"(?=(.*,)?#? ?({name.replace('_', '[_ ]')})(,|$))" for name in names)


def with_words(*names: str) -> str:
    """The same for a line whose cells may be set apart by blanks."""
    return "^" + "".join(f"(?=(.*[ ,])?({name.replace('_', '[_ ]')})([ ,]|$))" for name in names)


def place_of(lat: Any, lon: Any, altitude: Any = None) -> dict[str, float]:
    """A position from cells, without those that are empty or no number."""
    cells = {"lat": lat, "lon": lon, "altitude": altitude}
    values = to_numbers(pd.Series(cells, dtype=object))
    return {str(key): float(value) for key, value in values.dropna().items()}


def to_numbers(cells: pd.Series) -> pd.Series:
    """Cells with either decimal mark as numbers; NaN for anything else."""
    if cells.dtype.kind in "iuf":
        return cells
    return pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce")


def with_time(data: pd.DataFrame, time_stamps: Any) -> pd.DataFrame:
    """One of pvlib's frames with a last column ``time`` as the file has it, so that ``tz=`` can apply."""
    if pd.isna(time_stamps).any():
        raise ValueError("a row has no time")
    rows = data.set_axis(pd.RangeIndex(1, len(data) + 1))
    return rows.assign(time=pd.DatetimeIndex(time_stamps).tz_localize(None))


def words(document: Document) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any, whether blanks or cells set them apart."""
    for number, row in enumerate(document.rows(), 1):
        if found := " ".join(row).split():
            yield number, found


def rows_under(names: Sequence[str], lines: Iterable[tuple[int, Sequence[str]]]) -> pd.DataFrame:
    """A table of the numbered lines, each of which must have a cell for every name."""
    rows = {}
    for number, cells in lines:
        if len(cells) != len(names):
            raise InputError(
                f"Row {number} has {len(cells)} cells under {len(names)} column names. "
                "Correct or delete that row."
            )
        rows[number] = cells
    return pd.DataFrame(list(rows.values()), list(rows), list(names), dtype=object)


def months_to_rows(wide: pd.DataFrame, value: str) -> pd.DataFrame:
    """One row for each month, with a column ``month``, from a table with a column for each."""
    months = [name for name in wide.columns if re.fullmatch(MONTH_NAMES, name, re.IGNORECASE)]
    numbered = wide.rename(columns={name: MONTH_NAMES.split("|").index(name.lower()) + 1 for name in months})
    keys = [name for name in wide.columns if name not in months]
    long = numbered.melt(keys, var_name="month", value_name=value, ignore_index=False)
    return long.astype({"month": int}).sort_index(kind="stable")


def from_solar_time(lon: float, local: np.ndarray) -> np.ndarray:
    """UTC, to the second, for true solar time at a longitude."""
    seconds = (local - np.datetime64(0, "s")) / np.timedelta64(1, "s") - 240 * lon
    utc = np.round(seconds - 3600 * sun_at(seconds).equation_of_time)
    return utc.astype("int64").astype("datetime64[s]").astype(local.dtype)


def midrange(lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """A day's mean temperature as crop models take it."""
    return (lowest + highest) / 2
