"""``ds.diffuse.write``: what it takes, and when it resumes."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdiffuse
from tests.cli.helpers import cube_file
from tests.writing.helpers import contents, load, result, stop_after
from xdiffuse import InputError

STOPPED = """
import os, signal, xdiffuse
split = xdiffuse.open_dataset("in.zarr", chunks={"time": 12}).diffuse.separate("erbs")
split.diffuse.write("out.zarr", progress=lambda done, total: done == 2 and os.kill(os.getpid(), signal.SIGTERM))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_resumes_in_another_process_only_the_same_computation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cube_file("in.zarr", lambda cube: cube.chunk(time=12))
    assert subprocess.run([sys.executable, "-c", STOPPED]).returncode == 143

    def split(change=lambda data: data, **keywords):
        opened = xdiffuse.open_dataset("in.zarr", chunks={"time": 12})
        return change(opened).diffuse.separate(**{"model": "erbs"} | keywords)

    for other, message in (
        (split(model="brl"), "model= was erbs1982"),
        (split(solar_constant=1367), "computed changed"),
        (split(lambda data: data.assign(ghi=data.ghi.where(data.lat > 0))), "computed changed"),
    ):
        with pytest.raises(InputError, match=message):
            other.diffuse.write("out.zarr")
    # Neither the store's own date nor Dask's names show that a chunk inside was replaced.
    chunk = tmp_path / "in.zarr" / "ghi" / "0.0.0"
    before = chunk.stat()
    os.utime(chunk)
    with pytest.raises(InputError, match="input changed"):
        split().diffuse.write("out.zarr")
    os.utime(chunk, ns=(before.st_atime_ns, before.st_mtime_ns))

    counts = []
    split().diffuse.write("out.zarr", progress=lambda done, total: counts.append(done))
    split().diffuse.write("unbroken.zarr")
    assert counts[0] >= 2
    assert contents(tmp_path / "out.zarr") == contents(tmp_path / "unbroken.zarr")


def test_values_in_memory_are_part_of_the_computation(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        result().chunk(time=2).diffuse.write(tmp_path / "out.zarr", progress=stop_after(2, KeyboardInterrupt))
    changed = result()
    changed.ghi[0, 0, 0] += 1
    with pytest.raises(InputError, match="Cannot resume"):
        changed.chunk(time=2).diffuse.write(tmp_path / "out.zarr")


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_file_that_is_being_read_is_not_replaced(tmp_path, name, chunks):
    with xr.open_dataset(cube_file(tmp_path / name, days=1), chunks=chunks) as opened:
        with pytest.raises(InputError, match="would change the input"):
            opened.diffuse.write(tmp_path / name, overwrite=True)
        opened.load().diffuse.write(tmp_path / "copy.nc")


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_bounds_follow_from_the_record(tmp_path, name):
    """Planes come without bounds, and shifting the time stamps leaves those of separate behind."""
    plane = result().dhi.rename("poa_global")
    shifted = result().assign_coords(time=lambda data: data.time + np.timedelta64(3, "h"))
    for data in (plane, shifted):
        data.diffuse.write(tmp_path / name, overwrite=True)
        back = load(tmp_path / name)
        assert back.time.encoding["bounds"] == "time_bnds"
        np.testing.assert_array_equal(back.time_bnds[:, 1], data.time)
        np.testing.assert_array_equal(back.time_bnds[:, 0], data.time - np.timedelta64(1, "h"))


def test_averaged_record_is_not_written_as_true(tmp_path):
    result().coarsen(time=3).mean().diffuse.write(tmp_path / "out.csv")
    assert "time_start" not in pd.read_csv(tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("out", {}, "names no format"),
        ("out.csv", {"format": "xls"}, "Choose from csv, epw"),
        ("out.epw", {"format": "sam"}, r"End the output's name in \.csv"),
        ("out.nc", {"tz": "Europe/Oslo"}, "always UTC"),
        ("out.epw", {"tz": "Oslo"}, "not a time zone"),
        ("out.nc", {"storage_options": {"anon": True}}, "applies to a URL"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(tmp_path, no_compute, name, keywords, message):
    with no_compute(), pytest.raises(InputError, match=message):
        result().chunk().diffuse.write(tmp_path / name, **keywords)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "package"), [("out.tif", "rasterio"), ("out.parquet", "pyarrow")])
def test_missing_extra_is_named_before_any_work(tmp_path, monkeypatch, no_compute, name, package):
    data = result().chunk()
    monkeypatch.setitem(sys.modules, package, None)
    with no_compute(), pytest.raises(xdiffuse.MissingExtraError, match=f"pip install {package}"):
        data.diffuse.write(tmp_path / name)
