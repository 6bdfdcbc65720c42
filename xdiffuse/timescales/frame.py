"""Take a standard dataset apart into arrays with time first, and build one on a new time axis."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions import climatology, with_intervals
from xdiffuse.conventions.layout import INTERVAL_END, Layout
from xdiffuse.conventions.time.intervals import INTERVAL_COORDINATES
from xdiffuse.errors import InputError
from xdiffuse.quality.samples import COMPONENTS
from xdiffuse.solar.timeline import Timeline
from xdiffuse.timescales.periods import Calendar, durations
from xdiffuse.variables import OUTPUTS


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
            along = {key: standard.variables[key].set_dims(name) for key in INTERVAL_COORDINATES}
            return cls.of(standard.expand_dims(name).assign_coords(along))
        dim, timeline = str(time.dims[0]), layout.timeline
        if (np.diff(timeline.start) < 0).any():
            order = np.argsort(timeline.start, kind="stable")
            standard, timeline = standard.isel({dim: order}), timeline[order]
        return cls(standard, name, dim, timeline)

    @property
    def first_time(self) -> Any:
        return self.dataset.variables[self.time_name].values[0]

    @property
    def labelled_at_end(self) -> bool:
        """Whether the first value is a mean over an interval that ends at its time stamp."""
        return bool(self.timeline.duration[0]) and not self.dataset.variables[INTERVAL_END].values.flat[0]

    def aligned(self, variables: Mapping[str, xr.DataArray]) -> tuple[tuple[Hashable, ...], dict[str, Any]]:
        """The dimensions of all the variables, time first, and their data: all lazy alike, or none."""
        whole = xr.Dataset({name: array.variable for name, array in variables.items()})
        dims = (self.time_dim, *(dim for dim in whole.dims if dim != self.time_dim))
        sizes = {dim: whole.sizes[dim] for dim in dims}
        chunks: dict[Hashable, Any] = {}
        for variable in reversed(list(whole.variables.values())):
            chunks |= variable.chunksizes
        return dims, lazy.aligned({name: whole.variables[name] for name in variables}, sizes, chunks)

    def timeless(self, dims: tuple[Hashable, ...], arrays: Mapping[str, Any]) -> xr.Dataset:
        """The arrays with fresh attributes, and the coordinates that do not depend on time."""
        time_bounds = self.dataset.variables[self.time_name].attrs.get("bounds")
        places = self.dataset.coords.to_dataset().drop_dims(self.time_dim)
        coords = places.drop_vars([time_bounds], errors="ignore").coords
        variables = {name: (dims, data, self._attrs(name)) for name, data in arrays.items()}
        source = Layout(self.dataset).ghi_source
        return xr.Dataset(variables, coords, self.dataset.attrs | ({"ghi_source": source} if source else {}))

    def on_intervals(
        self, dims: tuple[Hashable, ...], arrays: Mapping[str, Any], start: np.ndarray, end: np.ndarray
    ) -> xr.Dataset:
        """A standard dataset of means, each with its time stamp at its start."""
        times = Calendar(self.first_time).times(start)
        time = {self.time_name: (self.time_dim, times, {"standard_name": "time"})}
        dataset = self.timeless(dims, arrays).assign_coords(time)
        result = with_intervals(dataset, self.time_name, np.timedelta64(0, "ms"), durations(end - start))
        if "ghi" in self.dataset:
            return result
        # Planes and PAR have no bounds variable, whose dimension would double the rows of a table.
        return result.drop_vars(result.variables[self.time_name].attrs.pop("bounds"))

    def like_climatology(self, dataset: xr.Dataset) -> xr.Dataset:
        """A dataset on new intervals, which stand for every day of their months if these do."""
        names = [name for name in climatology.ALONG_TIME.values() if name in self.dataset.coords]
        return dataset.assign_coords(
            dict.fromkeys(names, (self.time_dim, np.zeros(dataset.sizes[self.time_dim])))
        )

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
        attrs = next((self.dataset[key].attrs for key in (name, "ghi") if key in self.dataset), {})
        return {
            **(OUTPUTS[name].attrs() if name in OUTPUTS else {}),
            **{k: attrs[k] for k in kept if k in attrs},
        }
