"""The time steps just before and after a selection, kept for models that look at neighbouring hours.

``open_dataset(start=, end=)`` returns only the steps that were asked for, and leaves these in the encoding of
``ghi``. There they survive loading, rechunking and a choice of places, and are dropped by arithmetic, after
which they would be stale. Being no variable, they reach no table and no file.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import warn
from xdiffuse.solar.timeline import DAY

MARGINS = "margins"
#: No model looks further from a time step than this many seconds plus this many steps.
MARGIN_SECONDS, MARGIN_STEPS = 2 * DAY, 3


@dataclass(frozen=True, eq=False, repr=False)
class Margins:
    """The standard dataset around a selection, and the time stamps of the selection itself."""

    around: xr.Dataset
    #: How many of its steps come before the selection.
    before: int
    selected: np.ndarray

    def __deepcopy__(self, memo: Any) -> Margins:
        return self

    def __repr__(self) -> str:
        return "<the time steps around start= and end=>"


@dataclass(frozen=True, eq=False)
class Widened:
    """A standard dataset with its margins put back, and the place of the selection within it."""

    dataset: xr.Dataset
    dim: Hashable
    selection: slice
    chunks: tuple[int, ...] | None

    def trim(self, variable: xr.Variable) -> xr.Variable:
        """A result on the selected steps, in their chunks."""
        variable = variable.isel({self.dim: self.selection})
        return variable.chunk({self.dim: self.chunks}) if self.chunks and variable.chunks else variable

    def pad(self, variable: xr.Variable) -> xr.Variable:
        """A further input on the wider axis, with its first and last values repeated."""
        if self.dim not in variable.dims:
            return variable
        after = self.dataset.sizes[self.dim] - self.selection.stop
        return variable.pad({self.dim: (self.selection.start, after)}, mode="edge")


def with_room(seconds: np.ndarray, first: float, last: float, extra: float = 0.0) -> tuple[float, float]:
    """The first and last of ascending times that a model may need for those from ``first`` to ``last``."""
    start = int(np.searchsorted(seconds, first - MARGIN_SECONDS - extra, "left")) - MARGIN_STEPS
    stop = int(np.searchsorted(seconds, last + MARGIN_SECONDS + extra, "right")) + MARGIN_STEPS
    return seconds[max(start, 0)], seconds[min(stop, len(seconds)) - 1]


def keep_margins(selected: xr.Dataset, around: xr.Dataset, before: int) -> xr.Dataset:
    """Attach to ``selected``, in place, the steps ``around`` it. ``before`` counts those that precede it."""
    ghi = selected.variables["ghi"]
    ghi.encoding = ghi.encoding | {MARGINS: Margins(around, before, Layout(selected).time.values)}
    return selected


def with_margins(standard: xr.Dataset) -> Widened | None:
    """The dataset between its margins; None if it has none, or if its time axis was changed since."""
    ghi = standard.variables["ghi"]
    margins = ghi.encoding.get(MARGINS)
    if not isinstance(margins, Margins):
        return None
    layout = Layout(standard)
    dim = layout.time_dim
    if dim not in margins.around.dims or not np.array_equal(layout.time.values, margins.selected):
        return None
    if (around := _at_places(margins.around, layout)) is None:
        return None
    if ghi.chunks is None:
        try:
            around = around[[name for name in around.data_vars if name in standard]].compute()
        except OSError:
            warn(
                "The files are gone, so the hours before start= and after end= cannot be read. Models that look "
                "at the whole day will see only a part of the first and the last day."
            )
            return None
    variables = {
        name: _between(variable, around.variables.get(name), dim, margins.before, around.sizes[dim])
        for name, variable in standard.variables.items()
        if dim not in variable.dims or name in around.variables or variable.dtype.kind == "f"
    }
    coords = {name: variables.pop(name) for name in standard.coords if name in variables}
    selection = slice(margins.before, margins.before + ghi.sizes[dim])
    return Widened(xr.Dataset(variables, coords, standard.attrs), dim, selection, ghi.chunksizes.get(dim))


def _at_places(around: xr.Dataset, layout: Layout) -> xr.Dataset | None:
    """The margins at the places that the user has kept; None if those cannot be identified."""
    standard = layout.dataset
    for dim in set(around.ghi.dims) - {layout.time_dim}:
        if dim in around.indexes and dim in standard.coords:
            labels = standard.variables[dim].to_base_variable()
            if labels.equals(around.variables[dim]):
                continue
            if not around.indexes[dim].is_unique or not np.isin(labels.values, around.indexes[dim]).all():
                return None
            around = around.sel({dim: labels})
    same = all(
        standard.ghi.sizes.get(dim) == n for dim, n in around.ghi.sizes.items() if dim != layout.time_dim
    )
    unlabelled = set(around.ghi.dims) - set(around.indexes)
    # Without labels, only their positions show that places have kept their order.
    for name in (layout.lat_name, layout.lon_name):
        own, theirs = standard.variables[name], around.variables.get(name)
        if (
            same
            and theirs is not None
            and unlabelled & set(own.dims)
            and not own.chunks
            and not theirs.chunks
        ):
            same = theirs.transpose(*own.dims, missing_dims="ignore").equals(own)
    return around if same else None


def _between(
    variable: xr.Variable, around: xr.Variable | None, dim: Hashable, before: int, count: int
) -> xr.Variable:
    if dim not in variable.dims:
        return variable
    own = variable.to_base_variable()
    if around is None:
        return own.pad({dim: (before, count - before)})
    around = around.to_base_variable().set_dims(dict(own.sizes) | {dim: count})
    if own.chunks:
        around = around.chunk({key: sizes for key, sizes in own.chunksizes.items() if key != dim})
    pieces = (around.isel({dim: slice(before)}), own, around.isel({dim: slice(before, None)}))
    wider = xr.Variable.concat([piece for piece in pieces if piece.sizes[dim]], dim)
    wider.attrs, wider.encoding = own.attrs, {}
    return wider
