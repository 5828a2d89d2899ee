from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "lesc", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("lesc")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real climate files beside the checkout; they may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real climate files are not beside this checkout")
    return folder
