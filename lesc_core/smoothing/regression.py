"""Penalised additive quantile regression of the log range, by Newton's method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..execution.progress import Progress, silent
from .rows import Rows, local_losses
from .splines import Splines

ROUNDING = 0.02
"""Half-width of the check function's rounded corner, in log range."""

TOLERANCE = 2e-3
"""A fit ends when a Newton step moves the sites' coefficients by less, in root mean square."""

MAX_PASSES = 200

Penalties = tuple[float, float]


class Solution(NamedTuple):
    coefficients: np.ndarray  # intercept splines, slope splines, covariate effects
    converged: bool


@dataclass(frozen=True)
class Regression:
    """α-quantile of log range = a(site) + b(site) · rarity + effects · covariates."""

    rows: Rows
    splines: Splines
    alpha: float

    def flat_start(self) -> np.ndarray:
        coefficients = np.zeros(2 * self.splines.size + len(self.rows.series))
        sample = self.rows.log_range[:: 1 + len(self.rows.log_range) // 100_000]
        coefficients[: self.splines.size] = np.quantile(sample, self.alpha)
        return coefficients

    def loss(self, coefficients: np.ndarray, weights: np.ndarray) -> float:
        """The loss per row, with each row weighted by its time step's entry of `weights`."""
        return self._evaluate(coefficients, weights)[0]

    def fit(
        self,
        penalties: Penalties,
        weights: np.ndarray,
        start: np.ndarray,
        progress: Progress = silent,
    ) -> Solution:
        """Minimise the loss plus each surface's roughness times its penalty."""
        effects = np.zeros((len(self.rows.series),) * 2)
        penalty = scipy.linalg.block_diag(
            *(2 * p * self.splines.roughness for p in penalties), effects
        )
        best, lowest, step, majorising = start, np.inf, np.zeros_like(start), 0.0
        for done in range(MAX_PASSES):
            progress(done / (done + 3), "Fitting surfaces")
            trial = best + step
            loss, gradient, hessian = self._evaluate(trial, weights, majorising)
            penalty_gradient = np.einsum("ij,j", penalty, trial)
            objective = loss + penalty_gradient @ trial / 2
            if objective < lowest:
                best, lowest = trial, objective
                gradient, hessian = self._assemble(gradient, hessian)
                # Damping outweighs rounding where no row informs a coefficient; the optimum stays.
                damping = 1e-9 + 1e-6 * hessian.diagonal() + 1e-13 * penalty.max()
                hessian += penalty + np.diag(damping)
                step = -scipy.linalg.cho_solve(
                    scipy.linalg.cho_factor(hessian), gradient + penalty_gradient
                )
                size = self._size(step)
                if size < TOLERANCE and majorising < 0.01:
                    return Solution(best + step, True)
                step, majorising = step / max(1, size), majorising / 3
            else:
                # Ranges pile up on a few values, between which the loss has almost no curvature.
                step, majorising = step / 3, min(1, 0.1 + 3 * majorising)
                if self._size(step) < TOLERANCE / 100:  # flat to within float32 rounding
                    return Solution(best, True)
        return Solution(best, False)

    def at_sites(self, coefficients: np.ndarray) -> np.ndarray:
        """Each site's intercept, slope and covariate effects."""
        *surfaces, effects = np.split(coefficients, [self.splines.size, 2 * self.splines.size])
        cells = self.rows.cells
        at_sites = [self.splines.surface(surface, cells) for surface in surfaces]
        return np.column_stack([*at_sites, np.tile(effects, (len(cells), 1))])

    def _size(self, step: np.ndarray) -> float:
        return np.sqrt((self.at_sites(step) ** 2).sum(axis=1).mean())

    def _evaluate(
        self, coefficients: np.ndarray, weights: np.ndarray, majorising: float = 0.0
    ) -> tuple[float, np.ndarray, np.ndarray]:
        loss, gradient, hessian = local_losses(
            self.rows,
            weights.astype(np.float32),
            self.at_sites(coefficients),
            self.alpha,
            ROUNDING,
            float(majorising),
        )
        size = self.rows.size
        return loss / size, gradient / size, hessian / size

    def _assemble(self, gradient: np.ndarray, hessian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the sites' own derivatives to those in the model's coefficients."""
        splines, cells = self.splines, self.rows.cells

        def pool(by_site: np.ndarray) -> np.ndarray:
            surfaces = [splines.project(by_site[:, term], cells) for term in (0, 1)]
            return np.concatenate([*surfaces, by_site[:, 2:].sum(axis=0)])

        aa, ab, bb = (splines.gram(hessian[:, i, j], cells) for i, j in [(0, 0), (0, 1), (1, 1)])
        whole = np.pad(np.block([[aa, ab], [ab, bb]]), (0, len(self.rows.series)))
        for k in range(len(self.rows.series)):
            index = 2 * splines.size + k
            whole[index] = whole[:, index] = pool(hessian[:, 2 + k])
        return pool(gradient), whole
