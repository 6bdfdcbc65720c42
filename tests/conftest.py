import os
from pathlib import Path

import dask
import pytest
from hypothesis import HealthCheck, settings

from tests.older_xarray import keep_attributes_in_tests

keep_attributes_in_tests()
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="Also run the tests that are marked as slow.")
    parser.addoption(
        "--list-skipped", metavar="FILE", help="List the skipped tests, for 'pytest @FILE' to run."
    )
    parser.addoption(
        "--require-packages", action="store_true", help="Fail if a test is skipped for want of a package."
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip("This test is slow. Run it with --slow."))


def pytest_sessionfinish(session):
    config = session.config
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if hasattr(config, "workerinput") or reporter is None:  # only xdist's controller has every report
        return
    skipped = reporter.stats.get("skipped", [])
    if listing := config.getoption("--list-skipped"):
        # Without their parameters, which may come from the data or the package that is missing.
        tests = {report.nodeid.partition("[")[0] for report in skipped}
        Path(listing).write_text("".join(f"{test}\n" for test in sorted(tests)), "utf-8")
    if config.getoption("--require-packages") and any("could not import" in str(r.longrepr) for r in skipped):
        reporter.write_line(
            "\nTests were skipped for want of a package. Add it to the extra 'peers'.", red=True
        )
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def reference():
    """The folder of papers, check values and real data, which may not be passed on with the project."""
    folder = os.environ.get("XDIFFUSE_REFERENCE")
    if not folder:
        pytest.skip("XDIFFUSE_REFERENCE does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture
def no_compute():
    """A context manager inside which any Dask computation fails the test."""
    return lambda: dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed too early"))
