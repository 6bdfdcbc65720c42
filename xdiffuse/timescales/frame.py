"""Take a standard dataset apart into arrays with time first, and build one on a new time axis."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions import with_intervals
from xdiffuse.conventions.layout import Layout
from xdiffuse.conventions.record import RECORD
from xdiffuse.errors import InputError
from xdiffuse.quality.samples import COMPONENTS
from xdiffuse.separation import OUTPUTS
from xdiffuse.solar.timeline import Timeline
from xdiffuse.timescales.periods import Calendar, durations


@dataclass(frozen=True, eq=False)
class Frame:
    """A standard dataset with one sorted time dimension."""

    dataset: xr.Dataset
    time_name: str
    time_dim: str
    timeline: Timeline

    @classmethod
    def of(cls, standard: xr.Dataset) -> Frame:
        layout = Layout(standard)
        name, time = layout.time_name, layout.time
        if time.ndim > 1:
            raise InputError(
                f"These forecast runs overlap in {name!r}. Select one run or one lead time first, "
                f"as in ds.isel({time.dims[0]}=0)."
            )
        if not time.ndim:
            along = {key: standard.variables[key].set_dims(name) for key in RECORD}
            return cls.of(standard.expand_dims(name).assign_coords(along))
        dim, timeline = str(time.dims[0]), layout.timeline
        if (np.diff(timeline.start) < 0).any():
            order = np.argsort(timeline.start, kind="stable")
            standard, timeline = standard.isel({dim: order}), timeline[order]
        return cls(standard, name, dim, timeline)

    @property
    def first_stamp(self) -> Any:
        return self.dataset.variables[self.time_name].values[0]

    def aligned(self, variables: Mapping[str, xr.DataArray]) -> tuple[tuple[Hashable, ...], dict[str, Any]]:
        """The dimensions of all the variables, time first, and their data: all lazy alike, or none."""
        whole = xr.Dataset({name: array.variable for name, array in variables.items()})
        dims = (self.time_dim, *(dim for dim in whole.dims if dim != self.time_dim))
        sizes = {dim: whole.sizes[dim] for dim in dims}
        spread = {name: whole.variables[name].set_dims(sizes) for name in variables}
        if chunks := next((variable.chunksizes for variable in spread.values() if variable.chunks), None):
            spread = {name: variable.chunk(chunks) for name, variable in spread.items()}
        return dims, {name: variable.data for name, variable in spread.items()}

    def timeless(self, dims: tuple[Hashable, ...], arrays: Mapping[str, Any]) -> xr.Dataset:
        """The arrays with fresh attributes, and the coordinates that do not depend on time."""
        time_bounds = self.dataset.variables[self.time_name].attrs.get("bounds")
        places = self.dataset.coords.to_dataset().drop_dims(self.time_dim)
        coords = places.drop_vars([time_bounds], errors="ignore").coords
        variables = {name: (dims, data, self._attrs(name)) for name, data in arrays.items()}
        return xr.Dataset(variables, coords, self.dataset.attrs)

    def on_intervals(
        self, dims: tuple[Hashable, ...], arrays: Mapping[str, Any], start: np.ndarray, end: np.ndarray
    ) -> xr.Dataset:
        """A standard dataset of means, each stamped at its start."""
        stamps = Calendar(self.first_stamp).stamps(start)
        time = {self.time_name: (self.time_dim, stamps, {"standard_name": "time"})}
        dataset = self.timeless(dims, arrays).assign_coords(time)
        return with_intervals(dataset, self.time_name, np.timedelta64(0, "ms"), durations(end - start))

    def restored(self, result: xr.Dataset) -> xr.Dataset:
        """Give each variable the dimensions that it came with, in their order."""
        result = result.copy()
        for name, array in result.data_vars.items():
            kin = (name, *(COMPONENTS if name in (*COMPONENTS, "kd") else ()), "ghi")
            dims = next(self.dataset[other].dims for other in kin if other in self.dataset)
            extra = {dim: 0 for dim in array.dims if dim not in dims and dim in self.dataset.dims}
            extra.pop(self.time_dim, None)
            variable = array.variable.isel(extra)
            if set(variable.dims) == set(dims):
                variable = variable.transpose(*dims)
            result[name] = variable
        return result

    def _attrs(self, name: str) -> dict[str, Any]:
        kept = (
            ("grid_mapping",) if name in OUTPUTS else ("standard_name", "long_name", "units", "grid_mapping")
        )
        attrs = self.dataset.get(name, self.dataset.ghi).attrs
        return {
            **(OUTPUTS[name].attrs() if name in OUTPUTS else {}),
            **{k: attrs[k] for k in kept if k in attrs},
        }
