"""What both answers about many models share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import xarray as xr

from lesc_core.execution.progress import Progress

from ...plots.dots import Dots
from ...plots.stored import on_grid
from ...wording import comparisons, titles
from ...wording.measures import with_areas
from ..answer import Answer, Call
from ..loader import Opened
from ..model_files import OpenedModels


@dataclass(frozen=True, eq=False)
class EnsembleAnswer(Answer):
    sides = ("_a", "_b")
    side_names = ("A", "B")

    models: OpenedModels | None = None

    @classmethod
    def of(cls, opened: Opened, result: xr.Dataset, **more: Any) -> Self:
        one_map = xr.Dataset({"flags": result["theta_ratio"].isel(model=0, drop=True)})
        step = titles.subject_in(result, "_a").step
        return cls(opened.spec, result, on_grid(one_map)[1], step, models=opened.models, **more)

    @staticmethod
    def keywords(opened: Opened, progress: Progress) -> dict[str, Any]:
        """What either function of the library takes besides its fields."""
        assert opened.models and opened.spec.models
        settings = {"cache": opened.models.cache, "scheduler": opened.models.scheduler}
        return (
            vars(opened.method)
            | settings
            | {"paired": opened.spec.models.paired, "progress": progress}
        )

    @abstractmethod
    def chart(self) -> Dots:
        """Each model's change or error, as a dot with its interval."""

    def frame(self) -> pd.DataFrame:
        """One row for each model."""
        result = self.dataset()
        names = [
            "model",
            "years_a",
            "years_b",
            *(n for n in result if result[n].dims == ("model",)),
        ]
        table = pd.DataFrame({name: result[name].values for name in names})
        units = titles.subject_in(result, "_a").units
        return table.assign(
            threshold_units=units, coefficient=result.coefficient, confidence=result.confidence
        )

    def dataset(self) -> xr.Dataset:
        return with_areas(self.result)

    def calls(self) -> list[Call]:
        assert self.spec.models is not None
        call, paired = super().calls()[0], self.spec.models.paired
        flags, keywords = dict(call.flags), dict(call.keywords)
        keywords.pop("scenario", None)  # It chooses among the files.
        if paired is not None:
            flags["paired" if paired else "independent"], keywords["paired"] = True, paired
        return [Call(call.command, call.function, flags, keywords)]

    @property
    def names(self) -> list[str]:
        return self.result["model"].values.tolist()

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(map(str, self.result["theta_ratio"].dims[1:]))

    @property
    def domain(self) -> Any:
        return self.result["domain"].values == 1

    @property
    def events(self) -> str:
        return comparisons.compared_events(self.result, ("the past", "the future"), self.step)

    @property
    def dataset_name(self) -> str:
        count = len(self.names)
        return self._labelled(
            self.spec.title or (f"{count} models" if count > 1 else self.names[0])
        )

    @property
    def heading(self) -> str:
        return self._labelled(self.spec.title or self.analysed)

    def of_side(self, label: str, side: str) -> str:
        return f"{label}, {self.side_names[self.sides.index(side)]}"
