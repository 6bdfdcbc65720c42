"""Scoring every sub-daily model on a year of minutes: `evaluate` against `separate` and `score` per model.

Run as ``XDIFFUSE_REFERENCE=FOLDER python -m benchmarks.evaluate_speed``. The record is Carpentras, 2016.
Both ways screen it once and score the same samples, after a first run that compiles the kernels. The
ratio must hold in processor time too, so that neither way gains by using more threads.
"""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

import xdiffuse
from benchmarks import stations
from benchmarks.end_to_end import peak_memory
from xdiffuse import quality

LEAST_RATIO, MOST_GIGABYTES = 5, 1


def one_by_one(station: xr.Dataset, models: list[str]) -> list[float]:
    observed = station["dhi"].where(quality.usable(station))
    estimates = (station.diffuse.separate(model, outputs=["dhi"])["dhi"] for model in models)
    return [float(xdiffuse.score(estimate, observed)["rmse"]) for estimate in estimates]


def best_time(job: Callable[[], object], runs: int) -> np.ndarray:
    """Elapsed time and processor time, in seconds."""
    seconds = []
    for _ in range(runs):
        start = np.array([time.perf_counter(), time.process_time()])
        job()
        seconds.append([time.perf_counter(), time.process_time()] - start)
    return np.min(seconds, axis=0)


def main() -> int:
    warnings.filterwarnings("ignore", "berrizbeitia2020 covers")
    station = stations.load("car")
    scores = station.diffuse.evaluate()
    together = best_time(station.diffuse.evaluate, 3)
    memory = peak_memory()
    models = scores["model"].values.tolist()
    np.testing.assert_allclose(one_by_one(station, models), scores["rmse"], rtol=1e-5)
    apart = best_time(lambda: one_by_one(station, models), 2)
    print(f"{len(models)} models, {station.sizes['time']:,} minutes, {os.cpu_count()} cores")
    print(f"evaluate: {together[0]:.2f} s, with a peak of {memory:.2f} GB for the whole process")
    ratios = apart / together
    print(
        f"separate and score: {apart[0]:.2f} s; {ratios[0]:.1f} times as long, {ratios[1]:.1f} in processor time"
    )
    return 0 if ratios.min() >= LEAST_RATIO and memory < MOST_GIGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
