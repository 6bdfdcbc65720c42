import logging
import subprocess
import sys
import warnings

import click
import pytest

from tests.cli.helpers import cube_file
from xdiffuse import __version__, separation
from xdiffuse.cli import main
from xdiffuse.cli.messages import as_options
from xdiffuse.errors import warn


@pytest.mark.parametrize(
    ("python", "shell"),
    [
        ("Say which with label=.", "Say which with --label."),
        ("Give `label=` or `tz='UTC'`.", "Give --label or --tz UTC."),
        ("Give lat= and lon=, or lon=-105.5.", "Give --lat and --lon, or --lon -105.5."),
        ("Try units='J m-2' or tz=\"Europe/Oslo\"", "Try --units 'J m-2' or --tz Europe/Oslo"),
        ("dayfirst=True or dayfirst=False", "--dayfirst or --no-dayfirst"),
        ("Use solar_constant=1367, missing=[-99, 'x'].", "Use --solar-constant 1367, --missing -99,x."),
        ("Choose: ds.diffuse.standardize(ghi='ssrd', label='end').", "Choose: --ghi ssrd --label end."),
        ("label='start', 'center' or 'end'.", "--label start, center or end."),
        ("(or give label=)", "(or give --label)"),
        ("See xdiffuse.list_models().", "See 'xdiffuse models'."),
        ("kt=0.5 is no option", None),
        ("No file data/year=2020/a.nc, year=2020/b.nc or 'time=1.csv'", None),
    ],
)
def test_keywords_become_options(python, shell):
    assert as_options(python, click.Context(main.commands["separate"])) == (shell or python)


def test_warnings_are_one_line_and_shown_once(run, monkeypatch):
    separate = separation.separate

    def noisy(*arguments, **keywords):
        for count in (1, 20, 1):
            warn(f"{count} values are odd.\nTry tz=.\x1b[2J")
        for model in ("g0", "g1"):
            warnings.warn(f"{model} is suspect", stacklevel=1)
        return separate(*arguments, **keywords)

    monkeypatch.setattr(separation, "separate", noisy)
    assert run("separate", cube_file("in.nc"), "-o", "out.nc").stderr.splitlines() == [
        "Warning: 1 values are odd. Try --tz.[2J",
        "Warning: g0 is suspect",
        "Warning: g1 is suspect",
    ]


def test_quiet_silences_the_note_about_compiling(run, monkeypatch, caplog):
    separate = separation.separate

    def compiling(*arguments, **keywords):
        logging.getLogger("xdiffuse").warning("Compiling")
        return separate(*arguments, **keywords)

    monkeypatch.setattr(separation, "separate", compiling)
    run("separate", cube_file("in.nc", days=1), "-o", "quiet.nc", "--quiet")
    assert "Compiling" not in caplog.messages
    run("separate", "in.nc", "-o", "loud.nc")
    assert "Compiling" in caplog.messages


def test_a_bug_has_a_traceback_only_on_request(run, monkeypatch):
    monkeypatch.setattr(separation, "separate", lambda *arguments, **keywords: 1 / 0)
    command = ("separate", cube_file("in.nc"), "-o", "out.nc")
    assert run(*command, status=1).stderr.count("\n") == 1
    monkeypatch.setenv("XDIFFUSE_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        run(*command)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("separate in.nc", "--output"),
        ("separate in.nc -o o.nc --lable end", "--label"),
        ("separate in.nc -o o.nc --chunks 24", "time=24"),
        ("separate in.nc -o o.nc --workers 0", "--workers"),
        ("separate in.nc -o o.nc --scheduler fast", "--scheduler"),
        ("fit in.nc --uncertainty a", "--uncertainty"),
        ("split", "xdiffuse --help"),
    ],
)
def test_usage_errors(refused, arguments, named):
    assert named in refused(*arguments.split(), status=2)


def test_version(run):
    assert __version__ in run("--version").stdout


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "xdiffuse", "separate", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("Usage: xdiffuse separate")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "pvlib", "matplotlib", "distributed", "zarr", "xdiffuse.readers"}


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("separate", "solar_azimuth .parquet pvsyst"),
        ("plane-of-array", "poa_sky_diffuse haydavies"),
        ("par", "par_direct weiss_norman"),
        ("evaluate", "younes2005"),
        ("fit", "ruiz_arias2010 younes2005"),
    ],
)
def test_help_lists_what_the_library_offers(run, command, names):
    shown = run(command, "--help").stdout
    assert all(name in shown for name in names.split())
    assert "{}" not in shown
