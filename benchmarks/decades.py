"""Whether the load on a Dask scheduler stays flat at ten times the length of the record.

    python -m benchmarks.decades [cluster] [graphs] [start]

cluster   Jobs of 1 and of 10 years on a scheduler and two workers, each a process of its own. One worker is
          killed half-way, and the output is compared byte for byte with that of the same job on threads.
graphs    The largest batch for 8 and for 80 years, made but not computed.
start     The client's time and memory before its first batch, for 80 years shaped like ERA5.
"""

from __future__ import annotations

import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import dask
import dask.array as da
import numpy as np
import pandas as pd
import psutil
import xarray as xr
from distributed import Client
from distributed.diagnostics.plugin import SchedulerPlugin

import xdiffuse
from xdiffuse.cli import main as command_line
from xdiffuse.lazy import batches

#: Of the cluster's input: a grid of 3 by 3 cells, so that the run is all scheduling.
CHUNK_HOURS = 72
#: Annual totals reach the usual limit of 50,000 tasks only after decades, so the cluster's runs have this one.
BATCH_TASKS = 2_000

Job = Callable[[Path, Path, str | None], None]


class Watcher(SchedulerPlugin):
    """Runs in the scheduler: notes its peaks, and kills a worker when so many chunks have been split."""

    name = "watcher"

    def __init__(self, kill_at: int, workers: dict[str, int]) -> None:
        self.kill_at, self.workers = kill_at, workers
        self.split = self.tasks = self.memory = 0

    def update_graph(self, scheduler: Any, **details: Any) -> None:
        self.tasks = max(self.tasks, len(scheduler.tasks))
        self.memory = max(self.memory, psutil.Process().memory_info().rss)

    def transition(self, key: Any, start: str, finish: str, *more: Any, **details: Any) -> None:
        # Each chunk has one task for the sun's position at its times.
        if (start, finish) == ("processing", "memory") and str(key).startswith("('times-"):
            self.split += 1
            self.memory = max(self.memory, psutil.Process().memory_info().rss)
            if self.split == self.kill_at:
                os.kill(self.workers[details["worker"]], signal.SIGKILL)


