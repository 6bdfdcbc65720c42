"""Quality control and fitting of a dataset whose chunks lie on a cluster."""

import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from tests.fitting.records import measured, sky

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_qc_and_fit_give_what_they_give_in_memory():
    cube = measured(sky(20, lat=[22.0, 47.0], lon=[0.0, 5.0]), "ridley2010", noise=0.03)
    cube["dhi"][200:230, 0, 1] = 40.0
    procedures = ["extended", "abal2017", "nunez_munoz2022"]
    flags = [cube.diffuse.qc(procedure) for procedure in procedures]
    joint, each = (cube.diffuse.fit("boland", by=by, qc="extended") for by in (None, "cell"))

    options = {
        "processes": False,
        "n_workers": 1,
        "threads_per_worker": 1,
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.Client(host="127.0.0.1", protocol="tcp", **options):
        persisted = cube.chunk(time=170, lon=1).persist()
        for procedure, expected in zip(procedures, flags, strict=True):
            xr.testing.assert_identical(persisted.diffuse.qc(procedure).compute(), expected)
        mask = persisted.diffuse.qc("extended").passed.persist()
        assert_array_equal(persisted.diffuse.fit("boland", qc=mask)._vector, joint._vector)
        assert_array_equal(cube.diffuse.fit("boland", qc=mask)._vector, joint._vector)
        found = persisted.diffuse.fit("boland", by="cell", qc="extended")
        xr.testing.assert_identical(found.fit["coefficients"], each.fit["coefficients"])
