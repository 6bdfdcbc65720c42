"""All that the kernel computes, against the same program in plain NumPy."""

import os
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings

import xdiffuse
from tests.core.generated import HOUR, LONG, MINUTE, SUBDAILY, Case, assert_kernel_matches_twin, cases
from xdiffuse.kernel import compiler
from xdiffuse.models.families import FAMILIES
from xdiffuse.planes import SKIES
from xdiffuse.separation import OUTPUTS, engine, predictors

pytestmark = [
    pytest.mark.filterwarnings("ignore::xdiffuse.XdiffuseWarning"),
    pytest.mark.filterwarnings("error:numba cannot compile"),
]

RATIOS = defaultdict(lambda: 0.05, kt=1e-4, kd=1e-4, solar_zenith=1e-3, solar_azimuth=1e-2)
#: The corners that random draws might miss: a last tile of one cell in each layout, and whole windows of minutes.
CORNERS = [
    Case(129, 100),
    Case(2049, 3),
    Case(33, 65, order=("y", "x", "time"), gaps=True),
    Case(17, 300, 10 * MINUTE, latitudes="polar", small_tiles=True, gaps=True),
    Case(1, 5765, MINUTE, latitudes="polar"),
    Case(2, 2049, latitudes="temperate", gaps=True),
    Case(65, 101, longitudes="narrow", latitudes="temperate", chunks=(24, 17)),
]


def at_corners(test):
    for case in CORNERS:
        test = example(case)(test)
    return test


@at_corners
@given(cases())
def test_default_model_and_every_output(case):
    assert_kernel_matches_twin(case, lambda data: data.diffuse.separate("xdiffuse1", OUTPUTS), RATIOS)


@at_corners
@given(cases())
def test_models_that_look_at_one_sample(case):
    assert_kernel_matches_twin(case, lambda data: data.diffuse.separate(["erbs1982", "abreu2019"]))


@settings(max_examples=12)
@given(cases())
def test_models_that_look_a_step_or_an_hour_away(case):
    assert_kernel_matches_twin(case, lambda data: data.diffuse.separate(["dirint", "yang4"], "dni"))


@pytest.mark.slow
@settings(max_examples=15)
@given(cases(LONG))
def test_means_over_days_months_and_years(case):
    outputs = [name for name in OUTPUTS if name != "dhi_uncertainty"]
    assert_kernel_matches_twin(case, lambda data: data.diffuse.separate("auto", outputs), RATIOS)


def one_of_each_kind():
    """A model for each family, set of predictors and way of choosing coefficients."""
    models = [xdiffuse.get_model(name) for name in xdiffuse.list_models().index]
    kinds = {(m.family, m.predictors, m.select, *m.definitions.values()): m for m in reversed(models)}
    assert {model.family for model in kinds.values()} == set(FAMILIES)
    return [model.name for model in kinds.values()]


@pytest.mark.slow
@pytest.mark.parametrize("name", one_of_each_kind())
def test_every_family(name):
    daily = xdiffuse.get_model(name).timescale in ("daily", "monthly", "annual")
    case = Case(17, 49, 24 * HOUR if daily else HOUR, gaps=True)

    def call(data):
        clear = data.diffuse.separate("auto", "ghi_extra").ghi_extra.variable
        if name.startswith("dirindex"):
            data = data.assign(ghi_clear=0.75 * clear, dni_clear=0.6 * clear + 100 * (clear > 0))
        return data.diffuse.separate(name, ("dhi", "dni"))

    assert_kernel_matches_twin(case, call)


@pytest.mark.parametrize(
    "case", [Case(33, 150, 10 * MINUTE, gaps=True), Case(3, 200, instants=True)], ids=str
)
def test_every_predictor(case):
    """By day: with the sun down, most are never looked at and have no meaning."""
    names = [name for name in engine.DEFINITIONS if "fold" not in name]

    def call(data):
        data = data.assign(dni_clear=data.ghi * 0 + 700)
        found = predictors(data, names)
        return found.where(found.mu_beam > 0.01)

    assert_kernel_matches_twin(case, call, atol=2e-3)


def horizon(data):
    heights = np.random.default_rng(1).uniform(0, 30, (data.sizes["x"], 12))
    return xr.DataArray(heights, dims=("x", "azimuth"))


POA = ["poa_global", "poa_direct", "poa_diffuse", "poa_sky_diffuse", "poa_ground_diffuse", "aoi"]


