"""Errors and warnings as a terminal should show them: short, once, and in terms of options."""

from __future__ import annotations

import io
import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from xdiffuse.errors import XdiffuseError, XdiffuseWarning
from xdiffuse.writers.termination import Terminated, orderly_termination

if TYPE_CHECKING:
    import pandas as pd

    from xdiffuse.inspection import Report

_QUOTED = r"""'[^']*'|"[^"]*\""""
_VALUE = rf"{_QUOTED}|\[[^\]]*\]|\([^)]*\)|\.\.\.|[-+]?\d+(?:\.\d+)?|True|False|None"
_KEYWORD = re.compile(rf"(?<![\w/=.'\"?&-])(`?)(\w+)=({_VALUE})?\1(?![\w/]|\.\w)")
_FURTHER_CHOICES = re.compile(r"(--[\w-]+ [\w-]+)((?:(?:,|,? or) '[\w-]+')+)")
_CALL = re.compile(
    r"(?:\w+\.diffuse\.|xdiffuse\.|\b)(?:standardize|open_dataset|separate|aggregate|plane_of_array|par|write)\((--[^()]*)\)"
)
_COMMANDS = {
    r"(?:xdiffuse\.)?list_models\(\)(?: or `xdiffuse models`)?": "'xdiffuse models'",
    r"(?:\w+\.diffuse\.|\b)(inspect|evaluate|fit)\(\)": r"'xdiffuse \1'",
}
#: What the library says in Python's terms and no rule can translate. It is replaced before the rules apply.
_PHRASES = {
    r"\b([Tt]he )?tz= of write\b": "output_tz=",
    r" If the input has more, open it with keep='weather'\.": "",
    r"the result of separate with disaggregate\('1h'\)": "the result with disaggregate='1h'",
}
_NUMBER = re.compile(r"\b\d[\d,.]*\b")


class Program(click.Group):
    """A group of commands that never shows a traceback, unless ``XDIFFUSE_DEBUG`` is set."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # a terminal may have no degree sign
        with _short_warnings(ctx), orderly_termination():
            try:
                return super().invoke(ctx)
            except click.UsageError as error:
                command = (error.ctx or ctx).command_path
                failure = click.ClickException(f"{one_line(error.format_message())} See '{command} --help'.")
                failure.exit_code = error.exit_code  # type: ignore[misc]
                raise failure from None
            except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
                raise
            except KeyboardInterrupt:
                click.echo("Interrupted.", err=True)
                ctx.exit(130)
            except Terminated as stop:
                click.echo("Terminated.", err=True)
                ctx.exit(stop.status)
            except Exception as error:
                if os.environ.get("XDIFFUSE_DEBUG"):
                    raise
                raise click.ClickException(one_line(_explain(error, ctx))) from None


def printable(text: str) -> str:
    """Drop control characters, with which text from a file could command the terminal."""
    return "".join(character for character in text if character.isprintable() or character == "\n")


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def as_table(table: pd.DataFrame, digits: Mapping[str, int] | None = None) -> str:
    """Aligned columns after the index: text to the left, and numbers, with these decimals, to the right."""
    columns = []
    for name, values in table.reset_index().items():
        numeric = values.dtype.kind in "fiu"
        decimals = (digits or {}).get(str(name), 1) if values.dtype.kind == "f" else 0
        cells = [str(name), *(f"{v:.{decimals}f}" if numeric else one_line(str(v)) for v in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def as_options(text: str, ctx: click.Context) -> str:
    """Rewrite the library's ``label='end'`` as ``--label end``, for the options that the command has."""
    command = ctx.command
    if isinstance(command, click.Group):
        command = command.commands.get(ctx.invoked_subcommand or "", command)
    options = {
        flag[2:].replace("-", "_"): (flag, option)
        for option in command.params
        if isinstance(option, click.Option)
        for flag in option.opts
        if flag.startswith("--")
    }
    for phrase, instead in _PHRASES.items():
        text = re.sub(phrase, instead, text)
    text = _KEYWORD.sub(lambda match: _as_option(match, options), text)
    text = _FURTHER_CHOICES.sub(lambda match: match[1] + match[2].replace("'", ""), text)
    text = _CALL.sub(lambda match: match[1].replace(", --", " --"), text)
    for call, instead in _COMMANDS.items():
        text = re.sub(call, instead, text)
    return text


def in_terms_of_options(report: Report, ctx: click.Context) -> Report:
    """The report of ``inspect``, with its advice as a user of the command line would type it."""
    findings = tuple(row._replace(evidence=as_options(row.evidence, ctx)) for row in report.findings)
    return replace(
        report, findings=findings, problems=tuple(as_options(text, ctx) for text in report.problems)
    )


def _as_option(match: re.Match[str], options: Mapping[str, tuple[str, click.Option]]) -> str:
    _, keyword, value = match.groups()
    if keyword not in options:
        return match[0]
    flag, option = options[keyword]
    if option.is_flag:
        return option.secondary_opts[0] if value == "False" and option.secondary_opts else flag
    if value is None:
        return flag
    if value[0] in "[(":
        value = re.sub(r"""['"]|(?<=,) """, "", value[1:-1]).rstrip(",")
    elif value[0] in "'\"":
        value = value[1:-1]
    return f"{flag} {'none' if value == 'None' else shlex.quote(value)}"


def _explain(error: Exception, ctx: click.Context) -> str:
    if isinstance(error, XdiffuseError):
        return as_options(str(error), ctx)
    if isinstance(error, MemoryError):
        return "Out of memory. Use smaller --chunks or fewer --workers."
    if type(error).__name__ == "KilledWorker":
        return "Workers died repeatedly on one chunk. Give them more memory, or use smaller --chunks."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
    if isinstance(error, RuntimeError) and re.search("^NetCDF:|decompression", str(error)):
        return f"An input is damaged ({error}). Download it again."
    return f"Unexpected {type(error).__name__}: {str(error)[:300]} (XDIFFUSE_DEBUG=1 shows where)."


@contextmanager
def _short_warnings(ctx: click.Context) -> Iterator[None]:
    shown = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        from tqdm import tqdm

        line = one_line(as_options(str(message), ctx))
        kind = _NUMBER.sub("", line)  # each chunk may report the same thing with its own figures
        if kind not in shown:
            shown.add(kind)
            with tqdm.external_write_mode(sys.stderr) if sys.stderr.isatty() else nullcontext():
                click.echo(f"Warning: {line}", err=True)

    with warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.simplefilter("always", XdiffuseWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # which one library addresses to another
        warnings.showwarning = show
        yield
