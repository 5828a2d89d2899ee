"""Loopback stand-ins for identity providers, as strict as their documentation says they are."""

import base64
import hashlib
import json
import secrets
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus, urlencode, urlsplit

CLIENT_ID, CLIENT_SECRET = "lesc", "a secret: 100%+é"
OPENID = {"openid", "email", "profile"}
# The scopes that an application may ask for, and the one without which the profile is refused.
SCOPES = {
    "generic": (OPENID, "openid"),
    "google": (OPENID, "openid"),
    "gitlab": ({"read_user"}, "read_user"),
    "github": ({"read:user", "user:email"}, None),
}


def encoded(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mock, address = self.server, urlsplit(self.path)
        if address.path == "/authorize":
            return self.authorize(dict(parse_qsl(address.query)))
        grant = mock.tokens.get(self.headers.get("Authorization", "").removeprefix("Bearer "))
        needed = "user:email" if address.path == "/user/emails" else SCOPES[mock.kind][1]
        if grant is None or (needed and needed not in grant.get("scope", "").split()):
            return self.answer(403, {"error": "insufficient_scope"})
        self.answer(200, mock.emails if address.path == "/user/emails" else mock.profile)

    def authorize(self, query):
        assert (query["client_id"], query["response_type"]) == (CLIENT_ID, "code")
        reply = {"error": "invalid_scope"}
        if set(query.get("scope", "").split()) <= SCOPES[self.server.kind][0]:
            reply = {"code": secrets.token_hex()}
            self.server.codes[reply["code"]] = query
        self.send_response(302)
        back = urlencode(reply | {"state": query["state"]})
        self.send_header("Location", f"{query['redirect_uri']}?{back}")
        self.end_headers()

    def do_POST(self):
        mock = self.server
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        client = [form.get("client_id"), form.get("client_secret")]
        if mock.client_authentication == "basic":
            pair = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic "))
            client = [unquote_plus(part) for part in pair.decode().split(":")]
        if client != [CLIENT_ID, mock.secret]:
            if mock.kind == "github":
                return self.answer(200, {"error": "incorrect_client_credentials"})
            return self.answer(401, {"error": "invalid_client"})
        grant = mock.codes.pop(form["code"], {})
        challenge = encoded(hashlib.sha256(form["code_verifier"].encode()).digest())
        sent = {"redirect_uri": form["redirect_uri"], "code_challenge": challenge}
        if form["grant_type"] != "authorization_code" or not sent.items() <= grant.items():
            return self.answer(400, {"error": "invalid_grant"})
        tokens = {"access_token": secrets.token_hex(), "token_type": "bearer"}
        mock.tokens[tokens["access_token"]] = grant
        if "openid" in grant.get("scope", ""):
            claims = {"sub": "7", "aud": CLIENT_ID, "exp": time.time() + 60} | mock.claims
            tokens["id_token"] = f"e30.{encoded(json.dumps(claims).encode())}.c2lnbmVk"
        self.answer(200, tokens)

    def answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        # GitHub's token comes as a form unless JSON is asked for.
        as_json = self.server.kind != "github" or self.headers["Accept"] == "application/json"
        self.wfile.write((json.dumps(body) if as_json else urlencode(body)).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def provider(kind, **behaviour):
    """A provider whose one user always consents. `claims` go into the ID token."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        usual = {"client_authentication": "basic" if kind == "generic" else "post", "emails": []}
        usual |= {"secret": CLIENT_SECRET, "claims": {}, "profile": {"sub": "7"}}
        vars(mock).update(usual | behaviour, kind=kind, codes={}, tokens={})
        mock.settings = {
            "oauth_provider": kind,
            "oauth_client_id": CLIENT_ID,
            "oauth_client_secret": CLIENT_SECRET,
            **{
                f"oauth_{name}_url": f"http://127.0.0.1:{mock.server_port}/{name}"
                for name in ("authorize", "token", "user")
            },
        }
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield mock
        finally:
            mock.shutdown()
