"""One fit for each station or grid cell, through Dask."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import FitError, warn
from xdiffuse.fitting import sampling
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.fitting.procedures import Outcome, Procedure
from xdiffuse.fitting.published import Abal
from xdiffuse.models.parameters import PARAMETER

#: A cell's fit needs its whole record. Places are read a tile at a time, which bounds memory however the
#: input is chunked, and each tile is shared out in tasks. These are the shares of the budget that one
#: value takes in each.
_BYTES_IN_A_TILE, _BYTES_IN_A_TASK = 2, 256
#: Short records are cut finer than memory demands, so that there are tasks for every worker.
_PLACES_IN_A_TASK = 256


def fit_cells(source: sampling.Source, procedure: Procedure, curves: list[Curve]) -> dict[str, xr.DataArray]:
    """The report at each place: ``coefficients``, ``standard_errors``, ``n`` and the held-out scores."""
    places, names = source.places, list(curves[0].names)
    if isinstance(procedure, Abal):
        procedure = replace(procedure, uncertainty=None)
    keys = ["n", *procedure.score_names]
    table = np.full((*places.shape, len(keys) + 2 * len(names)), np.nan)
    steps = Layout(source.standard).time.size
    for slices in lazy.tiles(places.sizes, lazy.at_once(_BYTES_IN_A_TILE * steps)):
        table[tuple(slices.values())] = _fit_tile(source.tile(slices), procedure, curves, table.shape[-1])

    report = {key: places.copy(data=table[..., index]) for index, key in enumerate(keys)}
    report["n"] = report["n"].astype(np.int64)
    for key, values in zip(
        ("coefficients", "standard_errors"), np.split(table[..., len(keys) :], 2, -1), strict=True
    ):
        report[key] = xr.DataArray(values, {**places.coords, PARAMETER: names}, (*places.dims, PARAMETER))
    _announce_failures(report, source, procedure, curves)
    return report


def _fit_tile(source: sampling.Source, procedure: Procedure, curves: list[Curve], width: int) -> np.ndarray:
    time, places = Layout(source.standard).time, source.places
    most = min(lazy.at_once(_BYTES_IN_A_TASK * time.size), _PLACES_IN_A_TASK)
    chunks = lazy.split({dim: (size,) for dim, size in places.sizes.items()}, most)
    chunks |= {dim: (size,) for dim, size in time.sizes.items()}
    columns = replace(source, standard=source.standard.chunk(chunks)).columns()
    variables = {str(name): columns.variables[name] for name in columns}
    arrays = lazy.aligned(variables, {**places.sizes, **time.sizes}, chunks)
    fit = partial(_fit_block, kept=places.ndim, procedure=procedure, curves=curves, width=width)
    return np.asarray(lazy.map_series(fit, arrays, places.ndim, width))


def _fit_block(
    columns: Mapping[str, np.ndarray], kept: int, procedure: Procedure, curves: list[Curve], width: int
) -> np.ndarray:
    shape = columns["ghi"].shape[:kept]
    table = np.full((*shape, width), np.nan)
    for cell in np.ndindex(shape):
        samples = sampling.usable({name: column[cell] for name, column in columns.items()})
        try:
            outcome = _fit_one(samples, procedure, curves)
        except FitError:
            table[cell][0] = len(samples)
        else:
            scores = [outcome.scores[key] for key in procedure.score_names]
            table[cell] = [outcome.n, *scores, *outcome.values, *outcome.errors]
    return table


def _fit_one(samples: Samples, procedure: Procedure, curves: list[Curve]) -> Outcome:
    return procedure.run(sampling.nearest(curves, samples), sampling.thinned(samples, procedure))


def _announce_failures(report: Mapping[str, Any], source: sampling.Source, *how: Any) -> None:
    failed, n = report["rmse"].isnull(), report["n"]
    # A place without any sample is masked in the input, which is worth no warning unless all are.
    if not (failed.all() or (failed & (n > 0)).any()):
        return
    fullest = {dim: slice(int(i), int(i) + 1) for dim, i in n.where(failed, -1).argmax(list(n.dims)).items()}
    reason = ""
    try:
        _fit_one(source.tile(fullest).samples(), *how)
    except FitError as error:
        reason = f" At one of them: {error}"
    if failed.all():
        raise FitError(f"None of the {failed.size} places could be fitted.{reason}")
    warn(f"{int(failed.sum())} of {failed.size} places could not be fitted, and will give NaN.{reason}")
