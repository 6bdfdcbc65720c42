"""Lay the fields of GRIB files out as datasets, one for each grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.time.axis import WINDOW_START
from xdiffuse.errors import InputError
from xdiffuse.readers.files import File
from xdiffuse.readers.files.arrays import IDENTITY, StoredArray
from xdiffuse.readers.grids.grib import grid_layout
from xdiffuse.readers.grids.grib.field_index import GribField, Slot, find_fields
from xdiffuse.readers.grids.grib.scanning import decoding
from xdiffuse.readers.grids.wanted import Wanted

#: A forecast's run and its valid time.
Time = tuple[np.datetime64, np.datetime64]


@dataclass(frozen=True, eq=False)
class _Maps(StoredArray):
    """A table of messages by member and time, with None where there is none, and the shape of each map."""

    messages: np.ndarray
    shape: tuple[int, ...]
    dtype = np.dtype("float32")

    def read(self, block: tuple[slice, ...]) -> np.ndarray:
        result = np.full([span.stop - span.start for span in block], np.nan, self.dtype)
        for index, message in np.ndenumerate(self.messages[block[: self.messages.ndim]]):
            if message is not None:
                with decoding(message.file, message.read()) as keys:
                    result[index] = grid_layout.values(keys)[block[self.messages.ndim :]]
        return result


def open_grib(files: Sequence[File], wanted: Wanted) -> list[xr.Dataset]:
    """The wanted fields in any number of files, on each grid that has radiation."""
    grids = [fields for fields in find_fields(files, wanted) if any(map(wanted.is_radiation, fields))]
    datasets = [_dataset(fields, wanted) for fields in grids]
    for number, dataset in enumerate(datasets):
        dataset.encoding[IDENTITY] = " ".join([str(number), *(file.identity for file in files)])
    return datasets


def _dataset(fields: dict[str, GribField], wanted: Wanted) -> xr.Dataset:
    # GHI, or else a component, decides which members, times and windows there are.
    main_name = min(fields, key=lambda name: (not wanted.is_ghi(name), not wanted.is_radiation(name), name))
    main = fields[main_name]
    first = next(iter(main.entries.values())).message
    with decoding(first.file, first.read()) as keys:
        coords, place_dims = grid_layout.positions(keys, first.file.name)
    places = {dim: xr.Dataset(coords=coords).sizes[dim] for dim in place_dims}

    windows = {(slot.run, slot.valid): entry.start for slot, entry in main.entries.items()}
    times, time_dims = _arranged(list(windows))
    members = sorted({slot.member for slot in main.entries})
    coords |= _time_coordinates(times, time_dims, windows) | ({"number": members} if members[1:] else {})
    dims = ("number",) * (len(members) > 1) + time_dims

    stored: dict[Any, int] = dict.fromkeys(dims, 1) | places
    dataset = xr.Dataset(coords=coords)
    for name, field in fields.items():
        instant = field.attrs["GRIB_stepType"] == "instant"
        weather = instant and not wanted.is_radiation(name)
        # A second GHI stays, so that the user is asked to choose.
        if not (weather or wanted.is_ghi(name) or _shares_windows(field, main)):
            if name in wanted.names:
                raise InputError(
                    f"{name!r} and {main_name!r} cover different windows of time. Leave one out."
                )
            continue
        table = _table(field, members, times, any_run=weather)
        table = table if members[1:] else table.reshape(times.shape)
        maps = _Maps(table, (*table.shape, *places.values()))
        dataset[name] = maps.as_variable((*dims, *places), field.attrs, stored)
    return dataset


def _shares_windows(field: GribField, main: GribField) -> bool:
    instants = [own.attrs["GRIB_stepType"] == "instant" for own in (field, main)]
    shared = field.entries.keys() & main.entries.keys()
    return instants[0] == instants[1] and all(field.entries[s].start == main.entries[s].start for s in shared)


def _table(field: GribField, members: list[int], times: np.ndarray, *, any_run: bool) -> np.ndarray:
    """With ``any_run``, an analysis serves where the field has no forecast, as with ERA5's temperature."""
    table = np.full((len(members), *times.shape), None, object)
    for member, *index in np.ndindex(table.shape):
        run, valid = times[tuple(index)]
        entry = field.entries.get(Slot(members[member], run, valid))
        if entry is None and any_run:
            entry = field.entries.get(Slot(members[member], valid, valid))
        table[member, *index] = entry and entry.message
    return table


def _arranged(times: list[Time]) -> tuple[np.ndarray, tuple[str, ...]]:
    """Pairs of run and valid time along valid time or, where runs overlap, by run and lead time."""
    later = {valid for run, valid in times if valid > run}
    distinct = [(run, valid) for run, valid in times if valid > run or valid not in later]
    if len({valid for _, valid in distinct}) == len(distinct):
        return np.fromiter(sorted(distinct, key=lambda time: time[1]), object), ("valid_time",)
    runs, leads = sorted({run for run, _ in times}), sorted({valid - run for run, valid in times})
    table = np.fromiter(((run, run + lead) for run in runs for lead in leads), object)
    return table.reshape(len(runs), len(leads)), ("forecast_reference_time", "forecast_period")


def _time_coordinates(
    times: np.ndarray, dims: tuple[str, ...], windows: dict[Time, np.datetime64]
) -> dict[str, Any]:
    triples = np.array([(*time, windows.get(time, time[0])) for time in times.flat], "datetime64[s]")
    runs, valids, starts = triples.T.reshape(3, *times.shape)
    run_attrs = {"standard_name": "forecast_reference_time"}
    coords: dict[str, Any] = {
        "valid_time": (dims, valids, {"standard_name": "time"}, {"units": "seconds since 1970-01-01"}),
        WINDOW_START: (dims, starts),
    }
    if times.ndim == 1:
        return coords | {"forecast_reference_time": (dims, runs, run_attrs)}
    return coords | {
        "forecast_reference_time": (dims[0], runs[:, 0], run_attrs),
        "forecast_period": (dims[1], valids[0] - runs[0], {"standard_name": "forecast_period"}),
    }
