"""What a ready problem is, and the parts that the ready problems share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tbvp._checks import number

Floats: TypeAlias = NDArray[np.float64]
# Maps x to the components of a solution, or (x, y) to those of a slope or the rows of a Jacobian.
Formula: TypeAlias = Callable[..., Sequence[Any]]

_COLD_NODES = 11


@dataclass(frozen=True, eq=False)
class Problem:
    """A boundary value problem and a guess to start from.

    The callbacks of the ready problems take one point, as `scipy.integrate.solve_ivp` gives it,
    or many, and they can be pickled.

    Attributes
    ----------
    fun, bc, x, y, fun_jac, bc_jac
        As for `tbvp.solve_bvp`. The ready problems start cold: 11 even nodes, a straight line
        for a component that is given at both ends, and zero for the rest.
    exact : callable or None
        ``exact(x)`` gives the solution, with shape ``(n, *np.shape(x))``.
    name : str
        A label for tables and plots.

    Examples
    --------
    >>> import tbvp
    >>> problem = tbvp.problems.cash_mazzia(4, 1e-6)
    >>> result = tbvp.solve_bvp(**problem.arguments())
    >>> bool(abs(result.sol(0.5) - problem.exact(0.5)).max() < 1e-5)
    True
    """

    fun: Callable[..., Any] = field(repr=False)
    bc: Callable[..., Any] = field(repr=False)
    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    fun_jac: Callable[..., Any] | None = field(default=None, repr=False, kw_only=True)
    bc_jac: Callable[..., Any] | None = field(default=None, repr=False, kw_only=True)
    exact: Callable[[ArrayLike], Floats] | None = field(default=None, repr=False, kw_only=True)
    name: str = field(default="", kw_only=True)

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments that pose this problem to our `solve_bvp` or SciPy's."""
        return {key: getattr(self, key) for key in ("fun", "bc", "x", "y", "fun_jac", "bc_jac")}


def with_end_values(
    name: str,
    slope: Formula,
    jacobian: Formula,
    solution: Formula | None,
    interval: tuple[float, float],
    left: Mapping[int, float],
    right: Mapping[int, float],
) -> Problem:
    """Build the problem whose conditions give some components at each end."""
    x = np.linspace(*interval, _COLD_NODES)
    y = np.zeros((len(left) + len(right), x.size))
    for component in left.keys() & right.keys():
        y[component] = np.linspace(left[component], right[component], x.size)
    return Problem(
        partial(_evaluate_slope, slope),
        partial(_end_residuals, left, right),
        x,
        y,
        fun_jac=partial(_evaluate_jacobian, jacobian),
        bc_jac=partial(_end_jacobians, left, right),
        exact=None if solution is None else partial(_evaluate_solution, solution),
        name=name,
    )


def finite(name: str, value: float) -> float:
    """Return a parameter as a float, or refuse it."""
    value = number(name, value)
    if not math.isfinite(value):
        raise ValueError(f"`{name}` must be finite, not {value!r}.")
    return value


def positive(name: str, value: float) -> float:
    """Return a parameter as a positive float, or refuse it."""
    if finite(name, value) <= 0:
        raise ValueError(f"`{name}` must be positive, not {value!r}.")
    return float(value)


def _stack(entries: Sequence[Any], shape: tuple[int, ...]) -> Floats:
    """Stack entries of which some may be constants."""
    stacked = np.empty((len(entries), *shape))
    for index, entry in enumerate(entries):
        stacked[index] = entry
    return stacked


def _evaluate_slope(slope: Formula, x: ArrayLike, y: ArrayLike) -> Floats:
    y = np.asarray(y, dtype=float)
    return _stack(slope(np.asarray(x, dtype=float), y), y.shape[1:])


def _evaluate_jacobian(jacobian: Formula, x: ArrayLike, y: ArrayLike) -> Floats:
    y = np.asarray(y, dtype=float)
    entries = [entry for row in jacobian(np.asarray(x, dtype=float), y) for entry in row]
    return _stack(entries, y.shape[1:]).reshape(len(y), *y.shape)


def _evaluate_solution(solution: Formula, x: ArrayLike) -> Floats:
    x = np.asarray(x, dtype=float)
    # The formulas are arranged so that an infinity on the way gives the right limit.
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        return _stack(solution(x), x.shape)


def _end_residuals(
    left: Mapping[int, float], right: Mapping[int, float], ya: Floats, yb: Floats
) -> Floats:
    return np.array(
        [ya[k] - value for k, value in left.items()] + [yb[k] - value for k, value in right.items()]
    )


def _end_jacobians(
    left: Mapping[int, float], right: Mapping[int, float], ya: Floats, yb: Floats
) -> tuple[Floats, Floats]:
    dya, dyb = np.zeros((2, len(ya), len(yb)))
    dya[range(len(left)), list(left)] = 1
    dyb[range(len(left), len(ya)), list(right)] = 1
    return dya, dyb
