"""The Poisson-Boltzmann equation beside a charged wall."""

from functools import partial
from typing import Any

import numpy as np

from ._problem import Floats, Problem, finite, positive, with_end_values
from ._special import log_coth_half


def poisson_boltzmann(potential: float, kappa: float = 10.0) -> Problem:
    """Return the Gouy-Chapman double layer, u'' = kappa^2 sinh(u) on [0, 1].

    u(1) is the value that the solution on the half-line takes there.

    Parameters
    ----------
    potential : float
        u(0), in units of the thermal voltage. The layer at x = 0 is about
        exp(-|potential| / 2) / kappa wide.
    kappa : float
        The length of the interval in Debye lengths.

    Returns
    -------
    Problem
        For ``y = (u, u')``, with the exact solution.

    Examples
    --------
    >>> from tbvp.problems import poisson_boltzmann
    >>> print(f"{poisson_boltzmann(100).exact(0)[1]:.6e}")
    -5.184706e+22
    """
    potential, kappa = finite("potential", potential), positive("kappa", kappa)
    return with_end_values(
        f"Poisson-Boltzmann, potential = {potential:g}, kappa = {kappa:g}",
        partial(_slope, kappa),
        partial(_jacobian, kappa),
        partial(_solution, potential, kappa),
        (0, 1),
        {0: potential},
        {0: float(_potential(potential, kappa))},
    )


def _potential(at_wall: float, debye_lengths: Any) -> Any:
    size = 2 * log_coth_half(debye_lengths + log_coth_half(abs(at_wall) / 2))
    return np.where(debye_lengths == 0, at_wall, np.copysign(size, at_wall))


def _solution(potential: float, kappa: float, x: Floats) -> tuple[Floats, Floats]:
    u = _potential(potential, kappa * x)
    return u, -2 * kappa * np.sinh(u / 2)


def _slope(kappa: float, x: Floats, y: Floats) -> list[Any]:
    return [y[1], kappa**2 * np.sinh(y[0])]


def _jacobian(kappa: float, x: Floats, y: Floats) -> list[list[Any]]:
    return [[0, 1], [kappa**2 * np.cosh(y[0]), 0]]
