"""Which datasets are the models of Compare's other two views, and their answers."""

import re
from typing import Any
from weakref import WeakKeyDictionary

from lesc_core import LescError, Selection
from lesc_core.ensembles.finding import StoredRun
from lesc_core.errors import OptionError
from lesc_core.execution.progress import Progress, part
from lesc_core.spec import Input, ModelInputs, SiteOptions, Spec

from ....questions.ensembles.answer import EnsembleAnswer
from ....questions.ensembles.ranking import RankAnswer
from ....questions.ensembles.runs import RunsAnswer, RunsOptions
from ....questions.loader import load
from ....questions.model_files import ENSEMBLE_ID
from ...session.specs import input_of
from ...session.state import State
from .data import CompareOptions, second_id, settings_in, settings_text

KINDS: dict[str, type[EnsembleAnswer]] = {"rank": RankAnswer, "compare-runs": RunsAnswer}
REGION = ("box", "country", "land")
# Each page's latest answer to each question, which Compare, Present and Export share.
_latest: WeakKeyDictionary[State, dict[str, EnsembleAnswer]] = WeakKeyDictionary()


def compare_options(state: State) -> CompareOptions:
    return state.screen_options("compare", CompareOptions())


def model_ids(state: State, options: CompareOptions, view: str) -> tuple[str, ...]:
    """Those that are chosen; or else the two sides' datasets, or the simulated ensemble."""
    if options.models:
        return options.models
    if state.entry.simulated:
        return (ENSEMBLE_ID,)
    sides = dict.fromkeys([state.entry.id, second_id(state, options)])
    return tuple(sides)[view == "rank" :]


def model_inputs(state: State, view: str) -> tuple:
    """All that decides the answer."""
    options = compare_options(state)
    chosen = model_ids(state, options, view), options.scenario, options.data
    return state.study, state.selection, state.method, state.inputs, *chosen


async def ensemble(view: str, state: State, progress: Progress) -> EnsembleAnswer | LescError:
    """The answer of the view "rank" or "compare-runs", or why there is none."""
    kind, kept = KINDS[view], _latest.setdefault(state, {})
    try:
        spec = _spec(state, view)
        if view not in kept or kept[view].spec != spec:
            opened = await load(state.visit, spec, part(progress, 0, 0.05))
            # Each model is held against the server's limits when it is read.
            study = opened.study or state.study
            kept[view] = await state.visit.run(
                lambda progress: kind.ask(opened, progress).made_ready(),
                key=(kind, opened.study, spec),
                check=(study.field.shape if study else (1, 1, 1), spec.method),
                progress=part(progress, 0.05, 1),
            )
    except LescError as error:
        return error.with_traceback(None)
    return kept[view]


async def presented(state: State, progress: Progress) -> EnsembleAnswer | None:
    """What Present shows in the place of two datasets, if there is more than one model."""
    options = compare_options(state)
    if not (view := options.many or (options.models and "compare-runs")):
        return None
    answer = await ensemble(view, state, progress)
    return None if isinstance(answer, LescError) or len(answer.names) < 2 else answer


def open_comparison(state: State, answer: EnsembleAnswer, name: str) -> None:
    """Show one model in the view of two datasets: against the observations, or its own past."""
    assert answer.models and answer.spec.models
    *past, own = answer.models.stored[name]
    ids, subsets = zip(*(_place(answer, name, run) for run in (*past, own)), strict=True)
    options = compare_options(state)
    settings = settings_in(options.reading) | ({"subset": subsets[-1]} if subsets[-1] else {})
    options = options.replace(
        models=tuple(one.id for one in answer.spec.models.unsorted),
        dataset=ids[-1],
        reading=settings_text(settings) or None,
        years_b=own.selection.years,
        thresholds_from=answer.result.attrs["thresholds_from"],
    )
    if past:
        chosen = past[0].selection.changed() | {"subset": subsets[0] or None}
        state.choose_dataset(state.visit.dataset(ids[0]))
        state.change(**chosen)
    state.remember("compare", options)
    state.change(screen="compare")
    if any(len({answer.models.origins[path][0] for path in run.files}) > 1 for run in (*past, own)):
        state.refuse(
            f"{name} is spread over several datasets, and only its first is compared here."
        )


def _place(answer: EnsembleAnswer, name: str, run: StoredRun) -> tuple[str, str]:
    """The dataset that holds a run, and the `subset` that picks it if there is more in it."""
    assert answer.models is not None
    source, file = answer.models.origins[run.files[0]]
    every = {path for path, (one, _) in answer.models.origins.items() if one == source}
    if every <= set(run.files) and not file.packed:
        return source.id, ""
    words = *(file.subset or re.findall(r"[^\W_]+", name)), file.experiment
    return source.id, ",".join(filter(None, words))


def _spec(state: State, view: str) -> Spec:
    options, own = compare_options(state), state.selection
    inputs = tuple(input_of(state.visit, id) for id in model_ids(state, options, view))
    if not inputs or not all(one.files for one in inputs):
        raise OptionError(
            "Choose the models' files under Models; the simulated ensemble is there to try."
        )
    settings = {k: v for k, v in settings_in(options.reading).items() if k != "subset"}
    shared = Selection(variable=options.variable, **own.carried_to("compared")).replace(**settings)
    selections: tuple[Selection, ...]
    parts: dict[str, Any] = {"site": SiteOptions(), "title": ""}
    if view == "rank":
        observed = own.replace(years=options.years_a or own.years)
        selections = (shared.replace(years=options.years_b or observed.years),)
        parts["selection"] = observed
    else:
        shared = shared.replace(**{name: getattr(own, name) for name in REGION})
        if state.entry.id in (one.id for one in inputs):
            shared = shared.replace(variable=shared.variable or own.variable)
        selections = tuple(shared.replace(years=one) for one in (options.years_a, options.years_b))
        question = RunsOptions(options.thresholds_from, options.scenario)
        parts |= {"data": Input(), "selection": Selection(), "options": question}
    return state.spec(models=ModelInputs(selections, inputs, (), options.paired), **parts)
