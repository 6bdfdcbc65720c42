"""Train xdiffuse1_nwp, and once more without each site and each product, for the benchmarks to score.

Run: XDIFFUSE_REFERENCE=... python -m tools.train_nwp_network
The seeds are fixed. It takes about a minute, and needs nothing beyond xdiffuse's own dependencies.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from benchmarks import pairs, stations
from benchmarks.pairs import Pair
from xdiffuse.separation import predictors
from xdiffuse.separation.engine import Request, compute
from xdiffuse.separation.network import XDIFFUSE1_NWP

HOUR = 3600
#: Hidden units for the split and for its uncertainty.
SPLIT_UNITS, BAND_UNITS = 8, 4
ITERATIONS, SPLIT_DECAY, BAND_DECAY = 250, 1e-4, 1e-3
#: How much errors in dni count beside errors in dhi, each relative to BRL's.
DNI_WEIGHT = 1.1
#: Noise that keeps the network from knowing a site by its place.
NOISE = {"altitude": 350.0, "noon height": 0.05, "haze": 0.1}
#: Samples from each series: this many times its share of the loss, within these limits.
SAMPLES, FEWEST, MOST = 8000, 150, 5000
#: Each pair's share of the loss. The six of IFS count half, and WRF's has ground data of a lower grade.
SHARES = {"ifs": 0.5, "wrf": 0.3, "era5": 1.0, "merra2": 1.0}
SHORT_SHARE = 0.1
#: Satellite pairs stand in where no weather model has one: in West Africa's haze, and in a clean desert.
STAND_INS = {"nav": 0.2, "sny": 0.2, "gob": 0.1}
#: ERA5's own beam near Berlin. It offsets the IFS pairs, whose GHI is too high under cloud.
BERLIN, BERLIN_SHARE = Pair("grids/era5_old_fdir_berlin", "Berlin", "ERA5", "berlin", "era5"), 0.1

#: From a network's output to the loss, and to the loss's slope at each sample.
Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]


@dataclass
class Samples:
    pair: Pair
    #: This series' share of the loss, and whether it is a weather model's against the ground.
    share: float
    is_real: bool
    inputs: np.ndarray  # (sample, input)
    #: The beam's share of GHI that serves dhi and dni best, and how much a miss costs.
    target: np.ndarray
    weight: np.ndarray
    #: The most beam that the network can give, and the beam that would make dhi right, over ghi_extra.
    full_beam: np.ndarray
    right_beam: np.ndarray


def forms(hourly: xr.Dataset) -> Iterator[tuple[float, xr.Dataset]]:
    """The forms that users' data take, each with its weight."""
    yield 1.0, hourly
    yield 0.12, stations.averaged(hourly, 3 * HOUR)
    yield 0.05, stations.averaged(hourly, 6 * HOUR)
    yield 0.04, hourly.isel(time=slice(None, None, 3))
    yield 0.03, hourly.isel(time=slice(None, None, 25))  # each alone, and all hours occur


def berlin() -> xr.Dataset:
    grid = xr.load_dataset(stations.reference() / "data" / f"{BERLIN.file}.nc")
    cell = grid[["ssrd", "fdir"]].isel(latitude=0, longitude=0).diffuse.standardize(altitude=50.0)
    return cell[["ghi", "dhi"]].rename(latitude="lat", longitude="lon").assign(ghi_ground=cell.ghi.variable)


def samples(pair: Pair, share: float, data: xr.Dataset, rng: np.random.Generator) -> Samples:
    """Inputs come from the kernel itself, so training and use cannot drift apart."""
    usual = pairs.scores(data, scored := pairs.ground(data), "brl")
    table = pairs.ground(data, lowest=1).query("ghi > 0")
    table = table.sample(min(len(table), int(np.clip(SAMPLES * share, FEWEST, MOST))), random_state=rng)
    inputs = compute(data, Request(list(XDIFFUSE1_NWP.inputs.values())))
    sun = predictors(data, ["snow_free_share", "ghi_extra"]).isel(time=table.index)
    full, right = table.ghi * sun.snow_free_share.values, table.ghi - table.dhi
    by_dhi = (full / (usual["dhi"] * scored.dhi.mean())) ** 2
    by_dni = DNI_WEIGHT * (full / np.maximum(table.mu_beam, 0.1) / (usual["dni"] * scored.dni.mean())) ** 2
    target = (by_dhi * right + by_dni * table.dni * table.mu_beam) / full / (by_dhi + by_dni)
    weight = (by_dhi + by_dni) * share / len(table)
    columns = (target, weight, full / sun.ghi_extra.values, right / sun.ghi_extra.values)
    return Samples(
        pair,
        share,
        pair in (*pairs.WEATHER_MODELS, *pairs.SHORT),
        np.stack([values.values[table.index] for values in inputs], axis=1),
        *(column.to_numpy("f4") for column in columns),
    )


def gather() -> list[Samples]:
    shares = {pair: SHARES[pair.family] for pair in pairs.WEATHER_MODELS}
    shares |= dict.fromkeys(pairs.SHORT, SHORT_SHARE)
    shares |= {pair: STAND_INS[pair.site] for pair in pairs.SATELLITES if pair.site in STAND_INS}
    rng = np.random.default_rng(0)
    return [
        samples(pair, share * weight, data, rng)
        for pair, share in (shares | {BERLIN: BERLIN_SHARE}).items()
        for weight, data in forms(berlin() if pair == BERLIN else pairs.load(pair))
        if data.sizes["time"] >= 50
    ]


