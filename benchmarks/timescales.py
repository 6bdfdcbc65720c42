"""Daily, monthly and annual models, daily dni, and the routes to hourly components, against measured means.

Run as ``python -m benchmarks.timescales``.
"""

import warnings

import pandas as pd
import xarray as xr

from benchmarks import pairs, stations
from xdiffuse import XdiffuseWarning
from xdiffuse.separation import predictors, resolve, suitable

#: A station counts with at least this many valid periods.
LEAST = {"1D": 20, "1MS": 5, "1YS": 1}
HOURLY_MODELS = ("berrizbeitia2020", "erbs1982", "ridley2010")


def hours(name: str) -> xr.Dataset:
    """Hourly means without the faulty ones, whose days then have no mean.

    Hours of low sun cannot be screened, so they count only on days that have screened ones too.
    """
    data = stations.load(name, 3600, whole=True)
    sun, good = predictors(data, ["elevation", "solar_date"]), stations.screen(data)
    screened_days = sun.solar_date.values[(good & (sun.elevation > 7)).values]
    return data.where((good | (sun.elevation <= 7)) & sun.solar_date.isin(screened_days))


def local(data: xr.Dataset) -> str:
    return f"{round(float(data.lon) / 15):+03}:00"


def model_errors(means: xr.Dataset, least: int) -> dict[tuple[str, str], float]:
    models = list(dict.fromkeys([*resolve("auto", means), *suitable(means)]))
    split = means[["ghi"]].diffuse.separate(models)
    found = {}
    for component in [c for c in ("dhi", "dni") if c in means]:
        keep = (means.ghi > 0) & means[component].notnull()
        for model in models if keep.sum() >= least else ():
            rmse, bias = stations.errors(split[component].sel(model=model.name), means[component], keep)
            found |= {(model.name, f"{component} rRMSE"): rmse, (model.name, f"{component} bias"): bias}
    return found


def dni_bias(data: xr.Dataset) -> dict[str, float]:
    """Bias of daily dni from the measured ``ghi - dhi``, weighted as xdiffuse does and by the mean cosine."""
    days = data.diffuse.aggregate("1D", tz=local(data))
    beam, sun = days.ghi - days.dhi, predictors(days, ["dni_per_bhi", "mu_mean"])
    keep = (beam + days.dni).notnull() & (sun.mu_mean > 0)
    if keep.sum() < LEAST["1D"]:
        return {}
    estimates = {"xdiffuse": beam * sun.dni_per_bhi, "mean cosine": beam / sun.mu_mean}
    return {key: stations.errors(estimate, days.dni, keep)[1] for key, estimate in estimates.items()}


def route_errors(name: str, data: xr.Dataset, means: xr.Dataset, freq: str) -> dict[tuple[str, str], float]:
    """Errors of hourly dhi and dni made from ghi's means: hour by hour, or as the month's mean hours."""
    hourly = means[["ghi"]].diffuse.disaggregate()
    routes = {"separate, disaggregate": means[["ghi"]].diffuse.separate().diffuse.disaggregate()}
    routes |= {f"disaggregate, {model}": hourly.diffuse.separate(model) for model in HOURLY_MODELS}
    routes["disaggregate, xdiffuse1"] = hourly.diffuse.separate(stations.held_out_model(name))
    seen = name in {pair.site for pair in pairs.WEATHER_MODELS}
    automatic = pairs.held_out_model(name) if seen and freq == "1D" else "auto"
    routes["disaggregate, auto"] = hourly.diffuse.separate(automatic)
    target = "1h" if freq == "1D" else "month_hour"
    observed = data.diffuse.aggregate(target)
    found = {}
    for route, estimated in routes.items():
        estimated = estimated.diffuse.aggregate(target).reindex_like(observed)
        for component in [c for c in ("dhi", "dni") if c in data]:
            keep = (observed.ghi > 10) & observed[component].notnull() & estimated[component].notnull()
            if keep.any():
                rmse, bias = stations.errors(estimated[component], observed[component], keep)
                found |= {(route, f"{component} rRMSE"): rmse, (route, f"{component} bias"): bias}
    return found


def show(title: str, rows: list[dict[tuple[str, str], float]]) -> None:
    table = pd.DataFrame([row for row in rows if row])
    table.columns = pd.MultiIndex.from_tuples(table.columns)
    counts = table.count().unstack().max()
    print(f"\n{title}: percent, mean of {counts['dhi bias']} stations ({counts['dni bias']} for dni)")
    print(table.mean().unstack().sort_values("dhi rRMSE").round(1).to_string())


def main() -> None:
    warnings.filterwarnings(
        "ignore", "berrizbeitia2020 covers|.* but these are annual|No period|.*average day", XdiffuseWarning
    )
    records = {name: hours(name) for name in stations.names()}
    for freq, least in LEAST.items():
        means = {name: data.diffuse.aggregate(freq, tz=local(data)) for name, data in records.items()}
        show(f"Models on {freq} means", [model_errors(m, least) for m in means.values()])
        if freq == "1YS":
            continue
        routes = [
            route_errors(name, records[name], m, freq) for name, m in means.items() if m.ghi.count() >= least
        ]
        show(f"From {freq} means to hours", routes)
    bias = pd.DataFrame([dni_bias(data) for data in records.values() if "dni" in data]).dropna()
    print(f"\nBias of daily dni from the measured daily beam: percent, {len(bias)} stations")
    print(bias.agg(["median", "min", "max"]).round(1).to_string())


if __name__ == "__main__":
    main()
