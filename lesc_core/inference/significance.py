"""Which of a map's many tests to reject."""

import numpy as np


def false_discovery_control(p_values: np.ndarray, rate: float) -> np.ndarray:
    """The Benjamini–Hochberg rejections among the known p-values, as Wilks (2016) advises."""
    ordered = np.sort(p_values[~np.isnan(p_values)])
    passing = ordered[ordered <= rate * np.arange(1, ordered.size + 1) / max(ordered.size, 1)]
    return p_values <= passing.max(initial=-1.0)
