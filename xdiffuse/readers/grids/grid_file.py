"""One gridded file's wanted variables, with their coordinates of time and place. All GRIB input counts as one."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import INTERVAL_START
from xdiffuse.conventions.places import is_grid_mapping, is_position
from xdiffuse.conventions.source import Source, attribute
from xdiffuse.conventions.time.axis import Axis, find_axis
from xdiffuse.conventions.time.periods import usual_step
from xdiffuse.errors import InputError
from xdiffuse.lazy.budget import no_longer_than
from xdiffuse.readers.files.arrays import IDENTITY
from xdiffuse.readers.grids.chunking import Series, choose_chunks, on_same_tiles
from xdiffuse.readers.grids.wanted import Wanted
from xdiffuse.solar.timeline import DAY


@dataclass(frozen=True, eq=False)
class GridFile:
    """A file's stored values, not interpreted yet."""

    dataset: xr.Dataset
    #: GHI and its components; none in a file of weather alone.
    radiation: tuple[Hashable, ...]
    #: The other wanted variables. Unless they were asked for by name, they must never be the cause of an error.
    further: tuple[Hashable, ...]
    axis: Axis
    #: Equal for files that lie on one grid.
    grid: tuple[Any, ...]
    #: Names the stored values, and the selection that was made of them.
    identity: str
    #: Steps at which chunks must begin, so that the steps between them can be read alone.
    cuts: tuple[int, ...] = ()

    @property
    def fields(self) -> tuple[Hashable, ...]:
        return self.radiation + self.further

    @property
    def main(self) -> xr.Variable:
        return _largest(self.dataset, self.radiation or self.further)

    def meaning(self, name: Hashable) -> tuple[Any, ...]:
        """Equal for fields whose stored values mean the same."""
        variable = self.dataset.variables[name]
        return (
            name,
            variable.dims,
            *(attribute(variable, k) for k in ("units", "GRIB_stepType", "cell_methods")),
        )

    @property
    def kind(self) -> tuple[Any, ...]:
        """Equal for files that can follow one another in time as they are."""
        calendar = getattr(self.axis.utc.flat[0], "calendar", None)
        context = frozenset(self.dataset.variables) - set(self.further)
        return (
            self.grid,
            self.axis.name,
            calendar,
            context,
            *map(self.meaning, self.radiation or self.further),
        )


def as_grid_file(dataset: xr.Dataset, wanted: Wanted, keywords: Mapping[str, Any]) -> GridFile | None:
    """Keep what ``standardize`` will look at; None if the file holds nothing of use."""
    variables = dataset.variables
    ours = INTERVAL_START in variables  # a file that we wrote holds nothing that was not wanted
    names = [
        k for k in dataset.data_vars if wanted.includes(k, variables[k]) or (ours and _is_field(k, dataset))
    ]
    radiation = tuple(name for name in names if wanted.is_radiation(name, variables[name]))
    if not names:
        return None
    main = _largest(dataset, radiation or names)
    # Early, since an archive may have hundreds. Only WRF's positions have as many dimensions as a field.
    used = {*names, *(value for value in keywords.values() if isinstance(value, str))}
    others = [k for k in dataset.data_vars if k not in used and variables[k].ndim >= max(main.ndim, 3)]
    dataset = dataset.drop_vars([name for name in others if not is_position(name, variables[name])])
    variables = dataset.variables
    try:
        axis = find_axis(Source.of(dataset), main.dims, keywords.get("time"))
    except InputError:
        if radiation:
            raise
        return None
    further = tuple(
        name
        for name in names
        if name not in radiation and (name in wanted.names or set(variables[name].dims) <= set(main.dims))
    )
    needed = {*radiation, *further, *_context(dataset, main, axis, keywords)}
    kept = _without_repeats(dataset.drop_vars([name for name in variables if name not in needed]), axis)
    places = tuple((dim, size) for dim, size in main.sizes.items() if dim not in (*axis.dims, "expver"))
    return GridFile(
        kept, radiation, further, axis, (places, *_positions(kept, axis)), dataset.encoding[IDENTITY]
    )


def distinct(times: Sequence[np.ndarray]) -> np.ndarray:
    """The different values of some arrays, ascending. Most are that already, and some are very long."""
    values = np.concatenate([np.ravel(array) for array in times])
    return values if (values[1:] > values[:-1]).all() else np.unique(values)


def series_of(files: Sequence[GridFile]) -> Series:
    """The length and step of the time axis that these files make together."""
    seconds = distinct([file.axis.seconds for file in files])
    step = files[0].axis.step or usual_step(seconds)
    steps = max(seconds.size, *(file.axis.utc.size for file in files))
    return Series(files[0].axis.dims, steps, max(1, round(DAY / step.seconds)) if step else 1)


