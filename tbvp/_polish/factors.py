"""The linearised collocation equations, scaled and factored."""

from typing import NamedTuple

import numpy as np

from tbvp._polish import limits
from tbvp._polish.arithmetic import ONE, Array, largest, log2, magnitudes, midpoints, to_arb
from tbvp._polish.elimination import Chain, Elimination
from tbvp._polish.equations import Equations, Residual, row_sums
from tbvp._polish.iterate import Iterate, Sizes, Step


class Linearisation(NamedTuple):
    """The Jacobians at an iterate, in units of its scale, and its residual."""

    iterate: Iterate
    scale: Sizes
    slopes: Array
    bc: Array
    residual: Residual


def linearise(equations: Equations, iterate: Iterate) -> Linearisation:
    """Difference the callbacks at the working precision."""
    scale = iterate.scale()
    f, slopes = equations.slope_jacobian(iterate, scale)
    bc = equations.bc_jacobian(iterate, scale)
    return Linearisation(iterate, scale, slopes, bc, equations.residual(iterate, f))


class Factors:
    """Factors in doubles, or if `precise` at the working precision. Raises LinAlgError."""

    def __init__(self, at: Linearisation, precise: bool) -> None:
        intervals, degree, n, _ = at.slopes.shape
        limit = limits.MAX_PRECISE_ENTRIES if precise else limits.MAX_DOUBLE_ENTRIES
        limits.require_room(intervals * (n * degree) ** 2, limit, "matrix entries")
        self.scale = at.scale
        self._degree = degree
        self._dtype = object if precise else float
        self._slope_weights = midpoints(1 / (degree + row_sums(at.slopes)))
        bc_sizes = row_sums(at.bc)
        self._bc_weights = midpoints(1 / np.where(bc_sizes == 0, ONE, bc_sizes))

        basis = at.iterate.basis
        linear = np.vstack([basis.derivative[1:], basis.end]).astype(self._dtype)
        weights = self._slope_weights.astype(self._dtype)
        slopes = (at.slopes * self._slope_weights[..., None]).astype(self._dtype)
        growth = (at.scale.at_nodes()[1:] / at.scale.y).astype(self._dtype)
        self._intervals = [
            _condense(linear, *parts) for parts in zip(weights, slopes, growth, strict=True)
        ]
        conditions = (at.bc * self._bc_weights[:, None]).astype(self._dtype)
        self._chain = Chain([interval.remaining for interval in self._intervals], conditions)
        self.condition_bits = self._estimate_condition(basis.points.astype(float), intervals, n)

    def step(self, residual: Residual) -> Step:
        """Return Newton's step for this residual."""
        slopes = residual.slopes * self._slope_weights / self.scale.y[:, None]
        rows = np.concatenate([slopes, (residual.jumps / self.scale.y)[:, None]], axis=1)
        conditions = residual.bc * self._bc_weights
        # A residual soon falls below the range of doubles.
        size = np.array(largest(rows, conditions))
        size = size if size > 0 else ONE
        values, last, p = self._solve(self._cast(rows / -size), self._cast(conditions / -size))
        return Step(
            values * (self.scale.y * size)[:, None],
            last * self.scale.y[-1] * size,
            p * self.scale.p * size,
        )

    def response(self, sizes: Array) -> Sizes:
        """Return how far the unknowns move when y jumps by about these sizes at every node."""
        rows = np.zeros((len(sizes), self._degree + 1, sizes.shape[1]), self._dtype)
        jumps = self._cast(sizes / self.scale.y)
        rows[:, -1] = jumps * np.random.default_rng(0).standard_normal(sizes.shape)
        values, _, p = self._solve(rows, np.zeros(self._bc_weights.size))
        return Sizes(
            midpoints(magnitudes(values).max(axis=1) * self.scale.y), magnitudes(p * self.scale.p)
        )

    def _estimate_condition(self, points: Array, intervals: int, n: int) -> float:
        """Return the binary logarithm of how far the equations magnify relative errors."""
        # Seeded and smooth, so that two degrees on one mesh are disturbed alike.
        random = np.random.default_rng(0)
        level, tilt, jump = random.standard_normal((3, intervals, 1, n))
        rows = np.concatenate([(level + tilt * points[1:, None]) / self._degree, jump], axis=1)
        response = self._solve(rows, random.standard_normal(self._bc_weights.size))
        return max(log2(largest(*response)), 0)

    def _solve(self, rows: Array, conditions: Array) -> Step:
        """Solve the scaled equations."""
        parts = [
            interval.forward(rhs.ravel())
            for interval, rhs in zip(self._intervals, rows, strict=True)
        ]
        nodes, p = self._chain.solve([part[1] for part in parts], conditions)
        values = [
            np.concatenate([nodes[i], interval.back(parts[i][0], nodes[i], nodes[i + 1], p)])
            for i, interval in enumerate(self._intervals)
        ]
        return Step(_checked(np.reshape(values, rows.shape)), _checked(nodes[-1]), _checked(p))

    def _cast(self, array: Array) -> Array:
        return array.astype(self._dtype)


def _condense(linear: Array, weights: Array, slopes: Array, growth: Array) -> Elimination:
    """Eliminate one interval's Gauss points. Its last n rows join it to the next node."""
    degree, n, columns = slopes.shape
    weights = np.vstack([weights, np.ones(n, weights.dtype)])
    matrix = np.zeros((degree + 1, n, degree + 1, n), weights.dtype)
    for j in range(n):
        matrix[:, j, :, j] = linear * weights[:, j, None]
    stages = np.arange(degree)
    matrix[stages, :, stages + 1] -= slopes[..., :n]
    left, inner = np.hsplit(matrix.reshape(weights.size, -1), [n])
    right_and_p = np.zeros((degree + 1, n, columns), weights.dtype)
    right_and_p[-1, :, :n] = -np.diag(growth)
    right_and_p[:-1, :, n:] = -slopes[..., n:]
    return Elimination(inner, np.hstack([left, right_and_p.reshape(weights.size, -1)]))


def _checked(array: Array) -> Array:
    """Convert a solution to arb. One that has overflowed doubles shows a singular matrix."""
    if array.dtype != object and not np.isfinite(array).all():
        raise np.linalg.LinAlgError
    return np.asarray(midpoints(to_arb(array)))
