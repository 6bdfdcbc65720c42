"""Nothing of the user's is lost, and nothing unfinished takes the output's name."""

import os
import sys
from pathlib import Path

import pytest

from tests.writing.helpers import contents, disk_that_fills, load, result, save, stop_after
from xdiffuse.errors import InputError
from xdiffuse.writers.output import WriteError
from xdiffuse.writers.target import Target

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and locks")


@pytest.fixture(params=[".nc", ".zarr", ".csv", ".parquet", ".tif"])
def path(request, tmp_path):
    return tmp_path / f"out{request.param}"


def test_overwrites_only_when_told(path):
    before = contents(save(result(), path))
    with pytest.raises(InputError, match=r"exists.*overwrite="):
        save(result(3), path)
    assert contents(path) == before
    assert contents(save(result(3), path, overwrite=True)) != before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("error", [InputError("bad units"), KeyboardInterrupt()], ids=repr)
def test_old_output_survives_a_failed_overwrite(path, error):
    before = contents(save(result(), path))
    with pytest.raises(type(error)):
        save(result(20).chunk(time=2), path, overwrite=True, progress=stop_after(2, error))
    assert contents(path) == before


def test_old_store_survives_a_failed_rename(tmp_path, monkeypatch):
    path = save(result(), tmp_path / "out.zarr")
    before, rename = contents(path), Path.rename

    def refuse_partial(source, target):
        if source.suffix == ".partial":
            raise PermissionError(13, "Permission denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refuse_partial)
    with pytest.raises(WriteError, match="Permission denied"):
        save(result(3), path, overwrite=True)
    assert contents(path) == before


def test_name_appears_only_at_the_end(path):
    seen = []
    save(
        result().chunk(time=3), path, progress=lambda done, total: seen.append((done / total, path.exists()))
    )
    assert (seen[0], seen[-1]) == ((0, False), (1, False))


def test_bad_input_leaves_nothing(path):
    with pytest.raises(InputError):
        save(result().chunk(time=2), path, progress=stop_after(2, InputError("bad units")))
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("name", ["out.nc", "out.csv", "out.parquet", "out.tif"])
def test_full_disk_leaves_nothing(tmp_path, name):
    with pytest.raises(WriteError, match="Cannot write"), disk_that_fills(0, 60_000) as progress:
        save(result(48, 20, 30).chunk(time=4), tmp_path / name, progress=progress)
    assert not list(tmp_path.iterdir())


def test_file_that_appears_meanwhile_is_kept(path):
    with pytest.raises(InputError, match="exists"):
        save(result().chunk(), path, progress=lambda done, total: path.write_text("theirs"))
    assert path.read_text() == "theirs"


@posix
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_input_is_never_the_output(tmp_path, link):
    source = target = save(result(), tmp_path / "in.nc")
    if link:
        link(source, target := tmp_path / "other.nc")
    with pytest.raises(InputError, match="would change the input"):
        Target.checked(target, inputs=[str(source)], overwrite=True)


@pytest.mark.parametrize(("source", "target"), [("a.zarr", "a.zarr/b.nc"), ("a.zarr/ghi", "a.zarr")])
def test_input_and_output_do_not_nest(tmp_path, source, target):
    save(result(), tmp_path / "a.zarr")
    with pytest.raises(InputError, match="would change the input"):
        Target.checked(tmp_path / target, inputs=[str(tmp_path / source)], overwrite=True)


@pytest.mark.parametrize("suffix", ["", ".partial"])
def test_folders_of_the_user_are_not_removed(path, suffix):
    thesis = path.with_name(path.name + suffix) / "thesis.tex"
    thesis.parent.mkdir()
    thesis.write_text("years of work")
    with pytest.raises(InputError, match=r"is a folder|in the way"):
        save(result(), path, overwrite=True)
    assert thesis.read_text() == "years of work"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.xls", r"Use one of .*\.nc, .*\.zarr"),
        ("no/such/out.nc", "does not exist"),
        ("nowhere://a/b.zarr", "not known"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(InputError, match=message):
        Target.checked(name)


@posix
def test_two_runs_do_not_share_an_output(path):
    with Target.checked(path).output.claimed(), pytest.raises(InputError, match="Another run"):
        save(result(), path)


@posix
def test_writes_through_a_link(tmp_path):
    real, link = save(result(), tmp_path / "real.nc"), tmp_path / "link.nc"
    link.symlink_to(real)
    save(result(3), link, overwrite=True)
    assert link.is_symlink()
    assert load(real).sizes["time"] == 3
