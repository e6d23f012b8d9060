"""The 33 test problems of J. R. Cash and F. Mazzia: their intervals and conditions."""

import numbers
from functools import partial

import numpy as np

from . import _cash_mazzia_equations as equations
from . import _cash_mazzia_solutions as solutions
from ._problem import Problem, positive, with_end_values

_NUMBERS = range(1, 34)
_INTERVALS = {17: (-0.1, 0.1)} | dict.fromkeys([3, 4, 5, 6, 7, *range(9, 16)], (-1.0, 1.0))
# The other problems take the end values of y[0] from their exact solution.
_END_VALUES: dict[int, tuple[dict[int, float], dict[int, float]]] = {
    15: ({0: 1}, {0: 1}),
    19: ({0: 0}, {0: 0}),
    22: ({0: 0}, {0: 1 / 2}),
    24: ({0: 0.9129}, {0: 0.375}),
    25: ({0: -1 / 3}, {0: 1 / 3}),
    26: ({0: 1}, {0: -1 / 3}),
    27: ({0: 1}, {0: 1 / 3}),
    28: ({0: 1}, {0: 3 / 2}),
    29: ({0: 0}, {0: 3 / 2}),
    30: ({0: -7 / 6}, {0: 3 / 2}),
    31: ({0: 0, 2: 0}, {0: 0, 2: 0}),
    32: ({0: 0, 1: 0}, {0: 1, 1: 0}),
    33: ({0: -1, 2: 0, 3: 0}, {0: 1, 2: 0, 3: 0}),
}


def cash_mazzia(number: int, eps: float) -> Problem:
    """Return a problem of the test set for BVP solvers by J. R. Cash and F. Mazzia.

    Problems 1 to 18 are linear. Up to 30 they are of second order, for ``y = (u, u')``;
    31 and 32 have four equations and 33 has six.

    Parameters
    ----------
    number : int
        From 1 to 33, as in the test set.
    eps : float
        Positive; the smaller, the stiffer. Problem 23 is Troesch's with ``lam = 1 / eps``.
        Problem 16 has no unique solution where ``1 / eps`` is an even integer.

    Returns
    -------
    Problem
        With the exact solution for problems 1 to 18, 20, 21 and 23.

    Examples
    --------
    >>> from tbvp.problems import cash_mazzia
    >>> cash_mazzia(9, 0.01).exact(0.1).round(6).tolist()
    [50.0, -500.0]
    """
    if not isinstance(number, numbers.Integral):
        raise TypeError(f"`number` must be an integer from 1 to 33, not {number!r}.")
    if number not in _NUMBERS:
        raise ValueError(f"`number` must be from 1 to 33, not {number}.")
    eps = positive("eps", eps)
    interval = _INTERVALS.get(number, (0.0, 1.0))
    if number in _END_VALUES:
        left, right = _END_VALUES[number]
    else:
        with np.errstate(all="ignore"):
            ends = solutions.solution(number, eps, np.array(interval))[0]
        left, right = {0: float(ends[0])}, {0: float(ends[1])}
    return with_end_values(
        f"Cash-Mazzia {number}, eps = {eps:g}",
        partial(equations.slope, number, eps),
        partial(equations.jacobian, number, eps),
        partial(solutions.solution, number, eps) if number in solutions.KNOWN else None,
        interval,
        left,
        right,
    )
