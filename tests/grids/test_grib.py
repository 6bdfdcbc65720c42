"""GRIB files that are written here with ecCodes."""

import itertools
import pickle

import dask
import numpy as np
import pandas as pd
import pyproj
import pytest

from tests.conventions.building import HOUR, assert_close, hours, strict, sunlight, windows
from xdiffuse.errors import InputError
from xdiffuse.readers import open_dataset

codes = pytest.importorskip("eccodes")
pytestmark = strict

TRUTH = sunlight(hours(48))
START = pd.Timestamp("2021-06-01")
GRID = {
    "Ni": 3,
    "Nj": 2,
    "latitudeOfFirstGridPointInDegrees": 46.0,
    "latitudeOfLastGridPointInDegrees": 45.75,
    "longitudeOfFirstGridPointInDegrees": 7.0,
    "longitudeOfLastGridPointInDegrees": 7.5,
    "iDirectionIncrementInDegrees": 0.25,
    "jDirectionIncrementInDegrees": 0.25,
}


def message(keys, run, first, last, *, share=1.0):
    """The truth from ``first`` to ``last`` hours into the run that starts at hour ``run``."""
    window = TRUTH.values[run + first : run + last].astype("float64") * share
    values = window.sum(axis=0) * (HOUR if keys["stepType"] == "accum" else 1 / max(last - first, 1))
    handle = codes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    date = START + pd.Timedelta(hours=run)
    times = {"dataDate": int(f"{date:%Y%m%d}"), "dataTime": date.hour * 100, "stepRange": f"{first}-{last}"}
    for key, value in (GRID | keys | times | {"bitsPerValue": 24}).items():
        codes.codes_set(handle, key, value)
    codes.codes_set_values(handle, values.ravel())
    data = codes.codes_get_message(handle)
    codes.codes_release(handle)
    return data


IFS = {"centre": "ecmf", "stepType": "accum", "paramId": 169}
GFS = {"centre": "kwbc", "stepType": "avg", "parameterCategory": 4, "parameterNumber": 192}
ICON = {"centre": "edzw", "stepType": "avg", "parameterCategory": 4}


