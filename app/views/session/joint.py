"""The study of joint extremes, where the link names a second variable."""

from typing import TYPE_CHECKING

from lesc_core import Method, Selection, Study
from lesc_core.errors import OptionError
from lesc_core.execution.progress import Progress

from .link import Inputs

if TYPE_CHECKING:
    from ...server.visit import Visit


async def joined(
    visit: "Visit",
    study: Study,
    dataset: str,
    selection: Selection,
    inputs: Inputs,
    progress: Progress | None = None,
) -> Study:
    """`study`, which is that of `dataset` and `selection`, joined with the second variable."""
    if not inputs.is_joint:
        return study
    other = visit.dataset(inputs.joint_dataset or dataset)
    chosen = inputs.selection(selection, other.id == dataset, other.selection)
    second = await visit.open(other.id, chosen, progress)
    return await visit.join(study, second, (inputs.first_tail, inputs.joint_tail))


def with_tails_in_place(method: Method, inputs: Inputs) -> tuple[Method, Inputs]:
    """A joint field is always high, so the first variable's low tail is kept in `inputs`."""
    if inputs.is_joint and method.tail == "lower":
        return method.replace(tail="upper"), inputs.replace(first_tail="lower")
    if not inputs.is_joint and inputs.first_tail == "lower":
        return method.replace(tail="lower"), inputs.replace(first_tail="upper")
    return method, inputs


def require_quantiles(method: Method, inputs: Inputs) -> None:
    if inputs.is_joint and (method.thresholds or inputs.threshold_map):
        raise OptionError("Joint extremes are set by rarity, not by fixed thresholds; clear those.")
