"""How well the check of time stamps finds a known error at measuring stations.

Run as ``XDIFFUSE_REFERENCE=FOLDER python -m benchmarks.time_offset``. Windows start every 30 days. The
stations' own time stamps are taken as right, so any offset that they have counts as a miss.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdiffuse
from xdiffuse.inspection import check_clock

ERRORS = (0, 30, 60, 330)  # minutes
TARGET = 10
WINDOWS = (91, 7, 1)  # days


def windows(station: xr.Dataset, days: int) -> Iterator[xr.Dataset]:
    """Spans in which at least a third of the days have values."""
    length = pd.Timedelta(days=days)
    for start in pd.date_range(station.time.values[0], station.time.values[-1] - length, freq="30D"):
        window = station.sel(time=slice(start, start + length - pd.Timedelta("1s")))
        if len(np.unique(window.time[window.ghi > 0].dt.floor("D"))) >= days / 3:
            yield window


def trials(folder: Path) -> Iterator[dict]:
    manifest = pd.read_csv(folder / "manifest.csv")
    for name in manifest.query("step_seconds == 3600")["id"]:
        station = xdiffuse.open_dataset(folder / f"{name}.nc")[["ghi"]].load()
        for days in WINDOWS:
            for window in windows(station, days):
                for error in ERRORS:
                    check = check_clock(
                        window.assign_coords(time=window.time.copy(data=shifted(window, error)))
                    )
                    found = np.nan if check.offset is None else check.offset / pd.Timedelta("1min")
                    miss, warned = abs(found + error), check.message is not None
                    yield {"station": name, "days": days, "error": error, "miss": miss, "warned": warned}


def shifted(window: xr.Dataset, minutes: int) -> np.ndarray:
    return window.time.values + np.timedelta64(minutes, "m")


def main() -> int:
    results = pd.DataFrame(trials(Path(os.environ["XDIFFUSE_REFERENCE"]) / "data" / "stations"))
    summary = results.groupby(["days", "error"]).agg(
        windows=("miss", "size"),
        undecided=("miss", lambda miss: miss.isna().sum()),
        median_miss=("miss", "median"),
        miss_95=("miss", lambda miss: miss.quantile(0.95)),
        worst_miss=("miss", "max"),
        warned=("warned", "sum"),
    )
    longest = results[results["days"] == WINDOWS[0]]
    print(summary.to_string(), "\n\nWorst miss over three months, in minutes:")
    print(longest.groupby("station")["miss"].max().to_frame().T.to_string(index=False))
    return 0 if (longest["miss"] <= TARGET).all() else 1


if __name__ == "__main__":
    sys.exit(main())
