"""Score xdiffuse1 at stations left out of its training, beside the published models.

Run: XDIFFUSE_REFERENCE=... python -m benchmarks.network
"""

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks import stations
from xdiffuse import get_model, list_models
from xdiffuse.separation import estimate, predictors, resolve

STEPS = {
    "1 min": 60,
    "5 min": 300,
    "10 min": 600,
    "15 min": 900,
    "30 min": 1800,
    "1 h": 3600,
    "3 h": 10800,
    "6 h": 21600,
}
OURS = "xdiffuse1"


def published() -> list[str]:
    """The published sub-daily models that need only GHI, time and place, and are not suspect."""
    table = list_models(timescale=("minute", "hourly")).query("status not in ('suspect', 'trained')")
    needs_more = ["muneer2007_sunshine", "yang5", "reindl1990_full", "dirint_dew_point", "dirindex_clear_sky"]
    return list(table.index.drop(needs_more, errors="ignore"))


def scores(name: str, data: xr.Dataset, keep: xr.DataArray, others: list[str]) -> pd.Series:
    """Relative RMSE of DHI by each model, and our bias and coverage."""
    models = resolve(map(get_model, others), data)
    samples = {key: v.values[keep.values] for key, v in predictors(data, [], models=models).items()}
    observed = data.dhi.values[keep.values].astype(float)
    row = {
        model.name: 100
        * np.sqrt(np.mean((estimate(model, samples)["dhi"] - observed) ** 2))
        / observed.mean()
        for model in models
    }
    ours = stations.held_out(name, data)
    row[OURS], row["bias"] = stations.errors(ours.dhi, data.dhi, keep)
    row["coverage"] = 100 * float((abs(ours.dhi - data.dhi) <= 1.96 * ours.dhi_uncertainty)[keep].mean())
    return pd.Series(row)


def at_stations(step: int, others: list[str]) -> pd.DataFrame:
    rows = {}
    for name in stations.names(step):
        data = stations.load(name, step)
        rows[name] = scores(name, data, stations.screen(data), others)
    return pd.DataFrame(rows).T


def main() -> None:
    others = published()
    tables = {label: at_stations(step, others) for label, step in STEPS.items()}
    print(
        "| Step | Stations | `xdiffuse1` | Best published | BRL | Starke 2021 | Erbs | Our bias | Coverage |"
    )
    print("| --- " * 9 + "|")
    for label, table in tables.items():
        mean = table.mean()
        best = mean[others].idxmin()
        known = " | ".join(f"{mean[name]:.1f}" for name in ("ridley2010", "starke2021", "erbs1982"))
        print(
            f"| {label} | {len(table)} | {mean[OURS]:.1f} | {mean[best]:.1f} (`{best}`) | {known} "
            f"| {mean['bias']:+.1f} | {mean['coverage']:.1f} |"
        )
    print("\n| Station, hourly | `xdiffuse1` | BRL | Ratio | Our bias | Coverage |\n" + "| --- " * 6 + "|")
    titles = stations.manifest()["name"]
    for name, row in tables["1 h"].iterrows():
        print(
            f"| {titles[name]} | {row[OURS]:.1f} | {row['ridley2010']:.1f} | {row[OURS] / row['ridley2010']:.2f} "
            f"| {row['bias']:+.0f} | {row['coverage']:.0f} |"
        )


if __name__ == "__main__":
    main()
