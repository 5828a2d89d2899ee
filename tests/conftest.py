import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

CORE_TESTS = Path(__file__).with_name("core")

settings.register_profile(
    "lesc", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("lesc")
# Nothing listens on port 1. No test, and no server that one starts, can then reach a real service.
os.environ["LESC_MIRROR"] = "http://127.0.0.1:1"
os.environ["LESC_ONLINE_SAMPLE_URL"] = "http://127.0.0.1:1/air_temperature.nc"


def pytest_collection_modifyitems(items):
    """Spread the browser's files among the others, and end on short ones.

    Browser tests often wait, so they share the cores best with tests that compute. Left to the
    end, the last long file would run alone.
    """
    place = {}
    for in_browser, share in ((True, 0.7), (False, 1.0)):
        own = (item.path for item in items if (item.path.parent.name == "browser") == in_browser)
        files = sorted(dict.fromkeys(own), key=lambda path: path.is_relative_to(CORE_TESTS))
        place |= {path: share * number / len(files) for number, path in enumerate(files)}
    items.sort(key=lambda item: (place[item.path], item.path))


@pytest.fixture
def service():
    """A loopback stand-in for the services that data is fetched from."""
    from tests.core.fetching.service import StandIn

    with StandIn() as service:
        yield service


@pytest.fixture(scope="session")
def real_subsetter(tmp_path_factory):
    """netCDF-Java, to cut the stand-in's answers as the real services do."""
    from tests.core.fetching import netcdf_java

    if not netcdf_java.PREFIX:
        pytest.skip("`make test-netcdf-java` installs netCDF-Java and runs this")
    subsetter = netcdf_java.NetcdfJava(tmp_path_factory.mktemp("netcdf-java"))
    yield subsetter
    subsetter.close()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real climate files beside the checkout; they may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real climate files are not beside this checkout")
    return folder
