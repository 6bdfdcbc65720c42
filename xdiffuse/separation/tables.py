"""What depends on time alone or on place alone, worked out once in float64 for the kernel to broadcast."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xdiffuse.climate import koppen, maps
from xdiffuse.kernel.execution import is_compiled
from xdiffuse.solar import atmosphere
from xdiffuse.solar.ephemeris import Sun, normal
from xdiffuse.solar.integrals import Arcs, arcs
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE, Timeline


def _precision() -> type[np.floating]:
    return np.float32 if is_compiled() else np.float64


@dataclass(frozen=True, eq=False)
class _Times:
    timeline: Timeline
    step: float
    solar_constant: float

    @cached_property
    def middle(self) -> np.ndarray:
        return self.timeline.middle

    @cached_property
    def sun(self) -> Sun:
        return Sun(self.middle, self.timeline.year_days)

    @cached_property
    def hour_sun(self) -> Sun:
        """The sun at the middle of the clock hour, or of the interval if that is no shorter."""
        if self.step >= HOUR:
            return self.sun
        return Sun((np.floor(self.middle / HOUR) + 0.5) * HOUR, self.timeline.year_days)

    @cached_property
    def arcs(self) -> Arcs:
        return arcs(self.timeline, _precision())

    @property
    def sun_range(self) -> np.ndarray:
        """The sun's vector, the angle that it turns in half the interval, and its drift over half a month's days."""
        drift = np.full(len(self.middle), 0.13 * self.timeline.every_day)
        return np.stack([*self.sun.vector, self.timeline.duration * (np.pi / DAY), drift])

    @property
    def steadiness(self) -> np.ndarray:
        """How far an interval has one sky and one sun height: wholly up to 10 minutes, half for hours, not for days."""
        duration = self.timeline.duration + DAY * self.timeline.every_day
        return np.interp(duration, [10 * MINUTE, HOUR, 6 * HOUR, 12 * HOUR], [1, 0.5, 0.5, 0])

    @property
    def trained_step(self) -> float:
        """The step, held within those that xdiffuse1 has seen. A lone instant has none."""
        return float(np.clip(self.step or np.inf, MINUTE, 6 * HOUR))

    @cached_property
    def previous(self) -> np.ndarray:
        """The middle of the row before; for the first row, a time on another day."""
        return np.concatenate([self.middle[:1] - 2 * DAY, self.middle[:-1]])

    @cached_property
    def gap(self) -> np.ndarray:
        """Seconds since the row before."""
        return self.middle - self.previous

    @property
    def adjacent(self) -> np.ndarray:
        """Whether each row follows on from the one before, give or take a logger's jitter."""
        lengths = self.timeline.duration
        lengths = np.where(lengths > 0, lengths, self.step)
        return (self.gap > 0) & (self.gap <= 0.625 * (lengths + np.roll(lengths, 1)))

    @cached_property
    def day_of_year(self) -> np.ndarray:
        days = np.floor(self.sun.days).astype("int64").astype("datetime64[D]")
        return (days - days.astype("datetime64[Y]")).astype(float) + 1

    @property
    def month(self) -> np.ndarray:
        """From 0 in the middle of January to 12 a year later."""
        lengths = np.array([31, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31])
        return np.interp(self.day_of_year, np.cumsum(lengths) - lengths / 2 - 31, np.arange(-1, 13)) % 12

    @property
    def spencer_distance_factor(self) -> np.ndarray:
        angle = 2 * np.pi * np.arange(-1, 366) / 365
        first = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
        second = 0.000719 * np.cos(2 * angle) + 0.000077 * np.sin(2 * angle)
        return (1.00011 + first + second)[self.day_of_year.astype(int)]


def _hours(seconds: np.ndarray) -> np.ndarray:
    return (seconds - DAY * np.floor(seconds / DAY)) / HOUR


BY_TIME: dict[str, Callable[[_Times], np.ndarray | float]] = {
    "zero": lambda t: 0.0,
    "one": lambda t: 1.0,
    "steadiness": lambda t: t.steadiness,
    "log_step": lambda t: np.log1p(t.trained_step / MINUTE),
    "log_interval": lambda t: np.log1p(np.clip(t.timeline.duration, MINUTE, 6 * HOUR) / MINUTE),
    "sun_x": lambda t: t.sun.vector[0],
    "sun_y": lambda t: t.sun.vector[1],
    "sun_z": lambda t: t.sun.vector[2],
    "hour_x": lambda t: t.hour_sun.vector[0],
    "hour_y": lambda t: t.hour_sun.vector[1],
    "hour_z": lambda t: t.hour_sun.vector[2],
    "declination": lambda t: np.degrees(t.sun.declination),
    "dni_extra_disc": lambda t: 1370 * t.spencer_distance_factor,
    "date": lambda t: np.floor(t.middle / DAY),
    "utc_hours": lambda t: _hours(t.middle),
    "apparent_hours": lambda t: _hours(t.middle) + t.sun.equation_of_time,
    "hour_apparent_hours": lambda t: _hours(t.hour_sun.seconds) + t.hour_sun.equation_of_time,
    "day_of_year": lambda t: t.day_of_year,
    "month": lambda t: t.month,
    "previous_utc_hours": lambda t: _hours(t.previous),
    "days_since_previous": lambda t: np.floor(t.middle / DAY) - np.floor(t.previous / DAY),
    "decay_near": lambda t: np.exp(-t.gap / (4 * MINUTE + 0.8 * t.trained_step)),
    "decay_far": lambda t: np.exp(-t.gap / (30 * MINUTE + 2.5 * t.trained_step)),
    "adjacent": lambda t: t.adjacent,
    "same_clock_hour": lambda t: np.diff(np.floor(t.middle / HOUR), prepend=np.nan) == 0,
    "arcs": lambda t: t.arcs.table,
    "sun_range": lambda t: t.sun_range,
    "dni_extra": lambda t: (
        t.solar_constant * (t.arcs if t.timeline.duration.any() else t.sun).distance_factor
    ),
}


