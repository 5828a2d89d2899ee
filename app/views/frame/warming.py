"""Slow work done before anybody asks for it, in the order of need."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from lesc_core.coefficients import registered_coefficients
from lesc_core.execution.progress import silent

from ...plots.projection import compile_rasteriser
from ..session.state import State
from .screens import SCREENS

if TYPE_CHECKING:
    from ...server.visit import Visit

# The first visitor's page loads undisturbed.
HEAD_START_SECONDS = 3


def load_screens() -> None:
    for listing in SCREENS.values():
        listing.load()
    compile_rasteriser()


async def warm_up(visit: Visit) -> None:
    """Do the first visitor's slow work: compiling, and the default dataset's results."""
    async with _first_screen(visit):
        pass


async def prepare_sample(visit: Visit) -> None:
    """What the other screens open with. Only for the sample, whose cost is known to be small."""
    from ..screens.compare.data import CompareOptions, comparison, second_id
    from ..screens.event_record import record_of
    from ..screens.site.spells import spells

    await asyncio.sleep(HEAD_START_SECONDS)
    async with _first_screen(visit) as state:
        if (cell := state.cell) is None:
            return
        for name in registered_coefficients():
            await state.site_at(cell, silent, name)
        # The rest doubles the server's memory, which a look at the first map should not.
        await visit.explored.wait()
        await spells(state, silent)
        await record_of(state, silent)
        await comparison(state, silent)
        await visit.describe(second_id(state, CompareOptions()))


@asynccontextmanager
async def _first_screen(visit: Visit) -> AsyncIterator[State]:
    state = State(visit, SCREENS)
    try:
        state.compute()
        await state.updates.settled()
        yield state
    finally:
        state.updates.close()
