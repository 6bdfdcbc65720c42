"""On real worker processes, over the loopback interface."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask
import pytest
import xarray as xr

import xdiffuse
from tests.cli.conftest import refused, run  # noqa: F401
from tests.cli.helpers import cube_file, in_joules, with_spikes
from tests.fitting.records import measured, sky
from tests.writing.helpers import contents, load, save
from xdiffuse.lazy import batches

pytestmark = pytest.mark.slow

# ruff: noqa: F811
distributed = pytest.importorskip("distributed")
CHUNKS = ("--chunks", "time=20,lat=4")


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture
def on_cluster(cluster):
    return ("--scheduler", cluster.scheduler_address)


def with_diffuse(cube):
    return cube.assign(dhi=cube.diffuse.separate("boland").dhi)


def test_library_runs_unchanged(client, tmp_path):
    cube = xdiffuse.open_dataset(cube_file(tmp_path / "in.nc", with_diffuse), chunks={"time": 30, "lat": 4})
    results = [
        cube.diffuse.separate(["auto", "ridley2010", "abreu2019"]),
        cube.diffuse.qc(),
        cube.diffuse.evaluate(["erbs1982", "ridley2010"]),
        cube.diffuse.aggregate("1D").diffuse.disaggregate("1h"),
        cube.diffuse.fill_gaps(),
    ]
    for result in results:
        with distributed.get_task_stream(client) as stream:
            remote = result.compute()
        assert stream.data
        xr.testing.assert_identical(remote, result.compute(scheduler="synchronous"))


def test_fit_by_cell(client):
    record = measured(sky(10, lat=[30.0, 50.0], lon=[0.0]), "orgill_hollands1977", noise=0.03)
    with dask.config.set(scheduler="synchronous"):
        expected = record.diffuse.fit("boland", by="cell", qc=None).cells
    xr.testing.assert_allclose(
        record.chunk(time=100).diffuse.fit("boland", by="cell", qc=None).cells, expected
    )


def test_warning_reaches_the_client(client, tmp_path):
    lazy = xr.open_dataset(cube_file(tmp_path / "in.nc", with_spikes), chunks={}).diffuse.separate()
    with pytest.warns(xdiffuse.XdiffuseWarning, match="2,?500"):
        lazy.compute()


@pytest.mark.parametrize("extension", [".nc", ".zarr", ".csv"])
def test_command_gives_what_threads_give(run, on_cluster, extension, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_PER_THREAD", 3)
    cube_file("in.nc", with_spikes)
    here = run("separate", "in.nc", *CHUNKS, "-o", f"here{extension}")
    there = run("separate", "in.nc", *CHUNKS, "-o", f"there{extension}", *on_cluster)
    assert len(there.stderr.splitlines()) == len(here.stderr.splitlines()) == 1
    if extension == ".nc":  # whose chunks lie in the order in which they came
        xr.testing.assert_identical(load("there.nc"), load("here.nc"))
    else:
        assert contents(Path(f"there{extension}")) == contents(Path(f"here{extension}"))


@pytest.mark.parametrize("command", ["evaluate -m erbs,brl", "fit -m boland --by zone --qc none"])
def test_scores_and_fits_are_those_of_threads(run, on_cluster, command):
    arguments = (
        *command.split(),
        cube_file("in.nc", with_diffuse, days=12, resolution=10),
        "--chunks",
        "lat=4",
    )
    assert run(*arguments, *on_cluster).stdout == run(*arguments).stdout


def test_error_on_a_worker(refused, on_cluster):
    assert "--units" in refused("separate", cube_file("in.nc", in_joules), "-o", "out.zarr", *on_cluster)
    assert os.listdir() == ["in.nc"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize(("name", "totals"), [("out.zarr", False), ("out.nc", True)])
def test_killed_worker_loses_nothing(client, tmp_path, name, totals):
    cube = xdiffuse.open_dataset(cube_file(tmp_path / "in.nc"), chunks={"time": 6, "lat": 4})

    def slowly(block):
        time.sleep(0.03)  # so that much is still to do at the kill
        return block

    result = cube.assign(ghi=cube.ghi.copy(data=cube.ghi.data.map_blocks(slowly))).diffuse.separate("brl")
    result = result.diffuse.aggregate("1D", how="sum") if totals else result
    workers = client.run(os.getpid)

    def kill_one(done, total):
        if done == 2:
            busiest = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
            os.kill(workers[busiest], signal.SIGKILL)

    save(result, tmp_path / name, progress=kill_one)
    assert set(workers) - set(client.nthreads())
    xr.testing.assert_equal(load(tmp_path / name), result.compute(scheduler="synchronous"))


def test_command_starts_its_own_workers(tmp_path):
    source = cube_file(tmp_path / "in.nc", with_spikes)
    command = [sys.executable, "-m", "xdiffuse", "separate", source, "-o", tmp_path / "out.zarr", *CHUNKS]
    done = subprocess.run(
        [*command, "--scheduler", "processes", "--workers", "2"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    said = [
        line
        for line in done.stderr.splitlines()
        if line and not line.startswith(("Separating", "xdiffuse is compiling"))
    ]
    assert len(said) == 1, done.stderr
    with pytest.warns(xdiffuse.XdiffuseWarning):
        xr.testing.assert_equal(load(tmp_path / "out.zarr"), load(source).diffuse.separate())