def time_table(
    timeline: Timeline, names: Collection[str], step: float, solar_constant: float
) -> dict[str, np.ndarray]:
    """The named quantities, with time last, and each row's ``middle``."""
    times = _Times(timeline, step, solar_constant)
    return {name: np.asarray(BY_TIME[name](times), _precision()) for name in names} | {"middle": times.middle}


#: The labels that can choose a member of a set of models. A place's label is stored as its position.
LABELS = {
    "zone": koppen.ZONES,
    "koppen": koppen.CLASSES,
    "koppen_group": tuple("ABCDE"),
    "regime": ("none", "1", "2", "3", "4", "5"),
    "latitude_band": ("13-20", "20-42", "50-58"),
}


@dataclass(frozen=True, eq=False)
class _Places:
    given: Mapping[str, np.ndarray]

    @cached_property
    def position(self) -> tuple[np.ndarray, np.ndarray]:
        lat, lon = (np.asarray(self.given[name], float) for name in ("lat", "lon"))
        return np.where(np.abs(lat) <= 90.001, lat, np.nan), (lon + 180) % 360 - 180

    @cached_property
    def sun_lon(self) -> np.ndarray:
        """To the sun, a place that is observed after its time stamp is a place further east."""
        return self.position[1] + self.given.get("time_shift", 0.0) * (360 / DAY)

    @cached_property
    def up(self) -> np.ndarray:
        return normal(np.radians(self.position[0]), np.radians(self.sun_lon))

    @cached_property
    def altitude(self) -> np.ndarray:
        known = np.asarray(self.given.get("altitude", np.float32("nan")))
        return (
            np.where(np.isnan(known), maps.altitude(*self.position), known)
            if np.isnan(known).any()
            else known
        )

    @property
    def koppen_group(self) -> np.ndarray:
        of_class = np.array(["ABCDEO".index(name[0]) for name in koppen.CLASSES])
        of_zone = np.array(["ABCDE".index(group) for group in "BECA"])
        classes = koppen.class_index(*self.position)
        return np.where(classes == 0, of_zone[koppen.zone_index(*self.position)], of_class[classes])


BY_PLACE: dict[str, Callable[[_Places], np.ndarray | float]] = {
    "up_x": lambda p: p.up[0],
    "up_y": lambda p: p.up[1],
    "up_z": lambda p: p.up[2],
    "cos_lat": lambda p: np.cos(np.radians(p.position[0])),
    "up_range": lambda p: np.stack(np.broadcast_arrays(*p.up, np.cos(np.radians(p.position[0])))),
    "cos_lon": lambda p: np.cos(np.radians(p.sun_lon)),
    "sin_lon": lambda p: np.sin(np.radians(p.sun_lon)),
    "lon_hours": lambda p: p.sun_lon / 15,
    "altitude": lambda p: p.altitude,
    "relative_pressure": lambda p: atmosphere.pressure_ratio(p.altitude),
    "zone": lambda p: p.given["zone"] if "zone" in p.given else koppen.zone_index(*p.position),
    "koppen": lambda p: koppen.class_index(*p.position),
    "ice_cap": lambda p: koppen.class_index(*p.position) == koppen.CLASSES.index("EF"),
    "koppen_group": lambda p: p.koppen_group,
    "regime": lambda p: p.given.get("regime", 0.0),
    "latitude_band": lambda p: np.digitize(np.abs(p.position[0]), [20, 46]),
    "turbidities": lambda p: maps.linke_turbidity(*p.position),
}


def place_table(given: Mapping[str, np.ndarray], names: Collection[str]) -> dict[str, np.ndarray]:
    """The named quantities at places given by ``lat`` and ``lon``, in shapes that broadcast like theirs."""
    places = _Places(given)
    return {
        name: np.asarray(given[name] if name not in BY_PLACE else BY_PLACE[name](places), _precision())
        for name in names
    }
