"""The commands other than ``separate`` and ``demo``."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import xdiffuse
from tests.cli.helpers import cube_file
from tests.writing.helpers import load

MODELS = "erbs1982,ridley2010,orgill_hollands1977"


def test_inspect(run, station):
    said = run("inspect", station).stdout
    assert "TMY3" in said
    assert "36.1" in said
    advice = run("inspect", station, "--lon", -50).stdout
    assert "--tz" in advice
    assert "tz=" not in advice


def test_models(run, refused):
    listed = [line.split()[0] for line in run("models", "--timescale", "daily").stdout.splitlines()[1:]]
    assert listed == list(xdiffuse.list_models(timescale="daily").index)
    assert len(run("models").stdout.splitlines()) == len(xdiffuse.list_models()) + 1
    assert "0.9511" in run("models", "erbs").stdout
    assert "abreu2019_" in run("models", "abreu2019").stdout
    assert "ridley2010" in refused("models", "ridly2010")


@pytest.mark.parametrize("target", ["scores.csv", "scores.nc"])
def test_evaluate(run, target, station):
    said = run("evaluate", station, "--models", MODELS, "--by", "rmse", "--on", "dni", "-o", target).stdout
    expected = xdiffuse.open_dataset(station).diffuse.evaluate(MODELS.split(","), on="dni").compute()
    expected = expected.sortby("rmse")
    assert [line.split()[0] for line in said.splitlines()[2:5]] == list(expected.model.values)
    written = load(target) if target.endswith(".nc") else pd.read_csv(target)
    assert list(written["model"].values) == list(expected.model.values)
    np.testing.assert_allclose(written["rmse"], expected.rmse)


def test_evaluate_gives_maps_or_pools(run):
    cube_file("in.nc", lambda cube: cube.assign(dhi=cube.diffuse.separate("erbs").dhi))
    said = run("evaluate", "in.nc", "-m", MODELS, "--qc", "none", "--top", 1, "-o", "maps.nc").stdout
    assert said.splitlines()[2].startswith("erbs1982")
    assert load("maps.nc").rmse.sel(model="erbs1982").max() < 0.01
    run("evaluate", "in.nc", "-m", MODELS, "--dim", "all", "--groupby", "zone", "-o", "zones.nc")
    assert set(load("zones.nc").rmse.dims) == {"model", "zone"}


@pytest.mark.slow
def test_evaluate_writes_a_report(run, station):
    run("evaluate", station, "-m", MODELS, "-o", "report.html")
    assert "ridley2010" in Path("report.html").read_text(encoding="utf-8")


def test_evaluate_needs_samples(refused, station):
    assert "--dhi" in refused("evaluate", cube_file("in.nc"))
    assert "--by" in refused("evaluate", station, "--by", "luck")
    cube_file("gaps.nc", lambda cube: cube.assign(dhi=(cube.ghi * np.nan).drop_attrs()))
    assert "No sample" in refused("evaluate", "gaps.nc", "-m", MODELS)


def test_fitted_model_serves_in_the_other_commands(run, refused, station):
    run("fit", station, "--model", "boland", "--name", "here", "-o", "here.json")
    assert "--overwrite" in refused("fit", station, "--model", "boland", "-o", "here.json")
    assert "here" in run("models", "here.json").stdout
    assert run("separate", station, "--model", "here.json", "-o", "out.nc").stdout.endswith("by here.\n")
    ranking = run("evaluate", station, "--models", "boland,here.json", "--by", "rmse").stdout
    assert ranking.splitlines()[2].startswith("here")


def test_fit_refuses_an_output_that_cannot_hold_the_model(refused, station):
    assert ".nc" in refused("fit", station, "--by", "cell", "-o", "model.json")
    assert "local files" in refused("fit", station, "-o", "memory://bucket/model.json")
