"""The diffuse and direct light that planes and PAR start from: a model's, or the dataset's own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.kernel.program import formula
from xdiffuse.models import Model
from xdiffuse.separation import closure
from xdiffuse.separation.definitions import difference, ratio
from xdiffuse.separation.engine import MODEL_DIM, Request, compute_cases
from xdiffuse.separation.results import model_attributes, model_coordinate
from xdiffuse.separation.selection import Models, resolve
from xdiffuse.separation.split import check_list, place_labels
from xdiffuse.solar.arithmetic import Value, fma

#: Quantities by name: ``dhi``, ``dni`` and ``bhi``, or the outputs that are made from them.
Named = dict[str, Any]


def _own_dhi(dhi_input: Value, ghi: Value) -> Value:
    return fma(0.0, ghi, np.maximum(dhi_input, 0.0))


def _own_dni(dni_input: Value, ghi: Value, dni_extra: Value, daylight: Value) -> Value:
    return fma(0.0, ghi, np.clip(dni_input, 0.0, dni_extra * daylight))


def _bhi_from_dni(dni: Value, ghi: Value, mu_beam: Value) -> Value:
    return np.minimum(dni * mu_beam, ghi)


def _bhi_from_dhi(dhi: Value, ghi: Value, bhi_limit: Value) -> Value:
    return np.clip(ghi - dhi, 0.0, bhi_limit)


def _own(names: Sequence[str]) -> Named:
    """The components that the dataset has, as they are; one that it lacks is what GHI leaves."""
    dhi, dni = formula(_own_dhi), formula(_own_dni)
    bhi = formula(_bhi_from_dni, dni) if "dni" in names else formula(_bhi_from_dhi, dhi)
    if len(names) < 2:
        return {"dhi": formula(difference, "ghi", bhi), "dni": formula(ratio, bhi, "mu_beam"), "bhi": bhi}
    return {"dhi": dhi, "dni": dni, "bhi": bhi, "ghi_less_dhi": formula(difference, "ghi", dhi)}


@dataclass(frozen=True, eq=False)
class Light:
    """Where the components come from, and how to compute what is built on them."""

    standard: xr.Dataset
    attrs: Mapping[str, str]
    models: Sequence[Model] = ()
    #: Whether ``model=`` was a list, which adds a dimension.
    several: bool = False
    inputs: Mapping[str, xr.Variable] = field(default_factory=dict)

    @classmethod
    def of(cls, standard: xr.Dataset, model: Models | None, zone: Any = None) -> Light:
        own = [name for name in ("dhi", "dni") if name in standard.data_vars]
        if model is None and own:
            inputs = {f"{name}_input": standard.variables[name] for name in own}
            ghi = standard.variables["ghi"]
            # A result of several models has one GHI for all of them.
            added = {d: n for v in inputs.values() for d, n in v.sizes.items() if d not in ghi.dims}
            if added:
                standard = standard.assign(ghi=ghi.set_dims(added | dict(ghi.sizes)))
            attrs = {"model": "none", "components": f"the dataset's own {' and '.join(own)}"}
            return cls(standard, attrs, inputs=inputs)
        model = "auto" if model is None else model
        models, several = resolve(model, standard), not isinstance(model, str | Model)
        check_list(models, standard, several)
        attrs = model_attributes(models)
        attrs["components"] = f"separated from ghi by {attrs['model']}"
        return cls(standard, attrs, models, several, place_labels(standard, zone=zone))

    @property
    def coords(self) -> dict[str, Any]:
        return {MODEL_DIM: model_coordinate(self.models)} if self.several else {}

    def compute(
        self,
        build: Callable[[Named, int], Named],
        inputs: Callable[[int], Mapping[str, xr.Variable]],
        sizes: Mapping[Any, int],
        outputs: int,
    ) -> dict[str, xr.Variable]:
        """What ``build`` makes of the components for each numbered case, over new dimensions of these sizes."""
        ghi, stack = self.standard.variables["ghi"], "__case__"
        own = [name.removesuffix("_input") for name in self.inputs]
        sources = [(closure.components(model), [model]) for model in self.models] or [(_own(own), [])]
        count = math.prod(sizes.values())
        cases = [(components, models, n) for components, models in sources for n in range(count)]
        sizes = ({MODEL_DIM: len(self.models)} if self.several else {}) | dict(sizes)

        def request(numbers: range) -> tuple[list[str], Request]:
            group = [cases[number] for number in numbers]
            built = [build(components, n) for components, _, n in group]
            return list(built[0]), Request(
                [[case[name] for case in built] if sizes else built[0][name] for name in built[0]],
                list({id(model): model for _, models, _ in group for model in models}.values()),
                {**self.inputs, **{k: v for *_, n in group for k, v in inputs(n).items()}},
                stack_dim=stack,
            )

        joined = compute_cases(self.standard, len(cases), outputs, request)
        if not sizes:
            return joined
        shape = (*sizes.values(), *ghi.shape)
        return {k: xr.Variable((*sizes, *ghi.dims), v.data.reshape(shape)) for k, v in joined.items()}
