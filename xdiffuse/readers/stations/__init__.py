"""Station files, recognised by the formats in ``products``, and any other table of irradiance."""

from xdiffuse.readers.stations.combining import combine
from xdiffuse.readers.stations.station_file import CONSUMED, TABLE_KEYWORDS, read, unapplied

__all__ = ["CONSUMED", "TABLE_KEYWORDS", "combine", "read", "unapplied"]
