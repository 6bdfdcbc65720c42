"""Each paper's procedure gives what NumPy or SciPy gives for the paper's regression on the same samples."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit, minimize

from tests.fitting.records import measured, sky, stations, varied
from xdiffuse import XdiffuseWarning, get_model
from xdiffuse.fitting import sampling
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.fitting.procedures import Procedure
from xdiffuse.fitting.published import Abal
from xdiffuse.models.parameters import parameters
from xdiffuse.solar.timeline import Timeline

pytestmark = pytest.mark.filterwarnings("ignore:On held-out", "ignore:The printed coefficients")


@pytest.fixture(scope="module")
def site():
    """So many overcast and clear hours that a polynomial through them leaves the range from 0 to 1."""
    record = measured(sky(120, start="2020-10-20", lat=-30.0), "ruiz_arias2010_g1", noise=0.06)
    return record.diffuse.standardize(altitude=1500.0)


def points(record, qc=None, lowest_sun=5, **options):
    """The samples of a fit as a table, with air mass from pvlib."""
    sun = record.diffuse.separate(outputs=["kt", "solar_zenith", "ghi_extra"], **options)
    keep = (
        (record.ghi > 0) & record.dhi.notnull() & (sun.solar_zenith < 90 - lowest_sun) & (sun.ghi_extra > 0)
    )
    keep &= record.diffuse.qc(qc).passed if qc else True
    columns = {"ghi": record.ghi, "dhi": record.dhi, "kd": record.dhi / record.ghi, **sun.data_vars}
    table = pd.DataFrame({k: v.values for k, v in columns.items() if v.ndim == 1}, record.time.values)
    table = table[keep.values].astype(float)
    height = np.exp(-float(record.coords.get("altitude", 0)) / 8434.5)
    return table.assign(m=pvlib.atmosphere.get_relative_airmass(table.solar_zenith) * height)


def values(model):
    return np.array(list(parameters(model).values()))


@pytest.mark.parametrize(("form", "degree"), [("p2", 2), ("p3", 3)])
@pytest.mark.parametrize("solar_constant", [1361.1, 1367])
def test_ruiz_arias_polynomials_are_polyfit(site, form, degree, solar_constant):
    model = site.diffuse.fit(
        f"ruiz_arias2010_{form}_boulder", procedure="ruiz_arias2010", solar_constant=solar_constant
    )
    p = points(site, "younes2005", solar_constant=solar_constant)
    expected = np.polyfit(p.kt, p.kd, degree)
    assert_allclose(values(model), expected[::-1], rtol=1e-5)
    squares = np.mean((np.polyval(expected, p.kt) - p.kd) ** 2)
    assert_allclose(model.fit["aic"], len(p) * np.log(squares) + 2, rtol=1e-6)


def test_ruiz_arias_m1_is_linear_regression(site):
    model = site.diffuse.fit("ruiz_arias2010_m1_boulder", procedure="ruiz_arias2010")
    p = points(site, "younes2005")
    design = np.column_stack([p.kt**i * p.m**j for i in range(3) for j in range(2)])
    found = np.array(model.coefficients["airmass"])
    assert_allclose(found[:, :2].ravel(), np.linalg.lstsq(design, p.kd)[0], atol=2e-4)
    assert not found[:, 2].any()


def gompertz(x, a0, a1, a2, a3, a4, a5, a6):
    kt, m = x
    return a0 - a1 * np.exp(-np.exp(a2 + a3 * kt + a4 * kt**2 + a5 * m + a6 * m**2))


@pytest.mark.parametrize("start", ["ruiz_arias2010_g2", "ruiz_arias2010_g2_tucson"])
def test_ruiz_arias_g2_is_curve_fit_from_any_start(site, start):
    p = points(site, "younes2005")
    expected, _ = curve_fit(gompertz, (p.kt, p.m), p.kd, [1, 1, 3, -5, 0.1, -0.1, 0.01], ftol=1e-12)
    assert_allclose(values(site.diffuse.fit(start, procedure="ruiz_arias2010")), expected, atol=2e-3)


def test_the_range_of_the_starting_model_does_not_bend_the_fit(site):
    model = site.diffuse.fit("muneer1986", procedure="ruiz_arias2010")  # printed for kt from 0.2
    p = points(site, "younes2005")
    assert_allclose(values(model), np.polyfit(p.kt, p.kd, 3)[::-1], rtol=1e-5)
    assert model.validity["kt"][0] <= p.kt.min()


def test_coefficients_that_run_away_are_named():
    record = sky()
    kt = record.diffuse.separate("erbs1982", ["kt"]).kt.fillna(0).values
    noise = np.random.default_rng(0).normal(0, 0.02, kt.shape)
    record["dhi"] = (
        "time",
        record.ghi.values * (1 - 0.02 * np.exp(4.3 * kt) + noise),
        {"units": "W m-2"},
    )  # no inflection
    with pytest.warns(XdiffuseWarning, match="do not determine a1"):
        model = record.diffuse.fit("ruiz_arias2010_g2", procedure="ruiz_arias2010", qc=None)
    assert "do not determine" in model.notes[0]


def test_a_paper_uses_every_sample_or_says_that_it_cannot(site, monkeypatch):
    monkeypatch.setattr(sampling, "MOST_VALUES", 500)
    monkeypatch.setattr(sampling, "MOST_SAMPLES", 200)
    options = {"model": "ruiz_arias2010_p3_boulder", "procedure": "ruiz_arias2010", "qc": None}
    assert site.diffuse.fit(**options).fit["n"] == len(points(site))
    monkeypatch.setattr(sampling, "MOST_VALUES_OF_A_PAPER", 1000)
    with pytest.warns(XdiffuseWarning, match="a random 1,000"):
        site.diffuse.fit(**options)


def test_nunez_munoz_is_two_polyfits_of_the_earlier_years(site):
    model = site.diffuse.fit(procedure="nunez_munoz2022")
    p = points(site, "nunez_munoz2022")
    early, late = p.loc[:"2020"], p.loc["2021":]
    line, quartic = (
        np.polyfit(q.kt, q.kd, n) for q, n in ((early[early.kt < 0.2], 1), (early[early.kt >= 0.2], 4))
    )
    assert_allclose(values(model), [*line[::-1], *quartic[::-1]], rtol=1e-4, atol=1e-6)
    dhi = site.diffuse.separate(model).dhi.sel(time=late.index.values)
    assert_allclose(model.fit["r2"], np.corrcoef(dhi, late.dhi)[0, 1] ** 2, rtol=1e-3)
    assert_allclose(model.fit["rmse"], np.sqrt(np.mean((dhi.values - late.dhi) ** 2)), rtol=1e-2)


def abal(record, start, rounds=200, **options):
    return record.diffuse.fit(start, procedure="abal2017", rounds=rounds, **options)


def test_abal_oh_is_constrained_least_squares(site):
    p = points(site, "abal2017")

    def squares(c):
        kd = np.select([p.kt < 0.35, p.kt <= 0.75], [1 + c[0] * p.kt, c[1] + c[2] * p.kt], c[3])
        return np.sum((kd - p.kd) ** 2)

    joins = {"type": "eq", "fun": lambda c: [1 + (c[0] - c[2]) * 0.35 - c[1], c[1] + c[2] * 0.75 - c[3]]}
    expected = minimize(squares, [0, 1, -1, 0], constraints=joins, tol=1e-12).x
    assert_allclose(values(abal(site, "orgill_hollands1977")), [1, *expected], atol=2e-3)


def test_abal_rbd_is_three_regressions_with_all_nine_coefficients(site):
    model, p = abal(site, "reindl1990_elevation", qc=None), points(site)
    for piece, q in zip(model.coefficients["pieces"], p.groupby(np.digitize(p.kt, [0.3, 0.78])), strict=True):
        design = np.column_stack([np.ones(len(q[1])), q[1].kt, np.cos(np.radians(q[1].solar_zenith))])
        assert_allclose(piece, np.linalg.lstsq(design, q[1].kd)[0], atol=0.02)


def test_abal_weighs_the_curve_fit_of_each_site(site):
    other = measured(sky(120, start="2020-10-20", lat=-35.0, seed=7), "boland2001_hourly", noise=0.06)
    own = []
    for record in (site.drop_vars("altitude"), other):
        p = points(record, "abal2017")
        own.append(curve_fit(lambda kt, a, b: 1 / (1 + np.exp(a + b * kt)), p.kt, p.kd, [-5, 9])[0])
    model = abal(stations(site.drop_vars("altitude"), other), "abal2017_bsl", rounds=50, uncertainty=[6, 9])
    assert_allclose(values(model)[:2], np.average(own, axis=0, weights=[1 / 36, 1 / 81]), rtol=2e-3)


def test_abal_holds_out_a_fifth_of_the_single_hours_of_each_site():
    place = np.repeat([3.0, 0.0], [50, 100])
    masks = np.array(list(Abal(rounds=300).splits(Samples({"place": place, "ghi": place}))))
    assert (masks[:, :50].sum(1) == 10).all() and (masks[:, 50:].sum(1) == 20).all()
    assert_allclose(masks.mean(0), 0.2, atol=0.1)


def test_abal_pools_the_months_of_all_sites_and_fits_them_at_once():
    months = [
        measured(sky(36, freq="1MS", lat=lat, seed=seed), "page1961_monthly", noise=0.03, seed=seed)
        for lat, seed in ((-30.0, 1), (-35.0, 2))
    ]
    months[1]["dhi"][12:] = np.nan  # too few for a fit of its own
    model = abal(stations(*months), "abal2017_ekd_monthly", rounds=5, qc=None)
    p = pd.concat([points(record, lowest_sun=-90) for record in months])
    assert_allclose(values(model), np.polyfit(p.kt, p.kd, 3)[::-1], rtol=1e-4)


def test_abreu_n_has_the_highest_gpi(site):
    model, p = site.diffuse.fit(procedure="abreu2019"), points(site, "abreu2019")
    clear = p[(p.kt >= 0.5) & (p.kd <= 1)]
    (a, b), _ = curve_fit(lambda kt, a, b: a * (kt - 0.5) ** 2 + b * (kt - 0.5) + 1, clear.kt, clear.kd)
    n, o = np.geomspace(0.5, 10, 151)[:, None], p.dhi.values
    z = (a * (p.kt - 0.5) ** 2 + b * (p.kt - 0.5) + 1).values
    e = (1 + z**-n) ** (-1 / n) * p.ghi.values
    d = e - o
    mbe, rmse = d.mean(1), np.sqrt((d**2).mean(1))
    errors = [mbe, abs(d).mean(1), rmse, (d / o).mean(1), np.hypot(d.std(1), rmse), rmse / o.mean()]
    errors += [np.sqrt(mbe**2 / (rmse**2 - mbe**2)), abs(d / o).max(1), abs(d / o).mean(1)]
    table = np.abs([*errors, np.corrcoef(e, o)[-1, :-1]]).T
    scaled = (table - table.min(0)) / np.ptp(table, axis=0)
    gpi = (np.median(scaled, axis=0) - scaled) @ [*[1] * 9, -1]
    assert_allclose(values(model), [a, b, n[gpi.argmax(), 0]], rtol=1e-4)


def berrizbeitia_bins(table, hour):
    means = table.groupby([table.index.month, hour])[["ghi", "dhi", "ghi_extra"]].mean()
    means = pd.DataFrame({"kt": means.ghi / means.ghi_extra, "kd": means.dhi / means.ghi})
    bins = means.groupby(means.kt // 0.05)
    return bins.mean()[bins.size() > 2]


def test_berrizbeitia_is_polyfit_of_bins_that_include_the_low_sun():
    record = sky(365, start="2021-01-01")
    season = 1 + 0.35 * np.sin(np.arange(8760) * 2 * np.pi / 8760)
    record = measured(
        record.assign(ghi=record.ghi.copy(data=record.ghi.values * season)), "erbs1982", noise=0.03
    )
    p = points(record, lowest_sun=-90)
    p = p[(p.ghi < p.ghi_extra * 1367 / 1361.1) & (p.dhi < p.ghi) & (p.kt < 1)]
    bins = berrizbeitia_bins(p, p.index.hour)
    model = record.diffuse.fit(procedure="berrizbeitia2020")
    expected = np.polyfit(bins.kt, bins.kd, 2)
    assert_allclose(values(model), expected[::-1], rtol=1e-4)
    assert_allclose(
        model.fit["r2"], np.corrcoef(np.polyval(expected, bins.kt), bins.kd)[0, 1] ** 2, rtol=1e-4
    )


def test_hours_of_apparent_solar_time_keep_their_number():
    hours = np.arange(24 * 60)
    middle = hours * 3600 + 900 * np.sin(hours / 200)  # drifts to either side of the full hour
    found = sampling._hour_of_day(Timeline(middle - 1800, middle + 1800))
    assert len(np.unique((found - hours) % 24)) == 1


@pytest.mark.parametrize("start", ["erbs1982", "ruiz_arias2010_g2", "auto"])
def test_a_fit_estimates_what_separate_gives_down_to_the_low_sun(start):
    truth = varied("boland2001_hourly", a0=-2.0)  # so much beam that the limit at low sun binds
    record = measured(sky(40, start="2021-01-20", lat=62.0), truth, noise=0.02)
    model = record.diffuse.fit(start, qc=None)
    start_model = get_model(model.fit["start"])
    source = sampling.Source(record, start_model, Procedure(), None, None, 1361.1)
    samples, curve = source.samples(), Curve.of(model)
    expected = record.diffuse.separate(model).dhi.sel(time=points(record).index.values)
    assert_allclose(curve.kd(curve.origin, samples) * samples["ghi"], expected, atol=0.02)
    assert (samples["least_kd"] > curve.raw_kd(curve.origin, samples)).any()


def test_polynomial_in_the_beam_is_not_taken_for_one_in_kd():
    """Its kd is 1 - kb / kt, so the regression is that of kb / kt on the powers of kt."""
    record = measured(sky(), "louche", noise=0.02)
    clear = record.diffuse.separate("erbs1982", ["kt"]).kt > 0.25  # where no fit has a negative beam
    model = record.diffuse.fit("louche", procedure="ruiz_arias2010", qc=clear)
    p = points(record).query("kt > 0.25")
    design = np.column_stack([p.kt ** (power - 1) for power in range(6)])
    expected = 1 - design @ np.linalg.lstsq(design, 1 - p.kd)[0]
    assert_allclose(model(kt=p.kt, clip=False), expected, atol=2e-3)
