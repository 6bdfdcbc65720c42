"""A model as users meet it: called as a formula, compared, shown and saved."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.models import storage
from xdiffuse.models.families import FAMILIES, LISTED_AS
from xdiffuse.models.records import OTHER, Record

_CONSTANTS = {"zero": 0.0, "one": 1.0}
_KNOWN = {LISTED_AS.get(name, name) for family in FAMILIES.values() for name in family.arguments}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(Record):
    """A separation model: a family of equations, its coefficients, and where they come from.

    Get one from `get_model`, `load_model` or ``ds.diffuse.fit``, and pass it wherever a name goes.

    Attributes
    ----------
    name, family, citation, site : str
    coefficients : dict
        As published, under the names that the family's equation uses.
    predictors : tuple of str
        The inputs that its equation needs, such as ``kt``.
    timescale : str
        ``"minute"``, ``"hourly"``, ``"monthly_hourly"``, ``"daily"``, ``"monthly"`` or ``"annual"``.
    validity : dict
        The stated range of ``kt``, ``elevation`` or ``latitude``.
    status : str
        ``"as_printed"``, ``"corrected"``, ``"suspect"``, ``"trained"`` or ``"fitted"``.
    climate : str or None
        The zone of the site where it was fitted.
    notes : tuple of str
        Errata, and the reasons for a status.
    select, members : str or None, dict
        For a set of models: what chooses between them (such as ``"zone"``), and the model for each label.
    cells : DataArray or None
        Coefficients per station or grid cell, along the dimension ``coefficient``.
    fit : dict or None
        The report of the fit that made it.
    """

    def __call__(self, *, clip: bool = True, **predictors: Any) -> Any:
        """Evaluate the model's equation for the diffuse fraction, DHI / GHI, in float64.

        Parameters
        ----------
        clip : bool
            Hold kt within the model's stated range and the result within [0, 1], as ``separate`` does.
        **predictors : scalar, array, Series or DataArray
            Those named in ``predictors``; angles in degrees, ``solar_time`` in hours, ``temp_air`` in °C
            and ``relative_humidity`` in percent. ``zenith`` may stand in for ``elevation``. A set also takes
            the label of a member, as in ``zone="TM"``.

        Returns
        -------
        scalar, array, Series or DataArray
            The diffuse fraction, in the type of the predictors.
        """
        label = predictors.pop(self.select, None) if self.select else None
        if label is not None or (self.select and not self.coefficients):
            return self._member(label)(clip=clip, **predictors)
        if "zenith" in predictors:
            predictors.setdefault("elevation", np.subtract(90.0, predictors.pop("zenith")))
        unknown = sorted(set(predictors) - _KNOWN)
        missing = [name for name in self.predictors if name not in predictors]
        if unknown or missing:
            problem = f"does not know {', '.join(unknown)}" if unknown else f"also needs {', '.join(missing)}"
            raise InputError(
                f"{self.name} {problem}. Its predictors are {', '.join(self.predictors)}; "
                "ds.diffuse.separate() works them out from GHI, time and place."
            )
        values = [predictors[name] for name in self.predictors]
        values += list(self._vector if self.cells is None else self.cells.transpose("coefficient", ...))
        formula = partial(_bare, self, clip)
        if any(isinstance(value, xr.DataArray) for value in values):
            kd = xr.apply_ufunc(formula, *values, dask="parallelized", output_dtypes=[float], keep_attrs=True)
            return kd.drop_vars("coefficient", errors="ignore").rename("kd").drop_attrs(deep=False)
        series = next((value for value in values if isinstance(value, pd.Series)), None)
        return formula(*values) if series is None else pd.Series(formula(*values), series.index, name="kd")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model for `load_model`: as JSON, or as netCDF if it has coefficients per cell."""
        storage.save(self, path)

    def _member(self, label: Any) -> Model:
        if label is None or (str(label) not in self.members and OTHER not in self.members):
            labels = ", ".join(self.members)
            raise InputError(
                f"{self.name} is a set of models. Choose one with {self.select}=, from {labels}."
            )
        return self.members[str(label) if str(label) in self.members else OTHER]

    def __dask_tokenize__(self) -> Any:
        members = [(label, member.__dask_tokenize__()) for label, member in self.members.items()]
        vector = self._vector.tolist() if self.coefficients else None
        cells = None
        if self.cells is not None:
            from dask.base import tokenize

            cells = tokenize(self.cells)
        return (
            self.family,
            vector,
            self._sources,
            list(self.validity.get("kt") or ()),
            self.select,
            members,
            cells,
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return (self.name, self.__dask_tokenize__()) == (other.name, other.__dask_tokenize__())

    def __hash__(self) -> int:
        return hash((self.name, self.family))

    def _rows(self) -> list[tuple[str, str]]:
        members = ", ".join(f"{label}: {member.name}" for label, member in self.members.items())
        rows: dict[str, Any] = {
            "family": self.family,
            "time scale": self.timescale,
            "predictors": ", ".join(self.predictors),
            "coefficients": None if self.members or self.cells is not None else _short(self.coefficients),
            f"by {self.select}": members,
            "per cell": None if self.cells is None else _short(dict(self.cells.sizes)),
            "valid for": _short(self.validity),
            "site": self.site,
            "status": self.status,
            "citation": self.citation,
            "notes": " ".join(self.notes),
        }
        rows |= {f"fit {key}": _short(value) for key, value in (self.fit or {}).items() if np.isscalar(value)}
        return [(key, str(value)) for key, value in rows.items() if value]

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(key) for key, _ in rows)
        return "\n".join(
            [f"<xdiffuse.Model {self.name}>", *(f"  {key:<{width}}  {text}" for key, text in rows)]
        )

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left; vertical-align: top">{1}</{0}>'.format
        rows = (cell("th", html.escape(key)) + cell("td", html.escape(text)) for key, text in self._rows())
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<div><strong>xdiffuse.Model {html.escape(self.name)}</strong><table>{body}</table></div>"


def _bare(model: Model, clip: bool, *values: Any) -> Any:
    arrays = [np.asarray(value, float) for value in values]
    given = dict(zip(model.predictors, arrays, strict=False))
    if clip and model.validity.get("kt"):
        given["kt"] = np.clip(given["kt"], *model.validity["kt"])
    if "elevation" in given:
        given["sin_elevation"] = np.sin(np.radians(given["elevation"]))
    family = FAMILIES[model.family]
    named = zip(family.arguments, model._sources, strict=True)
    arguments = [given[name] if name in given else _CONSTANTS[source] for name, source in named]
    kd = family.formula(arrays[len(model.predictors) :], *arguments)
    kd = np.where(np.isnan(given["kt"]), np.nan, kd)
    return (np.clip(kd, 0.0, 1.0) if clip else kd)[()]


def _short(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_short(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(_short(item) for item in value)}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
