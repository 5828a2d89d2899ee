"""Until a browser has loaded the page, Panel puts off each change of it to a callback of its own.

A page that no browser has asked for yet can safely be changed at once, and so be sent finished.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import panel as pn
from bokeh.document import Document
from panel.io.resources import LOCAL_DIST


def is_unseen(document: Document | None) -> bool:
    """Whether this is a served page that no browser is connected to."""
    session = getattr(document and document.session_context, "session", None)
    return session is not None and not session.connection_count


@contextmanager
def at_once(document: Document) -> Iterator[None]:
    pn.state._connected[document] = True
    try:
        yield
    finally:
        del pn.state._connected[document]


def use_local_stylesheets() -> None:
    """Panel names a CDN for them until it writes the page's HTML, which may be late, or never."""
    if document := pn.state.curdoc:
        document.template_variables["dist_url"] = LOCAL_DIST
