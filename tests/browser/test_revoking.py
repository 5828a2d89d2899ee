"""Each way of ending access, on an open page, behind a proxy like JupyterHub's."""

import json

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from lesc_app.cli import main
from tests.app.server.serving import wait_for
from tests.app.views.fields import heat
from tests.browser.driver import Server
from tests.browser.hub_proxy import PATH, hub_proxy

USERS = {name: f"{name}'s secret" for name in ("ada", "bob", "cem", "dan")}
LIMIT_SECONDS = 10


def write_settings(folder, *allowed):
    text = f'password_file = "users.json"\nallowed_users = {json.dumps(allowed)}'
    (folder / "lesc.toml").write_text(text)


@pytest.fixture
def lab(data_folder, tmp_path):
    (tmp_path / "users.json").write_text(json.dumps(USERS))
    write_settings(tmp_path, *USERS)
    server = Server(tmp_path, data_folder / "heat.nc", "--config", tmp_path / "lesc.toml")
    try:
        with hub_proxy(server.url) as server.url:
            yield server
    finally:
        server.stop()
    assert "Traceback" not in server.log, server.log


def log_in(tab, user):
    tab.page.get_by_label("User name").fill(user)
    tab.page.get_by_label("Password").fill(USERS[user])
    tab.press("Log in")
    return tab.settle()


def test_each_way_of_ending_access_clears_the_open_page_and_no_other(lab, open_tab, tmp_path):
    def user(*words):
        command = ["user", *words, "--config", str(tmp_path / "lesc.toml")]
        assert CliRunner().invoke(main, command, "another secret").exit_code == 0

    def revoke(name, action):
        action()
        wait_for(lambda: f"a login of {name!r} " in lab.log, LIMIT_SECONDS)
        expect(guest.page.get_by_role("alert")).to_have_text("Your login has ended.")

    ada, guest = open_tab(), open_tab()
    ada.page.goto(lab.url)
    log_in(ada, "ada").page.evaluate("window.isUndisturbed = true")
    assert [cookie["path"] for cookie in ada.context.cookies()] == [PATH]
    heat(seed=7).to_netcdf(path := tmp_path / "embargoed.nc")
    listed = ada.link["dataset"]
    ada.upload(path)
    ada.page.wait_for_function("location.search.includes('dataset=upload-')")
    upload, share = ada.settle().link["dataset"], ada.page.get_by_label("Share", exact=True)

    share.click()
    wait_for(lambda: "'ada' shared" in lab.log)
    guest.page.goto(lab.link(dataset=upload))
    assert "embargoed" in log_in(guest, "bob").text("dataset")
    share.click()
    expect(guest.pane("notice")).to_contain_text("“embargoed.nc” was deleted or is no longer")
    assert "embargoed" not in guest.settle(dataset=listed).text("dataset")
    revoke("bob", lambda: user("password", "bob"))

    share.click()
    wait_for(lambda: lab.log.count("'ada' shared") == 2)
    guest.page.goto(lab.link(dataset=upload, level=0.9))
    assert "embargoed" in log_in(guest, "cem").text("dataset")
    ada.press("Delete")
    ada.press("Delete for good")
    expect(guest.pane("notice")).to_contain_text("“embargoed.nc” was deleted")
    assert "embargoed" not in guest.settle(dataset=listed).text("dataset")
    revoke("cem", lambda: user("remove", "cem"))

    assert log_in(guest, "dan").link["level"] == "0.9"
    revoke("dan", lambda: write_settings(tmp_path, "ada"))

    assert ada.settle().page.evaluate("window.isUndisturbed")
    (other_tab := ada.context.new_page()).goto(f"{lab.url}logout")
    expect(other_tab.get_by_role("alert")).to_have_text("You are logged out.")
    expect(ada.page.get_by_role("alert")).to_have_text("Your login has ended.")
