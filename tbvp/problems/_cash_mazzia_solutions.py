"""The exact solutions of the Cash-Mazzia problems, written so that small eps cannot overflow."""

from typing import Any

import numpy as np
from numpy import cos, exp, expm1, pi, sin, sqrt, tanh
from scipy.special import airy, airye, erf

from . import _troesch
from ._problem import Floats
from ._special import log_cosh

KNOWN = frozenset([*range(1, 19), 20, 21, 23])


def solution(number: int, eps: float, x: Floats) -> Any:
    """Return u and u', stacked."""
    width = sqrt(eps)
    cosine = np.array([cos(pi * x), -pi * sin(pi * x)])
    match number:
        case 1:
            fall, reflection = exp(-x / width) / expm1(-2 / width), expm1(2 * (x - 1) / width)
            return np.array([fall * reflection, fall * (2 + reflection) / width])
        case 2:
            return np.array([expm1((x - 1) / eps), exp((x - 1) / eps) / eps] / expm1(-1 / eps))
        case 3 | 5 | 11:
            return cosine
        case 4:
            return _exponential(1, x - 1) + _exponential(-1 - 1 / eps, x + 1)
        case 6:
            return cosine + _shock(eps, x)
        case 7:
            corner = _corner(eps, x) / _corner(eps, np.ones(()))[0]
            return np.array([cosine[0] + x + corner[0], cosine[1] + 1 + corner[1]])
        case 8:
            total = expm1(-1 / eps)
            return np.array([1 + expm1(-x / eps) / total, -exp(-x / eps) / (eps * total)])
        case 9:
            return np.array([1 / (eps + x**2), -2 * x / (eps + x**2) ** 2])
        case 10:
            shock = _shock(eps, x)
            return np.array([1 + shock[0], shock[1]])
        case 12:
            return cosine + _exponential(1 / width, x - 1)
        case 13:
            return cosine + _exponential(-1 / width, x + 1)
        case 14:
            return cosine + _exponential(1 / width, x - 1) + _exponential(-1 / width, x + 1)
        case 15:
            return _turning_point(eps, x)
        case 16:
            frequency = pi / (2 * eps)
            return np.array([sin(frequency * x), frequency * cos(frequency * x)])
        case 17:
            return np.array([x / sqrt(eps + x**2), eps / (eps + x**2) ** 1.5])
        case 18:
            return _exponential(-1 / eps, x)
        case 20:
            z = (x - 0.745) / eps
            return np.array([1 + eps * log_cosh(z), tanh(z)])
        case 21:
            return _exponential(-1 / width, x)
        case _:  # 23
            return np.array(_troesch.solution(1 / eps, x))


def _exponential(rate: float, x: Floats) -> Floats:
    value = exp(rate * x)
    return np.array([value, rate * value])


def _shock(eps: float, x: Floats) -> Floats:
    width = sqrt(2 * eps)
    slope = 2 / (sqrt(pi) * width) * exp(-((x / width) ** 2))
    return np.array([erf(x / width), slope] / erf(1 / width))


def _corner(eps: float, x: Floats) -> Floats:
    width = sqrt(2 * eps)
    slope = erf(x / width)
    return np.array([x * slope + width / sqrt(pi) * exp(-((x / width) ** 2)), slope])


def _turning_point(eps: float, x: Floats) -> Floats:
    """Combine the Airy functions, with Bi divided by its growth up to x = 1."""
    rate = eps ** (-1 / 3)

    def basis(x: Floats) -> Floats:
        right = np.maximum(x, 0)
        ai, dai, bi, dbi = np.where(x > 0, airye(rate * right), airy(rate * np.minimum(x, 0)))
        decay = exp(-2 / 3 * right**1.5 / sqrt(eps))
        growth = exp(2 / 3 * (right**1.5 - 1) / sqrt(eps))
        return np.array([[ai * decay, rate * dai * decay], [bi * growth, rate * dbi * growth]])

    weights = np.linalg.solve(basis(np.array([-1.0, 1.0]))[:, 0].T, np.ones(2))
    return np.tensordot(weights, basis(x), axes=1)
