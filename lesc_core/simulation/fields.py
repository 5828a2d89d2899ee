"""Labelled simulated fields, and the theory that they can be held against."""

import json
from typing import Any

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from .._parameters import documented
from ..errors import OptionError
from ..execution.blas import single_threaded_blas
from ..execution.progress import Progress, reporting
from .gaussian import add_memory, gaussian_fields, matern
from .options import Simulation


@documented
def simulate(simulation: Simulation, progress: Progress | bool | None = None) -> xr.DataArray:
    """The field that `simulation` describes.

    Parameters
    ----------
    simulation
        The model, size and seed.

    Returns
    -------
    xarray.DataArray
        float32 (time, y, x), labelled as simulated.
    """
    with reporting(progress) as report, single_threaded_blas():
        if simulation.kind.startswith("france"):
            from ..reading import standardise
            from .france import summers

            field = standardise(summers(simulation.kind, simulation.seed, report))
        else:
            field = _stationary_field(simulation, report)
    return field.assign_attrs(
        lesc_simulated="true",
        lesc_source=f"simulated ({simulation.kind})",
        lesc_simulation=json.dumps({"kind": simulation.kind} | simulation.to_text()),
    )


@documented
def sample_france(
    kind: str = "wide", *, seed: int = 0, progress: Progress | bool | None = None
) -> xr.DataArray:
    """36 simulated summers of daily maximum temperature over mainland France, on 8 km cells.

    Parameters
    ----------
    kind
        "wide" events, or "narrow" ones that are quicker to shrink.
    seed
        Of the random numbers.

    Returns
    -------
    xarray.DataArray
        float32 (time, y, x), labelled as simulated.

    Notes
    -----
    The 3312 days are June to August, on 8417 cells of the 134 × 143 SAFRAN grid (EPSG:27572). Only
    the outline is real. The climate is invented: warmer to the south, and cooler at the coast and
    on ridges drawn roughly where the mountains are. It has no trend and no seasonal cycle, and the
    two kinds share no weather.

    A day's rank at a site is that of a · E + log Φ(W), where W and E have a day-to-day memory of
    0.65.

    - W is a Matérn field (ν = 1.5), drawn every 24 km and interpolated. Its range sets the size of
      events, and falls towards the Pyrenees, the Mediterranean and the Alps: from 520 to 120 km if
      wide, and from 210 to 90 km if narrow.
    - E is one exponential variable for the whole country. Events shrink up to about the level 1 /
      (1 + a) and keep their size beyond it, so β is low where a is high: on the western plains. a
      runs from 0.012 to 0.6 if wide, and from 0.001 to 0.005 if narrow.
    """
    if kind not in ("wide", "narrow"):
        raise OptionError(f"There is no sample {kind!r}; use 'wide' or 'narrow'.")
    return simulate(Simulation(kind=f"france-{kind}", seed=seed), progress)


@documented
def simulate_matern(
    steps: int = Simulation.steps,
    shape: tuple[int, int] = Simulation.shape,
    *,
    progress: Progress | bool | None = None,
    **options: Any,
) -> xr.DataArray:
    """Standard Gaussian fields with Matérn correlation.

    Parameters
    ----------
    **options
        Those of `Simulation`.

    Returns
    -------
    xarray.DataArray
        float32 (time, y, x), labelled as simulated.

    Notes
    -----
    The correlation at distance h is 2^(1−ν) / Γ(ν) · a^ν K_ν(a), where a = √(2ν) h / range. Events
    shrink as they get rarer: β tends to ½.

    The simulation is exact to float32 rounding, also where the range is as long as the window. Up
    to 1024 cells it takes the square root of the covariance matrix. Larger grids use Fourier waves
    round a cylinder or a torus, so large that the way round adds a correlation under 10⁻⁷. A
    request whose tables would pass 2²⁶ numbers is refused.

    With `condition_level`, the cell's value moves to the same rank within the tail, and the rest
    follows by kriging. Each step has exactly the conditional law, and steps keep their dependence
    in time. Such a sample's own quantiles mean nothing, so estimate it with `thresholds=u` and
    `threshold_levels=scipy.stats.norm.cdf(u)`.

    Examples
    --------
    >>> field = simulate_matern(50, (9, 9), correlation_range=4, condition_level=0.99)
    >>> bool((field[:, 4, 4] > 2.326).all())
    True
    """
    fixed = {"kind": "matern", "steps": steps, "shape": shape}
    return simulate(Simulation.from_mapping(options | fixed), progress)


@documented
def simulate_regularly_varying(
    steps: int = Simulation.steps,
    shape: tuple[int, int] = Simulation.shape,
    *,
    progress: Progress | bool | None = None,
    **options: Any,
) -> xr.DataArray:
    """R · Φ(W)², with one unit Pareto R a step and a Matérn field W.

    P(X > u) = 1 / (3u) for u ≥ 1, and the law of X / u given such an exceedance does not depend
    on u. So β is exactly 0 at levels of 2/3 and above. `memory` applies to W and, through a
    Gaussian copula, to R.

    Parameters
    ----------
    **options
        Those of `Simulation`.

    Returns
    -------
    xarray.DataArray
        float32 (time, y, x), labelled as simulated.

    References
    ----------
    Cotsakis, Di Bernardino and Opitz, Assessing the size of spatial extreme events using local
    coefficients based on excursion sets, arXiv:2310.09075.
    """
    fixed = {"kind": "regularly-varying", "steps": steps, "shape": shape}
    return simulate(Simulation.from_mapping(options | fixed), progress)


