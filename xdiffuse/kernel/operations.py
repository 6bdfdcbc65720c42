"""The code of each kind of step, for one vector. ``twin`` has the same steps for whole arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xdiffuse.kernel.function import Function, Memory, Variable
from xdiffuse.kernel.schedule import Operation
from xdiffuse.kernel.tile import Header, Tile
from xdiffuse.kernel.values import INDEX, converted
from xdiffuse.solar import path
from xdiffuse.solar.arithmetic import Value
from xdiffuse.solar.integrals import ARC_SIZE, arc_means, day_or_night, daylight_span, daytime_means

#: Sums that a layer of a network works on at once: enough to hide the wait for each, and few enough for registers.
_SUMS_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Site:
    """An operation at the place where its code is written."""

    operation: Operation
    tile: Tile
    row: Value
    cell: Value
    coefficients: Memory

    @property
    def function(self) -> Function:
        return self.tile.function

    @property
    def header(self) -> Header:
        return self.tile.header

    @property
    def c(self) -> tuple[Value, ...]:
        return tuple(self.coefficients[n] for n in range(self.operation.coefficients))

    def zeros(self, count: int) -> list[Variable]:
        return [Variable(self.function.vector_of(0.0)) for _ in range(count)]

    def arcs(self) -> Iterator[tuple[Value, ...]]:
        """A loop over the arcs of the row's interval."""
        table, stride = self.function.memory(self.header.arcs), self.header.arc_stride
        for number in [0] if self.tile.variant.one_arc else self.function.range(0, self.header.arc_count):
            yield tuple(table[(number * ARC_SIZE + n) * stride + self.row] for n in range(ARC_SIZE))


def pointwise(site: Site, *values: Value) -> Sequence[Any]:
    formula = site.operation.detail
    return [formula(site.c, *values) if site.operation.coefficients else formula(*values)]


def per_cell(site: Site, *values: Value) -> Sequence[Any]:
    """A formula whose coefficients are its first inputs."""
    formula, count = site.operation.detail
    return [formula(values[:count], *values[count:])]


def sparse(site: Site, *values: Value) -> Sequence[Any]:
    (low, high), (result,) = site.c, site.zeros(1)
    with site.function.when(np.any((values[0] > low) & (values[0] < high))):
        result.value = site.operation.detail(*values)
    return [result.value]


def _index(position: Any, last: Any) -> Value:
    """Held within its table, since a position may be NaN, and a lane of padding may contain anything."""
    return np.minimum(converted(np.where((position > 0.0) & (position < 1e9), position, 0.0), INDEX), last)


def lookup(site: Site, position: Value) -> Sequence[Any]:
    return [site.coefficients[_index(position, site.operation.coefficients - 1)]]


def seasonal(site: Site, month: Any) -> Sequence[Any]:
    """Interpolate in a table of (month, cell). The input runs from 0 in mid-January to 12 a year later."""
    table, whole = site.function.memory(site.header.turbidities), _index(month, 12)
    before, after = (
        table[np.where(n < 12, n, n - 12) * site.header.cells + site.cell] for n in (whole, whole + 1)
    )
    return [before + (month - np.floor(month)) * (after - before)]


def integrate(site: Site, *up: Value) -> Sequence[Any]:
    """Each interval's share of daylight, mean cosine of zenith, and that cosine weighted by the beam."""
    function, (daylight, mu, beam, mu_beam) = site.function, site.zeros(4)
    for arc in site.arcs():
        day, night = day_or_night(arc, *up)
        # Sunrise and sunset are costly and rare, so each vector takes the cheapest way that it can.
        with function.when(~np.all(night)):
            for all_day in function.either(np.all(day)):
                means = (daytime_means if all_day else arc_means)(arc, *up)
                if site.tile.variant.one_arc:
                    daylight.value, mu.value, _, mu_beam.value = means
                    continue
                daylight.value = arc[9] * means[0] + daylight.value
                mu.value = arc[9] * means[1] + mu.value
                # A running mean, so that an interval of one arc gets the same bits here as above.
                weight = (arc[9] * means[2]).rounded()
                beam.value += weight
                mu_beam.value += (means[3].rounded() - mu_beam.value) * (
                    weight / np.maximum(beam.value, 1e-30)
                )
    return [daylight.value, mu.value, mu_beam.value]


