"""Score many models on the same screened samples, one model at a time within each block."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdiffuse import lazy, quality, separation
from xdiffuse._version import __version__
from xdiffuse.conventions import climatology
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError, warn
from xdiffuse.scoring import indicators, moments, sums
from xdiffuse.scoring.groups import count_groups, find_groups
from xdiffuse.scoring.runs import GROUP, Runs, kept_coords, split_dims
from xdiffuse.scoring.tables import as_dataset, finish
from xdiffuse.solar.timeline import DAY

if TYPE_CHECKING:
    from xdiffuse.models import Model

QUANTITIES = ("dhi", "dni", "kd")
_USABLE, _OBSERVED, _OBSERVED_KD = "usable", "observed", "observed_kd"
#: A model's summary: the moments of the scored quantity, three sums of kd, then the histogram behind KSI.
_SUMS = moments.WIDTH + 3
_EDGES = indicators.KSI_BINS + 1


def evaluate(
    standard: xr.Dataset,
    models: Any = None,
    dim: Any = "time",
    on: str = "dhi",
    qc: Any = "bsrn",
    *,
    groupby: Any = None,
    bins: Any = None,
    zone: Any = None,
) -> xr.Dataset:
    """Score models against the data's own components, as ``ds.diffuse.evaluate`` describes."""
    check_quantity(on)
    contest = _contestants(models, standard)
    ghi, layout = standard["ghi"], Layout(standard)
    if layout.climatology:
        dim, groupby = _on_representative_year(ghi, dim, groupby)
    kept, _ = split_dims(ghi.dims, _with_time(dim, layout))
    count = count_groups(ghi, groupby, bins)
    scores = len(contest) * count * math.prod(ghi.sizes[name] for name in kept)
    task = _Contest(contest, on, count, histograms=scores <= indicators.MOST_HISTOGRAMS)
    columns = lazy.Columns.of(
        ghi.variable,
        layout.time_dim,
        kept,
        summary_bytes=8 * math.prod(task.reduction.shape),
        least_steps=math.ceil(DAY / (layout.timeline.step or DAY)),
    )
    data = columns.cut_all(standard)
    observed = quality.measured(data)
    groups = find_groups(data["ghi"], _in_blocks(groupby, ghi, columns), bins, data)

    predictors = separation.predictors(data, ["ghi"], models=contest, zone=zone)
    variables = {str(name): predictors.variables[name] for name in predictors.data_vars} | {
        _USABLE: quality.usable(data, _in_blocks(qc, ghi, columns)).variable,
        _OBSERVED: observed.variables[on],
        _OBSERVED_KD: observed.variables["kd"],
    }
    if groups:
        variables[GROUP] = groups.numbers
    values = _indicators(task, columns.reduce(task.reduction, variables, kept))

    coords = kept_coords(ghi, kept) | {"model": xr.Variable("model", [model.name for model in contest])}
    table = as_dataset(values, [*kept, None, "model"], coords, groups, observed[on].attrs["units"])
    screen = qc if isinstance(qc, str) else "none" if qc is None or qc is False else "custom"
    table.attrs = {"on": on, "qc": screen, "source": f"xdiffuse {__version__}"}
    return lazy.lazy_like(table, ghi, qc, groupby)


def _on_representative_year(ghi: xr.DataArray, dim: Any, groupby: Any) -> tuple[Any, Any]:
    """A climatology's months and hours are one time axis here, so the one that is to stay forms the groups."""
    own = {name: ghi[key].rename(name) for name, key in climatology.ALONG_TIME.items() if key in ghi.coords}
    if isinstance(groupby, str) and groupby == "hour":
        groupby = own.get(groupby, groupby)
    names = [dim] if isinstance(dim, str) else dim
    if not isinstance(names, list | tuple | set) or not own.keys() & set(names):
        return dim, groupby
    if staying := [name for name in own if name not in names]:
        if groupby is not None:
            raise InputError(f"With groupby=, dim= must name both 'month' and 'hour', not only {dim!r}.")
        groupby = own[staying[0]]
    return ["time", *(name for name in names if name not in own)], groupby


def _in_blocks(choice: Any, ghi: xr.DataArray, columns: lazy.Columns) -> Any:
    """A lazy mask or array of labels in the blocks of the data, so that it does not cut them up again."""
    array = choice.get("passed") if isinstance(choice, xr.Dataset) else choice
    if isinstance(array, xr.DataArray) and array.chunks and array.sizes.items() <= ghi.sizes.items():
        return array.copy(deep=False, data=columns.cut(array.variable).data)
    return choice


def check_quantity(on: str) -> str:
    if not isinstance(on, str) or on not in QUANTITIES:
        raise InputError(f"on= takes {', '.join(map(repr, QUANTITIES))}; got {on!r}.")
    return on


