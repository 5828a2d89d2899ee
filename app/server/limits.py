"""What a job may ask for, checked before it is queued."""

from contextlib import suppress
from pathlib import Path

import psutil

import lesc_core
from lesc_core.errors import LimitError
from lesc_core.method import Method
from lesc_core.reading.limits import in_bytes

from .settings import Settings


def memory_budget(settings: Settings) -> int:
    """The setting, or half of what the machine or its container has."""
    available = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return settings.memory or available // 2


def check_method(settings: Settings, method: Method) -> None:
    if method.n_boot > settings.max_replicates:
        raise LimitError(
            f"This server allows {settings.max_replicates} bootstrap replicates, not "
            f"{method.n_boot}; ask for fewer, or run `lesc map` on your own machine."
        )
    if (levels := len(method.fit_levels or method.thresholds or ())) > settings.max_levels:
        raise LimitError(
            f"This server allows {settings.max_levels} fit levels, not {levels}; ask for fewer, "
            "or run `lesc map` on your own machine."
        )


def check_memory(budget: int, shape: tuple[int, ...], method: Method) -> int:
    """The bytes that the analysis needs, if they are within the budget."""
    if (needed := lesc_core.memory_needed(shape, method)) > budget:
        raise LimitError(
            f"This analysis needs about {in_bytes(needed)} of memory and the server allows "
            f"{in_bytes(budget)}; choose a smaller region or period, coarsen the grid, or ask "
            "for fewer replicates."
        )
    return needed
