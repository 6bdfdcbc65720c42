import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdiffuse
from tests.writing.helpers import result, save
from xdiffuse.writers import rows as long_table


def stations(names):
    grid = result(lats=len(names), lons=1).isel(lon=0).rename_dims(lat="site").drop_indexes("lat")
    lon = ("site", np.arange(len(names), dtype=float), grid.lon.attrs)
    return grid.assign_coords(site=names, lon=lon).transpose("site", ...)


def test_rows_of_a_grid(tmp_path):
    dataset = result().transpose("lon", "time", ...)
    rows = pd.read_csv(save(dataset, tmp_path / "out.csv"), dtype={"ghi": "f4", "dhi": "f4"})
    assert " ".join(rows) == "time lat lon ghi dhi time_start time_end model xdiffuse_format"
    assert rows.loc[0, ["time", "time_start", "time_end"]].tolist() == [
        "2021-06-01T01:00:00Z",
        "2021-06-01T00:00:00Z",
        "2021-06-01T01:00:00Z",
    ]
    assert rows.time.is_monotonic_increasing
    expected = dataset.to_dataframe(["time", "lon", "lat", "bnds"]).xs(0, level="bnds").reset_index()
    columns = ["lat", "lon", "ghi", "dhi"]
    pd.testing.assert_frame_equal(rows[columns], expected[columns])


@pytest.mark.parametrize(("slab", "page"), [(100, 40), (20, 3)])
def test_text_does_not_depend_on_the_pieces(tmp_path, monkeypatch, slab, page):
    whole = save(result(3), tmp_path / "whole.csv").read_text()
    monkeypatch.setattr(long_table, "SLAB_ROWS", slab)
    monkeypatch.setattr(long_table, "PAGE_ROWS", page)
    assert save(result(3).chunk(time=2, lon=3), tmp_path / "pieces.csv").read_text() == whole


def test_text_stays_text(tmp_path):
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\tA", " =1", "\r=1"]
    plain = ["São Paulo", 'a "b", c', "two\n=lines", "two\r=lines"]
    dataset = stations([*formulas, *plain, "a;=1"]).assign_coords({"=title": 1}).assign_attrs(model="=mine")
    rows = pd.read_csv(save(dataset, tmp_path / "out.csv"))
    assert rows.station.unique().tolist() == ["'" + text for text in formulas] + plain + ["a;'=1"]
    assert "'=title" in rows
    assert (rows.model == "'=mine").all()


def test_model_calendar(tmp_path):
    dataset = result(2, 1, 1)
    times = xr.date_range("2021-02-30", periods=2, freq="h", calendar="360_day")
    dataset = dataset.assign_coords(time=("time", times, dataset.time.attrs)).drop_dims("bnds")
    row = pd.read_csv(save(dataset, tmp_path / "out.csv")).iloc[0]
    assert (row.time, row.time_start) == ("2021-02-30T00:00:00Z", "2021-02-29T23:00:00Z")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dataset", [result().isel(lat=1, lon=0), stations(["a", "b"])], ids=["one", "two"])
def test_reads_back_with_no_options(tmp_path, dataset):
    dataset = dataset.isel(time=slice(7, None))  # by day and dim, or the random values would be doubted
    dataset = dataset.copy(data={"ghi": dataset.ghi.values / 4, "dhi": dataset.ghi.values / 5})
    back = xdiffuse.open_dataset(save(dataset, tmp_path / "out.csv"))
    for name in ("ghi", "dhi", "lat", "lon", "time", "interval_start", "interval_end"):
        np.testing.assert_array_equal(back[name].transpose(..., "time", missing_dims="ignore"), dataset[name])


def test_times_in_a_local_time_zone(tmp_path):
    result(2, 1, 1).diffuse.write(tmp_path / "out.csv", tz="America/St_Johns")
    row = pd.read_csv(tmp_path / "out.csv").iloc[0]
    assert (row.time, row.time_start) == ("2021-05-31T22:30:00-02:30", "2021-05-31T21:30:00-02:30")


def test_parquet_has_types_and_units(tmp_path, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    monkeypatch.setattr(long_table, "PAGE_ROWS", 10)
    dataset = stations(["=a", "São"]).chunk(time=5)
    dataset.diffuse.write(tmp_path / "out.parquet", tz="Europe/Lisbon")
    rows = pd.read_parquet(tmp_path / "out.parquet")
    np.testing.assert_array_equal(rows.dhi, dataset.dhi.T.values.ravel(), strict=True)
    assert rows.station[:3].tolist() == ["=a", "São", "=a"]
    assert rows.time[0].isoformat() == "2021-06-01T02:00:00+01:00"
    assert (rows.time_end - rows.time_start == pd.Timedelta("1h")).all()
    schema = parquet.read_schema(tmp_path / "out.parquet")
    assert (schema.field("dhi").metadata[b"units"], schema.metadata[b"xdiffuse_format"]) == (b"W m-2", b"1")
