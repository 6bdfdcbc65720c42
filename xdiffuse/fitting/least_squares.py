"""Least squares on a curve: what the samples can determine, the solution, and its standard errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdiffuse.errors import FitError
from xdiffuse.fitting.curve import Curve, Samples

_MOST_ITERATIONS = 500
_REACH = 3.0
#: An ordinary fit ends when a step gains less than this share of the sum of squares.
_ORDINARY_TOLERANCE = 1e-9
#: A coefficient whose effect the others can mimic to within this share is not determined by the samples.
_DEPENDENT = 1e-5


def samples_per_coefficient(curve: Curve) -> int:
    if curve.on_climatology:
        return 3
    return 5 if curve.model.timescale in ("monthly", "annual") else 10


def require_enough(curve: Curve, samples: Samples) -> None:
    free = curve.directions.shape[1]
    needed = samples_per_coefficient(curve) * max(free, 2)
    if len(samples) < needed:
        raise FitError(
            f"{len(samples)} usable samples are too few to fit {free} coefficients of {curve.model.name}, "
            f"which needs {needed}. Use a longer record or a simpler model; ds.diffuse.qc() shows what "
            "was rejected."
        )


def determined(curve: Curve, samples: Samples) -> Curve:
    """The curve without the directions that affect too few samples, or that repeat other directions."""
    slopes = _slopes(curve, curve.origin, samples, clipped=False)
    affected = (slopes != 0).sum(axis=0)
    # The terms of one piece share its samples.
    sharing = (affected == affected[:, None]).sum(axis=0)
    square = np.linalg.qr(slopes / _lengths(slopes)).R
    kept: list[int] = []
    for column in np.flatnonzero(affected >= samples_per_coefficient(curve) * sharing).tolist():
        if abs(np.linalg.qr(square[:, [*kept, column]]).R[-1, -1]) > _DEPENDENT:
            kept.append(column)
    if not kept:
        raise FitError(f"These samples determine no coefficient of {curve.model.name}. Try another model.")
    return replace(curve, directions=curve.directions[:, kept])


def solve(curve: Curve, samples: Samples, weights: np.ndarray | float, initial: np.ndarray) -> np.ndarray:
    """The coefficients that minimise the squares of ``weights * (kd - measured kd)``."""
    if len(samples) <= curve.directions.shape[1]:
        raise FitError(f"{len(samples)} samples are too few to fit {curve.model.name}. Use a longer record.")
    if curve.bare:
        return _ordinary(curve, samples, initial)
    # A clipped estimate has no slope to follow, so a start that is far off first gets near without clipping.
    first = curve.raw_kd(initial, samples)
    if np.mean((first < 0) | (first > 1)) > 0.25:
        initial = _minimum(curve, samples, weights, initial, clipped=False)
    return _minimum(curve, samples, weights, initial, clipped=True)


def standard_errors(
    curve: Curve, samples: Samples, weights: np.ndarray | float, values: np.ndarray
) -> np.ndarray:
    """Standard errors that allow for the errors of one day being alike (the cluster-robust sandwich).

    A coefficient whose samples all ended up clipped could be anything beyond that, so its error is infinite.
    """
    slopes = (_slopes(curve, values, samples, clipped=not curve.bare).T * weights).T
    errors = ((curve.raw_kd if curve.bare else curve.kd)(values, samples) - samples["kd"]) * weights
    scale = _lengths(slopes)
    influence = curve.directions @ (np.linalg.pinv(slopes / scale, rcond=1e-12) / scale[:, None])
    day = np.unique(samples["day"], return_inverse=True)[1]
    by_day = np.array([np.bincount(day, row * errors) for row in influence])
    days = by_day.shape[1]
    robust = (by_day**2).sum(axis=1) * days / (days - 1)
    # With few days the sandwich runs low; the errors of independent samples are its floor.
    independent = ((influence * errors) ** 2).sum(axis=1) * len(samples) / (len(samples) - slopes.shape[1])
    unbounded = (np.abs(curve.directions[:, ~slopes.any(axis=0)]) > 1e-12).any(axis=1)
    return np.where(unbounded, np.inf, np.sqrt(np.maximum(robust, independent)))


def _ordinary(curve: Curve, samples: Samples, initial: np.ndarray) -> np.ndarray:
    """Ordinary least squares of the bare formula: no weights, no limits and no penalty for leaving the start."""
    from scipy.optimize import least_squares

    def errors(steps: np.ndarray) -> np.ndarray:
        error = curve.raw_kd(initial + curve.directions @ steps, samples) - samples["kd"]
        return np.where(np.isfinite(error), error, 10.0)

    def slopes(steps: np.ndarray) -> np.ndarray:
        return _slopes(curve, initial + curve.directions @ steps, samples, clipped=False)

    start = np.zeros(curve.directions.shape[1])
    if curve.is_linear:
        design = np.column_stack([curve.raw_kd(direction, samples) for direction in curve.directions.T])
        return initial - curve.directions @ np.linalg.lstsq(design, errors(start))[0]
    result = least_squares(
        errors, start, slopes, method="lm", x_scale="jac", ftol=_ORDINARY_TOLERANCE, max_nfev=_MOST_ITERATIONS
    )
    values = initial + curve.directions @ result.x
    if not np.isfinite(curve.raw_kd(values, samples)).all():
        raise _no_convergence(curve, samples)
    # Where the minimum lies at infinity the steps never end, but the curve has long settled; see `runaway`.
    return values


def runaway(curve: Curve, values: np.ndarray, errors: np.ndarray) -> list[str]:
    """The coefficients of a nonlinear formula that moved far from their start, and that the samples hardly bound."""
    far = np.abs(values - curve.origin) > _REACH * np.maximum(np.abs(curve.origin), 1)
    loose = far & ~(errors < np.abs(values) / 2) & (not curve.is_linear)
    return [name for name, is_loose in zip(curve.names, loose, strict=True) if is_loose]


def _no_convergence(curve: Curve, samples: Samples) -> FitError:
    return FitError(
        f"The fit of {curve.model.name} did not converge on these {len(samples)} samples. Start from "
        "another model, or hold some coefficients with fixed=."
    )


def _minimum(
    curve: Curve, samples: Samples, weights: np.ndarray | float, initial: np.ndarray, *, clipped: bool
) -> np.ndarray:
    from scipy.optimize import least_squares

    estimate = curve.kd if clipped else curve.raw_kd
    shares = weights / np.linalg.norm(np.broadcast_to(weights, len(samples)))

    # In a nonlinear family the minimum may lie at infinity, as a Gompertz amplitude's does. A weak penalty
    # prevents that: a move of _REACH times a coefficient's size costs as much as one sample's error.
    size = np.maximum(np.abs(curve.origin @ curve.directions), 1)
    penalty = (0 if curve.is_polynomial else 1) / (_REACH * size * np.sqrt(len(samples)))
    moved = (initial - curve.origin) @ curve.directions

    def misfit(steps: np.ndarray) -> np.ndarray:
        error = estimate(initial + curve.directions @ steps, samples) - samples["kd"]
        return np.where(np.isfinite(error), error, 10.0) * shares

    def errors(steps: np.ndarray) -> np.ndarray:
        error = misfit(steps)
        return np.concatenate([error, np.linalg.norm(error) * penalty * (moved + steps)])

    def slopes(steps: np.ndarray) -> np.ndarray:
        of_kd = _slopes(curve, initial + curve.directions @ steps, samples, clipped=clipped)
        return np.vstack([(of_kd.T * shares).T, np.diag(np.linalg.norm(misfit(steps)) * penalty)])

    # Gaining a hundredth of one sample's squared error is not worth another step.
    tolerance = max(0.01 / len(samples), 1e-6)
    start = np.zeros(curve.directions.shape[1])
    result = least_squares(
        errors, start, slopes, method="lm", x_scale="jac", ftol=tolerance, max_nfev=_MOST_ITERATIONS
    )
    values = initial + curve.directions @ result.x
    if not (result.success and np.isfinite(estimate(values, samples)).all()):
        raise _no_convergence(curve, samples)
    return values


def _lengths(slopes: np.ndarray) -> np.ndarray:
    """What scales each column to unit length; 1 for a column of zeros."""
    return np.where(slopes.any(axis=0), np.linalg.norm(slopes, axis=0), 1)


def _slopes(curve: Curve, values: np.ndarray, samples: Samples, *, clipped: bool) -> np.ndarray:
    """The change of kd along each direction, one to a column."""
    estimate = curve.kd if clipped else curve.raw_kd
    here, steps = estimate(values, samples), 1e-7 * np.maximum(np.abs(values @ curve.directions), 0.1)
    rows = [
        (estimate(values + step * direction, samples) - here) / step
        for step, direction in zip(steps, curve.directions.T, strict=True)
    ]
    return np.nan_to_num(rows, posinf=0, neginf=0).T
