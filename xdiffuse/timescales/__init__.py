"""Move between time scales, and complete measured records."""

from xdiffuse.timescales.aggregation import aggregate
from xdiffuse.timescales.disaggregation import disaggregate
from xdiffuse.timescales.gaps import fill_gaps

__all__ = ["aggregate", "disaggregate", "fill_gaps"]
