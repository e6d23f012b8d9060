"""A problem with an independent reference, and the true error of a result against it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import tbvp

# Relative accuracy is not asked at a zero: there |y| counts as this share of the values nearby.
ZERO_SHARE = 1e-3
# The error is estimated, not bounded, so the true one may exceed the tolerance by this factor.
SLACK = 2
INSIDE = np.array([0, 0.03, 0.13, 0.27, 0.41, 0.5, 0.62, 0.79, 0.91, 0.98])


@dataclass
class Known:
    fun: Callable
    bc: Callable
    interval: tuple
    # Each maps x to one row a component; a number stands for a constant row.
    guess: Callable
    exact: Callable
    options: dict = field(default_factory=dict)
    exact_p: tuple | None = None
    # The natural size of each component, for an atol to match.
    scale: tuple | float = 1.0

    def arguments(self, nodes=11):
        x = np.linspace(*self.interval, nodes)
        return {"fun": self.fun, "bc": self.bc, "x": x, "y": rows(self.guess, x)} | self.options

    def solve(self, nodes=11, **options):
        return tbvp.solve_bvp(**self.arguments(nodes) | options)

    def errors(self, result, tol, atol):
        """The points of a dense grid, and the error there as a multiple of the tolerance."""
        x = dense_grid(result.x)
        exact = rows(self.exact, x)
        nearby = np.maximum(abs(np.roll(exact, 5, axis=1)), abs(np.roll(exact, -5, axis=1)))
        nearby[:, :5], nearby[:, -5:] = abs(exact[:, 5:10]), abs(exact[:, -10:-5])
        size = np.maximum(abs(exact), ZERO_SHARE * nearby)
        allowed = np.reshape(atol, (-1, 1)) + tol * size + np.finfo(float).tiny
        return x, abs(result.sol(x) - exact) / allowed

    def check(self, nodes=11, tol=1e-6, atol=None, **options):
        """Solve, and require success that is true to the tolerance everywhere."""
        result = self.solve(nodes, tol=tol, atol=atol, **options)
        assert result.success, result.message
        assert self.errors(result, tol, tol if atol is None else atol)[1].max() <= SLACK
        if self.exact_p is not None:
            np.testing.assert_allclose(result.p, self.exact_p, rtol=SLACK * tol, atol=SLACK * tol)
        return result


def rows(function, x):
    return np.array([row + np.zeros_like(x) for row in function(x)])


def dense_grid(nodes):
    """Points inside every interval, and even ones for what the mesh may have missed."""
    inside = nodes[:-1, None] + np.diff(nodes)[:, None] * INSIDE
    return np.union1d(inside, np.linspace(nodes[0], nodes[-1], 1001))


def ends(left, right, component=0):
    """The conditions that fix one component at both ends."""
    return lambda ya, yb: np.array([ya[component] - left, yb[component] - right])


def second_order(curvature, exact, interval=(0, 1), guess=None, **fields):
    """u'' = curvature(x, u, u') between the exact end values, by default from a straight line."""
    values = rows(exact, np.array(interval, float))[0]
    return Known(
        lambda x, y: np.array([y[1], curvature(x, y[0], y[1])]),
        ends(*values),
        interval,
        guess or (lambda x: [np.interp(x, interval, values), 0]),
        exact,
        **fields,
    )
