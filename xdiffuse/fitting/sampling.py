"""From a standard dataset to the samples of a fit."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy, quality, separation
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import warn
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.fitting.procedures import Procedure
from xdiffuse.models import Model
from xdiffuse.solar.timeline import DAY, HOUR, Timeline
from xdiffuse.timescales.periods import Calendar

#: A fit of all data together reads at most so many values, and uses at most so many samples of them.
MOST_VALUES, MOST_SAMPLES = 4_000_000, 300_000
#: A paper's procedure uses every sample, up to what about 2 GB of memory hold.
MOST_VALUES_OF_A_PAPER = 12_000_000
#: For each choice of ``by`` that gives a set of models, the quantity that chooses between its members.
SETS = {"zone": "zone", "latitude": "latitude_band"}


def places_of(standard: xr.Dataset) -> xr.DataArray:
    """The flat index of each place, with the coordinates that describe it."""
    ghi, time_dims = standard.ghi, set(Layout(standard).time.dims)
    sizes = {dim: size for dim, size in ghi.sizes.items() if dim not in time_dims}
    coords = {name: coord.variable for name, coord in ghi.coords.items() if set(coord.dims) <= set(sizes)}
    index = np.arange(np.prod(list(sizes.values()), dtype=int)).reshape(tuple(sizes.values()))
    return xr.DataArray(index, coords, list(sizes)).compute()


@dataclass(frozen=True, eq=False)
class Source:
    """Measurements, the model to start from, and the options that depend on place."""

    standard: xr.Dataset
    start: Model
    procedure: Procedure
    qc: Any
    zone: Any
    solar_constant: float

    @property
    def places(self) -> xr.DataArray:
        return places_of(self.standard)

    def tile(self, slices: Mapping[Hashable, slice]) -> Source:
        def cut(value: Any) -> Any:
            """Labelled arrays are matched by their coordinates later; those without need cutting now."""
            if not isinstance(value, xr.DataArray | xr.Dataset):
                return value
            return value.isel(
                {dim: slices[dim] for dim in set(value.dims) & set(slices) - set(value.indexes)}
            )

        start = replace(self.start, cells=cut(self.start.cells))
        return replace(
            self, standard=self.standard.isel(slices), start=start, qc=cut(self.qc), zone=cut(self.zone)
        )

    def columns(self) -> xr.Dataset:
        """Everything that a fit needs of each sample, lazily."""
        data, layout = lazy.in_blocks(self.standard), Layout(self.standard)
        names = {
            "ghi",
            "kt",
            "ghi_extra",
            "dni_per_bhi",
            "bhi_limit",
            "solar_date",
            *SETS.values(),
            *self.start._sources,
        }
        options: dict[str, Any] = {"zone": self.zone, "solar_constant": self.solar_constant}
        found = separation.predictors(data, sorted(names), **options)
        passed = quality.usable(data, self.qc, lowest_sun=self.procedure.lowest_sun)
        middle = layout.timeline.middle
        month = Calendar(layout.time.values.flat[0]).months(middle.ravel()).reshape(middle.shape)
        variables = {name: found.variables[name] for name in found.data_vars} | {
            "dhi": quality.measured(data).dhi.variable.where(passed.variable),
            "start_dhi": separation.separate(data, self.start, ("dhi",), **options).dhi.variable,
            "place": self.places.variable,
            "year": xr.Variable(layout.time.dims, month // 12),
            "month_hour": xr.Variable(layout.time.dims, month % 12 * 24 + _hour_of_day(layout.timeline)),
        }
        return xr.Dataset(variables)

    def samples(self) -> Samples:
        """The usable samples; of a large dataset, a random subset of them from whole days."""
        subset = self.columns().isel(self._subset(np.random.default_rng(self.procedure.seed)))
        columns = lazy.lazy_like(subset, self.standard["ghi"], self.qc).compute()
        sizes = columns.ghi.sizes
        arrays = {str(name): columns.variables[name].set_dims(sizes).values for name in columns}
        return thinned(usable(arrays), self.procedure)

    def _subset(self, random: np.random.Generator) -> dict[Hashable, np.ndarray]:
        """Thin out the longest axis, time counting in days, until few enough values are left."""
        layout = Layout(self.standard)
        groups = {dim: np.arange(size) for dim, size in self.standard.ghi.sizes.items()}
        if layout.time.ndim == 1:
            groups[layout.time.dims[0]] = np.unique(layout.timeline.middle // DAY, return_inverse=True)[1]
        whole = {dim: int(labels.max()) + 1 for dim, labels in groups.items()}
        kept, values = dict(whole), float(self.standard.ghi.size)
        most = MOST_VALUES_OF_A_PAPER if self.procedure.published else MOST_VALUES
        if values > most and self.procedure.published:
            warn(
                f"These data have {values:,.0f} values, and the fit reads a random {most:,} of them. To use "
                "them all, fit fewer places at a time, or by='station'."
            )
        while values > most and kept[longest := max(kept, key=kept.__getitem__)] > 1:
            fewer = kept[longest] * 9 // 10
            values, kept[longest] = values * fewer / kept[longest], fewer
        return {
            dim: np.flatnonzero(np.isin(groups[dim], random.choice(whole[dim], kept[dim], replace=False)))
            for dim in sorted(groups, key=str)
            if kept[dim] < whole[dim]
        }


def _hour_of_day(timeline: Timeline) -> np.ndarray:
    """The hour in UTC. Hours of apparent solar time drift against it, and must not be split between two."""
    middle = timeline.middle
    if timeline.step > HOUR / 2:
        usual_minute = np.angle(np.exp(2j * np.pi * (middle % HOUR) / HOUR).mean()) / (2 * np.pi) * HOUR
        middle = middle - usual_minute + HOUR / 2
    return middle % DAY // HOUR


def usable(columns: Mapping[str, np.ndarray]) -> Samples:
    """The rows of equally shaped `Source.columns` that were measured and passed, in float64."""
    keep = np.isfinite(columns["dhi"]) & np.isfinite(columns["start_dhi"]) & (columns["dni_per_bhi"] > 0)
    found = {name: column[keep].astype(float) for name, column in columns.items()}
    ghi = found["ghi"]
    del found["dni_per_bhi"]
    derived = {
        "kd": found.pop("dhi") / ghi,
        "start_kd": found.pop("start_dhi") / ghi,
        "least_kd": np.maximum(1 - found.pop("bhi_limit") / ghi, 0),
        "day": found.pop("solar_date"),
    }
    return Samples(found | derived)


def thinned(samples: Samples, procedure: Procedure) -> Samples:
    if len(samples) <= MOST_SAMPLES or procedure.published:
        return samples
    return samples.where(
        np.sort(np.random.default_rng(procedure.seed).choice(len(samples), MOST_SAMPLES, replace=False))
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
