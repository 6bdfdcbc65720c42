"""Compiled float64 sums over runs of samples. Run ``k`` is ``offsets[k]:offsets[k + 1]``; all are finite."""

import numpy as np

from xdiffuse.scoring import moments as m
from xdiffuse.scoring.compiling import compiled


@compiled
def central_moments(
    estimated: np.ndarray, observed: np.ndarray, offsets: np.ndarray, out: np.ndarray
) -> None:
    """Fill one row of ``out`` per run with the fields of `moments`."""
    for k in range(len(offsets) - 1):
        e, o = estimated[offsets[k] : offsets[k + 1]], observed[offsets[k] : offsets[k + 1]]
        n = len(e)
        if n == 0:
            continue
        sum_o = sum_d = absolute = nonzero = relative = absolute_relative = largest = 0.0
        for i in range(n):
            d = np.float64(e[i]) - np.float64(o[i])
            defined = o[i] != 0
            ratio = d / (np.float64(o[i]) if defined else 1.0) * defined
            sum_o += np.float64(o[i])
            sum_d += d
            absolute += abs(d)
            nonzero += defined
            relative += ratio
            absolute_relative += abs(ratio)
            largest = max(largest, abs(ratio))
        mean_o, mean_d = sum_o / n, sum_d / n
        oo = ee = eo = d2 = d3 = d4 = 0.0
        for i in range(n):
            y = np.float64(o[i]) - mean_o
            x = np.float64(e[i]) - (mean_o + mean_d)
            d = np.float64(e[i]) - np.float64(o[i]) - mean_d
            oo += y * y
            ee += x * x
            eo += x * y
            d2 += d * d
            d3 += d * d * d
            d4 += d * d * d * d
        row = out[k]
        row[m.COUNT], row[m.MEAN_O], row[m.MEAN_D] = n, mean_o, mean_d
        row[m.OO], row[m.EE], row[m.EO], row[m.D2], row[m.D3], row[m.D4] = oo, ee, eo, d2, d3, d4
        row[m.LARGEST_RELATIVE], row[m.ABSOLUTE], row[m.NONZERO] = largest, absolute, nonzero
        row[m.RELATIVE], row[m.ABSOLUTE_RELATIVE] = relative, absolute_relative


@compiled
def error_sums(estimated: np.ndarray, observed: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    """Fill one row of ``out`` per run with the sums of observations, errors and squared errors."""
    for k in range(len(offsets) - 1):
        e, o = estimated[offsets[k] : offsets[k + 1]], observed[offsets[k] : offsets[k + 1]]
        total = errors = squares = 0.0
        for i in range(len(e)):
            d = np.float64(e[i]) - np.float64(o[i])
            total += np.float64(o[i])
            errors += d
            squares += d * d
        out[k, 0], out[k, 1], out[k, 2] = total, errors, squares


@compiled
def add_histogram(fractions: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    """Add each run's values, clipped to [0, 1], to its row of bin edges.

    A value is shared between the edges either side of it, so that the running sum of a row is the exact
    mean of the distribution function over each bin.
    """
    bins = out.shape[1] - 1
    for k in range(len(offsets) - 1):
        row = out[k]
        for value in fractions[offsets[k] : offsets[k + 1]]:
            position = min(max(np.float64(value), 0.0), 1.0) * bins
            edge = min(int(position), bins - 1)
            row[edge] += 1.0 - (position - edge)
            row[edge + 1] += position - edge
