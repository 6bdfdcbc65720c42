"""Chunks that we decompress ourselves give exactly what the netCDF library gives."""

import os
import pickle
import subprocess
import sys

import deflate
import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from dask.distributed import Client
from xarray.backends.locks import HDF5_LOCK
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

import xdiffuse
from xdiffuse.readers.files import locate
from xdiffuse.readers.grids import deflated
from xdiffuse.readers.grids.netcdf import open_netcdf
from xdiffuse.readers.grids.wanted import Wanted

SHAPE, CHUNKS = (11, 7, 9), (4, 3, 5)
DIMS = ("time", "lat", "lon")
BLOCKS = [
    np.s_[:],
    np.s_[4:8, 3:6, :5],
    np.s_[3:9, 2:, 4:6],
    np.s_[-1, :, 2],
    np.s_[5, 6, 8],
    np.s_[::-1, 2:4],
]
SCATTERED = [np.s_[::3], np.s_[[0, 9, 2], 1], np.s_[2:2]]

pytestmark = pytest.mark.filterwarnings("ignore:endian-ness")


@pytest.fixture(autouse=True)
def small_chunks_too(monkeypatch):
    monkeypatch.setattr(deflated, "_LEAST_BYTES", 0)


@pytest.fixture
def library_reads(monkeypatch):
    """The names of the variables that the netCDF library is asked to read."""
    names, read = [], NetCDF4ArrayWrapper._getitem
    monkeypatch.setattr(
        NetCDF4ArrayWrapper, "_getitem", lambda self, key: names.append(self.variable_name) or read(self, key)
    )
    return names


def values(dtype):
    return np.random.default_rng(0).uniform(0, 120, SHAPE).astype(dtype)


def write(path, dtype="f4", *, steps=SHAPE[0], group=None, attrs=(), **storage):
    with netCDF4.Dataset(path, "w") as root:
        file = root.createGroup(group) if group else root
        for dim, size in zip(DIMS, SHAPE, strict=True):
            file.createDimension(dim, None if dim == "time" else size)
            file.createVariable(dim, "f8", dim)[:] = np.arange(size)
        file["time"].units = "hours since 2021-06-01 06:00"
        endian = "big" if dtype[0] == ">" else "native"
        options = {"compression": "zlib", "chunksizes": CHUNKS, "endian": endian} | storage
        ghi = file.createVariable("ghi", dtype, DIMS, **options)
        ghi[:steps] = values(dtype)[:steps]
        ghi.setncatts(dict(attrs))
    return path


def write_hdf5(path, dtype="f4", **storage):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("ghi", data=values(dtype), chunks=CHUNKS, compression="gzip", **storage)
    return path


def opened(path):
    return open_netcdf(locate(str(path), None), Wanted.of({}), classic=False)


def assert_same(path, library_reads, *, ours, group=None):
    expected = xr.load_dataset(path, engine="netcdf4", group=group).ghi
    library_reads.clear()
    with opened(path) as dataset:
        for blocks in (BLOCKS, SCATTERED):
            for block in blocks:
                found = dataset.ghi[block].load()
                xr.testing.assert_identical(found, expected[block])
                assert found.dtype == expected.dtype
            assert blocks is SCATTERED or ("ghi" not in library_reads) == ours


@pytest.mark.parametrize("fletcher32", [False, True])
@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("dtype", ["f4", ">f4", "f8", ">f8", "i2", ">u2", "u1", "i8"])
@pytest.mark.parametrize("writer", [write, write_hdf5])
def test_layouts_with_edge_chunks(tmp_path, library_reads, writer, dtype, shuffle, fletcher32):
    path = writer(tmp_path / "a.nc", dtype, shuffle=shuffle, fletcher32=fletcher32)
    assert_same(path, library_reads, ours=True)


@pytest.mark.parametrize("group", [None, "data"])
@pytest.mark.parametrize("dtype", ["i2", ">i2", "f4"])
def test_packed_values(tmp_path, library_reads, dtype, group):
    attrs = {"scale_factor": np.float32(0.37), "add_offset": np.float32(5)}
    path = write(tmp_path / "a.nc", dtype, group=group, attrs=attrs, fill_value=values(dtype)[0, 0, 0])
    assert_same(path, library_reads, ours=True, group=group)
    assert opened(path).ghi[0, 0, 0].isnull()


def test_chunks_that_were_never_written(tmp_path, library_reads):
    path = write(tmp_path / "a.nc", steps=3, fill_value=-999.0)
    assert_same(path, library_reads, ours=False)  # shorter than its dimension
    with netCDF4.Dataset(path, "a") as file:
        file["ghi"][-1, 0, 0] = 7
    assert_same(path, library_reads, ours=False)  # with holes
    assert opened(path).ghi.count() == 3 * 7 * 9 + 1


