"""Each extra is optional. Without it, the error comes before any work and says how to install it.

``.ci/run extras`` runs this file where no extra is installed, which also shows that everything else works there.
"""

import importlib
import pkgutil
import re
import socket
import sys
from pathlib import Path

import pytest
import xarray as xr

import xdiffuse
from tests.cli.conftest import refused, run  # noqa: F401
from tests.cli.helpers import YEAR, cube_file
from tests.requirements import EXTRAS
from tests.s3 import point_aws_at
from xdiffuse import MissingExtraError
from xdiffuse.writers.formats import all_formats

# ruff: noqa: F811
#: The extra that each input and each output needs.
INPUTS = {
    "in.grib": "grib",
    "in.tif": "geotiff",
    "s3://bucket/in.nc": "s3",
    "s3://bucket/*.nc": "s3",
    "simplecache::s3://bucket/in.nc": "s3",
    "{server}/in.nc": "s3",
}
OUTPUTS = {
    "out.tif": "geotiff",
    "out.parquet": "parquet",
    "s3://bucket/out.nc": "s3",
    "s3://bucket/out.zarr": "s3",
}
COMMANDS = {
    **{f"separate {name} -o out.nc": extra for name, extra in INPUTS.items()},
    **{f"separate in.csv -o {name}": extra for name, extra in OUTPUTS.items()},
    "evaluate in.csv -o report.html": "plot",
    "evaluate in.csv --scheduler processes": "distributed",
    "separate in.csv -o out.zarr --scheduler processes": "distributed",
    "fit in.csv -m boland -o site.json --scheduler processes": "distributed",
}


@pytest.fixture
def server(monkeypatch):
    """An address of our own that accepts no connection, in case a request should be made after all."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        point_aws_at(address, monkeypatch)
        yield address


@pytest.fixture
def without(monkeypatch, tmp_path, server, no_compute):
    """Hide an extra's packages, and return the command that the error should give.

    The test fails if it computes, or leaves a file beside the inputs.
    """
    files = {
        "in.grib": b"GRIB\0\0\0\2" + bytes(200),
        "in.tif": b"II*\0" + bytes(200),
        "in.csv": YEAR.read_bytes(),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    xr.backends.list_engines()  # xarray looks for them only once, and must not do so while some are hidden

    def without(extra):
        packages = EXTRAS[extra]
        for name in {*packages, *(name for name in sys.modules if name.partition(".")[0] in packages)}:
            monkeypatch.setitem(sys.modules, name, None)
        return f'pip install ".[{extra}]"'

    with no_compute():
        yield without
    assert {path.name for path in tmp_path.iterdir()} == set(files)


def test_every_extra_is_tried():
    assert set(COMMANDS.values()) == set(EXTRAS)


@pytest.mark.parametrize("name", INPUTS)
def test_reading(without, server, name):
    with pytest.raises(MissingExtraError, match=re.escape(without(INPUTS[name]))):
        xdiffuse.open_dataset(name.format(server=server))


@pytest.mark.parametrize("name", OUTPUTS)
def test_writing(cube, without, name):
    with pytest.raises(MissingExtraError, match=re.escape(without(OUTPUTS[name]))):
        cube.diffuse.write(name)


@pytest.mark.parametrize("figure", xdiffuse.plot.__all__)
def test_plotting(station, cube, without, figure):
    data = cube if figure == "map" else station.chunk()
    if figure == "taylor":
        data = data.diffuse.evaluate(["erbs", "boland"])
    with pytest.raises(MissingExtraError, match=re.escape(without("plot"))):
        getattr(data.diffuse.plot, figure)()


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(without, refused, server, command):
    assert without(COMMANDS[command]) in refused(*command.format(server=server).split())


def test_modules_import():
    modules = {module.name for module in pkgutil.walk_packages(xdiffuse.__path__, "xdiffuse.")}
    # The first is imported only while a GeoTIFF is written, and the second runs the command.
    for name in modules - {"xdiffuse.writers.raster", "xdiffuse.__main__"}:
        importlib.import_module(name)


@pytest.mark.filterwarnings("ignore:The data have no")
@pytest.mark.parametrize("name", [name for name, record in all_formats().items() if not record.requires])
def test_the_other_formats_are_written_and_read(tmp_path, name):
    split = xdiffuse.open_dataset(YEAR, year=2021, keep="weather").diffuse.separate("erbs")
    (path,) = split.diffuse.write(tmp_path / f"out{all_formats()[name].extensions[0]}", format=name)
    assert float(xdiffuse.open_dataset(path).dhi.mean()) == pytest.approx(float(split.dhi.mean()), abs=0.1)


def test_the_commands_run(run):
    cube_file("cube.nc", days=1)
    for arguments in (
        [
            "plane-of-array",
            "cube.nc",
            "-m",
            "erbs",
            "--surface-tilt",
            30,
            "--surface-azimuth",
            180,
            "-o",
            "plane.zarr",
        ],
        ["evaluate", YEAR, "-m", "erbs,boland", "-o", "scores.csv"],
        ["fit", YEAR, "-m", "boland", "-o", "site.json"],
    ):
        run(*arguments)
        assert Path(arguments[-1]).exists()
