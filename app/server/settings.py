"""The server's settings. A flag overrides the environment, which overrides the TOML file."""

import ipaddress
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import platformdirs

from lesc_core.errors import OptionError
from lesc_core.execution.folders import can_make, private_folder
from lesc_core.fetching.options import MIRROR, Connection, mirror_text, seconds
from lesc_core.method import MAX_LEVELS
from lesc_core.options import Options, boolean, choice, one_of, option, whole

from .settings_file import read_toml

GB = 10**9
OAUTH_PROVIDERS = ("generic", "github", "gitlab", "google")
SIZE = "a size such as '500 MB' or '2 GB'"
COUNT = "a whole number of at least 1"
SWITCH = "true or false"
URL = "an address that starts with http:// or https://"
PATH_SETTINGS = ("data", "state_dir", "password_file")


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(value)
    return value.strip()


def _path(value: Any) -> Path:
    return Path(value if isinstance(value, Path) else _text(value)).expanduser().absolute()


def _paths(value: Any) -> tuple[Path, ...]:
    items = str(value).split(os.pathsep) if isinstance(value, str | Path) else value
    return tuple(_path(item) for item in items)


def _names(value: Any) -> tuple[str, ...]:
    return tuple(_text(name) for name in (value.split(",") if isinstance(value, str) else value))


def _size(value: Any) -> int:
    if isinstance(value, str):
        from dask.utils import parse_bytes

        # parse_bytes would read a bare "GB" as 1 GB.
        value = parse_bytes(value) if value.strip()[:1].isdigit() else 0
    return whole(1000)(value)  # A bare 10 was surely not meant as bytes.


def _port(value: Any) -> int:
    if (port := whole(0)(value)) > 65535:
        raise ValueError(value)
    return port


def _url(value: Any) -> str:
    parts = urlsplit(url := _text(value))
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(value)
    return url


def _origin(value: Any) -> str:
    origin = _url(value).lower().rstrip("/")
    if not re.fullmatch(r"https?://[^/?#@]+", origin):
        raise ValueError(value)
    # Browsers leave the default port out of the Origin header.
    return origin.removesuffix(":443" if origin.startswith("https") else ":80")


def _prefix(value: Any) -> str:
    prefix = f"/{str.strip(value, '/')}".rstrip("/")
    # JupyterHub's prefixes hold a user's name, such as ada.l@example.org.
    if not re.fullmatch(r"(/(?!\.\.?(/|$))([\w.@~-]|%[0-9A-Fa-f]{2})+)*", prefix, re.ASCII):
        raise ValueError(value)
    return prefix


def _header(value: Any) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", name := _text(value)):
        raise ValueError(value)
    return name


def _networks(value: Any) -> tuple[str, ...]:
    return tuple(str(ipaddress.ip_network(name)) for name in _names(value))


def _tables(value: Any) -> tuple[dict[str, Any], ...]:
    if not all(isinstance(table, dict) for table in value):
        raise ValueError(value)
    return tuple(value)


def _home_folder() -> Path | None:
    with suppress(RuntimeError):  # An account may have no home at all.
        folder = platformdirs.user_data_path("lesc", appauthor=False).expanduser()
        if sys.platform == "win32" or os.access(folder, os.F_OK) or can_make(folder):
            return folder
    return None