@contextmanager
def cluster(folder: Path) -> Iterator[Client]:
    """A client of a new scheduler with two workers, which nothing restarts."""
    file = folder / f"scheduler-{time.monotonic_ns()}.json"
    shared = ["--scheduler-file", str(file), "--host", "127.0.0.1", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], worker, worker):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *role, *shared], stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
        client = stack.enter_context(Client(scheduler_file=str(file), set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client


def in_python(totals: bool, batched: bool = True) -> Job:
    def job(source: Path, target: Path, address: str | None) -> None:
        with Client(address) if address else nullcontext():
            result = xdiffuse.open_dataset(source, chunks={"time": CHUNK_HOURS}).diffuse.separate()
            result = result.diffuse.aggregate("1YS", how="sum") if totals else result
            if batched:
                result.diffuse.write(target, progress=False)
            else:
                result.drop_encoding().to_zarr(target, zarr_format=2)

    return job


def by_command(totals: bool) -> Job:
    def job(source: Path, target: Path, address: str | None) -> None:
        arguments = ["separate", str(source), "-o", str(target), "--chunks", f"time={CHUNK_HOURS}", "--quiet"]
        arguments += ["--aggregate", "1YS", "--how", "sum"] * totals
        command_line([*arguments, "--scheduler", address or "threads"], standalone_mode=False)

    return job


JOBS = {
    "`write`, hours": in_python(totals=False),
    "`write`, annual totals": in_python(totals=True),
    "Command, hours": by_command(totals=False),
    "Command, annual totals": by_command(totals=True),
    "xarray's `to_zarr`, hours": in_python(totals=False, batched=False),
}


def contents(store: Path) -> dict[Path, Any]:
    """The bytes of each chunk, and the metadata in any order."""
    files = {file.relative_to(store): file.read_bytes() for file in store.rglob("*") if file.is_file()}
    return {name: json.loads(data) if name.name.startswith(".") else data for name, data in files.items()}


def disturbed(job: Job, source: Path, chunks: int, folder: Path) -> str:
    """The cells of one row of the table."""
    job(source, folder / "threads.zarr", None)
    with cluster(folder) as client:
        client.register_plugin(Watcher(chunks // 2, client.run(os.getpid)))
        job(source, folder / "cluster.zarr", client.scheduler.address)
        seen = client.run_on_scheduler(lambda dask_scheduler: vars(dask_scheduler.plugins[Watcher.name]))
        killed = 2 - len(client.nthreads())
    same = contents(folder / "threads.zarr") == contents(folder / "cluster.zarr")
    return f"{seen['tasks']:,} | {seen['memory'] / 1e6:.0f} MB | {killed} | {'yes' if same else 'NO'}"


def on_a_cluster(folder: Path) -> None:
    print("| Job | Years | Most tasks on the scheduler | Its peak memory | Workers killed | Same output |")
    print("| --- " * 6 + "|")
    sources = {}
    for years in (1, 10):
        cube = xdiffuse.example_cube(days=200 + 366 * years, resolution=30).compute()
        cube = cube.sel(time=slice("2022", str(2021 + years))).chunk(time=CHUNK_HOURS)
        cube.to_zarr(folder / f"{years}.zarr", zarr_format=2)
        sources[years] = folder / f"{years}.zarr", cube["ghi"].data.npartitions
    with mock.patch.object(batches, "BATCH_TASKS", BATCH_TASKS):
        for title, job in JOBS.items():
            for years, source in sources.items():
                row = disturbed(job, *source, Path(tempfile.mkdtemp(dir=folder)))
                print(f"| {title} | {years} | {row} |", flush=True)


@contextmanager
def batches_shown_to(look: Callable[[dict[Any, Any]], None]) -> Iterator[None]:
    """The batches for two threads are made, but not computed."""
    with (
        mock.patch.object(batches, "_run_on_threads", lambda graph, *rest: look(graph)),
        dask.config.set(num_workers=2),
    ):
        yield


def graphs(folder: Path) -> None:
    print("| Job | Years | Tasks in the whole graph | Tasks in the largest batch | That batch, pickled |")
    print("| --- " * 5 + "|")
    for title in ("Hours", "Annual totals"):
        for years in (8, 80):
            result = xdiffuse.example_cube(days=365 * years, resolution=30).diffuse.separate()
            result = result if title == "Hours" else result.diffuse.aggregate("1YS", how="sum")
            largest: dict[Any, Any] = {}

            def keep_largest(graph: dict[Any, Any]) -> None:
                nonlocal largest
                largest = max(largest, graph, key=len)

            with batches_shown_to(keep_largest):
                result.diffuse.write(folder / "empty.zarr", overwrite=True, progress=False)
            whole = sum(map(len, result.__dask_graph__().layers.values()))
            size = len(pickle.dumps(largest)) / 1e6
            print(f"| {title} | {years} | {whole:,} | {len(largest):,} | {size:.1f} MB |", flush=True)


def start(folder: Path) -> None:
    """The store has ERA5's metadata and no chunks, so nothing but the graph costs time."""
    times = pd.date_range("1940", "2020", freq="h", inclusive="left")
    coords = {"time": times, "latitude": np.linspace(90, -90, 721), "longitude": np.arange(1440) / 4}
    values = da.zeros((len(times), 721, 1440), dtype="f4", chunks=-1)
    era5 = xr.DataArray(values, coords, name="ssrd", attrs={"units": "J m**-2"})
    encoding = {"ssrd": {"chunks": (24, 181, 360)}}
    era5.to_zarr(folder / "era5.zarr", encoding=encoding, compute=False, safe_chunks=False, zarr_format=2)

    def report(graph: dict[Any, Any]) -> None:
        memory = psutil.Process().memory_info().rss / 1e6
        print(
            f"First batch after {time.process_time() - begun:.1f} s of processor time, with {memory:.0f} MB"
        )
        raise KeyboardInterrupt

    begun = time.process_time()
    with batches_shown_to(report), suppress(KeyboardInterrupt):
        split = xdiffuse.open_dataset(folder / "era5.zarr", product="era5").diffuse.separate()
        split.diffuse.write(folder / "split.zarr", progress=False)


if __name__ == "__main__":
    # The start comes first, so that the memory is its own.
    for name, measure in {"start": start, "graphs": graphs, "cluster": on_a_cluster}.items():
        if name in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                measure(Path(scratch))
