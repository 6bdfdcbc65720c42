import pickle
from dataclasses import replace

import dask
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from scipy import stats

import xdiffuse
from tests.quality.records import grid, standard, station
from xdiffuse import InputError
from xdiffuse.examples import example_cube
from xdiffuse.scoring import indicators

MODELS = ["erbs1982", "abreu2019", "ridley2010"]


@pytest.fixture(scope="module")
def record():
    record = station()
    record["dhi"][500:520] *= 1.6
    record["ghi"][700:710] = np.nan
    return record


@pytest.fixture(scope="module")
def cube():
    return grid()


def samples(data):
    zenith = data.diffuse.separate("erbs1982", ["solar_zenith"]).solar_zenith
    return data.diffuse.qc().passed & (zenith < 85)


@pytest.mark.parametrize("on", ["dhi", "dni", "kd"])
def test_equals_screening_then_separate_then_score(record, on):
    data = standard(record)
    observed = data.assign(kd=data.dhi / data.ghi)[on].where(samples(data))
    expected = xdiffuse.score(data.diffuse.separate(MODELS, [on])[on], observed)
    scores = data.diffuse.evaluate(MODELS, on=on)
    assert 0 < scores.n[0] < (record.zenith < 85).sum()
    for name in expected:
        np.testing.assert_allclose(scores[name], expected[name], rtol=1e-5, err_msg=name)
    assert scores.rmse.units == ("1" if on == "kd" else "W m-2")


def test_indicators_of_the_diffuse_fraction(record):
    data = standard(record)
    keep = samples(data).values
    o = (data.dhi / data.ghi).values[keep].astype(float)
    for name, predictors in (("erbs1982", 1), ("ridley2010", 5)):
        e = data.diffuse.separate(name, ["kd"]).kd.values[keep].astype(float)
        scores = data.diffuse.evaluate(name).isel(model=0)
        ksi = stats.wasserstein_distance(e.clip(0, 1), o.clip(0, 1))
        rmbd, rrmsd = 100 * (e - o).mean() / o.mean(), 100 * np.sqrt(((e - o) ** 2).mean()) / o.mean()
        assert float(scores.ksi) == pytest.approx(ksi, abs=1e-4)
        assert (float(scores.rmbd), float(scores.rrmsd)) == pytest.approx((rmbd, rrmsd), rel=1e-5)
        assert float(scores.cpi) == pytest.approx((abs(rmbd) + rrmsd + 100 * ksi) / 3, abs=0.005)
        assert float(scores.aic) == pytest.approx(
            len(o) * np.log(((e - o) ** 2).mean()) + 2 * predictors, abs=0.01
        )


def test_by_default_every_sound_model_meets_the_same_samples(record):
    scores = standard(record).diffuse.evaluate()
    assert scores.sizes["model"] > 150
    assert len(np.unique(scores.n)) == 1
    assert "suspect" not in {xdiffuse.get_model(name).status for name in scores.model.values}
    assert np.isfinite(xdiffuse.rank(scores)).all()
    assert scores.rrmse.sel(model="erbs1982") < scores.rrmse.quantile(0.2)  # the record was made from it


def test_a_sample_that_one_model_cannot_estimate_is_dropped_for_all(cube):
    erbs = xdiffuse.get_model("erbs1982")
    cells = xr.DataArray(np.tile(erbs._vector, (3, 1)), {"lat": cube.lat.values}, ("lat", "coefficient"))
    patchy = replace(erbs, name="patchy", cells=cells.where(cells.lat != 25))
    scores = cube.diffuse.evaluate(["abreu2019", patchy], dim=None)
    expected = cube.sel(lat=[0, 50]).diffuse.evaluate(["abreu2019", "erbs1982"], dim=None)
    np.testing.assert_allclose(scores.to_dataarray(), expected.to_dataarray(), rtol=1e-9)


def test_either_component_will_do_and_neither_is_an_error(record):
    both = standard(record).diffuse.evaluate(MODELS, on="dni", qc=None)
    derived = standard(station()[["ghi", "dhi"]]).diffuse.evaluate(MODELS, on="dni", qc=None)
    np.testing.assert_allclose(derived.rmse, both.rmse, rtol=0.02)
    with pytest.raises(InputError, match="dhi= or dni="):
        standard(record[["ghi"]]).diffuse.evaluate()


@pytest.mark.parametrize("qc", ["bsrn", "abal2017"])
@pytest.mark.parametrize("dim", ["time", None])
def test_lazy_and_the_same_for_any_chunks(cube, dim, qc, no_compute):
    with no_compute():
        lazy = cube.chunk(time=17, lat=2).diffuse.evaluate(MODELS, dim, qc=qc)
    assert lazy.rmse.dims == (("model", "lon", "lat") if dim else ("model",))
    whole = cube.diffuse.evaluate(MODELS, dim, qc=qc)
    xr.testing.assert_allclose(pickle.loads(pickle.dumps(lazy)).compute(), whole, rtol=1e-9)


