"""The machinery under the formulas."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdiffuse
from xdiffuse.kernel.program import FIELD, formula, plan
from xdiffuse.kernel.runner import run
from xdiffuse.kernel.schedule import schedule
from xdiffuse.separation import closure, engine, tables
from xdiffuse.solar.integrals import extraterrestrial
from xdiffuse.solar.timeline import Timeline


def _exp(x):
    return np.exp(x)


def _log(x):
    return np.log(x)


def _sin(x):
    return np.sin(x)


def _cos(x):
    return np.cos(x)


def _arcsin(x):
    return np.arcsin(x)


def _arctan2(x):
    return np.arctan2(np.sin(x), np.cos(x))


def _fifth_root(x):
    return x**0.2


def compiled(function, x):
    out = np.empty_like(x)
    run(plan([(0, formula(function))], {}, (), lambda name: FIELD), {"x": [(x[None], 0)]}, [out[None]], 0, {})
    return out


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (_exp, -70, 70),
        (_log, 1e-6, 90),
        (_sin, -7, 7),
        (_cos, -7, 7),
        (_arcsin, -1, 1),
        (_arctan2, -3.1, 3.1),
        (_fifth_root, 1e-6, 1),
    ],
)
def test_elementary_functions_are_good_to_float32_and_keep_nan(function, low, high):
    x = np.append(np.linspace(low, high, 5000), np.nan).astype("f4")
    atol = 0 if function is _exp else 1e-6
    np.testing.assert_allclose(compiled(function, x), function(x.astype(float)), rtol=5e-7, atol=atol)


@pytest.mark.parametrize(
    "function", [lambda x: 2 * x**3 - 1, lambda x: 1 - x * 3, lambda x: np.where(~(x > 0), -x, 2**x)]
)
def test_formulas_may_use_whole_numbers_and_powers(function):
    x = np.linspace(-2, 2, 50, dtype="f4")
    np.testing.assert_allclose(compiled(function, x), function(x.astype(float)), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("function", "message"), [(lambda x: max(x, 0.0), "Use np.where"), (lambda x: np.cosh(x), "np.cosh")]
)
def test_formula_that_cannot_be_compiled_says_why(function, message):
    with pytest.raises(TypeError, match=message):
        compiled(function, np.ones(3, "f4"))


def test_models_of_one_family_share_their_code():
    names = xdiffuse.list_models(family="logistic", timescale="hourly").index
    models = [model for model in map(xdiffuse.get_model, names) if not model.members and not model.validity]
    wanted = [(case, closure.components(model)["dni"]) for case, model in enumerate(models)]
    stages = schedule(plan(wanted, engine.DEFINITIONS, (), lambda name: FIELD)).stages
    assert len(stages) > 3
    assert len({stage.shape for stage in stages}) == 2  # the geometry, and the family's equation


def test_tables_from_a_worker_that_runs_the_twin_are_read_right(monkeypatch):
    cube = xdiffuse.example_cube(days=2, resolution=20).compute()
    expected = cube.diffuse.plane_of_array(30, horizon=[5, 20, 0, 12])
    monkeypatch.setattr(tables, "is_compiled", lambda: False)
    xr.testing.assert_equal(cube.diffuse.plane_of_array(30, horizon=[5, 20, 0, 12]), expected)


@pytest.mark.parametrize(("cells", "model"), [(129, "auto"), (1025, "auto"), (2049, "erbs1982")])
def test_a_last_tile_of_one_cell_gets_each_hour_its_own_sun(cells, model):
    time = pd.date_range("2020-06-01 01:00", periods=48, freq="h")
    timeline = Timeline.from_stamps(time.values, -3600.0, 0.0)
    extra = extraterrestrial(timeline, np.full(cells, 45.0), np.linspace(0, 10, cells))
    ds = xr.Dataset(
        {"ghi": (("time", "cell"), 0.6 * extra)},
        {"time": time, "lat": 45.0, "lon": ("cell", np.linspace(0, 10, cells))},
    )
    out = ds.diffuse.standardize(label="end").diffuse.separate(model, ["ghi_extra", "dni"])
    np.testing.assert_allclose(out.ghi_extra, extra, atol=0.01)
    assert out.dni[:, -1].mean() > 100
