import pickle

import dask
import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from tests.quality.records import grid, standard, station
from xdiffuse import InputError, example_cube, lazy, quality

NOON = {"time": "2021-06-05T12:10"}  # The sun stands 72.6 degrees high; 1262 W m-2 reach the atmosphere.


@pytest.fixture(scope="module")
def record():
    return station()


@pytest.fixture(scope="module")
def cube():
    return grid()


def failed(result, test):
    return (result.flags & result.flags.flag_masks[result.flags.flag_meanings.split().index(test)]) != 0


def failures_at_noon(record, procedure, **values):
    record = record.copy(deep=True)
    for name, value in values.items():
        record[name].loc[NOON] = value
    result = standard(record[list(values)]).diffuse.qc(procedure).sel(NOON)
    return {test for test in result.flags.flag_meanings.split() if failed(result, test)}


def test_good_record_passes_by_day_and_night(record):
    assert standard(record).diffuse.qc().passed.all()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"ghi": np.nan}, {"ghi_missing"}),
        ({"ghi": 500, "dhi": np.nan}, {"components_missing"}),
        ({"ghi": 1540}, set()),  # 1.2 S mu^1.2 + 50 is 1550
        ({"ghi": 1560}, {"ghi_rare"}),
        ({"ghi": 1985}, {"ghi_rare", "ghi_impossible"}),  # 1.5 S mu^1.2 + 100 is 1975
        ({"ghi": -3}, {"ghi_rare"}),
        ({"ghi": -5}, {"ghi_rare", "ghi_impossible"}),
        ({"ghi": 1400, "dhi": 975}, {"dhi_rare"}),  # 0.75 S mu^1.2 + 30 is 967
        ({"ghi": 1400, "dhi": 1245}, {"dhi_rare", "dhi_impossible"}),
        ({"ghi": 1400, "dni": 1260}, {"dni_rare"}),  # 0.95 S mu^0.2 + 10 is 1254
        ({"ghi": 1400, "dni": 1330}, {"dni_rare", "dni_impossible"}),
        ({"ghi": 830, "dhi": 300, "dni": 500}, set()),  # the components add up to 777
        ({"ghi": 845, "dhi": 300, "dni": 500}, {"closure"}),
        ({"ghi": 705, "dhi": 300, "dni": 500}, {"closure"}),
        ({"ghi": 400, "dhi": 0, "dni": 0}, {"closure"}),
        ({"ghi": 300, "dhi": 312}, set()),
        ({"ghi": 300, "dhi": 318}, {"diffuse_ratio"}),
        ({"ghi": 40, "dhi": 49}, set()),
        ({"ghi": 300, "dni": 400}, {"diffuse_ratio"}),
        ({"ghi": 930, "dhi": 930, "dni": 0}, {"tracker"}),
        ({"ghi": 930, "dni": 0}, {"tracker"}),
        ({"ghi": 930, "dhi": 500, "dni": 850}, {"tracker", "closure"}),
    ],
)
def test_each_bsrn_test(record, values, expected):
    assert failures_at_noon(record, "bsrn", **values) == expected


