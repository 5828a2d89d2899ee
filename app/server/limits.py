"""What a job may ask for, checked before it is queued."""

import math

from lesc_core import memory_needed
from lesc_core.errors import LimitError
from lesc_core.execution import cgroups
from lesc_core.inference.fitting import BAND_BYTES
from lesc_core.method import Method
from lesc_core.reading import ReadLimits
from lesc_core.reading.formats.limits import in_bytes

from .settings import Settings

CHUNKS_AT_WORK_BYTES = 10**9
SMOOTHING_ROW_BYTES = 30
DEFAULT_EVENTS_PER_VALUE = 0.6  # Summed over the ten default levels.


class JobLimits:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.memory = settings.memory or cgroups.machine_memory() // 2
        self.reading = ReadLimits(
            decoded_bytes=settings.max_decoded or self.memory // 4,
            unpacked_bytes=settings.max_unpacked,
        )

    def check(
        self, shape: tuple[int, ...], method: Method, smoothed: bool = False, chunked: bool = False
    ) -> int:
        """The bytes that an analysis needs, if it is within every limit.

        A field too large to be read into memory counts as `chunked` in any case.
        """
        settings = self._settings
        if method.n_boot > settings.max_replicates:
            raise LimitError(
                f"This server allows {settings.max_replicates} bootstrap replicates, not "
                f"{method.n_boot}; ask for fewer, or run `lesc map` on your own machine."
            )
        if (levels := len(method.fit_levels or method.thresholds or ())) > settings.max_levels:
            raise LimitError(
                f"This server allows {settings.max_levels} fit levels, not {levels}; ask for "
                "fewer, or run `lesc map` on your own machine."
            )
        chunked = chunked or 4 * math.prod(shape) > self.reading.decoded_bytes
        needed = _map_needs(shape, method, chunked)
        if smoothed:
            needed += _smoothing_needs(shape, method, chunked)
        if needed > self.memory:
            raise LimitError(
                f"This analysis needs about {in_bytes(needed)} of memory and the server allows "
                f"{in_bytes(self.memory)}; choose a smaller region or period, coarsen the grid, or "
                "ask for fewer replicates."
            )
        return needed


def _map_needs(shape: tuple[int, ...], method: Method, chunked: bool) -> int:
    in_memory = memory_needed(shape, method)
    if not chunked:
        return in_memory
    # What stays is the fits and their map; the sets go to a temporary file.
    kept = memory_needed((1, *shape[1:]), method)
    return min(in_memory, kept + CHUNKS_AT_WORK_BYTES)


def _smoothing_needs(shape: tuple[int, ...], method: Method, chunked: bool) -> int:
    """A row for each event and level. Those of a chunked field go to disk, a band at a time."""
    levels = method.fit_levels
    events = sum(1 - level for level in levels) if levels else DEFAULT_EVENTS_PER_VALUE
    rows = int(SMOOTHING_ROW_BYTES * events * math.prod(shape))
    return min(rows, BAND_BYTES) if chunked else rows
