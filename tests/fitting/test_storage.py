import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdiffuse
from tests.fitting.records import measured, sky, stations
from xdiffuse import InputError, get_model, load_model
from xdiffuse.models.records import to_record

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def network():
    return stations(*(measured(sky(20, lat=lat), "orgill_hollands1977", noise=0.03) for lat in (22.0, 47.0)))


@pytest.fixture
def document(tmp_path):
    get_model("erbs1982").save(tmp_path / "model.json")
    return json.loads((tmp_path / "model.json").read_text())


def test_every_shipped_model_survives_a_file(tmp_path):
    for name in xdiffuse.list_models().index:
        get_model(name).save(tmp_path / "model.json")
        loaded = load_model(tmp_path / "model.json")
        assert loaded == get_model(name)
        assert to_record(loaded) == to_record(get_model(name))


@pytest.mark.filterwarnings("ignore:On held-out")
@pytest.mark.parametrize(("by", "file"), [(None, "m.json"), ("zone", "m.json"), ("station", "m.nc")])
@pytest.mark.parametrize("start", ["erbs1982", "auto"])
def test_a_fit_survives_a_file(network, tmp_path, start, by, file):
    model = network.diffuse.fit(start, by=by)
    model.save(tmp_path / file)
    loaded = load_model(tmp_path / file)
    xr.testing.assert_identical(network.diffuse.separate(loaded), network.diffuse.separate(model))
    assert set(loaded.fit) == set(model.fit)
    for key, value in model.fit.items():
        assert value.equals(loaded.fit[key]) if isinstance(value, xr.DataArray) else value == loaded.fit[key]
    assert [path.name for path in tmp_path.iterdir()] == [file]


def test_files_of_version_1_always_open():
    single, per_station = load_model(FIXTURES / "model_v1.json"), load_model(FIXTURES / "model_v1.nc")
    # Both were fitted to kd = 1 / (1 + exp(-4 + a1 kt)), with a1 = 8 at station a and 10 at station b.
    assert_allclose(single(kt=0.5), 0.5, atol=1e-5)
    assert_allclose(per_station(kt=0.5).sel(station=["a", "b"]), [0.5, 1 / (1 + np.e)], atol=1e-5)
    assert single.fit["n"] == per_station.fit["n"].sel(station="a")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor(document, tmp_path, encoding):
    (tmp_path / "m.json").write_text(json.dumps(document | {"site": "Évora"}, ensure_ascii=False), encoding)
    assert load_model(tmp_path / "m.json").site == "Évora"


def pieces(first):
    return {"coefficients": {"breaks": [0.2], "at_break": ["lower"], "pieces": [first, [0.5]]}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "format"),
        ({"version": 2}, "Upgrade"),
        ({"version": "1"}, "whole number"),
        ({"family": "os.system"}, "family 'os.system' is not one of"),
        ({"timescale": "weekly"}, "timescale"),
        ({"name": 3}, "'name' must be text"),
        ({"coeficients": {}}, "unknown keys"),
        ({"predictors": ["kt", "wind"]}, "predictor 'wind'"),
        ({"predictors": []}, "needs 'kt'"),
        ({"definitions": {"kt": "ghi"}}, "no definition"),
        ({"validity": {"kt": [0.8, 0.2]}}, r"\[low, high\]"),
        ({"select": "zone"}, "go together"),
        ({"coefficients": {}}, "lack 'pieces'"),
        ({"coefficients": {"breaks": [0.8, 0.2], "at_break": ["lower"] * 2, "pieces": [[1]] * 3}}, "rising"),
        ({"coefficients": {"breaks": [0.2], "at_break": ["left"], "pieces": [[1]] * 2}}, "'left'"),
        ({"coefficients": {"breaks": [], "at_break": [], "pieces": [[1]] * 2}}, "one more piece"),
        ({"coefficients": {"breaks": [], "at_break": [], "pieces": [[1]], "a0": 1}}, "no coefficient 'a0'"),
        *((pieces([value]), "not a number") for value in ("0.5", True, None, float("nan"), 10**400)),
        (pieces([[1, 2]]), "form"),
        (pieces([]), "empty"),
    ],
)
def test_a_faulty_record_is_refused(document, tmp_path, change, message):
    (tmp_path / "m.json").write_text(json.dumps(document | change))
    with pytest.raises(InputError, match=f"m.json.*{message}"):
        load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (b'{"format": "xdiffuse-model", "ver', "line 1"),
        (b"[]", "format"),
        (b'{"version": 1, "version": 1}', "twice"),
        (b"\x80\x04K\x01.", "not text"),
        ((FIXTURES / "model_v1.nc").read_bytes()[:2000], "damaged"),
    ],
    ids=["empty", "cut", "list", "repeat", "pickle", "cut netCDF"],
)
def test_a_broken_file_is_refused(tmp_path, content, message):
    (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda file: file.drop_attrs(), "holds no model"),
        (lambda file: file.drop_vars("coefficients"), "lacks the variable"),
        (lambda file: file.drop_vars(list(file)), "lacks the variable"),
        (lambda file: file.isel(parameter=[0, 1]), "exactly a0, a1"),
        (lambda file: file.assign(coefficients=file.coefficients + np.inf), "infinite"),
    ],
)
def test_a_faulty_netcdf_file_is_refused(tmp_path, edit, message):
    edit(xr.load_dataset(FIXTURES / "model_v1.nc")).to_netcdf(tmp_path / "m.nc")
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.nc")


def test_a_set_must_serve_every_place(tmp_path):
    get_model("abreu2019").save(tmp_path / "m.json")
    document = json.loads((tmp_path / "m.json").read_text())
    tropical = document["members"].pop("TR")
    (tmp_path / "m.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="lacks members for 'TR'"):
        load_model(tmp_path / "m.json")
    document["members"]["other"] = tropical
    (tmp_path / "m.json").write_text(json.dumps(document))
    out = sky(2, lat=0.0, lon=20.0).diffuse.separate([load_model(tmp_path / "m.json"), "abreu2019_tr"])
    assert_allclose(*out.dhi.transpose("model", ...), rtol=1e-5)


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(self, path, **options):
        Path(path).write_bytes(b"half")
        raise OSError("No space left on device")

    model = load_model(FIXTURES / "model_v1.nc")
    model.save(tmp_path / "m.nc")
    monkeypatch.setattr(xr.Dataset, "to_netcdf", full_disk)
    with pytest.raises(OSError, match="No space"):
        replace(model, name="newer").save(tmp_path / "m.nc")
    assert load_model(tmp_path / "m.nc") == model
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(("name", "message"), [("m.json", r"with \.nc"), ("absent/m.nc", "does not exist")])
def test_a_path_that_cannot_work(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load_model(FIXTURES / "model_v1.nc").save(tmp_path / name)


def test_what_would_not_load_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="cannot be saved"):
        replace(get_model("hollands1985"), coefficients={"a": np.nan, "b": 0.5}).save(tmp_path / "m.json")
    assert not list(tmp_path.iterdir())
