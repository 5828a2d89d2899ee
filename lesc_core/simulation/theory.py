"""What the estimates from a simulated field are estimates of."""

import numpy as np
import scipy
import xarray as xr

from ..errors import OptionError
from ..execution.progress import Progress, part, silent
from ..method import Method
from ..study import Study
from . import Simulation, simulate

REFERENCE_STEPS = 10_000
# Apart from the small seeds that people choose, so that the reference is an independent draw.
REFERENCE_SEED = 2**40


def reference(
    simulation: Simulation, method: Method, curve_levels: np.ndarray, progress: Progress = silent
) -> tuple[xr.Dataset, xr.Dataset]:
    """The site's result and scaling line from a run so long that it stands for the truth.

    The steps are independent, and each exceeds the lowest of `method.fit_levels` at the site, so
    they hold as many events as a record 1 / (1 − level) times as long. The thresholds are the
    field's exact quantiles. The result's own interval gives what Monte Carlo error is left.
    """
    if method.fit_levels is None or simulation.kind not in ("matern", "regularly-varying"):
        raise OptionError("A reference needs fit_levels, and a matern or regularly-varying field.")
    levels = np.array(method.fit_levels)
    quantiles = (
        scipy.special.ndtri(levels) if simulation.kind == "matern" else 1 / (3 * (1 - levels))
    )
    conditioned = simulation.replace(
        steps=REFERENCE_STEPS, memory=0, condition_level=levels[0], seed=REFERENCE_SEED
    )
    exact = method.replace(
        fit_levels=None, thresholds=quantiles, threshold_levels=levels, block_length=1, n_boot=50
    )
    study = Study(simulate(conditioned, part(progress, 0, 0.6)))
    site = study.site(exact, simulation.site, part(progress, 0.6, 1))
    return site, study.curve(exact, simulation.site, curve_levels.tolist())
