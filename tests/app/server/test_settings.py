import re

import pytest
from click.testing import CliRunner

from lesc_app.cli import main
from lesc_app.server.settings import Settings, load_settings
from lesc_core.errors import OptionError
from tests.app.server.serving import ROOT


def test_flags_override_the_environment_which_overrides_the_file(tmp_path):
    file = tmp_path / "lesc.toml"
    file.write_text('port = 1\nquota = "3 GB"\nmax_upload = "1 MB"\ndemo = true')
    settings = load_settings(file, {"LESC_PORT": "2", "LESC_QUOTA": "4GiB"}, {"port": "3"})
    assert (settings.port, settings.quota, settings.max_upload) == (3, 4 * 2**30, 10**6)
    assert settings.demo


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_start_at_the_file_in_any_marked_encoding(tmp_path, encoding):
    file = tmp_path / "lesc.toml"
    text = 'data = ["été"]\r\nstate_dir = "s"\r\n[[datasets]]\r\nid = "a"\r\npath = "a*.nc"\r\n'
    file.write_bytes(text.encode(encoding))
    settings = load_settings(file, {}, {})
    assert (settings.data, settings.state_dir) == ((tmp_path / "été",), tmp_path / "s")
    assert settings.datasets == ({"id": "a", "path": tmp_path / "a*.nc"},)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("prot = 80", "no option 'prot'; use port"),
        ("port = 70000", "port must be between 0 and 65535"),
        ('quota = "1,5 GB"', "quota must be a size"),
        ('quota = "GB"', "quota must be a size"),
        ("quota = 10", "quota must be a size"),
        ('demo = "maybe"', "demo must be true or false"),
        ('origin = "https://lab.example.org/lesc"', "origin must be a scheme and host with no"),
        ('prefix = "/a b"', "prefix must be a path"),
        ('prefix = "/a/../b"', "prefix must be a path"),
        ('trusted_proxies = ["proxy.example.org"]', "must be a list of IP addresses"),
        ('online_sample_url = "file:///data.nc"', "must be an address that starts with http"),
        ("data = [1]", "data must be a list of files"),
        ("port = ", "not valid TOML"),
        ("# été", "not UTF-8"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, line, message):
    file = tmp_path / "lesc.toml"
    file.write_text(line, "latin-1")
    with pytest.raises(OptionError, match=rf"lesc\.toml.*{message}"):
        load_settings(file, {}, {})


def test_addresses_have_one_spelling():
    settings = Settings(origin="HTTPS://Lab.example.org:443/", prefix="a/lesc/")
    assert (settings.origin, settings.prefix) == ("https://lab.example.org", "/a/lesc")
    hub = "/user/ada.l%2B1@example.org/proxy/absolute/5006"
    assert Settings(prefix=hub).prefix == hub


@pytest.mark.parametrize(
    "public", [{"address": "0.0.0.0"}, {"address": "::"}, {"origin": "https://lab.example.org"}]
)
def test_a_public_server_needs_a_login_or_no_auth(public):
    with pytest.raises(OptionError, match=r"needs a login.*--no-auth"):
        Settings(**public).check_exposure()
    for remedy in ({"no_auth": True}, {"password_file": "a"}, {"oauth_provider": "github"}):
        Settings(**public, **remedy).check_exposure()


def test_the_default_is_loopback_without_login():
    assert (Settings().address, Settings().has_login) == ("127.0.0.1", False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--address", "0.0.0.0"], "needs a login"),
        (["--no-auth", "--password-file", "users.json"], "exclude each other"),
        (["--user-header", "X-User"], "user_header and trusted_proxies go together"),
        (["missing.nc"], "There is no file or folder missing.nc"),
        (["--config", "missing.toml"], "missing.toml cannot be read"),
        (["--password-file", "missing.json"], "missing.json cannot be read"),
        (["--oauth-provider", "github"], "needs oauth_client_id, oauth_client_secret, allowed_u"),
    ],
)
def test_serve_refuses_in_one_sentence(tmp_path, arguments, message):
    result = CliRunner().invoke(main, ["serve", "--state-dir", str(tmp_path), *arguments])
    assert result.exit_code == 2
    assert message in result.stderr
    assert result.stderr.count("\n") == 1


def test_the_manual_lists_every_setting():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/reference/settings.md").read_text("utf-8")))
    assert set(Settings.names()) <= listed
