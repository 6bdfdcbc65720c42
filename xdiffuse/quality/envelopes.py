"""Tests that compare a sample with the scatter of kd against kt at its own place.

Each reads the record twice: once for sums that add up across blocks, once to test. Time is the last axis.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from xdiffuse import lazy
from xdiffuse.quality import quintic
from xdiffuse.quality.samples import Samples

#: A smaller deviation is the rounding of float32, and no outlier even where the scatter is nil.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Envelope:
    name: str
    width: ClassVar[int]

    def sums(self, kt: np.ndarray, kd: np.ndarray, passed: np.ndarray) -> np.ndarray:
        """``(places, width)`` from ``(places, time)``."""
        raise NotImplementedError

    def outliers(self, kt: np.ndarray, kd: np.ndarray, sums: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def apply(self, arrays: Mapping[str, Any], flags: Any, kept: int) -> Any:
        """Which samples lie outside, of those without a flag. Axes from ``kept`` on are time."""
        arrays = {**arrays, "flags": flags}
        sums = lazy.read_apart(lazy.Reduction(self._summarize, np.sum, (self.width,))(arrays, kept))
        along_time = (slice(None),) * kept + (None,) * (flags.ndim - kept)
        return lazy.map_named(partial(self._test, kept=kept), arrays | {"sums": sums[along_time]}, bool)

    def _summarize(self, block: Mapping[str, np.ndarray], kept: int) -> np.ndarray:
        return self.sums(*_points(block, kept))

    def _test(self, block: Mapping[str, np.ndarray], kept: int) -> np.ndarray:
        kt, kd, passed = _points(block, kept)
        outside = passed & self.outliers(kt, kd, block["sums"].reshape(-1, self.width))
        return outside.reshape(block["flags"].shape)


def _points(block: Mapping[str, np.ndarray], kept: int) -> tuple[np.ndarray, ...]:
    s, flags = Samples(block), block["flags"]
    with np.errstate(divide="ignore", invalid="ignore"):
        passed = (flags == 0) & np.isfinite(s.kd)
        kt, kd = (np.where(passed, values, 0).astype(float) for values in (s.kt, s.kd))
    shape = (np.prod(flags.shape[:kept], dtype=int), np.prod(flags.shape[kept:], dtype=int))
    return kt.reshape(shape), kd.reshape(shape), passed.reshape(shape)


@dataclass(frozen=True)
class KtBins(Envelope):
    """Over two standard deviations from the mean kd in one of ten bins of kt (Younes et al. 2005)."""

    bins: ClassVar[int] = 10
    width: ClassVar[int] = 3 * bins

    def _cells(self, kt: np.ndarray) -> np.ndarray:
        return np.clip(kt * self.bins, 0, self.bins - 1).astype(int) + self.bins * np.arange(len(kt))[:, None]

    def sums(self, kt: np.ndarray, kd: np.ndarray, passed: np.ndarray) -> np.ndarray:
        cells = self._cells(kt)[passed]
        powers = [np.bincount(cells, kd[passed] ** power, len(kt) * self.bins) for power in range(3)]
        return np.stack(powers, axis=-1).reshape(-1, self.width).astype(float)

    def outliers(self, kt: np.ndarray, kd: np.ndarray, sums: np.ndarray) -> np.ndarray:
        n, total, squares = sums.reshape(-1, 3).T
        mean = total / np.maximum(n, 1)
        deviation = np.sqrt(np.maximum(squares - n * mean**2, 0) / np.maximum(n - 1, 1))
        cells = self._cells(kt)
        return np.abs(kd - mean[cells]) > np.maximum(2 * deviation, _ROUNDING)[cells]


@dataclass(frozen=True)
class Quintic(Envelope):
    """Three times the root mean square deviation or more from a fitted P5 (Abal et al. 2017, F7)."""

    width: ClassVar[int] = 17

    def sums(self, kt: np.ndarray, kd: np.ndarray, passed: np.ndarray) -> np.ndarray:
        columns = np.concatenate([quintic.basis(kt), kd[..., None] - 1], axis=-1) * passed[..., None]
        return np.column_stack([(columns.mT @ columns).reshape(-1, 16), passed.sum(-1)])

    def outliers(self, kt: np.ndarray, kd: np.ndarray, sums: np.ndarray) -> np.ndarray:
        products, n = sums[:, :16].reshape(-1, 4, 4), sums[:, 16:]
        target = products[:, :3, 3:]
        weights = np.linalg.pinv(products[:, :3, :3], 1e-12, hermitian=True) @ target
        squares = products[:, 3, 3:] - (weights * target).sum(1)
        rmsd = np.sqrt(np.maximum(squares, 0) / np.maximum(n, 1))
        residual = kd - 1 - (quintic.basis(kt) @ weights)[..., 0]
        return np.abs(residual) >= np.maximum(3 * rmsd, _ROUNDING)
