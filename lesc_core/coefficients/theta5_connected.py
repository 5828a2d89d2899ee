"""θ₅ over the site's own connected component: an extension, not in the paper."""

from dataclasses import dataclass

from ..execution.progress import Progress
from ..geometry import Grid
from .base import Coefficient, Estimator, Request
from .patches import measure_patches
from .summaries import ratio_estimator
from .theta5 import RADIUS_FACTOR


@dataclass(frozen=True, kw_only=True)
class OwnPatchRatio(Coefficient):
    def works_in_bands(self, grid: Grid) -> bool:
        return True

    def estimator(self, request: Request, progress: Progress) -> Estimator:
        table = measure_patches(request, progress, RADIUS_FACTOR, with_perimeter=True)
        return ratio_estimator(request, table)


THETA5_CONNECTED = OwnPatchRatio(
    name="theta5_connected",
    symbol="θ₅ᶜ",
    title="Own patch radius",
    meaning="The typical radius of the one unbroken extreme area that holds the site.",
    uses_alpha=False,
    is_smooth=True,
)
