"""From a dataset to one weather file for each place and year. A format only turns a year into text."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse._version import __version__
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.timeline import HOUR
from xdiffuse.variables import VARIABLES
from xdiffuse.writers.encoding import FORMAT_VERSION
from xdiffuse.writers.output import as_write_error
from xdiffuse.writers.results import EPW_RECORD
from xdiffuse.writers.weather import epw_fields
from xdiffuse.writers.weather.hours import Hours
from xdiffuse.writers.weather.quantities import with_derived
from xdiffuse.writers.weather.sites import COMPONENTS, Record, Site, plain
from xdiffuse.writers.weather.years import Year, lay_out

if TYPE_CHECKING:
    from xdiffuse.writers.formats.record import Request

#: The share of GHI by which the sum of its components may miss it. Measured years stay within half of this.
_CLOSURE = 0.08


@dataclass
class Warnings:
    """Warnings, each kind once however many files it applies to."""

    first: dict[str, str] = field(default_factory=dict)

    def add(self, kind: str, message: str) -> None:
        self.first.setdefault(kind, message)


@dataclass(frozen=True)
class HourlyWeather:
    """The content of one file."""

    site: Site
    utc_offset: float
    year: Year
    hours: Hours
    #: By hour, under pvlib's names and units; NaN in gaps.
    values: dict[str, np.ndarray]
    #: How the values were made, as plain text.
    source: str
    #: The row of an input EPW for each hour, or None.
    epw_rows: list[list[str] | None]
    warnings: Warnings

    @property
    def dates(self) -> pd.DataFrame:
        """Year, month, day and hour, from 0, at the start of each hour."""
        days = pd.DatetimeIndex(self.year.days.repeat(24))
        hours = np.tile(np.arange(24), len(self.year.days))
        return pd.DataFrame(
            {"Year": self.year.years.repeat(24), "Month": days.month, "Day": days.day, "Hour": hours}
        )

    @property
    def country(self) -> str:
        return plain(epw_fields.location(self.site.epw_header).get("country", ""))

    @property
    def remedy(self) -> str:
        """What to do about a variable that is absent. Data with several others were opened with their weather."""
        if len(self.values.keys() - set(COMPONENTS)) > 1:
            return "If you have what is missing, add it to the input under the name in brackets."
        return "If the input has more, open it with keep='weather'."

    def gaps(self, names: Sequence[str], hours: np.ndarray | slice = slice(None)) -> str:
        """Words for the gaps in those of these variables that there are; empty if they have none."""
        missing = {name: np.isnan(self.values[name][hours]) for name in names if name in self.values}
        missing = {name: mask for name, mask in missing.items() if mask.any()}
        if not missing:
            return ""
        anywhere = np.any(list(missing.values()), axis=0)
        year, month, day, hour = self.dates[hours].iloc[anywhere.argmax()]
        return (
            f"{anywhere.sum():,} of the hours at {self.site.name} lack {listed(list(missing))}, the first "
            f"from {year}-{month:02}-{day:02} {hour:02}:00 local standard time"
        )


def listed(names: Sequence[str]) -> str:
    """Variables in words, with the name by which to give each."""
    words = [name.upper() if name in COMPONENTS else f"{_word(name)} ({name})" for name in names]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _word(name: str) -> str:
    return "wind direction" if name == "wind_direction" else VARIABLES[name].long_name


def numbers(values: np.ndarray, decimals: int, missing: str = "") -> list[str]:
    return [missing if np.isnan(value) else f"{value:.{decimals}f}" for value in values.round(decimals) + 0.0]


def write_files(dataset: xr.Dataset, request: Request, render: Callable[[HourlyWeather], str]) -> list[str]:
    """All files are made before any takes its name, so a place that is refused leaves none."""
    record, warnings, output = Record(dataset), Warnings(), request.output
    pattern = PurePath(output.name)
    request.progress(0, len(record))
    with output.workspace() as folder:
        names: dict[str, str] = {}
        for done, site in enumerate(record, 1):
            for key, weather in _years_of(site, record, request, warnings):
                stem = "_".join(filter(None, [pattern.stem, key]))
                numbered = (f"{stem}{f'_{n}' * (n > 1)}{pattern.suffix}" for n in range(1, len(names) + 2))
                name = next(name for name in numbered if name.casefold() not in names)
                output.beside(name).check()
                text = render(weather)
                with as_write_error(output.name):
                    (folder / name).write_text(text, encoding="utf-8", newline="\r\n")
                names[name.casefold()] = name
            request.progress(done, len(record))
        if not names:
            raise InputError("No place has any value of GHI, so there is no weather file to write.")
        for message in warnings.first.values():
            warn(message)
        for name in names.values():
            output.beside(name).deliver(folder / name)
    return [output.beside(name).name for name in names.values()]


def _years_of(
    site: Site, record: Record, request: Request, warnings: Warnings
) -> Iterator[tuple[str, HourlyWeather]]:
    present = np.flatnonzero(np.isfinite(site.values["ghi"]))
    if not present.size or np.isnan(site.lat + site.lon):
        warnings.add("empty", f"Places without any GHI, such as {site.name}, get no file.")
        return
    offset = record.utc_offset(request.tz, site)
    if request.tz is None and site.stated_offset is None:
        warnings.add(
            "zone",
            f"Taking UTC{offset:+g} as the standard time of {site.name}, from its longitude. The sun's "
            "position is right in any time zone, but schedules and tariffs follow the legal one. Name it with "
            "the tz= of write.",
        )
    # Stations that were joined share one time axis, and each has values on a part of it.
    rows = _own_rows(record, present) if len(record) > 1 else np.arange(len(record.start))
    shift = offset * HOUR + site.delay
    years = _chosen(lay_out(record.start[rows] + shift, record.end[rows] + shift), site, offset, warnings)
    values = {name: column[rows] for name, column in site.values.items()}
    texts = values.pop(EPW_RECORD, None)
    fields = None if texts is None else [epw_fields.split(text) for text in texts]
    given = (epw_fields.weather(fields) if fields else {}) | values
    weather = with_derived({name: column for name, column in given.items() if np.isfinite(column).any()})

    for year in years:
        hours = Hours(year, site.lat, site.lon, offset)
        hourly = hours.irradiance(*(values[name] for name in COMPONENTS))
        for name, column in weather.items():
            mean = hours.direction if name == "wind_direction" else hours.weather
            if np.isfinite(means := mean(column, record.labelled_at_end)).any():
                hourly[name] = means
        _check_closure(hourly, hours, site, warnings)
        copied = [fields[row] if fields and row >= 0 else None for row in hours.source_rows()]
        key = "_".join(filter(None, [site.key, str(year.years[0]) * (len(years) > 1)]))
        source = _source(record)
        yield key, HourlyWeather(site, offset, year, hours, hourly, source, copied, warnings)


def _own_rows(record: Record, present: np.ndarray) -> np.ndarray:
    """The rows within a day of a value. Nights without values stay, and other stations' years go."""
    after = np.minimum(np.searchsorted(record.start[present], record.start), len(present) - 1)
    nearest = np.abs(record.start[present[[after, np.maximum(after - 1, 0)]]] - record.start).min(axis=0)
    is_typical = record.end[-1] - record.start[0] > 2 * (record.end - record.start).sum()
    return np.flatnonzero(nearest <= (0 if is_typical else 24 * HOUR))


