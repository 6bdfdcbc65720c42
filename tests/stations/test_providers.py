"""Each station format on generated files, in every container."""

import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

import xdiffuse
from tests.stations import providers as made
from tests.stations.providers import DAYS, HOUR, HOURS, MONTHS, SAMPLES, SITE, rows
from tests.stations.samples import assert_means, opened, workbook, zipped
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.products import all_products, find_product

pytestmark = pytest.mark.filterwarnings("error::xdiffuse.errors.XdiffuseWarning")


def cells(content):
    """The file as a spreadsheet takes it in, split at the delimiter of its last line."""
    last = content.splitlines()[-1]
    delimiter = next((mark for mark in "\t;," if mark in last), None)
    if delimiter is None:
        return [line.split() for line in content.splitlines()]
    return [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(content), delimiter=delimiter)]


def typed(cell):
    if re.fullmatch(r"-?\d+([.,]\d+)?", cell):
        number = float(cell.replace(",", "."))
        return int(number) if number.is_integer() else number
    is_date = re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", cell)
    return pd.Timestamp(cell).to_pydatetime() if is_date else cell or None


def as_workbook(content):
    return workbook(data=[[typed(cell) for cell in row] for row in cells(content)])


def as_one_column(content):
    return workbook(data=[[line] for line in content.splitlines()])


def as_saved_in_germany(content):
    table = [[typed(cell) for cell in row] for row in cells(content)]
    width = max(map(len, table))
    saved = io.StringIO()
    for row in table:
        texts = [
            f"{cell:%d.%m.%Y %H:%M}"
            if hasattr(cell, "year")
            else str(cell).replace(".", ",")
            if isinstance(cell, float)
            else cell
            for cell in row
        ]
        csv.writer(saved, delimiter=";").writerow(texts + [""] * (width - len(row)))
    return saved.getvalue().encode("cp1252")


def check(dataset, sample):
    product = find_product(sample.product)
    assert dataset.attrs["source_format"] == product.title
    assert dataset.attrs.get("ghi_source") == product.ghi_source
    assert_means(dataset, sample.truth)
    assert (dataset.lat, dataset.lon) == (48, 11)
    if sample.altitude is not None:
        assert dataset.altitude == pytest.approx(sample.altitude)