def _temporary_folder() -> Path:
    with suppress(OSError):
        return private_folder() / "state"
    return Path("lesc-state")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Settings(Options):
    """Every setting. `make reference` lists them in the manual."""

    data: tuple[Path, ...] = option(
        (), _paths, "a list of files and folders", "A file or folder to list for every user."
    )
    datasets: tuple[dict[str, Any], ...] = option(
        (), _tables, "a list of [[datasets]] tables", "Catalogue entries with titles and presets."
    )
    state_dir: Path = option(
        _home_folder() or _temporary_folder(),
        _path,
        "a folder",
        "Folder for uploads, the cache and the cookie secret.",
    )
    address: str = option("127.0.0.1", _text, "an IP address or host name", "Address to listen on.")
    port: int = option(5006, _port, "between 0 and 65535", "Port to listen on; 0 takes a free one.")
    origin: str | None = option(
        None,
        _origin,
        "a scheme and host with no path, such as https://lab.example.org",
        "Scheme and host that users reach through a proxy.",
    )
    prefix: str = option("", _prefix, "a path such as /lesc", "Path to serve under, such as /lesc.")
    demo: bool = option(
        False,
        boolean,
        SWITCH,
        "Read-only: no uploading, fetching, sharing or deleting. Unshared uploads stay private.",
    )

    no_auth: bool = option(False, boolean, SWITCH, "Allow a public address without login.")
    password_file: Path | None = option(
        None, _path, "a file", "File of users and passwords, as `lesc user` writes it."
    )
    oauth_provider: str | None = choice(
        None, OAUTH_PROVIDERS, "Log in through OAuth; generic is any OpenID Connect provider."
    )
    oauth_client_id: str | None = option(None, _text, "text", "The client id at the provider.")
    oauth_client_secret: str | None = option(None, _text, "text", "The client secret.")
    oauth_authorize_url: str | None = option(None, _url, URL, "Authorization endpoint.")
    oauth_token_url: str | None = option(None, _url, URL, "Token endpoint.")
    oauth_user_url: str | None = option(None, _url, URL, "User info endpoint.")
    oauth_user_claim: str | None = option(None, _text, "text", "The claim that names the user.")
    allowed_users: tuple[str, ...] = option(
        (), _names, "a list of user names", "Who may log in, such as '*@example.org'."
    )

    max_upload: int = option(2 * GB, _size, SIZE, "Largest upload (default 2 GB).")
    quota: int = option(10 * GB, _size, SIZE, "Space for each user's uploads (default 10 GB).")
    cache_size: int = option(10 * GB, _size, SIZE, "Disk space for results (default 10 GB).")
    memory: int | None = option(
        None, _size, SIZE, "Memory budget of the running jobs (default half the machine's)."
    )
    max_decoded: int | None = option(
        None, _size, SIZE, "Largest field read into memory (default a quarter of the budget)."
    )
    max_unpacked: int = option(8 * GB, _size, SIZE, "Largest unpacked archive (default 8 GB).")
    max_read_seconds: int = option(600, whole(1), COUNT, "Time allowed for reading a dataset.")
    max_replicates: int = option(2000, whole(1), COUNT, "Most bootstrap replicates in a job.")
    max_levels: int = option(30, whole(1), COUNT, f"Most fit levels in a job, up to {MAX_LEVELS}.")
    max_jobs: int = option(64, whole(1), COUNT, "Most jobs waiting or running in each lane.")

    scheduler: str | None = option(
        None, _text, "an address such as tcp://host:8786", "Address of a Dask scheduler."
    )
    online_sample_url: str = option(
        "https://github.com/pydata/xarray-data/raw/master/air_temperature.nc",
        _url,
        URL,
        "Where the online sample is fetched from, on request only.",
    )
    log_level: str = option(
        "info", one_of("debug", "info", "warning"), "debug, info or warning", "How much to log."
    )
    user_header: str | None = option(
        None, _header, "a header's name", "Header in which a proxy that logs users in names them."
    )
    trusted_proxies: tuple[str, ...] = option(
        (),
        _networks,
        "a list of IP addresses or networks, such as 127.0.0.1 or 10.1.0.0/24",
        "Addresses from which that header is believed.",
    )
    no_fetch: bool = option(False, boolean, SWITCH, "Never download data, whoever asks.")
    mirror: str | None = option(
        None, mirror_text, MIRROR, "Origin to fetch from in place of the services' own."
    )
    fetch_pause: float = option(
        Connection.pause,
        seconds,
        "a number of seconds",
        "Least seconds between requests (4 times that at NOAA).",
    )

    @property
    def can_fetch(self) -> bool:
        return not (self.demo or self.no_fetch)

    @property
    def has_login(self) -> bool:
        return bool(self.password_file or self.oauth_provider or self.user_header)

    @property
    def is_state_temporary(self) -> bool:
        return _home_folder() is None and "state_dir" not in self.changed()

    def check_exposure(self) -> None:
        """Refuse to be reachable from other machines without login, unless told so."""
        ways = ("password_file", "oauth_provider", "user_header", "no_auth")
        if len(chosen := [way for way in ways if getattr(self, way)]) > 1:
            raise OptionError(f"{' and '.join(chosen)} exclude each other; keep one of them.")
        if bool(self.user_header) != bool(self.trusted_proxies):
            raise OptionError(
                "Anyone can send a header, so user_header and trusted_proxies go together; "
                "set both or neither."
            )
        if self.allowed_users and not self.has_login:
            raise OptionError("allowed_users needs a login; set password_file or oauth_provider.")
        hosts = [self.address, urlsplit(self.origin or "").hostname]
        public = [host for host in hosts if host and not is_loopback(host)]
        if public and not (self.has_login or self.no_auth):
            raise OptionError(
                f"Other machines can reach {public[0]}, so it needs a login; give --password-file, "
                "--oauth-provider or --user-header, or --no-auth to let everyone in."
            )


def load_settings(
    file: Path | None, environment: Mapping[str, str], flags: Mapping[str, Any]
) -> Settings:
    """Merge the three sources. An error says which of them holds the bad value."""
    from_environment = {
        name: value
        for name in Settings.names()
        if (value := environment.get(f"LESC_{name.upper()}"))
    }
    sources = {
        str(file): _from_file(file) if file else {},
        "the LESC_ environment variables": from_environment,
    }
    merged: dict[str, Any] = {}
    for source, values in sources.items():
        try:
            Settings.from_mapping(values)
        except OptionError as error:
            raise OptionError(f"In {source}: {error}") from None
        merged |= values
    return Settings.from_mapping(merged | dict(flags))


def _from_file(file: Path) -> dict[str, Any]:
    """The file's values, with its relative paths taken from its own folder."""

    def anchored(value: Any) -> Any:
        if isinstance(value, list):
            return [anchored(item) for item in value]
        if isinstance(value, str) and value.strip():
            return file.absolute().parent / Path(value).expanduser()
        return value

    values = read_toml(file)
    for name in values.keys() & PATH_SETTINGS:
        values[name] = anchored(values[name])
    if isinstance(values.get("datasets"), list):
        for table in values["datasets"]:
            if isinstance(table, dict) and "path" in table:
                table["path"] = anchored(table["path"])
    return values
