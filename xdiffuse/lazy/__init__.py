"""All that touches Dask's graph: aligned blocks, halos, reductions, and one memory budget.

Other layers write NumPy functions of blocks and hand them to this one. ``dask.array`` is imported only when
there is a graph to build, because that import is slow and data in memory often do without it.
"""

from xdiffuse.lazy.batches import compute_blocks
from xdiffuse.lazy.blocks import (
    aligned,
    aligned_with,
    in_blocks,
    in_chunks_of,
    made_by,
    map_last_axis,
    map_like,
    map_named,
    map_series,
)
from xdiffuse.lazy.budget import at_once, chunk_values, split, task_bytes, tiles
from xdiffuse.lazy.columns import Columns
from xdiffuse.lazy.culling import culled
from xdiffuse.lazy.graphs import computed, current_client, is_lazy, lazy_like, read_apart
from xdiffuse.lazy.halos import map_with_halo, preceding
from xdiffuse.lazy.reductions import Reduction
from xdiffuse.lazy.watching import watched

__all__ = [
    "Columns",
    "Reduction",
    "aligned",
    "aligned_with",
    "at_once",
    "chunk_values",
    "compute_blocks",
    "computed",
    "culled",
    "current_client",
    "in_blocks",
    "in_chunks_of",
    "is_lazy",
    "lazy_like",
    "made_by",
    "map_last_axis",
    "map_like",
    "map_named",
    "map_series",
    "map_with_halo",
    "preceding",
    "read_apart",
    "split",
    "task_bytes",
    "tiles",
    "watched",
]