def test_maps_match_each_cell_and_large_ones_go_without_histograms(cube, monkeypatch):
    alone = cube.isel(lat=1, lon=1).diffuse.evaluate(MODELS)
    xr.testing.assert_allclose(cube.diffuse.evaluate(MODELS).isel(lat=1, lon=1), alone, rtol=1e-9)
    monkeypatch.setattr(indicators, "MOST_HISTOGRAMS", 17)
    maps = cube.diffuse.evaluate(MODELS)
    xr.testing.assert_allclose(maps.isel(lat=1, lon=1), alone.drop_vars(["ksi", "cpi"]), rtol=1e-9)


def test_groups_divide_the_samples(cube, tmp_path):
    total = cube.diffuse.evaluate("erbs1982", None).n
    for groupby, dim in {
        "month": "month",
        "zone": "zone",
        "elevation": "elevation_bin",
        "kt": "kt_bin",
    }.items():
        scores = cube.diffuse.evaluate("erbs1982", None, groupby=groupby)
        assert scores.n.sum(dim) == total
        scores.to_netcdf(tmp_path / f"{groupby}.nc")
    arid = cube.diffuse.evaluate(MODELS, None, groupby="zone").sel(zone="AR")
    np.testing.assert_allclose(
        arid.to_dataarray(), cube.sel(lat=25).diffuse.evaluate(MODELS, None).to_dataarray()
    )


def test_time_under_another_name_and_a_mask_of_ones_own(record):
    data = standard(record).rename(time="valid_time")
    mornings = data.valid_time.dt.hour < 12
    scores = data.diffuse.evaluate("erbs1982", qc=mornings)
    assert scores.n == ((record.zenith < 85) & record.ghi.notnull() & mornings.values).sum()


def test_daily_means_far_from_greenwich():
    record = station(30, "30min", lon=170.0).drop_vars("zenith")
    scores = record.resample(time="1D").mean().diffuse.standardize(label="start").diffuse.evaluate()
    assert (scores.n > 25).all()
    assert {xdiffuse.get_model(name).timescale for name in scores.model.values} >= {"daily"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_samples(record):
    scores = standard(record.isel(time=slice(0, 12))).diffuse.evaluate(MODELS)
    assert (scores.n == 0).all()
    assert scores.rmse.isnull().all()


def test_the_graph_is_named_by_its_arguments(cube):
    def name(model):
        return cube.chunk(time=50).diffuse.evaluate(model).rmse.data.name

    erbs = xdiffuse.get_model("erbs1982")
    assert (
        name(erbs)
        == name("erbs1982")
        != name(replace(xdiffuse.get_model("orgill_hollands1977"), name=erbs.name))
    )


@pytest.mark.slow
@pytest.mark.parametrize("qc", ["bsrn", "younes2005"])
def test_memory_does_not_grow_with_the_record(qc):
    def peak(days):
        cube = example_cube(days=days, resolution=5)
        # A budget of one chunk a block, since short chunks are joined.
        with dask.config.set({"array.chunk-size": 512 * int(np.prod(cube.ghi.data.chunksize))}):
            scores = cube.assign(dhi=0.5 * cube.ghi).diffuse.evaluate("erbs1982", None, qc=qc)
        held = []

        def note(key, graph, state):
            if len(state["finished"]) % 7:
                return
            # Broadcast views, which have strides of 0, take no room.
            arrays = (v for v in state["cache"].values() if isinstance(v, np.ndarray) and all(v.strides))
            held.append(sum(array.nbytes for array in arrays))

        with Callback(pretask=note):
            scores.compute(scheduler="synchronous")
        return max(held), cube.ghi.nbytes

    # The scheduler's window has stopped widening by 64 chunks. Keeping one variable would make these equal.
    more_held, more_data = np.subtract(peak(160), peak(64))
    assert more_held < 0.5 * more_data


@pytest.mark.slow
def test_on_worker_processes(cube):
    distributed = pytest.importorskip("distributed")
    expected = cube.diffuse.evaluate(MODELS, qc="abal2017")
    cluster = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**cluster) as local, distributed.Client(local):
        scores = cube.chunk(time=50).diffuse.evaluate(MODELS, qc="abal2017").compute()
    xr.testing.assert_allclose(scores, expected, rtol=1e-9)


@pytest.mark.parametrize("keywords", [{"on": "ghi"}, {"dim": "day"}, {"qc": 3}, {"models": []}])
def test_refusals_name_the_keyword(cube, keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        cube.diffuse.evaluate(**keywords)


@pytest.mark.parametrize("on", ["dhi", "dni"])
def test_stations_with_different_sensors_score_as_they_do_alone(on):
    alone = [standard(station(5)[["ghi", sensor]]) for sensor in ("dhi", "dni")]
    masked = standard(station(5))
    alone.append(masked.assign({on: masked[on].where(masked.time.dt.hour != 12)}))
    together = xr.concat(alone, "station", data_vars="all", coords="minimal").diffuse.evaluate(MODELS, on=on)
    assert together.n[0, 2] == together.n[0, 0] - 5 * 6  # five noon hours
    for position, data in enumerate(alone):
        expected = data.diffuse.evaluate(MODELS, on=on)
        assert expected.n.all()
        xr.testing.assert_allclose(together.isel(station=position), expected)
