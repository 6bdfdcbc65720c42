"""Time the first call and the first demo in new processes, beside the first release, in one run.

Run on a quiet machine, in a clone with its history: python -m benchmarks.startup
Both versions start from bytecode, as after `pip install`, and with an empty cache of compiled code.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

RELEASE = "36198cc"
ROUNDS = 2
CHECKOUT = Path(__file__).parents[1]

_CALL = """
import time
import numpy as np, pandas as pd, xarray as xr

start = time.perf_counter()
import xdiffuse
coords = {{"time": pd.date_range("2021-01-01", periods={shape}[0], freq="h"), {places}}}
ghi = xr.DataArray(np.full({shape}, 25.0), coords, list(coords)[: len({shape})], name="ghi")  # dim enough for twilight
ghi.diffuse.standardize(label="end").diffuse.separate({model!r})
print(time.perf_counter() - start)
"""
_CUBE = {"shape": (48, 2, 20), "places": '"lat": [40.0, 50], "lon": np.arange(20.0)'}
_STATION = {"shape": (8760,), "places": '"lat": 45.0, "lon": 7.0'}
#: The arguments of Python for each job. A call prints its own time, from after the import of xarray.
JOBS = {
    "`erbs` on a small cube": ["-c", _CALL.format(model="erbs", **_CUBE)],
    "`auto` on a small cube": ["-c", _CALL.format(model="auto", **_CUBE)],
    "`auto` on a station's year of hours": ["-c", _CALL.format(model="auto", **_STATION)],
    "`xdiffuse demo`, the whole process": ["-m", "xdiffuse", "demo"],
}


def seconds(arguments: list[str], source: Path, scratch: Path, cache: str) -> float:
    environment = os.environ | {
        "PYTHONPATH": str(source),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(scratch / "bytecode"),
        "NUMBA_CACHE_DIR": cache,
    }
    folder, start = tempfile.mkdtemp(dir=scratch), time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True
    )
    return float(done.stdout) if arguments[0] == "-c" else time.perf_counter() - start


def first_and_later(arguments: list[str], source: Path, scratch: Path) -> tuple[float, float]:
    cache = tempfile.mkdtemp(dir=scratch)
    return seconds(arguments, source, scratch, cache), seconds(arguments, source, scratch, cache)


def main() -> None:
    print(
        "| Seconds | First time | With 0.1.0 | Share | In a later process | With 0.1.0 |\n"
        + "| --- " * 6
        + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        archive = subprocess.check_output(["git", "archive", RELEASE, "xdiffuse"], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(scratch / "release", filter="data")
        sources = (CHECKOUT, scratch / "release")
        for name, arguments in JOBS.items():
            # The best round counts, so the bytecode that the first one writes does not.
            rounds = [
                [first_and_later(arguments, source, scratch) for source in sources] for _ in range(ROUNDS)
            ]
            (first, later), (first_then, later_then) = (
                map(min, zip(*pairs, strict=True)) for pairs in zip(*rounds, strict=True)
            )
            share = first / first_then
            print(
                f"| {name} | {first:.2f} | {first_then:.2f} | {share:.0%} | {later:.2f} | {later_then:.2f} |"
            )


if __name__ == "__main__":
    main()
