"""Starting, warming up and stopping the server. Slow imports wait until the address answers."""

from __future__ import annotations

import asyncio
import logging
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import ExitStack, aclosing, closing, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tornado.websocket import WebSocketClosedError

from lesc_core.errors import LescError

from ..server import garbage
from ..server.settings import Settings
from ..server.starting import Reception

if TYPE_CHECKING:
    from ..server.access.authenticator import Authenticator
    from ..server.visit import Visit
    from ..server.web import WebApplication
    from ..server.workspace import Workspace

log = logging.getLogger("lesc.server")

COMPILING = "the first start compiles numerical kernels, which takes about a minute"
# The first map imports these on use. Two threads that enter a package's circular imports at
# different points can fail, so they are loaded before the work is shared out.
OF_FIRST_MAP = ("scipy.optimize", "numba.np.arrayobj", "numba.np.npyimpl")


async def serve(
    settings: Settings,
    paths: Sequence[Path],
    announce: Callable[[str], None],
    settings_file: Path | None = None,
) -> None:
    """Serve until interrupted or terminated. `announce` gets the address once pages are quick."""
    reception = Reception(settings)
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(_log_unless_a_visitor_left)
    if sys.platform != "win32" and (task := asyncio.current_task()):
        loop.add_signal_handler(signal.SIGTERM, task.cancel)
    async with aclosing(reception):
        with suppress(asyncio.CancelledError), ExitStack() as stack:
            with _taking_short_turns():
                application = await _start(reception, paths, settings_file, stack)
            announce(reception.url)
            await _do_chores(application)
    log.info("stopping")


async def _start(
    reception: Reception, paths: Sequence[Path], settings_file: Path | None, stack: ExitStack
) -> WebApplication:
    with garbage.importing():
        workspace, auth = await asyncio.to_thread(_open, reception.settings, paths, settings_file)
        from ..server import kernels

        stack.enter_context(workspace.state.holding_temporary_files())
        stack.callback(workspace.close)
        log.info("starting at %s; the state folder is %s", reception.url, auth.settings.state_dir)
        if not (are_compiled := kernels.are_compiled()):
            log.warning(COMPILING)
            reception.stage = f"{COMPILING.capitalize()}."
        # The data are read while the page's libraries are imported.
        first_map = asyncio.ensure_future(workspace.choose_default())
        stack.callback(first_map.cancel)
        views = await asyncio.to_thread(import_module, "..views", __package__)
        await asyncio.to_thread(views.load_screens)
        from ..server.web import WebApplication

    if are_compiled:
        reception.stage = "Reading the data, and making the first map."
    await first_map
    await _ahead(workspace, views.warm_up)
    application = WebApplication(workspace, views.build_page, auth=auth)
    application.start_on(reception.http)
    await application.waiting.build_spare()
    reception.hand_over(application)
    return application


def _open(
    settings: Settings, paths: Sequence[Path], settings_file: Path | None
) -> tuple[Workspace, Authenticator]:
    from ..server.access.authenticator import Authenticator
    from ..server.orphans import orphan_warnings
    from ..server.workspace import Workspace

    workspace = Workspace(settings, paths)
    auth = Authenticator(settings, workspace.state, settings_file)
    if settings.is_state_temporary:
        log.warning("this account has no home, so uploads may be cleaned away; give --state-dir")
    for warning in orphan_warnings(workspace.uploads.entries(), settings, auth.admits):
        log.warning("%s", warning)
    for module in OF_FIRST_MAP:
        import_module(module)
    return workspace, auth


async def _do_chores(application: WebApplication) -> None:
    """Never returns."""
    from .. import views
    from ..server import kernels

    workspace = application.workspace
    chores = [workspace.follow_folders(), workspace.follow_uploads()]
    chores.append(application.waiting.keep_spare())
    chores.append(garbage.collect_in_pauses(application.waiting.is_quiet))
    # Compiling in this process would stall the pages.
    if workspace.default.simulated and kernels.are_compiled():
        chores.append(_ahead(workspace, views.prepare_sample))
    with kernels.compiling_in_background():
        await asyncio.gather(*chores)


@contextmanager
def _taking_short_turns() -> Iterator[None]:
    """Beside a thread that imports, others wait a whole turn for the GIL after each system call."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(usual / 25)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


async def _ahead(workspace: Workspace, work: Callable[[Visit], Awaitable[None]]) -> None:
    """Do work for pages to come, in a visit of its own. A failure is only logged."""
    with closing(workspace.visit()) as visit:
        try:
            await work(visit)
        except LescError as error:
            log.warning("a page cannot be prepared: %s", error)


def _log_unless_a_visitor_left(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)
