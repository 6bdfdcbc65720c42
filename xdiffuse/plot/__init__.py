"""Figures. Each function draws on ``ax``, or on a new figure, and returns the axes. They need matplotlib."""

from xdiffuse.plot.distributions import clearness, errors, fraction, scatter
from xdiffuse.plot.places import map
from xdiffuse.plot.series import components, flags
from xdiffuse.plot.skill import taylor

__all__ = ["clearness", "components", "errors", "flags", "fraction", "map", "scatter", "taylor"]
