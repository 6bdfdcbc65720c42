import numpy as np
import pytest
import xarray as xr

from tests.fitting.records import measured, sky

distributed = pytest.importorskip("distributed")


def test_a_worker_process_gives_the_same_results():
    record = measured(sky(10, lat=[30.0, 50.0], lon=[0.0, 100.0]), "orgill_hollands1977", noise=0.03)
    record.dhi[100:110] = np.nan

    def results(data):
        daily = data.diffuse.aggregate("1D")
        lazy = [daily, daily.diffuse.disaggregate(), data.diffuse.fill_gaps("erbs1982")]
        return [*(result.compute() for result in lazy), data.diffuse.fit("boland", by="cell").cells]

    expected = results(record)
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        for found, wanted in zip(results(record.chunk(time=50, lon=1)), expected, strict=True):
            xr.testing.assert_allclose(found, wanted)
