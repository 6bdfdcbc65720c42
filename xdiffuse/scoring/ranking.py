"""Put models in order of merit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.climate.koppen import ZONES
from xdiffuse.errors import InputError
from xdiffuse.scoring.groups import zone_of
from xdiffuse.scoring.indicators import INDICATORS, MOST_HISTOGRAMS, Indicator, cpi

_ABREU = ("mbe", "mae", "rmse", "mpe", "u95", "rrmse", "tstat", "ermax", "r", "mare")
_MOST_ROWS = 50


def _scaled(values: np.ndarray, tie: float) -> np.ndarray:
    """From 0 to 1 over the models on axis 0. Where all tie, or a value is undefined, it is ``tie``."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    # A spread that is only rounding must not be stretched to the full range.
    spread = np.where(high - low > 1e-9 * np.maximum(abs(high), 1), high - low, np.nan)
    scaled = (values - low) / spread
    return np.where(np.isnan(spread), tie, scaled)


def _or_worst(scaled: np.ndarray, worst: float) -> np.ndarray:
    return np.where(np.isnan(scaled), worst, scaled)


def gpi(table: Mapping[str, Any]) -> np.ndarray:
    """The global performance index of Abreu et al. (2019), Eq. 14, with models on axis 0.

    As in the paper's Table 4, every indicator counts by its absolute value. One that a model lacks (a
    constant has no correlation) counts as the worst.
    """
    scored = ~np.isnan(table["rmse"])
    total = np.where(scored, 0.0, np.nan)
    for name in _ABREU:
        y = _or_worst(_scaled(np.abs(table[name]), tie=0.0), worst=float(name != "r"))
        median = np.ma.median(np.ma.masked_array(y, ~scored), axis=0)
        total += (np.ma.filled(median, 0.0) - y) * (-1 if name == "r" else 1)
    return total


def accuracy_score(table: Mapping[str, Any]) -> np.ndarray:
    """The accuracy score of Ruiz-Arias et al. (2010), Eq. 31, with models on axis 0; a tie earns in full."""
    merits = [
        (0.24, table["r2"]),
        (0.24, -np.abs(table["rmbe"])),
        (0.24, -table["rrmse"]),
        (0.14, -np.abs(table["skewness"])),
        (0.14, table["kurtosis"]),
    ]
    total = sum(weight * _or_worst(_scaled(merit, tie=1.0), worst=0.0) for weight, merit in merits)
    return np.where(np.isnan(table["rrmse"]), np.nan, total)


def _cpi(table: Mapping[str, Any]) -> np.ndarray:
    return cpi(table["rmbd"], table["rrmsd"], table["ksi"])


@dataclass(frozen=True)
class _Index:
    indicator: Indicator
    needs: tuple[str, ...]
    formula: Callable[[Mapping[str, Any]], np.ndarray]


_INDICES = {
    "gpi": _Index(Indicator("global performance index", "1", "highest"), _ABREU, gpi),
    "accuracy_score": _Index(
        Indicator("accuracy score", "1", "highest"),
        ("r2", "rmbe", "rrmse", "skewness", "kurtosis"),
        accuracy_score,
    ),
    "cpi": _Index(INDICATORS["cpi"], ("rmbd", "rrmsd", "ksi"), _cpi),
}
_BEST = {name: one.best for name, one in INDICATORS.items() if one.best}
_BEST = {name: index.indicator.best for name, index in _INDICES.items()} | _BEST  # type: ignore[assignment]
#: Everything that models can be ranked by.
CRITERIA = tuple(_BEST)


def _criterion(scores: xr.Dataset, by: str) -> xr.DataArray:
    """The values to rank by, in memory, with ``model`` first."""
    if not isinstance(scores, xr.Dataset) or "model" not in scores.dims:
        raise InputError(
            "Ranking needs a Dataset of indicators with a 'model' dimension, "
            "as evaluate gives, or score for estimates from a list of models."
        )
    if by not in CRITERIA:
        raise InputError(f"by={by!r} is not known. Choose from: {', '.join(CRITERIA)}.")
    derived = by in _INDICES and not (by == "cpi" and by in scores)
    needs = _INDICES[by].needs if derived else (by,)
    if absent := [name for name in needs if name not in scores]:
        raise InputError(
            f"Ranking by {by!r} needs {', '.join(absent)}, which the scores lack. evaluate gives every "
            f"indicator, but ksi and cpi only for up to {MOST_HISTOGRAMS:,} scores (models times places)."
        )
    columns = xr.broadcast(*scores[list(needs)].compute().data_vars.values())
    table = {str(column.name): column.transpose("model", ...) for column in columns}
    if not derived:
        return table[by]
    values = _INDICES[by].formula({name: column.values.astype(float) for name, column in table.items()})
    like = table[needs[0]]
    return xr.DataArray(values, like.coords, like.dims, by, _INDICES[by].indicator.attrs())


