"""Means of the sun's height over intervals of any length.

An interval is cut into arcs. Along an arc, with ``s`` running from -1 to 1, the sun's vector is a
quadratic in ``s``, and so is a cell's cosine of zenith ``mu``. Sunrise and sunset are its roots, so the
mean over its daylight is exact to about 1e-5 and needs no trigonometry per cell.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from xdiffuse.solar.arithmetic import Value, dot, fma
from xdiffuse.solar.ephemeris import SOLAR_CONSTANT, Sun, normal
from xdiffuse.solar.timeline import DAY, HOUR, Timeline

#: An arc's numbers: three vectors (the coefficients of 1, s and s**2), then its weight in the interval.
ARC_SIZE = 10


@dataclass(frozen=True, eq=False)
class Arcs:
    """The sun's path through each interval of a timeline."""

    table: np.ndarray  # (arc, ARC_SIZE, time); an interval with fewer arcs is padded with zero weights
    distance_factor: np.ndarray  # mean over each interval


def _pieces(duration: float) -> np.ndarray:
    """Rows of middle (seconds from the start), half length and share, for the arcs of one interval."""
    if duration <= 6 * HOUR:
        count = max(int(np.ceil(duration / HOUR - 1e-6)), 1)
        half = duration / count / 2
        return np.stack([half * (2 * np.arange(count) + 1), np.full(count, half), np.full(count, 1 / count)])
    # In a long interval one day stands for the days either side of it, which costs under 0.4 W m-2.
    days, rest = divmod(duration, DAY)
    group = 1 if days < 20 else 3 if days < 100 else 7
    grouped = int(days) // group * group
    spans = [((day + group // 2) * DAY, DAY, group) for day in range(0, grouped, group)]
    spans += [(day * DAY, DAY, 1) for day in range(grouped, int(days))]
    spans += [(days * DAY, rest, 1)] if rest else []
    rows = []
    for start, length, repeats in spans:
        count = int(np.ceil(length / (2 * HOUR)))
        half = length / count / 2
        rows += [(start + half * (2 * i + 1), half, 2 * half * repeats / duration) for i in range(count)]
    return np.array(rows).T


def _cut(timeline: Timeline) -> np.ndarray:
    """``_pieces`` for every interval, as an array that broadcasts to (3, arc, time)."""
    duration = np.round(timeline.duration, 3)
    if not duration.size or (duration == duration[0]).all():
        return _pieces(float(duration[0]) if duration.size else 0.0)[..., None]
    if duration.max() <= HOUR:
        return np.stack([duration / 2, duration / 2, np.ones_like(duration)])[:, None]
    kinds, kind = np.unique(duration, return_inverse=True)
    pieces = [_pieces(float(length)) for length in kinds]
    most = max(piece.shape[1] for piece in pieces)
    return np.stack([np.pad(piece, ((0, 0), (0, most - piece.shape[1]))) for piece in pieces], -1)[..., kind]


def _on_every_day(timeline: Timeline, middle: np.ndarray, half: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The pieces of ``_cut`` again for each day of the month."""
    month = (timeline.middle // DAY).astype("int64").astype("M8[D]").astype("M8[M]")
    days = ((month + 1).astype("M8[D]") - month).astype(int)
    day = np.arange(31)[:, None, None]
    pieces = np.broadcast_arrays(middle + DAY * (day - 14), half, share * (day < days) / days)
    return np.reshape(pieces, (3, -1, len(timeline)))


def arcs(timeline: Timeline, dtype: Any = np.float64) -> Arcs:
    middle, half, share = _on_every_day(timeline, *_cut(timeline)) if timeline.every_day else _cut(timeline)
    sun = Sun(timeline.start + middle, timeline.year_days)
    x, y, z = sun.vector
    # Least-squares quadratics of cos(turn * s) and sin(turn * s), from their Legendre series.
    turn = 2 * np.pi * half / DAY
    bend = -(turn**2) / 2 + turn**4 / 28
    level = 1 - turn**2 / 6 + turn**4 / 120 - bend / 3
    slope = turn - turn**3 / 10
    climb = sun.declination_rate * (half / DAY)
    radius = np.sqrt(1 - z * z)
    shrink = climb * z / radius
    weight = share * sun.distance_factor
    total = np.cumsum(weight, axis=0)[-1]  # a plain sum may pair its terms differently for another shape
    table = np.empty((len(weight), ARC_SIZE, len(timeline)), dtype)
    columns = (
        *(level * x, level * y, z),
        *(slope * y - shrink * x, -slope * x - shrink * y, climb * radius),
        *(bend * x, bend * y, 0.0),
        weight / total,
    )
    for index, column in enumerate(columns):
        table[:, index] = column
    return Arcs(table, total)


def clear_beam(mu: Value) -> tuple[Value, Value]:
    """A clear-sky beam's strength, as dividend and divisor: ``0.7 ** airmass ** 0.678`` (Meinel) within 2 %."""
    return fma(fma(49.7718, mu, 1.03508), mu, 0.015354), fma(fma(57.0175, mu, 15.1576), mu, 1.0)


def _quadratic(arc: Any, x: Value, y: Value, z: Value) -> tuple[Value, Value, Value]:
    """Coefficients of mu along the arc, at the cell with normal (x, y, z)."""
    return (
        dot(arc[0], arc[1], arc[2], x, y, z),
        dot(arc[3], arc[4], arc[5], x, y, z),
        fma(arc[6], x, arc[7] * y),
    )


def _on_span(m0: Value, m1: Value, m2: Value, middle: Value, half: Value) -> tuple[Value, Value, Value]:
    """The same quadratic in a variable that runs from -1 to 1 over a span of the arc."""
    return fma(fma(m2, middle, m1), middle, m0), fma(2.0 * m2, middle, m1) * half, m2 * (half * half)


def _mean(m0: Value, m1: Value, m2: Value) -> Value:
    return fma(m2, 1.0 / 3.0, m0)


def _at_nodes(m0: Value, m1: Value, m2: Value) -> tuple[Value, Value, Value]:
    """mu at the three nodes of Gauss-Legendre quadrature."""
    outer = fma(m2, 0.6, m0)
    return fma(m1, -0.7745966692, outer), m0, fma(m1, 0.7745966692, outer)


def _beam_means(mu0: Value, mu1: Value, mu2: Value) -> tuple[Value, Value]:
    """The mean of a clear-sky beam, and the mean of mu weighted by it."""
    # Over a common divisor, since divisions are slow.
    (n0, d0), (n1, d1), (n2, d2) = clear_beam(mu0), clear_beam(mu1), clear_beam(mu2)
    outer, middle = d0 * d2, 1.6 * n1
    first, last = n0 * d2, n2 * d0
    total = fma(fma(n0, d2, last), d1, middle * outer)
    weighted = fma(fma(first, mu0, last * mu2), d1, middle * outer * mu1)
    return (5.0 / 18.0) * total / (outer * d1), weighted / total


def day_or_night(arc: Any, x: Value, y: Value, z: Value) -> tuple[Value, Value]:
    """Whether the sun is surely up all along the arc, and whether it is surely down."""
    m0, m1, _ = _quadratic(arc, x, y, z)
    margin = np.abs(m1) + (np.abs(arc[6]) + np.abs(arc[7]) + 1e-4)
    return m0 > margin, m0 + margin < 0.0


def daytime_means(arc: Any, x: Value, y: Value, z: Value) -> tuple[Value, Value, Value, Value]:
    """``arc_means`` to the last bit, at a third of the cost, where the sun is up all along."""
    quadratic = _quadratic(arc, x, y, z)
    return 1.0, _mean(*quadratic), *_beam_means(*_at_nodes(*quadratic))


def _curved(arc: Any, x: Value, y: Value, z: Value) -> tuple[Value, Value, Value]:
    """``_quadratic``, with a last coefficient that is never 0."""
    m0, m1, m2 = _quadratic(arc, x, y, z)
    return m0, m1, np.copysign(np.maximum(np.abs(m2), 1e-12), m2)


def _sunrise_and_sunset(m0: Value, m1: Value, m2: Value) -> tuple[Value, Value]:
    """The roots in order, in the form that loses no digits, held within the arc."""
    square = fma(m1, m1, -4.0 * m2 * m0)
    q = -0.5 * (m1 + np.copysign(np.sqrt(np.maximum(square, 1e-30)), m1))
    one = np.where(square > 0.0, np.clip(m0 / q, -1.0, 1.0), 1.0)
    other = np.where(square > 0.0, np.clip(q / m2, -1.0, 1.0), 1.0)
    return np.minimum(one, other), np.maximum(one, other)


def _longer_span(first: Value, last: Value, m2: Value) -> tuple[Value, Value]:
    """By day the sun is up between the roots. Near midnight it is up outside them, perhaps in two spans."""
    early = first + last > 0.0
    start = np.where(m2 < 0.0, first, np.where(early, -1.0, last))
    end = np.where(m2 < 0.0, last, np.where(early, first, 1.0))
    return 0.5 * (start + end), 0.5 * (end - start)


def daylight_span(arc: Any, x: Value, y: Value, z: Value) -> tuple[Value, Value]:
    """The middle and half the length, in ``s``, of the span over which the beam is averaged."""
    m0, m1, m2 = _curved(arc, x, y, z)
    first, last = _sunrise_and_sunset(m0, m1, m2)
    return _longer_span(first, last, m2)


def arc_means(arc: Any, x: Value, y: Value, z: Value) -> tuple[Value, Value, Value, Value]:
    """Four means over an arc at the cell with normal (x, y, z): of daylight, mu, the beam, and mu weighted by that."""
    m0, m1, m2 = _curved(arc, x, y, z)
    first, last = _sunrise_and_sunset(m0, m1, m2)
    middle, half = _longer_span(first, last, m2)
    longer = _on_span(m0, m1, m2, middle, half)
    beam, mu_beam = _beam_means(*(np.maximum(mu, 0.0) for mu in _at_nodes(*longer)))
    early = first + last > 0.0
    lesser = np.where(m2 < 0.0, 0.0, 0.5 * np.where(early, 1.0 - last, 1.0 + first))
    rest = _on_span(m0, m1, m2, np.where(early, 1.0 - lesser, lesser - 1.0), lesser)
    mu = np.maximum(fma(half, _mean(*longer), lesser * _mean(*rest)), 0.0)
    return half + lesser, mu, half * beam, mu_beam * np.where(half > 0.0, 1.0, 0.0)


def interval_means(table: np.ndarray, x: Value, y: Value, z: Value) -> np.ndarray:
    """The means of daylight, mu, the beam and beam * mu over all arcs of a table that broadcasts to the cells."""
    means = np.zeros((4, *np.broadcast_shapes(table.shape[2:], np.shape(x))))
    for arc in table:
        daylight, mu, beam, mu_beam = arc_means(arc, x, y, z)
        means += arc[9] * np.array([daylight, mu, beam, beam * mu_beam])
    return means


def _means(timeline: Timeline, lat: Any, lon: Any) -> tuple[np.ndarray, np.ndarray]:
    """The four means of ``interval_means`` and the distance factor, each as (time, *places)."""
    up = normal(np.radians(np.asarray(lat, float)), np.radians(np.asarray(lon, float)))
    path = arcs(timeline)
    along_time = (..., *[None] * (up.ndim - 1))
    return interval_means(path.table[along_time], *up), path.distance_factor[along_time]


def extraterrestrial(
    timeline: Timeline, lat: Any, lon: Any, solar_constant: float = SOLAR_CONSTANT
) -> np.ndarray:
    """Mean extraterrestrial horizontal irradiance as (time, *places). NumPy float64, for small inputs."""
    means, distance_factor = _means(timeline, lat, lon)
    return solar_constant * distance_factor * means[1]


def dni_per_bhi(timeline: Timeline, lat: Any, lon: Any) -> np.ndarray:
    """Mean direct normal over mean direct horizontal irradiance as (time, *places); 0 at night."""
    (_, _, beam, horizontal), _ = _means(timeline, lat, lon)
    return np.divide(beam, horizontal, out=horizontal * 0, where=horizontal > 0)
