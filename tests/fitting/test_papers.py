import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal

from tests.fitting.records import measured, on_curve, sky, stations, varied
from tests.timescales.records import means
from xdiffuse import FitError, get_model
from xdiffuse.fitting import papers, summary
from xdiffuse.fitting.curve import Curve, Samples
from xdiffuse.fitting.published import Abal
from xdiffuse.quality import quintic

ABAL = {"procedure": "abal2017", "rounds": 10, "qc": None}
pytestmark = pytest.mark.filterwarnings("ignore:On held-out")


def abreu(**coefficients):
    return measured(sky(40), varied("abreu2019_tm", **coefficients))


def test_abreu_takes_the_parabola_from_the_clear_half_and_n_by_gpi():
    record = abreu()
    model = record.diffuse.fit(procedure="abreu2019", qc=None)
    sun = record.diffuse.separate(model, outputs=["kt", "solar_zenith"])
    clear = ((sun.kt >= 0.5) & (sun.solar_zenith < 85)).values
    x, kd = sun.kt.values[clear] - 0.5, (record.dhi / record.ghi).values[clear]
    expected = np.linalg.lstsq(np.column_stack([x**2, x]), kd - 1)[0]
    assert_allclose([model.coefficients["A"], model.coefficients["B"]], expected, rtol=1e-4)
    errors = [abs(record.diffuse.separate(varied(model, n=n)).dhi - record.dhi).mean() for n in (1, 10)]
    assert abs(record.diffuse.separate(model).dhi - record.dhi).mean() < min(errors)
    assert min(model.fit["standard_errors"][name] for name in "AB") > 0


def test_abreu_pools_the_stations_within_one_standard_deviation():
    network = stations(abreu(), abreu(A=10.8), abreu(A=10.81), abreu(A=13.0, B=-5.0, n=1.5))
    each = network.diffuse.fit(procedure="abreu2019", by="station", qc=None).fit["coefficients"]
    zone = network.diffuse.fit(procedure="abreu2019", by="zone", zone="TM", qc=None).members["TM"]
    assert zone.fit["dropped"] == ["d"]
    assert_allclose([zone.coefficients[name] for name in each.parameter.values], each[:3].mean("station"))
    assert "Left out of the mean: d" in summary(zone)


def test_abreu_rejects_a_parabola_that_reaches_zero():
    record = measured(sky(40), varied("abreu2019_tm", A=0.0, B=-2.0, n=50.0))
    with pytest.raises(FitError, match="reaches zero"):
        record.diffuse.fit(procedure="abreu2019", qc=None)


@pytest.mark.parametrize(
    ("name", "free", "smooth"),
    [
        ("abal2017_p5", 3, (0, 1)),
        ("orgill_hollands1977", 2, ()),
        ("erbs1982", 4, (0,)),
        ("abal2017_ekd_salto", 4, (0,)),
    ],
)
def test_abal_constraints(name, free, smooth):
    model = measured(sky(), "boland2001_hourly", noise=0.05).diffuse.fit(name, **ABAL)
    pieces = [Polynomial(piece) for piece in model.coefficients["pieces"]]
    for index, kt in enumerate(model.coefficients["breaks"]):
        jump = pieces[index + 1] - pieces[index]
        assert abs(jump(kt)) < 1e-9
        assert (abs(jump.deriv()(kt)) < 1e-9) == (index in smooth)
    assert_allclose(pieces[0](0), 1)
    assert Abal().curve(get_model(name)).directions.shape[1] == free
    report = model.fit
    assert_allclose(report["cpi"], (abs(report["rmbd"]) + report["rrmsd"] + 100 * report["ksi"]) / 3)


def test_abal_p5_is_the_quintic_of_quality_control():
    curve = papers.continuous(Curve.of(get_model("abal2017_p5"), ()))
    kt = np.linspace(0.05, 0.85, 50)
    kd = curve.raw_kd(curve.origin + curve.directions @ [1, -2, 3], Samples({"kt": kt}))
    basis = quintic.basis(kt)
    assert_allclose(1 + basis @ np.linalg.lstsq(basis, kd - 1)[0], kd, atol=1e-9)


def test_abal_rounds_are_seeded():
    record = measured(sky(), "boland2001_hourly", noise=0.05)
    first, again, other = (record.diffuse.fit("abal2017_bsl", seed=seed, **ABAL) for seed in (4, 4, 5))
    assert first == again != other
    assert first.fit == again.fit


