"""PVsyst's standard format. Hours run from 0 to 23 and name the start of their interval."""

from __future__ import annotations

import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.weather.files import HourlyWeather, listed, numbers, write_files
from xdiffuse.writers.weather.years import NOMINAL_YEAR

_COLUMNS = {
    "ghi": ("GHI", "W/m2"),
    "dhi": ("DHI", "W/m2"),
    "dni": ("DNI", "W/m2"),
    "temp_air": ("Tamb", "deg.C"),
    "wind_speed": ("WindVel", "m/s"),
    "relative_humidity": ("RH", "%"),
}
_NEEDED = ("ghi", "dhi", "dni", "temp_air")


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    return write_files(dataset, request, _render)


def _render(weather: HourlyWeather) -> str:
    site, typical = weather.site, weather.year.is_typical
    if "temp_air" not in weather.values:
        raise InputError(f"PVsyst needs {listed(['temp_air'])}, and the data have none. {weather.remedy}")
    if gaps := weather.gaps(_NEEDED):
        raise InputError(
            f"{gaps}, and PVsyst's format has no gaps. Fill them first, or write EPW, which marks them."
        )
    table = weather.dates.assign(Minute=0)
    if typical:
        table["Year"] = NOMINAL_YEAR
    units = [""] * len(table.columns)
    for name, (heading, unit) in _COLUMNS.items():
        if gaps := weather.gaps([name]):
            weather.warnings.add(
                f"gaps in {name}", f"{gaps}. PVsyst's format has no gaps, so the column is left out."
            )
        elif name in weather.values:
            table[heading] = numbers(weather.values[name], 1)
            units.append(unit)
    tags = {
        "Site": site.name,
        "Country": weather.country or "Unknown",
        "Data Source": weather.source,
        "Time step": "Hour",
        "Latitude": f"{site.lat:.4f}",
        "Longitude": f"{site.lon:.4f}",
        "Altitude": f"{round(site.altitude)}",
        "Time Zone": f"{weather.utc_offset + 0.0:g}",
    }
    lines = ["#TMY hourly data" if typical else "#Meteo hourly data", *(f"#{k},{v}" for k, v in tags.items())]
    rows = table.to_csv(index=False, header=False, lineterminator="\n")
    return "\n".join([*lines, ",".join(table.columns), ",".join(units), rows])


FORMAT = Format(
    "pvsyst", "PVsyst", (".csv",), write, shares_extension=True, has_local_time=True, is_weather_file=True
)
