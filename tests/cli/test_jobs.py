"""From a download to the file that the next tool needs, in one command."""

import json
import os
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import xdiffuse
from tests.cli.helpers import YEAR, cube_file
from tests.writing.helpers import load
from tests.writing.skies import clear_minutes, in_form_of_era5
from xdiffuse.accessor import DiffuseAccessor
from xdiffuse.cli import main
from xdiffuse.readers.horizon_file import load_horizon


@pytest.fixture
def era5(run):
    one = in_form_of_era5(clear_minutes("2021-05-31", 4, 40, -4, "10min"), 40.0, -4.0)
    grid = one.drop_vars(["latitude", "longitude"]).expand_dims(latitude=[40.25, 40], longitude=[-4, -3.75])
    grid.transpose("valid_time", ...).to_netcdf("era5.nc")
    return "era5.nc"


@pytest.mark.parametrize("method", ["separate", "plane_of_array", "par"])
def test_every_keyword_is_an_option(method):
    functions = [getattr(DiffuseAccessor, name) for name in (method, "standardize", "aggregate", "write")]
    keywords = {
        name for function in (*functions, xdiffuse.open_dataset) for name in signature(function).parameters
    }
    options = {option.name for option in main.commands[method.replace("_", "-")].params}
    assert keywords - options == {"self", "paths", "path", "keywords", "freq", "progress"}


def test_towns_weather_files(run, refused, era5):
    towns = ("--points", "Madrid=40.3,-3.7", "--points", "Toledo=39.9,-4.0")
    assert "--output-tz Europe/Madrid" in refused(
        "separate", era5, *towns, "-o", "a.epw", "--tz", "Europe/Madrid"
    )
    assert "with --output-tz." in run("separate", era5, *towns, "-o", "guess.epw").stderr
    done = run("separate", era5, *towns, "-o", "site.epw", "--output-tz", "Europe/Madrid")
    assert (done.stderr, done.stdout.split(":")[0]) == ("", "Wrote site_Madrid.epw, site_Toledo.epw")
    epw, meta = pvlib.iotools.read_epw("site_Madrid.epw")
    assert [meta[key] for key in ("city", "latitude", "longitude", "TZ")] == ["Madrid", 40.25, -3.75, 1]
    assert epw.iloc[0][["temp_air", "wind_speed", "ghi_infrared"]].tolist() == [20, 5, 300]
    ssrd = load(era5).ssrd.sel(valid_time="2021-06-01T09", latitude=40.25, longitude=-3.75)
    assert epw.ghi["2021-06-01 08:00Z"] == pytest.approx(float(ssrd) / 3600, abs=0.06)


def test_selection_and_totals_in_one_pass(run, era5):
    selection = [
        "--bbox",
        "-4.1,39,-3.9,41",
        "--start",
        "2021-06-01T01",
        "--end",
        "2021-06-03T00",
        "--keep",
        "t2m",
    ]
    run("separate", era5, *selection, "--aggregate", "1D", "--how", "sum", "-o", "days.csv")
    rows = pd.read_csv("days.csv")
    assert (rows.lon.tolist(), set(rows.units)) == ([-4] * 4, {"kWh m-2"})
    joules = load(era5).ssrd.sel(valid_time=slice("2021-06-01T01", "2021-06-02T00"))[:, 0, 0].sum()
    assert rows.ghi[0] == pytest.approx(float(joules) / 3.6e6, rel=1e-5)
    assert "--min-days" in run("separate", era5, "--aggregate", "1MS", "-o", "gaps.nc").stderr
    run("separate", era5, "--aggregate", "1MS", "--min-days", 1, "--output-tz", "+01:00", "-o", "months.nc")
    assert load("months.nc").valid_time[-1] == np.datetime64("2021-05-31T23")


def test_plane_of_array_and_par(run):
    cube_file("in.nc", lambda cube: cube.assign(slope=abs(cube.lat + 0 * cube.lon) / 2), days=1)
    Path("hills.txt").write_text("5\n20\n0\n10\n")
    run(
        *[
            "plane-of-array",
            "in.nc",
            "-o",
            "out.zarr",
            "--surface-tilt",
            "slope",
            "--surface-azimuth",
            "90,270",
            "--horizon",
            "hills.txt",
        ]
    )
    cube = load("in.nc")
    expected = cube.diffuse.plane_of_array(cube.slope, [90, 270], horizon=[5, 20, 0, 10])
    assert list(load("out.zarr")) == ["poa_global"]
    np.testing.assert_allclose(load("out.zarr").poa_global, expected.poa_global, atol=1e-3)
    run(*["par", "in.nc", "-o", "par.nc", "--par-share", "0.45", "-m", "erbs", "--outputs", "par_diffuse"])
    np.testing.assert_array_equal(
        load("par.nc").par_diffuse, cube.diffuse.par(model="erbs", par_share=0.45).par_diffuse
    )


