"""Without an extra, the error gives the command that installs it."""

import re
import sys
from importlib.metadata import requires

import pytest
from click.testing import CliRunner

import xdiffuse
from tests.cli.helpers import YEAR
from xdiffuse.cli import main


@pytest.fixture
def without(monkeypatch, tmp_path):
    """Hide a package, and return the command that the error should give."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.grib").write_bytes(b"GRIB\0\0\0\2" + bytes(200))

    def without(package, extra):
        assert any(re.match(rf"{package}\b.*extra == .{extra}.", line) for line in requires("xdiffuse"))
        for name in {package, *(name for name in sys.modules if name.startswith(f"{package}."))}:
            monkeypatch.setitem(sys.modules, name, None)
        return f'pip install ".[{extra}]"'

    return without


def test_plotting(without, station):
    command = without("matplotlib", "plot")
    with pytest.raises(xdiffuse.MissingExtraError, match=re.escape(command)):
        station.diffuse.plot.fraction()


def test_grib(without):
    command = without("eccodes", "grib")
    with pytest.raises(ImportError, match=re.escape(command)):
        xdiffuse.open_dataset("in.grib")


@pytest.mark.parametrize(
    ("package", "extra", "words"),
    [
        ("matplotlib", "plot", ["evaluate", str(YEAR), "-o", "report.html"]),
        ("eccodes", "grib", ["separate", "in.grib", "-o", "out.nc"]),
        (
            "distributed",
            "distributed",
            ["separate", str(YEAR), "-o", "out.nc", "--scheduler", "processes"],
        ),
    ],
)
def test_commands(without, package, extra, words):
    command = without(package, extra)
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 1
    assert line.startswith("Error: ") and command in line
