"""Bratu's problem, which has two solutions, one or none."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ._problem import Floats, Problem, positive, with_end_values
from ._special import log_cosh

# t / cosh(t) peaks here, at the root of t tanh(t) = 1, which is where the two branches meet.
_FOLD = 1.1996786402577337
# t / cosh(t) is below the square root of every positive double here.
_BEYOND_UPPER_BRANCH = 400.0


def bratu(coefficient: float, *, upper: bool = False) -> Problem:
    """Return Bratu's problem, u'' = -coefficient exp(u) with u(0) = u(1) = 0.

    Parameters
    ----------
    coefficient : float
        Positive. There are two solutions below 3.513830719 and none above.
    upper : bool
        Aim at the larger solution: `exact` gives that one, and the guess is a sine arch of its
        height instead of zero.

    Returns
    -------
    Problem
        For ``y = (u, u')``. `exact` is None if there is no solution.

    Examples
    --------
    >>> from tbvp.problems import bratu
    >>> print(f"{bratu(1).exact(0.5)[0]:.6f} {bratu(1, upper=True).exact(0.5)[0]:.6f}")
    0.140539 4.091467
    """
    coefficient = positive("coefficient", coefficient)
    steepness = _steepness(coefficient, upper)
    problem = with_end_values(
        f"Bratu, coefficient = {coefficient:g}" + (", upper branch" if upper else ""),
        partial(_slope, coefficient),
        partial(_jacobian, coefficient),
        None if steepness is None else partial(_solution, steepness),
        (0, 1),
        {0: 0.0},
        {0: 0.0},
    )
    if not upper or steepness is None:
        return problem
    arch = np.array([np.sin(np.pi * problem.x), np.pi * np.cos(np.pi * problem.x)])
    return replace(problem, y=2 * log_cosh(steepness) * arch)


def _steepness(coefficient: float, upper: bool) -> float | None:
    """Solve t / cosh(t) = sqrt(coefficient / 8) on one branch."""
    level = math.sqrt(coefficient) / math.sqrt(8)

    def excess(t: float) -> float:
        return t / math.cosh(t) / level - 1

    if excess(_FOLD) < 0:
        return None
    end = _BEYOND_UPPER_BRANCH if upper else 0.0
    return float(brentq(excess, _FOLD, end, xtol=1e-300, rtol=1e-15, maxiter=500))


def _solution(steepness: float, x: Floats) -> tuple[Floats, Floats]:
    z = steepness * (1 - 2 * x)
    return 2 * (log_cosh(steepness) - log_cosh(z)), 4 * steepness * np.tanh(z)


def _slope(coefficient: float, x: Floats, y: Floats) -> list[Any]:
    return [y[1], -coefficient * np.exp(y[0])]


def _jacobian(coefficient: float, x: Floats, y: Floats) -> list[list[Any]]:
    return [[0, 1], [-coefficient * np.exp(y[0]), 0]]
