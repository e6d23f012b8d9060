"""The k-swap and l-flip operators, and their compositions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tbvp import _checks
from tbvp.paper._components import read_component, require_components
from tbvp.paper._steps import Floats, Step

# The cube root of the machine epsilon balances truncation and rounding in a central difference.
_DIFFERENCE_STEP = 6e-6


# Transformations pickled by release 0.1.0 name it so.
_Step = Step


class Transformation:
    """A change of variables for ``y' = fun(x, y)``, made of swaps, flips and logarithms.

    `swap`, `flip`, `log` and `log_distance` make the elementary ones, and ``Transformation()`` is
    the identity.
    ``a @ b`` applies b and then a, to the system that b gave. Two transformations are equal
    when they give the same variables. Below, tau is the new independent variable and q the new
    unknowns.

    Examples
    --------
    y' = y**2 blows up at x = 1. As x(y), it is a calm curve:

    >>> from scipy.integrate import solve_ivp
    >>> from tbvp.paper import flip, swap
    >>> inverse = swap(0).rhs(lambda x, y: y**2)
    >>> path = solve_ivp(inverse, (1, 1e9), [0], rtol=1e-9, atol=1e-9)
    >>> x, y = swap(0).from_chart(path.t, path.y)
    >>> print(f"{x[-1]:.6f} {y[0, -1]:g}")
    1.000000 1e+09
    >>> swap(0) @ flip(1) == flip(1) @ swap(0)
    True
    """

    __slots__ = ("_steps",)

    def __init__(self) -> None:
        self._steps: tuple[Step, ...] = ()

    def to_chart(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Map x, a scalar or (m,), and y, (n,) or (n, m), to tau and q of the same shapes."""
        tau, q = self._read_points(("x", "y"), x, y)
        for step in self._steps:
            tau, q = step.move(tau, q)
        return tau[()], q

    def from_chart(self, tau: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats]:
        """Map tau and q back to x and y."""
        x, y = self._read_points(("tau", "q"), tau, q)
        for step in reversed(self._steps):
            x, y = step.move(x, y, back=True)
        return x[()], y

    def rhs(self, fun: Callable[..., ArrayLike]) -> Callable[..., Floats]:
        """Transform a right-hand side.

        Parameters
        ----------
        fun : callable
            ``fun(x, y, *args)``. It is given one point or many, as the result is.

        Returns
        -------
        callable
            ``g(tau, q, *args)``, which gives dq/dtau in the shape of q. It suits both
            `scipy.integrate.solve_ivp` and `solve_bvp`.
        """
        return partial(self._rhs, fun)

    def jacobian(
        self,
        fun: Callable[..., ArrayLike],
        fun_jac: Callable[..., Any],
        dfdx: Callable[..., ArrayLike] | None = None,
    ) -> Callable[..., Any]:
        """Transform a Jacobian.

        Parameters
        ----------
        fun : callable
            As for `rhs`.
        fun_jac : callable
            Called like `fun`. Gives df/dy, (n, n) or (n, n, m), or the pair of it and df/dp.
        dfdx : callable, optional
            Called like `fun`. Gives df/dx, which a swap needs because x becomes an unknown. By
            default it is differenced over x +- 6e-6 max(1, |x|), so supply it if `fun` varies
            on a finer scale than that or is undefined there.

        Returns
        -------
        callable
            Called like the result of `rhs`. Gives dg/dq, or the pair of it and dg/dp.
        """
        return partial(self._jacobian, fun, fun_jac, dfdx)

    def __matmul__(self, first: "Transformation") -> "Transformation":
        if not isinstance(first, Transformation):
            return NotImplemented
        return compose(*first._steps, *self._steps)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Transformation):
            return NotImplemented
        return self._variables() == other._variables()

    def __hash__(self) -> int:
        return hash(self._variables())

    def __repr__(self) -> str:
        return " @ ".join(map(repr, reversed(self._steps))) or "Transformation()"

    def _variables(self) -> frozenset[tuple[Any, ...]]:
        """List each changed slot with the variable it holds and the maps applied to it; x is -1."""
        slots = (-1, *(step.component for step in self._steps))
        held: dict[int, tuple[Any, ...]] = {slot: (slot,) for slot in slots}
        for operator, k, *constants in self._steps:
            if operator == "swap":
                held[-1], held[k] = held[k], held[-1]
            elif operator == "flip":
                held[k] = held[k][:-1] if held[k][-1] == "flip" else (*held[k], "flip")
            else:
                held[-1 if operator == "log_distance" else k] += (tuple(constants),)
        return frozenset((slot, *what) for slot, what in held.items() if what != (slot,))

    def _read_points(
        self, names: tuple[str, str], x: ArrayLike, y: ArrayLike
    ) -> tuple[Floats, Floats]:
        x, y = _checks.reals(names[0], x), _checks.reals(names[1], y)
        if y.ndim not in (1, 2) or x.shape not in ((), y.shape[1:]):
            raise ValueError(
                f"`{names[0]}` and `{names[1]}` must be a scalar and shape (n,), or shapes (m,) "
                f"and (n, m), but have shapes {x.shape} and {y.shape}."
            )
        require_components((step.component for step in self._steps), len(y))
        return np.broadcast_to(x, y.shape[1:]).copy(), y.copy()

    def _rhs(
        self, fun: Callable[..., ArrayLike], tau: ArrayLike, q: ArrayLike, *args: Any
    ) -> Floats:
        x, y = self.from_chart(tau, q)
        g, _ = self._apply(x, y, _call("fun", fun, x, y, args), None)
        return g.T.reshape(y.shape)

    def _jacobian(
        self,
        fun: Callable[..., ArrayLike],
        fun_jac: Callable[..., Any],
        dfdx: Callable[..., ArrayLike] | None,
        tau: ArrayLike,
        q: ArrayLike,
        *args: Any,
    ) -> Floats | tuple[Floats, Floats]:
        x, y = self.from_chart(tau, q)
        n, points = len(y), y.shape[1:]
        f = _call("fun", fun, x, y, args)
        if dfdx is not None:
            by_x = _call("dfdx", dfdx, x, y, args)
        elif any(step.operator == "swap" for step in self._steps):
            by_x = _difference_in_x(fun, x, y, args)
        else:
            by_x = np.zeros_like(f)
        given = fun_jac(x.copy(), y.copy(), *args)
        has_parameters = isinstance(given, tuple | list) and np.ndim(given[0]) > y.ndim
        columns = [by_x[:, None], _shaped("fun_jac", given[0] if has_parameters else given, y, n)]
        if has_parameters:
            columns.append(_shaped("fun_jac", given[1], y, len(given[1][0])))
        df = np.concatenate(columns, axis=1).reshape(n, -1, np.size(x))
        _, dg = self._apply(x, y, f, np.ascontiguousarray(np.moveaxis(df, 2, 0)))
        assert dg is not None
        dg = np.moveaxis(dg, 0, 2).reshape(n, -1, *points)
        return (dg[:, 1 : n + 1], dg[:, n + 1 :]) if has_parameters else dg[:, 1:]

    def _apply(
        self, x: Floats, y: Floats, f: Floats, df: Floats | None
    ) -> tuple[Floats, Floats | None]:
        """Take f and df through each step. df and the results have the point first."""
        f = _point_first(f)
        for step in self._steps:
            f, df = step.transform(x, _point_first(y), f, df)
            x, y = step.move(x, y)
        return f, df


