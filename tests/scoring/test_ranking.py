import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdiffuse
from xdiffuse import InputError
from xdiffuse.scoring import ranked_table


def printed(reference, name):
    return pd.read_csv(reference / "catalogue" / "tables" / f"{name}.csv")


def test_gpi_of_abreu_table_4(reference):
    table = printed(reference, "abreu2019_indicators").rename(columns={"row": "model"}).set_index("model")
    ranked = xdiffuse.rank(table.drop(columns="gpi").to_xarray()).to_series()
    np.testing.assert_allclose(ranked[table.index], table.gpi, atol=0.025)
    assert ranked.is_monotonic_decreasing


def test_accuracy_score_of_ruiz_arias_table_5(reference):
    scores = printed(reference, "ruiz_arias2010_indicators").set_index(["site", "model"]).to_xarray()
    ranked = xdiffuse.rank(scores.drop_vars("accuracy_score"), "accuracy_score")
    assert ranked.count() == 49
    assert abs(ranked - scores.accuracy_score).max() <= 0.015


def test_cpi_of_abal_tables_14_and_17(reference):
    # The paper's CPI for RA2, 7.8, does not follow from the figures beside it, which give 8.0.
    table = (
        printed(reference, "abal2017_cpi").query("model != 'RA2'").drop(columns="model").rename_axis("model")
    )
    ranked = xdiffuse.rank(
        table.assign(ksi=table.ksi100 / 100).drop(columns="cpi").to_xarray(), "cpi"
    ).to_series()
    np.testing.assert_allclose(ranked[table.index], table.cpi, atol=0.07)
    assert ranked.is_monotonic_increasing


def three_models(**columns):
    """Every indicator ties, but for those given."""
    names = [
        "mbe",
        "mae",
        "rmse",
        "mpe",
        "u95",
        "rrmse",
        "tstat",
        "ermax",
        "r",
        "mare",
        "rmbe",
        "r2",
        "skewness",
        "kurtosis",
        "nsd",
    ]
    table = dict.fromkeys(names, (1.0, 1.0, 1.0)) | columns
    return xr.Dataset({k: ("model", list(v)) for k, v in table.items()}, {"model": ["a", "b", "c"]})


def test_indices_by_hand():
    scores = three_models(mbe=(-4, 0, 1), r=(0.5, 0.6, 0.9), r2=(0.2, 0.4, 0.6), skewness=(0, -2, 1))
    # Scaled, mbe is 1, 0, 0.25 and r is 0, 0.25, 1; both medians are 0.25.
    assert xdiffuse.rank(scores).to_series().to_dict() == pytest.approx({"a": -1, "b": 0.25, "c": 0.75})
    expected = {"a": 0.62 + 0.14, "b": 0.62 + 0.12, "c": 0.62 + 0.24 + 0.07}
    assert xdiffuse.rank(scores, "accuracy_score").to_series().to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("by", "values", "order"),
    [
        ("rmse", (3, np.nan, 2), "cab"),
        ("r", (0.1, 0.9, -0.95), "bac"),
        ("mbe", (-5, 3, -1), "cba"),
        ("nsd", (0.5, 1.2, 0.9), "cba"),
    ],
)
def test_one_indicator_ranks_in_its_own_direction(by, values, order):
    assert "".join(xdiffuse.rank(three_models(**{by: values}), by).model.values) == order


@pytest.fixture
def network():
    rmse = [(1, 2, 3), (1, 5, 1), (9, 2, 3), (np.nan,) * 3]
    scores = xr.concat([three_models(rmse=row, n=(7, 7, 7)) for row in rmse], "station")
    return scores.assign_coords(lat=("station", [25, 24, 50, 0]), lon=("station", [15, 15, 15, 20]))


@pytest.mark.filterwarnings("error")
def test_stations_are_ranked_by_their_mean_and_wins_counted_by_zone(network):
    assert xdiffuse.rank(network, "rmse").model.values.tolist() == ["c", "b", "a"]
    assert xdiffuse.rank(network).isel(station=3).isnull().all()
    assert ranked_table(network, "rmse").loc["b", ["rmse", "n"]].tolist() == [3, 28]
    wins = xdiffuse.count_wins(network).to_series()
    assert wins[wins > 0].to_dict() == {("a", "AR"): 2, ("b", "TM"): 1, ("c", "AR"): 1}
    own = xdiffuse.count_wins(network, zone=xr.DataArray(["x", "y", "y", "y"], dims="station"))
    assert own.sel(model="a").values.tolist() == [1, 1]


def test_refusals(network):
    with pytest.raises(InputError, match="accuracy_score"):
        xdiffuse.rank(network, "best")
    with pytest.raises(InputError, match="ksi"):
        xdiffuse.rank(network, "cpi")
    with pytest.raises(InputError, match="'model' dimension"):
        xdiffuse.rank(network.isel(model=0))
    with pytest.raises(InputError, match="latitude"):
        xdiffuse.count_wins(network.drop_vars("lat"))
