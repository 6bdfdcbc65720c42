"""``xdiffuse evaluate``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xdiffuse.cli import options
from xdiffuse.cli.messages import as_table
from xdiffuse.cli.running import scheduled, task_bar
from xdiffuse.errors import InputError, require

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

#: The whole catalogue would push the best models off the screen.
_TOP = 15


@click.command(short_help="Rank models against measured DHI or DNI.")
@click.option(
    "-o", "--output", metavar="OUT", help="Also write all scores (.csv, .nc, .tif...) or a report (.html)."
)
@options.listed(
    "-m",
    "--models",
    "--model",
    metavar="NAME|FILE",
    help="Models to score. [default: all that suit the time step]",
)
@click.option(
    "--on", type=click.Choice(["dhi", "dni", "kd"]), default="dhi", help="What to score. [default: dhi]"
)
@options.quality_control("bsrn")
@options.listed("--dim", metavar="NAME", help="Dimensions to score over, or 'all'. [default: time]")
@click.option(
    "--groupby", type=click.Choice(["month", "zone", "elevation", "kt"]), help="Score each group separately."
)
@options.listed(
    "--bins", metavar="EDGE", kind=float, help="Edges of the groups, for --groupby elevation or kt."
)
@click.option(
    "--by", default="gpi", metavar="NAME", help="Statistic to rank by, such as rmse. [default: gpi]"
)
@click.option("--top", type=click.IntRange(min=1), metavar="N", help=f"Print the best N. [default: {_TOP}]")
@options.zone
@options.overwrite
@options.reading
@options.computing
def evaluate(
    inputs: tuple[str, ...],
    output: str | None,
    models: list[str] | None,
    on: str,
    qc: str | None,
    dim: list[str] | None,
    groupby: str | None,
    bins: list[float] | None,
    by: str,
    top: int | None,
    zone: str | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str,
    quiet: bool,
    **reading: Any,
) -> None:
    """Score models against the DHI or DNI in IN, on the same quality-controlled samples, and list them best first."""
    from xdiffuse import conventions, scoring, separation
    from xdiffuse.writers.output import as_write_error, checked_output
    from xdiffuse.writers.target import Target

    if by not in scoring.CRITERIA:
        raise InputError(f"by= must be one of {', '.join(scoring.CRITERIA)}, not '{by}'.")
    report = target = None
    if output:
        sources = options.sources(inputs, models, output, reading["storage_options"])
        if output.lower().endswith(".html"):
            report = checked_output(output, overwrite=overwrite, **sources)
            require("matplotlib", "plot", "The report")
        elif (target := Target.checked(output, overwrite=overwrite, **sources)).format.is_weather_file:
            raise InputError("A weather file cannot hold scores. Write them to .csv, .nc or .html.")
    compared = options.load_models(models) if models else None
    standard = conventions.standardize(options.open_and_check(inputs, reading))
    scores = scoring.evaluate(
        standard,
        compared,
        dim=None if dim in (["all"], ["none"]) else dim or "time",
        on=on,
        qc=qc,
        **options.given(groupby=groupby, bins=bins, zone=zone),
    )
    with scheduled(scheduler, workers), task_bar("Scoring", quiet):
        scores = scores.compute()
        if not scores["n"].any():
            raise InputError(
                "No sample is left to score: each lacks a value, has the sun below 5° or fails quality "
                "control. Check the time zone and position with 'xdiffuse inspect', or try qc=None."
            )
        click.echo(_ranking(scores, by, top or _TOP, separation.resolve("auto", standard)[0].name))
        if report:
            from xdiffuse.plot.report import render

            title = ", ".join(Path(name).name for name in inputs[:3]) + ", ..." * (len(inputs) > 3)
            text = render(standard, scores, by=by, models=compared, title=title)
            with report.staged() as path, as_write_error(report.name):
                path.write_text(text, encoding="utf-8")
        elif target:
            index = scoring.rank(scores, by=by)
            target.write(scores.sel(model=index["model"]).assign({by: index}))
    if output and not quiet:
        click.echo(f"Wrote {output}.")


def _ranking(scores: xr.Dataset, by: str, top: int, default: str) -> str:
    from xdiffuse import scoring

    table = scoring.ranked_table(scores, by=by)[list(dict.fromkeys([by, *scoring.HEADLINE]))]
    samples = int(scores["n"].max("model").sum())
    kept = [str(dim) for dim in scores["n"].dims if dim != "model"]
    title = f"Scores on {scores.attrs['on']} from {samples:,} samples, best {by} first"
    lines = [title + (f"; means over {', '.join(kept)}." if kept else "."), _listed(table.iloc[:top], scores)]
    if len(table) > top:
        lines.append(f"{len(table) - top} more; --top {len(table)} prints all.")
    if default in table.index[top:]:
        place, rmse = table.index.get_loc(default) + 1, table["rmse"][default]
        lines.append(f"The default model, {default}, is number {place}, with an rmse of {rmse:.3g}.")
    for best in scoring.winners(scores, by):
        lines += ["", f"Best for each {best.index.name}:", _listed(best, scores)]
    return "\n".join(lines)


def _listed(table: pd.DataFrame, scores: xr.Dataset) -> str:
    units = {name: scores[name].attrs.get("units", "1") if name in scores else "1" for name in table}
    headings = {name: name if unit == "1" else f"{name} [{unit}]" for name, unit in units.items()}
    return as_table(table.rename(columns=headings), {name: 3 for name, unit in units.items() if unit == "1"})
