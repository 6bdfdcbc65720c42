"""Modelled GHI beside measurements on the ground, for the benchmarks and for training.

In a pair's dataset, ``ghi`` is the product's; ``ghi_ground``, ``dhi`` and ``dni`` are measured.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdiffuse
from benchmarks import stations
from xdiffuse.separation import network, predictors

HELD_OUT_FILE = Path(__file__).with_name("held_out_nwp.npz")
LOWEST_SUN = 6
_SERIES = ("ghi", "ghi_ground", "dhi", "dni", "dni_provider", "dhi_provider")


@dataclass(frozen=True)
class Pair:
    file: str
    place: str
    product: str
    #: What is left out of training with it: its site, which close neighbours share, and its maker's model.
    site: str
    family: str = ""

    @property
    def title(self) -> str:
        return f"{self.place}, {self.product}"


_SURFRAD = {
    "bon": "Bondville",
    "dra": "Desert Rock",
    "fpk": "Fort Peck",
    "psu": "Penn State",
    "sxf": "Sioux Falls",
    "tbl": "Table Mountain",
}
WEATHER_MODELS = (
    *(Pair(f"more_pairs/{site}_ifs", place, "IFS", site, "ifs") for site, place in _SURFRAD.items()),
    Pair("more_pairs/heb_wrf", "Cangzhou", "WRF", "heb", "wrf"),
    Pair("more_pairs/heg_era5", "Heggelbach", "ERA5", "heg", "era5"),
    Pair("more_pairs/dtu_merra2", "Lyngby", "MERRA-2", "dtu", "merra2"),
    Pair("satellite_pairs/gol", "Golden", "ERA5-Land", "tbl", "era5"),
)
#: Reported, but kept out of the means: 15 days on a steep island, and 65 on an ice cap.
SHORT = (
    Pair("satellite_pairs/run", "La Réunion", "ERA5-Land", "run", "era5"),
    Pair("satellite_pairs/spo", "South Pole", "ERA5-Land", "spo", "era5"),
)
SATELLITES = (
    *(Pair(f"satellite_pairs/{site}", place, "NSRDB v4", site) for site, place in _SURFRAD.items()),
    Pair("more_pairs/bon_nsrdb", "Bondville", "NSRDB v3", "bon"),
    Pair("more_pairs/gol_nsrdb", "Golden", "NSRDB", "tbl"),
    Pair("satellite_pairs/gob", "Gobabeb", "CAMS", "gob"),
    Pair("satellite_pairs/nav", "Navrongo", "POWER", "nav"),
    Pair("satellite_pairs/sny", "Sunyani", "POWER", "sny"),
    Pair("satellite_pairs/qiq", "Qiqihar", "Heliosat-2", "qiq"),
    Pair("more_pairs/qiq_fy4b", "Qiqihar", "FY-4B", "qiq"),
    Pair("more_pairs/spo_power", "South Pole", "POWER", "spo"),
)


def load(pair: Pair, step: int = 3600) -> xr.Dataset:
    """The whole record, as means over ``step`` seconds."""
    raw = xr.load_dataset(stations.reference() / "data" / f"{pair.file}.nc")
    data = raw[["ghi", "time_bnds"]].diffuse.standardize()
    data = data.assign({name: raw[name].variable for name in _SERIES[1:] if name in raw})
    return stations.averaged(data, step)


def ground(data: xr.Dataset, lowest: float = LOWEST_SUN) -> pd.DataFrame:
    """The samples that have the sun up, the product's GHI and screened measurements, indexed by their rows.

    A component that was not measured follows from the other two.
    """
    sun = predictors(data, ["mu_beam", "elevation"])
    table = pd.DataFrame({name: data[name].values for name in _SERIES if name in data}, dtype=float)
    table["mu_beam"] = sun.mu_beam.values
    if "dhi" not in table:
        table["dhi"] = table.ghi_ground - table.dni * table.mu_beam
    table["bhi"] = table.ghi_ground - table.dhi
    table["dni"] = table.get("dni", table.bhi * np.nan).fillna((table.bhi / table.mu_beam).clip(lower=0))
    measured = data[["ghi"]].assign(ghi=data.ghi.copy(data=table.ghi_ground), dhi=("time", table.dhi.values))
    return table[stations.screen(measured, lowest).values & table.ghi.notna()]


def scores(data: xr.Dataset, table: pd.DataFrame, model: str | xdiffuse.Model) -> dict[str, float]:
    """Relative RMSE of DHI and DNI, bias of the summed beam, and the 95 % band's coverage, all in percent."""
    has_band = xdiffuse.get_model(model).family == "network"
    result = data[["ghi"]].diffuse.separate(model, ["dhi", "dni", "bhi", *["dhi_uncertainty"] * has_band])
    found = {name: result[name].values[table.index] for name in result if name != "time_bnds"}
    inside = abs(found["dhi"] - table.dhi) <= 1.96 * found.get("dhi_uncertainty", np.nan)
    return errors(found, table) | ({"coverage": 100 * inside.mean()} if has_band else {})


def errors(found: dict[str, np.ndarray], table: pd.DataFrame) -> dict[str, float]:
    rmse = {name: np.sqrt(np.mean((found[name] - table[name].values) ** 2)) for name in ("dhi", "dni")}
    relative = {name: 100 * value / table[name].mean() for name, value in rmse.items()}
    return relative | {"beam": 100 * (found["bhi"].sum() / table.bhi.sum() - 1)}


def held_out_model(left_out: str) -> xdiffuse.Model:
    """xdiffuse1_nwp as trained without a pair's ``site`` or ``family``, if it had any of that."""
    with np.load(HELD_OUT_FILE) as file:
        if f"{left_out}_layer0" not in file:
            return xdiffuse.get_model("xdiffuse1_nwp")
    return stations.with_weights(network.XDIFFUSE1_NWP, HELD_OUT_FILE, left_out)