def test_a_procedure_on_daily_means_starts_from_a_daily_model():
    record = measured(sky(365, freq="1D"), "rao1984_daily", noise=0.02)
    report = record.diffuse.fit(procedure="abal2017", rounds=3).fit
    assert (report["start"], report["qc"]) == ("erbs1982_daily", "bsrn")
    assert report["rmse"] < report["start_rmse"]


def test_abal_combines_sites_by_uncertainty():
    sites = stations(*(on_curve(sky(), varied("abal2017_bsl", a1=a1)) for a1 in (8.0, 9.0)))
    uncertainty = xr.DataArray([6.0, 3.0], {"station": ["b", "a"]})
    model = sites.diffuse.fit("abal2017_bsl", uncertainty=uncertainty, **ABAL)
    assert_allclose(model.coefficients["a1"], 0.8 * 8 + 0.2 * 9, rtol=1e-5)


def test_abal_global_coefficients_reproduce(reference):
    tables = reference / "catalogue" / "tables"
    printed, sites = (pd.read_csv(tables / f"abal2017_{name}.csv") for name in ("coefficients", "sites"))
    combined = papers.combine_sites(printed[sites.site].to_numpy().T, sites.weight.to_numpy() ** -0.5)
    assert_allclose(combined, printed["global"], atol=0.0065, rtol=0)


def test_berrizbeitia_bins_by_hand():
    # Four mean hours in one bin, the first of two days; and one alone in its bin, which is dropped.
    ghi, top = np.array([100.0, 310, 420, 430, 440, 700]), np.array([500.0, 500, 1000, 1000, 1000, 1000])
    columns = {"ghi": ghi, "ghi_extra": top, "kt": ghi / top, "kd": np.array([0.91, 0.5, 0.6, 0.5, 0.5, 0.2])}
    bins = papers.bin_means(
        Samples({**columns, "place": np.zeros(6), "month_hour": np.array([1, 1, 2, 3, 4, 5])})
    )
    assert_allclose([bins["kt"], bins["kd"]], [[0.425], [0.55]])


def test_berrizbeitia_gives_a_quadratic_per_band():
    kt = np.repeat(np.linspace(0.2, 0.6, 12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    record = means("2021-01-01", 8760, lat=[15.0, 55.0], lon=[0.0], kt=np.repeat(kt, 24)[:, None, None])
    record = xr.concat(
        [
            on_curve(record.isel(lat=[i]), f"berrizbeitia2020_{band}n")
            for i, band in enumerate(["13_20", "50_58"])
        ],
        "lat",
    )
    model = record.diffuse.fit(procedure="berrizbeitia2020", by="latitude", qc=None)
    for band in ("13-20", "50-58"):
        printed = get_model("berrizbeitia2020").members[band]
        assert_allclose(model.members[band].coefficients["pieces"], printed.coefficients["pieces"], atol=0.01)
    assert model.timescale == "monthly_hourly"
    assert model.members["50-58"].fit["r2"] > 0.9999


def test_nunez_munoz_trains_on_earlier_years_and_validates_on_later():
    record = sky(60, start="2020-11-25", lat=-30.0)
    early = varied(
        "nunez_munoz2022_south_yorkshire", pieces=[[0.99, -0.1], [0.7392, 2.428, -6.739, 2.626, 1.3]]
    )
    record = on_curve(record, early)
    record["dhi"] = record.dhi.where(record.time.dt.year == 2020, record.dhi - 10)
    model = record.diffuse.fit(procedure="nunez_munoz2022", qc=None)
    assert_allclose(
        np.concatenate(model.coefficients["pieces"]), np.concatenate(early.coefficients["pieces"]), atol=1e-3
    )
    assert_allclose([model.fit["mbe"], model.fit["rmse"]], 10, atol=0.2)
    assert_array_equal(model.coefficients["breaks"], [0.2])
    with pytest.raises(FitError, match="holdout='days'"):
        record.sel(time="2020").diffuse.fit(procedure="nunez_munoz2022", qc=None)


@pytest.mark.filterwarnings("ignore:.*do not determine")
@pytest.mark.parametrize("procedure", ["ruiz_arias2010", "abal2017", "nunez_munoz2022", "abreu2019"])
def test_each_paper_screens_in_its_own_way(procedure):
    record = measured(sky(60, start="2020-11-25", lat=-30.0), "erbs1982", noise=0.03)
    model = record.diffuse.fit(
        procedure=procedure, rounds=2 if procedure == "abal2017" else None, holdout="days"
    )
    assert model.fit["n"] == record.diffuse.qc(model.fit["qc"]).passed.sum()
    assert model.fit["qc"] != "bsrn"
