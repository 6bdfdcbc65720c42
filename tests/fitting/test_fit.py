from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdiffuse
from tests.fitting.records import measured, scaled, sky, stations, varied
from xdiffuse import FitError, InputError, XdiffuseWarning, get_model, lazy
from xdiffuse.fitting import least_squares, sampling, summary
from xdiffuse.models.families import FAMILIES
from xdiffuse.models.parameters import parameters

LOGISTIC = "boland2001_hourly"
TRUTH = varied(LOGISTIC, a0=-4.2, a1=8.5)
CUBE = {"lat": [22.0, 47.0], "lon": [0.0, 5.0, 10.0]}


def one_of(family):
    """A single model of the family, and not a suspect one if there is a choice."""
    models = [get_model(name) for name in xdiffuse.list_models(family=family).index]
    return min(
        (m for m in models if not m.members), key=lambda m: (m.status == "suspect", m.timescale != "hourly")
    )


def with_weather(record):
    random, size = np.random.default_rng(0), record.time.size
    return record.assign(
        temp_air=("time", random.uniform(0, 30, size), {"units": "degC"}),
        relative_humidity=("time", random.uniform(20, 90, size), {"units": "%"}),
    )


@pytest.fixture(scope="module")
def site():
    return measured(sky(), TRUTH, noise=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_recovers_known_coefficients(family):
    start = replace(one_of(family), status="fitted")
    freq = {"daily": "1D", "monthly": "1MS", "annual": "1YS"}.get(start.timescale, "1h")
    record = sky(90 if freq == "1h" else 365 if freq == "1D" else 60, freq=freq, start="2001-04-01")
    if family == "linear_by_latitude":
        record = sky(30, lat=[-20.0, -40.0], lon=[140.0])
    if "temp_air" in start.predictors:
        record = with_weather(record)
    if "sunshine_fraction" in start.predictors:
        daily = np.random.default_rng(0).uniform(0, 1, 90)
        record["sunshine_fraction"] = ("time", np.repeat(daily, 24).astype("f4"), {"units": "1"})
    factors = np.random.default_rng(3).uniform(0.97, 1.03, len(parameters(start)))
    truth = scaled(
        start, [1 if name == "scale" else f for name, f in zip(parameters(start), factors, strict=True)]
    )
    record = measured(record, truth)
    model = record.diffuse.fit(start, qc=None)

    found, expected = parameters(model), parameters(truth)
    free = list(model.fit["standard_errors"])
    assert len(free) >= 0.6 * np.count_nonzero(list(expected.values()))
    assert model.fit["rmse"] < 0.05 * model.fit["start_rmse"]
    if not any(expected[name] for name in model.fit["held"]):
        assert_allclose(
            [found[name] for name in free], [expected[name] for name in free], rtol=0.002, atol=1e-4
        )


def test_the_report_agrees_with_separate(site):
    model = site.diffuse.fit(LOGISTIC, qc=None)
    out = site.diffuse.separate([model, LOGISTIC], outputs=["dhi", "solar_zenith"])
    error = (out.dhi - site.dhi).where(out.solar_zenith < 85)
    ours, theirs = np.sqrt((error**2).mean("time")).values
    assert model.fit["n"] == error[0].count()
    assert_allclose(model.fit["start_rmse"], theirs, rtol=1e-4)
    assert ours < model.fit["rmse"] < 1.02 * ours  # a little worse on unseen days than on those fitted
    assert model.fit["held"] == ["offset", "scale"]
    assert "standard error" in summary(model)


def test_the_default_procedure_gives_what_release_0_1_0_gave():
    record = measured(sky(), "orgill_hollands1977", noise=0.03)
    high_sun = record.diffuse.separate("erbs1982", ["solar_zenith"]).solar_zenith < 80
    released = {
        "ruiz_arias2010_g1": [0.935414, 0.876819, 3.468189, -6.736183, 0.0, -0.007851, 0.0],
        "ruiz_arias2010_p3_boulder": [0.490477, 4.450589, -12.030664, 7.450591],
    }
    for name, expected in released.items():
        assert_allclose(list(parameters(record.diffuse.fit(name, qc=high_sun)).values()), expected, atol=1e-4)


def test_samples_without_a_predictor_are_left_out():
    record = measured(with_weather(sky()), "reindl1990_full", noise=0.02)
    whole = record.diffuse.fit("reindl1990_full", qc=None).fit
    record["temp_air"][:720] = np.nan
    half = record.diffuse.fit("reindl1990_full", qc=None).fit
    assert 0.45 < half["n"] / whole["n"] < 0.55
    assert_allclose(half["rmse"], whole["rmse"], rtol=0.15)


def test_standard_errors_allow_for_errors_shared_by_a_day():
    clean, random, fits = measured(sky(), TRUTH), np.random.default_rng(0), []
    for _ in range(20):
        shared = np.repeat(random.normal(0, 0.04, 60), 24).astype("f4")
        record = clean.assign(dhi=clean.dhi.copy(data=clean.dhi.values + shared * clean.ghi.values))
        fits.append(record.diffuse.fit(LOGISTIC, qc=None))
    spread = np.std([model.coefficients["a1"] for model in fits], ddof=1)
    assert_allclose(np.mean([model.fit["standard_errors"]["a1"] for model in fits]), spread, rtol=0.35)


def test_quality_control_comes_first(site):
    faulty = site.copy(deep=True)
    faulty.dhi[::5] = 1500
    assert_allclose(faulty.diffuse.fit(LOGISTIC).coefficients["a1"], 8.5, rtol=0.03)


def test_measured_dni_will_do():
    record = sky().diffuse.separate(TRUTH, outputs=["ghi", "dni"])
    assert_allclose(record.diffuse.fit(LOGISTIC)._vector, TRUTH._vector, rtol=1e-3)


@pytest.mark.parametrize("start", ["auto", "abreu2019", "starke2021", "engerer2"])
def test_sets_and_auto_are_starting_points(start):
    record = measured(sky(), "orgill_hollands1977", noise=0.02)
    model = record.diffuse.fit(start)
    assert model.fit["rmse"] < 0.9 * model.fit["start_rmse"]
    assert not model.members
    assert record.diffuse.separate(model).attrs["model"] == model.name


def test_a_start_that_is_clipped_everywhere_still_converges():
    record = measured(sky(), "nunez_munoz2022_south_yorkshire")
    with pytest.warns(XdiffuseWarning, match="suspect"):
        assert record.diffuse.fit("nunez_munoz2022_norfolk", qc=None).fit["rmse"] < 0.1


def test_a_piece_without_samples_is_held_and_a_polynomial_keeps_to_its_range():
    record = sky()
    dull = measured(record.assign(ghi=record.ghi.copy(data=0.8 * record.ghi.values)), "orgill_hollands1977")
    model = dull.diffuse.fit("erbs1982")
    assert model.fit["held"] == ["pieces[2][0]"]
    assert model.coefficients["pieces"][2] == [0.165]
    assert model.validity["kt"] == [0.02, 0.71]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_coefficient_that_clipping_hides_has_no_finite_error():
    record = measured(sky(), "erbs1982", noise=0.03)
    dull = record.diffuse.separate("erbs1982", outputs=["kt"]).kt <= 0.22
    record["dhi"] = record.dhi.where(~dull, record.ghi)
    pieces = get_model("erbs1982").coefficients["pieces"]
    errors = record.diffuse.fit(varied("erbs1982", pieces=[[1.2, -0.1], *pieces[1:]]), qc=None).fit
    hidden = [name for name, error in errors["standard_errors"].items() if np.isinf(error)]
    assert hidden == ["pieces[0][0]", "pieces[0][1]"]


def test_a_second_fit_can_be_told_from_the_first(site):
    first = site.diffuse.fit(LOGISTIC)
    assert site.diffuse.fit(first).name != first.name


def test_fixed_holds_what_it_names_and_frees_the_rest():
    record = measured(sky(), varied(LOGISTIC, offset=0.1, scale=0.85))
    model = record.diffuse.fit(LOGISTIC, fixed=["a0"])
    assert model.fit["held"] == ["a0"]
    assert_allclose([model.coefficients["offset"], model.coefficients["scale"]], [0.1, 0.85], atol=1e-4)


def test_validation_on_stations_shows_what_does_not_carry_over():
    pair = stations(measured(sky(), TRUTH), measured(sky(lon=20.0), varied(LOGISTIC, a0=-5.5)))
    with pytest.warns(XdiffuseWarning, match=r"held-out stations.*worse than boland"):
        across = pair.diffuse.fit(LOGISTIC, holdout="stations", qc=None)
    assert across.fit["rmse"] > 1.7 * pair.diffuse.fit(LOGISTIC, qc=None).fit["rmse"]


@pytest.mark.parametrize("chunks", [None, {"time": 100, "lon": 2}])
def test_each_cell_gets_its_own_coefficients(chunks, monkeypatch):
    monkeypatch.setattr("xdiffuse.fitting.cells._BYTES_IN_A_TILE", lazy.task_bytes() // (4 * 720))
    record = sky(30, **CUBE)
    slope = xr.DataArray([[7.0, 7.5, 8.0], [8.5, 9.0, 9.5]], dims=("lat", "lon"))
    sun = record.diffuse.separate(LOGISTIC, outputs=["kt", "solar_zenith"])
    record["dhi"] = (record.ghi / (1 + np.exp(-4 + slope * sun.kt.fillna(0)))).assign_attrs(units="W m-2")
    record["ghi"] = record.ghi.where(sun.kt < 0.7)  # beyond that, dni may meet its limit
    record.dhi[:, 0, 0] = np.nan
    record.dhi[20:, 0, 1] = np.nan
    record = record.transpose("lon", "time", ...)
    with pytest.warns(XdiffuseWarning, match=r"2 of 6 places could not be fitted.*too few"):
        model = (record.chunk(chunks) if chunks else record).diffuse.fit(LOGISTIC, by="cell", qc=None)
    expected = slope.where(slope > 7.5).T
    assert_allclose(model.fit["coefficients"].sel(parameter="a1"), expected, rtol=1e-4)
    by_day = record.ghi.notnull() & (sun.solar_zenith < 80)  # a lower sun meets the limit on the beam
    out = record.diffuse.separate(model).dhi.where(by_day)
    assert_allclose(out, record.dhi.where(expected.notnull() & by_day), atol=0.05)
    assert record.diffuse.separate(model).dhi.isel(lat=0, lon=0).isnull().all()
    assert "at 4 of 6 places" in summary(model)


def test_stations_without_names_are_matched_by_position(site):
    other = measured(sky(lat=-30.0, seed=5), "erbs1982", noise=0.03)
    both = stations(site, other).drop_vars("station")
    model = both.diffuse.fit("boland", by="station")
    expected = both.diffuse.separate(model).dhi
    for index in ([1, 0], [1], 1):
        xr.testing.assert_equal(
            both.isel(station=index).diffuse.separate(model).dhi, expected.isel(station=index)
        )
    with pytest.raises(InputError, match="lack the data's place at 12"):
        sky(lat=12.0).diffuse.separate(model)


def test_by_station_is_each_station_alone(site):
    other = measured(sky(lat=-30.0, seed=5), "erbs1982", noise=0.03)
    model = stations(site, other).diffuse.fit("abreu2019", by="station")
    alone = other.diffuse.fit("abreu2019")
    at_b = {key: model.fit[key].sel(station="b") for key in ("coefficients", "standard_errors", "rmse", "n")}
    assert_allclose(at_b["coefficients"], list(parameters(alone).values()))
    assert_allclose(at_b["standard_errors"], list(alone.fit["standard_errors"].values()))
    assert_allclose([at_b["rmse"], at_b["n"]], [alone.fit["rmse"], alone.fit["n"]])


def test_by_zone_gives_a_set_that_applies_by_zone():
    record = sky(30, **CUBE)  # the Sahara, and France to Austria
    zone = xr.DataArray(["AR", "TM"], {"lat": record.lat.values})
    truths = {"AR": varied("abreu2019_ar", A=10.5), "TM": varied("abreu2019_tm", n=3.0)}
    record = measured(record, replace(get_model("abreu2019"), members=truths, name="truth"))
    model = record.diffuse.fit("abreu2019", by="zone", zone=zone, qc=None)
    present = record.dhi.notnull()
    for label, truth in truths.items():
        assert_allclose(model.members[label]._vector, truth._vector, rtol=1e-3)
    assert model.members["TR"] == get_model("abreu2019_tr")
    assert "HA, TR" in model.notes[0]
    assert "zone TR: not fitted" in summary(model)
    assert_allclose(record.diffuse.separate(model).dhi.where(present), record.dhi, atol=0.1)


def test_a_large_cube_is_sampled_in_whole_days_whatever_its_chunks(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_VALUES", 3000)
    record = measured(sky(**CUBE), TRUTH, noise=0.03)
    first, second = (data.diffuse.fit(LOGISTIC, qc=None) for data in (record, record.chunk(time=50, lon=1)))
    assert 1000 < first.fit["n"] < 3000
    assert_array_equal(first._vector, second._vector)
    assert_allclose(first._vector, TRUTH._vector, rtol=0.03)


def test_model_calendars_and_unsorted_time(site):
    noleap = site.drop_vars("time_bnds").convert_calendar("noleap").isel(time=slice(None, None, -1))
    assert_allclose(noleap.diffuse.fit(LOGISTIC)._vector, TRUTH._vector, rtol=0.03)


def test_a_weather_models_ghi_starts_from_its_own_network():
    record = measured(sky(), "orgill_hollands1977", noise=0.02).diffuse.standardize(
        ghi_source="weather_model"
    )
    model = record.diffuse.fit(qc=None)
    out = record.diffuse.separate([model, "auto"], outputs=["dhi", "solar_zenith"])
    ours, theirs = np.sqrt(((out.dhi - record.dhi).where(out.solar_zenith < 85) ** 2).mean("time")).values
    assert model.fit["start"] == out.model[1] != "xdiffuse1"
    assert_allclose([model.fit["rmse"], model.fit["start_rmse"]], [ours, theirs], rtol=0.02)


def test_twelve_long_term_means():
    months = measured(
        sky(12, freq="1MS", start="2022-01-01"), varied("page1961_monthly", pieces=[[0.9, -0.95]])
    )
    fields = {name: ("month", months[name].values, {"units": "W m-2"}) for name in ("ghi", "dhi")}
    table = xr.Dataset(fields, {"month": np.arange(1, 13), "lat": 45.0, "lon": 10.0})
    model = table.diffuse.fit(qc="extended")
    assert model.fit["n"] == 12
    assert_allclose(model.coefficients["pieces"], [[0.9, -0.95]], atol=1e-3)


def test_too_few_samples(site):
    with pytest.raises(FitError, match="too few"):
        site.isel(time=slice(24)).diffuse.fit(LOGISTIC)
    with pytest.raises(FitError, match=r"None of the 2 places.*too few"):
        stations(site, site).isel(time=slice(24)).diffuse.fit(LOGISTIC, by="station")


def test_no_convergence(site, monkeypatch):
    monkeypatch.setattr(least_squares, "_MOST_ITERATIONS", 2)
    with pytest.raises(FitError, match="did not converge"):
        site.diffuse.fit("abreu2019")


def test_ghi_alone_cannot_be_fitted():
    with pytest.raises(InputError, match="dhi="):
        sky().diffuse.fit(LOGISTIC)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"procedure": "abreu"}, "abreu2019"),
        ({"by": "country"}, "'cell'"),
        ({"by": "station"}, "one place"),
        ({"holdout": "hours"}, "'days'"),
        ({"fixed": ["b7"]}, "a0, a1"),
        ({"fixed": ["a0", "a1", "offset", "scale"]}, "nothing to fit"),
        ({"fixed": 3}, "a0, a1"),
        ({"name": 3}, "name="),
        ({"rounds": 10}, "abal2017"),
        ({"procedure": "abal2017", "uncertainty": [1, 2]}, "one positive number"),
        ({"procedure": "abreu2019"}, "Start from 'abreu2019'"),
        ({"model": ["erbs1982"]}, "one model"),
        ({"model": "erbs1982_daily"}, "daily"),
    ],
)
def test_bad_arguments(site, options, message):
    with pytest.raises(InputError, match=message):
        site.diffuse.fit(**{"model": LOGISTIC, **options})
