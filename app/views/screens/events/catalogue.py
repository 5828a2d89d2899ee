"""The catalogue on the Events screen: a table to sort, filter, pick from and download."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from lesc_core import LescError
from lesc_core.execution.progress import Progress
from lesc_core.options import choice, option, switch, whole
from lesc_core.spec import SiteOptions

from ....plots.events import EventRecord
from ....questions.events.answer import CatalogueOptions, EventsAnswer
from ....wording import dates, durations, labels
from ...session.state import State
from ...widgets import answers, parts
from ...widgets.own_options import OwnOptions
from ...widgets.pick_table import PickTable
from ..event_record import shared_sets
from ..region.data import region_link, region_of

LISTED = 200
SORTS = ("peak_area", "start", "steps", "swept_area", "extreme_value", "cut_off")
PLACES = {"Anywhere": "anywhere", "The site": "site", "The region": "region"}
DATE_HELP = (
    "A date such as 25 Jul 2019 or 2019-07-25. A year or a month goes to its most widespread "
    "event. Data without dates takes the number of a step."
)


@dataclass(frozen=True)
class EventsOptions(CatalogueOptions):
    date: str | None = option(None, str, "a date", DATE_HELP)
    event: int | None = option(
        None, whole(1), "a rank in the catalogue", "The picked outbreak, while it has the date."
    )
    reaching: str = choice(
        "anywhere",
        tuple(PLACES.values()),
        "List all outbreaks, or those that reach the site or the region of the Region tab.",
    )
    sort: str = choice(SORTS[0], SORTS, "The column by which outbreaks are listed.")
    rising: bool = switch("List the smallest or earliest first.")
    large: bool = switch("List only the outbreaks worth a look.")


async def catalogue(state: State, progress: Progress) -> EventsAnswer | LescError:
    """The outbreaks that pass the screen's filter, in its order."""
    asked = state.screen_options("events", EventsOptions())

    def own() -> dict[str, Any]:
        return shared_sets(state) | {
            "options": CatalogueOptions(asked.overlap),
            "site": SiteOptions(cell=state.cell if asked.reaching == "site" else None),
            "region": region_of(state) if asked.reaching == "region" else None,
        }

    outcome = await state.ask(EventsAnswer, progress, own)
    return outcome if isinstance(outcome, LescError) else _sorted(outcome, asked)


def _sorted(answer: EventsAnswer, asked: EventsOptions) -> EventsAnswer:
    table = answer.table.sort_index().sort_values(asked.sort, ascending=asked.rising, kind="stable")
    return replace(answer, table=table)


class CatalogueCard:
    """`listing` belongs to the record that was last given to `follow`."""

    def __init__(
        self, state: State, options: OwnOptions[EventsOptions], on_pick: Callable[[int], None]
    ) -> None:
        self._state, self._options = state, options
        self.listing: EventsAnswer | None = None
        self._problem = ""
        self._title = parts.text(name="catalogue-title")
        self._table = PickTable("catalogue", "Outbreaks", on_pick, self._sort)
        reaching = options.control("reaching", "Reaching").select(PLACES)
        overlap = options.control("overlap", "Overlap").text()
        for widget, width in ((reaching, 122), (overlap, 92)):
            widget.param.update(sizing_mode=None, width=width)
        large = options.control("large", "Only these").switch()
        help = "Download every outbreak that reaches the chosen place, however small."
        download = answers.download_button(state, self._answer, "csv", help=help)
        self.layout = parts.card(
            self._title,
            parts.line(large, reaching, overlap, download, wrap=True),
            self._table,
            follows=("catalogue", "record", "map"),
        )

    def inputs(self) -> tuple:
        """What the listing depends on, besides the record."""
        asked, state = self._options.value, self._state
        region = region_link(state)
        return (
            asked.overlap,
            asked.reaching,
            {"site": state.cell, "region": region}.get(asked.reaching),
        )

    def order(self) -> tuple:
        """What the table shows."""
        asked = self._options.value
        return self.listing, self._problem, asked.sort, asked.rising, asked.large

    def follow(self, record: EventRecord | None) -> None:
        state = self._state
        if record is None or record.study is not state.study:
            state.updates.stop("catalogue")
            self.listing = None
        else:
            state.run("catalogue", partial(catalogue, state), partial(self._use, record))

    def picked(self, record: EventRecord | None, step: int) -> int | None:
        """The picked event's place in the catalogue, if it is under way on this step."""
        rank, listing = self._options.value.event, self.listing
        if rank is None or listing is None or listing.record is not record:
            return None
        if rank > len(listing.catalogue.table):
            return None
        first, last = listing.span(rank - 1)
        return rank - 1 if first <= step <= last else None

    def mark(self, event: int | None) -> None:
        self._table.picked = -1 if event is None else event

    def draw(self) -> None:
        asked = self._options.value
        if self.listing is None:
            self._title.object = parts.heading("Catalogue of outbreaks", self._problem)
            self._table.rows = []
            return
        listing = _sorted(self.listing, asked)
        count, total = len(listing.large), dates.duration(len(listing.table), "outbreaks")
        title = f"{count:,} of {total} {'is' if count == 1 else 'are'} worth a look"
        if asked.large:
            listing = replace(listing, table=listing.large)
        columns, rows = list(listing.headings.items()), listing.rows(LISTED)
        self._table.param.update(
            columns=columns, rows=rows, sorted_by=asked.sort, rising=asked.rising
        )
        share = labels.percent(durations.LARGE_SHARE)
        hints = [
            "An outbreak is a patch followed through time.",
            f"Those worth a look covered {share} or more of the map at once.",
            f"The first {LISTED} are listed." * (len(listing.table) > LISTED),
            "Pick one to play it.",
        ]
        if asked.reaching == "region" and not listing.spec.region:
            hints[2] = "No region is chosen on the Region tab."
        self._title.object = parts.heading(title, " ".join(filter(None, hints)))

    def _use(self, record: EventRecord, outcome: EventsAnswer | LescError) -> None:
        if isinstance(outcome, LescError):
            self.listing, self._problem = None, str(outcome)
        else:
            self.listing, self._problem = replace(outcome, loaded=record), ""

    def _sort(self, column: str) -> None:
        asked, is_low = self._options.value, self._state.method.tail == "lower"
        rising = not asked.rising if column == asked.sort else is_low and column == "extreme_value"
        self._options.change(sort=column, rising=rising)

    def _answer(self) -> EventsAnswer | None:
        is_stale = {"catalogue", "record", "map"} & set(self._state.updates.pending)
        return None if is_stale or not self.listing else _sorted(self.listing, self._options.value)