def _penalty(values: xr.DataArray) -> xr.DataArray:
    """Lower is better."""
    best = _BEST[str(values.name)]
    return {"lowest": values, "highest": -values, "zero": abs(values), "one": abs(values - 1)}[best]


def _order(values: xr.DataArray) -> np.ndarray:
    penalty = _penalty(values).values.reshape(values.sizes["model"], -1)
    return np.argsort(pd.DataFrame(penalty.T).mean().to_numpy(), kind="stable")


def rank(scores: xr.Dataset, by: str = "gpi") -> xr.DataArray:
    """Sort models from best to worst.

    Parameters
    ----------
    scores
        Indicators with a ``model`` dimension, from ``evaluate`` or `score`. Lazy ones are computed.
    by
        ``"gpi"`` (Abreu et al. 2019), ``"accuracy_score"`` (Ruiz-Arias et al. 2010), ``"cpi"`` (Abal et al.
        2017) or the name of one indicator. The first two depend on which models are compared. Signed
        indicators such as ``mbe`` rank by their distance from zero.

    Returns
    -------
    xarray.DataArray
        The value of ``by``, best model first. Other dimensions, such as stations, stay: the index is formed
        at each, and the order is that of its mean over them.
    """
    values = _criterion(scores, by)
    return values.isel(model=_order(values))


def ranked_table(scores: xr.Dataset, by: str = "gpi") -> pd.DataFrame:
    """One row per model, best first: ``by``, then each indicator's mean over places (``n`` is summed)."""
    values = _criterion(scores, by)
    others = values.dims[1:]
    columns = {by: values} | {name: scores[name] for name in INDICATORS if name in scores and name != by}
    table = {k: (v.sum(others) if k == "n" else v.mean(others)).values for k, v in columns.items()}
    return pd.DataFrame(table, index=pd.Index(values["model"].values, name="model")).iloc[_order(values)]


def winners(scores: xr.Dataset, by: str = "gpi") -> list[pd.DataFrame]:
    """The best model at each station, or in each group: a table for each, unless it would be too long to read."""
    others = [dim for dim in scores["n"].dims if dim != "model"]
    groups = [dim for dim in others if dim in ("month", "zone") or str(dim).endswith("_bin")]
    places = [dim for dim in others if dim not in groups]
    tables = []
    for dim in (places if len(places) == 1 else []) + groups:
        if not 1 < scores.sizes[dim] <= _MOST_ROWS:
            continue
        rows = []
        for position, label in enumerate(scores[dim].values):
            table = ranked_table(scores.isel({dim: position}), by)
            if table["n"].any():
                columns = list(dict.fromkeys(["model", "n", by, "rmse", "rrmse", "mbe"]))
                rows.append(table.reset_index()[columns].head(1).set_axis([str(label)]))
        if rows:
            tables.append(pd.concat(rows).rename_axis(str(dim)))
    return tables


def count_wins(scores: xr.Dataset, by: str = "gpi", *, zone: xr.DataArray | None = None) -> xr.DataArray:
    """Count the stations or cells at which each model is best, by climate zone (Abreu et al. 2019, Fig. 5).

    Parameters
    ----------
    scores
        Indicators over ``model`` and places. Lazy ones are computed.
    by
        As for `rank`.
    zone
        A label for each place. By default the ``zone`` coordinate of the scores, or else the climate zone
        at their latitude and longitude.

    Returns
    -------
    xarray.DataArray
        Counts over ``model`` and ``zone``, most wins first. Models that tie each get the win; places
        without samples count for none.
    """
    penalty = _penalty(_criterion(scores, by))
    wins = penalty == penalty.min("model")
    if zone is None:
        zone = scores["zone"] if "zone" in scores.variables else zone_of(scores)
    places = wins.isel(model=0, drop=True)
    if not isinstance(zone, xr.DataArray) or not set(zone.dims) <= set(places.dims):
        raise InputError(f"zone= must be a DataArray of labels over the scores' places, {list(places.dims)}.")
    labels = zone.reindex_like(places).variable.set_dims(places.sizes).values.ravel()
    found = sorted(set(labels[~pd.isna(labels)].tolist()) - {""})
    zones = list(ZONES) if set(found) <= set(ZONES) else found
    flat = wins.values.reshape(wins.sizes["model"], -1)
    counts = xr.DataArray(
        np.stack([flat[:, labels == label].sum(1) for label in zones], axis=1),
        {"model": wins["model"].values, "zone": zones},
        ("model", "zone"),
        "wins",
        {"long_name": f"number of places won by {by}", "units": "1"},
    )
    return counts.isel(model=np.argsort(-counts.values.sum(1), kind="stable"))
