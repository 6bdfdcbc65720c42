import os
import shlex
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import xdiffuse
from tests.cli.helpers import YEAR, cube_file, weeks_file
from tests.writing.helpers import load
from xdiffuse.cli.demo import sample, steps


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def suggested(said):
    return [shlex.split(line)[1:] for line in said.stdout.splitlines() if line.startswith("  xdiffuse ")]


@pytest.mark.slow
def test_demo_and_the_commands_that_it_suggests(run, refused):
    said = run("demo")
    assert said.stderr == ""
    assert "Generated" in load("xdiffuse-demo/generated_cube.nc").title
    assert Path("xdiffuse-demo/demo.png").read_bytes().startswith(b"\x89PNG")

    year, site = pvlib.iotools.read_tmy3(YEAR)
    sun = pvlib.solarposition.get_solarposition(year.index - pd.Timedelta("30min"), 36.1, site["longitude"])
    angles = (36.1, 180, sun.zenith.values, sun.azimuth.values)
    tilted = pvlib.irradiance.get_total_irradiance(
        *angles, year.dni, year.ghi, year.dhi, dni_extra=1361, model="perez"
    ).poa_global
    row = next(line for line in said.stdout.splitlines() if line.startswith("Greensboro"))
    ghi, dhi, _, plane, dhi_of_file = map(int, row.split()[1:])
    assert (ghi, dhi_of_file) == (round(year.ghi.sum() / 1000), round(year.dhi.sum() / 1000))
    assert dhi == pytest.approx(dhi_of_file, rel=0.15)
    assert plane == pytest.approx(tilted.sum() / 1000, rel=0.02)  # pvlib has the file's components, not ours
    written = pd.read_csv("xdiffuse-demo/greensboro_plane.csv")
    assert written.poa_global.sum() / 1000 == pytest.approx(plane, abs=0.5)

    commands = suggested(said)
    assert [name for name, *_ in commands] == ["inspect", "separate", "plane-of-array", "evaluate", "models"]
    weeks_file("xdiffuse-demo/greensboro_tmy3.csv")  # which is quicker
    for command in commands:
        run(*command)
    assert "--overwrite" in refused("demo", "-o", "xdiffuse-demo")


@pytest.mark.usefixtures("no_matplotlib")
def test_own_table_with_its_options(run):
    place = xdiffuse.example_cube(resolution=10).sel(lat=40, lon=-4).diffuse.separate("erbs").compute()
    table = {
        "When": place.time.values + np.timedelta64(3, "h"),
        "Pyr": place.ghi.values,
        "DHI": place.dhi.values,
    }
    pd.DataFrame(table).to_csv("my logger.csv", index=False)
    Path("xdiffuse-demo").mkdir()
    reading = shlex.split("--ghi Pyr --lat 40 --lon -4 --label end --tz Europe/Madrid --no-dayfirst")
    said = run("demo", "my logger.csv", *reading)
    assert said.stderr == ""
    assert not os.listdir("xdiffuse-demo")
    assert sorted(os.listdir("xdiffuse-demo-2")) == ["components.csv", "plane.csv"]
    assert "pip install matplotlib" in said.stdout
    assert "sample:" not in said.stdout
    assert f"GHI {float(place.ghi.mean()):.0f}," in said.stdout
    # The table's DHI is that model's own estimate.
    assert next(line for line in said.stdout.splitlines() if line.startswith("erbs1982")).split()[1] == "0.0"
    commands = suggested(said)
    assert commands[0][:-2] == ["separate", "my logger.csv", *reading]
    for command in commands[:2]:
        run(*command)
    assert Path("xdiffuse-demo-2/split.csv").read_text() == Path("xdiffuse-demo-2/components.csv").read_text()


def test_errors_are_those_of_evaluate(station):
    data = xdiffuse.open_dataset(station).compute().drop_vars("dhi")
    data["dni"][100:200] = np.nan
    models = ["xdiffuse1", "ridley2010"]
    expected = data.diffuse.evaluate(models)[["rmse", "mbe", "n"]].to_dataframe()[["rmse", "mbe", "n"]]
    np.testing.assert_allclose(steps.errors_of_dhi(data, models), expected, rtol=1e-4)


def test_large_grid_is_sampled_where_it_has_values(run, monkeypatch):
    monkeypatch.setattr(sample, "MOST_VALUES", 600)
    monkeypatch.setattr(sample, "_MOST_CHUNKS", 2)
    cube_file("in.nc", lambda cube: cube.assign(ghi=cube.ghi.where(cube.lat < 30)), days=6)
    said = run("demo", "in.nc", "--chunks", "time=24,lat=4", "-o", "out")
    assert "48 of 144 time steps (2021-06-21 00:00 to 2021-06-22 23:00 UTC)" in " ".join(said.stdout.split())
    assert "no DHI or DNI" in said.stdout
    assert "evaluate" not in said.stdout
    assert sorted(os.listdir("out")) == ["demo.png", "sample_components.nc", "sample_plane.nc"]
    written = load("out/sample_components.nc")
    assert written.ghi.size <= 600
    assert written.ghi.notnull().any()
    np.testing.assert_array_equal(written.ghi, load("in.nc").ghi.sel(written.indexes))


@pytest.mark.parametrize("chunks", [(24, 181, 360), (1, 721, 1440), (17520, 10, 10)], ids=str)
def test_sample_of_a_huge_grid_reads_few_chunks(chunks):
    coords = {
        "time": pd.date_range("2020", periods=17520, freq="h"),
        "lat": np.linspace(-90, 90, 721),
        "lon": np.arange(1440) / 4,
    }
    ghi = xr.DataArray(da.zeros((17520, 721, 1440), dtype="f4", chunks=chunks), coords, name="ghi")
    standard = ghi.diffuse.standardize(label="end")
    for window in sample.windows(standard):
        values = standard.ghi.isel(window)
        assert values.size <= 2_000_000
        assert values.sizes["time"] % 24 == 0
        assert values.data.npartitions * np.prod(chunks) <= 30_000_000


@pytest.mark.usefixtures("no_matplotlib")
def test_refusals_leave_nothing(refused):
    cube_file("plane.nc", days=1)
    cube_file("gaps.nc", lambda cube: cube.assign(ghi=cube.ghi.where(cube.ghi < 0)), days=1)
    assert "name one" in refused("demo", "--lat", 40, status=2)
    assert "names a folder" in refused("demo", "-o", "gaps.nc", status=2)
    assert "nothing.csv" in refused("demo", "nothing.csv")
    assert "missing" in refused("demo", "gaps.nc")
    assert "would change the input" in refused("demo", "plane.nc", "-o", ".", "--overwrite")
    assert sorted(os.listdir()) == ["gaps.nc", "plane.nc"]
