"""An evaluation as one HTML file, with no script and nothing to fetch."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse import quality, scoring, separation
from xdiffuse._version import __version__
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError, require
from xdiffuse.models import Model
from xdiffuse.plot import distributions, places, series, skill, style
from xdiffuse.scoring.indicators import INDICATORS
from xdiffuse.solar.timeline import DAY

_SHOWN = 10
_DRAWN = 4
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 68rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin-bottom: .3rem }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc }
.table { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
tr > :first-child { text-align: left; padding-left: 0 }
th { vertical-align: bottom } th small { display: block; font-weight: normal }
summary { cursor: pointer; color: #005a8c }
.figures { display: grid; gap: 1.5rem;
           grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0 } .wide { grid-column: 1 / -1 } img { width: 100% }
.half img { aspect-ratio: 4 / 3; object-fit: contain }
figcaption, .note, footer { color: #555; font-size: .9rem } footer { margin-top: 2rem }
"""

#: A caption, a function that draws on ``ax``, and whether the figure takes the page's width.
_Figure = tuple[str, Callable[..., Any], bool]


def render(
    standard: xr.Dataset, scores: xr.Dataset, *, by: str = "gpi", models: Any = None, title: str | None = None
) -> str:
    """The report on ``scores``, which ``evaluate`` gave for ``standard``.

    ``by`` is as for `xdiffuse.rank`. ``models`` are those given to ``evaluate``, and are needed only where
    they are not in the catalogue.
    """
    require("matplotlib", "plot", "An HTML report")
    scores = scores.compute()
    table = scoring.ranked_table(scores, by)
    if not table["n"].any():
        raise InputError(
            "There is nothing to report: no sample has the sun above 5 degrees and passes quality control."
        )
    given = {model.name: model for model in separation.resolve(models, standard)} if models else {}
    leaders = separation.resolve([given.get(name, name) for name in table.index[:_DRAWN]], standard)
    on, procedure = scores.attrs.get("on", "dhi"), scores.attrs.get("qc")
    procedure = procedure if procedure in quality.PROCEDURES else None
    heading = escape(f"Separation models at {title}" if title else "Separation models compared")
    sections = [
        f"<h1>{heading}</h1>",
        _summary(table, by, on, leaders[0].citation),
        f'<p class="note">{escape(_extent(standard))}</p>',
        "<h2>Ranking</h2>",
        _ranking(table, scores, by),
        _default(table, separation.resolve("auto", standard)[0]),
        *(
            f"<h2>Best for each {escape(str(best.index.name))}</h2>\n{_listing(best, scores)}"
            for best in scoring.winners(scores, by)
        ),
        "<h2>Figures</h2>",
        '<div class="figures">',
        *(_figure(*one) for one in _figures(standard, scores, leaders, on, procedure)),
        "</div>",
        _screening(standard, procedure),
        f"<footer>Made by xdiffuse {escape(__version__)}.</footer>",
    ]
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n"
        f"<title>{heading}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        + "\n".join(sections)
        + "\n</body>\n</html>\n"
    )


def _summary(table: pd.DataFrame, by: str, on: str, citation: str) -> str:
    best, (quantity, units) = table.iloc[0], style.QUANTITIES[on]
    units = units.replace("(", "").replace(")", "")
    text = (
        f"<strong>{escape(str(best.name))}</strong> ranks first of {len(table)} by {escape(by)}. Its error "
        f"in {quantity} is {best['rmse']:.3g}{units} (RMSE; {best['rrmse']:.1f} % of the mean) with a bias "
        f"of {best['mbe']:+.2g}{units}, over {best['n']:,.0f} samples with the sun above 5°."
    )
    if len(table) > 2:
        text += f" The median model's RMSE is {table['rmse'].median():.3g}{units}."
    return f'<p>{text}</p>\n<p class="note">Source of the model: {escape(str(citation))}</p>'


def _default(table: pd.DataFrame, model: Model) -> str:
    if model.name not in table.index:
        return ""
    text = (
        f"The default model, {model.name}, is number {table.index.get_loc(model.name) + 1}, "
        f"with an RMSE of {table['rrmse'][model.name]:.1f} % of the mean."
    )
    if model.status == "trained":
        text += " Its score is too good at a station that it was trained on; the manual lists those stations."
    return f'<p class="note">{escape(text)}</p>'


def _extent(standard: xr.Dataset) -> str:
    layout = Layout(standard)
    count, times = standard["ghi"].size // layout.time.size, layout.time.values
    first, last = (str(time)[:10] for time in (times.min(), times.max()))
    where = f"{count:,} places"
    if layout.lat.size == layout.lon.size == 1:
        where = f"latitude {layout.lat.values.item():.3f}°, longitude {layout.lon.values.item():.3f}°"
    return f"Data: {where}, {layout.time.size:,} time steps from {first} to {last} (UTC)."


def _table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """``header`` holds whole cells of HTML; the rows hold text."""
    body = "\n".join(
        "<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>" for row in rows
    )
    return f'<div class="table"><table>\n<tr>{"".join(header)}</tr>\n{body}\n</table></div>'


def _listing(rows: pd.DataFrame, scores: xr.Dataset) -> str:
    """A table of indicators. One over models is a ranking, and is numbered."""
    header = [f"<th>{escape(str(rows.index.name))}</th>"]
    for name in rows:
        attrs = scores[name].attrs if name in scores else {}
        hint, units = escape(attrs.get("long_name", name)), escape(style.units(attrs)) or "&nbsp;"
        header.append(f'<th title="{hint}">{escape(name)}<small>{units}</small></th>')
    labels = [f"{i}. {name}" if rows.index.name == "model" else name for i, name in enumerate(rows.index, 1)]
    columns = [rows[name] if name == "model" else _formatted(rows[name]) for name in rows]
    return _table(header, zip(labels, *columns, strict=True))


