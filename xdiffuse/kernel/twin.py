"""The kernel's twin: the same program in plain NumPy, in float64, on whole arrays of (row, cell).

It shares the formulas with the compiled kernel, and none of its tiles, slots or skipping of the night.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from xdiffuse.kernel.program import Piece, Program, Step
from xdiffuse.solar import path
from xdiffuse.solar.integrals import daylight_span, interval_means

Tables = Mapping[str, np.ndarray]


def run(
    program: Program,
    inputs: Mapping[str, Sequence[Piece]],
    outputs: Sequence[np.ndarray],
    first_row: int,
    tables: Tables,
) -> None:
    """Fill the outputs; see ``execution.run``."""
    rows, cells = outputs[0].shape
    shape = (len(tables["middle"]) if "middle" in tables else rows, cells)
    last_user = {source: index for index, step in enumerate(program.steps) for source, _ in step.sources}
    results: dict[int, list[np.ndarray]] = {}
    for index, step in enumerate(program.steps):
        values = [results[source][which] for source, which in step.sources]
        if step.kind == "load":
            results[index] = [_joined(inputs[step.detail], shape)]
        elif step.kind == "store":
            outputs[step.detail][...] = values[0][first_row : first_row + rows]
        else:
            with np.errstate(all="ignore"):  # a formula computes both branches of np.where
                results[index] = [np.broadcast_to(v, shape) for v in _STEPS[step.kind](step, tables, *values)]
        results = {source: kept for source, kept in results.items() if last_user.get(source, -1) > index}


def _joined(pieces: Sequence[Piece], shape: tuple[int, int]) -> np.ndarray:
    whole = np.concatenate([array for array, _ in pieces], dtype=float)
    return whole[np.arange(shape[0]) - pieces[0][1]]


def _pointwise(step: Step, tables: Tables, *values: np.ndarray) -> list[np.ndarray]:
    return [step.detail(step.coefficients, *values) if len(step.coefficients) else step.detail(*values)]


def _sparse(step: Step, tables: Tables, *values: np.ndarray) -> list[np.ndarray]:
    return [step.detail(*values)]


def _per_cell(step: Step, tables: Tables, *values: np.ndarray) -> list[np.ndarray]:
    formula, count = step.detail
    return [formula(values[:count], *values[count:])]


def _lookup(step: Step, tables: Tables, position: np.ndarray) -> list[np.ndarray]:
    return [step.coefficients[np.nan_to_num(position).astype(int)]]


def _seasonal(step: Step, tables: Tables, month: np.ndarray) -> list[np.ndarray]:
    whole, fraction = np.divmod(month[:, 0], 1)
    before, after = (tables["turbidities"][(whole.astype(int) + n) % 12] for n in (0, 1))
    return [before + fraction[:, None] * (after - before)]


def _integrate(step: Step, tables: Tables, *up: np.ndarray) -> list[np.ndarray]:
    daylight, mu, beam, beam_mu = interval_means(tables["arcs"][..., None], *up)
    return [daylight, mu, beam_mu / np.maximum(beam, 1e-30)]


def _average(step: Step, tables: Tables, at_night: np.ndarray, *values: np.ndarray) -> list[np.ndarray]:
    how, place, c = step.detail, values[:5], values[5:]
    total, weights = np.zeros((2, *at_night.shape))
    for arc in tables["arcs"][..., None]:
        middle, half = daylight_span(arc, *place[:3])
        route = path.local_path(arc, *place)
        for position, share, end in step.coefficients.reshape(-1, path.NODE_SIZE):
            sun, start, stop = (path.sun_on(route, middle + half * s) for s in (position, end - share, end))
            value = how.formula(c, how.direction(c, sun), sun)
            if how.shaded:
                value = value * path.share_in_view(*(_clearance(s, tables["horizon"]) for s in (start, stop)))
            weight = arc[9] * half * share * how.weight(sun[2])
            total, weights = total + weight * value, weights + weight
    return [np.where(weights > 0, total / weights, at_night)]


def _clearance(sun: Sequence[np.ndarray], horizon: np.ndarray) -> np.ndarray:
    whole, fraction = np.divmod(np.nan_to_num(path.turns_from_north(sun)) % 1 * (len(horizon) - 1), 1)
    before, after = (np.take_along_axis(horizon, whole.astype(int) + n, axis=0) for n in (0, 1))
    return path.degrees_up(sun) - (before + fraction * (after - before))


def _previous(step: Step, tables: Tables, value: np.ndarray, adjacent: np.ndarray) -> list[np.ndarray]:
    result = np.full(value.shape, np.nan)
    result[1:] = np.where(adjacent[1:] > 0, value[:-1], np.nan)
    return [result]


def _following(step: Step, tables: Tables, value: np.ndarray, adjacent: np.ndarray) -> list[np.ndarray]:
    result = np.full(value.shape, np.nan)
    result[:-1] = np.where(adjacent[1:] > 0, value[1:], np.nan)
    return [result]


def _spread(step: Step, tables: Tables, value: np.ndarray, link: np.ndarray) -> list[np.ndarray]:
    link_to_next = np.roll(link, -1, axis=0)
    return [_carried(value, link) + _carried(value[::-1], link_to_next[::-1])[::-1] - value]


def _carried(value: np.ndarray, link: np.ndarray) -> np.ndarray:
    """``total[i] = value[i] + link[i] * total[i - 1]``, in passes that each reach twice as far back."""
    total, link, reach = value.copy(), link.copy(), 1
    while link[reach:].any():
        total[reach:] += link[reach:] * total[:-reach]
        link[reach:] = link[reach:] * link[:-reach]
        reach *= 2
    return total


def _network(step: Step, tables: Tables, *values: np.ndarray) -> list[np.ndarray]:
    units, weights = np.stack(values, axis=-1), step.coefficients
    for number, size in enumerate(step.detail):
        packed, weights = np.split(weights, [(units.shape[-1] + 1) * size])
        layer = packed.reshape(-1, size)
        units = layer[0] + (np.maximum(units, 0) if number else units) @ layer[1:]
    return [units[..., 0], units[..., 1]]


_STEPS = {
    function.__name__.lstrip("_"): function
    for function in (
        *(_pointwise, _sparse, _per_cell, _lookup, _seasonal, _integrate, _average),
        *(_previous, _following, _spread, _network),
    )
}
