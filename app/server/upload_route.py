"""The upload route: a multipart body, written to disk as it arrives."""

import asyncio
import logging
import shutil
from typing import Any

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from tornado.web import RequestHandler, stream_request_body

from lesc_core.errors import LescError, LimitError, OptionError

from .access.logins import Login
from .catalogue import Entry
from .isolation import get_ready
from .uploads import StorageError, Uploads, storage_error
from .workspace import Workspace

log = logging.getLogger("lesc.uploads")

# Room for the boundaries and headers around the files. The files' own bytes are counted exactly.
ENVELOPE_BYTES = 2**20
LOGGED_OUT = "Your login has ended, so the upload was stopped; log in and send it again."
MALFORMED = "The upload is cut short or is not a multipart form of files; send it again."


class FormReceiver:
    """Feeds the files of a multipart form to a new upload, counting bytes against the limits."""

    def __init__(self, uploads: Uploads, owner: str, content_type: str, role: str) -> None:
        boundary = parse_options_header(content_type)[1].get(b"boundary")
        if not boundary:
            raise OptionError(MALFORMED)
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": self._on_header_name,
                "on_header_value": self._on_header_value,
                "on_header_end": self._on_header_end,
                "on_headers_finished": self._on_file_start,
                "on_part_data": self._on_data,
                "on_end": self._on_end,
            },
        )
        self._header = self._value = self._disposition = b""
        self._complete = False
        self._uploads = uploads
        self._incoming = uploads.begin(owner, role)

    def feed(self, chunk: bytes) -> None:
        self._parser.write(chunk)

    def commit(self) -> Entry:
        if not self._complete:
            raise OptionError(MALFORMED)
        return self._uploads.commit(self._incoming)

    def discard(self) -> None:
        self._uploads.discard(self._incoming)

    def _on_header_name(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def _on_header_end(self) -> None:
        if self._header.lower() == b"content-disposition":
            self._disposition = self._value
        self._header = self._value = b""

    def _on_file_start(self) -> None:
        name = parse_options_header(self._disposition)[1].get(b"filename")
        if name is None:
            raise OptionError(MALFORMED)
        self._disposition = b""
        # Browsers send a quotation mark as %22, and all else as it is.
        self._incoming.start_file(name.decode(errors="replace").replace("%22", '"'))

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        self._uploads.check_room(self._incoming.owner, end - start, self._incoming.size)
        self._incoming.write(data[start:end])

    def _on_end(self) -> None:
        self._complete = True


@stream_request_body
class UploadHandler(RequestHandler):
    """GET with `size` asks whether there is room; PUT stores the files as one, for their `role`.

    PUT, because no other site's form or script can make a browser send one.
    """

    def initialize(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._login: Login = self.request.lesc_login  # type: ignore[attr-defined]
        self._receiver: FormReceiver | None = None
        self._failure: Exception | None = None
        self._disk = asyncio.Lock()

    async def prepare(self) -> None:
        settings, headers = self._workspace.settings, self.request.headers
        self._user = self._login.user
        if settings.demo:
            self._answer(403, error="This server is a read-only demo; run your own to upload.")
            return
        try:
            if self.request.method == "PUT":
                self._check_room(int(headers.get("Content-Length", 0)) - ENVELOPE_BYTES)
                connection: Any = self.request.connection
                connection.set_max_body_size(settings.max_upload + ENVELOPE_BYTES)
                content_type = headers.get("Content-Type", "")
                role, uploads = self.get_query_argument("role", "dataset"), self._workspace.uploads
                self._receiver = FormReceiver(uploads, self._user, content_type, role)
                self._login.hold(self._stop)
                get_ready()
            else:
                self._check_room(int(self.get_query_argument("size", "0")))
        except (LescError, ValueError) as error:
            self._refuse(error)

    def get(self) -> None:
        self._answer(200)

    async def data_received(self, chunk: bytes) -> None:
        # Awaiting the disk holds back the sender, so only one chunk is ever in memory.
        if self._receiver and not self._failure:
            await self._on_disk(self._receiver.feed, chunk)

    async def put(self) -> None:
        assert self._receiver is not None
        entry = None if self._failure else await self._on_disk(self._receiver.commit)
        if self._finished:
            return
        if self._failure:
            self._refuse(self._failure)
        elif entry:
            self._workspace.tell_others()
            self._answer(201, id=entry.id, title=entry.title)

    def on_connection_close(self) -> None:
        super().on_connection_close()
        if self._receiver:
            log.info("an upload by %r was cut off", self._user)
            self._drop(MALFORMED)

    def on_finish(self) -> None:
        self._login.let_go(self._stop)

    def _stop(self) -> None:
        log.info("an upload by %r was stopped with its login", self._user)
        self._drop(LOGGED_OUT)
        self._answer(401, error=LOGGED_OUT)

    def _drop(self, reason: str) -> None:
        assert self._receiver is not None
        self._login.let_go(self._stop)
        self._failure = OptionError(reason)
        self._clearing = asyncio.ensure_future(self._on_disk(self._receiver.discard))

    async def _on_disk(self, step: Any, *arguments: Any) -> Any:
        """Take one step in a thread. A failure drops the upload, and is told when the body ends."""
        assert self._receiver is not None
        async with self._disk:
            try:
                return await asyncio.to_thread(step, *arguments)
            except (LescError, FormParserError, OSError) as error:
                self._failure = error
                await asyncio.to_thread(self._receiver.discard)

    def _check_room(self, size: int) -> None:
        self._workspace.uploads.check_room(self._user, max(size, 0))
        if size > shutil.disk_usage(self._workspace.state.root).free:
            raise StorageError(
                "The server's disk has no room for this; delete an upload or tell whoever runs it."
            )

    def _refuse(self, error: Exception) -> None:
        if isinstance(error, OSError):
            error = storage_error(error)
        message = str(error) if isinstance(error, LescError) else MALFORMED
        log.info("an upload by %r was refused: %s", self._user, message)
        too_much = 507 if isinstance(error, StorageError) else 413
        self._answer(too_much if isinstance(error, LimitError) else 400, error=message)

    def _answer(self, status: int, **body: str) -> None:
        self.set_status(status)
        self.set_header("Cache-Control", "no-store")
        self.set_header("Connection", "close")
        self.finish(body)