@pytest.mark.slow
@settings(max_examples=15)
@at_corners
@given(cases(SUBDAILY + LONG[:2], most=4000))
def test_planes(case):
    def call(data):
        tilt = xr.DataArray(np.linspace(5, 120, data.sizes["x"]), dims="x")
        keywords = {"sky": "perez-driesse", "albedo": data.sunshine_fraction, "outputs": POA}
        return data.diffuse.plane_of_array(tilt, [100, 250], horizon=horizon(data), **keywords)

    assert_kernel_matches_twin(case, call, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("case", [Case(33, 30, gaps=True), Case(2, 70, 3 * HOUR)], ids=str)
@pytest.mark.parametrize(
    "keywords",
    [
        *({"surface_tilt": 40, "sky": sky} for sky in SKIES),
        {"tracking": "single_axis", "axis_tilt": 10, "max_angle": 50},
        {"tracking": "dual_axis", "horizon": [5, 20, 0, 12]},
    ],
    ids=str,
)
def test_every_sky_and_mount(case, keywords):
    def call(data):
        return data.diffuse.plane_of_array(model="erbs", outputs=POA, **keywords)

    assert_kernel_matches_twin(case, call, atol=0.1)


def test_planes_from_components_that_were_measured():
    def call(data):
        split = data.diffuse.separate("erbs")
        return split.assign(dni=split.dni * 1.02).diffuse.plane_of_array(60, 100, sky="reindl", outputs=POA)

    assert_kernel_matches_twin(Case(33, 30, 3 * HOUR, gaps=True), call, atol=0.1)


@pytest.mark.parametrize("method", ["spitters", "weiss_norman", "fixed"])
def test_par(method):
    assert_kernel_matches_twin(Case(33, 30, gaps=True), lambda data: data.diffuse.par(method))


@pytest.mark.parametrize("case", [Case(65, 50, gaps=True), Case(3, 70, 3 * HOUR)], ids=str)
def test_the_width_of_a_register_changes_no_bit(case, monkeypatch):
    """LLVM splits what the processor lacks, so the code for AVX-512 runs on any."""

    def results(lanes):
        monkeypatch.setattr(compiler, "_ADDRESSES", {})
        monkeypatch.setattr(compiler._compiler, "register_lanes", lanes)
        return data.diffuse.plane_of_array(30, 200, model=["auto", "dirint"], horizon=[5, 20, 0, 12])

    data = case.dataset()
    data.diffuse.separate("erbs")  # starts the compiler
    xr.testing.assert_equal(results(16), results(8))


ONE_CALL = """
from tests.core.builders import hours, series
for _ in range(2):
    print(round(float(series(hours('2021-06-21 18:00', 1), 800, 40.0, -90.0).diffuse.separate('erbs').dhi[0])))
"""


def run(prelude="", **environment):
    command = [sys.executable, "-W", "always", "-c", prelude + ONE_CALL]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=True)
    assert done.stdout.split() == ["294", "294"]  # by pvlib
    return done.stderr


def test_numbas_switch_for_debugging_compiles_nothing(tmp_path):
    assert "numba" not in run(NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "prelude",
    [
        "import sys; sys.modules['llvmlite'] = None",
        "import llvmlite.binding as b; b.TargetMachine.emit_object = None",
    ],
    ids=["import fails", "compiler fails"],
)
def test_twin_stands_in_with_one_warning(prelude, tmp_path):
    assert run(prelude, NUMBA_CACHE_DIR=str(tmp_path)).count("XdiffuseWarning: numba cannot compile") == 1


@pytest.mark.slow
def test_damaged_cache_is_rebuilt(tmp_path):
    run(NUMBA_CACHE_DIR=str(tmp_path))
    emptied, zeroed, *sound = sorted(tmp_path.rglob("*.nbc"))
    emptied.write_bytes(b"")
    zeroed.write_bytes(damaged := zeroed.read_bytes()[:2048] + bytes(2048) + zeroed.read_bytes()[4096:])
    written = [path.stat().st_mtime_ns for path in sound]
    assert "numba" not in run(NUMBA_CACHE_DIR=str(tmp_path))
    assert emptied.stat().st_size and zeroed.read_bytes() != damaged
    assert [path.stat().st_mtime_ns for path in sound] == written


@pytest.mark.slow
def test_runs_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    assert "numba" not in run(NUMBA_CACHE_DIR=str(tmp_path / "file"))


@pytest.mark.slow
def test_a_long_wait_for_the_compiler_is_explained_once_and_only_the_first_time(tmp_path):
    impatient = "from xdiffuse.kernel import notice; notice._PATIENCE = 0"
    assert run(impatient, NUMBA_CACHE_DIR=str(tmp_path)).count("is compiling") == 1
    assert "compiling" not in run(impatient, NUMBA_CACHE_DIR=str(tmp_path))


@pytest.mark.slow
def test_scores_without_numba_with_one_warning():
    prelude = """import sys; sys.modules["numba"] = None
import xarray as xr, xdiffuse
for _ in range(2):
    assert xdiffuse.score(xr.DataArray([1.0, 5.0]), xr.DataArray([2.0, 2.0])).mbe == 1
"""
    assert run(prelude).count("XdiffuseWarning: numba cannot compile") == 1
