"""``xdiffuse separate``, ``plane-of-array`` and ``par``: each runs one method from file to file."""

from __future__ import annotations

from typing import Any

import click

from xdiffuse.cli import options
from xdiffuse.cli.pipeline import from_file_to_file

_OWN_COMPONENTS = "Separation model or models. [default: the input's own DHI and DNI, or else auto]"


def _models(help: str) -> options.Decorator:
    return options.listed("-m", "--model", metavar="NAME|FILE", help=help)


def _outputs(table: str, default: str) -> options.Decorator:
    text = f"Any of {{}}. [default: {default}]"
    return options.listed(
        "--outputs", metavar="NAME", help=text, cls=options.Listing, names=f"variables:{table}"
    )


def _setting(flag: str, metavar: str, help: str) -> options.Decorator:
    """A number, several numbers for a new dimension, or the name of a variable of the input."""
    return click.option(flag, type=options.numbers_or_name, metavar=metavar, help=help)


@click.command(short_help="Split GHI into DHI and DNI, from file to file.")
@_models("Model or models. [default: auto]")
@_outputs("OUTPUTS", default="ghi,dhi,dni")
@options.zone
@click.option("--regime", type=int, metavar="N", help="Radiation regime, for models that have them.")
@options.solar_constant
@click.option("--disaggregate", metavar="STEP", help="Spread daily or monthly results over steps such as 1h.")
@options.producing
def separate(**given: Any) -> None:
    """Split the GHI in IN into diffuse (DHI) and direct normal (DNI), and write it to OUT.

    IN is any number of files, patterns, Zarr stores or URLs. The options from --ghi on are needed only
    where a file does not say, or is wrong. A run to Zarr that was stopped resumes with the same command.
    """
    from_file_to_file("separate", "Separating", given)


@click.command("plane-of-array", short_help="Irradiance on a tilted plane or a tracker.")
@_setting("--surface-tilt", "DEGREES", "Tilt from the horizontal, or 'latitude'.")
@_setting(
    "--surface-azimuth", "DEGREES", "Direction faced, clockwise from north. [default: towards the equator]"
)
@click.option(
    "--tracking",
    type=click.Choice(["single_axis", "dual_axis"]),
    help="A tracker, in place of a fixed plane.",
)
@click.option(
    "--sky",
    metavar="NAME",
    help="Model of the sky's diffuse light: one of {}. [default: perez]",
    cls=options.Listing,
    names="planes:SKIES",
)
@_setting("--albedo", "SHARE", "Reflectance of the ground, 0 to 1. [default: the input's own, or else 0.25]")
@click.option("--horizon", metavar="FILE", help="A horizon from PVGIS, or a table of elevations by azimuth.")
@_setting("--axis-tilt", "DEGREES", "Single axis: its tilt. [default: 0]")
@_setting("--axis-azimuth", "DEGREES", "Single axis: where it points. [default: towards the equator]")
@_setting("--max-angle", "DEGREES", "Single axis: the limit of rotation, or MIN,MAX. [default: 90]")
@click.option(
    "--backtrack/--no-backtrack", default=None, help="Single axis: avoid shade from other rows. [default: on]"
)
@_setting("--gcr", "SHARE", "Single axis: the ground coverage ratio. [default: 2/7]")
@_models(_OWN_COMPONENTS)
@_outputs("PLANE_OUTPUTS", default="poa_global")
@options.zone
@options.producing
def plane_of_array(**given: Any) -> None:
    """Compute the irradiance on a plane from the GHI in IN, and write it to OUT.

    An angle, --albedo or --gcr may also be the name of a variable in IN, or several numbers such as
    90,180,270, which add a dimension. A run to Zarr that was stopped resumes with the same command.
    """
    settings = ("surface_tilt", "surface_azimuth", "albedo", "axis_tilt", "axis_azimuth", "max_angle", "gcr")
    from_file_to_file("plane_of_array", "Transposing", given, may_name_variables=settings)


@click.command(short_help="Direct and diffuse photosynthetically active radiation.")
@click.option(
    "--method",
    metavar="NAME",
    help="One of {}. [default: spitters]",
    cls=options.Listing,
    names="par:METHODS",
)
@_setting("--par-share", "SHARE", "PAR's share of GHI's energy. [default: measured PAR, or the method's own]")
@_models(_OWN_COMPONENTS)
@_outputs("PAR_OUTPUTS", default="all")
@options.zone
@options.producing
def par(**given: Any) -> None:
    """Compute PAR, in umol m-2 s-1, from the GHI in IN, and write it to OUT.

    A run to Zarr that was stopped resumes with the same command.
    """
    from_file_to_file("par", "Computing PAR", given, may_name_variables=("par_share",))
