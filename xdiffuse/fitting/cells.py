"""One fit for each station or grid cell, through Dask."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import FitError, warn
from xdiffuse.fitting import sampling
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.fitting.procedures import Abal, Outcome, Procedure
from xdiffuse.models.parameters import PARAMETER

#: A cell's fit needs its whole record. Places are read a tile at a time, which bounds memory however the
#: input is chunked, and each tile is shared out in tasks.
_TILE_VALUES, _TASK_VALUES = 2**26, 2**19


def fit_cells(source: sampling.Source, procedure: Procedure, curves: list[Curve]) -> dict[str, xr.DataArray]:
    """The report at each place: ``coefficients``, ``standard_errors``, ``n`` and the held-out scores."""
    places, names = source.places, list(curves[0].names)
    if isinstance(procedure, Abal):
        procedure = replace(procedure, uncertainty=None)
    keys = ["n", *procedure.score_names]
    table = np.full((*places.shape, len(keys) + 2 * len(names)), np.nan)
    steps = Layout(source.standard).time.size
    for slices in _tiles(places.sizes, _TILE_VALUES // steps):
        table[tuple(slices.values())] = _fit_tile(source.tile(slices), procedure, curves, table.shape[-1])

    report = {key: places.copy(data=table[..., index]) for index, key in enumerate(keys)}
    report["n"] = report["n"].astype(np.int64)
    for key, values in zip(
        ("coefficients", "standard_errors"), np.split(table[..., len(keys) :], 2, -1), strict=True
    ):
        report[key] = xr.DataArray(values, {**places.coords, PARAMETER: names}, (*places.dims, PARAMETER))
    _announce_failures(report, source, procedure, curves)
    return report


def _chunks(sizes: Mapping[Hashable, int], cells: int) -> dict[Hashable, tuple[int, ...]]:
    chunks = normalize_chunks("auto", tuple(sizes.values()), limit=max(cells, 1), dtype=np.uint8)
    return dict(zip(sizes, chunks, strict=True))


def _tiles(sizes: Mapping[Hashable, int], cells: int) -> Iterator[dict[Hashable, slice]]:
    spans = (
        itertools.pairwise(np.cumsum((0, *chunks)).tolist()) for chunks in _chunks(sizes, cells).values()
    )
    for corner in itertools.product(*spans):
        yield {dim: slice(*span) for dim, span in zip(sizes, corner, strict=True)}


def _fit_tile(source: sampling.Source, procedure: Procedure, curves: list[Curve], width: int) -> np.ndarray:
    time, places = Layout(source.standard).time, source.places
    chunks = _chunks(places.sizes, min(_TASK_VALUES // time.size, 256)) | dict.fromkeys(time.dims, -1)
    columns = replace(source, standard=source.standard.chunk(chunks)).columns().chunk(chunks)
    variables = {str(name): columns.variables[name] for name in columns}
    result = xr.apply_ufunc(
        _fit_block,
        *variables.values(),
        input_core_dims=[
            [dim for dim in time.dims if dim in variable.dims] for variable in variables.values()
        ],
        output_core_dims=[["report"]],
        kwargs={
            "timed": {
                name: bool(set(variable.dims) & set(time.dims)) for name, variable in variables.items()
            },
            "time_ndim": time.ndim,
            "procedure": procedure,
            "curves": curves,
            "width": width,
        },
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"report": width}, "meta": np.empty((0,) * (places.ndim + 1))},
    )
    return result.transpose(*places.dims, "report").values


def _fit_block(
    *blocks: np.ndarray,
    timed: dict[str, bool],
    time_ndim: int,
    procedure: Procedure,
    curves: list[Curve],
    width: int,
) -> np.ndarray:
    padded = [
        block if along else block.reshape(block.shape + (1,) * time_ndim)
        for block, along in zip(blocks, timed.values(), strict=True)
    ]
    columns = dict(zip(timed, np.broadcast_arrays(*padded), strict=True))
    shape = columns["ghi"].shape[: columns["ghi"].ndim - time_ndim]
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
    return procedure.run(sampling.nearest(curves, samples), sampling.thinned(samples, procedure.seed))


def _announce_failures(report: Mapping[str, Any], source: sampling.Source, *how: Any) -> None:
    failed, n = report["rmse"].isnull(), report["n"]
    # A place without any sample is masked in the input, which is no news unless all are.
    if not (failed.all() or (failed & (n > 0)).any()):
        return
    fullest = {dim: slice(int(i), int(i) + 1) for dim, i in n.where(failed, -1).argmax(list(n.dims)).items()}
    reason = ""
    try:
        _fit_one(source.tile(fullest).samples(0), *how)
    except FitError as error:
        reason = f" At one of them: {error}"
    if failed.all():
        raise FitError(f"None of the {failed.size} places could be fitted.{reason}")
    warn(f"{int(failed.sum())} of {failed.size} places could not be fitted, and will give NaN.{reason}")
