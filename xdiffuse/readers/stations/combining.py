"""Join the files of one station along time, and several stations side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions import with_intervals
from xdiffuse.conventions.fields import IRRADIANCES
from xdiffuse.conventions.findings import EVIDENCE, SOURCE_UTC_OFFSET
from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START, TIME_SHIFT
from xdiffuse.conventions.source import listing
from xdiffuse.conventions.units import WATTS, parse_units
from xdiffuse.errors import InputError, warn
from xdiffuse.readers.tables.station_datasets import PLACE_ATTRS
from xdiffuse.solar.timeline import MINUTE

_MAX_VALUES = 50_000_000
#: Attributes that hold for the whole only if all files agree on them.
_SHARED_ATTRS = ("ghi_source", "utc_offset_hours")
#: Attributes of one station, which become coordinates where there are several.
_STATION_ATTRS = ("epw_header", "utc_offset_hours")
_ENDS = [INTERVAL_START, INTERVAL_END]


def combine(datasets: Sequence[xr.Dataset], *, units_given: bool = False) -> xr.Dataset:
    """One dataset from the results of ``read``: along ``time``, or ``station`` by ``time``.

    With ``units_given``, irradiance stays as written, because ``units=`` will be applied to all of it.
    """
    if len(datasets) == 1:
        return datasets[0]
    if any("station" in dataset.dims for dataset in datasets):
        datasets = [single for dataset in datasets for single in _single_stations(dataset)]
    if any("month" in dataset.dims for dataset in datasets):
        return _climatologies(datasets)
    if any("day" in dataset.dims for dataset in datasets):
        return combine([dataset.rename(day="time") for dataset in datasets]).rename(time="day")
    if len({INTERVAL_START in dataset.coords for dataset in datasets}) > 1:
        raise InputError(
            "Only some of the files say what their time stamps stand for. Open each kind on its own."
        )
    texts = {name: None for dataset in datasets for name in _texts(dataset)}
    datasets = [dataset.reset_coords(_texts(dataset)) for dataset in datasets]
    datasets = _in_same_units(_with_common_units(datasets) if units_given else datasets)
    stations = [station for group in _by_station(datasets) for station in _join(group)]
    frames, firsts = zip(*stations, strict=True)
    rows = frames[0] if len(frames) == 1 else _side_by_side(frames)
    dims = ("time",) if len(frames) == 1 else ("station", "time")
    attrs = {name: variable.attrs for dataset in datasets for name, variable in dataset.data_vars.items()}
    if len({v.attrs.get(SOURCE_UTC_OFFSET) for d in datasets for v in d.data_vars.values()} - {None}) > 1:
        attrs = {
            name: own | {SOURCE_UTC_OFFSET: np.nan} if SOURCE_UTC_OFFSET in own else own
            for name, own in attrs.items()
        }
    result = xr.Dataset(
        {name: (dims, rows[name].to_numpy().T, attrs[name]) for name in attrs}, {"time": rows.index}
    )
    for name in (*PLACE_ATTRS, TIME_SHIFT):
        if stated := [first[name] for first in firsts if name in first.coords]:
            values = [float(first.get(name, 0 if name == TIME_SHIFT else np.nan)) for first in firsts]
            if not np.isnan(values).any():
                result.coords[name] = (dims[:-1], np.squeeze(values), stated[0].attrs)
    if len(frames) > 1:
        result.coords["station"] = ("station", _names(firsts), {"cf_role": "timeseries_id"})
        for key in _STATION_ATTRS:
            if key == "epw_header" and not texts:  # text goes along only where the rows were asked for
                continue
            stated = [first.attrs.get(key) for first in firsts]
            if None not in stated and (key not in _SHARED_ATTRS or len(set(stated)) > 1):
                result.coords[key] = ("station", stated)
    if INTERVAL_START in datasets[0].coords:
        ends = (rows[end] if len(frames) == 1 else rows[end].min(axis="columns") for end in _ENDS)
        result = with_intervals(result, "time", *(end.to_numpy() for end in ends))
    return result.set_coords(list(texts)).assign_attrs(_attrs(datasets, firsts))


def _climatologies(datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    """Each is a station of its own."""
    kinds = {
        (*sorted(map(str, dataset.variables)), *(v.attrs.get("units") for v in dataset.data_vars.values()))
        for dataset in datasets
    }
    if len(kinds) > 1:
        raise InputError("These tables by month differ in their columns or units. Open each on its own.")
    coords = [str(name) for name in datasets[0].coords if name not in datasets[0].dims]
    joined = xr.concat(datasets, "station", coords=coords, join="outer", compat="equals")
    joined.attrs = _attrs(datasets, datasets)
    return joined.assign_coords(station=("station", _names(datasets), {"cf_role": "timeseries_id"}))


def _texts(dataset: xr.Dataset) -> list[str]:
    """The coordinates that hold text for each time, such as the rows of an EPW file."""
    coords = dataset.coords.items()
    return [
        str(name) for name, coord in coords if coord.dims == ("time",) != (name,) and coord.dtype.kind in "OU"
    ]


def _single_stations(dataset: xr.Dataset) -> list[xr.Dataset]:
    if "station" not in dataset.dims:
        return [dataset]
    return [
        dataset.isel(station=i, drop=False).drop_vars("station").assign_attrs(station_name=str(name))
        for i, name in enumerate(dataset["station"].values)
    ]


def _with_common_units(datasets: Sequence[xr.Dataset]) -> Sequence[xr.Dataset]:
    """Irradiance without units gets those that the other files state, so that none of it is converted here."""
    for name in IRRADIANCES:
        stated = {str(dataset[name].attrs.get("units", "")) for dataset in datasets if name in dataset} - {""}
        if len({parse_units(text) or text for text in stated}) > 1:
            raise InputError(
                f"units= applies to all the files, but they state different units: {listing(sorted(stated))}. "
                "Leave it out, or open each kind on its own."
            )
        attrs = {"units": min(stated)} if stated else {}
        datasets = [d.assign({name: d[name].assign_attrs(attrs)}) if name in d else d for d in datasets]
    return datasets


def _in_same_units(datasets: Sequence[xr.Dataset]) -> Sequence[xr.Dataset]:
    kinds = {
        (name, v.attrs.get("units", WATTS)) for dataset in datasets for name, v in dataset.data_vars.items()
    }
    mixed = [name for name, count in Counter(name for name, _ in kinds).items() if count > 1]
    return [
        dataset.assign({name: _in_watts(dataset[name]) for name in mixed if name in dataset})
        for dataset in datasets
    ]


def _in_watts(variable: xr.DataArray) -> xr.DataArray:
    text = variable.attrs.get("units", WATTS)
    units = parse_units(text)
    if units is None or (units.energy and INTERVAL_END not in variable.coords):
        raise InputError(f"The files differ in their units, and {text!r} is one. Open each kind on its own.")
    seconds = (
        (variable[INTERVAL_END] - variable[INTERVAL_START]) / np.timedelta64(1, "s") if units.energy else 1
    )
    return (variable * units.factor / seconds).assign_attrs(units=WATTS)


def _by_station(datasets: Sequence[xr.Dataset]) -> list[list[xr.Dataset]]:
    groups: dict[tuple, list[xr.Dataset]] = {}
    first_places: dict[str, np.ndarray] = {}
    for dataset in datasets:
        name = dataset.attrs.get("station_name")
        place = np.array(
            [dataset.variables[key].values if key in dataset else np.nan for key in ("lat", "lon")]
        )
        # A network's headers gain decimals over the years, and sensors are moved across the yard.
        if name and np.allclose(first_places.setdefault(name, place), place, rtol=0, atol=0.02):
            place = first_places[name]
        groups.setdefault((name, *np.nan_to_num(place, nan=999).round(4)), []).append(dataset)
    return list(groups.values())


def _frame(dataset: xr.Dataset) -> pd.DataFrame:
    names = [*dataset.data_vars, *(end for end in _ENDS if end in dataset.coords)]
    return pd.DataFrame(
        {name: dataset[name].values for name in names}, pd.Index(dataset["time"].values, name="time")
    )


def _join(group: list[xr.Dataset]) -> list[tuple[pd.DataFrame, xr.Dataset]]:
    """The rows of files that seem to be of one station, unless they disagree at the same times."""
    frames = [_frame(dataset) for dataset in group]
    if len(frames) == 1:
        return [(frames[0], group[0])]
    if np.ptp([float(dataset.get(TIME_SHIFT, 0)) for dataset in group]) > MINUTE:
        raise InputError(
            "The files of one station differ in the time from a time stamp to its observation (time_shift), as "
            "PVGIS's databases do. Open each on its own."
        )
    rows = pd.concat(frames).sort_index(kind="stable")
    repeated = rows.index.duplicated(keep=False)
    if repeated.any():
        groups = rows[repeated].groupby(level=0)
        main = "ghi" if "ghi" in rows else rows.columns[0]
        clashes = int((groups[main].nunique() > 1).sum())
        if clashes > 0.2 * min(frame[main].count() for frame in frames):
            return _as_separate_stations(group, frames)
        if clashes:
            warn(
                f"The files overlap, and differ at {clashes:,} times. There the last file's values are used."
            )
        rows = pd.concat([rows[~repeated], groups.last()]).sort_index()
    return [(rows, group[0])]


def _as_separate_stations(
    group: list[xr.Dataset], frames: list[pd.DataFrame]
) -> list[tuple[pd.DataFrame, xr.Dataset]]:
    """Each file as a station of its own, which is safe only if all cover a common time."""
    if max(frame.index.min() for frame in frames) > min(frame.index.max() for frame in frames):
        raise InputError(
            "Some of the files differ at the same times, and nothing in them says which belong to "
            "one station. Open each station's files on their own."
        )
    return list(zip(frames, group, strict=True))


def _side_by_side(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Columns (variable, station) on one time axis, dated as the first station's rows are."""
    if INTERVAL_START in frames[0]:
        starts, ends = ([frame[end].median() for frame in frames] for end in _ENDS)
        lengths = [end - start for start, end in zip(starts, ends, strict=True)]
        if max(lengths) > 1.15 * min(lengths):
            raise InputError(
                f"The stations have intervals from {min(lengths).total_seconds():g} s (0 for instants) to "
                f"{max(lengths).total_seconds():g} s, and cannot share a time axis. "
                "Open each kind on its own."
            )
        shifts = [
            start - starts[0] if lengths[0] < pd.Timedelta("2D") else pd.Timedelta(0) for start in starts
        ]
        frames = [
            frame.set_axis(frame.index + shift).assign(
                **{end: frame[end].to_numpy() - shift for end in _ENDS}
            )
            for frame, shift in zip(frames, shifts, strict=True)
        ]
    names = list(dict.fromkeys(name for frame in frames for name in frame))
    times = len(pd.unique(np.concatenate([frame.index.values for frame in frames])))
    if times * len(frames) > max(_MAX_VALUES, 4 * sum(map(len, frames))):
        raise InputError(
            f"The {len(frames)} stations share too few of their {times:,} times to fit side by side. "
            "Open each on its own or, for typical years, pass year=."
        )
    is_shared = all(frame.index.equals(frames[0].index) for frame in frames)
    frames = [frame.reindex(columns=names) for frame in frames]
    rows = pd.concat(frames, axis="columns", keys=range(len(frames)), sort=not is_shared)
    return rows.swaplevel(axis="columns")


def _names(firsts: Sequence[xr.Dataset]) -> list[str]:
    names = [
        first.attrs.get("station_name") or Path(first.encoding.get("source", "")).stem or str(number)
        for number, first in enumerate(firsts, 1)
    ]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]


def _attrs(datasets: Sequence[xr.Dataset], firsts: Sequence[xr.Dataset]) -> dict[str, str]:
    lines = dict.fromkeys(
        line for dataset in datasets for line in dataset.attrs.get(EVIDENCE, "").splitlines()
    )
    formats = dict.fromkeys(filter(None, (dataset.attrs.get("source_format") for dataset in datasets)))
    attrs = {"source_format": ", ".join(formats)} if formats else {}
    shared = {
        key: datasets[0].attrs[key]
        for key in _SHARED_ATTRS
        if {dataset.attrs.get(key) for dataset in datasets} == {datasets[0].attrs.get(key, "")}
    }
    if len(firsts) == 1:
        own = {key: value for key, value in firsts[0].attrs.items() if key not in _SHARED_ATTRS}
        return own | shared | attrs | {EVIDENCE: "\n".join(lines)}
    return shared | attrs | {EVIDENCE: "\n".join(line for line in lines if not line.startswith("location:"))}
