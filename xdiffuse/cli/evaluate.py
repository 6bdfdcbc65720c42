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
    import xarray as xr


@click.command(short_help="Rank models against measured DHI or DNI.")
@click.option("-o", "--output", metavar="OUT", help="Also write all scores (.csv, .nc) or a report (.html).")
@options.listed(
    "-m", "--models", "--model", metavar="NAME|FILE", help="[default: all that fit the time step]"
)
@click.option(
    "--on", type=click.Choice(["dhi", "dni", "kd"]), default="dhi", help="What to score. [default: dhi]"
)
@click.option("--qc", default="bsrn", metavar="NAME", help="Quality control, or 'none'. [default: bsrn]")
@options.listed("--dim", metavar="NAME", help="Dimensions to score over, or 'all'. [default: time]")
@click.option(
    "--groupby", type=click.Choice(["month", "zone", "elevation", "kt"]), help="Score each group apart."
)
@options.listed("--bins", metavar="EDGE", kind=float, help="Edges of the groups of elevation or kt.")
@click.option("--by", default="gpi", metavar="NAME", help="Index or indicator to rank by. [default: gpi]")
@click.option("--top", type=click.IntRange(min=1), metavar="N", help="Print only the best N.")
@options.zone
@options.overwrite
@options.reading
@options.computing
def evaluate(
    inputs: tuple[str, ...],
    output: str | None,
    models: list[str] | None,
    on: str,
    qc: str,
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
    """Score models against the DHI or DNI in IN, on the same screened samples, and print them best first."""
    from xdiffuse import scoring
    from xdiffuse.io import writing

    if by not in scoring.CRITERIA:
        raise InputError(f"by= must be one of {', '.join(scoring.CRITERIA)}, not '{by}'.")
    target = output and options.checked_output(output, (".csv", ".nc", ".html"), inputs, models, overwrite)
    if target and target.format == ".html":
        require("matplotlib", "plot", "The report")
    contestants = options.load_models(models) if models else None
    standard = options.open_and_check(inputs, reading)
    scores = scoring.evaluate(
        standard,
        contestants,
        dim=None if dim in (["all"], ["none"]) else dim or "time",
        on=on,
        qc=None if qc.lower() == "none" else qc,
        **options.given(groupby=groupby, bins=bins, zone=zone),
    )
    with scheduled(scheduler, workers), task_bar("Scoring", quiet):
        scores = scores.compute()
        if not scores["n"].any():
            raise InputError(
                "No sample is left to score: each lacks a value, has the sun below 5° or fails quality "
                "control. Check the clock with 'xdiffuse inspect', or try qc=None."
            )
        click.echo(_ranking(scores, by, top))
        if not target:
            return
        if target.format == ".html":
            from xdiffuse.plot.report import render

            title = ", ".join(Path(name).name for name in inputs[:3]) + ", ..." * (len(inputs) > 3)
            writing.write_text(render(standard, scores, by=by, models=contestants, title=title), target)
        else:
            index = scoring.rank(scores, by=by)
            writing.write(scores.sel(model=index["model"]).assign({by: index}), target)
    if not quiet:
        click.echo(f"Wrote {output}.")


def _ranking(scores: xr.Dataset, by: str, top: int | None) -> str:
    from xdiffuse import scoring

    table = scoring.ranked_table(scores, by=by)[list(dict.fromkeys([by, *scoring.HEADLINE]))]
    units = {name: scores[name].attrs.get("units", "1") if name in scores else "1" for name in table}
    headings = {name: name if unit == "1" else f"{name} [{unit}]" for name, unit in units.items()}
    digits = {name: 0 if name == "n" else 3 for name, unit in units.items() if unit == "1"}
    samples = int(scores["n"].max("model").sum())
    kept = [str(dim) for dim in scores["n"].dims if dim != "model"]
    title = f"Scores on {scores.attrs['on']} from {samples:,} samples, best {by} first"
    title += f"; means over {', '.join(kept)}." if kept else "."
    return f"{title}\n{as_table(table.iloc[:top].rename(columns=headings), digits)}"
