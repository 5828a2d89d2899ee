"""Slides as the pages of a PDF, followed by the speaker's notes."""

import io
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from ..wording.labels import labelled
from .print_page import CANVAS_HEIGHT, LINE_SPACING, WIDTH, Page, _wrapped, new_page
from .print_panels import draw_colour_bar, draw_map, draw_outline, map_keys
from .slide import Slide, SlideChart

HEIGHT = WIDTH * 9 / 16
EDGE, GAP = 0.28, 0.16
TEXT_WIDTH = 2.15
PICTURE_LEFT = EDGE + TEXT_WIDTH + 0.25
PICTURE_WIDTH = WIDTH - EDGE - PICTURE_LEFT
FOOT = HEIGHT - 0.36
BAND, CAUTION = "#12303c", "#e09b1a"


def slides_pdf(slides: Sequence[Slide], metadata: dict[str, str]) -> bytes:
    buffer, sheet = io.BytesIO(), Bbox.from_extents(0, CANVAS_HEIGHT - HEIGHT, WIDTH, CANVAS_HEIGHT)
    with new_page(), PdfPages(buffer, metadata=metadata) as pdf:
        for page in _pages(slides):
            pdf.savefig(page.figure, bbox_inches=sheet, dpi=300)
    return buffer.getvalue()


def _pages(slides: Sequence[Slide]) -> Iterator[SlidePage]:
    for number, slide in enumerate(slides, 1):
        page = SlidePage()
        page.show(slide, f"{number} of {len(slides)}")
        yield page
    page = SlidePage()
    page.add_note("Speaker's notes", "")
    for number, slide in enumerate(slides, 1):
        words = slide.story.on_slide()
        note = f"{number}. {words.title}", " ".join(words.notes)
        if not page.add_note(*note):
            yield page
            page = SlidePage()
            page.add_note(*note)
    yield page


class SlidePage(Page):
    def __init__(self) -> None:
        super().__init__()
        self.used = EDGE
        self._box(0, 0, WIDTH, 0.07, BAND)

    def show(self, slide: Slide, place: str) -> None:
        self._words(slide)
        if slide.chart:
            self._chart(slide.chart)
        elif slide.layers:
            self._maps(slide)
        about = filter(None, [place, labelled(slide.analysed, slide.is_simulated), slide.credit])
        self._text(" · ".join(about), EDGE, FOOT + 0.04, WIDTH - 2 * EDGE, 4.8, muted=True)

    def add_note(self, title: str, text: str) -> bool:
        """False if this page has no room for it."""
        width = WIDTH - 2 * EDGE
        needed = _height(title, width, 7, True) + _height(text, width, 6)
        if self.used > 2 * EDGE and self.used + needed > HEIGHT - EDGE / 2:
            return False
        below = self._text(title, EDGE, self.used, width, 7, bold=True)
        self.used = self._text(text, EDGE, below, width, 6) + 0.07
        return True

    def _words(self, slide: Slide) -> None:
        words = slide.story.on_slide()
        value, label, interval = words.figure
        big = min(21, 170 / max(len(value), 1) * 1.25)
        lines = [
            (words.title, 12 if len(words.title) < 70 else 10, True, False, 0.14),
            (value, big, True, False, 0),
            (label, 7, False, True, 0),
            (interval, 7, False, True, 0.12),
            (words.sentence, 8.5, False, False, 0.14),
        ]
        top = EDGE
        for text, size, bold, muted, space in lines:
            top = self._text(text, EDGE, top, TEXT_WIDTH, size, bold, muted) + space
        if words.caution:
            below = self._text(words.caution, EDGE + 0.09, top, TEXT_WIDTH - 0.09, 7)
            self._box(EDGE, top, 0.025, below - top, CAUTION)

    def _chart(self, chart: SlideChart) -> None:
        top = self._text(chart.title, PICTURE_LEFT, EDGE, PICTURE_WIDTH, 8, True) + 0.08
        axes = self._axes(PICTURE_LEFT + 0.5, top, PICTURE_WIDTH - 0.5, FOOT - top - 0.4)
        if keys := chart.draw(axes):
            axes.legend(handles=keys, fontsize=6, frameon=False)

    def _maps(self, slide: Slide) -> None:
        layers, projection = slide.layers, slide.projection
        assert projection is not None
        masks = slide.focus, slide.domain, ~np.isnan(layers[0].values)
        frame = projection.frame(next(mask for mask in masks if mask is not None))
        # One map has its keys beside it, and two have theirs beneath.
        is_alone = len(layers) == 1
        width = PICTURE_WIDTH - 1.1 if is_alone else (PICTURE_WIDTH - GAP) / 2
        lefts, top = (PICTURE_LEFT, PICTURE_LEFT + width + GAP), 0.0
        for layer, left in zip(layers, lefts, strict=False):
            room = PICTURE_WIDTH if is_alone else width
            below = self._text(layer.title, left, EDGE, room, 7.5, True)
            subtitle = ". ".join(filter(None, [layer.subtitle, layer.caution]))
            top = max(top, self._text(subtitle, left, below, room, 6, muted=True) + 0.04)
        bar = 0 if layers[0].scale.classes else 0.42
        most = FOOT - top - bar - (0 if is_alone else 0.7)
        height = min(most, width * (frame[3] - frame[1]) / (frame[2] - frame[0]))
        cell, name = (slide.site.cell, slide.site.label) if slide.site else (None, None)
        for layer, left in zip(layers, lefts, strict=False):
            axes = self._axes(left, top, width, height)
            draw_map(axes, layer, projection, frame, cell)
            drawn = [draw_outline(axes, outline) for outline in layer.outlines]
            below = top + height + 0.06
            if bar:
                draw_colour_bar(self._axes(left + 0.15, below, width - 0.3, 0.07), layer)
            at = (left + width + 0.08, top, 1.2) if is_alone else (left, below + bar, width)
            self._legend(map_keys(layer, name) + drawn, *at, size=5.5)

    def _box(self, left: float, top: float, width: float, height: float, colour: str) -> None:
        corner = left, CANVAS_HEIGHT - top - height
        box = Rectangle(corner, width, height, color=colour, lw=0, transform=self._inches)
        self.figure.add_artist(box)


def _height(text: str, width: float, size: float, bold: bool = False) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return len(_wrapped(text, font, width)) * size * LINE_SPACING / 72
