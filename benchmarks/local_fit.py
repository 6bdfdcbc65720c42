"""What a local fit gains over its starting model, on hourly data from days that it did not see.

Run as ``python -m benchmarks.local_fit [MODEL...]``. The test days are set aside here, before the fit, so the
figures do not rest on the fit's own report; the last column compares the two. At each station,
xdiffuse1 starts from weights that were trained without that station.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks import stations
from xdiffuse import FitError, XdiffuseWarning
from xdiffuse.separation import predictors

MODELS = ("erbs1982", "abreu2019", "ruiz_arias2010_g2", "ridley2010", "engerer2", "dirint", "xdiffuse1")


def gain(name: str, data: xr.Dataset, choice: str) -> dict[str, float]:
    """Relative RMSE of dhi on every third day, with the fit made on the others."""
    start = stations.held_out_model(name) if choice == "xdiffuse1" else choice
    unseen = predictors(data, ["solar_date"]).solar_date % 3 == 0
    good = stations.screen(data)
    try:
        model = data.diffuse.fit(start, qc=good & ~unseen)
    except FitError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return {}
    before, after = (
        stations.errors(data.diffuse.separate(m).dhi, data.dhi, good & unseen)[0] for m in (start, model)
    )
    reported = 100 * model.fit["rmse"] / float(data.dhi.where(good & ~unseen).mean())
    return {"start": before, "fitted": after, "reported": reported}


def main() -> None:
    warnings.filterwarnings("ignore", "On held-out", XdiffuseWarning)
    records = {name: stations.load(name, 3600) for name in stations.names()}
    print("| Start | Before | After | Stations that gain | The fit's own estimate |\n" + "| --- " * 5 + "|")
    for start in sys.argv[1:] or MODELS:
        table = pd.DataFrame([gain(name, data, start) for name, data in records.items()]).dropna()
        before, after, reported = table.mean()
        wins = f"{np.sum(table.fitted < table.start)} of {len(table)}"
        print(f"| `{start}` | {before:.1f} | {after:.1f} | {wins} | {reported:.1f} |", flush=True)


if __name__ == "__main__":
    main()
