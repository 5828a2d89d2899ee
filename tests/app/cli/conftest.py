import pytest
from click.testing import CliRunner

from lesc_app.cli import main
from tests.app.grids import dataset_on


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, holding data.nc."""
    monkeypatch.chdir(tmp_path)
    dataset_on().to_netcdf("data.nc")
    return tmp_path


@pytest.fixture
def run(folder):
    def invoke(line, *more, status=0):
        outcome = CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return invoke
