"""``xdiffuse demo``: a first look at what xdiffuse does, on example data or on the user's own files."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from xdiffuse.cli import options

_FOLDER = "xdiffuse-demo"
#: A command to try next names this many input files at most.
_MOST_NAMED = 4


class _Demo(click.Command):
    """Keeps the reading options as they were typed, since the commands to try next need them too."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["typed"] = self.make_parser(ctx).parse_args(list(args))[0]
        return super().parse_args(ctx, args)


@click.command(cls=_Demo, short_help="Try xdiffuse on example data, or on your own file.")
@click.argument("inputs", nargs=-1, metavar="[IN...]")
@click.option("-o", "--output", metavar="FOLDER", help=f"Folder for the results. [default: a new {_FOLDER}]")
@options.overwrite
@options.reading_options
@click.pass_context
def demo(
    ctx: click.Context, /, inputs: tuple[str, ...], output: str | None, overwrite: bool, **reading: Any
) -> None:
    """Split GHI into DHI and DNI, compute the irradiance on a tilted plane, and write the results.

    Without IN, the demo uses two typical years that come with pvlib and a generated grid, so it needs no
    download. With IN, it shows how your files are understood, and compares models with any DHI or DNI in
    them. Of a large input it uses a sample, and says which. It draws a picture if matplotlib is installed.
    """
    from xdiffuse.cli.demo import example_data, own_files

    folder = Path(output or (_FOLDER if overwrite else _unused(_FOLDER))).expanduser()
    if folder.exists() and not folder.is_dir():
        raise click.UsageError(f"{folder} is a file, but -o names a folder for the results.")
    typed = _typed_reading_options(ctx)
    if inputs:
        commands = own_files.run(inputs, reading, folder, overwrite)
        source = [*_named(inputs), *typed]
        click.echo("\nNext:")
    elif typed:
        raise click.UsageError(f"{typed[0]} applies to your own file, so name one: xdiffuse demo FILE.")
    else:
        year, commands = example_data.run(folder, overwrite)
        source = [str(year)]
        click.echo("\nNext, with this file or your own:")
    for command, *arguments in commands:
        click.echo(f"  {shlex.join(['xdiffuse', command, *source, *arguments])}")
    click.echo("  xdiffuse models")


def _unused(name: str) -> str:
    """So that the demo can be run twice, and overwrites nothing."""
    candidate, number = name, 1
    while Path(candidate).exists():
        number += 1
        candidate = f"{name}-{number}"
    return candidate


def _named(inputs: Sequence[str]) -> list[str]:
    from xdiffuse.writers.provenance import without_secrets

    if len(inputs) > _MOST_NAMED:
        return ["YOUR_FILES"]
    return [without_secrets(name) if "://" in name else name for name in inputs]


def _typed_reading_options(ctx: click.Context) -> list[str]:
    words = []
    for option in ctx.command.params:
        typed = ctx.meta["typed"].get(option.name) if option.name in options.READING else None
        if option.name == "storage_options" and typed:  # which may hold a secret
            typed = "YOUR_JSON"
        if isinstance(typed, bool):
            words.append((option.opts if typed else option.secondary_opts)[0])
        elif isinstance(typed, str | list):
            for value in [typed] if isinstance(typed, str) else typed:
                words += [option.opts[0], value]
    return words