def _ranking(table: pd.DataFrame, scores: xr.Dataset, by: str) -> str:
    columns = dict.fromkeys([by, *scoring.HEADLINE, "skill", "ksi", "cpi"])
    text = _listing(table[[name for name in columns if name in table]].head(_SHOWN), scores)
    if others := ", ".join(map(str, scores["n"].dims[1:])):
        text += f'<p class="note">Each figure is a mean over {escape(others)}.</p>'
    meanings = "; ".join(
        f"<b>{name}</b> {INDICATORS[name].long_name}" for name in table if name in INDICATORS
    )
    return (
        f"{text}\n<details><summary>Every model and indicator</summary>\n"
        f'<p class="note">{meanings}. Errors are estimate minus measurement.</p>\n'
        f"{_listing(table, scores)}</details>"
    )


def _formatted(column: pd.Series) -> list[str]:
    """One number of decimals for a whole column, from its typical size."""
    size = column[np.isfinite(column)].abs().median()
    decimals = 0 if column.name == "n" or size >= 1000 else 1 if size >= 10 else 2 if size >= 1 else 3
    return [f"{value:,.{decimals}f}" if np.isfinite(value) else "–" for value in column]


def _figures(
    standard: xr.Dataset, scores: xr.Dataset, leaders: list[Model], on: str, procedure: str | None
) -> Iterator[_Figure]:
    best, names = leaders[0], [model.name for model in leaders]
    shared: dict[str, Any] = {"on": on, "qc": procedure}
    yield (
        "Measured diffuse fraction, and the leading models' mean estimate at each clearness index.",
        partial(distributions.fraction, standard, leaders, qc=procedure),
        False,
    )
    if scores["r"].notnull().any():
        yield (
            "Taylor diagram. The nearer to the star, the better.",
            partial(skill.taylor, scores, names),
            False,
        )
    yield (
        "The best model against the measurement.",
        partial(distributions.scatter, standard, best, **shared),
        False,
    )
    yield "Errors of the leading models.", partial(distributions.errors, standard, leaders, **shared), False
    layout = Layout(standard)
    yield "Clearness index by climate zone.", partial(distributions.clearness, standard, qc=procedure), False
    mapped = {*layout.lat.dims, *layout.lon.dims}
    if set(scores["n"].dims) - {"model"} == mapped and scores["n"].size > scores.sizes["model"]:
        yield (
            f"Error of {best.name} at each place.",
            partial(places.map, scores["rmse"].sel(model=best.name)),
            False,
        )

    place, where = _fullest_place(standard, scores)
    timeline = Layout(place).timeline
    if place["ghi"].size > 1 and layout.time.ndim == 1:
        shown = _fullest_period(place, procedure, int(np.clip(5 * DAY / timeline.step, 60, 2000)))
        caption = f"A stretch of the record{where}. Solid lines are the data and dashed ones the best model."
        yield caption, partial(series.components, shown, best), True
        if procedure and layout.timescale == "subdaily":
            caption = f"The first test that each sample{where} failed."
            yield caption, partial(series.flags, place, procedure), True


def _fullest_place(standard: xr.Dataset, scores: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The place with the most samples scored, and words for it if there are others."""
    dims = [dim for dim in standard["ghi"].dims if dim not in Layout(standard).time.dims]
    index: dict[Any, Any] = dict.fromkeys(dims, 0)
    if scored := [dim for dim in dims if dim in scores.dims]:
        n = scores["n"].sum([dim for dim in scores["n"].dims if dim not in dims])
        index |= {dim: int(position) for dim, position in n.argmax(scored).items()}  # type: ignore[union-attr]
    place = standard.isel(index)
    if place["ghi"].size == standard["ghi"].size:
        return place, ""
    layout = Layout(place)
    return place, f" at latitude {float(layout.lat):.2f}°, longitude {float(layout.lon):.2f}°"


def _fullest_period(place: xr.Dataset, procedure: str | None, steps: int) -> xr.Dataset:
    counts = np.concatenate([[0], quality.usable(place, procedure).values.cumsum()])
    steps = min(steps, len(counts) - 1)
    start = int(np.argmax(counts[steps:] - counts[:-steps]))
    return place.isel({Layout(place).time_dim: slice(start, start + steps)})


def _figure(caption: str, draw: Callable[..., Any], wide: bool) -> str:
    # A bare Figure leaves pyplot's state and backend alone.
    from matplotlib.figure import Figure

    figure = Figure((12, 3.8) if wide else (6.2, 4.6), layout="constrained")
    draw(ax=figure.subplots())
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=140, bbox_inches="tight", metadata={"Software": None})
    source, caption = base64.b64encode(picture.getvalue()).decode(), escape(caption)
    return (
        f'<figure class="{"wide" if wide else "half"}">'
        f'<img alt="{caption}" src="data:image/png;base64,{source}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _screening(standard: xr.Dataset, procedure: str | None) -> str:
    if procedure is None:
        return "<h2>Quality control</h2>\n<p>No named procedure was applied.</p>"
    removed, total = quality.qc(standard, procedure)["removed"].to_series(), standard["ghi"].size
    counts = {
        **{str(test).replace("_", " "): n for test, n in removed.items()},
        "passed": total - removed.sum(),
    }
    rows = [(name, f"{n:,}", f"{100 * n / total:.2f}") for name, n in counts.items()]
    return (
        f"<h2>Quality control</h2>\n<p>{escape(procedure)}, after {quality.PROCEDURES[procedure].citation}. "
        "Each sample, by day or night, counts under the first test that it failed.</p>\n"
        + _table(["<th>test</th>", "<th>samples</th>", "<th>%</th>"], rows)
    )
