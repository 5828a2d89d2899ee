"""The page's record of extremes, which several screens share."""

from functools import partial
from typing import Any

from lesc_core.execution.progress import Progress
from lesc_core.method import EXTREMES

from ...plots.events import EventRecord, with_round_levels
from ...questions.events.record import record_of_study
from ..session.state import State


async def record_of(state: State, progress: Progress) -> EventRecord:
    study, method = state.study, state.method
    return await state.visit.run(
        partial(record_of_study, study, method),
        key=("record", study, method),
        quick=True,
        check=(study.field.shape, method),
        progress=progress,
    )


def shared_sets(state: State) -> dict[str, Any]:
    """The part of a spec that lets a question use the record's excursion sets."""
    return {"method": with_round_levels(state.study, state.spec().method)}


def record_inputs(state: State) -> tuple:
    """All that a record depends on."""
    method = state.method
    return state.study, *(getattr(method, name) for name in EXTREMES)
