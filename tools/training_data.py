"""The samples that train xdiffuse1: every reliable station, in each of the forms that users' data take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from benchmarks import stations
from xdiffuse.kernel.program import Quantity
from xdiffuse.separation import predictors
from xdiffuse.separation.engine import Request, compute
from xdiffuse.separation.network import XDIFFUSE1

MINUTE = 60
#: The share of the loss that each form of data gets. Minutes of means, then of other spacings.
MEANS = {1: 3.0, 2: 0.3, 5: 0.6, 10: 0.8, 15: 0.8, 30: 1.0, 60: 6.0, 120: 0.4, 180: 1.0, 360: 0.5}
INSTANTS = {5: 0.2, 15: 0.3, 30: 0.4, 60: 0.5, 180: 0.2, 360: 0.1}
SATELLITE = {15: 0.6, 60: 2.0}
DEGRADED = 0.25
MOST_SAMPLES = 20_000
LOWEST_SUN = -1.0


@dataclass
class Samples:
    station: str
    form: str
    share: float
    features: np.ndarray  # (sample, feature)
    ghi: np.ndarray
    kd: np.ndarray
    kd_brl: np.ndarray
    snow_free: np.ndarray
    mu: np.ndarray
    scored: np.ndarray  # with the sun above 5 degrees

    @property
    def satellite(self) -> bool:
        return self.form.startswith("satellite")


def _forms(
    name: str, kind: str, own: int, rng: np.random.Generator
) -> Iterator[tuple[str, float, xr.Dataset]]:
    for minutes, share in MEANS.items():
        if minutes * MINUTE % own:
            continue
        data = stations.load(name, minutes * MINUTE, kind, whole=True)
        yield f"{minutes} min", share, data
        if minutes in (1, 10, 60):
            yield f"{minutes} min, gaps", DEGRADED, data.isel(time=rng.random(data.sizes["time"]) < 0.5)
            # A little over a day apart, so that each stands alone and all hours occur.
            yield (
                f"{minutes} min, alone",
                DEGRADED / 2,
                data.isel(time=slice(None, None, 1500 // minutes + 1)),
            )
        if minutes == 60:
            for hours in (3, 6):
                yield (
                    f"60 min, every {hours} h",
                    DEGRADED,
                    data.isel(time=slice(rng.integers(hours), None, hours)),
                )
        if minutes == 1:
            middle = data.time + (data.interval_start + data.interval_end) / 2
            bare = data.drop_vars(["time_bnds", "interval_start", "interval_end"]).drop_attrs()
            snapshots = bare.assign_coords(time=middle.values).diffuse.standardize(label="instant")
            yield "instants, 1 min", DEGRADED, snapshots
            yield "instants, alone", DEGRADED / 2, snapshots.isel(time=slice(None, None, 1501))
            for spacing, share in INSTANTS.items():
                yield f"instants, {spacing} min", share, snapshots.isel(time=slice(None, None, spacing))


def _samples(
    label: tuple[str, str, float], data: xr.Dataset, inputs: Sequence[Quantity], rng: np.random.Generator
) -> Samples:
    sun = predictors(data, ["elevation", "mu_beam", "snow_free_share"])
    if label[1].startswith("satellite"):
        keep = (sun.elevation > 5) & (data.ghi > 5) & (data.dni >= -4)
        dhi = data.ghi - data.dni * sun.mu_beam
    else:
        keep, dhi = stations.screen(data, LOWEST_SUN) & (sun.mu_beam > 0), data.dhi
    rows = np.flatnonzero(keep.values)
    rows = np.sort(rng.permutation(rows)[:MOST_SAMPLES])
    features = np.stack([v.values[rows] for v in compute(data, Request(inputs))], axis=1)
    brl = data.diffuse.separate("brl", "kd").kd
    columns = (data.ghi, dhi / data.ghi, brl, sun.snow_free_share, sun.mu_beam, sun.elevation > 5)
    return Samples(*label, features, *(column.values[rows] for column in columns))


def gather(more_stations: Sequence[str] = (), more_inputs: Sequence[Quantity] = ()) -> list[Samples]:
    """Features come from the kernel itself, so training and use cannot drift apart.

    xdiffuse1 has no more stations or inputs; those are for trying a successor.
    """
    inputs = [*XDIFFUSE1.inputs.values(), *more_inputs]
    rng = np.random.default_rng(0)
    found = []
    tables = {
        "stations": stations.manifest().drop(list(stations.DOUBTFUL)),
        "more_stations": stations.manifest("more_stations").loc[list(more_stations)],
    }
    for kind, table in tables.items():
        for name, own in table.step_seconds.items():
            forms = _forms(name, kind, own, rng)
            found += [_samples((name, form, share), data, inputs, rng) for form, share, data in forms]
    for name, own in stations.manifest("satellite_pairs").step_seconds.items():
        for minutes, share in SATELLITE.items():
            if minutes * MINUTE % own == 0:
                data = stations.load(name, minutes * MINUTE, "satellite_pairs", whole=True)
                found.append(_samples((name, f"satellite, {minutes} min", share), data, inputs, rng))
    return [samples for samples in found if samples.scored.sum() >= 10]
