"""Fit a model to all data together, or by station, cell, climate zone or band of latitude."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import separation
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import FitError, InputError
from xdiffuse.fitting import report, sampling, validation
from xdiffuse.fitting.cells import fit_cells
from xdiffuse.fitting.curve import Curve, kt_range
from xdiffuse.fitting.procedures import Procedure
from xdiffuse.fitting.published import PROCEDURES, Abal
from xdiffuse.models import Model
from xdiffuse.models.parameters import packed_cells
from xdiffuse.separation.tables import LABELS
from xdiffuse.solar.ephemeris import SOLAR_CONSTANT

#: A line, since twelve points cannot determine the two cubics of the usual monthly model.
_FOR_TWELVE_MONTHS = "page1961_monthly"


def fit(
    standard: xr.Dataset,
    model: str | Model = "auto",
    *,
    procedure: str = "default",
    by: str | None = None,
    qc: Any = "auto",
    holdout: str | None = None,
    fixed: Iterable[str] | None = None,
    uncertainty: Any = None,
    rounds: int | None = None,
    seed: int = 0,
    zone: Any = None,
    name: str | None = None,
    solar_constant: float = SOLAR_CONSTANT,
) -> Model:
    """``ds.diffuse.fit`` on a standard dataset."""
    _choose("procedure", procedure, PROCEDURES)
    _choose("by", by, (None, "station", "cell", *sampling.SETS))
    _choose("holdout", holdout, (None, *validation.HOLDOUTS))
    if not isinstance(model, str | Model):
        raise InputError(f"A fit starts from one model: give model= a name or a Model, not {model!r}.")
    if not isinstance(name, str | None):
        raise InputError(f"name= must be text, not {name!r}.")
    kind = PROCEDURES[procedure]
    # The papers' own models and screening are for sub-daily data.
    defaults = kind if Layout(standard).timescale == "subdaily" else Procedure
    on_climatology = Layout(standard).climatology is not None
    if model == "auto":
        twelve_months = on_climatology and Layout(standard).timescale == "monthly"
        model = _FOR_TWELVE_MONTHS if twelve_months else defaults.model
    (start,) = separation.resolve(model, standard)
    if isinstance(qc, str) and qc == "auto":
        qc = defaults.qc
    places = sampling.places_of(standard)
    method = _configured(kind, places, holdout, fixed, uncertainty, rounds, seed)
    source = sampling.Source(standard, start, method, qc, zone, solar_constant)
    curves = [
        replace(method.curve(form), on_climatology=on_climatology) for form in sampling.starting_points(start)
    ]
    screen = "mask" if isinstance(qc, xr.DataArray | xr.Dataset) else qc or None
    settings: dict[str, Any] = {
        "start": start.name,
        "procedure": procedure,
        "qc": screen,
        "holdout": method.holdout,
    }
    if solar_constant != SOLAR_CONSTANT:
        settings["solar_constant"] = solar_constant
    name = name or f"{start.name}_fitted"

    if by in ("station", "cell"):
        if not places.ndim:
            raise InputError(f"These data are of one place, so by={by!r} does not apply. Leave it out.")
        if method.holdout == "stations":
            raise InputError(f"With by={by!r} no fit sees another station. Leave out holdout='stations'.")
        arrays = fit_cells(source, method, curves)
        form = curves[0].model
        result = report.renamed(
            form, name, settings | arrays, cells=packed_cells(form, arrays["coefficients"])
        )
    elif by in sampling.SETS:
        result = _fit_set(source, method, curves, by, name, settings)
    else:
        samples = source.samples()
        result = report.fitted(method.run(sampling.nearest(curves, samples), samples), name, settings, places)
    report.warn_if_unreliable(result)
    return result


def _choose(keyword: str, value: Any, choices: Iterable[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise InputError(f"{keyword}={value!r} is not known. Choose from {', '.join(map(repr, choices))}.")


def _configured(
    kind: type[Procedure],
    places: xr.DataArray,
    holdout: Any,
    fixed: Any,
    uncertainty: Any,
    rounds: Any,
    seed: Any,
) -> Procedure:
    if kind is not Abal and (uncertainty is not None or rounds is not None):
        raise InputError(
            "uncertainty= and rounds= belong to procedure='abal2017'. Pass that, or leave them out."
        )
    for keyword, value, least in (("rounds", rounds, 2), ("seed", seed, 0)):
        if value is not None and not (isinstance(value, int | np.integer) and value >= least):
            raise InputError(f"{keyword}= must be a whole number from {least}, not {value!r}.")
    options = {
        "holdout": holdout,
        "fixed": None if fixed is None else (fixed,) if np.isscalar(fixed) else tuple(fixed),
        "uncertainty": None if uncertainty is None else _uncertainties(uncertainty, places),
        "rounds": rounds,
        "seed": seed,
    }
    return kind(**{key: value for key, value in options.items() if value is not None})


def _uncertainties(uncertainty: Any, places: xr.DataArray) -> np.ndarray:
    fault = InputError(f"uncertainty= needs one positive number for each of the {places.size} stations.")
    try:
        if isinstance(uncertainty, xr.DataArray):
            uncertainty = uncertainty.reindex_like(places).variable.set_dims(places.sizes).values
        values = np.broadcast_to(np.asarray(uncertainty, float), places.shape).ravel()
    except (TypeError, ValueError) as error:
        raise fault from error
    if not (np.isfinite(values) & (values > 0)).all():
        raise fault
    return values


def _fit_set(
    source: sampling.Source,
    method: Procedure,
    curves: list[Curve],
    by: str,
    name: str,
    settings: Mapping[str, Any],
) -> Model:
    samples, select = source.samples(), sampling.SETS[by]
    members, outcomes = {}, []
    for index, label in enumerate(LABELS[select]):
        if len(subset := samples.where(samples[select] == index)):
            try:
                outcomes.append(method.run(sampling.nearest(curves, subset), subset))
            except FitError as error:
                raise FitError(f"In {by} {label}: {error}") from None
            members[label] = report.fitted(outcomes[-1], f"{name}_{label.lower()}", settings, source.places)
    if not members:
        raise FitError("There are no usable samples to fit; ds.diffuse.qc() shows what was rejected.")

    counts = [outcome.n for outcome in outcomes]
    scores = [{key: outcome.scores[key] for key in Procedure.score_names} for outcome in outcomes]
    # A set has one range of kt for all its members.
    ranges = np.array([kt_range(member) for member in members.values()])
    low, high = float(ranges.min()), float(ranges.max())
    validity = {"kt": [low, high if high < np.inf else None]} if low or high < np.inf else {}
    notes: tuple[str, ...] = ()
    if absent := [label for label in LABELS[select] if label not in members]:
        # The others keep the starting coefficients, so that the set still serves the whole globe.
        own = source.start.members if source.start.select == select else {}
        members |= {label: own.get(label) or sampling.nearest(curves, samples).model for label in absent}
        notes = (f"Not fitted, for lack of samples: {', '.join(absent)}.",)
    return report.renamed(
        curves[0].model,
        name,
        {**settings, "n": sum(counts), **validation.pooled(scores, counts)},
        select=select,
        members=members,
        coefficients={},
        validity=validity,
        notes=notes,
    )
