"""What stands above every screen: the dataset's name and credit, and any message."""

from base64 import b64encode
from functools import partial
from html import escape

import panel as pn
import panel_material_ui as pmui
import param

from lesc_core.errors import AmbiguousInputError, LescError

from ..session.state import State
from ..widgets import parts
from ..widgets.controls import button


class Activity(pn.custom.JSComponent):
    """The progress card with Cancel; it also keeps the address, fades cards and saves files.

    It works outside the layout, so that these frequent changes cost the browser no relayout.
    """

    status = param.Dict({})

    _esm = (parts.ASSETS / "activity.js").read_text("utf-8")
    _stylesheets = [(parts.ASSETS / "activity.css").read_text()]  # noqa: RUF012

    def __init__(self, state: State) -> None:
        super().__init__(margin=0, width=0, height=0)
        self._state = state
        state.updates.after_drawing = self._draw
        state.on(self._send_file, "download")

    def _send_file(self) -> None:
        if self._state.download is not None:
            name, mime, content = self._state.download
            self._state.download = None
            self._send_msg({"name": name, "mime": mime, "base64": b64encode(content).decode()})

    def _draw(self) -> None:
        updates = self._state.updates
        job = updates.jobs.get("map") or next(iter(updates.jobs.values()), None)
        stage = job and (job.stage[:1].upper() + job.stage[1:] or "Working")
        self.status = {
            "query": self._state.query,
            "running": job is not None,
            "pending": self._state.stale,
            "fraction": round(job.fraction, 2) if job else 0,
            "text": f"{stage}…" if job else "Cancelled: faded parts are not up to date.",
        }

    def _handle_msg(self, message: str) -> None:
        updates = self._state.updates
        (updates.cancel if message == "cancel" else updates.resume)()


class Header(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._dismissed: tuple[tuple[str, str], ...] = ()
        self.title = parts.text(name="dataset", min_height=42)
        self.messages = parts.box("messages", visible=False)
        self.layout = parts.box("messages", self.title, self.messages)
        state.on(self._draw_title, "entry", "description", "study")
        state.updates.subscribe(self._draw_messages, self._news, lambda: True)

    def __panel__(self) -> pn.Column:
        return self.layout

    def _draw_title(self) -> None:
        entry, found = self.state.entry, self.state.description
        facts = []
        if found is not None and found.variable:
            facts.append(found.long_name or found.variable)
            if found.years:
                facts.append("–".join(map(str, dict.fromkeys(found.years))))
            if found.n_steps:
                facts.append(f"{found.n_steps:,} {self.state.step}")
        facts.append(entry.credit or getattr(found, "credit", ""))
        is_simulated = entry.simulated or getattr(found, "simulated", False)
        badge = parts.SIMULATED_BADGE if is_simulated else ""
        line = escape(" · ".join(filter(None, facts)))
        self.title.object = (
            f"<h1>{escape(entry.title)}{badge}</h1>"
            f'<p class="small credit" title="{line}">{line}</p>'
        )

    def _suggestions(self) -> tuple:
        state = self.state
        if state.problem or state.view.screen != "maps":
            return ()
        return tuple(
            one
            for one in getattr(state.description, "suggestions", ())
            if (state.entry.id, one.option) not in self._dismissed
        )

    def _news(self) -> tuple:
        return self._problem(), self.state.notice, self._suggestions()

    def _problem(self) -> LescError | None:
        # The Data screen asks its questions itself, with every choice.
        state = self.state
        is_asked = state.view.screen == "data" and getattr(state.description, "questions", None)
        return (
            None if is_asked and isinstance(state.problem, AmbiguousInputError) else state.problem
        )

    def _draw_messages(self) -> None:
        state, banners = self.state, []
        if state.notice:
            dismiss = button("Dismiss", partial(state.param.update, notice=""), variant="text")
            banners.append(parts.message("notice", state.notice, dismiss))
        if self._problem():
            banners.append(parts.message("problem", str(state.problem), *self._remedies()))
        for one in self._suggestions()[:1]:
            apply = button("Apply", partial(state.change, **{one.option: one.value}))
            dismiss = button("No thanks", partial(self._dismiss, one.option), variant="text")
            banners.append(parts.message("suggestion", one.text, apply, dismiss))
        self.messages.param.update(objects=banners, visible=bool(banners))

    def _remedies(self) -> list[pmui.Button]:
        state, problem = self.state, self.state.problem
        if isinstance(problem, AmbiguousInputError) and problem.option in state.selection.names():
            answers = [
                button(choice, partial(state.change, **{problem.option: choice}))
                for choice in problem.choices[: parts.MOST_CHOICES]
            ]
            return [*answers, button("All data settings", partial(state.change, screen="data"))]
        retry = button("Try again", state.compute)
        return [retry, button("Reset settings", state.reset)] if state.is_altered else [retry]

    def _dismiss(self, option: str) -> None:
        self._dismissed += ((self.state.entry.id, option),)
        self.state.updates.request()
