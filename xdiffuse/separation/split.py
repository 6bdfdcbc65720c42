"""``separate``, and the predictors behind it, as datasets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError, warn
from xdiffuse.kernel.program import Quantity
from xdiffuse.lazy import map_like
from xdiffuse.models import Model
from xdiffuse.separation import closure, labels
from xdiffuse.separation.engine import MODEL_DIM, Request, compute, compute_cases
from xdiffuse.separation.results import as_dataset, model_attributes, model_coordinate, output_names
from xdiffuse.separation.selection import Models, resolve
from xdiffuse.solar.ephemeris import SOLAR_CONSTANT
from xdiffuse.variables import OUTPUTS

_PER_MODEL = ("dhi", "dni", "bhi", "kd", "dhi_uncertainty")


def separate(
    standard: xr.Dataset,
    model: Models = "auto",
    outputs: str | Iterable[str] = ("ghi", "dhi", "dni"),
    zone: str | xr.DataArray | None = None,
    solar_constant: float = SOLAR_CONSTANT,
    *,
    regime: int | xr.DataArray | None = None,
) -> xr.Dataset:
    """Split ``ghi`` into its components; documented on the accessor."""
    names = output_names(outputs, OUTPUTS)
    several = not isinstance(model, str | Model)
    models = resolve(model, standard)
    check_list(models, standard, several)
    if regime is None and any(m.select == "regime" for m in models):
        warn("yang5 needs regime= (1 to 5, or a DataArray of them). Without it, the result is that of yang4.")
    settings = _settings(standard, zone, regime, solar_constant)

    def request(cases: range) -> tuple[list[str], Request]:
        group = [models[case] for case in cases]
        computed = [name for name in names if name in _PER_MODEL or (name != "ghi" and not cases.start)]
        return computed, Request([_quantity(name, group, several) for name in computed], group, *settings)

    found = compute_cases(standard, len(models), len(names), request)
    if "ghi" in names:  # apart from the kernel, so that it costs nothing when it is not computed
        found["ghi"] = map_like(_without_offset, standard.variables["ghi"], task_name="ghi")
    variables = {name: found[name] for name in names}
    attrs = model_attributes(models) | {"solar_constant": float(solar_constant)}
    title = "Diffuse and direct irradiance estimated from global horizontal irradiance"
    result = as_dataset(standard, variables, title, f"separate: {attrs['model']}", attrs, bounds=True)
    if several:
        result.coords[MODEL_DIM] = model_coordinate(models)
    return result


def predictors(
    standard: xr.Dataset,
    names: Iterable[str],
    *,
    models: Sequence[Model] = (),
    zone: str | xr.DataArray | None = None,
    regime: int | xr.DataArray | None = None,
    solar_constant: float = SOLAR_CONSTANT,
) -> xr.Dataset:
    """Quantities of the kernel by name, with all that ``estimate`` needs for ``models``, each shaped like ``ghi``."""
    wanted = [*names, *(("ghi", "mu_beam", "bhi_limit") if models else ())]
    for model in models:
        wanted += model._sources
        wanted += (
            [str(model.select)] if model.members and model.cells is None else closure.coefficient_names(model)
        )
    wanted = list(dict.fromkeys(wanted))
    per_cell = [model for model in models if model.cells is not None]
    results = compute(standard, Request(wanted, per_cell, *_settings(standard, zone, regime, solar_constant)))
    coords = standard["ghi"].drop_vars(wanted, errors="ignore").coords
    return xr.Dataset(dict(zip(wanted, results, strict=True)), coords)


def check_list(models: Sequence[Model], standard: xr.Dataset, several: bool) -> None:
    if several and MODEL_DIM in standard["ghi"].dims:
        raise InputError(
            f"A list in model= adds the dimension {MODEL_DIM!r}, which the data already have. "
            f"Rename theirs first: ds.rename({MODEL_DIM}='source')."
        )
    by_name: dict[str, Model] = {}
    for model in models:
        if by_name.setdefault(model.name, model) != model:
            raise InputError(
                f"Two different models in model= are both named {model.name!r}. "
                "Rename one: dataclasses.replace(model, name='other')."
            )


def _settings(
    standard: xr.Dataset, zone: Any, regime: Any, solar_constant: float
) -> tuple[dict[str, xr.Variable], float]:
    if not (isinstance(solar_constant, int | float | np.number) and 1000 < solar_constant < 2000):
        raise InputError(
            f"solar_constant={solar_constant!r} must be a number of W m-2, such as {SOLAR_CONSTANT}."
        )
    return place_labels(standard, zone=zone, regime=regime), solar_constant


def place_labels(standard: xr.Dataset, **chosen: Any) -> dict[str, xr.Variable]:
    """The user's choice of ``zone`` or ``regime``, as positions among the labels."""
    return {
        k: labels.positions(k, value, Layout(standard)) for k, value in chosen.items() if value is not None
    }


def _quantity(name: str, models: Sequence[Model], several: bool) -> Quantity | list[Quantity]:
    if name not in _PER_MODEL:
        return "kt_uncapped" if name == "kt" else name
    by_model = [closure.components(model) for model in models]
    for model, components in zip(models, by_model, strict=True):
        if name not in components:
            raise InputError(
                f"{model.name} gives no {name}: only xdiffuse1 and xdiffuse1_nwp do. "
                'For sub-daily data, use model="auto"; or change outputs=.'
            )
    return [components[name] for components in by_model] if several else by_model[0][name]


def _without_offset(ghi: np.ndarray) -> np.ndarray:
    return np.maximum(ghi, np.float32(0), dtype=np.float32)
