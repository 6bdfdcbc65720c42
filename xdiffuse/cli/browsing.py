"""``xdiffuse inspect`` and ``xdiffuse models``, which only look."""

from __future__ import annotations

from typing import Any

import click

from xdiffuse.cli import options
from xdiffuse.cli.messages import as_table, in_terms_of_options, printable


@click.command(short_help="Show how a file is understood, and check its time stamps.")
@options.reading
def inspect(inputs: tuple[str, ...], **reading: Any) -> None:
    """Show how IN is understood and on what evidence, and check its time stamps against the sun."""
    report = options.open_inputs(inputs, reading).diffuse.inspect()
    click.echo(str(in_terms_of_options(report, click.get_current_context())))


@click.command(short_help="List the models, or describe one.")
@click.argument("name", required=False, metavar="[NAME|FILE]")
@click.option("--timescale", metavar="NAME", help="Only those for this time scale, such as hourly or daily.")
@click.option("--family", metavar="NAME", help="Only those of this family of equations.")
@click.option("--zone", metavar="AR|HA|TM|TR", help="Only those from this climate zone.")
def models(name: str | None, **filters: str | None) -> None:
    """List the models of the catalogue, or describe the one with this NAME or in this FILE."""
    from xdiffuse.models import get_model, list_models

    if name is None:
        table = list_models(**options.given(**filters))
        columns = ["timescale", "family", "zone", "status", "predictors"]
        click.echo(as_table(table[columns].fillna("-")) if len(table) else "No model matches.")
        return
    click.echo(printable(repr(get_model(*options.load_models([name])))))
