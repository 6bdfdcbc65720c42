"""Generated inputs on both sides of each of the kernel's sizes, and the comparison with its twin."""

import os
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st

from xdiffuse.conventions import with_intervals
from xdiffuse.kernel import runner
from xdiffuse.solar.integrals import extraterrestrial
from xdiffuse.solar.timeline import Timeline

MINUTE, HOUR, DAY = 60, 3600, 86400
SUBDAILY = (MINUTE, 10 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR)
LONG = (DAY, 30 * DAY, 365 * DAY)


def around(*sizes):
    return sorted({n for size in sizes for n in (size - 1, size, size + 1) if n > 0})


#: Vectors hold 16 or 32 lanes. Tiles are 32, 64 or 2,048 wide. Days have 24 to 1,440 steps.
CELLS = around(1, 16, 32, 64, 128, 256, 2048)
STEPS = around(1, 24, 32, 48, 64, 100, 144, 600, 2048, 2880, 5764)
LATITUDES = {"temperate": (35, 60), "polar": (66, 90), "antarctic": (-90, -60), "anywhere": (-90, 90)}
LONGITUDES = {"narrow": (5, 9), "date line": (172, 188), "anywhere": (-180, 360)}


@dataclass(frozen=True)
class Case:
    cells: int
    steps: int
    step: int = HOUR
    instants: bool = False
    start: str = "2021-06-17 03:00"
    latitudes: str = "anywhere"
    longitudes: str = "anywhere"
    #: Where time lies among the dimensions, how the values lie in memory, and the chunks of time and cells.
    order: tuple[str, ...] = ("time", "y", "x")
    memory: str = "C"
    chunks: tuple[int, int] | None = None
    gaps: bool = False
    #: Tiles a sixteenth of their size, so that a small input spans many.
    small_tiles: bool = False

    def dataset(self, nudge=0):
        """``nudge`` moves GHI and the places by about as much as float32 rounds them."""
        random = np.random.default_rng(self.cells * self.steps)
        rows = next(n for n in (3, 2, 1) if self.cells % n == 0)
        shape = (rows, self.cells // rows)
        lat = random.uniform(*LATITUDES[self.latitudes], shape)
        lon = np.sort(random.uniform(*LONGITUDES[self.longitudes], shape))
        skipped = np.cumsum((random.random(self.steps) < 0.04) * random.integers(1, 30, self.steps))
        seconds = (np.arange(self.steps) + skipped * (self.gaps and self.step <= DAY)) * self.step
        time = (pd.Timestamp(self.start) + pd.to_timedelta(seconds, "s")).values
        length = 0 if self.instants else self.step
        top = extraterrestrial(Timeline.from_stamps(time, -length), lat, lon)
        ghi = top * random.uniform(0.05, 0.8, top.shape) + (top < 20) * random.uniform(-2, 4, top.shape)
        ghi[(random.random(ghi.shape) < 0.05) & self.gaps] = np.nan
        fields = {
            "ghi": (ghi * (1 + 3e-6 * nudge), "W m-2"),
            "sunshine_fraction": (random.random(ghi.shape), "1"),
            "temp_air": (random.uniform(-10, 35, ghi.shape), "degC"),
            "relative_humidity": (random.uniform(20, 100, ghi.shape), "%"),
        }
        data = xr.Dataset(
            {
                name: (("time", "y", "x"), v.astype("f4"), {"units": units})
                for name, (v, units) in fields.items()
            },
            {"time": time, "lat": (("y", "x"), lat - 2e-5 * nudge), "lon": (("y", "x"), lon + 4e-5 * nudge)},
        )
        data["altitude"] = ("y", "x"), random.uniform(0, 3000, shape)
        data = with_intervals(
            data.set_coords("altitude"), "time", np.timedelta64(-length, "s"), np.timedelta64(0, "s")
        )
        return data.diffuse.standardize()

    def laid_out(self):
        data = self.dataset().transpose(*self.order, ...)
        values = data.ghi.values
        data["ghi"].values = {
            "C": np.ascontiguousarray(values),
            "F": np.asfortranarray(values),
            "strided": np.repeat(values, 2, axis=-1)[..., ::2],
            "reversed": np.flip(np.flip(values).copy()),
        }[self.memory]
        return data.chunk(time=self.chunks[0], x=self.chunks[1]) if self.chunks else data


@st.composite
def cases(draw, steps=SUBDAILY, most=12_000):
    step = draw(st.sampled_from(steps))
    most = most * HOUR // max(step // 12, HOUR)  # a long interval has many arcs
    cells = draw(st.sampled_from([n for n in CELLS if n <= max(most, 33)]))
    count = draw(st.sampled_from([n for n in STEPS if n * cells <= most or n <= 2]))
    chunks = [(t, x) for t in (1, 5, 24, count) for x in (1, 17, cells) if count / t * cells / x <= 50]
    return Case(
        cells,
        count,
        step,
        step < DAY and draw(st.booleans()),
        draw(st.sampled_from(["2021-06-17 03:00", "2020-12-30 22:00", "2024-02-28 11:00", "1987-09-21"])),
        draw(st.sampled_from(list(LATITUDES))),
        draw(st.sampled_from(list(LONGITUDES))),
        tuple(draw(st.permutations(["time", "y", "x"]))),
        draw(st.sampled_from(["C", "F", "strided", "reversed"])),
        draw(st.none() | st.sampled_from(chunks)),
        draw(st.booleans()),
        draw(st.booleans()),
    )


def assert_kernel_matches_twin(case, call, atol=0.05):
    """``call`` on the case as laid out, compiled, against the twin on plain arrays.

    Models have steps, and a grazing sun magnifies rounding. So the kernel must lie within the range that the twin
    gives for inputs as far apart as float32 leaves them, give or take ``atol`` and one part in 10,000.
    """
    sizes = {"_TILE_VALUES": 128, "_HALO_WIDTH": 32, "_HALO_VALUES": 4096} if case.small_tiles else {"np": np}
    with mock.patch.multiple(runner, **sizes):
        compiled = call(case.laid_out()).compute()
    with mock.patch.dict(os.environ, NUMBA_DISABLE_JIT="1"):
        twins = [call(case.dataset(nudge)) for nudge in (0, -1, 1)]
    for name in twins[0].data_vars:
        if twins[0][name].dtype.kind != "f":
            continue
        got = compiled[name].transpose(*twins[0][name].dims).values
        expected = np.stack([twin[name].values for twin in twins])
        low, high = np.fmin.reduce(expected), np.fmax.reduce(expected)
        slack = (atol[name] if isinstance(atol, dict) else atol) + 1e-4 * abs(high) + (high - low)
        right = ((got >= low - slack) & (got <= high + slack)) | (
            np.isnan(got) & np.isnan(expected).any(axis=0)
        )
        at = np.unravel_index(np.argmin(right), right.shape)
        assert right.all(), (
            f"{name}{at} is {got[at]}, not {expected[(0, *at)]}; {(~right).sum()} values differ"
        )