def test_other_filters_and_skipped_ones(tmp_path, library_reads):
    assert_same(write_hdf5(tmp_path / "a.nc", "i2", scaleoffset=0), library_reads, ours=False)
    with h5py.File(write_hdf5(tmp_path / "b.nc", shuffle=True), "a") as file:
        unshuffled = deflate.zlib_compress(np.full(CHUNKS, 3.3, "f4").tobytes())
        file["ghi"].id.write_direct_chunk((4, 3, 0), bytes(unshuffled), filter_mask=1)
    assert_same(tmp_path / "b.nc", library_reads, ours=False)


@pytest.mark.parametrize("fletcher32", [False, True])
@pytest.mark.parametrize("writer", [write, write_hdf5])
@pytest.mark.parametrize("position", [20, -1])
def test_damage_is_an_error(tmp_path, writer, fletcher32, position):
    with h5py.File(writer(tmp_path / "a.nc", fletcher32=fletcher32), "a") as file:
        raw = bytearray(file["ghi"].id.read_direct_chunk((0, 0, 0))[1])
        raw[position] ^= 1
        file["ghi"].id.write_direct_chunk((0, 0, 0), bytes(raw))
    with pytest.raises(RuntimeError, match="HDF error"):
        opened(tmp_path / "a.nc").ghi.load()


def test_a_wrong_checksum_inside_a_sound_stream_is_an_error(tmp_path):
    with h5py.File(write(tmp_path / "a.nc", fletcher32=True), "a") as file:
        raw = deflate.zlib_decompress(file["ghi"].id.read_direct_chunk((0, 0, 0))[1], 1000)
        raw[20] ^= 1
        file["ghi"].id.write_direct_chunk((0, 0, 0), bytes(deflate.zlib_compress(raw)))
    with pytest.raises(RuntimeError, match="HDF error"):
        opened(tmp_path / "a.nc").ghi.load()


def test_a_file_that_is_replaced_is_not_mixed_with_its_successor(tmp_path):
    first = opened(write(tmp_path / "a.nc"))
    first.ghi[0].load()
    with netCDF4.Dataset(write(tmp_path / "b.nc"), "a") as file:
        file["ghi"][:] = 1
    os.replace(tmp_path / "b.nc", tmp_path / "a.nc")
    np.testing.assert_array_equal(first.ghi, values("f4"))
    first.close()
    assert (opened(tmp_path / "a.nc").ghi[0] == 1).all()


def test_each_chunk_is_inflated_once_and_outside_the_lock(tmp_path, monkeypatch):
    locked, inflate = [], deflate.zlib_decompress
    monkeypatch.setattr(
        deflate, "zlib_decompress", lambda *a: locked.append(HDF5_LOCK.locked()) or inflate(*a)
    )
    ghi = opened(write(tmp_path / "a.nc")).ghi
    for step in range(SHAPE[0]):
        ghi[step].load()
    assert locked == [False] * 3 * 3 * 2


@pytest.mark.slow
def test_worker_processes_and_task_names(tmp_path):
    path = tmp_path / "a.nc"
    coords = {"time": xr.date_range("2021-06-01T10", periods=4, freq="10min")}
    coords |= {"lat": np.linspace(40, 50, 150), "lon": np.linspace(0, 10, 150)}
    expected = np.random.default_rng(0).uniform(200, 600, (4, 150, 150)).astype("f4")
    encoding = {"ghi": {"zlib": True, "chunksizes": (3, 100, 100)}}
    xr.Dataset({"ghi": (DIMS, expected)}, coords).to_netcdf(path, encoding=encoding)
    ghi = xdiffuse.open_dataset(path, chunks={"lat": 100}).ghi
    assert b"_DeflatedArray" in pickle.dumps(ghi)
    with Client(n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        np.testing.assert_array_equal(ghi, expected)
    program = (
        f"import xdiffuse; print(xdiffuse.open_dataset({str(path)!r}, chunks={{'lat': 100}}).ghi.data.name)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ghi.data.name


def test_real_files(reference, library_reads):
    compared = 0
    for path in sorted(reference.glob("data/*grids/*")):
        if not (path.is_file() and h5py.is_hdf5(path)) or path.suffix == ".h5":
            continue
        options = {"engine": "netcdf4", "decode_cf": False}
        with xr.open_dataset(path, **options) as theirs, xr.open_dataset(path, **options) as ours:
            theirs.load()
            library_reads.clear()
            xr.testing.assert_identical(deflated.with_parallel_reading(ours, path).load(), theirs)
            compared += len(set(ours.data_vars) - set(library_reads))
    assert compared >= 20
