"""Score the sub-daily models against measurements on the ground, from measured and from modelled GHI.

Run as ``XDIFFUSE_REFERENCE=FOLDER python -m benchmarks.accuracy``. It prints Markdown tables; with
``--write`` it also puts each between its marks in docs/accuracy.md. The page's prose is not touched.
"""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdiffuse
from benchmarks import low_sun, modelled_ghi, new_stations, stations
from xdiffuse import separation
from xdiffuse.conventions.layout import Layout

PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
STEPS = {"hourly": 3600, "minute": 60}
LEADERS = 8
FAMILIAR = ("ridley2010", "starke2021", "yang4", "dirint", "engerer2", "disc", "erbs1982", "abreu2019")
ABAL = [
    f"abal2017_{name}"
    for name in ("rbl", "rbl_recovered", "so2", "ra2s", "ra2", "rbd", "ra1", "bsl", "ekd", "oh", "p5")
]
NUNEZ_MUNOZ = ["muneer1986", "torres2010_quartic", "de_miguel2001", "reindl1990", "reindl1990_elevation"]
FOR_MONTH_BY_HOUR = ("page1961_monthly_hourly", "berrizbeitia2020", "erbs1982")
NORTHERN_EUROPE = ["dtu", "ros", "wue"]

CATALOGUE = xdiffuse.list_models()
SUSPECT = CATALOGUE.query("status == 'suspect' and timescale in ('minute', 'hourly', 'monthly_hourly')").index
KT_ALONE = CATALOGUE.query("predictors == 'kt' and status != 'suspect'").index


