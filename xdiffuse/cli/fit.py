"""``xdiffuse fit``."""

from __future__ import annotations

from typing import Any

import click

from xdiffuse.cli import options
from xdiffuse.cli.running import scheduled, task_bar
from xdiffuse.errors import InputError


@click.command(short_help="Fit a model's coefficients to measured DHI or DNI.")
@click.option("-o", "--output", metavar="OUT", help="Save the model: .json, or .nc if by station or cell.")
@click.option(
    "-m", "--model", default="auto", metavar="NAME|FILE", help="Model to start from. [default: auto]"
)
@click.option(
    "--procedure",
    metavar="NAME",
    help="Least squares on DHI, or a paper's own procedure: one of {}.",
    cls=options.Listing,
    names="fitting:PROCEDURES",
)
@click.option(
    "--by",
    type=click.Choice(["station", "cell", "zone", "latitude"]),
    help="Fit each of these separately. [default: all data together]",
)
@options.quality_control("auto", shown="the procedure's")
@click.option(
    "--holdout",
    type=click.Choice(["days", "stations", "years", "samples"]),
    help="What to hold out for validation.",
)
@options.listed("--fixed", metavar="NAME", help="Coefficients to leave as they are.")
@options.listed(
    "--uncertainty", metavar="NUMBER", kind=float, help="Each station's uncertainty, for abal2017."
)
@click.option("--rounds", type=int, metavar="N", help="Random splits, for abal2017.")
@click.option("--seed", type=int, metavar="N", help="Seed of the random splits. [default: 0]")
@click.option("--name", metavar="NAME", help="Name of the fitted model.")
@options.zone
@options.solar_constant
@options.overwrite
@options.reading
@options.computing
def fit(
    inputs: tuple[str, ...],
    output: str | None,
    model: str,
    qc: str | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str,
    quiet: bool,
    **rest: Any,
) -> None:
    """Refit a model to the DHI or DNI in IN, and print its coefficients and its error on held-out data.

    The file that -o saves serves as --model in the other commands.
    """
    from xdiffuse import conventions, fitting
    from xdiffuse.models.storage import check_path
    from xdiffuse.writers.output import as_write_error, checked_output

    names = (
        "procedure",
        "by",
        "holdout",
        "fixed",
        "uncertainty",
        "rounds",
        "seed",
        "name",
        "zone",
        "solar_constant",
    )
    keywords = options.given(**{name: rest.pop(name) for name in names})
    target = None
    if output:
        if not output.lower().endswith((".json", ".nc")):
            raise InputError(f"The extension of '{output}' picks the format: use .json or .nc.")
        check_path(output, per_cell=keywords.get("by") in ("station", "cell"))
        sources = options.sources(inputs, [model], output, rest["storage_options"])
        target = checked_output(output, overwrite=overwrite, **sources)
    (start,) = options.load_models([model])
    standard = conventions.standardize(options.open_and_check(inputs, rest))
    with scheduled(scheduler, workers), task_bar("Fitting", quiet):
        fitted = fitting.fit(standard, start, qc=qc, **keywords)
    click.echo(fitting.summary(fitted))
    if target:
        with target.staged() as path, as_write_error(target.name):
            fitted.save(path)
    if not quiet:
        click.echo(f"Wrote {output}. Use it with --model." if target else "Add -o FILE to save the model.")
