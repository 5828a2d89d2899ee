"""An answer in words, as data that a terminal, a card, a report and a slide each lay out."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from .labels import is_simulated

Rows = list[tuple[str, ...]]
SLIDE_WORDS = 40


class KeyFigure(NamedTuple):
    """Such as "230 km", "Footprint" and "95% interval: 200 to 260"."""

    value: str
    label: str
    interval: str = ""


class Table(NamedTuple):
    """Rows of text whose first column names them; without a header, names and values."""

    rows: Rows
    has_header: bool = True
    title: str = ""


class SlideWords(NamedTuple):
    """What a slide shows, from the top down, and the speaker's `notes`."""

    title: str
    figure: KeyFigure
    sentence: str
    caution: str
    notes: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return " ".join(filter(None, [self.title, *self.figure, self.sentence, self.caution]))


@dataclass(frozen=True)
class Story:
    """The `title` is the question, and the `headline` answers it in one sentence.

    The weightiest of the `figures`, `details` and `cautions` comes first, and empty sentences are
    dropped. A long story keeps its lesser sentences in `more`, which is set apart or folded away.
    A slide says `brief` and `brief_caution`, if given, in the place of the headline and caution.
    `heading` is the headline without its full stop, for a story that may go without its question.
    All of it is plain text, to be escaped before it goes into markup.
    """

    title: str
    headline: str
    figures: Sequence[KeyFigure] = ()
    details: Sequence[str] = ()
    cautions: Sequence[str] = ()
    more: Sequence[str] = ()
    brief: str = ""
    brief_caution: str = ""
    heading: str = ""

    def __post_init__(self) -> None:
        for name in ("figures", "details", "cautions", "more"):
            object.__setattr__(self, name, tuple(filter(None, getattr(self, name))))

    @property
    def text(self) -> str:
        if not self.more:
            return " ".join([self.headline, *self.details, *self.cautions])
        more = " ".join(["Details:", *self.more])
        return "\n".join([" ".join([self.headline, *self.details]), *self.cautions, more])

    def on_slide(self) -> SlideWords:
        """As much as fits in `SLIDE_WORDS`. Every sentence that is left out is in the notes."""
        figure = self.figures[0] if self.figures else KeyFigure("", "")
        sentence = self.brief or self.headline
        caution = self.brief_caution or next(iter(self.cautions), "")
        # A headline can do without its question, but a brief sentence leans on it.
        openings = [(self.title, sentence)]
        if self.headline and not self.brief:
            openings.append((self.heading or self.headline, ""))
        is_figure_enough = bool(figure.value and self.brief and self.brief_caution)
        forms = [
            *(SlideWords(title, figure, line, caution) for title, line in openings),
            *[SlideWords(self.title, figure, "", caution)] * is_figure_enough,
            *(SlideWords(title, figure, line, "") for title, line in openings),
            SlideWords(self.title, figure, "", ""),
        ]
        shortest = SlideWords(textwrap.shorten(self.title, 78), KeyFigure("", ""), "", "")
        shown = next((one for one in forms if len(one.text.split()) <= SLIDE_WORDS), shortest)
        figures = [
            f"{one.label}: {one.value}{f' ({one.interval})' if one.interval else ''}."
            for one in self.figures
            if one != shown.figure
        ]
        headline = "" if shown.title == self.heading else self.headline
        every = [headline, *self.details, *figures, *self.cautions, *self.more]
        notes = (one for one in every if one not in shown.text)
        return shown._replace(notes=tuple(notes))


def simulated_sentence(result: xr.Dataset) -> str:
    return "The data are simulated." if is_simulated(result) else ""