@pytest.mark.parametrize(
    ("procedure", "ghi", "dhi", "expected"),
    [
        ("younes2005", 300, 301, {"kt_kd_range"}),
        ("younes2005", 1150, 200, {"ghi_above_clear_sky"}),
        ("younes2005", 900, 60, {"dhi_below_clear_sky"}),
        ("younes2005", 800, 730, {"dhi_above_overcast"}),  # 572 h is 725
        ("younes2005", 300, 120, {"envelope"}),
        ("abal2017", 1060, 150, set()),
        ("abal2017", 1000, 48, {"f6_kt_kd_range"}),
        ("abal2017", 1150, 150, {"f2_ghi_above_clear_sky", "f6_kt_kd_range"}),
        ("abal2017", 600, 35, {"f3_dhi_below_clear_sky"}),
        ("abal2017", 800, 770, {"f4_dhi_above_overcast"}),  # 600 h is 760
        ("abal2017", 100, 80, {"f5_beam_under_overcast"}),
        ("abal2017", 30, 29, set()),
        ("abal2017", 300, 312, {"f6_kt_kd_range"}),
        ("abal2017", 300, 120, {"f7_outlier"}),
        ("abreu2019", 930, 930, set()),  # the paper tests neither the tracker nor closure
        ("abreu2019", 300, 355, set()),
        ("abreu2019", 300, 365, {"kd_range"}),
        ("abreu2019", 1560, 200, {"ghi_rare"}),
        ("berrizbeitia2020", 1250, 1240, set()),
        ("berrizbeitia2020", 1275, 200, {"ghi_above_extraterrestrial"}),
        ("berrizbeitia2020", 300, 300, {"dhi_above_ghi"}),
        ("nunez_munoz2022", 900, 50, {"dhi_below_clear_sky"}),
        ("nunez_munoz2022", 800, 730, {"dhi_above_overcast"}),
        ("nunez_munoz2022", 300, 160, {"envelope"}),
    ],
)
def test_each_test_of_the_papers(record, procedure, ghi, dhi, expected):
    assert failures_at_noon(record, procedure, ghi=ghi, dhi=dhi) == expected


@pytest.mark.parametrize("procedure", ["younes2005", "abal2017", "nunez_munoz2022"])
def test_papers_reject_the_sun_below_seven_degrees(record, procedure):
    passed = standard(record).diffuse.qc(procedure).passed.values
    assert not passed[record.zenith > 83.01].any()
    assert passed[record.zenith < 70].mean() > 0.8


def points(record, result, last_test):
    """kt and kd of the samples that reached the last test, and whether they passed it."""
    top = pvlib.irradiance.get_extra_radiation(record.indexes["time"], 1367, "nrel").to_numpy()
    reached = (result.passed | failed(result, last_test)).values
    frame = record.to_dataframe().assign(top=top, out=~result.passed.values)[reached]
    return frame.ghi / frame.top / np.cos(np.radians(frame.zenith)), frame.dhi / frame.ghi, frame.out


def test_younes_envelope_matches_pandas(record):
    kt, kd, out = points(record, standard(record).diffuse.qc("younes2005"), "envelope")
    bins = kd.groupby((10 * kt).astype(int))
    expected = (kd - bins.transform("mean")).abs() > 2 * bins.transform("std")
    assert expected.sum() > 20
    assert (out != expected).sum() <= 1  # a sample on a bin's edge may fall either way


def test_f7_matches_a_fit_under_explicit_constraints(record):
    from scipy.linalg import null_space

    noisy = record.assign(dhi=record.dhi * np.where(np.arange(record.time.size) % 37, 1, 0.7).astype("f4"))
    kt, kd, out = points(noisy, standard(noisy).diffuse.qc("abal2017"), "f7_outlier")
    p = np.arange(6)
    free = null_space([0.2**p, p * 0.2 ** (p - 1), p * 0.85 ** (p - 1)])
    design = kt.clip(0.2, 0.85).to_numpy()[:, None] ** p @ free
    residual = kd - 1 - design @ np.linalg.lstsq(design, kd - 1)[0]
    expected = residual.abs() >= 3 * np.sqrt((residual**2).mean())
    assert expected.sum() > 20
    assert (out == expected).all()


def test_nunez_munoz_takes_the_turbidity_of_place_and_month(record):
    time = pd.DatetimeIndex([NOON["time"]], tz="UTC")
    linke = pvlib.clearsky.lookup_linke_turbidity(time, 40.0, -3.0, interp_turbidity=False).item()
    sine = np.cos(np.radians(float(record.zenith.sel(NOON))))
    clear = (-21.657 + 41.752 * linke + 0.51905 * linke**2) * (0.038175 + 1.5458 * sine - 0.5998 * sine**2)
    clear *= pvlib.irradiance.get_extra_radiation(time, 1, "nrel").item()
    assert "dhi_below_clear_sky" in failures_at_noon(record, "nunez_munoz2022", ghi=900, dhi=clear - 1)
    assert "dhi_below_clear_sky" not in failures_at_noon(record, "nunez_munoz2022", ghi=900, dhi=clear + 1)


