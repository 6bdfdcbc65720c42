import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.conventions.building import DAY, HOUR, assert_close, hours, joules, series, strict
from xdiffuse.conventions import standardize
from xdiffuse.conventions.units import parse_units
from xdiffuse.errors import InputError

pytestmark = strict


@pytest.mark.parametrize(
    ("texts", "factor", "energy"),
    [
        ("W m-2|W/m²|W/m^2|W m**-2|W.m-2|Wm-2|w/m2|W m⁻²|[W/m2]|W/mÂ²|J m-2 s-1|Wh/m2/h", 1, False),
        ("watt / meter ** 2|Watts per square meter|W/sq m|W m^{-2}", 1, False),
        ("kW/m2|kilowatt / meter ** 2", 1000, False),
        ("mW/cm2", 10, False),
        ("mWh/cm2", 36000, True),
        ("MJ/m*m", 1e6, True),
        ("Kj/m²", 1e3, True),
        ("W_m-2|watt per square metre", 1, False),
        ("kWh/m2/day|kW-hr/m^2/day", 1000 / 24, False),
        ("MJ m-2 d-1|MJ/m^2/day|MJ/(m2 day)", 1e6 / DAY, False),
        ("MJ/hr", 1e6 / HOUR, False),
        ("J m-2|J m**-2|W m**-2 s|W s m-2|joule / meter ** 2", 1, True),
        ("kJ/m2", 1e3, True),
        ("J/cm2|J cm-2|0.01 MJ/m2", 1e4, True),
        ("Wh/m2|W h m-2", 3600, True),
        ("kWh/m2|kWh/m2/month", 3.6e6, True),
        ("langley|Ly|cal/cm2", 41840, True),
    ],
)
def test_spellings(texts, factor, energy):
    for text in texts.split("|"):
        units = parse_units(text)
        assert (units.factor, units.energy) == (pytest.approx(factor), energy), text


@pytest.mark.parametrize("text", ["", "K", "W", "W/m", "MJ", "W/m2/day", "W m-2 nm-1", "umol/m2/s", "0 W/m2"])
def test_other_units_are_not_guessed(text):
    assert parse_units(text) is None


def test_energy_is_divided_by_each_months_own_length():
    sums = series(pd.date_range("2020-01-01", periods=3, freq="MS"))
    sums["ghi"] = ("time", [31 * 2.4, 29 * 2.4, 31 * 2.4], {"units": "kWh/m2"})
    assert_close(standardize(sums, label="start").ghi, [100, 100, 100])


def test_units_apply_to_the_components_that_had_the_units_of_ghi():
    truth = series().ghi
    data = xr.Dataset(
        {"ghi": truth * 3.6, "dhi": truth * 1.8, "dni": truth.assign_attrs(units="kW m-2") / 1000}
    )
    result = standardize(data, units="kJ m-2", label="end")
    assert_close(result.ghi, truth)
    assert_close(result.dhi, truth / 2)
    assert_close(result.dni, truth)


def test_missing_codes_are_not_scaled_into_range():
    data = series(hours(3, freq="D"))
    data["ghi"] = ("time", [2400.0, -999.0, 4800.0], {"units": "Wh/m2"})
    assert_close(standardize(data, label="start").ghi, [100, np.nan, 200])


@pytest.mark.parametrize("attrs", [{}, {"units": "K"}])
def test_unknown_units_ask(attrs):
    data = series().rename(ghi="rsds")
    data.rsds.attrs = attrs
    with pytest.raises(InputError, match="units="):
        standardize(data, label="end")


def test_energy_cannot_be_instant():
    with pytest.raises(InputError, match="label="):
        standardize(joules(series().ghi), label="instant")


@pytest.mark.parametrize("lazy", [False, True])
def test_pint_quantities(lazy, no_compute):
    pytest.importorskip("pint_xarray")
    data = series().chunk(time=10) if lazy else series()
    data["ghi"] = data.ghi.assign_attrs(units="W/m^2")
    quantified = data.assign_coords(altitude=((), 1.5, {"units": "km"})).pint.quantify().pint.to(ghi="kW/m^2")
    with no_compute():
        result = standardize(quantified, label="end")
    assert_close(result.ghi, series().ghi)
    assert result.altitude == 1500


def test_undecoded_files_are_unpacked(tmp_path):
    data = series()
    data.to_netcdf(
        tmp_path / "a.nc", encoding={"ghi": {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -1}}
    )
    with xr.open_dataset(tmp_path / "a.nc", decode_cf=False) as raw:
        result = standardize(raw, label="end")
    assert_close(result.ghi, data.ghi, atol=0.06)
    assert (result.time == data.time).all()
    assert not result.ghi.encoding
