"""The analysis spec: at once a link, the provenance of an export and a command line."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .errors import OptionError
from .method import Method
from .reading import Selection


@dataclass(frozen=True)
class AnalysisSpec:
    """Everything that decides one analysis.

    Parameters
    ----------
    dataset
        Its name or id.
    selection
        What is read, and how it is prepared.
    method
        What is estimated.
    """

    dataset: str
    selection: Selection = field(default_factory=Selection)
    method: Method = field(default_factory=Method)

    def to_text(self) -> dict[str, str]:
        """The dataset and every option that differs from its default."""
        return {"dataset": self.dataset} | self.selection.to_text() | self.method.to_text()

    @classmethod
    def from_text(cls, values: Mapping[str, str]) -> "AnalysisSpec":
        options = dict(values)
        if not (dataset := options.pop("dataset", "")):
            raise OptionError("The analysis names no dataset; add one.")
        selected = {name: options.pop(name) for name in Selection.names() if name in options}
        return cls(dataset, Selection.from_mapping(selected), Method.from_mapping(options))
