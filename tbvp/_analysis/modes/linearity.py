"""Check that an eigenproblem is linear and homogeneous in y, and a polynomial in its eigenvalue."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._analysis.linearisation import Floats
from tbvp._analysis.modes.pencil import Pencil
from tbvp._callbacks.returned import read_returned, tidy

# Enough for the spatial Orr-Sommerfeld problem. Each degree costs a call of fun for each product.
MAX_DEGREE = 4
# Rounding stays far below this share of the terms of an identity.
_EXACT = 1e-9
# Units are unknown, so y and the eigenvalue are tried at all these sizes.
_Y_SIZES, _P_SIZES = (1.0, 1e-8, 1e8), (1.0, 1e6, 1e12, 1e18)
# Factors with no simple relation to anything, for a real problem and for a complex one.
_GENERIC = (-0.7390851, -0.7390851 + 0.5671433j)
_NAMES = ("fun", "bc")


class _Probe:
    """Calls both callbacks as the core would, on y with the point first."""

    def __init__(self, pencil: Pencil, nodes: Floats, value: complex) -> None:
        self._pencil = pencil
        self._frame = pencil.frame(value, pencil.zero(nodes, 5))
        data = self._frame.posed.guess
        # Nodes are left out, as fun may be singular at an end.
        self._x = data.x[:-1].reshape(-1, data.stages - 1)[:, 1:].ravel()
        self._regions = self._frame.walls.size // 2
        self._shape = (self._x.size + 2 * self._regions, data.y.shape[1])
        self._generator = np.random.default_rng(0)

    def draw(self) -> NDArray[Any]:
        y = self._generator.standard_normal(self._shape)
        return y.view(complex) if self._pencil.is_complex else y

    def __call__(self, y: NDArray[Any], value: complex) -> list[NDArray[Any]]:
        problem = self._frame.problem(self._pencil.args_at(value))
        fun, bc, *_ = problem.callbacks
        inner, ends = np.split(y.view(float), [self._x.size])
        slopes = fun(self._x.copy(), inner.T.copy(), *problem.args)
        slopes = read_returned("fun", slopes, inner.T.shape, True).T
        residuals = bc(*ends.reshape(2, -1).copy(), *problem.args)
        residuals = _checks.numbers("bc(...)", tidy("what `bc` returns", residuals, 1, 0))
        if residuals.size != ends.size // 2:
            raise ValueError(
                f"`bc` must return n = {self._pencil.n} homogeneous conditions, with none to "
                f"normalise the mode, but returned {residuals.size}."
            )
        if "c" in (slopes.dtype.kind, residuals.dtype.kind):
            raise TypeError("A callback returns complex values, but the problem is real.")
        return [np.ascontiguousarray(each).view(y.dtype) for each in (slopes, residuals.ravel())]

    def tolerant(self, y: NDArray[Any], value: complex) -> list[NDArray[Any]]:
        """What a linear function would not raise counts as NaN."""
        try:
            return self(y, value)
        except (ArithmeticError, ValueError):
            return [np.array(np.nan)] * 2


def find_degree(pencil: Pencil, nodes: Floats, near: complex) -> int:
    """Return the degree in the eigenvalue, or refuse the problem by name."""
    generic = _GENERIC[pencil.is_complex]
    value = near - generic * max(abs(near), 1)
    task, other = pencil.task_at(value), pencil.task_at(2 * value - near)
    if not np.array_equal(task.breaks_at(np.empty(0)), other.breaks_at(np.empty(0))):
        raise ValueError("`eigenmodes` cannot treat `breaks` that depend on the eigenvalue.")
    probe = _Probe(pencil, nodes, value)
    _require_linear(probe, value, generic)
    y, degree = probe.draw(), 0
    for size in _P_SIZES:
        places = near + generic * size * max(abs(near), 1) * (np.arange(MAX_DEGREE + 2) - 2.3)
        samples = [probe.tolerant(y, place) for place in places.tolist()]
        for name, *values in zip(_NAMES, *samples, strict=True):
            degree = max(_degree(name, np.array(np.broadcast_arrays(*values))), degree)
    if not degree:
        raise ValueError("Neither `fun` nor `bc` depends on the eigenvalue, p[0].")
    return degree


def _require_linear(probe: _Probe, value: complex, factor: complex) -> None:
    at_zero = probe(0 * probe.draw(), value)
    for name, residual in zip(_NAMES, at_zero, strict=True):
        if not np.isfinite(residual).all():
            raise ValueError(
                f"`{name}` must be linear in y and a polynomial in the eigenvalue, but gives NaN "
                f"or infinity for y = 0 and p = [{value:.6g}]."
            )
        if residual.any():
            raise ValueError(
                f"`{name}` must be linear and homogeneous in y, but is not zero for y = 0. Leave "
                "out any source, boundary value or condition that normalises the mode."
            )
    for size in _Y_SIZES:
        u, v = size * probe.draw(), size * probe.draw()
        results = [probe.tolerant(y, value) for y in (u, v, u + factor * v)]
        for name, of_u, of_v, of_sum in zip(_NAMES, *results, strict=True):
            if not (abs(of_u + factor * of_v - of_sum) <= _EXACT * (abs(of_u) + abs(of_v))).all():
                raise ValueError(
                    f"`eigenmodes` needs a problem that is linear in y, but `{name}` is not "
                    "linear. For a nonlinear one use `find_solutions` or `follow_branch`."
                )


def _degree(name: str, values: NDArray[Any]) -> int:
    """Read it from values at evenly spaced eigenvalues."""
    allowed = _EXACT * abs(values).max(axis=0)
    for degree in range(MAX_DEGREE + 1):
        if np.isfinite(allowed).all() and (abs(np.diff(values, degree + 1, 0)) <= allowed).all():
            return degree
    raise ValueError(
        f"`{name}` depends on the eigenvalue p[0] in a way that `eigenmodes` cannot treat: it must "
        f"be a polynomial in it, of degree {MAX_DEGREE} at most. Multiply through, or make a root "
        "or a reciprocal the eigenvalue; or else find one mode from a guess with `solve_bvp`."
    )
