"""The work done on one block of data, whether Dask calls for it or the data are in memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xdiffuse.kernel.execution import run
from xdiffuse.kernel.memory import empty
from xdiffuse.kernel.program import Program
from xdiffuse.models import Model
from xdiffuse.models.model import OTHER
from xdiffuse.separation import tables
from xdiffuse.separation.closure import coefficient_names
from xdiffuse.solar.timeline import Timeline

Table = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Lookup:
    """The coefficients of a set of models, as (coefficient, label)."""

    select: str
    names: tuple[str, ...]
    values: np.ndarray

    @classmethod
    def of(cls, model: Model) -> Lookup:
        assert model.select is not None
        names = coefficient_names(model)
        # The last column serves places whose label is missing.
        members = [
            model.members.get(label, model.members.get(OTHER)) for label in tables.LABELS[model.select]
        ]
        columns = [
            np.full(len(names), np.nan) if member is None else member._vector for member in [*members, None]
        ]
        return cls(model.select, tuple(names), np.array(columns, np.float32).T.copy())

    def __call__(self, labels: np.ndarray) -> dict[str, np.ndarray]:
        index = np.where(labels >= 0, labels, self.values.shape[1] - 1).astype(np.intp)
        return dict(zip(self.names, self.values.take(index, axis=1), strict=True))


def _by_cell(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """With the places flattened into one last axis."""
    lead = values.shape[: max(values.ndim - len(shape), 0)]
    return np.ascontiguousarray(np.broadcast_to(values, lead + shape)).reshape(*lead, -1)


@dataclass(frozen=True, eq=False)
class Job:
    """A program, and how to gather what it loads. Small, and the same for every block."""

    program: Program
    #: For each result, how many of the program's outputs it stacks along a new first axis; 0 for none.
    stacks: tuple[int, ...]
    fields: tuple[str, ...]
    lookups: tuple[Lookup, ...]
    time_axis: int
    step: float
    solar_constant: float

    def times(self, timeline: Timeline) -> Table:
        names = [name for name in self.program.needs if name in tables.BY_TIME]
        return tables.time_table(timeline, names, self.step, self.solar_constant)

    def places(self, names: Sequence[str], shape: Sequence[int], *arrays: np.ndarray) -> Table:
        """One row of cells for each quantity, from arrays that broadcast to a block without its time axis."""
        looked_up = {name for lookup in self.lookups for name in lookup.names}
        elsewhere = {*tables.BY_TIME, *self.fields, *looked_up}
        wanted = {name for name in self.program.needs if name not in elsewhere}
        table = tables.place_table(
            dict(zip(names, arrays, strict=True)), wanted | {x.select for x in self.lookups}
        )
        for lookup in self.lookups:
            table |= lookup(table[lookup.select])
        # One horizon for all places stays one column until a block is computed.
        return {
            name: _by_cell(
                values, (1,) * len(shape) if name == "horizon" and values[0].size == 1 else tuple(shape)
            )
            for name, values in table.items()
        }

    def run(
        self, times: Table, places: Table, core: tuple[int, int], starts: Sequence[int], *blocks: np.ndarray
    ) -> list[np.ndarray]:
        """Results for the rows ``core`` of ``times``.

        Each field comes as consecutive blocks along time, whose first rows are ``starts``.
        """
        shape = list(blocks[0].shape)
        del shape[self.time_axis]
        rows, cells = len(times["middle"]), int(np.prod(shape))
        pieces = [self._by_row(block, cells) for block in blocks]
        inputs = {
            name: list(zip(pieces[index * len(starts) :], starts, strict=False))
            for index, name in enumerate(self.fields)
        }
        for name in self.program.loads:
            if name not in inputs:
                values = places[name] if name in places else times[name][..., None]
                inputs[name] = [(np.broadcast_to(values, (rows, cells)), 0)]

        # Results take the input's order in memory, so that neither side needs transposing twice.
        time_last = cells > 1 and 0 < pieces[0].strides[0] < pieces[0].strides[1]
        size = (core[1] - core[0], cells)
        results = [empty((max(n, 1), *(size[::-1] if time_last else size))) for n in self.stacks]
        results = [result.swapaxes(1, 2) if time_last else result for result in results]
        outputs = [layer for result in results for layer in result]
        whole = {
            name: np.broadcast_to(values, (*values.shape[:-1], cells)) for name, values in places.items()
        }
        run(self.program, inputs, outputs, core[0], {**times, **whole})
        results = [np.moveaxis(r.reshape(len(r), size[0], *shape), 1, self.time_axis + 1) for r in results]
        return [result if n else result[0] for result, n in zip(results, self.stacks, strict=True)]

    def _by_row(self, block: np.ndarray, cells: int) -> np.ndarray:
        block = np.moveaxis(np.require(block, np.float32, "A"), self.time_axis, 0)
        flat = block.reshape(len(block), cells)
        return flat.copy() if min(flat.strides) < 0 else flat
