"""Seeded random fields whose extremes have a known reach."""

from .fields import gaussian_kinematic_curve, simulate, simulate_matern, simulate_regularly_varying
from .options import Simulation

__all__ = [
    "Simulation",
    "gaussian_kinematic_curve",
    "simulate",
    "simulate_matern",
    "simulate_regularly_varying",
]