def _contestants(models: Any, standard: xr.Dataset) -> tuple[Model, ...]:
    if "model" in standard["ghi"].dims:
        raise InputError(
            "These data already have a 'model' dimension. Rename it, or select one of its labels."
        )
    contest = separation.suitable(standard) if models is None else separation.resolve(models, standard)
    if not contest:
        raise InputError("There is no model to evaluate. Name at least one with models=.")
    names = [model.name for model in dict.fromkeys(contest)]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"Different models in models= share the name {twice[0]!r}. "
            "Rename one: dataclasses.replace(model, name='other')."
        )
    for model in contest:
        if model.select == "regime":
            warn(f"{model.name} is scored without a regime. To give one, use separate and then score.")
    return tuple(dict.fromkeys(contest))


def _with_time(dim: Any, layout: Layout) -> Any:
    """Let ``"time"`` name the dimensions of time, whatever they are called."""
    names = [dim] if isinstance(dim, str) else dim
    if not isinstance(names, list | tuple | set):
        return dim
    time: tuple[Hashable, ...] = ("time",) if "time" in layout.dataset["ghi"].dims else ()
    return [d for name in names for d in ((*time, *layout.time.dims) if name == "time" else (name,))]


def _indicators(task: _Contest, summary: Any) -> dict[str, Any]:
    counts = tuple(len(model.predictors) for model in task.models)
    names = (*indicators.FROM_MOMENTS, "rmbd", "rrmsd", "aic")
    values = finish(summary, partial(_from_sums, predictors=counts), names)
    return values | finish(summary, _from_gaps, ("ksi", "cpi")) if task.histograms else values


def _deviations(summary: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """rMBD, rRMSD and RMSD of the diffuse fraction."""
    means = indicators.ratio(summary[..., moments.WIDTH : _SUMS], summary[..., [moments.COUNT]])
    mean, bias, rmsd = means[..., 0], means[..., 1], np.sqrt(means[..., 2])
    return 100 * indicators.ratio(bias, mean), 100 * indicators.ratio(rmsd, mean), rmsd


def _from_sums(summary: np.ndarray, predictors: tuple[int, ...]) -> np.ndarray:
    rmbd, rrmsd, rmsd = _deviations(summary)
    aic = indicators.aic(summary[..., moments.COUNT], rmsd, np.array(predictors))
    return np.concatenate([indicators.from_moments(summary), np.stack([rmbd, rrmsd, aic], axis=-1)], axis=-1)


def _from_gaps(summary: np.ndarray) -> np.ndarray:
    ksi = indicators.ratio(indicators.ksi_of_gap(summary[..., _SUMS:]), summary[..., moments.COUNT])
    return np.stack([ksi, indicators.cpi(*_deviations(summary)[:2], ksi)], axis=-1)


@dataclass(frozen=True)
class _Contest:
    """Summarizes every model on one block, holding one model's estimates at a time."""

    models: tuple[Model, ...]
    on: str
    groups: int
    histograms: bool

    @property
    def reduction(self) -> lazy.Reduction:
        shape = (self.groups, len(self.models), _SUMS + _EDGES * self.histograms)
        return lazy.Reduction(self, moments.merge, shape)

    def __call__(self, block: dict[str, np.ndarray], kept: int) -> np.ndarray:
        valid = block[_USABLE] & np.isfinite(block[_OBSERVED]) & np.isfinite(block[_OBSERVED_KD])
        while True:
            runs = Runs.of(valid, kept, block.get(GROUP), self.groups)
            summary, covered = self._summarize(block, runs)
            if covered.all():
                return summary
            # Some model has no estimate somewhere: start again without those samples, for all models.
            valid = np.array(valid, order="C")
            valid.reshape(-1)[runs.index[~covered]] = False

    def _summarize(self, block: dict[str, np.ndarray], runs: Runs) -> tuple[np.ndarray, np.ndarray]:
        summary = np.zeros((len(self.models), len(runs), self.reduction.shape[-1]))
        covered = np.ones(len(runs.index), bool)
        if not covered.size:
            return summary.swapaxes(0, 1), covered
        samples = {name: runs.take(values) for name, values in block.items() if name not in (_USABLE, GROUP)}
        if self.histograms:
            observed = np.zeros((len(runs), _EDGES))
            sums.add_histogram(samples[_OBSERVED_KD], runs.offsets, observed)
            summary[..., _SUMS:] = -observed
        complete = True
        for model, out in zip(self.models, summary, strict=True):
            estimate = separation.estimate(model, samples)
            values, kd = estimate[self.on], estimate["kd"]
            covered &= np.isfinite(values) & np.isfinite(kd)
            complete = complete and bool(covered.all())
            if complete:
                sums.central_moments(values, samples[_OBSERVED], runs.offsets, out)
                sums.error_sums(kd, samples[_OBSERVED_KD], runs.offsets, out[:, moments.WIDTH : _SUMS])
                if self.histograms:
                    sums.add_histogram(kd, runs.offsets, out[:, _SUMS:])
        return summary.swapaxes(0, 1), covered
