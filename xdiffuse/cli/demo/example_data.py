"""The demo on two typical years that pvlib installs, and on a generated grid."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

import click
import pandas as pd
import xarray as xr

from xdiffuse.cli.demo import steps
from xdiffuse.cli.messages import as_table
from xdiffuse.examples import example_cube
from xdiffuse.readers import open_dataset
from xdiffuse.solar.ephemeris import pvlib_folder
from xdiffuse.writers.target import Target

_YEARS = {"greensboro": "723170TYA.CSV", "sand_point": "703165TY.csv"}
_FILES = [
    *(f"{site}{ending}.csv" for site in _YEARS for ending in ("_tmy3", "", "_plane")),
    *("generated_cube.nc", "generated_cube_plane.nc"),
]
#: A mean in W m-2 over a typical year, times this, is the year's total in kWh m-2.
_KILOHOURS = 8.76


def run(folder: Path, overwrite: bool) -> tuple[Path, list[list[str]]]:
    """Run the demo, and return the copy of one typical year with the commands to try on it."""
    folder.mkdir(parents=True, exist_ok=True)
    targets = {Path(name).stem: Target.checked(folder / name, overwrite=overwrite) for name in _FILES}
    picture = steps.picture_output(folder, overwrite=overwrite)
    years, plane = _typical_years(targets), _generated_grid(targets)
    if picture:
        titles = (
            "Greensboro: the file's values, and estimates from GHI",
            "Generated: mean on the plane (W/m²)",
        )
        steps.draw(picture, years["greensboro"], plane, titles)
    steps.list_files(folder, _FILES, picture)
    return folder / "greensboro_tmy3.csv", [["inspect"], *steps.suggested_commands(folder, ".csv", True)]


def _typical_years(targets: Mapping[str, Target]) -> dict[str, xr.Dataset]:
    steps.say(
        "Two typical years (NREL TMY3). From GHI alone, xdiffuse estimates diffuse (DHI) and direct normal "
        f"(DNI) irradiance, and the irradiance on a plane {steps.PLANE}."
    )
    years, totals, errors = {}, {}, {}
    for site, name in _YEARS.items():
        source = pvlib_folder() / "data" / name
        with targets[f"{site}_tmy3"].output.staged() as copy:
            shutil.copyfile(source, copy)
        year = years[site] = open_dataset(source).compute()
        components, plane = steps.estimate(year)
        targets[site].write(components)
        targets[f"{site}_plane"].write(plane)
        title = site.replace("_", " ").title()
        means = steps.means(components, plane) | {"file's DHI": float(year["dhi"].mean())}
        totals[title] = {column: round(mean * _KILOHOURS) for column, mean in means.items()}
        errors[title] = steps.errors_of_dhi(year, [components.attrs["model"], *steps.COMPARED_MODELS])["RMSE"]
    for heading, rows in (("kWh/m² a year", totals), ("RMSE in W/m²", errors)):
        click.echo("\n" + as_table(pd.DataFrame.from_dict(rows, orient="index").rename_axis(heading)))
    steps.say(
        "The errors are those of hourly DHI in daylight, against the file's own. That is mostly modelled too, "
        "so they show agreement, not accuracy."
    )
    click.echo()
    return years


def _generated_grid(targets: Mapping[str, Target]) -> xr.Dataset:
    cube = example_cube().compute()
    components, plane = (result.assign_attrs(title=cube.attrs["title"]) for result in steps.estimate(cube))
    targets["generated_cube"].write(components)
    targets["generated_cube_plane"].write(plane)
    hours, rows, columns = cube["ghi"].shape
    means = ", ".join(f"{name} {mean:.0f}" for name, mean in steps.means(components, plane).items())
    click.echo(
        f"A generated grid (made-up clouds, not measurements) of {rows} × {columns} cells and {hours} hours in June.\n"
        f"Means in W/m²: {means}. Under the high summer sun, tilting loses.\n"
    )
    return plane
