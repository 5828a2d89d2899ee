"""Any answer on the page: its story as markup, and its downloads."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from html import escape

import panel_material_ui as pmui

from ... import exports
from ...questions.answer import Answer
from ...wording.story import KeyFigure, Story
from ..session.state import State
from . import parts
from .controls import button

PURPOSES = {
    "netcdf": "Every number with its bounds, flags and provenance, following the CF conventions.",
    "geotiff": "The maps as bands, for a GIS.",
    "csv": "One row for each cell, event or time step, for a spreadsheet.",
    "png": "The maps and the site's plot, with caption and credit, for slides.",
    "pdf": "The same figure, for print.",
    "html": "One self-contained page with figures, numbers and method.",
}


def figures(shown: Sequence[KeyFigure], classes: Sequence[str] = ()) -> str:
    blocks = (
        f'<div class="{name}"><b>{escape(one.value)}</b><span class="small">{escape(one.label)}'
        f'</span><span class="small">{escape(one.interval)}</span></div>'
        for one, name in zip(shown, classes or [""] * len(shown), strict=True)
    )
    return f'<div class="figures">{"".join(blocks)}</div>'


def story_markup(story: Story, *more: str) -> str:
    """A card's text: one answer and one caution. The rest, and `more` sentences, fold away."""
    return f"<h2>{escape(story.title)}</h2>{figures(story.figures)}{sentences(story, *more)}"


def sentences(story: Story, *more: str) -> str:
    caution, *lesser = story.cautions or [""]
    return (
        f'<p class="sentence">{escape(story.headline)}</p>'
        + (caution and f'<p class="caution">{escape(caution)}</p>')
        + parts.details([*story.details, *more, *lesser, *story.more])
    )


def download_button(
    state: State,
    answer: Callable[[], Answer | None],
    key: str,
    label: str = "",
    help: str = "",
    write: Callable[..., bytes] | None = None,
) -> pmui.Button:
    """For one of `exports.FORMATS`. `answer` gives None while it is out of date.

    A second file of one format has its own `write`, and is named by the first word of its label.
    """
    format = exports.FORMATS[key]

    def download() -> None:
        if (found := answer()) is None:
            state.refuse(
                "There is no finished answer to download yet; wait for it, or put it right."
            )
            return
        limits = {"theta": state.view.theta_limits, "beta": state.view.beta_limits}
        topic = f"{found.topic} {label.split()[0]}" if write else ""
        name = exports.file_name(found := replace(found, limits=limits), key, topic)
        work = partial(state.visit.run, lambda _: (write or format.write)(found), quick=True)
        state.run(f"download-{name}", lambda _: work(), partial(hand_over, name))

    def hand_over(name: str, content: bytes) -> None:
        state.download = name, format.mime, content

    reason = format.unavailable()
    help = reason or help or PURPOSES[key]
    return button(label or format.label, download, help, icon="download", disabled=bool(reason))
