"""Small generated files under the names that the manual gives to a reader's own."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import rasterio
import xarray as xr

import xdiffuse

#: ERA5's name for each weather variable, a plausible value, and its units.
ERA5_WEATHER = {
    "t2m": (283.0, "K"),
    "d2m": (278.0, "K"),
    "sp": (1e5, "Pa"),
    "u10": (3.0, "m s**-1"),
    "v10": (1.0, "m s**-1"),
    "strd": (1.1e6, "J m**-2"),
}


def era5():
    """2020 and a day on either side, as the Climate Data Store delivers it, on a coarse grid over Germany."""
    ends = pd.date_range("2019-12-31", "2021-01-01 23:00", freq="h")
    places = {"latitude": [52.5, 50.0], "longitude": [6.0, 13.5]}
    clearness = np.repeat(np.random.default_rng(0).uniform(0.2, 0.7, len(ends) // 24), 24)
    ssrd = np.empty((len(ends), 2, 2), np.float32)
    for row, column in np.ndindex(2, 2):
        sun = pvlib.solarposition.ephemeris(
            ends - pd.Timedelta("30min"), places["latitude"][row], places["longitude"][column]
        )
        ssrd[:, row, column] = 3600 * 1361 * clearness * np.cos(np.radians(sun.zenith)).clip(lower=0)
    dims = ("valid_time", *places)
    fields = {"ssrd": (ssrd, "J m**-2"), **ERA5_WEATHER}
    return xr.Dataset(
        {
            name: (dims, np.full_like(ssrd, values), {"units": units})
            for name, (values, units) in fields.items()
        },
        {"valid_time": ends, **places},
        {"institution": "European Centre for Medium-Range Weather Forecasts"},
    )


def write(folder):
    year = era5()
    year.to_netcdf(folder / "era5_2020.nc")
    year[["t2m"]].rename(t2m="tas").to_netcdf(folder / "temperature_2020.nc")
    year.assign(fdir=(0.4 * year.ssrd).assign_attrs(units="J m**-2")).to_netcdf(folder / "era5.nc")

    hourly = xdiffuse.open_dataset(folder / "era5_2020.nc", keep="weather").rename(valid_time="time").load()
    daily = hourly.ghi.diffuse.aggregate("1D").isel(time=slice(150, 155))
    daily.diffuse.write(folder / "rsds_day_2020.nc")
    for name, value in {"ghi_20200601.tif": 20.0, "GHI.tif": 3.0}.items():  # MJ and kWh in a day
        grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 6, 0, -1, 52)}
        with rasterio.open(folder / name, "w", "GTiff", 2, 2, 1, dtype="float32", **grid) as file:
            file.write(np.full((1, 2, 2), value, np.float32))

    town = hourly.sel(latitude=52.5, longitude=13.5)
    town.diffuse.write(folder / "old.epw", tz="Europe/Berlin")
    shutil.copy(folder / "old.epw", folder / "site.epw")
    town.ghi.sel(time="2020-06").to_series().shift(2, "h").to_csv(folder / "logger.csv")  # in summer time
    (folder / "pvgis.csv").write_text("4,12,18,9,3,2,6,5\n")

    typical_year = (Path(pvlib.__file__).parent / "data" / "723170TYA.CSV").read_text().splitlines(True)
    (folder / "station.csv").write_text("".join(typical_year[: 2 + 31 * 24]))  # January
    xdiffuse.get_model("boland").save(folder / "site.json")
