"""Controls that fold away under a head, which names what in them differs from the defaults."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param

from ..session.state import State
from . import parts


class FoldHead(pn.custom.JSComponent):
    title = param.String()
    changes = param.List(doc="A few words on each setting that differs from its default.")
    open = param.Boolean()

    _esm = (parts.ASSETS / "fold.js").read_text("utf-8")
    _stylesheets = [(parts.ASSETS / "fold.css").read_text("utf-8")]  # noqa: RUF012


def fold(
    state: State,
    title: str,
    build: Callable[[State], list[Any]],
    changes: Callable[[], list[str]],
    *watched: str,
) -> tuple[FoldHead, pn.Column]:
    """The head and the body. `changes` follows the `watched` parts of the state."""
    head = FoldHead(title=title, changes=changes(), margin=0, sizing_mode="stretch_width")
    body = parts.box("stack form folded", visible=False)

    def unfold() -> None:
        # The widgets are made when they are first wanted, which keeps the first load short.
        if head.open and not body.objects:
            body.objects = build(state)
        body.visible = head.open

    state.on(lambda: setattr(head, "changes", changes()), *watched)
    state.updates.subscribe(unfold, lambda: (head.open,), lambda: True)
    head.param.watch(lambda event: state.updates.request(), "open")
    return head, body
