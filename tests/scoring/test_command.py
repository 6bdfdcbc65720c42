"""What ``xdiffuse evaluate`` prints."""

import pytest
import xarray as xr
from click.testing import CliRunner

import xdiffuse
from xdiffuse.cli.evaluate import evaluate


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Two stations over two months. Each station's DHI is that of a model which differs from all others."""
    cube = xdiffuse.example_cube(days=15, resolution=10).sel(lat=40).isel(lon=[2, 3]).compute()
    truth = cube.diffuse.separate(["orgill_hollands1977", "ridley2010"]).dhi.drop_vars("model")
    dhi = xr.where(cube.lon == cube.lon[0], truth[0], truth[1], keep_attrs=True)
    path = tmp_path_factory.mktemp("evaluate") / "pair.nc"
    cube.assign(dhi=dhi.transpose(*cube.ghi.dims).variable).to_netcdf(path)
    return str(path)


def printed(*arguments):
    result = CliRunner().invoke(evaluate, [*arguments, "--by", "rmse", "--quiet"], catch_exceptions=False)
    return result.stdout.splitlines()


def test_the_best_fit_on_a_screen_and_the_default_is_placed(path):
    short, full = printed(path, "--dim", "all"), printed(path, "--dim", "all", "--top", "1000")
    names = [line.split()[0] for line in full[2:]]
    assert [line.split()[0] for line in short[2:17]] == names[:15]
    assert short[17] == f"{len(names) - 15} more; --top {len(names)} prints all."
    last = printed(path, "--dim", "all", "--top", "1")[-1]
    assert f"xdiffuse1, is number {names.index('xdiffuse1') + 1}," in last


def test_each_place_and_each_group_gets_its_winner(path):
    lines = printed(path, "-m", "erbs,orgill_hollands,brl", "--groupby", "month")
    places, months = (lines.index(f"Best for each {dim}:") + 2 for dim in ("lon", "month"))
    winners = [line.split()[:2] for line in lines[places : places + 2]]
    assert winners == [["-4.0", "orgill_hollands1977"], ["6.0", "ridley2010"]]
    assert [line.split()[0] for line in lines[months:]] == ["6", "7"]
