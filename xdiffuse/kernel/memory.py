"""Memory that is quick to use: for results, and for the values that pass between stages."""

from __future__ import annotations

import math
import threading

import numpy as np

from xdiffuse.kernel.tile import VECTOR

#: In floats: a cache line, a huge page, and the largest scratch buffer that a thread keeps.
_CACHE_LINE, _HUGE_PAGE, _KEPT = 16, 1 << 19, 1 << 22

_THREAD = threading.local()


def address_of(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def _aligned(buffer: np.ndarray, unit: int, count: int) -> np.ndarray:
    return buffer[-address_of(buffer) // 4 % unit :][:count]


def empty(shape: tuple[int, ...]) -> np.ndarray:
    """Floats for a result. A large one fills whole huge pages: its ragged ends would cost a page fault every 4 kB."""
    count = math.prod(shape)
    if count < 4 * _HUGE_PAGE:
        return np.empty(shape, np.float32)
    buffer = np.empty(_rounded_up(count, _HUGE_PAGE) + _HUGE_PAGE, np.float32)
    return _aligned(buffer, _HUGE_PAGE, count).reshape(shape)


def scratch_slots(count: int, rows: int, width: int) -> np.ndarray:
    """Room for a window of each value, with a row to spare on both sides and a vector after that.

    A thread keeps its own buffer, since fresh pages are slow to touch.
    """
    front = _rounded_up(width, _CACHE_LINE)
    # An odd number of cache lines, so that the slots do not compete for the same sets of the cache.
    pitch = _rounded_up(front + (rows + 1) * width + VECTOR, _CACHE_LINE) | _CACHE_LINE
    buffer = getattr(_THREAD, "buffer", None)
    if buffer is None or len(buffer) < count * pitch + _CACHE_LINE:
        buffer = np.zeros(count * pitch + _CACHE_LINE, np.float32)
        if len(buffer) <= _KEPT:
            _THREAD.buffer = buffer
    return _aligned(buffer, _CACHE_LINE, count * pitch).reshape(count, pitch)[:, front:]
