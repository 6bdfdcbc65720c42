"""The compiled models against pvlib, and against predictors worked out independently with pandas."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.core.builders import cube, series, spa
from xdiffuse import InputError, XdiffuseWarning, get_model, list_models
from xdiffuse.separation import estimate, predictors, resolve

LAT, LON, ALTITUDE = -33.9, 151.2, 800.0


@pytest.fixture(scope="module")
def sky():
    """Three days of ten-minute instants far from Greenwich, with gaps."""
    times = pd.date_range("2021-10-03 00:05", periods=432, freq="10min")
    sun = spa(times, LAT, LON)
    rng = np.random.default_rng(3)
    sun["ghi"] = sun.horizontal * np.clip(
        0.55 + 0.3 * np.sin(np.arange(432) / 9) + rng.normal(0, 0.06, 432), 0.05, 1
    )
    sun.loc[times[[9, 150, 152]], "ghi"] = np.nan
    sun["high"] = (sun.zenith < 83) & sun.ghi.notna()
    return sun


@pytest.fixture(scope="module")
def data(sky):
    return series(sky.index, sky.ghi, LAT, LON, altitude=ALTITUDE)


@pytest.mark.parametrize("name", ["erbs", "orgill_hollands", "boland", "erbs_driesse", "louche"])
def test_models_of_kt_match_pvlib(sky, name):
    # pvlib's kt rests on another solar constant and Earth-Sun distance, so give both sides the same kt.
    scale = sky.normal / pvlib.irradiance.get_extra_radiation(sky.index)
    out = series(sky.index, sky.ghi * scale, LAT, LON).diffuse.separate(name)
    expected = getattr(pvlib.irradiance, name)(sky.ghi, sky.zenith, sky.index)
    # pvlib has no upper limit on dni.
    keep = (sky.high & (expected.dni < 0.94 * sky.normal * sky.mu**0.2)).values
    assert keep.sum() > 170
    np.testing.assert_allclose((out.dhi / scale.values)[keep], expected.dhi[keep], atol=0.3)  # parallax
    np.testing.assert_allclose((out.dni / scale.values)[keep], expected.dni[keep], atol=2)


def with_weather(data, **variables):
    """Add variables, each given as its units and its values."""
    return data.assign(
        {
            name: (data.ghi.dims, np.broadcast_to(values, data.ghi.shape), {"units": units})
            for name, (units, values) in variables.items()
        }
    )


def ineichen(sky):
    pressure = pvlib.atmosphere.alt2pres(ALTITUDE)
    zenith = pvlib.solarposition.get_solarposition(sky.index, LAT, LON, ALTITUDE).apparent_zenith
    airmass = pvlib.atmosphere.get_relative_airmass(zenith) * pressure / 101325
    turbidity = pvlib.clearsky.lookup_linke_turbidity(sky.index, LAT, LON)
    return pvlib.clearsky.ineichen(zenith, airmass, turbidity, ALTITUDE, sky.normal, perez_enhancement=True)


def test_clear_sky_matches_pvlib(sky, data):
    clear = predictors(data, ["ghi_clear"]).ghi_clear
    np.testing.assert_allclose(clear[sky.high.values], ineichen(sky).ghi[sky.high], rtol=1e-3)


@pytest.mark.parametrize("name", ["disc", "dirint", "dirindex", "dirint_dew_point", "dirindex_clear_sky"])
def test_disc_family_matches_pvlib(sky, data, name):
    if name != "disc":
        pytest.importorskip("pvlib", "0.16", "Earlier versions treat the neighbours of a gap differently.")
    ghi = sky.ghi.where(sky.zenith < 90)
    arguments = (sky.zenith, sky.index, pvlib.atmosphere.alt2pres(ALTITUDE))
    if name.startswith("dirindex"):
        clear = ineichen(sky)
        if name == "dirindex_clear_sky":
            clear = pvlib.clearsky.simplified_solis(sky.elevation, aod700=0.25)
            data = with_weather(data, ghi_clear=("W m-2", clear.ghi), dni_clear=("W m-2", clear.dni))
        expected = pvlib.irradiance.dirindex(ghi, clear.ghi.where(ghi.notna()), clear.dni, *arguments)
    elif name == "dirint_dew_point":
        dew = pd.Series(np.resize([-5, 1.0, 1.2, 10.9, 11.1, 16.7, 16.9], len(sky)), sky.index)
        data = with_weather(data, d2m=("K", dew + 273.15))
        expected = pvlib.irradiance.dirint(ghi, *arguments, temp_dew=dew)
    else:
        expected = getattr(pvlib.irradiance, name)(ghi, *arguments)
        expected = expected.dni if name == "disc" else expected
    dni = data.diffuse.separate(name).dni.values
    compared = sky.high & (expected * sky.mu < sky.ghi) & (expected < 0.95 * sky.normal * sky.mu**0.2)
    close = np.isclose(dni[compared], expected[compared], rtol=2e-3, atol=1)
    assert compared.sum() > 150
    assert close.mean() > 0.985  # a sample on the edge of one of DIRINT's bins may fall either way


def test_reindls_full_model_matches_atlite(sky, data):
    irradiation = pytest.importorskip("atlite.pv.irradiation")
    rng = np.random.default_rng(0)
    celsius, humidity = rng.uniform(-20, 40, len(sky)), rng.uniform(0.05, 1, len(sky))
    theirs = pd.DataFrame({"influx_toa": sky.horizontal, "temperature": celsius, "humidity": humidity})
    sun = pd.DataFrame({"altitude": np.radians(sky.elevation)})
    expected = irradiation.DiffuseHorizontalIrrad(
        theirs.to_xarray(), sun.to_xarray(), "enhanced", sky.ghi.to_xarray()
    )
    own = with_weather(data, temp_air=("K", celsius + 273.15), relative_humidity=("1", humidity))
    keep = (sky.high & (sky.zenith < 75)).values
    np.testing.assert_allclose(own.diffuse.separate("reindl1990_full").dhi[keep], expected[keep], atol=0.3)


@pytest.mark.parametrize("name", ["reindl1990_full", "dirint_dew_point"])
def test_humidity_and_dew_point_stand_in_for_each_other(data, name):
    humidity = pvlib.atmosphere.rh_from_tdew(24.0, 13.0)  # with the WMO's constants, a little unlike ours
    by_dew_point = with_weather(data, t2m=("K", 297.15), d2m=("K", 286.15))
    by_humidity = with_weather(data, temp_air=("degC", 24.0), relative_humidity=("%", humidity))
    np.testing.assert_allclose(
        by_dew_point.chunk(time=100).diffuse.separate(name).dhi,
        by_humidity.diffuse.separate(name).dhi,
        atol=0.1,
    )


def test_a_gap_in_the_weather_is_a_gap_for_reindl_and_unknown_water_for_dirint(sky, data):
    gap = np.arange(len(sky)) % 2 == 0
    own = with_weather(data, temp_air=("degC", np.where(gap, np.nan, 20)), relative_humidity=("%", 60))
    dhi = own.diffuse.separate("reindl1990_full").dhi
    np.testing.assert_array_equal(dhi.isnull()[sky.high.values], gap[sky.high])
    dni = own.diffuse.separate(["dirint_dew_point", "dirint"]).dni
    np.testing.assert_array_equal(*dni[:, gap])


@pytest.mark.parametrize(
    ("name", "variables", "message"),
    [
        ("reindl1990_full", {"temp_air": ("degC", 20)}, "'relative_humidity'.*'temp_dew'"),
        ("dirint_dew_point", {}, "'temp_dew'"),
        ("dirint_dew_point", {"temp_dew": ("", 10)}, "no units"),
        ("dirint_dew_point", {"temp_dew": ("degC", 283.15)}, "cannot be"),
        ("dirindex_clear_sky", {"dni_clear": ("W m-2", 900)}, "'ghi_clear'"),
    ],
)
def test_missing_inputs_are_named(data, name, variables, message):
    with pytest.raises(InputError, match=message):
        with_weather(data, **variables).diffuse.separate(name)


def test_released_models_ignore_further_inputs(data):
    names = ["auto", "dirint", "dirindex", "reindl1990_elevation"]
    own = with_weather(data, temp_air=("?", 20), temp_dew=("degC", 10), dni_clear=("W m-2", 900))
    np.testing.assert_array_equal(own.diffuse.separate(names).dni, data.diffuse.separate(names).dni)


def test_spencers_model_takes_the_latitude_and_warns_outside_australia(sky, data):
    out = data.diffuse.separate("spencer1982_latitude", ("kt", "kd"))
    expected = 0.94 + 0.0118 * 33.9 - (1.185 + 0.0135 * 33.9) * out.kt.clip(0.35, 0.75)
    keep = (sky.high & (sky.zenith < 60)).values
    np.testing.assert_allclose(out.kd[keep], expected[keep], atol=1e-5)
    with pytest.warns(XdiffuseWarning, match="Australia"):
        cube().diffuse.separate("spencer1982_latitude")


def test_dirint_table_is_the_one_we_know():
    table = pvlib.irradiance._get_dirint_coeffs()
    assert table.shape == (6, 6, 7, 5)
    assert table.sum() == pytest.approx(1626.36295)


def by_pandas(sky):
    """The published models' predictors, by their definitions."""
    daylight = sky.ghi.notna() & (sky.mu > 0)
    clear = ineichen(sky).ghi.clip(upper=sky.horizontal)
    hour = sky.index.floor("h")
    day = (sky.index + pd.Timedelta(hours=LON / 15)).floor("D")

    def clearness(values, groups):
        return values.where(daylight).groupby(groups).transform("sum") / sky.horizontal.where(
            daylight
        ).groupby(groups).transform("sum")

    def solar_time(times):
        return (
            times.hour + times.minute / 60 + LON / 15 + spa(times, LAT, LON).equation_of_time.values / 60
        ) % 24

    kt = (sky.ghi / sky.horizontal).where(daylight)
    rho = kt / (0.83 - 0.56 * np.exp(-0.06 * sky.elevation))
    middle = hour + pd.Timedelta("30min")
    declination = pvlib.solarposition.declination_spencer71(sky.index.dayofyear + sky.index.hour / 24)
    return {
        "kt": kt,
        "elevation": sky.elevation,
        "airmass": pvlib.atmosphere.get_relative_airmass(sky.zenith) * np.exp(-ALTITUDE / 8434.5),
        "solar_time": solar_time(sky.index),
        "kt_daily": clearness(sky.ghi, day),
        "kt_hour": clearness(sky.ghi, hour),
        "persistence": pd.concat([kt.shift(1), kt.shift(-1)], axis=1).mean(axis=1).fillna(kt),
        "sigma": pd.concat([rho.diff(1) ** 2, rho.diff(-1) ** 2], axis=1).mean(axis=1) ** 0.5,
        "sunset_angle": np.degrees(np.arccos(-np.tan(np.radians(LAT)) * np.tan(declination))),
        "ghi_clear": clear,
        "kt_clear": clear / sky.horizontal,
        "kd_hour": get_model("engerer2_1h")(
            kt=clearness(sky.ghi, hour),
            kt_clear=clearness(clear, hour),
            zenith=spa(middle, LAT, LON).zenith.values,
            solar_time=solar_time(middle),
        ),
    }


