"""Many files as one dataset: along time, across variables, and across stations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.fields import role_of
from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START, Layout
from xdiffuse.conventions.source import attribute, read
from xdiffuse.conventions.time.axis import WINDOW_START
from xdiffuse.conventions.time.intervals import with_intervals
from xdiffuse.conventions.time.periods import to_seconds
from xdiffuse.errors import InputError, warn
from xdiffuse.readers.grids.chunking import Series, in_tiles_of_a_day
from xdiffuse.readers.grids.grid_file import GridFile
from xdiffuse.readers.selection.cell_selection import extent

_CONCAT: dict[str, Any] = {
    "data_vars": "minimal",
    "coords": "minimal",
    "compat": "override",
    "join": "override",
    "combine_attrs": "override",
}


def join_files(files: Sequence[GridFile], series: Series) -> list[xr.Dataset]:
    """Join stored values where that is safe, so that running totals carry on from one file to the next."""
    steps = Counter(file.axis.step for file in files if file.axis.step)
    commonest = max(steps, key=lambda step: steps[step], default=None)
    groups: dict[Any, list[GridFile]] = {}
    for number, file in enumerate(files):
        key = number if _is_forecast(file) else (file.kind, file.axis.step or commonest)
        groups.setdefault(key, []).append(file)

    merged: list[tuple[GridFile, xr.Dataset]] = []
    for group in (group for group in groups.values() if group[0].radiation):
        file, dataset = group[0], _along_time(group, series)
        for i, (other, partner) in enumerate(merged):
            if _are_partners(file, other) and not set(file.radiation) & set(partner.data_vars):
                # GHI decides which times there are.
                has_ghi = any(role_of(name, dataset.variables[name]) == "ghi" for name in file.radiation)
                pair = (dataset, partner) if has_ghi else (partner, dataset)
                merged[i] = other, _across_variables(*pair, file)
                break
        else:
            merged.append((file, dataset))
    # Files of weather alone add what they can. If one does not fit, keep= later reports its variables as absent.
    for group in (group for group in groups.values() if not group[0].radiation):
        for i, (other, partner) in enumerate(merged):
            with suppress(InputError):
                if _are_partners(group[0], other):
                    merged[i] = other, _across_variables(partner, _along_time(group, series), group[0])
    return [dataset for _, dataset in merged]


def _is_forecast(file: GridFile) -> bool:
    """Each run counts from its own start, so a file of whole runs is read by itself."""
    return file.axis.run is not None and file.axis.utc.size > 1


def _are_partners(file: GridFile, other: GridFile) -> bool:
    same_times = not _is_forecast(file) or np.array_equal(file.axis.seconds, other.axis.seconds)
    return same_times and file.grid == other.grid and file.axis.name == other.axis.name


def _along_time(files: Sequence[GridFile], series: Series) -> xr.Dataset:
    first = files[0]
    if len(files) == 1:
        # GRIB files hold single maps too, though their reader has put them in a row already.
        grib = WINDOW_START in first.dataset.variables and not first.cuts
        return (
            _tiled(first.dataset, first.axis.dims[-1], series) if grib and first.axis.dims else first.dataset
        )
    files = sorted(files, key=lambda file: file.axis.seconds.min())
    shared = set.intersection(*({file.meaning(name) for name in file.further} for file in files))
    datasets = [
        file.dataset.drop_vars([k for k in file.further if file.meaning(k) not in shared]) for file in files
    ]
    name, dims = first.axis.name, first.axis.dims
    if not dims:
        dims = (name,)
        datasets = [
            _with_time_dimension(dataset, file) for dataset, file in zip(datasets, files, strict=True)
        ]
    # A file of one time stamp may hold its run and lead time as scalars.
    timed = [k for k, v in datasets[0].variables.items() if not v.ndim and v.dtype.kind in "Mm"]
    datasets = [
        ds.assign_coords({k: ds.variables[k].set_dims({dims[0]: ds.sizes[dims[0]]}) for k in timed})
        for ds in datasets
    ]
    joined = xr.concat(datasets, dims[0], **_CONCAT)
    if name in joined.variables:
        # Any one file's units would pass for xarray's own, and make a selection look resampled.
        delivered = all(file.axis.as_delivered for file in files)
        joined.variables[name].encoding = {"units": "seconds since 1970-01-01"} if delivered else {}
    seconds = np.concatenate([np.ravel(file.axis.seconds) for file in files])
    return _in_order(joined, dims[0], seconds, series)


def _with_time_dimension(dataset: xr.Dataset, file: GridFile) -> xr.Dataset:
    """A file of one scalar time stamp, with that as a dimension of its fields and its bounds alone."""
    name = file.axis.name
    timed = {*file.fields, attribute(file.axis.original, "bounds"), f"{name}_bnds", f"{name}_bounds"}
    variables = {k: v.set_dims((name, *v.dims)) for k, v in dataset.variables.items() if k in timed}
    time_stamps = dataset.variables[name].set_dims(name)
    return dataset.drop_vars([name]).assign(variables).assign_coords({name: time_stamps})


def _in_order(dataset: xr.Dataset, dim: Hashable, seconds: np.ndarray, series: Series) -> xr.Dataset:
    """Sorted, without repeats, and in chunks that are neither needlessly small nor too wide."""
    if (np.diff(seconds) <= 0).any():
        _, firsts = np.unique(seconds, return_index=True)
        if repeats := len(seconds) - len(firsts):
            if repeats > len(firsts) / 2:
                raise InputError(
                    "The files cover the same times and places, as ensemble members do. Open each on its own."
                )
            warn(f"The files overlap at {repeats:,} times. There the earlier file's values are used.")
        dataset = dataset.isel({dim: firsts})
    return _tiled(dataset, dim, series)


def _tiled(dataset: xr.Dataset, dim: Hashable, series: Series) -> xr.Dataset:
    fields = {name: dataset.variables[name] for name in dataset.data_vars}
    return dataset.assign(
        {name: in_tiles_of_a_day(v, dim, series) for name, v in fields.items() if v.chunks and dim in v.dims}
    )


def _across_variables(first: xr.Dataset, second: xr.Dataset, file: GridFile) -> xr.Dataset:
    name = file.axis.name
    if name in first.indexes and not first.indexes[name].equals(second.indexes[name]):
        if first.indexes[name].intersection(second.indexes[name]).empty:
            raise InputError(f"{file.fields[0]!r} shares no time stamp with the other files' variables.")
        second = second.reindex({name: first.indexes[name]})
    elif (
        name not in first.indexes
        and name in first.variables
        and not first[name].variable.equals(second[name])
    ):
        raise InputError(f"{file.fields[0]!r} is not on the same times as the other files' variables.")
    template = max((first.variables[k] for k in first.data_vars), key=lambda v: (bool(v.chunks), v.ndim))
    added = {
        k: second.variables[k]
        for k in second.data_vars
        if k not in first.variables and second.variables[k].chunks
    }
    if any(
        first.sizes.get(dim, size) != size
        for variable in added.values()
        for dim, size in variable.sizes.items()
    ):
        raise InputError(f"{file.fields[0]!r} is not on the same times as the other files' variables.")
    return first.assign({k: lazy.in_chunks_of(variable, template) for k, variable in added.items()})


def join_standard(datasets: Sequence[xr.Dataset], series: Series) -> xr.Dataset:
    """Standard datasets on one grid, such as old and new downloads of one product, along time."""
    layouts = sorted(map(Layout, datasets), key=lambda layout: layout.timeline.start.min())
    first = layouts[0]
    name, dims = first.time_name, first.time.dims or (first.time_name,)
    for layout in layouts:
        if not same_places(first, layout):
            raise _different_grids(first, layout)
        if (
            layout.timescale != first.timescale
            or layout.time.ndim != first.time.ndim
            or layout.time.dtype.kind != first.time.dtype.kind
        ):
            raise InputError("The files differ in their time scale or calendar. Open each kind on its own.")
    if first.time.ndim == 2:
        options: dict[str, Any] = _CONCAT | {"join": "outer"}
        return xr.concat([layout.dataset for layout in layouts], dims[0], **options)
    fields = [key for key in first.dataset.data_vars if all(key in dataset for dataset in datasets)]
    pieces = []
    for layout in layouts:
        piece = layout.dataset[fields].rename({layout.time_name: name})
        extra = [
            k
            for k, v in piece.coords.items()
            if k not in (name, INTERVAL_START, INTERVAL_END) and (set(v.dims) & set(piece[name].dims))
        ]
        piece = piece.drop_vars(extra)
        if not piece[name].ndim:
            piece = piece.expand_dims(name).assign_coords(
                {k: piece.variables[k].set_dims(name) for k in (INTERVAL_START, INTERVAL_END)}
            )
        pieces.append(piece)
    joined = xr.concat(pieces, dims[0], **_CONCAT)
    joined = _in_order(joined, dims[0], to_seconds(joined[name].values), series)
    return with_intervals(
        joined, name, *(read(joined.variables[key]) for key in (INTERVAL_START, INTERVAL_END))
    )


def same_places(first: Layout, second: Layout) -> bool:
    pairs = ((first.lat, second.lat), (first.lon, second.lon))
    return all(
        a.sizes == b.sizes and np.allclose(a.values, b.values, atol=1e-3, equal_nan=True) for a, b in pairs
    )


def _different_grids(*layouts: Layout) -> InputError:
    boxes = " and ".join(f"bbox={extent(layout.lat, layout.lon)}" for layout in layouts)
    return InputError(
        f"The data lie on different grids, such as {boxes}. Choose one with bbox= or points=, or open the "
        "files of each grid on their own."
    )
