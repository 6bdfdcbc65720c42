"""A new product is one record: these invented ones are read with no other change."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from tests.conventions.building import HOUR, assert_close, hours, strict, sunlight, windows
from tests.stations import providers
from tests.stations.samples import assert_means, opened
from xdiffuse import open_dataset
from xdiffuse.conventions import fields
from xdiffuse.products import Accumulation, Product, all_products, any_model, registry
from xdiffuse.products.table_format import Column, TableFormat, with_cells
from xdiffuse.readers.grids import wanted

pytestmark = strict

GRID = Product(
    name="example-grid",
    title="Example analysis",
    ghi_source="weather_model",
    variables={"dhi": "QD", "bhi": "QB", "temp_air": "TL"},
    marks="^institution=Example",
    units="kJ m-2",
    label="start",
    tz="UTC+1",
    sources={"all": "invented"},
    real_file=False,
)
STATION = Product(
    name="example-station",
    title="Example stations",
    ghi_source="measured",
    variables={"ghi": "QG"},
    units="J cm-2",
    label="end",
    tz="UTC+2",
    table=TableFormat(signature=with_cells("WHEN", "QG"), columns={"temp_air": Column("TL", "0.1 degC")}),
    sources={"all": "invented"},
    real_file=False,
)


@pytest.fixture
def add(monkeypatch):
    """Puts a product in one of the providers' files."""

    def forget():
        for cached in (all_products, registry._by_name, fields._quantity, wanted._in_products):
            cached.cache_clear()

    def add(product):
        monkeypatch.setattr(any_model, "EXAMPLE", product, raising=False)
        forget()

    yield add
    monkeypatch.undo()
    forget()


def test_a_gridded_product(add, tmp_path):
    add(GRID)
    truth = sunlight(hours(), window=(0, HOUR))
    sums = (truth * 3.6).drop_attrs(deep=False).assign_coords(time=truth.time + np.timedelta64(1, "h"))
    variables = {"QD": sums / 4, "QB": 3 * sums / 4, "TL": (sums * 0 + 293.15).assign_attrs(units="K")}
    xr.Dataset(variables, attrs={"institution": "Example"}).to_netcdf(tmp_path / "a.nc")
    result = open_dataset(tmp_path / "a.nc")
    assert (result.time.values == truth.time.values).all()
    assert windows(result) == {(0, HOUR)}
    assert_close(result.ghi, truth)
    assert_close(result.temp_air, 20)


def test_a_station_format(add, tmp_path):
    add(STATION)
    content = providers.rows("WHEN;QG;TL", "{t};{v};200", shift=3 * providers.HOUR, factor=0.36)
    result = opened(tmp_path, content, keep="weather", **providers.SITE)
    assert_means(result, providers.HOURS)
    assert_close(result.temp_air, 20)


@pytest.mark.parametrize(
    ("product", "change", "message"),
    [
        (GRID, {"variables": {"global": "QG"}}, "'global' is not a quantity"),
        (GRID, {"label": "centre"}, "label must be"),
        (GRID, {"marks": "", "test": lambda clues: "a sign"}, "marks or distinctive_names"),
        (STATION, {"label": 0.25}, "label must be"),
        (STATION, {"accumulation": Accumulation("total", "24h")}, "grids only"),
    ],
)
def test_a_fact_that_would_be_ignored_is_refused(product, change, message):
    with pytest.raises(ValueError, match=message):
        replace(product, **change)
