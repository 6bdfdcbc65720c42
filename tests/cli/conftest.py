import pytest
from click.testing import CliRunner

from tests.cli.helpers import weeks_file
from xdiffuse.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def station(run):
    return weeks_file()


@pytest.fixture
def refused(run):
    """Run a command line that must fail, and return its one line of error."""

    def refused(*arguments, status=1):
        lines = run(*arguments, status=status).stderr.splitlines()
        (line,) = [line for line in lines if not line.startswith("Warning: ")]
        assert line.startswith("Error: ")
        assert "Unexpected" not in line
        return line

    return refused
