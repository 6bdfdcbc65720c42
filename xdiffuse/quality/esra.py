"""The clear sky of the European Solar Radiation Atlas (Rigollier et al. 2000)."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

#: The solar constant that the atlas, and the three papers that screen with it, use (W m-2).
SOLAR_CONSTANT = 1367.0
_SCALE_HEIGHT = 8434.5


def beam(elevation: Any, turbidity: Any, dni_extra: Any, altitude: Any = 0.0) -> Any:
    """Direct irradiance on the horizontal, from true elevation in radians and Linke turbidity."""
    h = np.maximum(elevation, 0)
    apparent = h + 0.061359 * polyval(h, (0.1594, 1.123, 0.065656)) / polyval(h, (1, 28.9344, 277.3971))
    path = np.sin(apparent) + 0.50572 * (np.degrees(apparent) + 6.07995) ** -1.6364
    m = np.exp(-altitude / _SCALE_HEIGHT) / path
    inverse_rayleigh = np.where(
        m <= 20, polyval(m, (6.6296, 1.7513, -0.1202, 0.0065, -0.00013)), 10.4 + 0.718 * m
    )
    return dni_extra * np.sin(h) * np.exp(-0.8662 * turbidity * m / inverse_rayleigh)


def diffuse(elevation: Any, turbidity: Any, dni_extra: Any) -> Any:
    """Diffuse irradiance on the horizontal, from true elevation in radians and Linke turbidity."""
    at_zenith = polyval(turbidity, (-0.015843, 0.030543, 0.0003797))
    a0 = np.maximum(polyval(turbidity, (0.26463, -0.061581, 0.0031408)), 0.002 / at_zenith)
    a1 = polyval(turbidity, (2.0402, 0.018945, -0.011161))
    a2 = polyval(turbidity, (-1.3025, 0.039231, 0.0085079))
    sine = np.sin(np.maximum(elevation, 0))
    return dni_extra * at_zenith * (a0 + a1 * sine + a2 * sine**2)
