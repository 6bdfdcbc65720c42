"""xdiffuse1: the compiled network, and its behaviour where there is little to go on."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.core.builders import cube, series, spa
from xdiffuse.separation import network, predictors
from xdiffuse.separation.engine import Request, compute


def test_kernel_matches_the_network_in_float64():
    data = cube(72, np.linspace(-85, 80, 9), np.linspace(-150, 150, 8))
    x = np.stack([v.values for v in compute(data, Request(list(network.FEATURES.values())))], -1).astype(
        float
    )
    with np.load(network.WEIGHTS_FILE) as file:
        *hidden, last = file.values()
    for layer in hidden:
        x = np.maximum(x @ layer[1:] + layer[0], 0)
    logit, log_sigma = np.moveaxis(x @ last[1:] + last[0], -1, 0)
    sun = predictors(data, ["mu_beam", "dni_limit", "snow_free_share"])
    ghi, share, lit = data.ghi.values, sun.snow_free_share.values, sun.mu_beam.values > 0
    bhi = np.minimum(ghi * share / (1 + np.exp(-logit)), (sun.dni_limit * sun.mu_beam).values)
    out = data.diffuse.separate("xdiffuse1", ("dhi", "dhi_uncertainty"))
    np.testing.assert_allclose(out.dhi.values[lit], (ghi - bhi)[lit], atol=0.05)
    sigma = ghi * np.minimum(share * np.exp(log_sigma), 0.5)
    np.testing.assert_allclose(out.dhi_uncertainty.values, np.where(lit, sigma, 0), atol=0.05)


def clear_day(lat, lon, altitude, day, freq):
    times = pd.date_range(day, periods=pd.Timedelta("1D") // pd.Timedelta(freq), freq=freq)
    sky = pvlib.location.Location(lat, lon, altitude=altitude).get_clearsky(times.tz_localize("UTC"))
    return sky.set_index(times).assign(high=spa(times, lat, lon).elevation > 25)


@pytest.mark.parametrize("freq", ["1min", "15min", "1h", "3h"])
@pytest.mark.parametrize(
    ("lat", "lon", "altitude", "day"),
    [(43.0, 5.0, 50, "2021-06-01"), (29.7, 91.1, 3650, "2021-03-01"), (-75.1, 123.4, 3230, "2021-12-20")],
    ids=["coast", "Tibet", "ice cap"],
)
def test_clear_is_mostly_beam_and_overcast_is_diffuse(lat, lon, altitude, day, freq):
    sky = clear_day(lat, lon, altitude, day, freq)

    def kd(ghi):
        out = series(sky.index, ghi, lat, lon, altitude=altitude).diffuse.separate(outputs="kd")
        return out.kd.values[sky.high]

    assert (kd(sky.ghi) < 0.33).all()
    assert (kd(0.25 * sky.ghi) > 0.95).all()


def test_a_gap_or_a_lone_stamp_changes_little_under_a_steady_sky():
    sky = clear_day(43.0, 5.0, 50, "2021-06-01", "1h")
    data = series(sky.index, sky.ghi, 43.0, 5.0)
    whole = data.diffuse.separate(outputs="kd").kd.values[12]
    assert data.isel(time=[7, 12, 15]).diffuse.separate(outputs="kd").kd[1] == pytest.approx(whole, abs=0.1)
    assert data.isel(time=12).diffuse.separate(outputs="kd").kd.item() == pytest.approx(whole, abs=0.12)


def test_broken_cloud_is_less_certain_than_clear_or_overcast():
    sky = clear_day(43.0, 5.0, 50, "2021-06-01", "1h")

    def doubt(ghi):
        out = series(sky.index, ghi, 43.0, 5.0).diffuse.separate(outputs=("ghi", "dhi_uncertainty"))
        return float(out.dhi_uncertainty[12] / out.ghi[12])

    broken = doubt(sky.ghi * np.resize([0.75, 0.4, 1.0], 24))
    assert broken > 1.5 * doubt(sky.ghi)
    assert broken > 1.5 * doubt(0.2 * sky.ghi)
