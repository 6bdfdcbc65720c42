"""Sum values by local day, and give each time step the value of its day, lazily.

The local day is the mean solar day, as everywhere in xdiffuse. Its date, in days since 1970, is the date in
UTC or one of its two neighbours, so three shifted copies serve a whole grid. ``ahead`` is the seconds by which
each place's mean solar time is ahead of UTC.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse import lazy
from xdiffuse.solar.timeline import DAY

#: The dimension along which sunshine has its own times or dates, whatever the input calls it.
ROW = "sunshine row"


def dates_around(middle: np.ndarray) -> np.ndarray:
    """Every local date that some place may have at these times."""
    return np.unique(np.unique(middle // DAY)[:, None] + [-1, 0, 1])


def daily_sums(values: xr.Variable, middle: np.ndarray, ahead: xr.Variable) -> xr.Variable:
    """The sum of the rows on each of `dates_around` their ``middle``, without those that are NaN."""
    total: Any = 0.0
    for shift in _shifts(ahead):
        on_that_date = lazy.map_like(
            _choose, values, values, np.float32(0), xr.Variable(ROW, middle), ahead, shift=shift
        )
        total = total + _sum_by(on_that_date, middle // DAY + shift, dates_around(middle))
    return total


def _sum_by(values: xr.Variable, labels: np.ndarray, groups: np.ndarray) -> xr.Variable:
    """The sum of the values of each of the sorted groups, lazily, by giving all groups one length."""
    order = np.argsort(labels, kind="stable")
    first, last = (np.searchsorted(labels[order], groups, side) for side in ("left", "right"))
    width = int((last - first).max())
    rows = first[:, None] + np.arange(width)
    padded = values.isel({ROW: order[np.minimum(rows, len(order) - 1).ravel()]})
    if padded.chunks is not None:
        padded = padded.chunk({ROW: width * max(max(values.chunksizes[ROW]) // width, 1)})
    padded = padded.astype(float).where(xr.Variable(ROW, (rows < last[:, None]).ravel()))
    return padded.coarsen({ROW: width}, "sum")


def of_local_day(
    daily: xr.Variable, dates: np.ndarray, middle: xr.Variable, ahead: xr.Variable, ghi: xr.Variable
) -> xr.Variable:
    """For each value of GHI, that of ``daily`` on its local date: the date in UTC, or one of its neighbours."""
    fraction: Any = np.float32(np.nan)
    for shift in _shifts(ahead):
        rows = (
            pd.Index(dates).get_indexer(pd.Index(middle.values.ravel() // DAY + shift)).reshape(middle.shape)
        )
        candidate = daily.isel({ROW: xr.Variable(middle.dims, np.maximum(rows, 0))})
        candidate = candidate.where(xr.Variable(middle.dims, rows >= 0))
        fraction = lazy.map_like(_choose, ghi, candidate, fraction, middle, ahead, shift=shift)
    return fraction


def _shifts(ahead: xr.Variable) -> list[int]:
    """The days by which a local date may differ from that in UTC."""
    if ahead.chunks is not None:
        return [-1, 0, 1]
    return [-1] * bool((ahead < 0).any()) + [0] + [1] * bool((ahead > 0).any())


def _choose(
    template: np.ndarray,
    candidate: np.ndarray,
    others: Any,
    middle: np.ndarray,
    ahead: np.ndarray,
    shift: int,
) -> np.ndarray:
    """The candidate where the local date is ``shift`` days from that in UTC."""
    chosen = np.where((middle + ahead) // DAY - middle // DAY == shift, candidate, others)
    return np.broadcast_to(chosen, template.shape).astype("float32")
