"""What the answers that show single time steps share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import xarray as xr

from lesc_core import Method, Study
from lesc_core.events import Coverage, cover
from lesc_core.execution.progress import Progress, silent
from lesc_core.options import Options

from ...plots.events import EventRecord, load_record
from ...plots.maps import Outline, region_edge
from ...plots.projection import projection_of
from .. import places
from ..answer import Answer
from ..loader import Opened


def record_of_study(study: Study, method: Method, progress: Progress = silent) -> EventRecord:
    return load_record(
        study, method, progress, partial(places.coordinates_of, study.grid.georeference)
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordAnswer(Answer):
    """An answer whose maps show single time steps of its `study`."""

    study: Study
    loaded: EventRecord | None = None

    @cached_property
    def record(self) -> EventRecord:
        return self.loaded or record_of_study(self.study, self.method)

    def made_ready(self) -> Self:
        return replace(self, loaded=self.record)


@dataclass(frozen=True, eq=False, kw_only=True)
class RegionAnswer(RecordAnswer):
    """A `statistic` of the `coverage` of a region, by default the domain."""

    statistic: ClassVar[Callable[..., xr.Dataset]]

    coverage: Coverage

    @classmethod
    def ask(cls, opened: Opened, progress: Progress, **more: Any) -> Self:
        coverage = opened.coverage or cover(opened.study)
        own = vars(opened.spec.options or Options()) | {"cell": opened.cell, "progress": progress}
        found = cls.statistic(opened.study, opened.method, coverage, **own)
        return cls.of(opened, found, study=opened.study, coverage=coverage, **more)

    def outlines(self) -> list[Outline]:
        if not self.spec.region:
            return []
        edge = region_edge(self.coverage.cells, projection_of(self.georeference))
        return [Outline(*edge, "the region")]