def score_station(name: str, step: int) -> xr.Dataset:
    data = stations.load(name, step)
    keep, models = stations.screen(data), separation.suitable(data)
    published = [model for model in models if model.status != "trained"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The printed coefficients")
        scores = data.diffuse.evaluate([*published, *SUSPECT], qc=keep)
    # Our own network is scored only with weights that never saw this station.
    own = xdiffuse.score(stations.held_out(name, data)["dhi"], data["dhi"].where(keep))
    scores = xr.concat([scores, own.expand_dims(model=["xdiffuse1"])], "model", data_vars="all")
    if np.ptp(scores["n"].values):
        raise SystemExit(f"The models were not scored on the same samples at {name}.")
    shipped = data.diffuse.evaluate("xdiffuse1", qc=keep)["rrmse"].item()
    zone = str(data.diffuse.climate()["zone"].values)
    return scores.reset_coords(drop=True).assign_coords(zone=zone, shipped_rrmse=shipped)


def score_all(step: int) -> xr.Dataset:
    names = stations.names(step)
    scores = [score_station(name, step) for name in names]
    return xr.concat(scores, pd.Index(names, name="station"), coords="all", join="exact")


def markdown(table: pd.DataFrame) -> str:
    cells = table.map(lambda value: f"{value:.1f}" if isinstance(value, float) else str(value))
    rows = [table.columns, ["---"] * table.shape[1], *cells.values]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def labels(names: Iterable[str]) -> list[str]:
    return [f"`{name}`" + " †" * (name in SUSPECT) + " (held out)" * (name == "xdiffuse1") for name in names]


def without_suspect(scores: xr.Dataset) -> xr.Dataset:
    return scores.drop_sel(model=SUSPECT)


def position(scores: xr.Dataset, by: str) -> pd.Series:
    order = xdiffuse.rank(scores, by)["model"].values
    return pd.Series(range(1, len(order) + 1), order)


def ranking(scores: xr.Dataset) -> pd.DataFrame:
    rrmse, zones = scores["rrmse"].transpose("model", ...).to_pandas(), scores["zone"].to_series()
    rank = position(scores, "rrmse")
    table = pd.DataFrame({"Rank": rank, "Model": labels(rank.index)})
    table[f"All ({len(zones)})"] = rrmse.mean(axis=1)
    for zone, members in zones.groupby(zones):
        table[f"{zone} ({len(members)})"] = rrmse[members.index].mean(axis=1)
    return table


def leaders(scores: xr.Dataset) -> str:
    table = ranking(scores)
    table["Bias"] = abs(scores["rmbe"]).mean("station").to_series()
    table["Rank by GPI"] = (
        position(without_suspect(scores), "gpi").astype(str).reindex(table.index, fill_value="")
    )
    best_in_a_zone = table.filter(like="(").idxmin()
    shown = (table["Rank"] <= LEADERS) | table.index.isin([*FAMILIAR, *best_in_a_zone])
    return markdown(table[shown])


def winners(results: dict[str, xr.Dataset]) -> str:
    comparisons = {step.capitalize(): without_suspect(scores) for step, scores in results.items()}
    comparisons["Minute, kt alone"] = only(results["minute"], KT_ALONE)
    columns = {}
    for title, scores in comparisons.items():
        wins = xdiffuse.count_wins(scores, "gpi").to_pandas()
        columns[title] = {
            zone: ", ".join(f"`{name}` {n}" for name, n in won[won > 0].sort_values(ascending=False).items())
            for zone, won in wins.items()
        }
    return markdown(pd.DataFrame(columns).reset_index(names="Zone"))


def flattery(results: dict[str, xr.Dataset]) -> str:
    rows = []
    for step, scores in results.items():
        unseen, seen = scores["rrmse"].sel(model="xdiffuse1").to_series(), scores["shipped_rrmse"].to_series()
        worst = (unseen - seen).idxmax()
        widest = f"{worst}: {unseen[worst]:.1f} and {seen[worst]:.1f}"
        rows.append((step.capitalize(), unseen.mean(), seen.mean(), widest))
    return markdown(pd.DataFrame(rows, columns=["Step", "Held out", "Shipped weights", "Widest gap"]))


def only(scores: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    return scores.sel(model=scores["model"].isin(list(names)))


def month_by_hour() -> pd.DataFrame:
    """Each station's relative RMSE of DHI on means by month and hour, and whether Berrizbeitia covers it."""
    errors = {}
    for name in stations.names():
        data = stations.load(name, 3600)
        lat = float(data["lat"])
        sky = data.diffuse.separate("erbs1982", ["ghi", "ghi_extra"]).assign(dhi=data["dhi"])
        middle = pd.to_datetime(Layout(data).timeline.middle, unit="s")
        kept = pd.DataFrame({key: sky[key].values for key in ("ghi", "ghi_extra", "dhi")}, middle)
        kept = kept[stations.screen(data).values]
        groups = kept.groupby([kept.index.month, kept.index.hour])
        means = groups.mean()[groups.size() >= 10]
        band = ("13-20", "20-42", "50-58")[np.digitize(abs(lat), [20, 46])]
        errors[name] = {"covered": 13 <= lat <= 42 or 50 <= lat <= 58}
        for model in map(xdiffuse.get_model, FOR_MONTH_BY_HOUR):
            kd = model(kt=means.ghi / means.ghi_extra, **({model.select: band} if model.select else {}))
            errors[name][model.name] = (
                100 * np.sqrt(np.mean((kd * means.ghi - means.dhi) ** 2)) / means.dhi.mean()
            )
    return pd.DataFrame(errors).T.astype(float)


def average_days() -> pd.DataFrame:
    table = month_by_hour().rename(columns=lambda name: name if name == "covered" else f"`{name}`")
    groups = {"All": table, "In Berrizbeitia's bands of latitude": table.query("covered == 1")}
    means = {f"{title} ({len(rows)})": rows.drop(columns="covered").mean() for title, rows in groups.items()}
    return pd.DataFrame(means).T.reset_index(names="Stations")


def papers(results: dict[str, xr.Dataset]) -> str:
    def listed(values: pd.Series) -> str:
        return ", ".join(f"`{name}` {round(value, 1)}" for name, value in values.items())

    def mean(scores: xr.Dataset, names: list[str], by: str = "rrmse") -> str:
        return listed(xdiffuse.rank(only(scores, names), by).mean("station").to_series())

    hourly, simple = results["hourly"], only(results["minute"], KT_ALONE)
    abreu = ["abreu2019", "mondol2005", "erbs1982"]
    ruiz_arias = ["ruiz_arias2010_g2", "ruiz_arias2010_g0", "reindl1990_elevation"]
    count = simple.sizes["model"]
    rows = [
        (
            "Abreu",
            f"minute, rank by GPI among {count} models of kt alone",
            listed(position(simple, "gpi")[abreu]),
        ),
        ("Abal", "hourly, CPI", mean(hourly, ABAL, "cpi")),
        ("Ruiz-Arias", "hourly, relative RMSE of kd", mean(hourly, ruiz_arias, "rrmsd")),
        (
            "Nunez Munoz",
            f"hourly, relative RMSE at {', '.join(NORTHERN_EUROPE)}",
            mean(hourly.sel(station=NORTHERN_EUROPE), [*NUNEZ_MUNOZ, "ridley2010"]),
        ),
    ]
    return markdown(pd.DataFrame(rows, columns=["Paper", "Test", "Result here"]))


def everything(results: dict[str, xr.Dataset]) -> str:
    hourly, minute = (ranking(results[step]) for step in STEPS)
    table = hourly.join(minute.drop(columns="Model").add_prefix("Minute: "))
    return markdown(table.rename(columns=lambda name: name.split(" (")[0]))


def sites(results: dict[str, xr.Dataset]) -> str:
    counts = {
        step: scores["n"].max("model").to_series().map("{:,}".format) for step, scores in results.items()
    }
    table = (
        stations.manifest().loc[counts["hourly"].index, ["name", "network"]].rename(columns=str.capitalize)
    )
    table = table.assign(
        Zone=results["hourly"]["zone"].values, Hours=counts["hourly"], Minutes=counts["minute"]
    )
    return markdown(table.fillna("").reset_index(names="Station"))


def rankings() -> dict[str, str]:
    results = {name: score_all(step) for name, step in STEPS.items()}
    tables = {name: leaders(scores) for name, scores in results.items()}
    return tables | {make.__name__: make(results) for make in (winners, flattery, papers, sites, everything)}


def rendered(makers: Iterable[Callable[[], pd.DataFrame]]) -> dict[str, str]:
    return {make.__name__: markdown(make()) for make in makers}


SECTIONS: dict[str, Callable[[], dict[str, str]]] = {
    "new_stations": lambda: rendered(new_stations.TABLES),
    "modelled_ghi": lambda: rendered(modelled_ghi.TABLES),
    "average_days": lambda: rendered([average_days]),
    "low_sun": lambda: {"low_sun": low_sun.table()},
    "rankings": rankings,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update the tables in docs/accuracy.md")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="measure only these")
    options = parser.parse_args()
    tables = {name: table for key in options.only for name, table in SECTIONS[key]().items()}
    page = PAGE.read_text(encoding="utf-8")
    for name, table in tables.items():
        block = f"<!-- {name} -->\n\n{table}\n\n<!-- end -->"
        print(block, end="\n\n")
        old = re.search(f"<!-- {name} -->.*?<!-- end -->", page, re.DOTALL)
        if old is None:
            raise SystemExit(f"{PAGE} has no place for the table {name!r}.")
        page = page.replace(old[0], block)
    if options.write:
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
