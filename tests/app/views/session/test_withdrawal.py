import asyncio
from contextlib import closing

import pytest

from lesc_app.server.settings import Settings
from lesc_app.server.workspace import Workspace
from lesc_app.views.frame.page import SCREENS
from lesc_app.views.session.state import State
from tests.app.views.fields import heat


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("dataset", "{}"),
        ("compare.dataset", "{}"),
        ("threshold_map", "{}:limit"),
        ("covariates", "{}:height"),
        ("level", "0.9"),
    ],
)
def test_an_unshared_dataset_leaves_whatever_part_it_plays(tmp_path, name, value):
    async def unshare(workspace):
        incoming = workspace.uploads.begin("ada")
        incoming.start_file("embargoed.nc")
        incoming.write(path.read_bytes())
        id = workspace.uploads.commit(incoming).id
        workspace.visit("ada").share(id)
        query = {"n_boot": "0", name: value.format(id)}
        bob, ada = (State(workspace.visit(user, query), SCREENS) for user in ("bob", "ada"))
        before = bob.query
        assert (id in before) == (name != "level")
        workspace.visit("ada").share(id, False)
        await bob.updates.settled()
        assert id not in bob.query + str(bob.datasets) and bob.problem is None
        assert ("“embargoed.nc” was deleted or is no" in bob.notice) == (name != "level")
        assert (ada.query, ada.notice) == (before, "")

    heat().to_netcdf(path := tmp_path / "heat.nc")
    with closing(Workspace(Settings(state_dir=tmp_path / "state"), [path])) as workspace:
        asyncio.run(unshare(workspace))
