"""Decide which models a name stands for, and whether they suit the data."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError, warn
from xdiffuse.models import Model, get_model, list_models
from xdiffuse.models.catalogue import SUBDAILY
from xdiffuse.solar.timeline import DAY, HOUR

Models = str | Model | Iterable[str | Model]

#: The best measured model at each time scale.
AUTO = {
    "subdaily": "xdiffuse1",
    "daily": "erbs1982_daily",
    "monthly": "page1961_monthly",
    "annual": "page1961_monthly",
}
#: The attributes of a dataset that was spread over the hours from means of more than a day.
AVERAGE_DAY = {"diurnal_cycle": "that of an average day"}
_WORDS = {"subdaily": "sub-daily"}


def _scale(model: Model) -> str:
    return "subdaily" if model.timescale in SUBDAILY else model.timescale


def _for_step(model: Model, layout: Layout) -> Model:
    """From a set with a member for each time step, the nearest that is of the right kind."""
    if model.select != "step":
        return model
    subdaily = layout.timescale == "subdaily"
    step = (layout.timeline.step or HOUR) if subdaily else DAY
    fitting = [key for key, member in model.members.items() if (_scale(member) == "subdaily") == subdaily]
    nearest = min(fitting or model.members, key=lambda seconds: abs(np.log(float(seconds) / step)))
    return replace(model.members[nearest], name=model.name)


def suitable(standard: xr.Dataset) -> list[Model]:
    """Every model that is made for the data's time scale, is not suspect, and needs nothing more."""
    layout = Layout(standard)
    models = (_for_step(get_model(name), layout) for name in list_models().index)
    return [
        model
        for model in models
        if _scale(model) == layout.timescale
        and model.status != "suspect"
        and model.select != "regime"
        and ("sunshine_fraction" not in model.predictors or "sunshine_fraction" in standard.variables)
    ]


def resolve(models: Models, standard: xr.Dataset) -> list[Model]:
    """The models for these data, in the order given. Warns about doubtful choices."""
    layout = Layout(standard)
    several = isinstance(models, Iterable) and not isinstance(models, str)
    chosen = list(models) if several else [models]  # type: ignore[arg-type]
    if not chosen:
        raise InputError('The list of models is empty. Name at least one, or use "auto".')
    resolved = []
    for choice in chosen:
        automatic = isinstance(choice, str) and choice.strip().lower() == "auto"
        model = _for_step(get_model(AUTO[layout.timescale] if automatic else choice), layout)  # type: ignore[arg-type]
        if not automatic:
            _check_timescale(model, layout)
        elif layout.timescale == "subdaily" and AVERAGE_DAY.items() <= standard.attrs.items():
            warn(
                "These hours are those of an average day, which the default model takes for thin cloud. Call "
                "separate before disaggregate, or use model='berrizbeitia2020', which is made for such hours."
            )
        if model.status == "suspect":
            warn(f"The printed coefficients of {model.name} are suspect. {' '.join(model.notes)}")
        if model.select == "latitude_band" and isinstance(choice, str):
            _check_bands(model, layout)
        resolved.append(model)
    return resolved


def _check_timescale(model: Model, layout: Layout) -> None:
    own, data = _scale(model), layout.timescale
    if own == data:
        return
    problem = (
        f"{model.name} is a model for {_WORDS.get(own, own)} data, but these are {_WORDS.get(data, data)}."
    )
    if data == "subdaily":
        fitting = (
            f'{AUTO[data]}, erbs1982, ridley2010, abreu2019 and the others in list_models(timescale="hourly")'
        )
    else:
        fitting = ", ".join(other.name for other in suitable(layout.dataset))
    if "subdaily" in (own, data):
        raise InputError(f'{problem} Use model="auto", or one that fits: {fitting}.')
    warn(f"{problem} Models that fit: {fitting}.")


def _check_bands(model: Model, layout: Layout) -> None:
    if not layout.lat.chunks:
        lat = layout.lat.values
        if not ((lat < 13) | (lat > 58) | ((lat > 42) & (lat < 50))).any():
            return
    warn(
        f"{model.name} covers 13 to 42 and 50 to 58 degrees north. "
        "Places elsewhere take the band that is nearest in distance from the equator."
    )
