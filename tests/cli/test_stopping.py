"""Runs that were stopped, by a batch system or under an earlier release."""

import gzip
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xdiffuse
from tests.cli.helpers import cube_file
from tests.writing.helpers import contents, load
from xdiffuse.writers.provenance import fingerprint
from xdiffuse.writers.resuming import STATE

# The signal arrives inside a destructor, where Python drops exceptions, as it can while numba compiles.
TERMINATED = """
import contextlib, os, signal, time
from xdiffuse.cli import main, pipeline

class Unlucky:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

def progress(done, total):
    if done == 0:
        Unlucky()
    time.sleep(0.2)

pipeline.progress_bar = lambda *arguments: contextlib.nullcontext(progress)
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_sigterm_cleans_up_and_the_run_resumes(run, tmp_path):
    Path("scratch").mkdir()
    Path("in.nc.gz").write_bytes(gzip.compress(Path(cube_file("in.nc")).read_bytes()))
    command = ["separate", "in.nc.gz", "-m", "erbs", "--chunks", "time=6", "--quiet", "-o"]
    environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    stopped = subprocess.run(
        [sys.executable, "-c", TERMINATED, *command, "out.zarr"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (stopped.returncode, stopped.stderr) == (143, "Terminated.\n")
    assert not os.listdir("scratch")
    assert Path("out.zarr.partial", STATE).exists()
    run(*command, "out.zarr")
    run(*command, "unbroken.zarr")
    assert contents(Path("out.zarr")) == contents(Path("unbroken.zarr"))


@pytest.fixture
def begun(run):
    """What release 0.1.0 left of ``separate in.nc -o out.zarr``: two of four days, in chunks of a day."""
    zipfile.ZipFile(Path(__file__).parents[1] / "fixtures" / "stopped-run-0.1.0.zip").extractall()
    state = Path("out.zarr.partial", STATE)
    # The input's entry holds a path and a date.
    state.write_text(json.dumps(json.loads(state.read_text()) | {"inputs": dict([fingerprint("in.nc")])}))
    return xr.load_dataset("out.zarr.partial", engine="zarr", consolidated=False)


def test_run_of_first_release_is_finished_with_its_model_and_chunks(run, begun):
    opened = xdiffuse.open_dataset("in.nc")
    assert opened.ghi.chunks[0] != (24,) * 4
    assert opened.diffuse.separate().attrs["model"] != "xdiffuse1"
    said = run("separate", "in.nc", "-o", "out.zarr")
    assert all(words in said.stderr for words in ("0.1.0", "last cell", "2 of 4 blocks"))
    finished = load("out.zarr")
    assert (finished.attrs["model"], finished.attrs["xdiffuse_version"]) == ("xdiffuse1", "0.1.0")
    expected = begun.dhi.fillna(opened.diffuse.separate("xdiffuse1").dhi.values)
    np.testing.assert_array_equal(finished.dhi, expected)


def test_run_of_first_release_is_not_mixed_with_another(run, refused, begun):
    assert "--model was xdiffuse1" in refused("separate", "in.nc", "-o", "out.zarr", "-m", "erbs")
    shifted = begun[["interval_start"]].reset_coords().interval_start * 3
    shifted.drop_vars("valid_time").to_dataset().to_zarr("out.zarr.partial", mode="r+", consolidated=False)
    assert "other times or places" in refused("separate", "in.nc", "-o", "out.zarr")
    os.utime("in.nc", (0, 0))
    run("separate", "in.nc", "-o", "out.zarr", "--overwrite")
    assert load("out.zarr").attrs["model"] == xdiffuse.open_dataset("in.nc").diffuse.separate().attrs["model"]
