"""``bbox=``, ``points=``, ``start=`` and ``end=``: what they mean, and which cells and steps they select."""

from xdiffuse.readers.selection.area import Area, parse_area, select_area
from xdiffuse.readers.selection.time_range import TimeRange, parse_time_range, select_time_range

__all__ = ["Area", "TimeRange", "parse_area", "parse_time_range", "select_area", "select_time_range"]
