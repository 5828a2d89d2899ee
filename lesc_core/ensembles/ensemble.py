"""Taking models one at a time: first to survey them all, and then to fit each."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..cache import Cache
from ..comparison.levels import SharedLevels, shared_levels
from ..comparison.samples import sampled_series
from ..errors import Cancelled, ClusterError, DataError, LescError, OptionError
from ..execution.progress import Progress, part
from ..method import Method
from ..reading.notes import WARNING
from ..study import Study
from .admission import misfits
from .members import ModelComparison, ModelResult, Observations
from .outlines import FieldSource, StudyOutline, opened
from .treatment import Treatment

SURVEY_WORK = 0.15


class Ensemble:
    """`compare` fills `results`, `left_out` (with reasons) and `notes`, in the models' order."""

    def __init__(
        self,
        models: Mapping[str, Sequence[FieldSource]],
        observed: FieldSource | None,
        paired: bool | None,
        cache: Cache | None,
        scheduler: Any,
    ) -> None:
        if not isinstance(cache, Cache | None):
            raise OptionError(f"cache must be a lesc.Cache, such as lesc.Cache({cache!r}).")
        self._models, self._paired, self._scheduler = models, paired, scheduler
        self._observed = None if observed is None else self._study(observed)
        self._cache = Cache(memory_bytes=2**31) if cache is None else cache
        # Twenty fits in memory would outweigh the fields, so they stay on disk if there is one.
        is_in_memory = cache is not None and cache.directory is None
        on_disk = self._cache.directory, 0, self._cache.disk_bytes
        self._models_cache = self._cache if is_in_memory else Cache(*on_disk)
        self._outlines: dict[str, list[StudyOutline]] = {}
        self.results: dict[str, ModelResult] = {}
        self.left_out: dict[str, str] = {}
        self.notes: list[str] = []

    def compare(self, method: Method, thresholds_from: str | None, progress: Progress) -> None:
        reference = StudyOutline(self._observed, "", method) if self._observed else None
        for name, report in _in_turn(list(self._models), part(progress, 0, SURVEY_WORK)):
            report(0, "Reading")
            with self._or_left_out(name):
                sources = self._models[name]
                self._outlines[name] = [StudyOutline(self._study(s), name, method) for s in sources]
        if len(self._outlines) > 1:
            self.left_out |= misfits(self._outlines, reference)
        # A model that fails only in its fit may have decided the grid, so the rest start again.
        while not self.results:
            self._fit_all(reference, method, thresholds_from, part(progress, SURVEY_WORK, 1))
        self.left_out = {
            name: self.left_out[name] for name in self._models if name in self.left_out
        }
        gone = [f"{WARNING}{name} is left out: {why}" for name, why in self.left_out.items()]
        self.notes = gone + self.notes

    def _fit_all(
        self,
        reference: StudyOutline | None,
        method: Method,
        thresholds_from: str | None,
        progress: Progress,
    ) -> None:
        names, observations = self._kept(), None
        # By name, so that the order in which the models are given changes nothing.
        sides = [side for name in sorted(names) for side in self._outlines[name]]
        self.treatment = treatment = Treatment([reference, *sides] if reference else sides)
        if reference and self._observed:
            observations = Observations(self._observed, reference, treatment, self._cache)
        levels = self._levels(method, progress) if names[1:] else SharedLevels(method, [])
        self.notes = [*treatment.notes, *levels.notes]
        settings = {"paired": self._paired, "scheduler": self._scheduler}
        settings |= {"cache": self._models_cache, "different_quantities": False}

        def summary(name: str, report: Progress) -> ModelResult:
            report(0, "Reading")
            fields = [opened(source) for source in self._models[name]]
            one = ModelComparison(fields, self._outlines[name], treatment, observations, **settings)
            return one.summary(levels.method, levels.has_unlike_ties, report, thresholds_from)

        for name, report in _in_turn(names, progress):
            with self._or_left_out(name, also=(OptionError,)):
                self.results[name] = summary(name, report)
        if len(self.results) < len(names):
            self.results = {}

    def _levels(self, method: Method, progress: Progress) -> SharedLevels:
        """Ties, such as dry days, show only in the treated fields, which takes one more pass."""
        sides = self.treatment.sides
        if not any(side.has_ties for side in sides):
            return shared_levels(sides, [np.arange(2.0)[:, None]], method)

        def sample(side: StudyOutline) -> np.ndarray:
            progress(0, "Looking for equal values")
            study = self._observed
            if side.name or study is None:
                study = self._study(self._models[side.name][self._outlines[side.name].index(side)])
            return sampled_series(self._study(self.treatment.applied(study, side)[1].fields[0]))

        return shared_levels(sides, map(sample, sides), method)

    def _study(self, source: FieldSource) -> Study:
        return Study(opened(source), scheduler=self._scheduler)

    def _kept(self) -> list[str]:
        names = [name for name in self._models if name not in self.left_out]
        if self.left_out and len(names) < 2:
            by_reason: dict[str, list[str]] = {}
            for name, reason in self.left_out.items():
                by_reason.setdefault(reason.rstrip("."), []).append(name)
            reasons = "; ".join(f"{', '.join(own)}: {why}" for why, own in by_reason.items())
            count = "only one" if names else "none"
            raise DataError(
                f"An ensemble needs two models, and {count} of the {len(self._models)} can be "
                f"used ({reasons})."
            )
        return names

    @contextmanager
    def _or_left_out(self, name: str, also: tuple[type, ...] = ()) -> Iterator[None]:
        """Errors that are no model's fault pass, as do those of a model that was given alone."""
        try:
            yield
        except LescError as error:
            if len(self._models) == 1 or isinstance(error, (Cancelled, ClusterError, *also)):
                raise
            self.left_out[name] = " ".join(str(error).split())


def named_models(models: Any, example: str) -> dict[str, Any]:
    """The mapping with its names as text on one line, which must tell the models apart."""
    if not isinstance(models, Mapping | xr.Dataset) or not len(models):
        raise OptionError(f"No models are given by name; give a mapping such as {example}.")
    named = {" ".join(str(name).split()): value for name, value in models.items()}
    if "" in named or len(named) < len(models):
        raise OptionError("A model's name is empty, or given twice; give each its own.")
    return named


def _in_turn(names: Sequence[str], progress: Progress) -> Iterator[tuple[str, Progress]]:
    for index, name in enumerate(names):
        own = part(progress, index / len(names), (index + 1) / len(names))
        yield name, partial(_labelled, own, f"Model {index + 1} of {len(names)}")


def _labelled(progress: Progress, label: str, fraction: float, stage: str) -> None:
    progress(fraction, f"{label}: {stage}")