@pytest.mark.parametrize("name", SAMPLES)
def test_as_delivered(tmp_path, name):
    sample = SAMPLES[name]
    dataset = opened(tmp_path, sample.content, keep=list(sample.weather) or None, **sample.keywords)
    check(dataset, sample)
    for quantity, value in sample.weather.items():
        np.testing.assert_allclose(dataset[quantity], value, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("save", [as_workbook, as_one_column, as_saved_in_germany])
@pytest.mark.parametrize("name", [name for name in SAMPLES if "JSON" not in name])
def test_saved_again_by_a_spreadsheet(tmp_path, name, save):
    sample = SAMPLES[name]
    check(opened(tmp_path, save(sample.content), **sample.keywords), sample)


def test_no_signature_matches_a_plain_table():
    for product in (product for product in all_products() if product.table):
        assert not re.search(product.table.signature, "time,ghi\n2021-06-01 12:00,5", re.I | re.M), (
            product.name
        )


@pytest.mark.parametrize(
    ("name", "product"), [("Daymet", "daymet"), ("ERA5", "era5"), ("KNMI days", "knmi-daily")]
)
def test_naming_the_product_does_not_apply_it_twice(tmp_path, name, product):
    sample = SAMPLES[name]
    check(opened(tmp_path, sample.content, product=product, **sample.keywords), sample)


def test_a_frame_follows_a_format_only_if_asked():
    frame = pd.read_csv(io.StringIO(SAMPLES["ERA5"].content))
    assert_means(xdiffuse.open_dataset(frame, product="era5"), HOURS)
    converted = pd.DataFrame({"MESS_DATUM": HOURS.index, "GS_10": HOURS.values})
    assert_means(xdiffuse.open_dataset(converted, ghi="GS_10", label="start", **SITE), HOURS)


def test_a_column_that_was_added_does_not_get_the_providers_units(tmp_path):
    content = rows("# STN,YYYYMMDD,HH,Q,watts", "901,{d:%Y%m%d},{h},{q},{v}", shift=HOUR)
    assert_means(opened(tmp_path, content, ghi="watts", **SITE), HOURS)


def test_a_note_beside_the_table_in_its_archive(tmp_path):
    sample = SAMPLES["BoM days"]
    check(
        opened(tmp_path, zipped({"A_Data.csv": sample.content, "A_Note.txt": "Notes"}), **sample.keywords),
        sample,
    )


def test_ssrd_that_was_converted_is_not_taken_for_joules(tmp_path):
    assert_means(opened(tmp_path, rows("time,ssrd", "{t},{v}"), label="start", **SITE), HOURS)


def test_every_third_hour_of_era5_warns(tmp_path):
    content = rows("time,ssrd", "{t},{v}", HOURS[::3], HOUR, 3600)
    with pytest.warns(XdiffuseWarning, match="interval='1h'"):
        opened(tmp_path, content, **SITE)
    assert_means(opened(tmp_path, content, interval="1h", **SITE), HOURS[::3])


def test_daymet_without_its_day_length(tmp_path):
    content = rows(made.DAYMET + "year,yday,srad (W/m^2)", "{t:%Y,%j},{v}", DAYS)
    minutes = pd.date_range("2021-06-12", periods=1440, freq="min", tz="UTC")
    daylight = (pvlib.solarposition.ephemeris(minutes, 48, 11)["zenith"] < 90).mean()
    np.testing.assert_allclose(opened(tmp_path, content).ghi, DAYS * daylight, rtol=0.005)


def test_knmi_stations_have_their_own_places(tmp_path):
    header = made.KNMI + "# 902         11.500      48.500      7.00        Ander Veld\n# STN,YYYYMMDD,Q"
    content = rows(header, "901,{t:%Y%m%d},{v}", DAYS, factor=8.64) + rows(
        "", "902,{t:%Y%m%d},{v}", DAYS, factor=4.32
    )
    dataset = opened(tmp_path, content)
    assert dataset.station.values.tolist() == ["Proef Veld", "Ander Veld"]
    assert dataset.lat.values.tolist() == [48, 48.5]
    assert_means(dataset.isel(station=1), DAYS / 2)


@pytest.mark.parametrize("container", ["CSV", "JSON"])
def test_open_meteo_places_have_their_own_zones(tmp_path, container):
    places = [made.open_meteo_json(), made.open_meteo_json(HOURS / 2, 1, latitude=47.0)]
    content = json.dumps(places)
    if container == "CSV":
        content = (
            "location_id,latitude,longitude,elevation,utc_offset_seconds\n"
            + "0,48,11,5,7200\n1,47,11,5,3600\n\n"
        )
        content += rows(
            "location_id,time,shortwave_radiation (W/m²)", "0,{t:%Y-%m-%dT%H:%M},{v}", shift=3 * HOUR
        )
        content += rows("", "1,{t:%Y-%m-%dT%H:%M},{v}", HOURS / 2, 2 * HOUR)
    dataset = opened(tmp_path, content)
    assert dataset.lat.values.tolist() == [48, 47]
    assert_means(dataset.isel(station=0), HOURS)
    assert_means(dataset.isel(station=1), HOURS / 2)


def test_open_meteo_tables_stay_apart(tmp_path):
    current = "time,shortwave_radiation (W/m²),cloud_cover (%)\n2021-06-13T09:15,540.0,20\n\n"
    hours = rows(
        "time,temperature_2m (°C),shortwave_radiation (W/m²)", "{t:%Y-%m-%dT%H:%M},20,{v}", shift=3 * HOUR
    )
    days = rows("\ntime,shortwave_radiation_sum (MJ/m²)", "{t:%Y-%m-%d},{v}", DAYS, factor=0.0864)
    content = made.OPEN_METEO + current + hours + days
    assert_means(opened(tmp_path, content), HOURS)
    assert_means(opened(tmp_path, content, ghi="shortwave_radiation_sum"), made.local(DAYS, 2))
    without = made.OPEN_METEO + rows("time,temperature_2m (°C)", "{t:%Y-%m-%dT%H:%M},20") + days
    assert_means(opened(tmp_path, without), made.local(DAYS, 2))


def test_open_meteo_components_are_of_the_chosen_model(tmp_path):
    names = ",".join(
        f"{name}_radiation_{model} (W/m²)" for model in ("gfs", "icon") for name in ("shortwave", "diffuse")
    )
    content = rows(f"{made.OPEN_METEO}time,{names}", "{t:%Y-%m-%dT%H:%M},{r},{r},{v},{q}", shift=3 * HOUR)
    with pytest.raises(InputError, match="ghi="):
        opened(tmp_path, content)
    dataset = opened(tmp_path, content, ghi="shortwave_radiation_icon")
    assert_means(dataset, HOURS)
    assert_means(dataset, HOURS / 4, "dhi")


def test_pvgis_json(tmp_path):
    def series(slope):
        hourly = made.records(
            HOURS,
            HOUR / 2,
            lambda t, v: {"time": f"{t:{made.PVGIS_TIME}}", "Gb(i)": v / 4, "Gd(i)": 3 * v / 4},
        )
        inputs = {
            "location": {"latitude": 48.0, "longitude": 11.0, "elevation": 500.0},
            "meteo_data": {"radiation_db": "PVGIS-ERA5", "year_min": 2021},
            "mounting_system": {
                "fixed": {"slope": {"value": slope, "optimal": False}, "type": "free-standing"}
            },
        }
        return json.dumps({"inputs": inputs, "outputs": {"hourly": hourly}})

    dataset = opened(tmp_path, series(0))
    assert_means(dataset, HOURS.shift(freq=HOUR / 2))
    assert dataset.attrs["ghi_source"] == "weather_model"
    with pytest.raises(InputError, match="slope of 0"):
        opened(tmp_path, series(30))


def test_uscrn_five_minutes(tmp_path):
    starts = pd.date_range("2021-06-13", periods=144, freq="5min")
    truth = pd.Series(made.sky(starts), starts)
    row = "01234 {t:%Y%m%d %H%M} {d:%Y%m%d %H%M}      3   11.00   48.00    20.0     0.0 {v:6.0f} 0    20.0 C 0    50 0"
    row += " -99.000 -9999.0  1200 0   1.50 0"
    assert_means(opened(tmp_path, rows("", row, truth, HOUR / 12)), truth)


def test_the_reference_year_of_2010_is_in_solar_time(tmp_path):
    header = "Lage: 48°00'N <- B.  11°00'O <- L.   500 Meter über NN\nRG MM DD HH B D IL\n***"
    dataset = opened(tmp_path, rows(header, "5 {d.month} {d.day} {h} {r} {q} 9", shift=HOUR))
    # 11° east is 44 minutes ahead of UTC, and on 13 June the equation of time is about nil.
    assert abs(dataset.time[0] - np.datetime64("2010-06-13T00:16")) < np.timedelta64(20, "s")


def test_the_reference_year_of_2015_has_its_place_from_the_grid(tmp_path):
    # The projection's origin, at 52° N and 10° E, is at 4,000 km east and 2,800 km north.
    content = SAMPLES["DWD reference year"].content.replace("4072000 2372000", "4000000 2800000")
    dataset = opened(tmp_path, content)
    assert (dataset.lat, dataset.lon) == (52, 10)


def test_dwd_hours_meet_end_to_end(tmp_path):
    ends = HOURS.index + HOUR - pd.to_timedelta(np.arange(36) // 20, "min")
    content = rows(
        "STATIONS_ID;MESS_DATUM;FG_LBERG", "7;{t:%Y%m%d%H:%M};{v}", HOURS.set_axis(ends), factor=0.36
    )
    dataset = opened(tmp_path, content, **SITE)
    np.testing.assert_allclose(dataset.ghi, HOURS, rtol=1e-6)
    np.testing.assert_array_equal((dataset.time + dataset.interval_start)[1:], ends[:-1])


def test_meteoswiss_hours_before_2018_warn(tmp_path):
    content = SAMPLES["MeteoSwiss hours"].content.replace("2021", "2017")
    with pytest.warns(XdiffuseWarning, match="before 2018.*tz='UTC-00:40'"):
        written = opened(tmp_path, content, **SITE)
    assert opened(tmp_path, content, tz="UTC-00:40", **SITE).time[0] - written.time[0] == np.timedelta64(
        40, "m"
    )


def test_nsrdb_with_an_empty_zone(tmp_path):
    def content(zones):
        header = f"Source,Latitude,Longitude,Elevation,Time Zone,Local Time Zone\nNSRDB,48,11,500,{zones}\n"
        return rows(header + "Year,Month,Day,Hour,Minute,GHI", "{t:%Y,%m,%d,%H,%M},{v}", shift=1.5 * HOUR)

    instants = HOURS.shift(freq=HOUR / 2)
    assert_means(opened(tmp_path, content("1,")), instants)
    with pytest.raises(InputError, match="tz="):
        opened(tmp_path, content(",1"))
    assert_means(opened(tmp_path, content(",1"), tz=1), instants)


def test_nasa_power_climatology(tmp_path):
    names = MONTHS.index.strftime("%b").str.upper()
    header = "-BEGIN HEADER-\nLocation: Latitude 48.0 Longitude 11.0\n"
    header += "ALLSKY_SFC_SW_DWN  All Sky (kW-hr/m^2/day)\n-END HEADER-\n"
    table = f"PARAMETER,{','.join(names)},ANN\nALLSKY_SFC_SW_DWN,{','.join(map(str, MONTHS * 0.024))},3.1\n"
    for content in (
        header + table,
        made.power_json(dict(zip(names, MONTHS, strict=True)) | {"ANN": 1}, "W m-2"),
    ):
        dataset = opened(tmp_path, content)
        assert dataset.ghi.dims == ("month",)
        np.testing.assert_allclose(dataset.ghi, MONTHS, rtol=1e-6)
