"""Time and memory of reading tables of one-minute data, beside ``pandas.read_csv`` on the same files.

Run as ``python benchmarks/tables.py [YEARS...]``. Each reading has a process of its own.
"""

from __future__ import annotations

import resource
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import xdiffuse

FORMS = {"ISO": ("%Y-%m-%d", ",", "."), "day first": ("%d.%m.%Y", ";", ",")}


def write(path: Path, years: int, form: str) -> None:
    date, delimiter, mark = FORMS[form]
    sun = np.maximum(-np.cos(np.linspace(0, 2 * np.pi, 1440)) - 0.5, 0)
    values = np.random.default_rng(0).uniform(0, 1000, (1440, 4)) * sun[:, None]
    rows = [
        delimiter.join([f"{minute // 60:02}:{minute % 60:02}", *(f"{v:.1f}".replace(".", mark) for v in row)])
        for minute, row in enumerate(values)
    ]
    with path.open("w") as stream:
        stream.write(delimiter.join(["time", "ghi", "dhi", "dni", "wind"]) + "\n")
        for day in pd.date_range("2010", periods=365 * years).strftime(date):
            stream.writelines(f"{day} {row}\n" for row in rows)


def measure(path: Path, form: str, ours: bool) -> tuple[float, float]:
    """Seconds of processor time, and the MiB by which the process grew."""
    date, delimiter, mark = FORMS[form]
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    if ours:
        xdiffuse.open_dataset(path, lat=48, lon=0)
    else:
        pd.read_csv(path, sep=delimiter, decimal=mark, parse_dates=["time"], date_format=f"{date} %H:%M")
    return time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main() -> None:
    print("form       years   seconds    MiB   time over pandas   memory over pandas")
    with tempfile.TemporaryDirectory() as folder, get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder) / "table.csv"
        for form in FORMS:
            for years in map(int, sys.argv[1:] or (1, 10)):
                write(path, years, form)
                ours, theirs = (np.array(pool.apply(measure, (path, form, flag))) for flag in (True, False))
                print(
                    "{:10} {:5} {:9.1f} {:6.0f} {:18.1f} {:20.1f}".format(form, years, *ours, *ours / theirs)
                )


if __name__ == "__main__":
    main()
