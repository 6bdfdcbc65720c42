import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr

import xdiffuse
from tests.quality.records import grid, standard, station
from xdiffuse import InputError, plot
from xdiffuse.plot import report

Figure = pytest.importorskip("matplotlib.figure").Figure

MODELS = ["erbs1982", "ridley2010"]
AWKWARD = r"_<b>$\nosuch{$ & co"


@pytest.fixture(scope="module")
def data():
    return standard(station(10))


@pytest.fixture(scope="module")
def cube():
    return grid(3)


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_fraction_counts_the_scored_samples_under_the_models_curve(data, ax):
    assert data.diffuse.plot.fraction(MODELS, ax=ax) is ax
    assert ax.collections[0].get_array().sum() == data.diffuse.evaluate("erbs1982").n
    kt, kd = ax.lines[0].get_data()
    np.testing.assert_allclose(kd, xdiffuse.get_model("erbs1982")(kt=kt), atol=0.003)
    assert legend(ax) == MODELS


def test_fraction_of_ghi_alone_has_only_curves(data, ax):
    data.ghi.diffuse.plot.fraction("erbs1982", ax=ax)
    assert (len(ax.lines), len(ax.collections)) == (1, 0)


def test_a_lazy_cube_gives_the_picture_of_one_in_memory(cube):
    pictures = [
        plot.scatter(c, "erbs1982", ax=Figure().subplots()) for c in (cube, cube.chunk(time=10, lat=1))
    ]
    np.testing.assert_array_equal(*(ax.collections[0].get_array() for ax in pictures))
    assert pictures[0].get_xlabel() == "Measured DHI (W/m²)"


@pytest.mark.parametrize("on", ["dhi", "dni", "kd"])
def test_error_histogram_is_centred_on_the_bias(data, ax, on):
    shares, edges, _ = plot.errors(data, "erbs1982", on=on, ax=ax).patches[0].get_data()
    scores = data.diffuse.evaluate("erbs1982", on=on)
    assert 99 <= shares.sum() <= 100.001
    mean = np.average((edges[1:] + edges[:-1]) / 2, weights=shares)
    assert mean == pytest.approx(scores.mbe.item(), abs=0.05 * scores.rmse.item())


def test_clearness_has_a_line_for_each_zone_present(cube, ax):
    assert [label[:2] for label in legend(plot.clearness(cube, ax=ax))] == ["AR", "TM", "TR"]


def test_taylor_places_a_model_by_spread_and_correlation(ax):
    scores = xr.Dataset({"r": ("model", [0.6, -0.6]), "nsd": ("model", [0.5, 1.0])}, {"model": ["a", "b"]})
    plot.taylor(scores, ["a", "b"], ax=ax)
    np.testing.assert_allclose(
        [c.get_offsets()[0] for c in ax.collections], [(1, 0), (0.3, 0.4), (-0.6, 0.8)]
    )
    assert ax.get_xlim()[0] < -0.6


def test_components_do_not_bridge_gaps(data, ax):
    plot.components(data.isel(time=np.r_[:100, 200:300]), "erbs1982", ax=ax)
    assert legend(ax) == ["GHI", "DHI", "DNI", "DHI, erbs1982", "DNI, erbs1982"]
    assert np.flatnonzero(np.isnan(ax.lines[0].get_ydata())).tolist() == [100]


def test_flags_put_a_fault_at_its_day_and_hour(data):
    broken = data.copy(deep=True)
    broken["dni"].loc["2021-06-04T09:00"] = 1300
    for source in (broken, broken.diffuse.qc()):
        ax = plot.flags(source, ax=Figure().subplots())
        assert np.argwhere(ax.images[0].get_array() > 0).tolist() == [[9 * 6, 3]]
        assert legend(ax) == ["passed (1,439)", "dni rare (1)"]


def test_map_of_a_grid_in_any_order_and_across_greenwich(ax):
    values = xr.DataArray([[1.0, 2], [3, 4], [5, 6]], {"lon": [0, 1, 359], "lat": [51, 50]}, name="mbe")
    mesh = plot.map(values, ax=ax).collections[0]
    assert mesh.get_array().tolist() == [[6, 5], [2, 1], [4, 3]]
    assert (ax.get_xlim(), mesh.get_clim()) == ((-1.5, 1.5), (-6, 6))


def test_maps_of_stations_labels_and_means(cube):
    sites = {"lat": ("site", [10.0, 50.0]), "lon": ("site", [5.0, 9.0])}
    ax = plot.map(xr.DataArray(["x", "y"], sites, "site"), ax=Figure().subplots())
    assert (ax.collections[0].get_offsets().tolist(), legend(ax)) == ([[5, 10], [9, 50]], ["x", "y"])
    ax = cube.diffuse.plot.map("dhi", ax=Figure().subplots())
    np.testing.assert_allclose(ax.collections[0].get_array(), cube.dhi.mean("time"))
    assert "W/m²" in ax.get_title()


def test_a_new_figure_is_made_without_ax(data):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    figure = data.diffuse.plot.clearness().figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_text_from_the_data_is_not_mathematics(data, cube):
    model = replace(xdiffuse.get_model("erbs1982"), name=AWKWARD)
    first, second, third = Figure().subplots(3)
    plot.errors(data, model, ax=first)
    plot.scatter(data, model, ax=second)
    plot.map(cube.ghi.assign_attrs(long_name=AWKWARD, units="$"), ax=third)
    first.figure.savefig(io.BytesIO())  # raises if matplotlib parses the name
    assert "nosuch" in legend(first)[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cube: plot.components(cube), r"isel\(lon=0, lat=0\)"),
        (lambda cube: plot.map(cube), "variable="),
        (lambda cube: plot.map(cube.ghi.expand_dims(model=2)), "model=0"),
        (lambda cube: plot.scatter(cube, MODELS), "one model"),
        (lambda cube: plot.errors(cube.isel(time=slice(2)), "erbs1982"), "nothing to plot"),
        (lambda cube: plot.taylor(cube), "nsd"),
    ],
)
def test_refusals(cube, call, message):
    with pytest.raises(InputError, match=message):
        call(cube)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_report_is_self_contained_and_keeps_text_as_text(data):
    name = "<script>alert(1)</script>"
    models = [replace(xdiffuse.get_model("erbs1982"), name=name + AWKWARD), "auto"]
    scores = data.diffuse.evaluate(models)
    page = Page(report.render(data, scores, models=models, title=name))
    assert not {tag for tag, _ in page.tags} & {"script", "link", "a"}
    images = [attrs["src"] for tag, attrs in page.tags if tag == "img"]
    assert len(images) == 7
    assert all(source.startswith("data:image/png;base64,") for source in images)
    assert f"{name}{AWKWARD} ranks first of 2" in page.text
    assert f"{scores.rmse.min().item():.3g} W/m²" in page.text
    assert "The default model, xdiffuse1, is number 2" in page.text
    assert "a station that it was trained on" in page.text


def test_report_on_groups_of_a_lazy_cube(cube):
    lazy = cube.chunk(time=40)
    page = Page(
        report.render(lazy, lazy.diffuse.evaluate(MODELS, on="kd", qc=None, groupby="month"), by="cpi")
    )
    assert "Data: 6 places, 72 time steps from 2021-06-01 to 2021-06-03" in page.text
    assert "a mean over lon, lat, month" in page.text
    assert "Best for each month" in page.text


@pytest.mark.slow
def test_report_on_a_cube_has_a_map(cube):
    assert "at each place" in Page(report.render(cube, cube.diffuse.evaluate("erbs1982"))).text
