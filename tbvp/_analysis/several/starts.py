"""Random ways out of a state, on the scale at which the problem stops being linear."""

from typing import NamedTuple

import numpy as np

from tbvp._analysis.linearisation import Breakdown, Floats, Linearisation
from tbvp._analysis.several.states import States

# That scale is bracketed in strides of this factor, over this many of them either way.
_STRIDE, _MAX_STRIDES = 4.0, 25
# Linearity ends where Newton's step back misses by this share of the way.
_MISS = 0.5
# The most half waves in a shape, and the narrowest bump, as a share of the mesh.
_MOST_WAVES, _NARROWEST = 12, 0.03
# The shares of shapes that are constants and bumps; the rest are waves.
_CONSTANTS, _BUMPS = 0.2, 0.4


class Push(NamedTuple):
    """A forcing of the equations, and the change of state in its direction."""

    forcing: Floats
    change: Floats


def push(states: States, state: Floats, generator: np.random.Generator) -> Push | None:
    """Force a state as far as the nonlinear range; None if there seems to be no such range.

    A response meets the linearised conditions, has components that fit each other in any units, and
    leans towards the directions in which the state is weakly held.
    """
    linear = states.linearise(state)
    size = abs(linear.slopes).mean(axis=0) + abs(linear.base.y).max(axis=0) / np.ptp(states.x)
    size[size == 0] = size.max() or 1.0
    forcing = _shapes(states, generator) * size
    step = linear.force(forcing)
    step /= max(abs(step).max(), np.finfo(float).tiny)
    distance = _nonlinear_distance(linear, step)
    return None if distance is None else Push(forcing, states.change(linear, distance * step))


def scatter(states: States, sizes: Floats, generator: np.random.Generator) -> Floats:
    """Return a change of state of about these sizes, in no direction that the problem favours."""
    _, p = states.split(sizes)
    return sizes * np.append(_shapes(states, generator), generator.standard_normal(p.size))


def _shapes(states: States, generator: np.random.Generator) -> Floats:
    shapes = np.transpose([_shape(states.x, generator) for _ in range(states.width)])
    return np.asarray(shapes / abs(shapes).max(axis=0) * generator.standard_normal(states.width))


def _shape(x: Floats, generator: np.random.Generator) -> Floats:
    """Return a constant, a bump or a few waves, along x or along the graded mesh."""
    along = (x - x[0]) / np.ptp(x) if generator.integers(2) else np.linspace(0, 1, x.size)
    if (kind := generator.random()) < _CONSTANTS:
        return np.ones(x.size)
    if kind < _CONSTANTS + _BUMPS:
        # An end is often a centre of symmetry, and gets more than its share.
        centre = np.clip(generator.uniform(-0.2, 1.2), 0, 1)
        return np.asarray(np.exp(-(((along - centre) / _NARROWEST ** generator.random()) ** 2)))
    waves = np.arange(generator.integers(2, _MOST_WAVES + 1))
    return np.cos(np.pi * along[:, None] * waves) @ generator.standard_normal(waves.size)


def _nonlinear_distance(linear: Linearisation, step: Floats) -> float | None:
    rest = linear.step()

    def is_linear(distance: float) -> bool:
        try:
            return all(
                abs(linear.step(linear.move(move)) - rest + move).max() < _MISS * distance
                for move in (distance * step, -distance * step)
            )
        except Breakdown:
            return False

    distance = 1.0
    outwards = is_linear(distance)
    for _ in range(_MAX_STRIDES):
        further = distance * _STRIDE if outwards else distance / _STRIDE
        if is_linear(further) != outwards:
            return max(distance, further)
        distance = further
    return None if outwards else 1.0
