"""Hyperbolic functions that keep their digits at extreme arguments."""

from typing import Any

import numpy as np


def log_coth_half(z: Any) -> Any:
    """Return log(coth(z / 2)) for z >= 0. The function is its own inverse."""
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        return np.log1p(2 * np.exp(-z) / -np.expm1(-z))


def log_cosh(z: Any) -> Any:
    """Return log(cosh(z))."""
    size = np.abs(z)
    near_zero = np.log1p(2 * np.sinh(np.minimum(size, 1) / 2) ** 2)
    return np.where(size < 1, near_zero, np.logaddexp(size, -size) - np.log(2))
