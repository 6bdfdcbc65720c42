import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.timescales.records import means, without
from xdiffuse import InputError

NOON = "2021-06-02 11:00"
NAMES = ("ghi", "dhi", "dni")


@pytest.fixture(scope="module")
def record():
    return means("2021-06-01", 72).diffuse.separate("orgill_hollands1977")


@pytest.mark.parametrize("name", NAMES)
def test_closure_restores_any_one_component(record, name):
    gappy = without(record, slice("2021-06-02", "2021-06-02"), name)
    filled = gappy.diffuse.fill_gaps("erbs1982")
    assert_allclose(filled[name], record[name], atol=0.01)
    for other in NAMES:
        assert_array_equal(filled[f"{other}_filled"], gappy[other].isnull())
        xr.testing.assert_equal(filled[other].where(gappy[other].notnull()), gappy[other])


def test_the_model_fills_what_closure_cannot(record):
    filled = without(without(record, NOON, "dhi"), NOON, "dni").diffuse.fill_gaps("erbs1982").sel(time=NOON)
    expected = record.diffuse.separate("erbs1982").sel(time=NOON)
    assert_allclose([filled.dhi, filled.dni], [expected.dhi, expected.dni])
    assert [filled[f"{name}_filled"] for name in NAMES] == [0, 2, 2]
    assert filled.dhi_filled.flag_meanings.split()[2] == "model"


def test_one_component_alone_fills_nothing(record):
    filled = without(without(record, NOON, "ghi"), NOON, "dni").diffuse.fill_gaps("erbs1982").sel(time=NOON)
    assert filled.ghi.isnull() and filled.dni.isnull()
    assert filled.ghi_filled == filled.dni_filled == 0


@pytest.mark.parametrize(("name", "value", "flag"), [("dhi", 1400, 2), ("ghi", 2300, 0)])
def test_an_impossible_value_is_kept_but_not_used(record, name, value, flag):
    faulty = without(record, NOON, "dni")
    faulty[name].loc[{"time": NOON}] = value
    filled = faulty.diffuse.fill_gaps("erbs1982").sel(time=NOON)
    assert (filled[name], filled.dni_filled) == (value, flag)


def test_a_negative_reading_is_an_offset_at_night_and_a_fault_by_day(record):
    station = record.drop_vars(["dhi", "dni"]).copy(deep=True)
    station.ghi.loc[{"time": ["2021-06-02 00:00", NOON]}] = -6
    filled = station.diffuse.fill_gaps("erbs1982")
    night = filled.sel(time="2021-06-02 00:00")
    assert (night.ghi, night.dhi, night.dni) == (-6, 0, 0)
    assert filled.dni.sel(time=NOON).isnull()


def test_lazy_and_an_absent_component_is_added(no_compute, record):
    with no_compute():
        filled = record.drop_vars("dni").chunk(time=10).diffuse.fill_gaps("erbs1982")
    assert filled.dni.dtype == np.float32
    assert_allclose(filled.dni, record.dni, atol=0.01)


def test_one_model_only(record):
    with pytest.raises(InputError, match="one model"):
        record.diffuse.fill_gaps(["erbs1982", "ridley2010"])