def stall(data, start, end):
    during = (data.time >= np.datetime64(start)) & (data.time < np.datetime64(end))
    return data.assign(dhi=data.dhi.where(~during, data.ghi), dni=data.dni.where(~during, 0)), during


@pytest.mark.parametrize("components", [["dhi", "dni"], ["dhi"], ["dni"]])
def test_a_stalled_tracker_costs_its_whole_days_and_no_others(record, components):
    broken, during = stall(record, "2021-06-08", "2021-06-11")
    caught = failed(standard(broken[["ghi", *components]]).diffuse.qc(), "tracker").values
    assert caught[during & (record.zenith < 89)].all()
    assert not caught[~during].any()


@pytest.mark.slow
@pytest.mark.parametrize("procedure", quality.PROCEDURES)
def test_lazy_and_the_same_for_any_chunks_and_for_a_cell_alone(cube, procedure, no_compute):
    data, _ = stall(cube, "2021-06-03", "2021-06-05")
    whole = data.diffuse.qc(procedure)
    assert whole.flags.dims == data.ghi.dims
    assert 0 < whole.removed.sum() == (~whole.passed).sum()
    for chunks in ({"time": 5, "lat": 2}, {"time": 100, "lon": 1}):
        with no_compute():
            result = data.chunk(chunks).diffuse.qc(procedure)
        assert result.flags.chunks == data.chunk(chunks).ghi.chunks
        xr.testing.assert_equal(pickle.loads(pickle.dumps(result)).compute(), whole)
    cell = {"lat": 1, "lon": 0}
    xr.testing.assert_equal(data.isel(cell).diffuse.qc(procedure).flags, whole.flags.isel(cell))


@pytest.mark.parametrize("procedure", quality.PROCEDURES)
def test_either_component_alone_gives_the_same_result(record, procedure):
    passed = [standard(record[["ghi", name]]).diffuse.qc(procedure).passed for name in ("dhi", "dni")]
    assert (passed[0] != passed[1]).mean() < 0.002  # our sun and pvlib's differ by 0.003 degrees


@pytest.mark.parametrize("procedure", quality.PROCEDURES)
def test_one_time_stamp(cube, procedure):
    assert cube.isel(time=11).diffuse.qc(procedure).passed.dims == ("lon", "lat")
    assert cube.isel(time=11, lat=0, lon=0).diffuse.qc(procedure).passed.dims == ()


def test_chunks_over_the_budget_come_back_as_they_were(cube):
    data = cube.chunk(time=100)
    with dask.config.set({"array.chunk-size": "8KiB"}):
        assert lazy.in_blocks(data).ghi.chunks != data.ghi.chunks
        result, usable = data.diffuse.qc("younes2005"), quality.usable(data)
    assert result.flags.chunks == usable.chunks == data.ghi.chunks
    xr.testing.assert_equal(result.compute(), cube.diffuse.qc("younes2005"))


def test_the_order_of_time_stamps_does_not_matter(record):
    data = standard(stall(record, "2021-06-08", "2021-06-11")[0])
    shuffled = data.isel(time=np.random.default_rng(0).permutation(data.time.size)).chunk(time=700)
    flags = shuffled.diffuse.qc().flags
    assert flags.chunks == shuffled.ghi.chunks
    np.testing.assert_array_equal(flags.sortby("time"), data.diffuse.qc().flags)


POLYGON = [(0, 1), (0, 0.93), (0.35, 0.85), (0.45, 0.6), (0.7, 0.1), (0.72, 0.3), (0.5, 0.66), (0.4, 1)]


@pytest.mark.parametrize("procedure", ["bsrn", "extended", "nunez_munoz2022"])
def test_a_polygon_matches_matplotlib(record, procedure):
    from matplotlib.path import Path

    data = standard(record)
    result = data.chunk(time=500).diffuse.qc(procedure, envelope=POLYGON).compute()
    constant = quality.PROCEDURES[procedure].solar_constant
    kt = data.diffuse.separate("erbs1982", ["kt"], solar_constant=constant).kt
    outside = ~Path(POLYGON).contains_points(np.column_stack([kt, data.dhi / data.ghi]))
    expected = outside & (record.zenith.values < 85)
    assert 50 < expected.sum() < 1200
    np.testing.assert_array_equal(failed(result, "polygon"), expected)
    assert result.removed.sum() == (~result.passed).sum()
    assert "envelope" not in result.test  # the stand-in for the paper's polygon gives way


