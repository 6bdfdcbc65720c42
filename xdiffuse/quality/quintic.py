"""Model P5 of Abal et al. (2017), Eq. 2: a quintic in kt that joins two plateaus smoothly.

Its four constraints (value and slope at both breaks) leave three free weights, in which it is linear.
"""

import numpy as np
from numpy.polynomial import Polynomial

BREAKS = (0.20, 0.85)

# In x, which runs from 0 to 1 between the breaks: a smooth step, and two bumps that are flat at both ends.
_X = Polynomial([0, 1])
_SHAPES = (_X**2 * (3 - 2 * _X), _X**2 * (1 - _X) ** 2, _X**3 * (1 - _X) ** 2)


def basis(kt: np.ndarray) -> np.ndarray:
    """The three shapes along a new last axis, so that ``kd = 1 + basis(kt) @ weights``."""
    low, high = BREAKS
    x = np.clip((np.asarray(kt, float) - low) / (high - low), 0, 1)
    return np.stack([shape(x) for shape in _SHAPES], axis=-1)
