"""Train candidates to succeed xdiffuse1, and compare them with it at stations that neither has seen.

Run: XDIFFUSE_REFERENCE=... python -m tools.try_successor
A successor must gain 3 % and lose at no step. This takes a few minutes, and writes nothing.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks import stations
from tools.train_network import HIDDEN, forward, train
from tools.training_data import Samples, gather
from xdiffuse.kernel.program import formula
from xdiffuse.separation.network import XDIFFUSE1
from xdiffuse.separation.network_inputs import FOR_WEATHER_MODELS
from xdiffuse.solar.arithmetic import Value

#: The later stations in each of xdiffuse1's folds. Those of doubtful quality train, but are not scored.
ADDED = (("itl", "fou"), ("beh", "bla"), ("grz", "brk", "cam"), ("aac", "dus", "heg"))
ALPINE = ("beh", "itl")
STEPS = ("1 min", "5 min", "10 min", "15 min", "30 min", "60 min", "180 min", "360 min")


def _likely_snow(up_z: Value, sun_z: Value, altitude: Value) -> Value:
    """From 0 to 1 as a rough air temperature, from latitude, season and altitude, falls through freezing."""
    celsius = 28.0 - 38.0 * up_z * up_z + 42.0 * up_z * sun_z - 0.005 * altitude
    return np.clip((6.0 - celsius) / 12.0, 0.0, 1.0)


MORE_INPUTS = {"snow": formula(_likely_snow)} | {
    name: FOR_WEATHER_MODELS[name] for name in ("haze", "season")
}
#: Each candidate's count of those inputs, and its hidden layers.
CANDIDATES = {
    "More stations": (0, HIDDEN),
    "And likely snow": (1, HIDDEN),
    "And haze": (2, HIDDEN),
    "And season, with 32 and 16 units": (3, (32, 16)),
}


def error(layers: list[np.ndarray], samples: Samples) -> float:
    """Relative RMSE of DHI."""
    kd = 1 - samples.snow_free * (1 - forward(layers, samples.features[:, : len(layers[0]) - 1])[1])
    miss, dhi = ((samples.ghi * share)[samples.scored] for share in (kd - samples.kd, samples.kd))
    return np.sqrt(np.mean(miss**2)) / dhi.mean()


def released(station: str) -> list[np.ndarray]:
    """xdiffuse1's layers as trained without this station."""
    fold = next((index for index, sites in enumerate(stations.FOLDS) if station in sites), None)
    if fold is None:
        return list(XDIFFUSE1.shipped_layers())
    with np.load(stations.HELD_OUT_FILE) as file:
        return [file[key] for key in file if key.startswith(f"fold{fold}")]


def changes(data: list[Samples], more: int, hidden: tuple[int, ...]) -> pd.Series:
    """A candidate's mean error against xdiffuse1's, in percent."""
    data = [replace(s, features=s.features[:, : len(XDIFFUSE1.inputs) + more]) for s in data]
    reliable, rows = {*stations.names(), *stations.untouched()}, []
    for old, new in zip(stations.FOLDS, ADDED, strict=True):
        layers = train([s for s in data if s.station not in old + new], hidden)
        scored = (s for s in data if s.station in reliable.intersection(old + new) and s.form in STEPS)
        rows += [(s.station, s.form, error(layers, s), error(released(s.station), s)) for s in scored]
    table = pd.DataFrame(rows, columns=["station", "step", "new", "old"])
    alpine = table.query("station in @ALPINE and step == '60 min'").assign(step="Alps, 60 min")
    means = pd.concat([table, alpine]).groupby("step", sort=False)[["new", "old"]].mean()
    return (100 * (means.new / means.old - 1))[[*STEPS, "Alps, 60 min"]]


def main() -> None:
    data = gather([name for fold in ADDED for name in fold], list(MORE_INPUTS.values()))
    print(f"| Candidate | {' | '.join(STEPS)} | Alps, 60 min |\n" + "| --- " * (len(STEPS) + 2) + "|")
    for name, design in CANDIDATES.items():
        print(f"| {name} | {' | '.join(f'{change:+.1f}' for change in changes(data, *design))} |", flush=True)


if __name__ == "__main__":
    main()
