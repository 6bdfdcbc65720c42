"""The demo on the user's own files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xdiffuse import conventions
from xdiffuse.cli import options
from xdiffuse.cli.demo import sample, steps
from xdiffuse.cli.messages import as_table, in_terms_of_options
from xdiffuse.conventions import climatology
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError, warn
from xdiffuse.lazy.culling import culled
from xdiffuse.writers.target import Target

#: Rows of the longest CSV file. More take too long to write, and go to netCDF.
_MOST_ROWS = 110_000


def run(inputs: Sequence[str], reading: Mapping[str, Any], folder: Path, overwrite: bool) -> list[list[str]]:
    """Run the demo, and return the commands to try on the same input."""
    whole = options.open_inputs(inputs, reading)
    report = whole.diffuse.inspect()
    findings = in_terms_of_options(replace(report, problems=()), click.get_current_context())
    click.echo(f"How the input is understood, and why:\n\n{findings}\n")
    for problem in report.problems:
        warn(problem)
    standard = conventions.standardize(whole)
    data, is_sample = _whole_or_sample(standard)
    layout = Layout(data)
    is_table = standard["ghi"].size == Layout(standard).time.size <= _MOST_ROWS
    extension = ".csv" if is_table else ".nc"
    components, plane = steps.estimate(data)

    folder.mkdir(parents=True, exist_ok=True)
    names = [f"{'sample_' * is_sample}{name}{extension}" for name in ("components", "plane")]
    checks = options.sources(inputs, (), str(folder), reading["storage_options"])
    checks["overwrite"] = overwrite
    targets = [Target.checked(folder / name, **checks) for name in names]
    picture = steps.picture_output(folder, **checks)

    model = components.attrs["model"]
    means = ", ".join(f"{name} {mean:.0f}" for name, mean in steps.means(components, plane).items())
    steps.say(
        f"From GHI alone, the model {model} gives diffuse (DHI) and direct normal (DNI) irradiance, and from "
        f"those the irradiance on a plane {steps.PLANE}."
    )
    click.echo(f"Means{' of the sample' * is_sample} in W/m²: {means}.")
    if (missing := float(components["ghi"].isnull().mean())) >= 0.005:
        click.echo(f"These leave out the {missing:.0%} of GHI that is missing.")
    click.echo()
    can_be_scored = _compare(data, [model, *steps.COMPARED_MODELS * (layout.timescale == "subdaily")])

    for target, result in zip(targets, (components, plane), strict=True):
        target.write(climatology.restored(result))
    if picture:
        titles = ("The input's values, and estimates from GHI", "Mean on the plane (W/m²)")
        steps.draw(picture, data, plane, titles)
    steps.list_files(folder, names, picture)
    return steps.suggested_commands(folder, ".zarr" if is_sample else extension, can_be_scored)


def _whole_or_sample(standard: xr.Dataset) -> tuple[xr.Dataset, bool]:
    """The data to work on, in memory, and whether they are only a sample."""
    for window in sample.windows(standard):
        data = culled(standard.isel(window)).compute()
        if not data["ghi"].isnull().all():
            break
    else:
        raise InputError(
            "No value of GHI was found in the samples tried. Choose a part that has values, with bbox=, "
            "points=, start= or end=."
            if window
            else "Every value of GHI is missing. Check that ghi= names the right variable or column."
        )
    if extent := sample.describe(standard, window):
        steps.say(
            f"The input is large, so the demo uses a sample: {extent}. To choose another, give --bbox, "
            "--points, --start or --end. The commands at the end use all of the input."
        )
        click.echo()
    return data, bool(extent)


def _compare(data: xr.Dataset, models: list[str]) -> bool:
    """Print the models' errors against the data's own components; False if the data allow none."""
    if not any(name in data and data[name].notnull().any() for name in ("dhi", "dni")):
        click.echo("The input has no DHI or DNI to compare the estimates with.\n")
        return False
    table = steps.errors_of_dhi(data, models)
    if not (count := table.pop("samples").max()):
        click.echo(
            "None of the input's DHI or DNI in daylight passes quality control, so none is compared.\n"
        )
        return False
    steps.say(
        f"Errors of DHI against the input's own{'' if 'dhi' in data else ' (from its GHI and DNI)'}, on "
        f"{count:,} values in daylight that pass quality control:"
    )
    click.echo(as_table(table.rename_axis("W/m²")) + "\n")
    return True
