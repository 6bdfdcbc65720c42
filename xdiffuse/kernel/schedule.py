"""Gather a program's steps into stages, each one loop over a tile, and find room for what passes between them.

Within a stage, values stay in registers. A new stage starts where a step needs other rows than its own. Steps that
serve different cases go into different stages, so that the models of one family share their compiled code.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from xdiffuse.kernel.program import CORE, DAYLIGHT, FIELD, Program, Source

#: A value that an earlier stage left in a slot of the scratch buffer.
SLOT = "slot"


class Operation(NamedTuple):
    """A step as its code depends on it. Steps are numbered within the stage, after the arrays that it reads."""

    kind: str
    detail: Any
    sources: tuple[Source, ...]
    coefficients: int
    by_day_only: bool


class Shape(NamedTuple):
    """All that a stage's code depends on."""

    #: For each array, whether it is a ``SLOT`` or a ``FIELD``, or varies ``BY_TIME`` or ``BY_PLACE``.
    reads: tuple[str, ...]
    operations: tuple[Operation, ...]
    writes: tuple[tuple[str, Source], ...]
    sun: Source | None


@dataclass(frozen=True, eq=False)
class Stage:
    shape: Shape
    extent: int
    coefficients: np.ndarray
    #: What it reads and then what it writes: an input's name, an output's number, or a value that has a slot.
    arrays: tuple[str | int | Source, ...]


@dataclass(frozen=True, eq=False)
class Schedule:
    stages: tuple[Stage, ...]
    slots: Mapping[Source, int]

    @property
    def slot_count(self) -> int:
        return max(self.slots.values(), default=-1) + 1


@lru_cache(maxsize=512)
def schedule(program: Program) -> Schedule:
    groups = _groups(program)
    reads = [_reads(program, group) for group in groups]
    last_reader = {source: index for index, sources in enumerate(reads) for source in sources}
    stages, slots = [], dict[Source, int]()
    free: list[int] = []
    count = 0
    for index, (group, sources) in enumerate(zip(groups, reads, strict=True)):
        kept = [source for source in last_reader if source[0] in group]
        stages.append(_stage(program, group, sources, kept))
        # A slot is used again once its value is done with, so that the scratch buffer stays in cache.
        for source in kept:
            slots[source], count = (free.pop(), count) if free else (count, count + 1)
        free += [slots[source] for source in sources if source in slots and last_reader[source] == index]
    return Schedule(tuple(stages), slots)


def _groups(program: Program) -> list[list[int]]:
    """The steps of each stage. The keys sort so that a step comes after those that it needs."""
    levels: list[int] = []
    groups = defaultdict(list)
    for number, step in enumerate(program.steps):
        level = max((levels[source] for source, _ in step.sources), default=0)
        # These get a level of their own, between their inputs and their users. Sums with one link share a stage.
        # An average is long, and by itself it need not be compiled again for each model.
        apart = step.sources[1] if step.kind == "spread" else (number, 0) if step.kind == "average" else ()
        if apart:
            level += 1
        elif step.kind in ("previous", "following"):
            level += 2
        elif step.extent <= CORE and step.kind != "load":  # as late as can be, so that no slot is needed
            level = max(level, 4 * len(program.steps))
        levels.append(level + bool(apart))
        if step.kind != "load":
            extent = max(step.extent, CORE)
            groups[level, -step.cases.bit_count(), step.cases, -extent, apart].append(number)
    return [groups[key] for key in sorted(groups)]


def _sun(program: Program, group: Sequence[int]) -> Source | None:
    return program.sun if any(program.steps[number].extent == DAYLIGHT for number in group) else None


def _reads(program: Program, group: Sequence[int]) -> list[Source]:
    sources = [_sun(program, group), *(source for n in group for source in program.steps[n].sources)]
    return [source for source in dict.fromkeys(sources) if source and source[0] not in group]


def _stage(program: Program, group: Sequence[int], reads: Sequence[Source], kept: Sequence[Source]) -> Stage:
    computed = [number for number in group if program.steps[number].kind != "store"]
    stores = [program.steps[number] for number in group if number not in computed]

    def local(source: Source) -> Source:
        return (
            (reads.index(source), 0)
            if source in reads
            else (len(reads) + computed.index(source[0]), source[1])
        )

    steps = [program.steps[number] for number in computed]
    names: list[Any] = [
        program.steps[n].detail if program.steps[n].kind == "load" else (n, which) for n, which in reads
    ]
    sun = _sun(program, group)
    shape = Shape(
        tuple(program.loads.get(name, SLOT) for name in names),
        tuple(
            Operation(
                s.kind, s.detail, tuple(map(local, s.sources)), len(s.coefficients), s.extent == DAYLIGHT
            )
            for s in steps
        ),
        (
            *((SLOT, local(source)) for source in kept),
            *((FIELD, local(store.sources[0])) for store in stores),
        ),
        sun and local(sun),
    )
    coefficients = np.concatenate([[], *(step.coefficients for step in steps)], dtype=np.float32)
    extent = max(program.steps[group[0]].extent, CORE)
    return Stage(shape, extent, coefficients, (*names, *kept, *(store.detail for store in stores)))