def _clearance(site: Site, sun: Any) -> Any:
    """The sun's height above each lane's horizon. The table repeats its first azimuth at the end."""
    header = site.header
    table, position = site.function.memory(header.horizon), path.turns_from_north(sun)
    position = (position * converted(header.azimuths, "float")).rounded()
    whole = np.minimum(np.floor(position), converted(header.azimuths - 1, "float"))
    at = _index(whole, header.azimuths - 1) * header.azimuth_stride + site.cell * header.horizon_cell_stride
    before, after = table[at], (table + header.azimuth_stride)[at]
    return path.degrees_up(sun) - (before + (position - whole) * (after - before))


def average(site: Site, at_night: Value, *values: Value) -> Sequence[Any]:
    """See ``program.Average``. The coefficients are the nodes of a quadrature."""
    function, how, place, c = site.function, site.operation.detail, values[:5], values[5:]
    total, weights, middle, half, before = site.zeros(5)
    for arc in site.arcs():
        day, night = day_or_night(arc, *place[:3])
        with function.when(~np.all(night)):
            middle.value, half.value = function.vector_of(0.0), function.vector_of(1.0)
            with function.when(~np.all(day)):
                middle.value, half.value = daylight_span(arc, *place[:3])
            route = path.local_path(arc, *place)
            if how.shaded:
                before.value = _clearance(site, path.sun_on(route, middle.value - half.value))
            for node in function.range(0, site.operation.coefficients, path.NODE_SIZE):
                position, share, end = (site.coefficients[node + n] for n in range(path.NODE_SIZE))
                sun = path.sun_on(route, half.value * position + middle.value)
                value = how.formula(c, how.direction(c, sun), sun)
                if how.shaded:
                    after = _clearance(site, path.sun_on(route, half.value * end + middle.value))
                    value, before.value = value * path.share_in_view(before.value, after), after
                weight = (arc[9] * share * half.value * how.weight(sun[2])).rounded()
                total.value, weights.value = weight * value + total.value, weights.value + weight
    return [np.where(weights.value > 0.0, total.value / weights.value, at_night)]


def network(site: Site, *values: Value) -> Sequence[Any]:
    """Rectified hidden layers and a linear last one. A layer is its biases, then a row of weights for each input."""
    function, weights, lanes = site.function, site.coefficients, site.function.lanes
    *hidden, outputs = site.operation.detail
    at_once = max(_SUMS_AT_ONCE // function.registers, 1)
    # Inputs that are the same in all lanes are added up once for all of them, if they come last.
    inputs = [_kept(value) if value.is_vector else value for value in values]
    for size in hidden:
        units = function.on_stack(size * lanes)
        group = next(n for n in range(at_once, 0, -1) if size % n == 0)
        for unit in function.range(0, size, group):
            for n, total in enumerate(_weighted_sums(weights + unit, size, group, inputs)):
                (units + (unit + n) * lanes).store(np.maximum(total, 0.0).as_vector())
        weights, inputs = weights + (len(inputs) + 1) * size, [units + n * lanes for n in range(size)]
    return _weighted_sums(weights, outputs, outputs, inputs)


def _kept(value: Value) -> Memory:
    memory = value.function.on_stack(value.function.lanes)
    memory.store(value)
    return memory


def _weighted_sums(weights: Memory, size: int, units: int, inputs: Sequence[Value | Memory]) -> list[Any]:
    sums: list[Any] = [weights[unit] for unit in range(units)]
    for n, source in reversed(list(enumerate(inputs))):
        value = source.load(is_vector=True) if isinstance(source, Memory) else source
        sums = [value * weights[(n + 1) * size + unit] + total for unit, total in enumerate(sums)]
    return sums


OPERATIONS: dict[str, Callable[..., Sequence[Any]]] = {
    operation.__name__: operation
    for operation in (pointwise, per_cell, sparse, lookup, seasonal, integrate, average, network)
}