def swap(component: int) -> Transformation:
    """Return the k-swap: a component becomes the independent variable, and x takes its slot.

    It is defined where that component's slope is not zero.

    Parameters
    ----------
    component : int
        Counted from 0, so ``swap(0)`` is the paper's SP1.

    Examples
    --------
    >>> from tbvp.paper import swap
    >>> swap(0).rhs(lambda x, y: [4.0, 2.0])(0.0, [1.0, 1.0]).tolist()
    [0.25, 0.5]
    """
    return compose(Step("swap", read_component("component", component)))


def flip(component: int) -> Transformation:
    """Return the l-flip: a component is replaced by its reciprocal.

    It is defined where that component is not zero.

    Parameters
    ----------
    component : int
        Counted from 0, so ``flip(1)`` is the paper's FP2.

    Examples
    --------
    >>> from tbvp.paper import flip
    >>> flip(1).to_chart(0.0, [3.0, 4.0])[1].tolist()
    [3.0, 0.25]
    """
    return compose(Step("flip", read_component("component", component)))


def compose(*steps: Step) -> Transformation:
    """Return the transformation that applies these steps in order."""
    transformation = Transformation()
    transformation._steps = steps
    return transformation


def _point_first(values: Floats) -> Floats:
    return np.array(values.reshape(len(values), -1).T, order="C")


def _call(
    name: str, callback: Callable[..., ArrayLike], x: Floats, y: Floats, args: tuple[Any, ...]
) -> Floats:
    return _shaped(name, callback(x.copy(), y.copy(), *args), y)


def _shaped(name: str, returned: Any, y: Floats, *columns: int) -> Floats:
    """Copy what a callback returned at the points y. A lone point may keep an axis of 1."""
    values, shape = _checks.reals(name, returned), (len(y), *columns, *y.shape[1:])
    lone = y.ndim == 1 and (values.shape == (*shape, 1) or values.size == np.prod(shape) == 1)
    if values.shape != shape and not lone:
        raise ValueError(f"`{name}` must return shape {shape}, but returned {values.shape}.")
    return values.reshape(shape).copy()


def _difference_in_x(
    fun: Callable[..., ArrayLike], x: Floats, y: Floats, args: tuple[Any, ...]
) -> Floats:
    step = _DIFFERENCE_STEP * np.maximum(1, np.abs(x))
    change = _call("fun", fun, x + step, y, args) - _call("fun", fun, x - step, y, args)
    return change / (2 * step)
