import bz2
import gzip
import io
import json
import lzma
import tracemalloc
import zipfile

import numpy as np
import pytest

from tests.stations.samples import SITE, opened, series, text, workbook, zipped
from xdiffuse.errors import InputError
from xdiffuse.readers import stations
from xdiffuse.readers.tables import size_limits

CLEAN = text(series(), "time,ghi,temp", "{t},{v},20")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n\r\n", "empty"),
        ("time,ghi\n", "No rows"),
        ("Dear reader,\nthis is a letter.\n", "not a table"),
        ("<!DOCTYPE html><html><body>404</body></html>", "download"),
        ('{"error": "quota"}', "not a table"),
        ("1," * 600_000, "not a table"),
        (b"PAR1\x15\x04" + bytes(100), "pandas.read_parquet"),
        (CLEAN[:-6], "truncated"),
        (gzip.compress(CLEAN.encode())[:-30], "truncated"),
        (workbook(data=[["time", "ghi"]])[:-300], "truncated"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), r"\.xlsx"),
        ("*U0001\n 21  6 2016  1\n", "BSRN.*truncated"),
        (np.random.default_rng(0).bytes(5000), "data.csv"),
    ],
    ids=range(14),
)
def test_wrong_files(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, content, **SITE)


def test_an_oversized_file_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("w") as stream:
        stream.write(CLEAN * 5)
        stream.truncate(size_limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit is 4 GiB"):
        stations.read(path)


def test_a_grid_in_a_table_is_refused(tmp_path):
    rows = [f"2021-06-01 12:00,{lat},{lon},500" for lat in range(50) for lon in range(50)]
    with pytest.raises(InputError, match="2,500 places"):
        opened(tmp_path, "\n".join(["time,lat,lon,ghi", *rows]))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
@pytest.mark.parametrize(
    "content",
    [CLEAN, gzip.compress(CLEAN.encode()), workbook(data=[["time", "ghi"], *map(list, series().items())])],
    ids=["text", "gzip", "xlsx"],
)
def test_limits_hold_for_every_container(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(size_limits, limit, 50)
    with pytest.raises(InputError, match="limit"):
        opened(tmp_path, content, **SITE)


@pytest.mark.parametrize(
    "keyword",
    [
        {"dayfirst": "yes"},
        {"decimal": ";"},
        {"duplicates": "mean"},
        {"encoding": "none"},
        {"year": 21.5},
        {"tz": "solar"},
    ],
)
def test_bad_options(tmp_path, keyword):
    with pytest.raises(InputError, match=f"{next(iter(keyword))}="):
        opened(tmp_path, CLEAN, **SITE, **keyword)


def altered_workbook(part, old, new):
    with zipfile.ZipFile(io.BytesIO(workbook(data=[["time", "ghi"], ["2021-06-01", 1]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[part]
    return zipped(members | {part: members[part].replace(old, new + old)})


#: Sound rows that fill more than the first block of a file.
LONG = (CLEAN + CLEAN.partition("\n")[2] * 900).encode()
SHEET, MANY = "xl/worksheets/sheet1.xml", 30_000_000
EXCESSES = {
    "late line in text": lambda: LONG + b"," * MANY,
    "late line in gzip": lambda: gzip.compress(LONG + b"," * MANY, 1),
    "late line in zip": lambda: zipped({"a.csv": LONG + b"," * MANY}),
    "late line in xz": lambda: lzma.compress(LONG + b"," * MANY, preset=0),
    "empty lines": lambda: gzip.compress(CLEAN.encode() + b"\n" * MANY, 1),
    "columns": lambda: gzip.compress(CLEAN.encode() + (b"1," * 400_000 + b"\n") * 40, 1),
    "late columns": lambda: gzip.compress(CLEAN.encode() * 30 + (b"," * 800_000 + b"\n") * 40, 1),
    "cell": lambda: gzip.compress(CLEAN.encode() * 30 + b"x" * 500_000 + b"\n", 1),
    "row of quoted lines": lambda: gzip.compress(
        CLEAN.encode() * 30 + (b'"' + b"a" * 96 + b'\n",') * (MANY // 100), 1
    ),
    "JSON values": lambda: gzip.compress(b"[[" + b"0," * (MANY // 2) + b"0]]", 1),
    "JSON containers": lambda: gzip.compress(b"[" + b"[]," * 2_000_000 + b"[]]", 1),
    "workbook row": lambda: altered_workbook(
        SHEET, b"</sheetData>", b"<row>" + b"<c/>" * (MANY // 4) + b"</row>"
    ),
    "workbook styles": lambda: altered_workbook("xl/styles.xml", b"</fonts>", b"<font/>" * (MANY // 7)),
}


@pytest.mark.parametrize("name", EXCESSES)
def test_limits_hold_to_the_end_and_refuse_in_little_memory(tmp_path, name):
    path = tmp_path / "data"
    path.write_bytes(EXCESSES[name]())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            stations.read(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 70e6  # read whole, each of these takes some hundreds of megabytes


def test_an_archive_that_promises_too_much_is_refused_at_its_start(tmp_path, monkeypatch):
    blocks = []
    add = size_limits.SizeCounter.add
    monkeypatch.setattr(
        size_limits.SizeCounter, "add", lambda tally, block: (blocks.append(len(block)), add(tally, block))
    )
    # Members of gzip may be joined. Unpacked, these would be 20 GB.
    with pytest.raises(InputError, match="limit"):
        opened(tmp_path, gzip.compress((b"1" * 999 + b"\n") * 10_000) * 2000)
    assert sum(blocks) < 50e6


def test_long_cells_are_not_held(tmp_path):
    rows = "".join(f"2021-07-01 00:00,{n}{'x' * 100_000},20\n" for n in range(50))
    with pytest.raises(InputError, match="not a number") as caught:
        opened(tmp_path, CLEAN * 30 + rows, **SITE)
    assert len(str(caught.value)) < 300


@pytest.mark.parametrize(
    "content", ["[" * 100_000 + "]" * 100_000, json.dumps({"time": [1, 2]})[:-3]], ids=["deep", "cut"]
)
def test_broken_json(tmp_path, content):
    with pytest.raises(InputError, match=r"JSON.*CSV"):
        opened(tmp_path, content)


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_other_compressions(tmp_path, compress):
    assert opened(tmp_path, compress(CLEAN.encode()), label="center", **SITE).sizes["time"] == 96
