"""Generated measurements whose geometry comes from pvlib."""

import numpy as np
import pandas as pd
import pvlib
import xarray as xr

import xdiffuse  # noqa: F401


def station(days=20, step="10min", lat=40.0, lon=-3.0, start="2021-06-01", seed=0):
    """Instants that close exactly and scatter about the Erbs curve. ``zenith`` is for the tests' own use."""
    time = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, inclusive="left")
    zenith = pvlib.solarposition.spa_python(time.tz_localize("UTC"), lat, lon)["zenith"].to_numpy()
    mu = np.cos(np.radians(zenith)).clip(0)
    random = np.random.default_rng(seed)
    top = pvlib.irradiance.get_extra_radiation(time, 1361.1, "nrel").to_numpy()
    ghi = random.uniform(0.12, 0.74, len(time)) * top * mu
    erbs = pvlib.irradiance.erbs(ghi, zenith, time)["dhi"].to_numpy()
    dhi = np.minimum(erbs * random.normal(0.97, 0.03, len(time)), 0.995 * ghi)
    dni = np.divide(ghi - dhi, mu, out=np.zeros_like(mu), where=mu > 0)
    values = {"ghi": ghi, "dhi": dhi, "dni": dni}
    return xr.Dataset(
        {name: ("time", v.astype("float32"), {"units": "W m-2"}) for name, v in values.items()},
        {"time": time, "lat": lat, "lon": lon, "altitude": 0.0, "zenith": ("time", zenith)},
    )


def standard(record):
    return record.drop_vars("zenith").diffuse.standardize(label="instant")


def grid(days=6, step="1h"):
    """A standard dataset over (lon, time, lat) with an arid, a temperate and a tropical row."""
    rows = [
        xr.concat(
            [
                station(days, step, lat, lon, seed=int(lat + lon)).drop_vars(["zenith", "altitude"])
                for lon in (15.0, 20.0)
            ],
            "lon",
        )
        for lat in (0.0, 25.0, 50.0)
    ]
    return xr.concat(rows, "lat").transpose("lon", "time", "lat").diffuse.standardize(label="instant")
