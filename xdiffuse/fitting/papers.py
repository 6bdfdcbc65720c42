"""The steps of the papers' own fitting procedures, on plain arrays."""

from __future__ import annotations

import numpy as np

from xdiffuse.errors import FitError
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.scoring.indicators import compare
from xdiffuse.scoring.ranking import gpi

#: The exponents that compete by GPI, 2 % apart. The four published zones have 1.86 to 3.25.
_EXPONENTS = np.geomspace(0.5, 10, 151)
#: By the lengths of their pieces, Abal's P5, OH and EKD, each with the breaks where its slope is continuous.
#: The paper's text names EKD's upper break, but its printed fits are smooth at the lower one.
_SMOOTH_BREAKS: dict[tuple[int, ...], tuple[int, ...]] = {(1, 6, 1): (0, 1), (2, 2, 1): (), (2, 5, 1): (0,)}
_BIN_WIDTH = 0.05


def abreu_station(curve: Curve, samples: Samples) -> np.ndarray:
    """Abreu et al. (2019), Section 4.1: A and B from the clear half of the samples, then n by GPI."""
    kd = samples["kd"]
    clear = samples.where((samples["kt"] >= 0.5) & (kd >= 0) & (kd <= 1))
    x = clear["kt"] - 0.5
    (a, b), _, rank, _ = np.linalg.lstsq(np.column_stack([x**2, x]), clear["kd"] - 1)
    if len(clear) < 20 or rank < 2:
        raise FitError(f"{len(clear)} samples with kt from 0.5 are too few for A and B. Use a longer record.")
    if b**2 >= 4 * a:
        raise FitError(
            f"The parabola of A = {a:.3g} and B = {b:.3g} reaches zero, where Abreu's model has no value. "
            "Use the default procedure."
        )
    candidates = [np.array([{"A": a, "B": b, "n": n}[name] for name in curve.names]) for n in _EXPONENTS]
    scored = samples.where((kd > 0) & (kd <= 1.2))
    dhi = scored["kd"] * scored["ghi"]
    table = [compare(curve.raw_kd(values, scored) * scored["ghi"], dhi) for values in candidates]
    return candidates[np.nanargmax(gpi({key: np.array([row[key] for row in table]) for key in table[0]}))]


def typical_stations(values: np.ndarray) -> np.ndarray:
    """Which rows lie within one standard deviation of the mean in every column; all, if none does."""
    if len(values) < 2:
        return np.ones(len(values), bool)
    typical = (np.abs(values - values.mean(axis=0)) <= values.std(axis=0, ddof=1) + 1e-12).all(axis=1)
    return typical if typical.any() else ~typical


def combine_sites(values: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
    """Abal et al. (2017): the mean of the sites' rows, weighted by 1 / uncertainty squared."""
    return np.average(values, axis=0, weights=1 / uncertainty**2)


def continuous(curve: Curve) -> Curve:
    """A piecewise polynomial without jumps, and with Abal's further constraints on P5, OH and EKD."""
    if curve.model.family != "piecewise_polynomial" or not curve.model.coefficients["breaks"]:
        return curve
    breaks, pieces = (curve.model.coefficients[key] for key in ("breaks", "pieces"))
    shape = tuple(map(len, pieces))
    piece, power = np.array([(index, power) for index, terms in enumerate(shape) for power in range(terms)]).T
    sides = [(piece == index) * 1.0 - (piece == index + 1) for index in range(len(breaks))]
    rows = [side * kt**power for side, kt in zip(sides, breaks, strict=True)]
    rows += [sides[index] * power * breaks[index] ** (power - 1.0) for index in _SMOOTH_BREAKS.get(shape, ())]
    targets = [0.0] * len(rows)
    if shape in _SMOOTH_BREAKS:  # under a black sky all light is diffuse
        rows, targets = [*rows, np.eye(len(power))[0]], [*targets, 1.0]
    return curve.constrained(np.array(rows), np.array(targets))


def bin_means(samples: Samples) -> Samples:
    """Berrizbeitia et al. (2020): each site's means by month and hour, averaged in bins of kt."""
    samples = samples.where((samples["kt"] < 1) & (samples["kd"] < 1))
    ghi = samples["ghi"]
    keys, hour = np.unique(samples["place"] * 288 + samples["month_hour"], return_inverse=True)
    total, top, diffuse = (
        np.bincount(hour, flux) for flux in (ghi, samples["ghi_extra"], ghi * samples["kd"])
    )
    kt, kd = total / top, diffuse / total
    _, group, points = np.unique(
        keys // 288 * 100 + kt // _BIN_WIDTH, return_inverse=True, return_counts=True
    )
    kt, kd = ((np.bincount(group, values) / points)[points > 2] for values in (kt, kd))
    return Samples({"kt": kt, "kd": kd, "ghi": np.ones_like(kt), "least_kd": np.zeros_like(kt)})
