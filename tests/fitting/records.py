"""Generated measurements whose diffuse component follows a known model."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tests.timescales.records import means
from xdiffuse import get_model
from xdiffuse.models.parameters import parameters, with_values


def sky(days=60, *, start="2021-04-01", freq="1h", lat=45.0, lon=10.0, seed=1):
    """GHI whose kt varies between days and within them."""
    random = np.random.default_rng(seed)
    per_day = 24 if freq == "1h" else 1
    places = (len(lat), len(lon)) if np.ndim(lat) else ()
    daily = np.repeat(random.uniform(0.2, 0.7, (days, *places)), per_day, axis=0)
    kt = np.clip(daily + random.normal(0, 0.16, daily.shape), 0.03, 0.88)
    return means(start, len(kt), freq, lat=lat, lon=lon, kt=kt).drop_vars("dhi")


def measured(record, model, noise=0.0, seed=2):
    """The record with that model's ``dhi``, and Gaussian ``noise`` on its diffuse fraction."""
    dhi = record.diffuse.separate(model).dhi
    error = np.random.default_rng(seed).normal(0, noise, dhi.shape).astype("f4") * record.ghi
    return record.assign(dhi=dhi.copy(data=(dhi + error).values))


def on_curve(record, model):
    """The record with the ``dhi`` of a bare formula of kt, free of the limits that ``separate`` applies."""
    kt = record.diffuse.separate("erbs1982", ["kt"]).kt.fillna(0)
    dhi = record.ghi * get_model(model)(kt=kt, clip=False)
    return record.assign(
        dhi=record.ghi.copy(data=dhi.values.astype("f4")).drop_attrs(deep=False).assign_attrs(units="W m-2")
    )


def stations(*records):
    """Several sites along ``station``, named a, b, c and so on."""
    joined = xr.concat(
        records, "station", coords=["lat", "lon"], data_vars="all", compat="override", join="exact"
    )
    return joined.assign_coords(station=list("abcdefgh"[: len(records)]))


def varied(name, **coefficients):
    model = get_model(name)
    return replace(model, name="truth", coefficients={**model.coefficients, **coefficients})


def scaled(model, factors):
    """The model with each of its parameters multiplied."""
    values = np.array(list(parameters(model).values())) * factors
    return replace(model, name="truth", status="fitted", coefficients=with_values(model, values))
