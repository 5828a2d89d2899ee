import json

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from lesc_app.server.settings import Settings
from lesc_app.server.workspace import Workspace
from tests.app.server.serving import PASSWORDS


@pytest.fixture(scope="module")
def password_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("login") / "users.json"
    path.write_text(json.dumps(PASSWORDS))
    return path


@pytest.fixture
def write_field():
    def write(path, seed=0, steps=400):
        noise = np.random.default_rng(seed).standard_normal((steps, 12, 14))
        coords = {
            "time": xr.date_range("2000-01-01", periods=steps),
            "lat": 40 + np.arange(12.0),
            "lon": np.arange(14.0),
        }
        values = gaussian_filter(noise, (0, 2, 2)).astype("float32")
        path.parent.mkdir(parents=True, exist_ok=True)
        xr.DataArray(values, coords, name="tas", attrs={"units": "K"}).to_netcdf(path)
        return path

    return write


@pytest.fixture
def make_workspace(tmp_path):
    """Each call is a restart on the same state folder."""
    made = []

    def make(*named, **settings):
        made.append(Workspace(Settings(state_dir=tmp_path / "state", **settings), named))
        return made[-1]

    yield make
    for workspace in made:
        workspace.close()


@pytest.fixture
def store():
    def store(workspace, owner, name, content):
        incoming = workspace.uploads.begin(owner)
        incoming.start_file(name)
        incoming.write(content)
        return workspace.uploads.commit(incoming)

    return store