def test_predictors_match_their_definitions(sky, data):
    expected = by_pandas(sky)
    found = predictors(data.chunk(time=50), expected).compute()
    keep = (sky.zenith < 72).values & sky.high.values
    for name, values in expected.items():
        tolerance = {"ghi_clear": 0.5, "sunset_angle": 0.3, "elevation": 0.004}.get(name, 0.002)
        np.testing.assert_allclose(found[name][keep], np.asarray(values)[keep], atol=tolerance, err_msg=name)


def test_threlkeld_jordan_worked_values():
    from xdiffuse.solar.atmosphere import threlkeld_jordan

    clear = threlkeld_jordan(np.cos(np.radians([70, 30, 50])), np.array([1, 172, 266]))
    np.testing.assert_allclose(clear, [326.57, 854.45, 646.24], atol=0.01)


def test_users_clear_sky_replaces_ours(data):
    own = data.assign(ghi_clear=(data.ghi * 0 + 321).assign_attrs(units="W m-2"))
    found = predictors(own, ["kt_clear", "kt_clear_threlkeld", "ghi_extra"]).dropna("time")
    high = found.ghi_extra > 300
    for name in ("kt_clear", "kt_clear_threlkeld"):
        np.testing.assert_allclose((found[name] * found.ghi_extra)[high], 321, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::xdiffuse.XdiffuseWarning")
@pytest.mark.parametrize(
    ("freq", "scales"),
    [
        ("h", ["minute", "hourly", "monthly_hourly"]),
        ("D", ["daily"]),
        ("MS", ["monthly"]),
        ("YS", ["annual"]),
    ],
)
def test_every_model_stays_within_0_05_of_its_float64_formula(freq, scales):
    data = cube(48 if freq == "h" else 12, np.linspace(-60, 70, 6), np.linspace(-150, 150, 5), freq, "start")
    data["sunshine_fraction"] = ("time", np.linspace(0, 1, data.sizes["time"]))
    data = with_weather(data, temp_air=("degC", 15), temp_dew=("degC", 5))
    data = with_weather(data, ghi_clear=("W m-2", 1.3 * data.ghi.values), dni_clear=("W m-2", 800))
    data = data.diffuse.standardize()
    models = [m for m in resolve(list_models(timescale=scales).index, data) if not m.members]
    dhi = data.diffuse.separate(models, "dhi").dhi.values
    found = predictors(data, ["elevation"], models=models)
    samples = {name: values.values.ravel() for name, values in found.items()}
    for model, values in zip(models, dhi, strict=True):
        given = {name: samples[model.definitions.get(name, name)] for name in model.predictors}
        ghi, kd = samples["ghi"], model(**given)
        bhi = np.minimum(ghi * (1 - kd), samples["bhi_limit"])
        daylight = samples["mu_beam"] > 0
        np.testing.assert_allclose(
            values.ravel()[daylight], (ghi - bhi)[daylight], atol=0.05, err_msg=model.name
        )
        np.testing.assert_array_equal(estimate(model, samples)["dhi"], values.ravel(), model.name)


def test_engerer2_and_spitters_follow_the_time_step():
    for freq, name, member in [
        ("min", "engerer2", "engerer2_1min"),
        ("3h", "engerer2", "engerer2_1h"),
        ("12h", "spitters1986", "spitters1986_hourly"),
        ("D", "spitters1986", "spitters1986_daily"),
    ]:
        data = cube(freq=freq)
        np.testing.assert_array_equal(data.diffuse.separate(name).dhi, data.diffuse.separate(member).dhi)


def test_yang5_takes_a_regime_and_is_yang4_without():
    data = cube()
    regime = (data.lat > 0) * 2 + 1
    out = data.diffuse.separate("yang5", regime=regime).dhi
    np.testing.assert_array_equal(out[:, 0], data.diffuse.separate("yang5_regime3").dhi[:, 0])
    np.testing.assert_array_equal(out[:, 1], data.diffuse.separate("yang5_regime1").dhi[:, 1])
    with pytest.warns(XdiffuseWarning, match="regime="):
        without = data.diffuse.separate("yang5").dhi
    np.testing.assert_array_equal(without, data.diffuse.separate("yang4").dhi)
