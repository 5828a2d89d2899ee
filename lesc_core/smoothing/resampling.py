"""The many refits: held-out time blocks choose the penalties, resampled ones give the intervals."""

from dataclasses import replace

import numpy as np

from ..execution.parallel import run_all
from ..execution.progress import Progress, part
from .options import PENALTY_EXPONENTS
from .regression import Penalties, Regression, Solution

REFIT_ROWS = 2_500_000
SITES_PER_SPLINE = 5
BLOCKS_PER_FOLD = 4
FIRST_EXPONENTS = (-6, -5)
SMALLEST_GAIN = 1e-6


def thinned(regression: Regression) -> Regression:
    """The regression on every k-th site, with all of its events.

    Neighbouring sites see the same weather, so they add rows but hardly any information.
    """
    rows = regression.rows
    most = len(rows.cells) // (SITES_PER_SPLINE * regression.splines.size)
    stride = max(1, min(rows.size // REFIT_ROWS, most))
    # Multiples of the golden ratio spread evenly, and never line up with a row's length.
    chosen = np.arange(len(rows.cells)) * (5**0.5 - 1) / 2 % 1 < 1 / stride
    return replace(regression, rows=rows.subset(chosen))


def held_out_steps(n_steps: int, folds: int) -> list[np.ndarray]:
    """Long blocks of steps dealt to the folds in turn, so that each fold spans the record."""
    block = np.arange(n_steps) * (folds * BLOCKS_PER_FOLD) // n_steps
    return [block % folds == fold for fold in range(folds)]


def choose_penalties(
    regression: Regression, held_out: list[np.ndarray], progress: Progress
) -> Penalties:
    """Move either penalty by a factor of ten for as long as the held-out loss falls."""
    tried: dict[tuple[int, int], tuple[float, list[np.ndarray]]] = {}

    def attempt(exponents: tuple[int, int], starts: list[np.ndarray]) -> None:
        def validate(fold: int) -> tuple[float, np.ndarray]:
            fit = regression.fit(_powers(exponents), ~held_out[fold], starts[fold])
            return regression.loss(fit.coefficients, held_out[fold]), fit.coefficients

        report = part(progress, 1 - 0.85 ** len(tried), 1 - 0.85 ** (len(tried) + 1))
        folds = run_all(validate, range(len(held_out)), report, "Choosing smoothness")
        tried[exponents] = sum(loss for loss, _ in folds), [fit for _, fit in folds]

    best = FIRST_EXPONENTS
    attempt(best, [regression.flat_start()] * len(held_out))
    while True:
        size, slope = best
        for near in [(size - 1, slope), (size + 1, slope), (size, slope - 1), (size, slope + 1)]:
            if near not in tried and all(exponent in PENALTY_EXPONENTS for exponent in near):
                attempt(near, tried[best][1])
        lowest = min(tried, key=lambda exponents: tried[exponents][0])
        if tried[lowest][0] > tried[best][0] - SMALLEST_GAIN:
            return _powers(best)
        best = lowest


def bootstrap(
    regression: Regression,
    penalties: Penalties,
    centre: np.ndarray,
    counts: np.ndarray,
    progress: Progress,
) -> list[Solution]:
    """A full refit for each column of `counts` (step, replicate), started from `centre`."""
    return run_all(
        lambda boot: regression.fit(penalties, counts[:, boot], centre),
        range(counts.shape[1]),
        progress,
        "Resampling",
    )


def _powers(exponents: tuple[int, int]) -> Penalties:
    return 10.0 ** exponents[0], 10.0 ** exponents[1]
