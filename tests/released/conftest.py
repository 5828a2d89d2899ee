import json
import shutil

import pytest

from tests.released.usage import RECORDS


@pytest.fixture(scope="module", params=sorted(folder.name for folder in RECORDS.iterdir()))
def release(request, tmp_path_factory):
    """A copy of one release's record, named after its commit."""
    return shutil.copytree(RECORDS / request.param, tmp_path_factory.mktemp("of") / request.param)


@pytest.fixture(scope="module")
def offered(release):
    return json.loads((release / "interface.json").read_text("utf-8"))