def _chosen(years: list[Year], site: Site, offset: float, warnings: Warnings) -> list[Year]:
    """The whole years if there are any, since a download has a few days more for the shift to local time."""
    if not years:
        raise InputError(
            f"A weather file holds whole days, and these data cover none at {site.name} (UTC{offset:+g})."
        )
    whole = [year for year in years if year.is_whole]
    if whole and (left := [str(y.years[0]) for y in years if not y.is_whole and len(y.days) > 2]):
        warnings.add(
            "partial",
            f"No file is written for {', '.join(left)}, since the data do not cover the whole year.",
        )
    for year in whole:
        if year.borrowed >= HOUR / 2 and not year.is_typical:
            warnings.add(
                "borrowed",
                f"In UTC{offset:+g}, the data miss {year.borrowed / HOUR:g} h at one end of {year.years[0]}. "
                "Those hours take values from the other end of the data. For the true ones, include a day of each "
                "neighbouring year.",
            )
    return whole or years


def _check_closure(hourly: dict[str, np.ndarray], hours: Hours, site: Site, warnings: Warnings) -> None:
    ghi = hourly["ghi"]
    excess = hourly["dhi"] + hourly["dni"] * hours.cos_zenith - ghi
    if abs(np.nansum(excess)) > _CLOSURE * (total := np.nansum(ghi + 0 * excess)) > 0:
        warnings.add(
            "closure",
            f"At {site.name}, DHI and DNI add up to {1 + np.nansum(excess) / total:.0%} of GHI, and simulations "
            "use those two. To replace them by a model's, write the result of separate.",
        )


def _source(record: Record) -> str:
    model = record.dataset.attrs.get("model")
    components = f"DHI and DNI by {model}" if model else "DHI and DNI of the input"
    return plain(f"xdiffuse {__version__} (xdiffuse_format {FORMAT_VERSION}): {components}")
