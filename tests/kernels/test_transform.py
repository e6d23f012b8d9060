"""The right-hand side and its Jacobian in every chart, on random systems."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tbvp import _core

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)


class System:
    """A random smooth f(x, y, p) with no zeros, at a random point, in a given chart."""

    def __init__(self, axis, flip, parameters, seed):
        rng = np.random.default_rng(seed)
        self.axis, self.flip, self.n = axis, np.array(flip, np.uint8), len(flip)
        size = 1 + self.n + parameters
        self.weights = rng.uniform(-1, 1, (self.n, size))
        self.sizes = rng.choice([-1, 1], self.n) * rng.uniform(0.5, 2, self.n)
        self.point = rng.choice([-1, 1], size) * rng.uniform(0.5, 2, size)

    def slopes(self, point):
        return self.sizes * (2 + np.sin(self.weights @ point))

    def to_chart(self, point):
        """Map (x, y, p) to (independent variable, slots, p). The map is its own inverse."""
        mapped = point.copy()
        mapped[1 + np.flatnonzero(self.flip)] **= -1
        mapped[[0, self.axis]] = mapped[[self.axis, 0]]
        return mapped

    def transform(self, point):
        df = (self.sizes * np.cos(self.weights @ point))[:, None] * self.weights
        y, f = point[1 : 1 + self.n], self.slopes(point)
        g, dg = _core.transform(self.axis, self.flip, y[None], f[None], df[None])
        return g[0], dg[0]


@st.composite
def systems(draw):
    flip = draw(st.lists(st.booleans(), min_size=1, max_size=7))
    axis = draw(st.integers(0, len(flip)))
    if axis:
        flip[axis - 1] = False
    return System(axis, flip, draw(st.integers(0, 3)), draw(st.integers(0, 2**32)))


@seeded
@given(systems())
def test_the_right_hand_side_is_the_slope_of_the_mapped_curve(system):
    point, n = system.point, system.n
    step = np.zeros_like(point)
    step[: 1 + n] = 1e-6 * np.append(1, system.slopes(point))
    chord = system.to_chart(point + step) - system.to_chart(point - step)
    assert_allclose(system.transform(point)[0], chord[1 : 1 + n] / chord[0], rtol=1e-7)


@seeded
@given(systems())
def test_the_jacobian_agrees_with_differences(system):
    def g(coordinates):
        return system.transform(system.to_chart(coordinates))[0]

    centre = system.to_chart(system.point)
    differences = [(g(centre + h) - g(centre - h)) / 2e-6 for h in 1e-6 * np.eye(centre.size)]
    assert_allclose(system.transform(system.point)[1].T, differences, rtol=1e-6, atol=1e-7)
