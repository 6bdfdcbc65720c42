"""Turn the outcome of a fit into a model with its report, and that into text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.errors import warn
from xdiffuse.fitting.curve import kt_range, seen_range
from xdiffuse.fitting.procedures import Outcome
from xdiffuse.models import Model
from xdiffuse.models.parameters import PARAMETER, parameters, with_values


def renamed(form: Model, name: str, report: Mapping[str, Any], **changes: Any) -> Model:
    """A model of that form, without what described the origin of its old coefficients."""
    validity = {key: limits for key, limits in form.validity.items() if key == "kt"}
    citation = (
        f"Fitted with xdiffuse; the form is from {form.citation}"
        if form.status != "fitted"
        else form.citation
    )
    cleared: dict[str, Any] = {
        "site": None,
        "climate": None,
        "notes": (),
        "validity": validity,
        "citation": citation,
    }
    return replace(form, name=name, status="fitted", fit=report, **cleared | changes)


def fitted(outcome: Outcome, name: str, settings: Mapping[str, Any], places: xr.DataArray) -> Model:
    curve = outcome.curve
    errors = dict(zip(curve.names, outcome.errors.tolist(), strict=True))
    held = [key for key, is_held in zip(curve.names, curve.held, strict=True) if is_held]
    report = {**settings, "n": outcome.n, **outcome.scores, "held": held}
    report["standard_errors"] = {key: error for key, error in errors.items() if key not in held}
    if outcome.dropped:
        labels = places[places.dims[0]].values if places.ndim == 1 else places.values.ravel()
        report["dropped"] = [str(label) for label in labels[outcome.dropped]]
    coefficients = with_values(curve.model, outcome.values)
    model = renamed(curve.model, name, report, coefficients=coefficients, notes=outcome.cautions)
    if not curve.is_polynomial:
        return model
    low, high = np.clip(seen_range(*outcome.kt), *kt_range(model)).tolist()
    return replace(model, validity={"kt": [low, high]}) if low < high else model


def warn_if_unreliable(model: Model) -> None:
    """Pass on a fit's cautions, and warn if it loses to its start on held-out data by more than chance explains."""
    for member in model.members.values() or [model]:
        if not member.fit:
            continue
        for note in member.notes:
            warn(f"{member.name}: {note}")
        ours, theirs = (np.asarray(member.fit[key]) for key in ("rmse", "start_rmse"))
        worse = ours > 1.02 * theirs + 0.1
        if worse.any():
            where = f" at {worse.sum()} of {worse.size} places" if worse.ndim else ""
            warn(
                f"On held-out {member.fit['holdout']}, {member.name} does worse than {member.fit['start']}{where} "
                f"(RMSE of dhi {ours[worse].mean():.1f} against {theirs[worse].mean():.1f} W m-2). Keep "
                f"{member.fit['start']}, or fit more data."
            )


def summary(model: Model) -> str:
    """A fitted model's coefficients, their standard errors, and its errors on held-out data, as text."""
    report = model.fit
    if not report:
        return f"not fitted; it keeps the coefficients of {model.name}."
    if model.members:
        kind = str(model.select).replace("_", " ")
        return "\n\n".join(f"In {kind} {label}: {summary(member)}" for label, member in model.members.items())
    if model.cells is None:
        count = f"{report['n']:,} samples"
        table = pd.DataFrame({"value": parameters(model)})
        table["standard error"] = pd.Series(report["standard_errors"], dtype=float)
    else:
        done = report["rmse"].notnull()
        count = (
            f"{int(report['n'].where(done).sum()):,} samples at {int(done.sum()):,} of {done.size:,} places"
        )
        values = report["coefficients"]
        quantiles = values.quantile([0.1, 0.5, 0.9], done.dims).transpose(PARAMETER, ...).values
        table = pd.DataFrame(quantiles, values[PARAMETER].values, ["10 %", "median", "90 %"])
        table["median standard error"] = report["standard_errors"].median(done.dims).values
    scores = {key: (report[key], report[f"start_{key}"]) for key in report if f"start_{key}" in report}
    means = [[np.nanmean(score) for score in pair] for pair in scores.values()]
    errors = pd.DataFrame(means, list(scores), ["fitted", report["start"]])
    lines = [
        f"{model.name}: {count}, from {report['start']} by the {report['procedure']} procedure",
        table.to_string(float_format="{:.5g}".format, na_rep="held"),
        f"On held-out {report['holdout']} (rmse and mbe are of dhi, in W m-2):",
        errors.to_string(float_format="{:.2f}".format),
    ]
    if report.get("dropped"):
        lines.append(f"Left out of the mean: {', '.join(report['dropped'])}")
    return "\n".join([*lines, *model.notes])
