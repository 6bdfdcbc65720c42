"""Each paper's whole study, on measuring stations that it did not use, must come to the paper's findings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdiffuse
from xdiffuse import get_model

pytestmark = pytest.mark.filterwarnings("ignore:On held-out", "ignore:The printed coefficients")


@pytest.fixture(scope="module")
def station(reference):
    def load(name, **selection):
        (path,) = reference.glob(f"data/*stations/{name}.nc")
        with xr.open_dataset(path) as data:
            return data.sel(selection).load().diffuse.standardize()

    return load


@pytest.fixture(scope="module")
def surfrad(station):
    """Two years of hours at five stations."""
    names = ["bon", "psu", "sxf", "fpk", "tbl"]
    records = [station(name, time=slice("2016", "2017")) for name in names]
    options = {
        "coords": ["lat", "lon", "altitude"],
        "data_vars": "all",
        "compat": "override",
        "join": "exact",
    }
    return xr.concat(records, "station", **options).assign_coords(station=names)


def test_ruiz_arias2010(surfrad):
    training, validation = surfrad.sel(station="bon"), surfrad.sel(station=["psu", "sxf"])
    forms = ["p2", "p3", "g0", "g1", "g2", "m1", "m2"]
    models = [
        training.diffuse.fit(f"ruiz_arias2010_{form}_boulder", procedure="ruiz_arias2010", name=form)
        for form in forms
    ]
    passed = training.diffuse.qc("younes2005").passed
    kt = training.diffuse.separate("erbs1982", ["kt"]).kt[passed].astype(float)
    kd = (training.dhi / training.ghi)[passed]
    assert 0.5 < passed.sum() / (training.ghi > 0).sum() < 0.7  # 63 % of daylight at Boulder
    assert_allclose(models[0].coefficients["pieces"][0], np.polyfit(kt, kd, 2)[::-1], rtol=1e-4)
    assert abs((models[2](kt=kt, clip=False) - kd).mean()) < 1e-6  # no bias on the training data, Table 5

    scores = training.diffuse.evaluate(models, on="kd", qc="younes2005")
    rrmse = scores.rrmse.to_series()
    assert rrmse["g2"] < rrmse["g1"] < rrmse["g0"] < rrmse["p2"]
    assert rrmse["g2"] < rrmse["m2"]
    assert 0.8 < scores.r2.min() < scores.r2.max() < 0.95
    assert xdiffuse.rank(scores, by="accuracy_score").model[0] in ("g1", "g2")
    elsewhere = validation.diffuse.evaluate([*models, "reindl1990"], on="kd", qc="younes2005")
    assert (abs(elsewhere.rmbe) < 15).all()  # as in Table 6

    pooled = surfrad.diffuse.fit("ruiz_arias2010_g0", procedure="ruiz_arias2010")
    kt = np.linspace(0.1, 0.75)
    assert_allclose(pooled(kt=kt), get_model("ruiz_arias2010_g0")(kt=kt), atol=0.15)


def test_abal2017(surfrad):
    sites = surfrad.sel(station=["bon", "psu", "sxf"])
    checked = sites.diffuse.qc("abal2017")
    assert 0.003 < checked.removed.sel(test="f7_outlier") / checked.passed.sum() < 0.03  # 1.2 % in Table 2
    forms = ["p5", "oh", "ekd", "bsl", "ra1", "rbd", "so2", "rbl", "ra2s"]
    options = {"procedure": "abal2017", "rounds": 2, "qc": checked, "uncertainty": [6, 7, 9]}
    models = [sites.diffuse.fit(f"abal2017_{form}", name=form, **options) for form in forms]
    with pytest.warns(xdiffuse.XdiffuseWarning, match="their mean fits badly"):  # the paper's is biased too
        sites.diffuse.fit("abal2017_ra2", **options)
    scores = sites.diffuse.evaluate(models, dim=None, qc=checked.passed)
    assert (abs(scores.rmbd) < 2.5).all()  # Table 13
    assert scores.rrmsd[5:].max() < scores.rrmsd[:5].min()  # a second predictor always helps, Table 14
    assert np.ptp(scores.rrmsd[:5].values) < 1  # and the form of a curve of kt hardly matters
    assert scores.rrmsd.idxmin() == "rbl"
    assert xdiffuse.rank(scores, by="cpi").model[0] in forms[5:]

    bits = dict(zip(checked.flags.flag_meanings.split(), checked.flags.flag_masks, strict=True))
    faults = sum(bit for name, bit in bits.items() if name.startswith(("f0", "f1", "f2", "f6")))
    hours = sites[["ghi", "dhi"]].where(checked.flags & faults == 0)
    for freq, name in (("1D", "abal2017_ekd_daily"), ("1MS", "abal2017_ekd_monthly")):
        means = hours.diffuse.aggregate(freq, tz="Etc/GMT+6", min_days=15)
        report = means.diffuse.fit(name, procedure="abal2017", rounds=20).fit
        assert report["cpi"] < report["start_cpi"]
        assert abs(report["rmbd"]) < 2.5  # Table 17


def test_abreu2019(station):
    minutes = [station(name) for name in ("pay", "daa")] + [station("car", time="2016-04")]
    printed = [get_model("abreu2019").members[zone].coefficients for zone in ("TM", "AR", "TM")]
    others = ["erbs1982", "orgill_hollands1977", "reindl1990", "boland2001_hourly"]
    winners = []
    for record, zone in zip(minutes, printed, strict=True):
        odd = record.time.dt.day % 2 == 1
        passed = record.diffuse.qc("abreu2019").passed
        model = record.diffuse.fit(procedure="abreu2019", qc=passed & odd, name="own")
        assert_allclose([model.coefficients[key] for key in "AB"], [zone["A"], zone["B"]], rtol=0.35)
        scores = record.diffuse.evaluate([model, "abreu2019", *others], qc=passed & ~odd)
        winners.append(xdiffuse.rank(scores, by="gpi").model.values[0])
        assert scores.skill[0] > 0.8
    assert np.isin(winners, ["own", "abreu2019"]).sum() >= 2  # at most stations and not at all, as in Fig. 5


def test_abreu2019_by_zone(surfrad):
    zones = surfrad.sel(time="2016").diffuse.fit(procedure="abreu2019", by="zone")
    for zone in ("AR", "TM"):
        ours, printed = (model.members[zone].coefficients for model in (zones, get_model("abreu2019")))
        assert_allclose([ours[key] for key in "ABn"], [printed[key] for key in "ABn"], rtol=0.3)


@pytest.mark.parametrize("name", ["brk", "cam"])
def test_berrizbeitia2020(station, name):
    record = station(name)
    model = record.diffuse.fit(procedure="berrizbeitia2020")
    kt = np.linspace(0.25, 0.45)
    assert_allclose(model(kt=kt), get_model("berrizbeitia2020_50_58n")(kt=kt), atol=0.13)
    # Table 6 has 0.80. Camborne's time stamps were repaired only to within 20 minutes, which scatters its low sun.
    assert model.fit["r2"] > {"brk": 0.8, "cam": 0.3}[name]

    twelve = record.ghi.groupby("time.month").mean()
    chain = twelve.diffuse.disaggregate("1h", tz="UTC").diffuse.separate("berrizbeitia2020")
    table = record.diffuse.aggregate("month_hour")
    scores = xdiffuse.score(chain.dhi, table.dhi)
    assert scores.r2 > 0.9
    assert abs(scores.rmbe) < 15
    from_table = table.diffuse.fit(procedure="berrizbeitia2020")
    assert_allclose(from_table(kt=kt), model(kt=kt), atol=0.06)  # its means hold the overcast hours too


def test_berrizbeitia2020_curves_pass_through_its_printed_bins(reference):
    bins = pd.read_csv(reference / "catalogue/tables/berrizbeitia2020_bins.csv").query("count > 2")
    for site, band in (("Pune", "13_20n"), ("Madrid", "20_42n"), ("Aughton", "50_58n")):
        own = bins[bins.site == site]
        assert (
            np.sqrt(np.mean((get_model(f"berrizbeitia2020_{band}")(kt=own.kt.values) - own.kd) ** 2)) < 0.06
        )


PUBLISHED = ["orgill_hollands1977", "erbs1982", "reindl1990", "muneer1986", "reindl1990_elevation"]


@pytest.mark.parametrize("name", ["brk", "cam"])
def test_nunez_munoz2022(station, name):
    record = station(name)
    checked = record.diffuse.qc("nunez_munoz2022")
    assert 0.5 < checked.removed.sel(test="low_sun") / record.time.size < 0.6  # 57 % in Table 3
    training = record.time.dt.dayofyear % 3 > 0  # there is but one year
    model = record.diffuse.fit(procedure="nunez_munoz2022", qc=checked.passed & training, holdout="days")
    scores = record.diffuse.evaluate([model, *PUBLISHED], qc=checked.passed & ~training)
    assert scores.rmse[:-1].idxmin() == model.name  # of the curves of kt alone
    assert 25 < scores.rmse[0] < 50  # 27 to 40 W m-2 in Table 6
    assert abs(scores.mbe[0]) < 5
    assert scores.r2[0] > 0.8
    assert (scores.mbe.sel(model=PUBLISHED[:3]) < 0).all()  # they give too little diffuse light, Table 4
    assert_allclose(model(kt=np.array([0.05, 0.15])), [0.996, 0.991], atol=0.02)


def test_nunez_munoz2022_sunshine_model(station):
    record = station("itl")
    assert (record.sunshine_fraction.sel(time="2025-05-01").dropna("time") > 0.8).all()  # nights too
    scores = record.diffuse.evaluate(["muneer2007_sunshine", *PUBLISHED], qc="nunez_munoz2022")
    assert scores.rmse.idxmax() == "muneer2007_sunshine"  # as at all three sites of Table 4
    assert scores.mbe[0] > 0
