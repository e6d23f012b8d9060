"""A problem linearised at a curve, with its factors."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._arguments.posing import Posed
from tbvp._arguments.problem import Problem
from tbvp._curves.curve import Curve, CurveData
from tbvp._results import messages

Floats = NDArray[np.float64]

_quietly = np.errstate(all="ignore")
_linearise, _linear_step = _quietly(_core.linearise), _quietly(_core.linear_step)


class Breakdown(ArithmeticError):
    """The Jacobian is singular, a callback is not finite, or a step leaves its chart."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


class Values(NamedTuple):
    """Values for all the points of a linearisation's curve, and for p, in real unknowns."""

    x: Floats
    x_low: Floats
    y: Floats
    p: Floats


class Linearisation:
    """The factors at ``posed.guess``, with each interval cut into `parts` of `stages` stages.

    A *step* is a flat array: n entries for each point, then one for each of p. Its entries are
    relative to the local size of the chart's coordinates. Steps of one linearisation add and scale,
    and mean nothing to another. Any method may raise `Breakdown`, as may the constructor.
    """

    def __init__(self, posed: Posed, parts: int = 1, stages: int | None = None) -> None:
        stages = stages or posed.guess.stages
        status, self._factors, curve, self.slopes = _linearise(
            posed.problem, posed.settings, posed.guess, posed.p, parts, stages
        )
        if status:
            raise Breakdown(status)
        self.posed = posed
        self.data = CurveData._make(curve)
        self.base = Values(self.data.x, self.data.x_low, self.data.y, posed.p)

    def step(self, at: Values | None = None, problem: Problem | None = None) -> Floats:
        """Return these factors' Newton step, by default at the base and for their own problem."""
        if problem is not None:
            step = _linear_step(self._factors, at or self.base, problem)
        else:
            step = _linear_step(self._factors) if at is None else _linear_step(self._factors, at)
        if step is None:
            raise Breakdown(messages.NOT_FINITE)
        return step

    def force(self, forcing: Floats, offset: Floats | None = None) -> Floats:
        """Return the step that answers `forcing` (points, n) added to fun and `offset` to bc."""
        if offset is None:
            edges = self.posed.problem.edges
            regions = 1 if edges is None else len(edges) + 1
            offset = np.zeros(regions * self.base.y.shape[1] + self.base.p.size)
        return _core.linear_force(self._factors, forcing, offset)

    def move(self, step: Floats, start: Values | None = None) -> Values:
        """Take a step, by default from the base."""
        moved = _core.linear_move(self._factors, step, start or self.base)
        if moved is None:
            raise Breakdown(messages.DIVERGED)
        return Values._make(moved)

    def change(self, step: Floats) -> tuple[Floats, Floats]:
        """Return what a step does to y (points, n) at fixed x, and to p, to first order."""
        x, y, p = self.displacement(step)
        return y - self.slopes * x[:, None], p

    def displacement(self, step: Floats) -> tuple[Floats, Floats, Floats]:
        """Return how far a step moves each point in x and y, and p, to first order."""
        return _core.linear_change(self._factors, step)

    def curve_data(self, values: Values) -> CurveData:
        """Join values by the polynomials through each interval's stages."""
        bubble = np.zeros_like(self.data.bubble)
        return self.data._replace(x=values.x, x_low=values.x_low, y=values.y, bubble=bubble)

    def curve(self, values: Values) -> Curve:
        """Make values a guess that `solve_bvp` takes, p included."""
        p: NDArray[Any] = values.p.view(complex) if self.posed.is_complex else values.p
        return Curve(self.curve_data(values), p, None, self.posed.is_complex)

    def sign(self) -> int:
        """Return the sign of the determinant, as shooting would give it on any mesh and charts."""
        return _core.linear_sign(self._factors)

    def null_step(self) -> Floats:
        """Return the step, with largest entry 1, that a nearly singular Jacobian leaves free."""
        points, n = self.base.y.shape
        generator = np.random.default_rng(0)
        step: Floats = generator.standard_normal(points * n + self.base.p.size)
        # Mixing the components keeps the forcing from being orthogonal to the left null vector,
        # as the null vector itself is in a second-order equation.
        mixing = generator.standard_normal((n, n))
        for _ in range(_NULL_ITERATIONS):
            y = self.change(step)[0]
            size = np.abs(y).max(axis=0) + np.finfo(float).tiny
            step = self.force((y / size) @ mixing * size)
            step /= step[np.abs(step).argmax()]
        return step


# Each multiplies the share of other directions by the distance from singularity.
_NULL_ITERATIONS = 3
