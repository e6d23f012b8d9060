"""Problems with a parameter, at the top of a module so that other processes can import them."""

import numpy as np
from scipy.optimize import brentq

MESH = np.linspace(0, 1, 11)
ZERO = np.zeros((2, MESH.size))
LINE = np.array([MESH, 0 * MESH])


def bratu(x, y, lam):
    return [y[1], -lam * np.exp(y[0])]


def bratu_bc(ya, yb, lam):
    return [ya[0], yb[0]]


def bratu_value(peak):
    """The coefficient at which the solution has this height at x = 1/2."""
    return 8 * np.exp(-peak) * np.arccosh(np.exp(peak / 2)) ** 2


_FOLD_ANGLE = brentq(lambda t: t * np.tanh(t) - 1, 1, 2, xtol=1e-15)
BRATU_FOLD_PEAK = 2 * np.log(np.cosh(_FOLD_ANGLE))
BRATU_FOLD = bratu_value(BRATU_FOLD_PEAK)


def bratu_peaks(lam):
    """The heights of the lower and the upper solution."""
    brackets = (0, BRATU_FOLD_PEAK), (BRATU_FOLD_PEAK, 100)
    return [brentq(lambda u: bratu_value(u) - lam, *ends, xtol=1e-14) for ends in brackets]


def peak(result):
    return result.sol(0.5)[0]


def upper_bratu_guess(lam):
    angle = np.arccosh(np.exp(bratu_peaks(lam)[1] / 2))
    inner = angle * (2 * MESH - 1)
    return [2 * np.log(np.cosh(angle) / np.cosh(inner)), -4 * angle * np.tanh(inner)]


class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


def bratu_until_two(x, y, kind, lam):
    """Raises an exception of this kind beyond 2."""
    if lam > 2:
        raise kind("too", "hot")
    return bratu(x, y, lam)


def any_bratu_bc(ya, yb, *args):
    return [ya[0], yb[0]]
