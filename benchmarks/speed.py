"""Time ``separate`` and ``plane_of_array`` on the standard cube beside atlite, pvlib and the floor, all in one run.

Run on a quiet machine: python -m benchmarks.speed [--quick]
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import dask.array
import numpy as np
import pandas as pd
import pvlib
import xarray as xr
from atlite.pv.irradiation import DiffuseHorizontalIrrad, TiltedIrradiation
from atlite.pv.orientation import SurfaceOrientation, make_constant
from atlite.pv.solar_position import SolarPosition

import xdiffuse  # noqa: F401

MODELS = ("reindl1990_elevation", "abreu2019", "ridley2010", "auto")
TILT = 30
Job = Callable[[], Any]
HOUR = np.timedelta64(1, "h")


def cube(steps: int = 480, rows: int = 200, columns: int = 300) -> xr.Dataset:
    """Hourly means from 1 June over 70 to 20 N and 20 W to 55 E, with kt drawn from 0.05 to 0.77."""
    times = pd.date_range("2021-06-01", periods=steps, freq="h").values
    coords = {
        "time": ("time", times, {"bounds": "time_bnds"}),
        "lat": np.linspace(70, 20, rows),
        "lon": np.linspace(-20, 55, columns),
    }
    variables = {
        "ghi": (("time", "lat", "lon"), np.zeros((steps, rows, columns), "f4"), {"units": "W m-2"}),
        "time_bnds": (("time", "bnds"), np.stack([times - HOUR, times], axis=1)),
    }
    data = xr.Dataset(variables, coords)
    top = data.diffuse.separate("erbs", "ghi_extra").ghi_extra.values
    data.ghi.values = top * np.random.default_rng(0).uniform(0.05, 0.77, top.shape).astype("f4")
    return data


def held(data: xr.Dataset, **chunks: int) -> xr.Dataset:
    """In memory as Dask chunks, each contiguous as if it had been read from a file."""
    ghi = data.ghi.chunk(chunks)
    return data.assign(ghi=ghi.copy(data=ghi.data.map_blocks(np.ascontiguousarray).persist()))


def layouts(data: xr.Dataset) -> dict[str, xr.Dataset]:
    lat, lon = (v.variable.to_base_variable() for v in xr.broadcast(data.lat, data.lon))
    curved = (
        data.drop_vars(["lat", "lon"])
        .assign_coords(latitude=lat, longitude=lon)
        .rename_dims(lat="y", lon="x")
    )
    stations = curved.stack(station=("y", "x"), create_index=False).transpose("station", ...)
    return {
        "time last": held(data.transpose("lat", "lon", ...), time=48),
        "station by time": held(stations, station=6000),
        "2-D coordinates": held(curved, time=48),
        "chunks of 8760 x 10 x 10": held(cube(8760, 50, 70), lat=10, lon=10),
    }


def best(jobs: dict[Any, tuple[Job, int]], rounds: int = 10) -> dict[Any, float]:
    """The least nanoseconds per value of each job. They take turns, so a busy spell of the machine hits all."""
    least = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, (job, values) in jobs.items():
            start = time.perf_counter()
            result = job()
            least[name] = min(least[name], (time.perf_counter() - start) / values * 1e9)
            del result
    return least


def ours(data: xr.Dataset, model: str) -> tuple[Job, int]:
    def job() -> Any:
        result = data.diffuse.separate(model=model)
        return dask.persist(result.dhi.data, result.dni.data, scheduler="threads")

    return job, data.ghi.size


def as_cutout(data: xr.Dataset) -> xr.Dataset:
    """atlite reads the extraterrestrial irradiance from its input, so that is made outside the timing."""
    top = data.diffuse.separate("erbs", "ghi_extra").ghi_extra.persist()
    return data.assign(influx_toa=top.variable).drop_vars("time_bnds")


def atlite(data: xr.Dataset) -> tuple[Job, int]:
    def job() -> Any:
        with warnings.catch_warnings(action="ignore"):
            sun = SolarPosition(cutout, "-30min")
            dhi = DiffuseHorizontalIrrad(cutout, sun, "simple", data.ghi)
            dni = (data.ghi - dhi) / np.sin(sun.altitude)
            return dask.persist(dhi.data, dni.data, scheduler="threads")

    cutout = as_cutout(data)
    return job, data.ghi.size


def our_plane(data: xr.Dataset, **keywords: Any) -> tuple[Job, int]:
    def job() -> Any:
        return data.diffuse.plane_of_array(TILT, 180, albedo=0.25, **keywords).poa_global.data.persist()

    return job, data.ghi.size


def atlite_plane(data: xr.Dataset) -> tuple[Job, int]:
    def job() -> Any:
        with warnings.catch_warnings(action="ignore"):
            sun = SolarPosition(cutout, "-30min")
            plane = SurfaceOrientation(cutout, sun, make_constant(TILT, 180))
            tilted = TiltedIrradiation(cutout, sun, plane, trigon_model="other", clearsky_model="simple")
            return tilted.data.persist()

    cutout = as_cutout(data).rename(ghi="influx")
    cutout["albedo"] = 0.25
    return job, data.ghi.size


def pvlib_plane(data: xr.Dataset) -> tuple[Job, int]:
    """The quickest way through pvlib: our split and sun, and its Perez model on each chunk."""

    def perez(*arrays: np.ndarray) -> np.ndarray:
        return pvlib.irradiance.get_total_irradiance(TILT, 180, *arrays, 1321.0, model="perez")["poa_global"]

    def job() -> Any:
        split = data.diffuse.separate("erbs", names)
        return dask.array.map_blocks(perez, *(split[name].data for name in names), meta=np.empty(0)).persist()

    names = ("solar_zenith", "solar_azimuth", "dni", "ghi", "dhi")
    return job, data.ghi.size


def planes(data: xr.Dataset) -> None:
    jobs = {
        "atlite": atlite_plane(data),
        "`separate`, then pvlib's Perez": pvlib_plane(data.isel(time=slice(96))),
        "atlite's models: `reindl1990_elevation`, `haydavies`": our_plane(
            data, model=MODELS[0], sky="haydavies"
        ),
        "the defaults: `auto`, `perez`": our_plane(data),
        "the defaults, on a single-axis tracker": (
            lambda: data.diffuse.plane_of_array(tracking="single_axis").poa_global.data.persist(),
            data.ghi.size,
        ),
        "the defaults, under a horizon": our_plane(data, horizon=[5, 20, 10, 0, 15, 10]),
    }
    costs = best(jobs, 4)
    print("\n| From GHI to a tilted plane | ns per value | Times atlite's speed |\n| --- | --- | --- |")
    for name, cost in costs.items():
        print(f"| {name} | {cost:,.1f} | {costs['atlite'] / cost:.3g} |")


def pvlib_erbs(ghi: pd.Series, lat: float, lon: float) -> pd.DataFrame:
    zenith = pvlib.solarposition.get_solarposition(ghi.index, lat, lon).zenith
    return pvlib.irradiance.erbs(ghi, zenith, ghi.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the standard cube alone")
    quick = parser.parse_args().quick

    whole = cube()
    data = held(whole, time=48)
    cell = whole.ghi[:, 0, 0].to_series()
    jobs: dict[Any, tuple[Job, int]] = {
        "pvlib, one cell at a time": (lambda: pvlib_erbs(cell, 70, -20), cell.size),
        "atlite": atlite(data),
        **{f"`{model}`": ours(data, model) for model in MODELS},
        "floor: two scaled copies": (
            lambda: dask.persist(data.ghi.data * 0.4, data.ghi.data * 0.6),
            data.ghi.size,
        ),
    }
    others = {} if quick else layouts(whole)
    costs = best(
        jobs | {(name, model): ours(other, model) for name, other in others.items() for model in MODELS}
    )
    peer = costs["atlite"]
    print("| Contender | ns per value | Times atlite's speed |\n| --- | --- | --- |")
    for name in jobs:
        print(f"| {name} | {costs[name]:,.1f} | {peer / costs[name]:.3g} |")
    planes(data)
    if quick:
        return

    print("\n| Layout | " + " | ".join(f"`{model}`" for model in MODELS) + " |\n" + "| --- " * 5 + "|")
    for name in others:
        print(f"| {name} | " + " | ".join(f"{peer / costs[name, model]:.1f}" for model in MODELS) + " |")
    minutes()


def minutes() -> None:
    times = pd.date_range("2021-01-01", periods=525_600, freq="min")
    year = xr.Dataset({"ghi": ("time", np.zeros(len(times), "f4"))}, {"time": times, "lat": 45.0, "lon": 7.0})
    year["ghi"] = ("time", 0.6 * year.diffuse.separate("erbs", "ghi_extra").ghi_extra.values)
    jobs: dict[Any, tuple[Job, int]] = {
        "pvlib": (lambda: pvlib_erbs(year.ghi.to_series(), 45, 7), len(times))
    }
    for label, model in itertools.product(("instant", "end"), ("erbs", "auto")):
        series = year.diffuse.standardize(label=label)
        jobs[f"`{model}`, `label={label!r}`"] = (partial(series.diffuse.separate, model), len(times))
    costs = best(jobs, 4)
    peer = costs.pop("pvlib")
    print("\n| A station's year of minutes | Times the speed of pvlib's SPA and Erbs |\n| --- | --- |")
    for name, cost in costs.items():
        print(f"| {name} | {peer / cost:.0f} |")


if __name__ == "__main__":
    main()
