"""Screen and correct measured irradiance."""

from xdiffuse.quality.procedures import PROCEDURES
from xdiffuse.quality.samples import measured
from xdiffuse.quality.screening import qc, usable
from xdiffuse.quality.shadow_ring import correct_shadow_ring

__all__ = ["PROCEDURES", "correct_shadow_ring", "measured", "qc", "usable"]
