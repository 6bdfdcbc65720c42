"""Station files, told apart by their content, and any other table of irradiance."""

from xdiffuse.io.stations.combining import combine
from xdiffuse.io.stations.reading import CONSUMED, TABLE_KEYWORDS, read

__all__ = ["CONSUMED", "TABLE_KEYWORDS", "combine", "read"]