@pytest.mark.parametrize("restart", [6, 3, 1])
def test_running_means_in_a_file_a_step(tmp_path, restart):
    for lead in range(1, 19):
        (tmp_path / f"f{lead}").write_bytes(message(GFS, 0, (lead - 1) // restart * restart, lead))
    (tmp_path / "f1.idx").write_text("1:0:d=2021060100:DSWRF:surface")
    result = open_dataset(tmp_path / "f*")
    assert_close(pickle.loads(pickle.dumps(result)).ghi, TRUTH[:18])
    assert windows(result) == {(-HOUR, 0)}


def test_icon_in_a_file_a_field(tmp_path):
    for number, share in ((198, 0.75), (199, 0.25)):
        keys = ICON | {"parameterNumber": number}
        (tmp_path / str(number)).write_bytes(
            b"".join(message(keys, 0, 0, lead, share=share) for lead in range(13))
        )
    result = open_dataset(tmp_path / "19*")
    assert_close(result.ghi[1:], TRUTH[:12])
    assert_close(result.dhi[1:], TRUTH[:12] / 4)


def test_totals_of_runs_that_abut_or_overlap(tmp_path):
    path = tmp_path / "ifs"
    path.write_bytes(b"".join(message(IFS, run, 0, lead) for run in (6, 18) for lead in range(13)))
    assert_close(open_dataset(path).ghi[1:], TRUTH[6:30])
    path.write_bytes(b"".join(message(IFS, run, 0, lead) for run in (0, 12) for lead in range(3, 25, 3)))
    result = open_dataset(path)
    assert result.ghi.dims[:2] == ("forecast_reference_time", "forecast_period")
    assert_close(result.ghi[1], TRUTH[12:36].coarsen(time=3).mean())


def test_members(tmp_path):
    members = [IFS | {"productDefinitionTemplateNumber": 11, "number": number} for number in (1, 2)]
    messages = [
        message(keys, 0, 0, lead, share=1 / keys["number"]) for keys in members for lead in range(1, 13)
    ]
    (tmp_path / "ens").write_bytes(b"".join(messages))
    assert_close(open_dataset(tmp_path / "ens").ghi.sel(number=2), TRUTH[:12] / 2)


def test_missing_values_stay_missing(tmp_path):
    handle = codes.codes_new_from_message(message(IFS, 0, 0, 12))
    codes.codes_set(handle, "bitmapPresent", 1)
    codes.codes_set_values(handle, np.array([9999.0, *[HOUR * 1200.0] * 4, 0]))
    (tmp_path / "sea").write_bytes(codes.codes_get_message(handle))
    assert_close(open_dataset(tmp_path / "sea").ghi.values.ravel(), [np.nan, 100, 100, 100, 100, 0])


def test_truncated_or_without_radiation(tmp_path):
    (tmp_path / "cut").write_bytes((message(IFS, 0, 0, 1) + message(IFS, 0, 0, 2))[:-20])
    with pytest.raises(InputError, match="truncated"):
        open_dataset(tmp_path / "cut")
    (tmp_path / "net").write_bytes(message(IFS | {"paramId": 176}, 0, 0, 1))
    with pytest.raises(InputError, match=r"'ssr'.*ghi="):
        open_dataset(tmp_path / "net")


def test_no_file_is_left_out_in_silence(tmp_path):
    (tmp_path / "ifs").write_bytes(message(IFS, 0, 0, 12))
    (tmp_path / "gfs").write_bytes(message(GFS, 0, 6, 12))
    with pytest.raises(InputError, match=r"different grids|ghi="):
        open_dataset(tmp_path / "*")


INSTANT = {"centre": "kwbc", "parameterCategory": 4, "parameterNumber": 7, "forecastTime": 12}


def encoded(keys, values, sample="regular_ll_sfc_grib2", grid=GRID):
    handle = codes.codes_grib_new_from_samples(sample)
    for key, value in (grid | {"dataDate": 20210601, "dataTime": 0} | keys | {"bitsPerValue": 24}).items():
        codes.codes_set(handle, key, value)
    codes.codes_set_values(handle, np.zeros(grid["Ni"] * grid["Nj"]) + np.ravel(values))
    data = codes.codes_get_message(handle)
    codes.codes_release(handle)
    return data


def opened(tmp_path, *messages, **keywords):
    (tmp_path / "input").write_bytes(b"".join(messages))
    return open_dataset(tmp_path / "input", **keywords)


@pytest.mark.parametrize("kind", ["regular_ll", "rotated_ll", "lambert", "polar_stereographic", "mercator"])
def test_values_lie_at_their_places_in_every_scanning_mode(tmp_path, kind):
    projections = {
        "regular_ll": ("+proj=eqc +R=57.29577951308232", {}),
        "rotated_ll": (
            "+proj=ob_tran +o_proj=eqc +o_lat_p=40 +lon_0=10 +R=57.29577951308232",
            {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10},
        ),
        "lambert": (
            "+proj=lcc +lat_1=45 +lat_2=50 +lat_0=45 +lon_0=10 +R=6371229",
            {"Latin1InDegrees": 45, "Latin2InDegrees": 50, "LaDInDegrees": 45, "LoVInDegrees": 10},
        ),
        "polar_stereographic": (
            "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6371229",
            {"LaDInDegrees": 60, "orientationOfTheGridInDegrees": 10},
        ),
        "mercator": ("+proj=merc +lat_ts=20 +R=6371229", {"LaDInDegrees": 20}),
    }
    text, own = projections[kind]
    projection, in_degrees = pyproj.Proj(text), kind.endswith("_ll")
    size, (x0, y0) = 1.0 if in_degrees else 1e5, np.round(projection(15, 52))
    for west, north, by_column, alternating in itertools.product((0, 1), repeat=4):
        x, y = x0 + size * np.arange(4) * (-1) ** west, y0 - size * np.arange(3) * (-1) ** north
        lon, lat = projection(*np.meshgrid(x, y), inverse=True)
        lines = (10 * lat + lon).T if by_column else 10 * lat + lon
        if alternating:
            lines[1::2] = lines[1::2, ::-1].copy()
        grid = {"gridType": kind, "shapeOfTheEarth": 6, "Ni": 4, "Nj": 3, **own}
        grid["scanningMode"] = 128 * west + 64 * north + 32 * by_column + 16 * alternating
        ends = (y, x) if in_degrees else (lat[:, 0], lon[0])
        for axis, values in zip(("latitude", "longitude"), ends, strict=True):
            grid[f"{axis}OfFirstGridPointInDegrees"] = float(values[0])
            if in_degrees:
                grid[f"{axis}OfLastGridPointInDegrees"] = float(values[-1])
        spacing = ("iDirectionIncrementInDegrees", "jDirectionIncrementInDegrees")
        grid |= dict.fromkeys(spacing if in_degrees else ("DxInMetres", "DyInMetres"), size)
        result = opened(tmp_path, encoded(INSTANT, lines, grid=grid)).squeeze()
        misplaced = abs(result.ghi - (10 * result.latitude + result.longitude)).max()
        assert misplaced < 0.01, grid["scanningMode"]


def test_every_field_of_a_message_is_read_with_the_bitmap_that_it_shares(tmp_path):
    def sections(data):
        offset, found = 16, {}
        while offset < len(data) - 4:
            length = int.from_bytes(data[offset : offset + 4], "big")
            found[data[offset + 4]] = data[offset : offset + length]
            offset += length
        return found

    truth = np.array([[9999.0, 1, 2, 3, 4, 5], [9999, 6, 7, 8, 9, 10]]) + 300 * (np.arange(6) > 0)
    first, second = (
        encoded(INSTANT | {"forecastTime": 11 + i, "bitmapPresent": 1}, values)
        for i, values in enumerate(truth)
    )
    own = sections(second)
    body = first[16:-4] + own[4] + own[5] + b"\0\0\0\x06\x06\xfe" + own[7]
    both = first[:8] + (len(body) + 20).to_bytes(8, "big") + body + b"7777"
    result = opened(tmp_path, b"HTXA50 KWBC 010000\r\r\n", both, bytes(5000))
    assert_close(result.ghi.values.reshape(2, 6), np.where(truth == 9999, np.nan, truth))


def test_statistics_of_an_ensemble_are_no_irradiance(tmp_path):
    mean, spread = (IFS | {"productDefinitionTemplateNumber": 12, "derivedForecast": n} for n in (0, 2))
    means, spreads, members = (
        [message(keys, 0, 0, lead, share=share) for lead in range(1, 13)]
        for keys, share in ((mean, 1), (spread, 0.1), (IFS | {"productDefinitionTemplateNumber": 11}, 0.9))
    )
    assert_close(opened(tmp_path, *spreads, *means, *spreads).ghi, TRUTH[:12])
    assert_close(opened(tmp_path, *means, *members, *means).ghi, TRUTH[:12] * 0.9)
    with pytest.raises(InputError, match=r"spread.*members or its mean"):
        opened(tmp_path, *spreads)
    era5 = {
        "centre": "ecmf",
        "setLocalDefinition": 1,
        "marsClass": "ea",
        "marsStream": "enda",
        "paramId": 169,
    }
    era5 |= {"dataTime": 600, "stepType": "accum", "stepRange": "3-6"}
    pair = [
        encoded(era5 | {"marsType": k}, w * 3 * HOUR, "regular_ll_sfc_grib1")
        for k, w in (("em", 500), ("es", 40))
    ]
    assert_close(opened(tmp_path, *pair).ghi, 500)


def test_maxima_and_fluxes_aloft_are_passed_over(tmp_path):
    mean = encoded(GFS | {"stepRange": "11-12"}, 500)
    maximum = encoded(GFS | {"stepType": "max", "stepRange": "11-12"}, 800)
    aloft = encoded(GFS | {"stepRange": "11-12", "typeOfLevel": "nominalTop"}, 1200)
    assert_close(opened(tmp_path, aloft, mean, maximum, aloft).ghi, 500)
    with pytest.raises(InputError, match=r"statistic 'max'.*ghi='sdswrf'"):
        opened(tmp_path, maximum)
    assert_close(opened(tmp_path, maximum, ghi="sdswrf", label="end", interval="1h").ghi, 800)


def test_of_two_windows_the_shorter_counts_and_two_models_are_refused(tmp_path):
    short, long = (encoded(GFS | {"stepRange": f"{first}-12"}, w) for first, w in ((11, 700), (6, 400)))
    for pair in ((short, long), (long, short)):
        result = opened(tmp_path, *pair)
        assert_close(result.ghi, 700)
        assert windows(result) == {(-HOUR, 0)}
    with pytest.raises(InputError, match="more than one product"):
        opened(tmp_path, short, encoded(GFS | {"stepRange": "11-12", "generatingProcessIdentifier": 3}, 600))


def test_maps_are_tiled_so_that_a_day_fits_the_budget(tmp_path):
    with dask.config.set({"array.chunk-size": "2KiB"}):  # 61 values to a chunk
        ghi = opened(tmp_path, *(message(GFS, 0, lead, lead + 1) for lead in range(48))).ghi
    assert 24 * np.prod(ghi.data.chunksize[1:]) <= 61
    assert_close(ghi, TRUTH)


def test_quarter_hours(tmp_path):
    steps = [
        GFS | {"dataTime": 1000, "stepUnits": "m", "stepRange": f"{m}m-{m + 15}m"} for m in range(0, 90, 15)
    ]
    result = opened(tmp_path, *(encoded(keys, 500 + i) for i, keys in enumerate(steps)))
    assert_close(result.ghi[:, 0, 0], 500 + np.arange(6))
    assert windows(result) == {(-900, 0)}


def test_any_centres_means_since_the_start_are_differenced_but_its_instants_are_not(tmp_path):
    running = [message(ICON | {"centre": "lssw", "parameterNumber": 7}, 0, 0, lead) for lead in range(1, 19)]
    assert_close(opened(tmp_path, *running).ghi, TRUTH[:18])
    instants = [
        encoded(INSTANT | {"centre": "edzw", "parameterNumber": number, "forecastTime": hour}, watts + hour)
        for number, watts in ((198, 400), (199, 100))
        for hour in (10, 11, 12)
    ]
    result = opened(tmp_path, *instants)
    assert_close(result.ghi[:, 0, 0], [520, 522, 524])
    assert windows(result) == {(0, 0)}


def test_a_field_that_eccodes_cannot_name_goes_by_its_numbers(tmp_path):
    unknown = encoded(INSTANT | {"centre": "rksl", "parameterNumber": 240}, 600)
    with pytest.raises(InputError, match=r"'var0_4_240'.*ghi="):
        opened(tmp_path, unknown)
    assert_close(opened(tmp_path, unknown, ghi="var0_4_240", units="W m-2").ghi, 600)


@pytest.mark.parametrize("keep", ["temp_air", "t2m", "2t", "weather"])
def test_an_analysis_of_temperature_joins_a_forecast_of_radiation(tmp_path, keep):
    radiation = [message(IFS, 6, 0, lead) for lead in (1, 2, 3)]
    analyses = [
        encoded({"centre": "ecmf", "paramId": 167, "dataTime": 100 * h}, 283.15 + h) for h in range(5, 12)
    ]
    result = opened(tmp_path, *analyses, *radiation, keep=keep)
    assert_close(result.ghi, TRUTH[6:9])
    assert_close(result.temp_air[:, 0, 0], [17, 18, 19])
    assert keep == "weather" or keep in result
