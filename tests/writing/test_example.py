import pytest
import xarray as xr

from xdiffuse import InputError, example_cube


@pytest.mark.filterwarnings("error")
def test_is_plausible_and_needs_no_options(no_compute):
    with no_compute():
        cube = example_cube(resolution=2)
    kt = cube.diffuse.separate("erbs1982", ["kt", "ghi_extra"]).compute()
    by_day = kt.kt.where(kt.ghi_extra > 100)
    assert 0.05 < by_day.min() < 0.2 < 0.7 < by_day.max() < 0.8
    assert set(cube.diffuse.climate().zone.values.flat) == {"AR", "HA", "TM", "TR"}


def test_weather_does_not_depend_on_the_keywords():
    fine = example_cube(days=2, resolution=5).ghi[:24, ::2, ::2]
    xr.testing.assert_allclose(fine, example_cube(days=1, resolution=10).ghi)


@pytest.mark.parametrize("keywords", [{"days": 0}, {"days": 1.5}, {"resolution": 0}])
def test_bad_keywords(keywords):
    with pytest.raises(InputError, match="days="):
        example_cube(**keywords)
