"""θ₅ over the site's own connected component: an extension, not in the paper."""

import numpy as np

from .per_event import EventCoefficient, ExcursionSet
from .theta5 import RADIUS_FACTOR


def _area_and_perimeter(event: ExcursionSet) -> list[np.ndarray]:
    return event.component_sums(RADIUS_FACTOR * event.grid.cell_area, event.perimeter())


THETA5_CONNECTED = EventCoefficient(
    name="theta5_connected",
    symbol="θ₅ᶜ",
    title="Own patch radius",
    meaning="The typical radius of the one unbroken extreme area that holds the site.",
    measure=_area_and_perimeter,
    summary="ratio",
)
