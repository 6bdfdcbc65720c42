"""Hand a job to the lazy layer, with its small tables of times and of places."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from xdiffuse.lazy.halos import WindowTask, map_windows
from xdiffuse.separation.job import Job, Table
from xdiffuse.solar.timeline import Timeline


def apply(
    job: Job, token: str, timeline: Timeline, fields: Sequence[Any], places: Mapping[str, Any]
) -> list[Any]:
    """Lazy results in the chunks of the first field.

    ``places`` broadcast to it without its time axis, and may have further axes in front.
    """
    task = WindowTask(
        run=job.run,
        widen=partial(job.program.reach.rows, timeline.middle),
        axis=job.time_axis,
        stacks=job.stacks,
        rows=partial(_times_of_rows, job, timeline),
        places=partial(job.places, tuple(places)),
    )
    return map_windows(task, f"separate-{token}-{','.join(places)}", fields, list(places.values()))


def _times_of_rows(job: Job, timeline: Timeline, start: int, stop: int) -> Callable[[], Table]:
    return partial(job.times, timeline[start:stop])
