"""Files at URLs, from servers that these tests start on the loopback interface."""

import functools
import gzip
import http.server
import pickle
import threading

import fsspec
import numpy as np
import pytest
import xarray as xr

from tests.conventions.building import assert_close, delivered, hours, joules, strict, sunlight
from tests.s3 import bucket, s3_server  # noqa: F401
from xdiffuse.errors import InputError
from xdiffuse.readers import open_dataset

pytestmark = [strict, pytest.mark.filterwarnings("ignore:Consolidated metadata")]


@pytest.fixture
def fetched(monkeypatch):
    """The number of bytes in each answer to a request for an object."""
    s3fs = pytest.importorskip("s3fs")
    sizes, call = [], s3fs.S3FileSystem._call_s3

    async def noting(self, method, *args, **keywords):
        answer = await call(self, method, *args, **keywords)
        if method == "get_object":
            sizes.append(answer["ContentLength"])
        return answer

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", noting)
    return sizes


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_netcdf_on_s3_is_fetched_only_where_selected(save, bucket, fetched, form):  # noqa: F811
    truth = sunlight(hours(480), np.linspace(50, 40, 41), np.linspace(0, 10, 41))
    path = save(options={"format": form}, ssrd=joules(truth))
    bucket.filesystem.put(str(path), f"{bucket.url}/era5/a.nc")
    options = {"storage_options": bucket.storage_options, "product": "era5"}
    day = open_dataset(f"{bucket.url}/era5/*.nc", start="2021-06-10", end="2021-06-10", **options)
    assert_close(pickle.loads(pickle.dumps(day)).ghi, truth.sel(time="2021-06-10"))
    assert 0 < sum(fetched) < path.stat().st_size / 4


def test_grib_on_s3_is_fetched_by_message(bucket, fetched):  # noqa: F811
    from tests.grids.test_grib import GRID, INSTANT, encoded

    grid = GRID | {
        "Ni": 601,
        "Nj": 601,
        "iDirectionIncrementInDegrees": 0.01,
        "jDirectionIncrementInDegrees": 0.01,
    }
    grid |= {"latitudeOfLastGridPointInDegrees": 40.0, "longitudeOfLastGridPointInDegrees": 13.0}
    values = np.random.default_rng(0).uniform(300, 700, (601, 601))
    for hour in (11, 12):
        fields = [
            encoded(INSTANT | {"forecastTime": hour, "parameterNumber": n}, values + hour, grid=grid)
            for n in (50, 7, 51)
        ]
        bucket.filesystem.pipe(f"{bucket.url}/f{hour}", b"".join(fields))
    bucket.filesystem.pipe(f"{bucket.url}/f11.idx", b"1:0:d=2021060100")
    result = open_dataset(f"{bucket.url}/f*", points=[(45, 8)], storage_options=bucket.storage_options)
    fetched.clear()
    assert_close(result.ghi[:, 0], values[100, 100] + np.array([11, 12]))
    assert sum(fetched) < 2 * len(fields[1]) + 100


def test_zarr_archives_tables_and_mistakes_on_s3(save, bucket):  # noqa: F811
    truth = sunlight(hours())
    read = functools.partial(open_dataset, storage_options=bucket.storage_options)
    joules(truth).to_dataset(name="ssrd").to_zarr(
        f"{bucket.url}/store", storage_options=bucket.storage_options
    )
    assert_close(read(f"{bucket.url}/store").ghi, truth)
    stored = save(ssrd=joules(truth)).read_bytes()
    files = {"a.gz": gzip.compress(stored), "cut.nc": stored[:-40], "in/b.nc": stored}
    files["a.csv"] = truth[:, 0, 0].rename("ghi").to_dataframe().to_csv().encode()
    bucket.filesystem.pipe({f"{bucket.url}/{name}": data for name, data in files.items()})
    assert_close(read(f"{bucket.url}/a.gz").ghi, truth)
    assert_close(read(f"{bucket.url}/a.csv", label="end").ghi, truth[:, 0, 0])
    for name, message in {
        "cut.nc": "truncated",
        "in": r"folder.*/\*",
        "b.nc": "can be found",
        "*.h5": "No file",
    }.items():
        with pytest.raises(InputError, match=message):
            read(f"{bucket.url}/{name}")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_netcdf3_reads_as_with_the_netcdf_library(tmp_path, form, unlimited):
    truth = sunlight(hours(), lat=[46.0, 45.75, 45.5])
    dataset = delivered(
        xr.Dataset({"flag": truth.astype("i1"), "ssrd": joules(truth)}, attrs={"title": "Zürich"})
    )
    dataset.ssrd.encoding = {"dtype": "i2", "scale_factor": 120.0, "add_offset": 1e6, "_FillValue": -32767}
    dataset.to_netcdf(tmp_path / "a.nc", format=form, engine="netcdf4", unlimited_dims=unlimited)
    fsspec.filesystem("memory").put(str(tmp_path / "a.nc"), "/classic/a.nc")
    for selection in ({}, {"bbox": (7.2, 45.4, 8, 45.8), "start": "2021-06-02"}, {"points": [(45.5, 7.25)]}):
        ours, theirs = (open_dataset(p, **selection) for p in ("memory://classic/*.nc", tmp_path / "a.nc"))
        xr.testing.assert_identical(ours, theirs)


def test_a_web_server_that_sends_only_whole_files(save, tmp_path, monkeypatch):
    pytest.importorskip("aiohttp")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    truth = sunlight(hours())
    save(ssrd=joules(truth))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        host = f"127.0.0.1:{server.server_port}"
        try:
            for name in ("a.nc?signature=x", "*.nc"):
                assert_close(open_dataset(f"http://{host}/{name}").ghi, truth)
            with pytest.raises(InputError, match="can be found") as refusal:
                open_dataset(f"http://me:secret@{host}/b.nc?signature=secret")
            assert "secret" not in str(refusal.value)
        finally:
            server.shutdown()


def test_file_urls_are_percent_encoded_or_plain(save):
    truth = sunlight(hours())
    path = save("my data 100%.nc", ssrd=joules(truth))
    for url in (path.as_uri(), f"file://{path}", path.parent.as_uri() + "/my%20*.nc"):
        assert_close(open_dataset(url).ghi, truth)
