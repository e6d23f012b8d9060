"""How far along the tangent the linearised problem becomes singular, and in which mode.

With J the Jacobian and J' its rate along the tangent, J + s J' is singular where -1 / s is an
eigenvalue of J^-1 J'. The nearest such places are the largest eigenvalues, which a few steps of
Arnoldi's method find. ARPACK would iterate until all have converged, at many times the cost.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tbvp._studies.features import Floats
from tbvp._studies.linearised import Linearised

# A second difference over this share of the local sizes is good to about as much.
_SHIFT = 1e-3
# A central difference over this share has equal truncation and rounding errors.
_FINE_SHIFT = 1e-5
# Enough vectors to see that nothing is near, and to tell the nearest four or five places apart.
_FEWEST_VECTORS, _MOST_VECTORS = 3, 10
# An eigenvalue counts if its imaginary part and its residual are below this share of it.
_SETTLED = 0.1
# What is left of a new vector below this share is the noise of the differences.
_EXHAUSTED = 1e-6


class Spectrum(NamedTuple):
    """Changes of the parameter that lead to singularities, nearest first, and the first mode."""

    distances: Floats
    mode: Floats


def find_spectrum(local: Linearised, tangent: Floats, unit: float, reach: float) -> Spectrum:
    """Look for singularities within `reach`. `unit` is a change that counts as large, with sign."""
    linear = local.linear
    shift = _SHIFT * unit / max(np.abs(tangent * unit).max(), 1)
    shift = (local.value + shift) - local.value or np.spacing(local.value)
    problem = local.problem_at(local.value + shift)
    ahead = linear.step(linear.move(shift * tangent), problem)

    def apply(vector: Floats) -> Floats:
        size = _SHIFT / np.abs(vector).max()
        there = linear.step(linear.move(shift * tangent + size * vector), problem) - ahead
        here = linear.step(linear.move(size * vector)) - local.residual
        return np.asarray((here - there) / (size * shift))

    # A first product smooths the random vector, whose roughness no mode shares.
    vector = np.random.default_rng(0).standard_normal(tangent.size)
    first = apply(vector)
    if not first.any():
        return Spectrum(np.empty(0), first)
    basis = [first / np.linalg.norm(first)]
    hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    for count in range(1, _MOST_VECTORS + 1):
        vector, column = apply(basis[-1]), hessenberg[:, count - 1]
        for row, known in enumerate(basis):
            column[row] = known @ vector
            vector -= column[row] * known
        column[count] = np.linalg.norm(vector)
        exhausted = column[count] <= _EXHAUSTED * np.abs(column).max()
        if count >= _FEWEST_VECTORS or exhausted:
            values, vectors = np.linalg.eig(hessenberg[:count, :count])
            if exhausted or np.abs(values).max() * reach < 1:
                break
        basis.append(vector / column[count])

    doubt = np.maximum(np.abs(values.imag), column[count] * np.abs(vectors[-1]))
    order = np.argsort(-np.abs(values))
    settled = order[doubt[order] < _SETTLED * np.abs(values[order])]
    mode = vectors[:, order[0]].real @ np.array(basis[:count])
    return Spectrum(-1 / values[settled].real, mode / mode[np.abs(mode).argmax()])


def sharpen(local: Linearised, spectrum: Spectrum) -> float:
    """Return the nearest distance, rid of the error of a Jacobian made by one-sided differences."""
    linear, mode = local.linear, spectrum.mode
    ahead, behind = (linear.step(linear.move(side * mode)) for side in (_FINE_SHIFT, -_FINE_SHIFT))
    return float(
        spectrum.distances[0] * ((behind - ahead) @ mode) / (2 * _FINE_SHIFT * mode @ mode)
    )


def roughness(local: Linearised, mode: Floats) -> float:
    """Return the mode's largest highest coefficient on an interval, relative to its size."""
    stages = local.linear.data.stages
    y = local.linear.displacement(mode)[1]
    pieces = np.lib.stride_tricks.sliding_window_view(y, stages, axis=0)[:: stages - 1]
    if (edges := local.linear.posed.problem.edges) is not None:
        # A joint is no part of the solution.
        nodes = local.linear.data.x[:: stages - 1]
        pieces = pieces[np.searchsorted(edges.ravel(), (nodes[1:] + nodes[:-1]) / 2) % 2 == 0]
    size = np.abs(pieces).max(axis=(0, 2))
    # A component that takes no part in the mode holds only noise.
    share = np.abs(mode[: y.size]).reshape(y.shape).max(axis=0)
    (active,) = np.nonzero((size > 0) & (share > _SHIFT))
    highest = np.abs(pieces @ _highest_coefficient(stages)).max(axis=0)
    return float((highest[active] / size[active]).max(initial=0))


@cache
def _highest_coefficient(stages: int) -> Floats:
    """Return the weights that give it, in Legendre's basis, from the values at Lobatto's points."""
    legendre = np.polynomial.legendre
    inner = legendre.Legendre.basis(stages - 1).deriv().roots()
    return np.asarray(np.linalg.inv(legendre.legvander(np.r_[-1, inner, 1], stages - 1))[-1])
