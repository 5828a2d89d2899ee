"""Pinned sites beside the present one. A pin outside the data stays, until it is removed."""

from collections.abc import Callable
from functools import partial
from html import escape

from lesc_core.errors import SiteError
from lesc_core.execution.progress import Progress
from lesc_core.geometry.geography import cities
from lesc_core.options import as_text

from ....plots import colours
from ....plots.maps import Cell, Marker
from ....plots.scaling import Series
from ....questions import places
from ....questions.size.site import Site
from ....wording import labels
from ...session.link import MAX_PINS
from ...session.state import State
from ...widgets import parts
from ...widgets.clickable_text import ClickableText
from ...widgets.controls import button
from ...widgets.linked_maps import LinkedMaps, ScalingCard
from .rows import site_row

type Position = tuple[float, float]

JOBS = ("pins", "site")


class PinCards:
    def __init__(self, state: State, maps: LinkedMaps, when: Callable[[], bool]) -> None:
        self._state, self._maps = state, maps
        keep = f"A pinned site stays in this table when you choose another; up to {MAX_PINS}."
        self._pin = button("Pin this site", self._toggle, keep)
        clear = partial(state.change, pins=None)
        self._clear = button("Clear pins", clear, "Unpin every site.", variant="text")
        self._title = parts.text(parts.heading("Compare sites"), name="pins-title")
        self._table = ClickableText("pins", self._remove)
        self._lines = ScalingCard(state, "pin-lines", follows=JOBS)
        head = parts.line(self._title, self._clear, self._pin)
        self.layout = parts.grid(
            parts.card(head, self._table, follows=JOBS), self._lines.layout, row_height=290
        )
        state.on(self._compute, "study", "cell", "method", "is_smoothed", "view.pins", when=when)

    @property
    def _positions(self) -> list[Position]:
        numbers = self._state.view.pins or ()
        return list(dict.fromkeys(zip(numbers[::2], numbers[1::2], strict=True)))

    def _cell_of(self, position: Position) -> Cell | None:
        try:
            return places.locate(self._state.study, position)
        except SiteError:
            return None

    def _keep(self, positions: list[Position]) -> None:
        self._state.change(pins=sum(positions, ()) or None)

    def _remove(self, text: str) -> None:
        self._keep([position for position in self._positions if as_text(position) != text])

    def _toggle(self) -> None:
        state, pins = self._state, self._positions
        if state.cell is None:
            return
        if (others := [pin for pin in pins if self._cell_of(pin) != state.cell]) != pins:
            self._keep(others)
        elif len(pins) == MAX_PINS:
            state.refuse(f"At most {MAX_PINS} sites can be pinned; remove one from its row first.")
        else:
            self._keep([*pins, places.position_of(state.study.grid.georeference, state.cell)])

    def _compute(self) -> None:
        state = self._state
        if state.cell is None:
            state.updates.stop("pins")
            self._draw({}, [])
            return
        pins = {position: self._cell_of(position) for position in self._positions}
        self._pin.label = "Unpin this site" if state.cell in pins.values() else "Pin this site"
        self._clear.visible = bool(pins)
        where = state.study.grid.georeference
        cells = list(dict.fromkeys(filter(None, [*pins.values(), state.cell])))
        markers = [
            Marker(cell, colour, places.short_name_of(where, cell))
            for cell, colour in zip(cells, colours.SERIES, strict=False)
        ]
        self._maps.mark(markers if any(pins.values()) else [Marker(state.cell)])

        async def compute(progress: Progress) -> list[Site]:
            return [await state.site_at(cell, progress) for cell in cells]

        state.run("pins", compute, partial(self._draw, pins))

    def _draw(self, pins: dict[Position, Cell | None], sites: list[Site]) -> None:
        state, rows = self._state, []
        coloured = {site.cell: (site, c) for site, c in zip(sites, colours.SERIES, strict=False)}
        label = labels.measure_label(state.method.coefficient)
        aside = "Unsmoothed, so they differ from the map" if state.is_smoothed else ""
        self._title.object = parts.heading("Compare sites", aside)
        series = [Series(one.name, one.result, one.curve, c) for one, c in coloured.values()]
        unsmoothed = ", unsmoothed" if state.is_smoothed else ""
        self._lines.show(series, f"{label} against rarity at these sites{unsmoothed}")
        for position, cell in pins.items():
            if cell is None:
                name = places.name_at(state.study.grid.georeference, position, cities())
                row = [f'<span class="muted">{escape(name)}</span>', "outside these data", ""]
            else:
                site, colour = coloured[cell]
                name, row = site.name, site_row(site.name, site, colour)
            about = f'value="{as_text(position)}" aria-label="Remove pin: {escape(name)}"'
            rows.append([*row, f"<button {about}>Remove</button>"])
        for site, colour in coloured.values():
            if site.cell not in pins.values():
                rows.append([*site_row(site.name, site, colour), ""])
        hint = '<p class="small">Pin it, then choose another.</p>' if len(rows) < 2 else ""
        header = "Site", escape(label), "Scaling index β", ""
        self._table.object = parts.table(header, rows) + hint