def test_a_polygon_holds_its_edges_and_may_come_as_a_table(record):
    overcast = standard(record.assign(dhi=record.ghi)[["ghi", "dhi"]])
    table = pd.DataFrame({"kd": [1, 0.5, 0.5, 1, 1], "kt": [0, 0, 1, 1, 0]})
    assert not failed(overcast.diffuse.qc(envelope=table), "polygon").any()


@pytest.mark.parametrize(
    ("envelope", "message"),
    [
        ("muneer", "three or more"),
        ([(0, 1), (1, 0)], "three or more"),
        ([(0, 1), (1, np.nan), (1, 1)], "three or more"),
        ([(0, 100), (80, 10), (80, 100)], "percent"),
        ([(0, 0), (1, 0), (0, 1), (1, 1)], "in their order"),
        ([(0, 0), (0.5, 0.5), (1, 1)], "enclose nothing"),
    ],
)
def test_bad_polygons(record, envelope, message):
    with pytest.raises(InputError, match=message):
        standard(record).diffuse.qc(envelope=envelope)


def test_flags_survive_netcdf(record, tmp_path):
    result = standard(record).diffuse.qc("abal2017")
    result.to_netcdf(tmp_path / "qc.nc")
    with xr.open_dataset(tmp_path / "qc.nc") as again:
        xr.testing.assert_equal(failed(again, "f1_low_sun"), failed(result, "f1_low_sun"))


def test_refusals(record):
    with pytest.raises(InputError, match="younes2005"):
        standard(record).diffuse.qc("younes")
    daily = record.drop_vars("zenith").resample(time="1D").mean().diffuse.standardize(label="start")
    assert daily.diffuse.qc().removed.sel(test=["ghi_rare", "dhi_rare", "dni_rare", "tracker"]).sum() == 0
    with pytest.raises(InputError, match="daily"):
        daily.diffuse.qc("abal2017")


def measured_qc(reference, name):
    with xr.open_dataset(reference / "data" / "stations" / f"{name}.nc") as data:
        return data.diffuse.qc(), data.diffuse.separate("erbs1982", ["kt", "ghi"])


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("frh", "2017-04-21", "2017-06-13"),
        ("frh", "2017-06-21", "2017-06-24"),
        ("cpa", "2017-01-01", "2017-01-01"),
        ("cpa", "2017-02-18", "2017-02-23"),
    ],
)
@pytest.mark.filterwarnings("ignore:Some values of")
def test_known_stalls_are_caught(reference, name, start, end):
    result, sky = (data.sel(time=slice(start, end)) for data in measured_qc(reference, name))
    sunny = (sky.kt > 0.5) & (sky.ghi > 100)
    assert failed(result, "tracker").where(sunny).mean() > 0.95


@pytest.mark.filterwarnings("ignore:Some values of")
def test_known_unshaded_sensor_is_caught(reference):
    result, sky = measured_qc(reference, "cpa")
    flagged = failed(result, "tracker").where((sky.kt > 0.5) & (sky.ghi > 100))
    # The shade was off from March to mid-July, but only around noon.
    assert flagged.sel(time=slice("2017-03-01", "2017-07-15")).mean() > 0.4
    assert flagged.sel(time=slice("2017-07-20", None)).mean() < 0.01


@pytest.mark.parametrize("name", ["gob", "bau", "gol", "pay", "qiq"])
def test_working_trackers_are_left_alone(reference, name):
    result, sky = measured_qc(reference, name)
    assert failed(result, "tracker").where(sky.ghi > 50).mean() < 0.02


@pytest.mark.parametrize("method", ["qc", "evaluate", "fit", "fill_gaps"])
def test_results_of_several_models_are_no_measurements(method):
    several = example_cube(resolution=20).diffuse.separate(["erbs", "boland"])
    with pytest.raises(InputError, match=r"isel\(model=0\)"):
        getattr(several.diffuse, method)()
