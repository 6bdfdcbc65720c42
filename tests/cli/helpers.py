from pathlib import Path

import pvlib

from xdiffuse.examples import example_cube

YEAR = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def weeks_file(path="weeks.csv"):
    """The first four weeks of the typical year, which are quick to read."""
    Path(path).write_text("".join(YEAR.read_text().splitlines(keepends=True)[: 2 + 28 * 24]))
    return path


def cube_file(path, change=lambda cube: cube, days=3, resolution=10):
    """Save the example as xarray does, changed if need be."""
    cube = change(example_cube(days=days, resolution=resolution).compute())
    if str(path).endswith(".zarr"):
        cube.to_zarr(path, zarr_format=2)
    else:
        cube.to_netcdf(path)
    return path


def in_joules(cube):
    """Values that the file's units belie, which only computing can find."""
    return cube.assign(ghi=cube.ghi.copy(data=cube.ghi.values * 3600))


def with_spikes(cube):
    """One impossible value each day."""
    cube.ghi[12::24, 2, 2] = 3000
    return cube