def forward(layers: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
    hidden, last = layers
    return np.clip(np.maximum(inputs @ hidden[1:] + hidden[0], 0) @ last[1:] + last[0], -20, 20)


def fit(inputs: np.ndarray, loss: Loss, units: int, decay: float) -> list[np.ndarray]:
    """The layers of a network with one hidden layer and one output, by L-BFGS."""
    rng = np.random.default_rng(0)
    noise = np.array([NOISE.get(name, 0) for name in XDIFFUSE1_NWP.inputs])
    inputs = inputs + noise * rng.normal(size=inputs.shape)
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    scaled = np.column_stack([np.ones(len(inputs)), (inputs - mean) / spread]).astype("f4")

    def layers(flat: np.ndarray) -> list[np.ndarray]:
        return [flat[: -units - 1].reshape(-1, units).astype("f4"), flat[-units - 1 :].astype("f4")]

    decays = np.full((scaled.shape[1] + 1) * units + 1, decay)
    decays[:units] = decays[-units - 1] = 0  # the biases

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        hidden, last = layers(flat)
        active = np.maximum(scaled @ hidden, 0)
        value, slope = loss(np.clip(active @ last[1:] + last[0], -20, 20))
        back = scaled.T @ (slope[:, None] * last[1:] * (active > 0))
        gradient = np.concatenate([back.ravel(), [slope.sum()], slope @ active])
        return value + decays @ flat**2, gradient + 2 * decays * flat

    start = rng.normal(0, 0.3, len(decays))
    found = minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS})
    hidden, last = layers(found.x)
    # The scaling of the inputs moves into the first layer.
    hidden[1:] /= spread[:, None]
    hidden[0] -= mean @ hidden[1:]
    return [hidden, last]


def train_split(data: list[Samples]) -> list[np.ndarray]:
    target, weight = np.concatenate([s.target for s in data]), np.concatenate([s.weight for s in data])
    weight /= weight.sum()

    def squared_error(logit: np.ndarray) -> tuple[float, np.ndarray]:
        share = 1 / (1 + np.exp(-logit))
        error = share - target
        return (weight * error**2).sum(dtype=float), 2 * weight * error * share * (1 - share)

    return fit(np.concatenate([s.inputs for s in data]), squared_error, SPLIT_UNITS, SPLIT_DECAY)


def train_band(data: list[Samples], split: list[np.ndarray]) -> list[np.ndarray]:
    """A network for the logarithm of the standard deviation, such that 1.96 of them hold 95 % of errors."""
    data = [s for s in data if s.is_real]
    inputs = np.concatenate([s.inputs for s in data])
    beam = np.concatenate([s.full_beam for s in data]) / (1 + np.exp(-forward(split, inputs)))
    error = np.abs(beam - np.concatenate([s.right_beam for s in data]))
    # The products weigh alike in the split, but the band must hold at each site and at every step.
    weight = np.concatenate([np.full(len(s.target), np.sqrt(s.share) / len(s.target), "f4") for s in data])
    weight /= weight.sum()

    def gaussian(log_sigma: np.ndarray) -> tuple[float, np.ndarray]:
        surprise = (10 * error) ** 2 * np.exp(-2 * log_sigma)  # in tenths, so that the start is near
        return (weight * (log_sigma + 0.5 * surprise)).sum(dtype=float), weight * (1 - surprise)

    layers = fit(inputs, gaussian, BAND_UNITS, BAND_DECAY)
    misses = error / np.exp(forward(layers, inputs))
    layers[1][0] += np.log(np.quantile(misses, 0.95, weights=weight, method="inverted_cdf") / 1.96)
    return layers


def train(data: list[Samples]) -> dict[str, np.ndarray]:
    """The two networks side by side, as one with two outputs."""
    split = train_split(data)
    band = train_band(data, split)
    last = np.zeros((1 + SPLIT_UNITS + BAND_UNITS, 2), "f4")
    last[: 1 + SPLIT_UNITS, 0] = split[1]
    last[0, 1], last[1 + SPLIT_UNITS :, 1] = band[1][0], band[1][1:]
    return {"layer0": np.hstack([split[0], band[0]]), "layer1": last}


def train_folds(data: list[Samples]) -> dict[str, np.ndarray]:
    sites = {s.pair.site for s in data if s.pair != BERLIN}
    found = {}
    for left_out in sorted(sites | {s.pair.family for s in data if s.is_real}):
        layers = train([s for s in data if left_out not in (s.pair.site, s.pair.family)])
        found |= {f"{left_out}_{name}": layer for name, layer in layers.items()}
    return found


def main() -> None:
    data = gather()
    print(f"{sum(len(s.target) for s in data):,} samples in {len(data)} series")
    np.savez_compressed(pairs.HELD_OUT_FILE, **train_folds(data))
    np.savez_compressed(XDIFFUSE1_NWP.weights_file, **train(data))


if __name__ == "__main__":
    main()
