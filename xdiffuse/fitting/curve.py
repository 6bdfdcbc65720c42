"""A model seen as a function of its coefficients, and the samples that it is fitted to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xdiffuse.errors import InputError
from xdiffuse.models import Model
from xdiffuse.models.families import FAMILIES
from xdiffuse.models.parameters import parameters, with_values


@dataclass(frozen=True, eq=False)
class Samples:
    """Columns of equal length: ``ghi``, ``kd``, ``start_kd``, ``least_kd``, predictors and group labels."""

    columns: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.columns["ghi"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def where(self, rows: np.ndarray) -> Samples:
        return Samples({name: column[rows] for name, column in self.columns.items()})

    def by(self, name: str) -> Iterator[tuple[int, Samples]]:
        """Each label of a column, with its samples."""
        order = np.argsort(self[name], kind="stable")
        labels, first = np.unique(self[name][order], return_index=True)
        for label, rows in zip(labels, np.split(order, first[1:]), strict=False):
            yield int(label), self.where(rows)


@dataclass(frozen=True, eq=False)
class Curve:
    """The coefficients that a fit may reach: ``origin + directions @ steps``, in the order of ``names``."""

    model: Model
    origin: np.ndarray
    directions: np.ndarray
    #: Whether a fit is of the formula alone, as in the papers, without the limits that ``separate`` applies.
    bare: bool = False
    #: Whether the samples are means over many years, which scatter so little that fewer will do.
    on_climatology: bool = False

    @classmethod
    def of(cls, model: Model, fixed: Iterable[str] | None = None) -> Curve:
        """Free every coefficient but those in ``fixed`` or, by default, those that only shape the model."""
        leaves = parameters(model)
        held = _structural(model, leaves) if fixed is None else _matching(model, leaves, fixed)
        free = [name not in held for name in leaves]
        return cls(model, np.array(list(leaves.values()), float), np.eye(len(leaves))[:, free])

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameters(self.model))

    @property
    def is_polynomial(self) -> bool:
        return FAMILIES[self.model.family].is_polynomial

    @property
    def is_linear(self) -> bool:
        """Whether `raw_kd` is linear in the coefficients."""
        return self.bare and FAMILIES[self.model.family].is_linear

    @property
    def held(self) -> np.ndarray:
        return np.abs(self.directions).sum(axis=1) < 1e-12

    def raw_kd(self, values: np.ndarray, samples: Samples) -> np.ndarray:
        """The formula's diffuse fraction; unless the curve is bare, with kt and kd in the model's ranges."""
        return self._formula(values, samples, limited=not self.bare)

    def kd(self, values: np.ndarray, samples: Samples) -> np.ndarray:
        """The diffuse fraction that ``separate`` would give."""
        return np.clip(self._formula(values, samples, limited=True), samples["least_kd"], 1)

    def covering(self, samples: Samples) -> Curve:
        """A bare curve is fitted to all samples, so its model's range of kt must hold them all."""
        low, high = kt_range(self.model)
        least, most = seen_range(samples["kt"].min(), samples["kt"].max())
        if not self.bare or low <= samples["kt"].min() <= samples["kt"].max() <= high:
            return self
        limits = [min(low, least), max(high, most) if high < np.inf else None]
        return replace(self, model=replace(self.model, validity={**self.model.validity, "kt": limits}))

    def _formula(self, values: np.ndarray, samples: Samples, *, limited: bool) -> np.ndarray:
        family, coefficients = FAMILIES[self.model.family], with_values(self.model, values)
        if not limited and "limits" in coefficients:
            coefficients["limits"] = [[None, None] for _ in coefficients["limits"]]
        arguments = [
            np.clip(samples[source], *kt_range(self.model)) if limited and name == "kt" else samples[source]
            for name, source in zip(family.arguments, self._sources, strict=True)
        ]
        # The optimiser may try coefficients for which the formula has no value.
        with np.errstate(all="ignore"):
            return family.formula(family.pack(coefficients), *arguments)

    def constrained(self, rows: np.ndarray, targets: np.ndarray) -> Curve:
        """The part of this curve where ``rows @ values == targets``."""
        from scipy.linalg import null_space

        along = rows @ self.directions
        origin = self.origin + self.directions @ np.linalg.lstsq(along, targets - rows @ self.origin)[0]
        if not np.allclose(rows @ origin, targets, rtol=0, atol=1e-9):
            raise InputError(
                f"{self.model.name} cannot be made continuous with these coefficients held. Name fewer in fixed=."
            )
        return replace(self, origin=origin, directions=self.directions @ null_space(along))

    @cached_property
    def _sources(self) -> tuple[str, ...]:
        return self.model._sources


def kt_range(model: Model) -> tuple[float, float]:
    low, high = model.validity.get("kt") or (None, None)
    return low or 0.0, high or np.inf


def seen_range(least: float, most: float) -> tuple[float, float]:
    """The range of kt, in hundredths, that holds these two."""
    return float(np.floor(least * 100)) / 100, float(np.ceil(most * 100 + 1e-6)) / 100


def _structural(model: Model, leaves: Mapping[str, float]) -> set[str]:
    """Coefficients that switch off a term of the family which this model does not have."""
    if model.family == "network":  # its zeros are there to be fitted
        return set()
    plain_logistic = model.family == "logistic" and (leaves["offset"], leaves["scale"]) == (0, 1)
    return {name for name, value in leaves.items() if value == 0} | ({"scale"} if plain_logistic else set())


def _matching(model: Model, leaves: Mapping[str, float], fixed: Iterable[str]) -> set[str]:
    held = set()
    for wanted in fixed:
        found = {name for name in leaves if name == wanted or name.startswith((f"{wanted}[", f"{wanted}."))}
        if not found and wanted not in FAMILIES[model.family].fixed:
            raise InputError(f"fixed= names {wanted!r}, but {model.name} has: {', '.join(leaves)}.")
        held |= found
    if held == set(leaves):
        raise InputError(f"fixed= holds every coefficient of {model.name}, which leaves nothing to fit.")
    return held