def gaussian_kinematic_curve(
    levels: ArrayLike, correlation_range: float, smoothness: float = 2.5
) -> np.ndarray:
    """Twice the expected area over the expected perimeter of a Matérn field's excursion set.

    It is 4 (1 − Φ(u)) exp(u²/2) / √λ₂ with u = Φ⁻¹(level) and λ₂ = ν / ((ν − 1) range²): the limit
    of θ₅ on a fine grid far larger than the range. It needs ν > 1. On a small window θ₅ is larger,
    because the site's own patch is a large one.

    Parameters
    ----------
    levels
        Quantile levels.
    correlation_range, smoothness
        The Matérn range, in cells, and ν.

    Returns
    -------
    numpy.ndarray
        The distance at each level, in cells.

    References
    ----------
    Adler and Taylor (2007), Random Fields and Geometry, theorem 15.9.5.

    Examples
    --------
    >>> float(gaussian_kinematic_curve(0.99, 30).round(2))
    13.91
    """
    checked = Simulation(correlation_range=correlation_range, smoothness=smoothness)
    if checked.smoothness <= 1:
        raise OptionError("So rough a field has no finite perimeter; use a smoothness above 1.")
    threshold = scipy.special.ndtri(np.asarray(levels, dtype=float))
    if not np.isfinite(threshold).all():
        raise OptionError("levels must be between 0 and 1, such as 0.99.")
    length = checked.correlation_range * np.sqrt(1 - 1 / checked.smoothness)
    return 2 * scipy.special.erfcx(threshold / np.sqrt(2)) * length


def _stationary_field(simulation: Simulation, progress: Progress) -> xr.DataArray:
    draw, long_name = {
        "matern": (_matern_values, "simulated Gaussian field"),
        "regularly-varying": (_regularly_varying_values, "simulated regularly varying field"),
    }[simulation.kind]
    values = draw(simulation, np.random.default_rng(simulation.seed), progress)
    rows, columns = simulation.shape
    return xr.DataArray(
        values,
        dims=("time", "y", "x"),
        coords={
            "time": ("time", np.arange(simulation.steps), {"axis": "T", "long_name": "time step"}),
            "y": ("y", np.arange(rows, dtype=float), {"axis": "Y", "long_name": "row"}),
            "x": ("x", np.arange(columns, dtype=float), {"axis": "X", "long_name": "column"}),
        },
        name="simulated",
        attrs={"long_name": long_name, "units": "1"},
    )


def _gaussian(simulation: Simulation, rng: np.random.Generator, progress: Progress) -> np.ndarray:
    correlation = simulation.correlation_range, simulation.smoothness
    fields = gaussian_fields(rng, simulation.steps, simulation.shape, *correlation, progress)
    return add_memory(fields, simulation.memory)


def _matern_values(
    simulation: Simulation, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    fields = _gaussian(simulation, rng, progress)
    if level := simulation.condition_level:
        # The site keeps its rank within the tail, and with it the dependence in time.
        survival = scipy.special.ndtr(-_at_site(fields, simulation))
        _set_site(fields, simulation, -scipy.special.ndtri((1 - level) * survival))
        _keep_above(fields, simulation, scipy.special.ndtri(level))
    return fields


def _regularly_varying_values(
    simulation: Simulation, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    fields = _gaussian(simulation, rng, progress)
    pareto = 1 / scipy.special.ndtr(
        -add_memory(rng.standard_normal(len(fields)), simulation.memory)
    )
    if level := simulation.condition_level:
        # Given an exceedance, U = Φ(W) at the site has density 3U², and R is Pareto above u / U².
        threshold = 1 / (3 * (1 - level))
        uniform = np.cbrt(scipy.special.ndtr(_at_site(fields, simulation)))
        _set_site(fields, simulation, scipy.special.ndtri(uniform))
        pareto *= threshold / uniform**2
    scipy.special.ndtr(fields, out=fields)
    fields *= fields
    fields *= pareto.astype(np.float32)[:, None, None]
    if level:
        _keep_above(fields, simulation, threshold)
    return fields


def _at_site(fields: np.ndarray, simulation: Simulation) -> np.ndarray:
    return fields[:, *simulation.site].astype(float)


def _set_site(fields: np.ndarray, simulation: Simulation, values: np.ndarray) -> None:
    """Condition Gaussian fields on their values at the site, by kriging."""
    row, column = np.indices(simulation.shape)
    distance = np.hypot(row - simulation.site[0], column - simulation.site[1])
    weights = matern(distance, simulation.correlation_range, simulation.smoothness)
    for field, change in zip(fields, values - _at_site(fields, simulation), strict=True):
        field += change * weights


def _keep_above(fields: np.ndarray, simulation: Simulation, threshold: float) -> None:
    """Rounding to float32 must not undo the exceedance."""
    lowest = np.nextafter(np.float32(threshold), np.float32(np.inf))
    fields[:, *simulation.site] = _at_site(fields, simulation).clip(lowest)
