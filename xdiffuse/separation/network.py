"""The shipped networks, as quantities of the kernel. The scripts in ``tools`` train them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from xdiffuse.kernel.program import Definition, Node, Quantity, formula
from xdiffuse.separation.network_inputs import FOR_POINTS, FOR_WEATHER_MODELS, SNOW_FREE_SHARE
from xdiffuse.solar.arithmetic import Value

#: For each layer, the biases and then one row of weights per input.
Layers = Sequence[np.ndarray]


@dataclass(frozen=True, eq=False)
class Network:
    """It gives the logit of the beam's share of GHI, and the logarithm of a relative standard deviation."""

    name: str
    inputs: Mapping[str, Quantity]
    #: The formula that makes ``dhi_uncertainty`` of the second output.
    uncertainty: Callable[..., Value]

    @property
    def weights_file(self) -> Path:
        return Path(__file__).with_name(f"{self.name}.npz")

    def shipped_layers(self) -> Layers:
        with np.load(self.weights_file) as file:
            return list(file.values())

    def definitions(self, logit: str, layers: Callable[[], Layers]) -> dict[str, Definition]:
        """The quantities ``<logit>`` and ``<logit>_uncertainty``. Their layers are fetched when first used."""
        outputs = cache(lambda: self._node(layers()))
        return {
            logit: lambda: Node("output", (outputs(),), 0),
            f"{logit}_uncertainty": lambda: formula(self.uncertainty, Node("output", (outputs(),), 1)),
        }

    def _node(self, layers: Layers) -> Node:
        sizes = tuple(layer.shape[1] for layer in layers)
        if [len(layer) - 1 for layer in layers] != [len(self.inputs), *sizes[:-1]]:
            raise ValueError(f"These weights do not fit the inputs of {self.name}")
        weights = tuple(np.concatenate([layer.ravel() for layer in layers]).tolist())
        return Node("network", tuple(self.inputs.values()), sizes, weights)


def _error_of_split(by_day_log_sigma: Value, snow_free_share: Value, ghi: Value, mu_beam: Value) -> Value:
    # dhi lies between 0 and ghi, so its standard deviation cannot exceed half of ghi.
    share = np.minimum(snow_free_share * np.exp(by_day_log_sigma), 0.5)
    return ghi * np.where(mu_beam > 0.0, share, 0.0)


def _error_at_ground(by_day_log_sigma: Value, ghi_extra: Value, ghi: Value, mu_beam: Value) -> Value:
    # Where a weather model has thick cloud and the sky has little, the error exceeds the modelled GHI.
    share = np.minimum(np.exp(by_day_log_sigma), 0.5)
    return np.where(mu_beam > 0.0, share * ghi_extra, 0.0) + 0.0 * ghi


XDIFFUSE1 = Network("xdiffuse1", FOR_POINTS, _error_of_split)
XDIFFUSE1_NWP = Network("xdiffuse1_nwp", FOR_WEATHER_MODELS, _error_at_ground)

DEFINITIONS: dict[str, Definition] = {
    "snow_free_share": SNOW_FREE_SHARE,
    **XDIFFUSE1.definitions("network_logit", XDIFFUSE1.shipped_layers),
    **XDIFFUSE1_NWP.definitions("nwp_logit", XDIFFUSE1_NWP.shipped_layers),
}
