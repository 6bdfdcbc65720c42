"""What the check against the sun costs, and how often it warns of or refuses real records a day at a time.

XDIFFUSE_REFERENCE=FOLDER python benchmarks/sun_check.py [cost|alarms]
"""

import csv
import os
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

import xdiffuse
from xdiffuse.conventions.layout import Layout
from xdiffuse.conventions.sun_check import guard
from xdiffuse.solar.integrals import extraterrestrial
from xdiffuse.solar.timeline import Timeline


def cost() -> None:
    """The share of ``separate``'s processor time that is spent in the check, within one run."""
    times = pd.date_range("2021-06-01 01:00", periods=96, freq="h")
    lat, lon = np.linspace(70, 20, 200), np.linspace(-20, 55, 300)
    top = extraterrestrial(
        Timeline.from_stamps(times.values, -3600, 0), *np.meshgrid(lat, lon, indexing="ij")
    )
    ghi = (top * np.random.default_rng(0).uniform(0.05, 0.77, top.shape)).astype("float32")
    cube = xr.DataArray(ghi, {"time": times, "lat": lat, "lon": lon}, name="ghi")
    spent, check = [], guard._check_block

    def timed(*args: Any, **keywords: Any) -> np.ndarray:
        start = time.process_time()
        result = check(*args, **keywords)
        spent.append(time.process_time() - start)
        return result

    guard._check_block = timed
    for steps in (48, 1):
        standard = cube.chunk(time=steps).diffuse.standardize(label="end")
        for model in ("erbs", "auto"):
            result, shares = standard.diffuse.separate(model), []
            for _ in range(4):  # the first run compiles
                spent.clear()
                start = time.process_time()
                dask.compute(
                    *(v.data.to_delayed().tolist() for v in result.data_vars.values()), scheduler="sync"
                )
                shares.append(sum(spent) / (time.process_time() - start))
            print(f"chunks of {steps} maps, {model}: {np.median(shares[1:]):.1%} of separate")
    guard._check_block = check


def alarms() -> None:
    """Each record whole, and in chunks of one UTC day."""
    data = Path(os.environ["XDIFFUSE_REFERENCE"]) / "data"
    for folder in ("stations", "more_stations", "satellite_pairs", "more_pairs"):
        with open(data / folder / "manifest.csv", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        days = 0
        for row in rows:
            record = xr.load_dataset(data / folder / f"{row['id']}.nc")
            modelled = folder == "more_pairs" and "sat" not in row["kind"]
            with warnings.catch_warnings(record=True, action="always") as caught:
                standard = record.diffuse.standardize(ghi_source="weather_model" if modelled else None)
            for warning in caught:
                print(f"  {row['id']}, whole: {str(warning.message)[:110]}")
            lengths = np.unique(Layout(standard).timeline.start // 86400, return_counts=True)[1]
            days += len(lengths)
            said = complaints(standard, lengths)
            if said:
                print(
                    f"  {row['id']} {row.get('quality', '')}: {len(said)} complaints, such as {said[0][:110]}"
                )
        print(f"{folder}: {len(rows)} records, {days:,} days")


def complaints(standard: xr.Dataset, lengths: np.ndarray) -> list[str]:
    said, check = [], guard._check_block

    def noted(values: np.ndarray, *args: Any, **keywords: Any) -> np.ndarray:
        for day in np.split(np.arange(len(values)), np.cumsum(lengths)[:-1]):
            cut = [a if a is None or len(a) == 1 else a[day] for a in args]
            try:
                with warnings.catch_warnings(action="error", category=xdiffuse.XdiffuseWarning):
                    check(values[day], *cut, **keywords)
            except (xdiffuse.InputError, xdiffuse.XdiffuseWarning) as complaint:
                said.append(str(complaint))
        return values

    guard._check_block = noted
    standard.diffuse.standardize()
    guard._check_block = check
    return said


if __name__ == "__main__":
    for name in sys.argv[1:] or ("cost", "alarms"):
        {"cost": cost, "alarms": alarms}[name]()
