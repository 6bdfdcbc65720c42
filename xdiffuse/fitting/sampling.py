"""From a standard dataset to the samples of a fit."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import quality, separation
from xdiffuse.conventions.layout import Layout
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.models import Model
from xdiffuse.quality.blocks import chunked
from xdiffuse.solar.timeline import DAY, HOUR
from xdiffuse.timescales.periods import Calendar

#: A fit of all data together reads at most so many values, and uses at most so many samples of them.
MOST_VALUES, MOST_SAMPLES = 4_000_000, 300_000
#: For each choice of ``by`` that gives a set of models, the quantity that chooses between its members.
SETS = {"zone": "zone", "latitude": "latitude_band"}


@dataclass(frozen=True, eq=False)
class Source:
    """Measurements, the model to start from, and the options that depend on place."""

    standard: xr.Dataset
    start: Model
    qc: Any
    zone: Any

    @property
    def places(self) -> xr.DataArray:
        """The flat index of each place, with the coordinates that describe it."""
        ghi, time_dims = self.standard.ghi, set(Layout(self.standard).time.dims)
        sizes = {dim: size for dim, size in ghi.sizes.items() if dim not in time_dims}
        coords = {name: coord.variable for name, coord in ghi.coords.items() if set(coord.dims) <= set(sizes)}
        index = np.arange(np.prod(list(sizes.values()), dtype=int)).reshape(tuple(sizes.values()))
        return xr.DataArray(index, coords, list(sizes)).compute()

    def tile(self, slices: Mapping[Hashable, slice]) -> Source:
        def cut(value: Any) -> Any:
            """Labelled arrays are matched by their coordinates later; those without need cutting now."""
            if not isinstance(value, xr.DataArray | xr.Dataset):
                return value
            return value.isel(
                {dim: slices[dim] for dim in set(value.dims) & set(slices) - set(value.indexes)}
            )

        start = replace(self.start, cells=cut(self.start.cells))
        return Source(self.standard.isel(slices), start, cut(self.qc), cut(self.zone))

    def columns(self) -> xr.Dataset:
        """Everything that a fit needs of each sample, lazily."""
        data, layout = chunked(self.standard), Layout(self.standard)
        names = {
            "ghi",
            "kt",
            "ghi_extra",
            "dni_per_bhi",
            "dni_limit",
            "solar_date",
            *SETS.values(),
            *self.start._sources,
        }
        found = separation.predictors(data, sorted(names), zone=self.zone)
        middle = layout.timeline.middle
        month = Calendar(layout.time.values.flat[0]).months(middle.ravel()).reshape(middle.shape)
        variables = {name: found.variables[name] for name in found.data_vars} | {
            "dhi": quality.measured(data).dhi.variable.where(quality.usable(data, self.qc).variable),
            "start_dhi": separation.separate(data, self.start, ("dhi",), zone=self.zone).dhi.variable,
            "place": self.places.variable,
            "year": xr.Variable(layout.time.dims, month // 12),
            "month_hour": xr.Variable(layout.time.dims, month % 12 * 24 + middle % DAY // HOUR),
        }
        return xr.Dataset(variables)

    def samples(self, seed: int) -> Samples:
        """The usable samples; of a large dataset, a random part of them from whole days."""
        columns = self.columns().isel(self._part(np.random.default_rng(seed))).compute()
        sizes = columns.ghi.sizes
        arrays = {str(name): columns.variables[name].set_dims(sizes).values for name in columns}
        return thinned(usable(arrays), seed)

    def _part(self, random: np.random.Generator) -> dict[Hashable, np.ndarray]:
        """Thin out the longest axis, time counting in days, until few enough values are left."""
        layout = Layout(self.standard)
        groups = {dim: np.arange(size) for dim, size in self.standard.ghi.sizes.items()}
        if layout.time.ndim == 1:
            groups[layout.time.dims[0]] = np.unique(layout.timeline.middle // DAY, return_inverse=True)[1]
        whole = {dim: int(labels.max()) + 1 for dim, labels in groups.items()}
        kept, values = dict(whole), float(self.standard.ghi.size)
        while values > MOST_VALUES and kept[longest := max(kept, key=kept.__getitem__)] > 1:
            fewer = kept[longest] * 9 // 10
            values, kept[longest] = values * fewer / kept[longest], fewer
        return {
            dim: np.flatnonzero(np.isin(groups[dim], random.choice(whole[dim], kept[dim], replace=False)))
            for dim in sorted(groups, key=str)
            if kept[dim] < whole[dim]
        }


def usable(columns: Mapping[str, np.ndarray]) -> Samples:
    """The rows of equally shaped `Source.columns` that were measured and passed, in float64."""
    keep = np.isfinite(columns["dhi"]) & np.isfinite(columns["start_dhi"]) & (columns["dni_per_bhi"] > 0)
    found = {name: column[keep].astype(float) for name, column in columns.items()}
    ghi = found["ghi"]
    most_beam = found.pop("dni_limit") / found.pop("dni_per_bhi")
    derived = {
        "kd": found.pop("dhi") / ghi,
        "start_kd": found.pop("start_dhi") / ghi,
        "least_kd": np.maximum(1 - most_beam / ghi, 0),
        "day": found.pop("solar_date"),
    }
    return Samples(found | derived)


def thinned(samples: Samples, seed: int) -> Samples:
    if len(samples) <= MOST_SAMPLES:
        return samples
    return samples.where(
        np.sort(np.random.default_rng(seed).choice(len(samples), MOST_SAMPLES, replace=False))
    )


def starting_points(model: Model) -> list[Model]:
    """The single models that a fit may start from: the members of a set, or the model itself."""
    return list(model.members.values()) or [replace(model, cells=None)]


def nearest(curves: list[Curve], samples: Samples) -> Curve:
    """The curve that starts with the least error."""
    if len(curves) == 1:
        return curves[0]
    errors = [np.nansum(((c.kd(c.origin, samples) - samples["kd"]) * samples["ghi"]) ** 2) for c in curves]
    return curves[int(np.argmin(errors))]
