"""Moved to ``layout``."""

from xdiffuse.conventions.layout import TOTAL_UNITS

__all__ = ["TOTAL_UNITS"]
