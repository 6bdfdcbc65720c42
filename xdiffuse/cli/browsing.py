"""``xdiffuse inspect`` and ``xdiffuse models``, which only look."""

from __future__ import annotations

import json
from typing import Any

import click

from xdiffuse.cli import options
from xdiffuse.cli.messages import as_table, one_line


@click.command(short_help="Show how a file is understood, and check its clock.")
@options.reading
def inspect(inputs: tuple[str, ...], **reading: Any) -> None:
    """Show what was understood of IN and on what evidence, and check its clock against the sun."""
    from xdiffuse import inspection

    click.echo(str(inspection.inspect(options.open_inputs(inputs, reading))))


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
        columns = ["timescale", "family", "status"]
        click.echo(as_table(table[columns]) if len(table) else "No model matches.")
        return
    model = get_model(*options.load_models([name]))
    facts = {
        "name": model.name,
        "family": model.family,
        "timescale": model.timescale,
        "predictors": ", ".join(model.predictors),
        "coefficients": model.coefficients and json.dumps(model.coefficients, default=dict),
        "members": model.members and ", ".join(member.name for member in model.members.values()),
        "validity": model.validity and json.dumps(model.validity, default=dict),
        "status": model.status,
        "site": model.site,
        "climate": model.climate,
        "citation": model.citation,
        "notes": model.notes,
    }
    formatter = click.get_current_context().make_formatter()
    formatter.write_dl([(topic, one_line(str(fact))) for topic, fact in facts.items() if fact])
    click.echo(formatter.getvalue(), nl=False)