def test_twelve_monthly_means(run, refused):
    with_dhi = (
        xdiffuse.open_dataset(YEAR)[["ghi", "dhi"]].reset_coords(drop=True).groupby("time.month").mean()
    )
    with_dhi.assign_coords(lat=36.1, lon=-79.95).drop_attrs().to_netcdf("atlas.nc")
    run(*["separate", "atlas.nc", "--disaggregate", "1h", "--output-tz", "-05:00", "-o", "hours.csv"])
    rows = pd.read_csv("hours.csv")
    np.testing.assert_allclose(rows.groupby("month").ghi.mean(), with_dhi.ghi, rtol=1e-3)
    assert rows.groupby("hour").ghi.mean().idxmax() == 12
    run(
        *[
            "plane-of-array",
            "atlas.nc",
            "--surface-tilt",
            "0",
            "--aggregate",
            "1YS",
            "--how",
            "sum",
            "-o",
            "year.csv",
        ]
    )
    assert pd.read_csv("year.csv").poa_global.item() == pytest.approx(1566, rel=0.01)
    assert "12 samples" in run("evaluate", "atlas.nc").stdout
    run("inspect", "atlas.nc")
    run("fit", "atlas.nc", "-m", "page1961_monthly")
    assert "climatology" in refused("separate", "atlas.nc", "-o", "out.epw")


@pytest.mark.parametrize(
    ("arguments", "named", "status"),
    [
        ("plane-of-array --surface-tilt 200", "--surface-tilt", 1),
        ("plane-of-array --surface-tilt 30 --albedo 20", "--albedo", 1),
        ("plane-of-array --surface-tilt 30 --horizon none.csv", "none.csv", 1),
        ("plane-of-array --surface-tilt 30 --format epw -o out.epw", "xdiffuse separate", 1),
        ("par --method guess", "spitters", 1),
        ("separate --aggregate weekly", "--aggregate weekly", 1),
        ("separate --output-tz Europe/Oslo", "--output-tz applies", 1),
        ("separate --how sum", "--aggregate", 2),
        ("separate --points 52,5,13,4", "latitude and longitude", 2),
        ("separate --bbox 1,2,3", "west,south,east,north", 2),
    ],
)
def test_bad_arguments_leave_nothing(refused, arguments, named, status):
    command, *rest = arguments.split()
    assert named in refused(command, cube_file("in.nc", days=1), "-o", "out.zarr", *rest, status=status)
    assert os.listdir() == ["in.nc"]


PVGIS = [
    {"A": a, "H_hor": h} for a, h in ((-180.0, 1.5), (-90.0, 20.0), (0.0, 3.0), (90.0, 8.0), (180.0, 1.5))
]
PVGIS_ROWS = "".join(f"{row['A']}\t\t{row['H_hor']}\t\t0.0\t\t0.0\t\t0.0\t\t0.0\r\n" for row in PVGIS)


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (deg.):\t45.000\r\nA\t\tH_hor\t\tA_sun(w)\t\tH_sun(w)\t\tA_sun(s)\t\tH_sun(s)\r\n"
        f"{PVGIS_ROWS}\r\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\r\n",
        PVGIS_ROWS,
        json.dumps({"inputs": {}, "outputs": {"horizon_profile": PVGIS, "winter_solstice": []}}),
        "horizon_azimuth,horizon_elevation\n0,1.5\n90,20\n180,3\n270,8\n",
        "\ufeffMy roof\nElevation (°);Azimuth (°)\n1,5;0\n20;90\n\n3;180\n8;270\n",
        "0 1.5\n90 20\n180 3\n270 8",
        "1.5, 20, 3, 8",
        '{"0": 1.5, "90": 20, "180": 3, "270": 8}',
        '{"azimuth": [0, 90, 180, 270], "elevation": [1.5, 20, 3, 8]}',
    ],
)
def test_horizon_files(tmp_path, text):
    (tmp_path / "horizon").write_text(text, encoding="utf-8")
    assert load_horizon(tmp_path / "horizon").iloc[:4].to_dict() == {0: 1.5, 90: 20, 180: 3, 270: 8}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-180,1\n-90,20\n0,3\n90,8", "add 180"),
        ("1,5\n20,0\n3,0\n8,0", "round the compass"),
        ("1\n2\nn/a\n3\n4", "line 3"),
        ("azimuth,elevation\n0,1\n90,\n180,3\n270,8\n300,1", "line 3"),
        ('{"message": "Location over the sea", "status": 400}', "needs four"),
    ],
)
def test_doubtful_horizon_files(tmp_path, text, message):
    (tmp_path / "horizon").write_text(text)
    with pytest.raises(xdiffuse.InputError, match=message):
        load_horizon(tmp_path / "horizon")
