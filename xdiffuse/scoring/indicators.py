"""The papers' indicators: what each is called, and its formula on NumPy arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from xdiffuse.scoring import moments as m
from xdiffuse.scoring.runs import Runs
from xdiffuse.scoring.sums import central_moments


@dataclass(frozen=True)
class Indicator:
    """``units`` of None stands for those of the scored quantity; ``best`` is what a perfect model gets."""

    long_name: str
    units: str | None
    best: Literal["lowest", "highest", "zero", "one"] | None

    def attrs(self, units: str = "1") -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units or units}


INDICATORS = {
    "n": Indicator("number of samples", "1", None),
    "mbe": Indicator("mean bias error", None, "zero"),
    "mae": Indicator("mean absolute error", None, "lowest"),
    "rmse": Indicator("root mean square error", None, "lowest"),
    "mpe": Indicator("mean percentage error", "%", "zero"),
    "u95": Indicator("expanded uncertainty at 95 %", None, "lowest"),
    "rrmse": Indicator("relative root mean square error", "%", "lowest"),
    "tstat": Indicator("t statistic of the bias", "1", "lowest"),
    "ermax": Indicator("largest absolute relative error", "1", "lowest"),
    "r": Indicator("correlation coefficient", "1", "highest"),
    "mare": Indicator("mean absolute relative error", "1", "lowest"),
    "rmbe": Indicator("relative mean bias error", "%", "zero"),
    "r2": Indicator("squared correlation coefficient", "1", "highest"),
    "skewness": Indicator("skewness of the errors", "1", "zero"),
    "kurtosis": Indicator("excess kurtosis of the errors", "1", "highest"),
    "nsd": Indicator("standard deviation relative to that observed", "1", "one"),
    "skill": Indicator("Taylor skill score", "1", "highest"),
    "rmbd": Indicator("relative mean bias deviation of the diffuse fraction", "%", "zero"),
    "rrmsd": Indicator("relative root mean square deviation of the diffuse fraction", "%", "lowest"),
    "ksi": Indicator("Kolmogorov-Smirnov integral of the diffuse fraction", "1", "lowest"),
    "cpi": Indicator("combined performance index", "%", "lowest"),
    "aic": Indicator("Akaike information criterion of the diffuse fraction", "1", "lowest"),
}
#: The indicators that `from_moments` gives, in order.
FROM_MOMENTS = tuple(INDICATORS)[: tuple(INDICATORS).index("skill")]
#: The columns worth showing in a short table.
HEADLINE = ("rmse", "rrmse", "mbe", "mae", "r")
#: Bins of the histogram behind KSI. Its error is below half a bin, and is zero where the two
#: distribution functions do not cross.
KSI_BINS = 500
#: Each takes 4 kB, so on a large map they would outweigh the data many times over.
MOST_HISTOGRAMS = 100_000


def from_moments(summary: np.ndarray) -> np.ndarray:
    """The indicators of `FROM_MOMENTS` along the last axis; NaN where one is undefined."""
    field = np.moveaxis(summary, -1, 0)
    n, nonzero = (np.where(field[i] > 0, field[i], np.nan) for i in (m.COUNT, m.NONZERO))
    mean, mbe = field[m.MEAN_O], field[m.MEAN_D] + 0 * n
    var_o = _variance(field[m.OO], n, mean)
    var_e = _variance(field[m.EE], n, mean + mbe)
    var_d = _variance(field[m.D2], n, mbe)
    mse = mbe**2 + var_d
    r = np.clip(ratio(field[m.EO] / n, np.sqrt(var_e * var_o)), -1, 1)
    values = {
        "n": field[m.COUNT],
        "mbe": mbe,
        "mae": field[m.ABSOLUTE] / n,
        "rmse": np.sqrt(mse),
        "mpe": 100 * field[m.RELATIVE] / nonzero,
        "u95": 1.96 * np.sqrt(var_d + mse),
        "rrmse": 100 * ratio(np.sqrt(mse), mean),
        # No bias is no evidence of bias, even for a perfect model, where the formula is 0 / 0.
        "tstat": np.where(mbe == 0, 0.0, np.sqrt(ratio((n - 1) * mbe**2, var_d))),
        "ermax": field[m.LARGEST_RELATIVE] + 0 * nonzero,
        "r": r,
        "mare": field[m.ABSOLUTE_RELATIVE] / nonzero,
        "rmbe": 100 * ratio(mbe, mean),
        "r2": r**2,
        "skewness": ratio(field[m.D3] / n, var_d**1.5),
        "kurtosis": ratio(field[m.D4] / n, var_d**2) - 3,
        "nsd": np.sqrt(ratio(var_e, var_o)),
    }
    return np.stack([values[name] for name in FROM_MOMENTS], axis=-1)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """A quotient that is quietly NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def _variance(squares: np.ndarray, n: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Rounding of the mean leaves a constant series a trace of variance, which is dropped."""
    variance = squares / n
    return np.where(variance < (1e-12 * mean) ** 2, 0.0, variance)


def summarize(estimated: np.ndarray, observed: np.ndarray, runs: Runs) -> np.ndarray:
    """The summary of each run of a block."""
    dtype = np.float32 if estimated.dtype == observed.dtype == np.float32 else np.float64
    out = np.zeros((len(runs), m.WIDTH))
    central_moments(runs.take(estimated, dtype), runs.take(observed, dtype), runs.offsets, out)
    return out


def compare(estimated: Any, observed: Any) -> dict[str, np.ndarray]:
    """The indicators of `FROM_MOMENTS` over the last axis of two arrays, which are broadcast."""
    e, o = np.broadcast_arrays(estimated, observed)
    summary = summarize(e, o, Runs.of(np.isfinite(e) & np.isfinite(o), e.ndim - 1))
    values = from_moments(summary.reshape(*e.shape[:-1], m.WIDTH))
    return dict(zip(FROM_MOMENTS, np.moveaxis(values, -1, 0), strict=True))


def skill(r: Any, nsd: Any, best_r: Any) -> Any:
    """Taylor's skill score, as in Abreu et al. (2019), Section 4.2."""
    return 4 * (1 + r) * nsd**2 / ((nsd**2 + 1) ** 2 * (1 + best_r))


def aic(n: Any, rmse: Any, predictors: Any) -> Any:
    """Akaike's criterion as Ruiz-Arias et al. (2010) write it (Eq. 32): it counts predictors."""
    with np.errstate(divide="ignore"):
        return 2 * n * np.log(rmse) + 2 * predictors


def cpi(rmbd: Any, rrmsd: Any, ksi: Any) -> Any:
    """The combined performance index of Abal et al. (2017), Eq. 12, in percent."""
    return (abs(rmbd) + rrmsd + 100 * ksi) / 3


def ksi(estimated: np.ndarray, observed: np.ndarray) -> float:
    """The area between the distribution functions of two equally long series of diffuse fractions."""
    e, o = (np.sort(np.clip(values, 0, 1)) for values in (estimated, observed))
    return float(np.abs(e - o).mean(dtype=np.float64))


def ksi_of_gap(gap: np.ndarray) -> np.ndarray:
    """KSI times the number of samples, from the difference of two histograms along the last axis."""
    return np.abs(gap[..., :-1].cumsum(-1)).mean(-1)
