"""Who the user is: a signed cookie, given for a password or by an OAuth provider."""

import hmac
import logging
import re
import secrets
import time
from collections import deque
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from panel.auth import AUTH_PROVIDERS
from panel.config import config
from tornado.httputil import HTTPServerRequest, parse_cookie
from tornado.template import Template
from tornado.web import HTTPError, RequestHandler, create_signed_value, decode_signed_value

from lesc_core.errors import OptionError

from .settings import Settings
from .settings_file import read_passwords

log = logging.getLogger("lesc.login")

COOKIE = "lesc_user"
LOGIN_DAYS = 7
TRIES_PER_MINUTE = 5
PAGE = Template((Path(__file__).parent / "login.html").read_text("utf-8"))


class Login:
    """Without a login every visitor is the same user, whose name is empty."""

    def __init__(self, settings: Settings, secret: str) -> None:
        self.settings = settings
        self.home = f"{settings.prefix}/"
        self.own_user = secrets.token_hex()  # The server, when it loads its page to warm up.
        self._secret = secret
        self._failures: deque[tuple[float, str]] = deque()
        self._passwords: dict[str, str] = {}
        self._passwords_stamp: tuple[int, int] | None = None
        if settings.password_file:
            self._passwords = read_passwords(settings.password_file)
        if settings.oauth_provider:
            _configure_oauth(settings)

    def routes(self) -> list[tuple[str, type[RequestHandler], dict[str, Any]]]:
        if not self.settings.has_login:
            return []
        handler: type[RequestHandler] = PasswordHandler
        if provider := self.settings.oauth_provider:
            handler = type("OAuthHandler", (OAuthHandler, AUTH_PROVIDERS[provider]), {})
        return [("/login", handler, {"login": self}), ("/logout", LogoutHandler, {"login": self})]

    def user_of(self, request: HTTPServerRequest) -> str | None:
        """None when logged out, and from the moment that the user is no longer admitted."""
        if not self.settings.has_login:
            return ""
        cookie = parse_cookie(request.headers.get("Cookie", "")).get(COOKIE)
        name = decode_signed_value(self._secret, COOKIE, cookie, LOGIN_DAYS, min_version=2)
        return name.decode() if name and self.admits(name.decode()) else None

    def cookie_for(self, user: str) -> str:
        return create_signed_value(self._secret, COOKIE, user).decode()

    def admits(self, user: str) -> bool:
        if user == self.own_user:
            return True
        if not user or (self.settings.password_file and user not in self._current_passwords()):
            return False
        patterns = self.settings.allowed_users or ("*",)
        return any(fnmatchcase(user.lower(), pattern.lower()) for pattern in patterns)

    def check_password(self, user: str, password: str) -> None:
        now = time.monotonic()
        while self._failures and self._failures[0][0] < now - 60:
            self._failures.popleft()
        if sum(name == user[:200] for _, name in self._failures) >= TRIES_PER_MINUTE:
            raise HTTPError(429, "Too many wrong passwords; wait a minute and try again.")
        expected = self._current_passwords().get(user, secrets.token_hex())
        if not (hmac.compare_digest(expected.encode(), password.encode()) and self.admits(user)):
            self._failures.append((now, user[:200]))
            raise HTTPError(401, "Wrong user name or password.")

    def _current_passwords(self) -> dict[str, str]:
        """Follows edits to the file. While it is broken or missing, nobody is admitted."""
        file = self.settings.password_file
        assert file is not None
        try:
            status = file.stat()
            if (stamp := (status.st_mtime_ns, status.st_size)) != self._passwords_stamp:
                self._passwords, self._passwords_stamp = read_passwords(file), stamp
        except (OSError, OptionError) as error:
            log.error("nobody can log in: %s", error)
            return {}
        return self._passwords


class LoginPage(RequestHandler):
    """Panel's own login and error pages load fonts from other sites, so these stand in."""

    def initialize(self, login: Login) -> None:
        self.login = login

    def show(self, message: str = "") -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Frame-Options", "DENY")
        form = isinstance(self, PasswordHandler)
        self.finish(PAGE.generate(message=message, form=form, home=self.login.home))

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", [None, None])[1]
        self.show(getattr(error, "log_message", None) or "The login failed; try again.")

    def log_in(self, user: str) -> None:
        public = self.login.settings.origin or self.request.protocol
        self.set_cookie(
            COOKIE,
            self.login.cookie_for(user),
            expires_days=LOGIN_DAYS,
            path=self.login.settings.prefix or "/",
            httponly=True,
            samesite="Lax",
            secure=public.startswith("https"),
        )
        log.info("%r logged in from %s", user, self.request.remote_ip)

    def go_on(self, target: str) -> None:
        """Return to the link that was asked for, which can only be this server's page."""
        is_ours = re.fullmatch(re.escape(self.login.home) + r"(\?[!-~]*)?", target)
        super().redirect(target if is_ours else self.login.home)


class PasswordHandler(LoginPage):
    def get(self) -> None:
        self.show()

    def post(self) -> None:
        user = self.get_body_argument("username", "")
        try:
            self.login.check_password(user, self.get_body_argument("password", "", strip=False))
        except HTTPError:
            log.warning("failed login as %r from %s", user[:200], self.request.remote_ip)
            raise
        self.log_in(user)
        self.go_on(self.get_query_argument("next", ""))


class OAuthHandler(LoginPage):
    """Mixed into one of Panel's providers, which does the exchange and names the user."""

    _verified = False

    @property
    def _redirect_uri(self) -> str:
        origin = self.login.settings.origin or f"{self.request.protocol}://{self.request.host}"
        return f"{origin}{self.login.home}login"

    async def get_authenticated_user(self, *args: Any, **kwargs: Any) -> Any:
        user = await super().get_authenticated_user(*args, **kwargs)  # type: ignore[misc]
        if user is not None:
            # LESC needs only the name, so the provider's tokens never reach the browser.
            for name in ("user", "id_token", "access_token", "refresh_token", "oauth_expiry"):
                self.clear_cookie(name)
            if not self.login.admits(str(user)):
                raise HTTPError(403, "This account may not use this server; ask whoever runs it.")
            self.log_in(str(user))
            self._verified = True
        return user

    def redirect(self, url: str, *args: Any, **kwargs: Any) -> None:
        if self._verified:
            self.go_on(url)
        else:
            super().redirect(url, *args, **kwargs)


class LogoutHandler(LoginPage):
    def get(self) -> None:
        self.clear_cookie(COOKIE, path=self.login.settings.prefix or "/")
        self.show("You are logged out.")


def _configure_oauth(settings: Settings) -> None:
    needed = ["oauth_client_id", "oauth_client_secret"]
    if settings.oauth_provider == "generic":
        needed += ["oauth_authorize_url", "oauth_token_url", "oauth_user_url"]
    else:
        needed += ["allowed_users"]  # Anyone in the world can get an account with the others.
    if missing := [name for name in needed if not getattr(settings, name)]:
        raise OptionError(
            f"Login through {settings.oauth_provider} needs {', '.join(missing)}; add to the "
            "settings."
        )
    panel_config: Any = config  # Panel's providers read their settings from there alone.
    panel_config.oauth_key = settings.oauth_client_id
    panel_config.oauth_secret = settings.oauth_client_secret
    panel_config.oauth_jwt_user = settings.oauth_user_claim
    if settings.oauth_provider == "generic":
        panel_config.oauth_extra_params = {
            "AUTHORIZE_URL": settings.oauth_authorize_url,
            "TOKEN_URL": settings.oauth_token_url,
            "USER_URL": settings.oauth_user_url,
            "scope": ["openid", "email", "profile"],
        }
