"""A dataset as the record of each of its places: a name, a position, a time zone, irradiance and weather."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse import separation, timescales
from xdiffuse.climate import maps
from xdiffuse.conventions import standardize
from xdiffuse.conventions.climatology import is_climatology
from xdiffuse.conventions.layout import ALTITUDE, INTERVAL_END, TIME_SHIFT, Layout
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.timeline import DAY, HOUR
from xdiffuse.variables import PAR_OUTPUTS, PLANE_OUTPUTS, find_weather
from xdiffuse.writers.results import EPW_HEADER, EPW_RECORD, slabs
from xdiffuse.writers.streaming import loaded
from xdiffuse.writers.weather.quantities import SOURCES

COMPONENTS = ("ghi", "dhi", "dni")
MOST_PLACES = 10_000
_LONGEST_STEP = 6 * HOUR
#: Values of one variable that are computed at once.
_SLAB_SIZE = 2**22


@dataclass(frozen=True)
class Site:
    name: str
    #: What tells its file from those of the other places; empty if there are none.
    key: str
    lat: float
    lon: float
    altitude: float
    #: Seconds by which it was observed later than its time stamps say.
    delay: float
    #: The hours from UTC to the standard time that its input file names, and the header if that is an EPW.
    stated_offset: float | None
    epw_header: list[str]
    #: By row: irradiance, weather, and the text of an input EPW.
    values: dict[str, np.ndarray]


class Record:
    """A dataset that can give weather files, with its rows in order of time."""

    def __init__(self, data: xr.Dataset) -> None:
        self.dataset = dataset = _with_components(data)
        self.layout = layout = Layout(dataset)
        self.start, self.end, order = _stretches(layout)
        self.labelled_at_end = bool(layout.timeline.interval and not dataset.variables[INTERVAL_END].any())
        weather = {name: _readable(dataset, name) for name in SOURCES}
        variables = {name: dataset.variables.get(name) for name in (*COMPONENTS, EPW_RECORD)} | weather
        variables |= {
            "lat": layout.lat,
            "lon": layout.lon,
            ALTITUDE: layout.altitude,
            TIME_SHIFT: layout.time_shift,
        }
        present = {name: v.to_base_variable() for name, v in variables.items() if v is not None}

        sizes = {dim: size for name in COMPONENTS for dim, size in present[name].sizes.items()}
        for name, variable in present.items():
            present[name] = variable.squeeze(
                [d for d, n in variable.sizes.items() if n == 1 and d not in sizes]
            )
            if extra := [str(dim) for dim in present[name].dims if dim not in sizes]:
                raise InputError(
                    f"{name} has the dimension {extra[0]!r}, which GHI lacks. Select one of its values."
                )
        self._sizes = {dim: size for dim, size in sizes.items() if dim != layout.time_dim}
        if len(self) > MOST_PLACES:
            raise InputError(
                f"These are {len(self):,} places, and each would get a file. Choose at most {MOST_PLACES:,}, "
                "with points= or bbox=."
            )
        # Under numbered dimensions, since a variable with its dimension's name would become an index.
        self._dims: dict[Hashable, str] = {dim: f"dimension {n}" for n, dim in enumerate(self._sizes)}
        renamed = self._dims | {layout.time_dim: "row"}
        self._table = xr.Dataset({k: ([renamed[d] for d in v.dims], v.data) for k, v in present.items()})
        if (np.diff(order) < 0).any():
            self._table = self._table.isel(row=order)

    def __len__(self) -> int:
        return math.prod(self._sizes.values())

    def __iter__(self) -> Iterator[Site]:
        dims = list(self._dims.values())
        positions = np.ndindex(*self._sizes.values())
        for slab in slabs(self._table, dims, max(_SLAB_SIZE // len(self.start), 1)):
            slab = loaded(slab)
            for index in np.ndindex(*(slab.sizes[dim] for dim in dims)):
                one = slab.isel(dict(zip(dims, index, strict=True)))
                yield self._site(one, dict(zip(self._sizes, next(positions), strict=True)))

    def _site(self, table: xr.Dataset, position: dict[Hashable, int]) -> Site:
        lat, lon = float(table["lat"]), (float(table["lon"]) + 180) % 360 - 180
        altitude = float(table.get(ALTITUDE, np.nan))
        if np.isnan(altitude) and np.isfinite(lat + lon):
            altitude = float(maps.altitude(np.array(lat), np.array(lon)))
        values = {
            name: np.broadcast_to(table[name].values, self.start.shape).astype(
                object if name == EPW_RECORD else float
            )
            for name in (*COMPONENTS, *SOURCES, EPW_RECORD)
            if name in table
        }
        place_dims = {*self.layout.lat.dims, *self.layout.lon.dims}
        label = self._station(position, place_dims)
        name = plain(label or self.dataset.attrs.get("station_name", "")) or _position_name(lat, lon)
        words = (
            [plain(label) or _position_name(lat, lon)] if any(self._sizes[d] > 1 for d in place_dims) else []
        )
        words += [
            _text(self.dataset[dim].values[index])
            for dim, index in position.items()
            if dim not in place_dims and self._sizes[dim] > 1
        ]
        key = "_".join(re.sub(r"[^\w.-]+", "_", word).strip("_.")[:60] for word in words)
        delay = float(np.nan_to_num(table.get(TIME_SHIFT, 0.0)))
        header = str(self._fact(EPW_HEADER, position) or "").splitlines()
        stated = self._fact("utc_offset_hours", position)
        # A table in UTC says nothing of the local time zone.
        stated = None if stated is None or (stated == 0 and not header) else float(stated)
        return Site(name, key, lat, lon, altitude, delay, stated, header, values)

    def _station(self, position: dict[Hashable, int], place_dims: set[Hashable]) -> str:
        """The text that a list of stations has for this one. Mere numbers say less than its position."""
        for name in ("station_name", *place_dims, "station"):
            labels = self.dataset.variables.get(name)
            if labels is not None and labels.dtype.kind in "OUST" and set(labels.dims) == place_dims:
                return _text(labels.isel({dim: position[dim] for dim in labels.dims}).values.item())
        return ""

    def _fact(self, name: str, position: dict[Hashable, int]) -> Any:
        """An attribute of the dataset, which becomes a coordinate where stations differ in it."""
        if (variable := self.dataset.variables.get(name)) is None:
            return self.dataset.attrs.get(name)
        value = variable.isel({dim: position[dim] for dim in variable.dims}).values.item()
        return None if pd.isna(value) else value

    def utc_offset(self, tz: Any, site: Site) -> float:
        """Hours from UTC to the site's standard time, which ignores daylight saving."""
        if tz is None and site.stated_offset is not None:
            return site.stated_offset
        if tz is None or tz == "solar":
            return float(round(site.lon / 15))
        year = 1970 + int((self.end[-1] - 2 * DAY) // (365.2425 * DAY))
        # The smaller of winter's and summer's, since Ireland's law calls its summer time the standard.
        return min(tz.utcoffset(dt.datetime(year, month, 15)) for month in (1, 7)) / dt.timedelta(hours=1)


def plain(text: Any) -> str:
    """Text for one field of a header: no separator, quote or line break, and no start of a formula."""
    words = "".join(c if c.isprintable() and c not in ',;"' else " " for c in _text(text)).split()
    return " ".join(words).lstrip("=+-@# ")


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _position_name(lat: float, lon: float) -> str:
    return f"{round(abs(lat), 3):g}{'S' if lat < 0 else 'N'} {round(abs(lon), 3):g}{'W' if lon < 0 else 'E'}"


def _readable(dataset: xr.Dataset, name: str) -> xr.Variable | None:
    """One variable that cannot be read is missing from the file, and does not stop the rest."""
    try:
        return find_weather(dataset, name)
    except InputError as error:
        warn(f"{error} It is left out.")
        return None


def _with_components(data: xr.Dataset) -> xr.Dataset:
    """The standard dataset with its own DHI and DNI, or else with those of the default model."""
    if (
        "ghi" not in data
        and INTERVAL_END in data.coords
        and data.keys() & {"dhi", "dni", *PLANE_OUTPUTS, *PAR_OUTPUTS}
    ):
        raise InputError("A weather file needs GHI, which this result lacks. Write the result of separate.")
    if is_climatology(data):
        raise InputError(
            "A weather file holds the hours of a year, and a climatology has none. Write CSV or netCDF."
        )
    standard = standardize(data, keep="weather")
    _check_step(Layout(standard))
    lacking = [name for name in COMPONENTS if name not in standard]
    if not lacking:
        return standard
    made = separation.separate(standard) if len(lacking) == 2 else timescales.fill_gaps(standard)
    standard = standard.assign({name: made.variables[name] for name in lacking})
    return standard.assign_attrs(model=made.attrs["model"]) if len(lacking) == 2 else standard


def _check_step(layout: Layout) -> None:
    if layout.time.ndim > 1:
        raise InputError("These forecast runs overlap in time. Select one run or one lead time first.")
    if layout.time.size < 2:
        raise InputError("A weather file needs at least a whole day, and these data have one time stamp.")
    if layout.timeline.year_days not in (0, 365):
        raise InputError(
            f"Weather files have the real calendar, not years of {layout.timeline.year_days} days. Convert "
            "the input first: ds.convert_calendar('noleap', align_on='year')."
        )
    step = layout.timeline.step
    if step > _LONGEST_STEP:
        raise InputError(
            f"A weather file holds hours, and these data have a step of {step / HOUR:g} hours. To write the "
            "smooth hours of an average day, spread the result of separate with disaggregate('1h')."
        )
    if step > 1.01 * HOUR:
        warn(
            f"These data have a step of {step / HOUR:g} hours. The hours within a step follow the sun, so "
            "they vary less than real ones."
        )


def _stretches(layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start and end, in real seconds of UTC, of the time that each row stands for; and their order."""
    timeline = layout.timeline
    order = np.argsort(timeline.start, kind="stable")
    timeline = timeline[order]
    start, end = timeline.start.round(2), timeline.end.round(2)
    if clashes := np.count_nonzero((start[1:] < end[:-1]) | (start[1:] == start[:-1])):
        raise InputError(
            f"{clashes} values overlap the one before in time. Drop repeated time stamps "
            "(ds.drop_duplicates('time')), or correct label= and interval=."
        )
    if not timeline.interval:  # an instant stands for the step around it
        start, end = start - timeline.step / 2, end + timeline.step / 2
        end[:-1] = np.where(np.diff(start) < 1.5 * timeline.step, start[1:], end[:-1])
    if timeline.year_days:
        years, day = np.divmod((start + end) / 2 // DAY, 365)
        first, following = (
            (years + n).astype(int).astype("M8[Y]").astype("M8[D]").astype(int) for n in (0, 1)
        )
        shift = DAY * (first - 365 * years + (following - first - 365) * (day >= 59))
        start, end = start + shift, end + shift
    return start, end, order
