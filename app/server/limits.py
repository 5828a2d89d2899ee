"""What a job may ask for, checked before it is queued."""

import math
from contextlib import suppress
from pathlib import Path

import psutil

from lesc_core import memory_needed
from lesc_core.errors import LimitError
from lesc_core.method import Method
from lesc_core.reading import ReadLimits
from lesc_core.reading.formats.limits import in_bytes

from .settings import Settings

CHUNKS_AT_WORK_BYTES = 10**9
SMOOTHING_ROW_BYTES = 30
DEFAULT_EVENTS_PER_VALUE = 0.6  # Summed over the ten default levels.


class Limits:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.memory = settings.memory or _machine_memory() // 2
        self.reading = ReadLimits(
            decoded_bytes=settings.max_decoded or self.memory // 4,
            unpacked_bytes=settings.max_unpacked,
        )

    def check(self, shape: tuple[int, ...], method: Method, smoothed: bool = False) -> int:
        """The bytes that an analysis needs, if it is within every limit."""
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
        needed = self._needed(shape, method) + smoothed * _smoothing_needs(shape, method)
        if needed > self.memory:
            raise LimitError(
                f"This analysis needs about {in_bytes(needed)} of memory and the server allows "
                f"{in_bytes(self.memory)}; choose a smaller region or period, coarsen the grid, or "
                "ask for fewer replicates."
            )
        return needed

    def _needed(self, shape: tuple[int, ...], method: Method) -> int:
        in_memory, values = memory_needed(shape, method), math.prod(shape)
        if 4 * values <= self.reading.decoded_bytes:
            return in_memory
        # Such a field is read in chunks. What stays is the fits, and the sets compressed.
        return min(
            in_memory, memory_needed((1, *shape[1:]), method) + values + CHUNKS_AT_WORK_BYTES
        )


def _smoothing_needs(shape: tuple[int, ...], method: Method) -> int:
    """The regression has a row for each event and level, however the field is stored."""
    levels = method.fit_levels
    events = sum(1 - level for level in levels) if levels else DEFAULT_EVENTS_PER_VALUE
    return int(SMOOTHING_ROW_BYTES * events * math.prod(shape))


def _machine_memory() -> int:
    total = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))  # A container's.
    return total
