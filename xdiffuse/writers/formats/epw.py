"""EnergyPlus weather files. Hours run from 1 to 24 and name the end of their interval."""

from __future__ import annotations

import calendar
import datetime as dt

import numpy as np
import xarray as xr

from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.weather import epw_fields
from xdiffuse.writers.weather.epw_fields import EMPTY_ROW, EXTRATERRESTRIAL, FIELDS, OPAQUE_SKY_COVER
from xdiffuse.writers.weather.files import HourlyWeather, listed, numbers, write_files
from xdiffuse.writers.weather.sites import plain

#: SAM takes minute 0 for the instant at which to put the sun, which moves 4 % from a west wall to an east one.
_MINUTE = "60"
_NEEDED = [name for name in FIELDS if name != "albedo"]
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    return write_files(dataset, request, _render)


def _render(weather: HourlyWeather) -> str:
    _name_what_is_missing(weather)
    copied = weather.epw_rows
    rows = np.array([row or EMPTY_ROW for row in copied], object)
    rows[:, :4] = (weather.dates.to_numpy() + np.array([0, 0, 0, 1])).astype(str)
    rows[:, 4] = _MINUTE
    is_new = np.array([row is None for row in copied])
    for position, values in zip(EXTRATERRESTRIAL, weather.hours.extraterrestrial(), strict=True):
        rows[is_new, position] = numbers(values[is_new], 0)
    for name, values in weather.values.items():
        position, decimals = FIELDS[name]
        # A value of an input EPW that has not changed keeps its text.
        change = np.abs(values - epw_fields.column(copied, position))
        changed = ~((change % 360 if name == "wind_direction" else change) < 1e-3 + 1e-6 * np.abs(values))
        rows[changed, position] = numbers(values[changed], decimals, EMPTY_ROW[position])
    return "\n".join([*_header(weather), *map(",".join, rows), ""])


def _name_what_is_missing(weather: HourlyWeather) -> None:
    if weather.site.epw_header and not any(weather.epw_rows):
        weather.warnings.add(
            "other fields",
            "The input EPW's other fields, such as cloud cover, are not in these data, and are marked as "
            "missing. To keep them, open it with keep='weather'.",
        )
    # EnergyPlus estimates the sky's infrared radiation from the cloud cover.
    has_clouds = np.isfinite(epw_fields.column(weather.epw_rows, OPAQUE_SKY_COVER)).all()
    needed = [name for name in _NEEDED if name != "ghi_infrared" or not has_clouds]
    if absent := [name for name in needed if name not in weather.values]:
        weather.warnings.add(
            f"absent {absent}",
            f"The data have no {listed(absent)}. The EPW file marks that as missing, and EnergyPlus would "
            f"make up values. {weather.remedy}",
        )
    if gaps := weather.gaps(needed):
        weather.warnings.add("gaps", f"{gaps}. The EPW file marks them as missing.")


def _header(weather: HourlyWeather) -> list[str]:
    """The eight lines. What an input EPW says of its site and climate stays."""
    site, year = weather.site, weather.year
    given = {line.partition(",")[0].strip().upper(): line.partition(",")[2] for line in site.epw_header}
    text = {"state": "-", "country": "-", "source": "xdiffuse", "wmo": "999999"}
    text |= {key: plain(value) or "-" for key, value in epw_fields.location(site.epw_header).items()}
    if text["source"] == "ECMWF/ERA":  # the mark of PVGIS's files, whose rows are instants in UTC
        text["source"] = "PVGIS"
    place = [
        f"{round(value, 4) + 0.0:.10g}" for value in (site.lat, site.lon, weather.utc_offset, site.altitude)
    ]
    location = [site.name, *(text[key] for key in ("state", "country", "source", "wmo")), *place]

    first, last = (day.item() for day in year.days[[0, -1]])
    leap = "Yes" if not year.is_typical and calendar.isleap(first.year) else "No"
    holidays = next((line for key, line in given.items() if key.startswith("HOLIDAYS")), "No,0,0,0")
    weekday = _WEEKDAYS[dt.date(int(year.years[0]), first.month, first.day).weekday()]
    if year.is_typical and len(period := given.get("DATA PERIODS", "").split(",")) > 3:
        weekday = period[3].strip()
    # PVGIS's note of its time offset would be false of our hours.
    comments = ["" if "Time Offset" in (c := given.get(f"COMMENTS {n}", "")) else c for n in (1, 2)]
    return [
        ",".join(["LOCATION", *location]),
        *(
            f"{key},{given.get(key, 0)}"
            for key in ("DESIGN CONDITIONS", "TYPICAL/EXTREME PERIODS", "GROUND TEMPERATURES")
        ),
        f"HOLIDAYS/DAYLIGHT SAVINGS,{leap},{holidays.partition(',')[2]}",
        f"COMMENTS 1,{comments[0]}",
        f"COMMENTS 2,{' -- '.join(filter(None, [comments[1].rstrip(', '), weather.source]))}",
        f"DATA PERIODS,1,1,Data,{weekday},{first.month}/{first.day},{last.month}/{last.day}",
    ]


FORMAT = Format("epw", "EPW", (".epw",), write, has_local_time=True, is_weather_file=True)
