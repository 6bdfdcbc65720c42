import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdiffuse
from tests.cli.helpers import cube_file, in_joules, with_spikes
from tests.writing.helpers import contents, load
from xdiffuse.lazy import batches


@pytest.mark.parametrize(
    ("source", "target", "model"), [("in.nc", "out.zarr", "auto"), ("in.zarr", "out.nc", "ridley2010")]
)
def test_streamed_result_equals_that_in_memory(run, monkeypatch, source, target, model):
    monkeypatch.setattr(batches, "BATCH_PER_THREAD", 4)  # so that solar days straddle batches
    cube_file(source)
    done = run("separate", source, "-o", target, "-m", model, "--chunks", "time=7,lat=5", "--workers", 1)
    expected = load(source).diffuse.separate(model)
    xr.testing.assert_equal(load(target), expected)
    assert done.stderr == ""
    assert expected.attrs["model"] in done.stdout


@pytest.mark.parametrize("target", ["out.nc", "out.zarr", "out.csv"])
def test_output_is_an_input_that_gives_the_same_again(run, target, station):
    run("separate", station, "-o", target)
    assert run("separate", target, "-o", "again.nc").stderr == ""
    expected = xdiffuse.open_dataset(station).diffuse.separate().sortby("time")
    np.testing.assert_allclose(load("again.nc").sortby("time").dhi, expected.dhi, atol=1e-3)


def test_options_reach_the_library(run):
    times = pd.date_range("2021-06-21 01:00", periods=48, freq="h")
    ghi = 800 * np.sin((times.hour - 6.5) / 12 * np.pi).to_numpy().clip(0)
    pd.DataFrame({"When": times, "Pyr": ghi * 0.36}).to_csv("logger.csv", index=False)
    place = "--lat -1.5 --lon -75 --tz -05:00 --label end --ghi Pyr --units J/cm2"
    run(*f"separate logger.csv -o out.nc {place} -m erbs,abreu2019 --zone AR --outputs dhi,kt".split())
    series = xr.DataArray(ghi, {"time": times + pd.Timedelta("5h")}, name="ghi")
    standard = series.diffuse.standardize(lat=-1.5, lon=-75, label="end")
    expected = standard.diffuse.separate(["erbs", "abreu2019"], ["dhi", "kt"], zone="AR")
    written = load("out.nc")
    assert set(written) == {"dhi", "kt"}
    np.testing.assert_allclose(written.dhi, expected.dhi, atol=0.01)


def test_pattern_of_files(run, refused):
    for day in range(3):
        cube_file(f"day{day}.nc", lambda cube, day=day: cube.isel(time=slice(24 * day, 24 * day + 24)))
    run("separate", "day*.nc", "-o", "out.nc")
    xr.testing.assert_equal(load("out.nc").dhi, load(cube_file("all.nc")).diffuse.separate().dhi)
    assert "would change the input" in refused("separate", "day*.nc", "-o", "day1.nc", "--overwrite")


def test_overwriting(run, refused):
    Path("out.nc").write_text("old")
    assert "--overwrite" in refused("separate", cube_file("in.nc"), "-o", "out.nc")
    assert Path("out.nc").read_text() == "old"
    assert run("separate", "in.nc", "-o", "out.nc", "--overwrite", "--quiet").output == ""
    assert "dni" in load("out.nc")


def test_error_inside_the_graph(refused):
    assert "--units" in refused("separate", cube_file("in.nc", in_joules), "-o", "out.csv")
    assert os.listdir() == ["in.nc"]


def test_warning_from_every_chunk_is_shown_once(run):
    done = run("separate", cube_file("in.nc", with_spikes), "-o", "out.nc", "--chunks", "time=24")
    assert len(done.stderr.splitlines()) == 1
    assert load("out.nc").dhi.isnull().sum() == 3


def test_time_stamps_that_do_not_fit_the_sun_are_noticed(run, station):
    assert "--tz" in run("separate", station, "-o", "out.nc", "--lon", -50).stderr


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("nothing.nc", "nothing.nc"),
        ("empty.nc", "empty"),
        ("in.nc --model erbz", "erbs"),
        ("in.nc --model nothing.json", "nothing.json"),
        ("in.nc --outputs dhi,dna", "dna"),
        ("in.nc --ghi sun", "--ghi"),
        ("in.nc --zone XX", "XX"),
        ("in.nc --chunks depth=2", "depth"),
    ],
)
def test_bad_input(refused, arguments, named):
    cube_file("in.nc")
    Path("empty.nc").touch()
    assert named in refused("separate", *arguments.split(), "-o", "out.zarr")
    assert sorted(os.listdir()) == ["empty.nc", "in.nc"]


KILLED_AT_THE_FIFTH_BLOCK = """
import contextlib, os, signal
from xdiffuse.cli import main, pipeline

def progress(done, total):
    if done == 5:
        os.kill(os.getpid(), signal.SIGKILL)

pipeline.progress_bar = lambda *arguments: contextlib.nullcontext(progress)
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_killed_run_resumes_and_is_identical(run, refused):
    command = ["separate", cube_file("in.nc"), "--chunks", "time=10,lat=4", "-o"]
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_FIFTH_BLOCK, *command, "out.zarr"])
    assert killed.returncode == -signal.SIGKILL
    assert sorted(os.listdir()) == ["in.nc", "out.zarr.partial"]

    assert "options changed (--model was xdiffuse1)" in refused(*command, "out.zarr", "--model", "erbs")
    before = os.stat("in.nc")
    os.utime("in.nc")
    assert "input changed" in refused(*command, "out.zarr")
    os.utime("in.nc", ns=(before.st_atime_ns, before.st_mtime_ns))

    assert "Resuming" in run(*command, "out.zarr", "--workers", 1).stderr
    run(*command, "unbroken.zarr")
    assert contents(Path("out.zarr")) == contents(Path("unbroken.zarr"))
    assert not Path("out.zarr.partial").exists()


@pytest.mark.parametrize("name", ["era5_new_fdir_cornwall.nc", "era5_old_fdir_berlin.nc"])
def test_era5_as_downloaded(run, reference, name):
    folder = reference / "data" / "grids"
    assert run("separate", folder / name, "-o", "out.nc").stderr == ""
    expected = pd.read_csv(folder / "expected.csv", index_col="file").loc[name]
    assert float(load("out.nc").ghi.mean()) == pytest.approx(expected.mean_ghi_w_m2, abs=0.01)


def test_input_at_a_url(run):
    cube = xdiffuse.example_cube(resolution=10)
    cube.to_zarr("memory://command/in.zarr", mode="w", zarr_format=2)
    run("separate", "memory://command/in.zarr", "-o", "out.zarr")
    xr.testing.assert_equal(load("out.zarr").dhi, cube.diffuse.separate().dhi)


def test_damaged_chunk(refused):
    cube_file("in.zarr", lambda cube: cube.chunk(time=24))
    Path("in.zarr/ghi/2.0.0").write_bytes(b"junk" * 20)
    assert "damaged" in refused("separate", "in.zarr", "-o", "out.nc")
    assert os.listdir() == ["in.zarr"]
