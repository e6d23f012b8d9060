"""Troesch's problem, solved through its first integral.

With k = u'(0) / 2 and v = sinh(lam u / 2), the first integral is u' = 2 sqrt(k^2 + v^2). Hence
lam x is the elliptic integral of 1 / sqrt((1 + v^2)(k^2 + v^2)) from 0 to v.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipk, elliprf

from ._problem import Floats, Problem, positive, with_end_values
from ._special import log_coth_half

# From here on k^2 is below 1e-20, and the elliptic integrals are elementary to rounding.
_ASYMPTOTIC_FROM = 25.0
# Below this the slopes differ from 1 by less than rounding.
_STRAIGHT_BELOW = 1e-9
# Each pair of poles adds at most exp(-4) times what the pair before did.
_POLE_PAIRS = 10


def troesch(lam: float) -> Problem:
    """Return Troesch's problem, u'' = lam sinh(lam u) with u(0) = 0 and u(1) = 1.

    Parameters
    ----------
    lam : float
        Positive. The layer at x = 1 is about exp(-lam / 2) wide. Beyond 703 the right-hand side
        overflows there.

    Returns
    -------
    Problem
        For ``y = (u, u')``, with the exact solution.

    Examples
    --------
    >>> from tbvp.problems import troesch
    >>> print(f"{troesch(10).exact(0.5)[0]:.9e}")
    2.659020490e-03
    """
    lam = positive("lam", lam)
    return with_end_values(
        f"Troesch, lam = {lam:g}",
        partial(_slope, lam),
        partial(_jacobian, lam),
        partial(solution, lam),
        (0, 1),
        {0: 0.0},
        {0: 1.0},
    )


def troesch_slopes(lam: float) -> tuple[float, float]:
    """Return u'(0) and u'(1) of Troesch's problem, to about 14 digits.

    Parameters
    ----------
    lam : float
        Positive. The slopes leave the range of doubles like any other result: the first loses
        digits beyond 710 and becomes 0, and the second is infinite beyond 1419.

    Returns
    -------
    tuple of float
        The paper's u2(0) and u2(1).

    Examples
    --------
    >>> from tbvp.problems import troesch_slopes
    >>> print("{:.12e} {:.12e}".format(*troesch_slopes(500)))
    5.699661125393e-217 3.746454614503e+108
    """
    lam = positive("lam", lam)
    k = _half_initial_slope(lam)
    with np.errstate(over="ignore"):
        return 2 * k, float(2 * np.hypot(k, np.sinh(lam / 2)))


def solution(lam: float, x: Floats) -> tuple[Floats, Floats]:
    """Return u and u' from v = k sc(lam x | 1 - k^2).

    That parameter rounds to 1, so sc is summed over its poles instead. They lie at odd multiples
    of lam + overshoot, the first just beyond the wall.
    """
    k = _half_initial_slope(lam)
    if lam < _ASYMPTOTIC_FROM:
        wall = math.sinh(lam / 2) ** 2
        overshoot = elliprf(wall, wall + 1, wall + k * k)
    else:
        overshoot = log_coth_half(lam / 2)
    rate = np.pi / (2 * ellipk(k * k))
    v = np.zeros_like(x)
    for pair in range(_POLE_PAIRS):
        further = overshoot + 2 * pair * (lam + overshoot)
        near, far = rate * (lam * (1 - x) + further), rate * (lam * (1 + x) + further)
        # csch(near) - csch(far), without cancellation or overflow.
        difference = -2 * np.exp(-near) * np.expm1(-2 * rate * lam * x) * (1 + np.exp(-near - far))
        v += rate * difference / (np.expm1(-2 * near) * np.expm1(-2 * far))
    return np.where(x == 1, 1.0, 2 * np.arcsinh(v) / lam), 2 * np.hypot(k, v)


def _half_initial_slope(lam: float) -> float:
    if lam < _STRAIGHT_BELOW:
        return 0.5
    estimate = 4 * math.exp(-lam) * math.tanh(lam / 4)
    if lam >= _ASYMPTOTIC_FROM:
        return estimate
    wall = math.sinh(lam / 2)

    def excess_length(k: float) -> float:
        return float(wall * elliprf(k * k, k * k * (1 + wall**2), k * k + wall**2) - lam)

    return float(brentq(excess_length, estimate / 2, 1, xtol=1e-300, rtol=1e-15, maxiter=500))


def _slope(lam: float, x: Floats, y: Floats) -> list[Any]:
    return [y[1], lam * np.sinh(lam * y[0])]


def _jacobian(lam: float, x: Floats, y: Floats) -> list[list[Any]]:
    return [[0, 1], [lam**2 * np.cosh(lam * y[0]), 0]]
