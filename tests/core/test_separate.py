"""The arguments, errors and outputs of ``separate`` and ``climate``."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import xdiffuse
from tests.core.builders import cube, hours, series
from xdiffuse import InputError, XdiffuseWarning
from xdiffuse.climate import koppen, maps

# Cairo, Manaus, Paris, the Greenland ice sheet, and the open Pacific at three latitudes.
PLACES = {
    "lat": ("station", [30.0, -3.1, 48.9, 72.0, 0.0, -45.0, -62.0]),
    "lon": ("station", [31.2, 300.0, 2.4, -40.0, -140.0, -130.0, -130.0]),
}


@pytest.fixture
def stations():
    data = xr.DataArray(
        np.zeros((7, 24)), PLACES | {"time": hours("2021-06-01", 24)}, ("station", "time"), "ghi"
    )
    data = data.diffuse.standardize(label="end")
    return data.assign(
        ghi=data.ghi.copy(data=0.6 * data.diffuse.separate("erbs", "ghi_extra").ghi_extra.values)
    )


def test_climate_of_known_places(stations):
    climate = stations.diffuse.climate()
    assert list(climate.koppen.values[[0, 2, 3, 4]]) == ["BWh", "Cfb", "EF", "Ocean"]
    assert list(climate.zone.values) == ["AR", "TR", "TM", "HA", "TR", "TM", "HA"]


def test_zones_of_abreus_stations(reference):
    table = pd.read_csv(reference / "catalogue/tables/abreu2019_stations.csv")
    zones = np.array(koppen.ZONES)[koppen.zone_index(table.latitude.values, table.longitude.values)]
    assert (zones == table.zone_likely).sum() >= 44


def test_the_maps_legend_is_not_taken_for_land():
    assert not koppen.class_index(np.full(360, 88.0), np.arange(360.0)).any()


def test_altitude_matches_pvlib():
    lat, lon = np.array([46.81, 29.66, 0.01, -16.52]), np.array([9.83, 91.12, -30.01, -68.13])
    np.testing.assert_array_equal(
        maps.altitude(lat, lon), list(map(pvlib.location.lookup_altitude, lat, lon))
    )


def test_sets_take_each_places_own_member(stations):
    members = {
        "abreu2019": [f"abreu2019_{zone}" for zone in ("ar", "tr", "tm", "ha", "tr")],
        "starke2021": [f"starke2021_{group}" for group in "bacea"],
    }
    for name, expected in members.items():
        out = stations.diffuse.separate(name).dhi
        for index, member in enumerate(expected):
            np.testing.assert_array_equal(out[index], stations.diffuse.separate(member).dhi[index])
    out = stations.diffuse.separate(["every2020", "every2020_cfb", "brl"]).dhi.values
    np.testing.assert_array_equal(out[0, 2], out[1, 2])
    np.testing.assert_array_equal(out[0, 3], out[2, 3])


def test_latitude_bands_warn_outside_their_range(stations):
    with pytest.warns(XdiffuseWarning, match="nearest"):
        out = stations.diffuse.separate("berrizbeitia2020").dhi
    for index, band in enumerate(["20_42n", "13_20n", "50_58n"]):
        np.testing.assert_array_equal(
            out[index], stations.diffuse.separate(f"berrizbeitia2020_{band}").dhi[index]
        )


def test_zone_overrides_the_map(stations):
    expected = stations.diffuse.separate("abreu2019_ha").dhi
    xr.testing.assert_equal(stations.diffuse.separate("abreu2019", zone="ha").dhi, expected)
    xr.testing.assert_equal(
        stations.diffuse.separate("abreu2019", zone=xr.DataArray(["HA"] * 7, dims="station")).dhi, expected
    )
    with pytest.raises(InputError, match="AR, HA, TM, TR"):
        stations.diffuse.separate("abreu2019", zone="arid")
    with pytest.raises(InputError, match="3 places"):
        stations.diffuse.separate("abreu2019", zone=xr.DataArray(["HA"] * 3, dims="station"))


def test_zone_is_matched_by_label():
    data = cube()
    zone = xr.DataArray(["TR", "HA"], {"lat": [-12.0, 48.0]})
    out = data.diffuse.separate("abreu2019", zone=zone).dhi
    xr.testing.assert_equal(out.sel(lat=48), data.diffuse.separate("abreu2019_ha").dhi.sel(lat=48))


def test_list_of_models_adds_a_dimension():
    data = cube().chunk(time=25)
    names = ["erbs", "brl", *xdiffuse.list_models(family="logistic").index[:9]]
    out = data.diffuse.separate(names, ("dhi", "kt", "ghi"))
    assert out.dhi.dims == ("model", "time", "lat", "lon")
    assert out.kt.dims == out.ghi.dims == data.ghi.dims
    assert list(out.model.values[:2]) == ["erbs1982", "ridley2010"]
    for index in (1, 10):
        np.testing.assert_array_equal(out.dhi[index], data.diffuse.separate(names[index]).dhi)


def test_ensemble_members_and_single_stamps():
    data = cube()
    members = data.assign(ghi=(data.ghi * xr.DataArray([1.0, 0.5], dims="number")).transpose("number", ...))
    out = members.diffuse.separate("brl").dni
    xr.testing.assert_equal(out.isel(number=0), data.diffuse.separate("brl").dni)
    one = data.isel(time=12).diffuse.separate("erbs").dni
    xr.testing.assert_equal(one, data.diffuse.separate("erbs").dni.isel(time=12))
    assert data.isel(time=12, lat=0, lon=1).diffuse.separate().dni.item() >= 0


def test_place_without_a_position_has_no_result(stations):
    lat = stations.lat.copy(data=np.where(np.arange(7) == 2, np.nan, stations.lat))
    missing = stations.assign_coords(lat=lat).diffuse.separate().dhi.isnull()
    assert missing[2].all()
    assert missing.sum() == 24


def test_wrong_time_scale_lists_models_that_fit():
    with pytest.raises(InputError, match="erbs1982_daily"):
        cube(freq="D").diffuse.separate("erbs")
    with pytest.raises(InputError, match="ridley2010"):
        cube().diffuse.separate("erbs1982_monthly")


def test_suspect_model_warns():
    with pytest.warns(XdiffuseWarning, match="suspect"):
        cube().diffuse.separate("bruno1978")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"model": "muneer2007_sunshine"}, "sunshine_fraction"),
        ({"model": []}, "empty"),
        ({"model": None}, "a name or a Model"),
        ({"outputs": ["diffuse"]}, "Choose from ghi, dhi"),
        ({"model": "erbs", "outputs": ["dhi_uncertainty"]}, "xdiffuse1"),
        ({"solar_constant": 1.361}, "solar_constant="),
    ],
)
def test_bad_arguments_name_the_cure(keywords, message):
    with pytest.raises(InputError, match=message):
        cube().diffuse.separate(**keywords)


def test_keywords_of_standardize_are_sent_there():
    with pytest.raises(TypeError, match=r"standardize\(label=\.\.\.\)\.diffuse\.separate"):
        cube().diffuse.separate(label="end")


def test_a_slice_against_a_descending_axis_is_named():
    with pytest.raises(InputError, match=r"'lat' is empty.*descend"):
        cube().sel(lat=slice(-20, 60)).diffuse.separate()


def test_outputs_carry_fresh_attributes_through_a_file(tmp_path):
    data = cube()
    data.ghi.encoding = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}
    data.ghi.attrs["comment"] = "stale"
    out = data.diffuse.separate("brl")
    out.to_netcdf(tmp_path / "out.nc")
    back = xr.load_dataset(tmp_path / "out.nc")
    np.testing.assert_array_equal(back.dni, out.dni)
    assert back.dni.attrs["units"] == "W m-2"
    assert "comment" not in back.ghi.attrs
    assert (back.attrs["model"], back.attrs["xdiffuse_version"]) == ("ridley2010", xdiffuse.__version__)
    assert "Ridley" in back.attrs["citation"]
    np.testing.assert_array_equal(back.diffuse.separate("brl").dni, out.dni)


def test_input_is_left_as_it_was():
    data = cube()
    data.ghi.values[0] = -3
    before = data.copy(deep=True)
    data.diffuse.separate()
    xr.testing.assert_identical(data, before)


class TestVeto:
    times = hours("2021-03-20", 96)
    day = np.where((times.hour > 7) & (times.hour < 17), 500.0, 0.0)

    def test_impossible_values_become_nan(self):
        ghi = self.day.copy()
        ghi[[2, 3, 12]] = -49, -51, 2600
        with pytest.warns(XdiffuseWarning, match="above 2500"):
            data = series(self.times, ghi)
        assert list(np.flatnonzero(data.ghi.isnull())) == [3, 12]
        assert data.ghi[2] == -49

    @pytest.mark.parametrize("code", [9999, 9999.9, 99999, 32767, 1e20, np.inf])
    def test_missing_value_codes_are_no_error(self, code):
        with pytest.warns(XdiffuseWarning, match="above 2500"):
            assert series(self.times, np.where(self.day, code, 0)).ghi.isnull().sum() == 36

    def test_energies_are_an_error_inside_the_graph(self, no_compute):
        raw = xr.Dataset({"ghi": ("time", self.day * 3600)}, {"time": self.times, "lat": 0, "lon": 0}).chunk()
        with no_compute():
            out = raw.diffuse.standardize(label="instant").diffuse.separate()
        with pytest.raises(InputError, match=r"units=.*product="):
            out.compute()

    def test_sunlight_at_night_names_the_time_zone(self):
        with pytest.warns(XdiffuseWarning, match=r"tz=.*product="):
            series(self.times, self.day, lon=-105.0)

    @pytest.mark.filterwarnings("error")
    def test_sound_data_pass_in_silence(self):
        assert series(self.times, self.day).ghi.notnull().all()
