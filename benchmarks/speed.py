"""Time ``separate`` on the standard cube beside atlite, pvlib and the floor, all in one run.

Run on a quiet machine: python -m benchmarks.speed [--quick]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import dask
import numpy as np
import pandas as pd
import pvlib
import xarray as xr
from atlite.pv.irradiation import DiffuseHorizontalIrrad
from atlite.pv.solar_position import SolarPosition

import xdiffuse  # noqa: F401

MODELS = ("reindl1990_elevation", "abreu2019", "ridley2010", "auto")
HOUR = np.timedelta64(1, "h")


def cube(steps: int = 480, rows: int = 200, columns: int = 300) -> xr.Dataset:
    """Hourly means from 1 June over 70 to 20 N and 20 W to 55 E, with kt drawn from 0.05 to 0.77."""
    stamps = pd.date_range("2021-06-01", periods=steps, freq="h").values
    coords = {
        "time": ("time", stamps, {"bounds": "time_bnds"}),
        "lat": np.linspace(70, 20, rows),
        "lon": np.linspace(-20, 55, columns),
    }
    variables = {
        "ghi": (("time", "lat", "lon"), np.zeros((steps, rows, columns), "f4"), {"units": "W m-2"}),
        "time_bnds": (("time", "bnds"), np.stack([stamps - HOUR, stamps], axis=1)),
    }
    data = xr.Dataset(variables, coords)
    top = data.diffuse.separate("erbs", "ghi_extra").ghi_extra.values
    data.ghi.values = top * np.random.default_rng(0).uniform(0.05, 0.77, top.shape).astype("f4")
    return data


def held(data: xr.Dataset, **chunks: int) -> xr.Dataset:
    """In memory as Dask chunks, each contiguous as if it had been read from a file."""
    ghi = data.ghi.chunk(chunks)
    return data.assign(ghi=ghi.copy(data=ghi.data.map_blocks(np.ascontiguousarray).persist()))


def layouts(data: xr.Dataset) -> dict[str, Callable[[], xr.Dataset]]:
    lat, lon = (v.variable.to_base_variable() for v in xr.broadcast(data.lat, data.lon))
    curved = (
        data.drop_vars(["lat", "lon"])
        .assign_coords(latitude=lat, longitude=lon)
        .rename_dims(lat="y", lon="x")
    )
    stations = curved.stack(station=("y", "x"), create_index=False).transpose("station", ...)
    return {
        "time last": lambda: held(data.transpose("lat", "lon", ...), time=48),
        "station by time": lambda: held(stations, station=6000),
        "2-D coordinates": lambda: held(curved, time=48),
        "chunks of 8760 x 10 x 10": lambda: held(cube(8760, 50, 70), lat=10, lon=10),
    }


def best(job: Callable[[], Any], values: int, runs: int = 7) -> float:
    """The least nanoseconds per value of several runs, after one to compile."""
    seconds = []
    for _ in range(runs + 1):
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
        del result
    return min(seconds[1:]) / values * 1e9


def ours(data: xr.Dataset, model: str) -> float:
    def job() -> Any:
        result = data.diffuse.separate(model=model)
        return dask.persist(result.dhi.data, result.dni.data, scheduler="threads")

    return best(job, data.ghi.size)


def atlite(data: xr.Dataset) -> float:
    def job() -> Any:
        sun = SolarPosition(cutout, "-30min")
        dhi = DiffuseHorizontalIrrad(cutout, sun, "simple", data.ghi)
        dni = (data.ghi - dhi) / np.sin(sun.altitude)
        return dask.persist(dhi.data, dni.data, scheduler="threads")

    # atlite reads this from its input, so it is made outside the timing.
    cutout = data.assign(influx_toa=data.diffuse.separate("erbs", "ghi_extra").ghi_extra.persist().variable)
    cutout = cutout.drop_vars("time_bnds")
    with warnings.catch_warnings(action="ignore"):
        return best(job, data.ghi.size, 3)


def pvlib_erbs(ghi: pd.Series, lat: float, lon: float) -> pd.DataFrame:
    zenith = pvlib.solarposition.get_solarposition(ghi.index, lat, lon).zenith
    return pvlib.irradiance.erbs(ghi, zenith, ghi.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the standard cube alone")
    quick = parser.parse_args().quick

    whole = cube()
    data = held(whole, time=48)
    peer = atlite(data)
    cell = whole.ghi[:, 0, 0].to_series()
    rows = {
        "pvlib, one cell at a time": best(lambda: pvlib_erbs(cell, 70, -20), cell.size),
        "atlite": peer,
        **{f"`{model}`": ours(data, model) for model in MODELS},
        "floor: two scaled copies": best(
            lambda: dask.persist(data.ghi.data * 0.4, data.ghi.data * 0.6), data.ghi.size
        ),
    }
    print("| Contender | ns per value | Times atlite's speed |\n| --- | --- | --- |")
    for name, cost in rows.items():
        print(f"| {name} | {cost:,.1f} | {peer / cost:.3g} |")
    if quick:
        return

    print("\n| Layout | " + " | ".join(f"`{model}`" for model in MODELS) + " |\n" + "| --- " * 5 + "|")
    for name, make in layouts(whole).items():
        data = make()
        print(f"| {name} | " + " | ".join(f"{peer / ours(data, model):.1f}" for model in MODELS) + " |")

    stamps = pd.date_range("2021-01-01", periods=525_600, freq="min")
    year = xr.Dataset(
        {"ghi": ("time", np.zeros(len(stamps), "f4"))}, {"time": stamps, "lat": 45.0, "lon": 7.0}
    )
    year["ghi"] = ("time", 0.6 * year.diffuse.separate("erbs", "ghi_extra").ghi_extra.values)
    peer = best(lambda: pvlib_erbs(year.ghi.to_series(), 45, 7), len(stamps), 2)
    print("\n| A station's year of minutes | Times the speed of pvlib's SPA and Erbs |\n| --- | --- |")
    for label in ("instant", "end"):
        series = year.diffuse.standardize(label=label)
        for model in ("erbs", "auto"):
            cost = best(lambda series=series, model=model: series.diffuse.separate(model=model), len(stamps))
            print(f"| `{model}`, `label={label!r}` | {peer / cost:.1f} |")


if __name__ == "__main__":
    main()
