"""A seed and a model in; a random field whose extremes have a known reach out."""

from .fields import (
    gaussian_kinematic_curve,
    sample_france,
    simulate,
    simulate_matern,
    simulate_regularly_varying,
)
from .options import Simulation

SAMPLE_VERSION = 1
"""Raise this when the values of `sample_france` change: stored copies are named after it."""

__all__ = [
    "SAMPLE_VERSION",
    "Simulation",
    "gaussian_kinematic_curve",
    "sample_france",
    "simulate",
    "simulate_matern",
    "simulate_regularly_varying",
]