def in_chunks(files: Sequence[GridFile], series: Series, asked: Any) -> list[GridFile]:
    """With their fields as Dask arrays, whose names are the same in every process."""
    grids: dict[tuple[tuple[Hashable, int], ...], list[GridFile]] = {}
    for file in files:
        places = tuple(item for item in file.main.sizes.items() if item[0] not in file.axis.dims)
        grids.setdefault(places, []).append(file)
    sizes: dict[GridFile, dict[Hashable, int]] = {}
    for places, alike in grids.items():
        choices = [choose_chunks(file.main, series._replace(dims=file.axis.dims)) for file in alike]
        sizes |= zip(alike, on_same_tiles(choices, dict(places)), strict=True)
    return [_in_chunks(file, sizes[file], asked) for file in files]


def _in_chunks(file: GridFile, sizes: dict[Hashable, Any], asked: Any) -> GridFile:
    dims = file.axis.dims
    if isinstance(asked, Mapping):  # read in the user's chunks where they apply, to spare a rechunk
        asked = ({dims[-1]: asked["time"]} if "time" in asked and dims else {}) | dict(asked)
        sizes |= {dim: n for dim, n in asked.items() if isinstance(n, int) and (n > 0 or n == -1)}
    if file.cuts and sizes[dims[-1]] > 0:
        lengths = np.diff([0, *file.cuts, file.main.sizes[dims[-1]]])
        sizes[dims[-1]] = no_longer_than(lengths[lengths > 0].tolist(), sizes[dims[-1]])
    fields = {}
    for name in file.fields:
        variable = file.dataset.variables[name]
        own = {dim: size for dim, size in sizes.items() if dim in variable.dims}
        token = hashlib.sha256(repr((file.identity, name, variable.sizes, own)).encode()).hexdigest()[:32]
        fields[name] = (
            variable.chunk(own, name=f"open_dataset-{token}") if variable.chunks is None else variable
        )
    return replace(file, dataset=file.dataset.assign(fields))


def _is_field(name: Hashable, dataset: xr.Dataset) -> bool:
    return "ghi" in dataset.variables and dataset.variables[name].dims == dataset.variables["ghi"].dims


def _largest(dataset: xr.Dataset, names: Sequence[Hashable]) -> xr.Variable:
    return max((dataset.variables[name] for name in names), key=lambda variable: variable.ndim)


def _context(
    dataset: xr.Dataset, main: xr.Variable, axis: Axis, keywords: Mapping[str, Any]
) -> set[Hashable]:
    """The names of the variables that give times, positions and the grid mapping."""
    named = {
        value for key in ("lat", "lon", "altitude", "time") if isinstance(value := keywords.get(key), str)
    }
    named |= {"Times", attribute(axis.original, "bounds")}
    named |= {f"{axis.name}{suffix}" for suffix in ("", "_bnds", "_bounds")}
    fitting = {
        name
        for name, variable in dataset.variables.items()
        if name in dataset.coords or is_position(name, variable) or is_grid_mapping(variable)
        if all(dim in main.dims or size == 1 for dim, size in variable.sizes.items())
    }
    return (fitting - {"expver"}) | named


def _positions(dataset: xr.Dataset, axis: Axis) -> Iterator[Any]:
    """Digests of latitude and longitude or, on a grid without them, of its mapping and its axes."""
    variables = dict(sorted(dataset.variables.items(), key=lambda item: str(item[0]).lower()))
    fixed = {k: v for k, v in variables.items() if v.dtype.kind in "iuf" and not set(axis.dims) & set(v.dims)}
    positions = [v for name, v in fixed.items() if is_position(name, v, altitude=False)]
    for variable in positions:
        yield hashlib.sha256((np.round(variable.values.astype("float64"), 3) + 0.0).tobytes()).digest()
    if not positions:
        yield from (repr(sorted(v.attrs.items())) for v in variables.values() if is_grid_mapping(v))
        yield from (v.values.astype("float32").tobytes() for k, v in fixed.items() if v.dims == (k,))


def _without_repeats(dataset: xr.Dataset, axis: Axis) -> xr.Dataset:
    """WRF repeats its maps of position at every step. Those of a moving nest stay, to be refused."""
    for name, variable in dataset.variables.items():
        repeated = variable.ndim == 3 and variable.dims[:1] == axis.dims and is_position(name, variable)
        if repeated and np.allclose(variable[0], variable[-1], atol=1e-3):
            dataset = dataset.assign_coords({name: variable[0]})
    return dataset
