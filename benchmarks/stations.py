"""The reference stations, at any time step, screened for the benchmarks and for training.

The folder of reference data is named by XDIFFUSE_REFERENCE.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdiffuse
from xdiffuse.conventions import with_intervals
from xdiffuse.conventions.layout import Layout
from xdiffuse.separation import engine, network, predictors

#: Stations with long faults, gap filling or uncertain timing.
DOUBTFUL = ("cpa", "flo", "frh", "heb", "jok", "vaa")
#: The sites that are left out of training together. Close neighbours share a fold.
FOLDS = (
    ("bau", "gol", "pay", "qiq", "tbl"),
    ("brb", "dra", "dtu", "ros", "sny", "sxf"),
    ("abq", "car", "fpk", "nav", "run"),
    ("bon", "daa", "gob", "psu", "spo", "wue"),
)
HELD_OUT_FILE = Path(__file__).with_name("held_out.npz")


def reference() -> Path:
    folder = os.environ.get("XDIFFUSE_REFERENCE")
    if not folder:
        sys.exit("Set XDIFFUSE_REFERENCE to the folder of reference data.")
    return Path(folder)


def manifest(kind: str = "stations") -> pd.DataFrame:
    """The table of ``"stations"``, ``"more_stations"`` or ``"satellite_pairs"``, by id."""
    return pd.read_csv(reference() / "data" / kind / "manifest.csv", index_col="id")


def names(step: int = 3600) -> list[str]:
    """The reliable stations that can be averaged to a step in seconds."""
    table = manifest().drop(list(DOUBTFUL))
    return sorted(table.index[step % table.step_seconds == 0])


def untouched(step: int = 3600) -> list[str]:
    """The reliable stations of ``"more_stations"``, which played no part in making xdiffuse1."""
    table = manifest("more_stations").query("quality == 'good'")
    return sorted(table.index[step % table.step_seconds == 0])


def load(name: str, step: int | None = None, kind: str = "stations", whole: bool = False) -> xr.Dataset:
    """A standard dataset, as means over ``step`` seconds of which none may be missing.

    Unless ``whole``, it is cut to its first two years, or one year of steps under ten minutes.
    """
    data = xr.load_dataset(reference() / "data" / kind / f"{name}.nc").diffuse.standardize()
    if kind == "more_stations" and "dhi" not in data and "dni" in data:
        data["dhi"] = (data.ghi - data.dni * predictors(data, ["mu_beam"]).mu_beam).assign_attrs(
            units="W m-2"
        )
    step = step or int(Layout(data).timeline.step)
    data = averaged(data, step).diffuse.standardize()
    days = 366 if step < 600 else 731
    return data if whole else data.isel(time=slice(days * 86400 // step))


def averaged(data: xr.Dataset, step: int) -> xr.Dataset:
    """Means over ``step`` seconds of every series in a standard dataset, NaN where a value is missing."""
    timeline = Layout(data).timeline
    count = round(step / timeline.step)
    if count == 1:
        return data
    columns = [str(name) for name, values in data.items() if values.dims == ("time",)]
    table = pd.DataFrame({name: data[name].values for name in columns})
    ends = np.ceil(timeline.middle / step).astype("int64") * step
    groups = table.groupby(ends)
    means = groups.mean().where(groups.count() == count)
    # Some stations' intervals do not end on the full step.
    offset = round(pd.Series(timeline.end - ends).groupby(ends).max().median())
    coords = {name: data[name].variable for name in ("lat", "lon", "altitude")}
    coords["time"] = xr.Variable("time", pd.to_datetime(means.index.values + offset, unit="s"))
    result = xr.Dataset({name: ("time", means[name].values) for name in columns}, coords)
    for name in columns:
        result[name].attrs["units"] = data[name].attrs.get("units", "W m-2")
    return with_intervals(result, "time", np.timedelta64(-step, "s"), np.timedelta64(0, "s"))


def screen(data: xr.Dataset, lowest: float = 5) -> xr.DataArray:
    """Samples with the sun above 5 degrees, within BSRN's "extremely rare" limits, that close and are shaded."""
    sun = predictors(data, ["elevation", "mu_mean", "dni_extra", "dni_per_bhi", "kt"])
    top = sun.dni_extra * sun.mu_mean**1.2
    good = (sun.elevation > lowest) & (data.ghi > 0) & (data.ghi < 1.2 * top + 50)
    good &= (data.dhi > 0) & (data.dhi < 0.75 * top + 30)
    low = sun.elevation < 15
    good &= (data.ghi < 50) | (data.dhi < xr.where(low, 1.10, 1.05) * data.ghi)
    good &= ~((sun.kt > 0.6) & (data.ghi > 150) & (data.dhi > 0.85 * data.ghi) & (sun.elevation > 25))
    if "dni" in data:
        closure = data.ghi / (data.dhi + data.dni * sun.mu_mean)
        fails = (data.ghi > 50) & (abs(closure - 1) > xr.where(low, 0.15, 0.08))
        good &= ~fails & ~(data.dni > 0.95 * sun.dni_extra * sun.mu_mean**0.2 + 10)
    return good.rename("passed")


def held_out_model(name: str) -> xdiffuse.Model:
    """xdiffuse1 as trained without this site. A site in no fold was never trained on."""
    fold = next((f"fold{index}" for index, sites in enumerate(FOLDS) if name in sites), None)
    if fold is None:
        return xdiffuse.get_model("xdiffuse1")
    return with_weights(network.XDIFFUSE1, HELD_OUT_FILE, fold)


def with_weights(net: network.Network, path: Path, fold: str) -> xdiffuse.Model:
    """A network's model, with the layers that a file holds for one fold."""
    with np.load(path) as file:
        layers = [file[key] for key in file if key.startswith(f"{fold}_layer")]
    logit = f"{path.stem}_{fold}"
    engine.DEFINITIONS.update(net.definitions(logit, lambda: layers))
    return replace(xdiffuse.get_model(net.name), definitions={"network_logit": logit})


def held_out(name: str, data: xr.Dataset) -> xr.Dataset:
    return data.diffuse.separate(held_out_model(name), ("dhi", "dni", "dhi_uncertainty"))


def errors(estimated: xr.DataArray, observed: xr.DataArray, keep: xr.DataArray) -> tuple[float, float]:
    """Relative RMSE and relative bias in percent, over the samples kept."""
    measured = observed.values[keep.values].astype(float)
    error = estimated.values[keep.values] - measured
    return 100 * np.sqrt(np.mean(error**2)) / measured.mean(), 100 * error.mean() / measured.mean()
