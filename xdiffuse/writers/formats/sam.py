"""The System Advisor Model's CSV. Hours run from 0 to 23, and the minute is where SAM puts the sun."""

from __future__ import annotations

import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.weather.files import HourlyWeather, listed, numbers, write_files
from xdiffuse.writers.weather.sites import COMPONENTS

#: Heading, factor from pvlib's units, and decimals. The headings are the NSRDB's, which pvlib reads too.
_COLUMNS = {
    "ghi": ("GHI", 1.0, 1),
    "dni": ("DNI", 1.0, 1),
    "dhi": ("DHI", 1.0, 1),
    "temp_air": ("Temperature", 1.0, 1),
    "temp_dew": ("Dew Point", 1.0, 1),
    "relative_humidity": ("Relative Humidity", 1.0, 1),
    "pressure": ("Pressure", 0.01, 1),
    "wind_speed": ("Wind Speed", 1.0, 1),
    "wind_direction": ("Wind Direction", 1.0, 0),
    "albedo": ("Surface Albedo", 1.0, 3),
}
_FOR_POWER = ("temp_air", "wind_speed")


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    return write_files(dataset, request, _render)


def _render(weather: HourlyWeather) -> str:
    site, dates = weather.site, weather.dates
    if not weather.year.is_whole:
        raise InputError(
            f"SAM needs a whole year, and the data at {site.name} cover {len(weather.year.days)} days of "
            f"{weather.year.years[0]}. Give a calendar year or any twelve months, or write EPW."
        )
    hours = ((dates["Month"] != 2) | (dates["Day"] != 29)).to_numpy()  # SAM's year has 8760 hours
    if gaps := weather.gaps(COMPONENTS, hours):
        raise InputError(f"{gaps}, and SAM takes no gaps. Fill them first, or write EPW, which marks them.")
    table = dates[hours].assign(Minute=30)
    for name, (heading, factor, decimals) in _COLUMNS.items():
        if gaps := weather.gaps([name], hours):
            if name != "albedo":
                weather.warnings.add(
                    f"gaps in {name}", f"{gaps}. SAM takes no gaps, so the column is left out."
                )
        elif name in weather.values:
            table[heading] = numbers(weather.values[name][hours] * factor, decimals)
    if absent := [name for name in _FOR_POWER if _COLUMNS[name][0] not in table]:
        weather.warnings.add(
            f"absent {absent}",
            f"The file has no {listed(absent)}, so SAM will give irradiance but NaN for power. {weather.remedy}",
        )
    offset = f"{weather.utc_offset + 0.0:g}"
    header = {
        "Source": weather.source,
        "Location ID": "-",
        "City": site.name,
        "State": "-",
        "Country": weather.country or "-",
        "Latitude": f"{site.lat:.4f}",
        "Longitude": f"{site.lon:.4f}",
        "Time Zone": offset,
        "Elevation": f"{round(site.altitude)}",
        "Local Time Zone": offset,
    }
    return "\n".join(
        [",".join(header), ",".join(header.values()), table.to_csv(index=False, lineterminator="\n")]
    )


FORMAT = Format(
    "sam", "SAM CSV", (".csv",), write, shares_extension=True, has_local_time=True, is_weather_file=True
)
