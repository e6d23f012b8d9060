"""The solution as a function of x, with what users call on SciPy's PPoly."""

from __future__ import annotations

import operator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tbvp import _checks, _core
from tbvp._curves import splice
from tbvp._curves.across_breaks import drop_false_roots, fit_regions
from tbvp._curves.curve import Curve
from tbvp._curves.far_ends import FarEnds
from tbvp._curves.integral import Integral
from tbvp._curves.posed_curve import PosedCurve, real_atol
from tbvp._curves.roots import crossings
from tbvp._pickles import STATE_VERSION, check_version

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

_Extrapolation = bool | Literal["periodic"]


class Solution:
    """The solution as a function of x, accurate at every double: ``result.sol``.

    It is used like SciPy's ``PPoly``, with the component as the first axis of every answer.

    Attributes
    ----------
    extrapolate : bool or "periodic"
        What the methods do outside [a, b] by default: extend the end intervals, give NaN, or
        repeat the solution.

    Examples
    --------
    >>> import numpy as np
    >>> import tbvp
    >>> sol = tbvp.solve_bvp(lambda x, y: [y[1], -y[0]], lambda ya, yb: [ya[1] - 1, yb[0] + 1],
    ...                      [0, 1.5 * np.pi + 1], np.zeros((2, 2))).sol
    >>> sol(np.zeros((3, 4))).shape
    (2, 3, 4)
    >>> bool(np.allclose(sol.integrate(1, 2)[1], sol(2)[0] - sol(1)[0]))
    True
    >>> np.diff(sol.roots()[0]).round(4)
    array([3.1416])
    """

    axis = 1
    extrapolate: _Extrapolation = True
    _far: FarEnds | None = None

    def __init__(self, curve: Curve, tol: float, atol: NDArray[np.float64]) -> None:
        self._set_curve(curve)
        self._tol = tol
        self._atol = atol
        # The function is the curve's derivative of this order (if negative, its integral from a)
        # plus the sum of offsets[i] (x - a)^i / i!, the constants of integration.
        self._order = 0
        self._offsets: tuple[NDArray[Any], ...] = ()

    def _set_curve(self, curve: Curve) -> None:
        # On an infinite interval, what was computed goes far beyond what the curve shows.
        self._curve = self._computed = curve
        if isinstance(curve, PosedCurve) and curve._far is not None:
            self._far = curve._far
            self._computed = Curve(curve._whole, curve._p, None, curve._complex)

    def __call__(
        self, x: ArrayLike, nu: SupportsIndex = 0, extrapolate: _Extrapolation | None = None
    ) -> NDArray[Any]:
        """Evaluate the derivative of order `nu` at `x`; the shape is ``(n, *x.shape)``."""
        points = _checks.reals("x", x)
        nu = nu if type(nu) is int else _read_order(nu)
        if nu < 0:
            raise ValueError(f"`nu` must not be negative, but got {nu}; use `antiderivative`.")
        flat = points.ravel()
        extrapolate = self.extrapolate if extrapolate is None else extrapolate
        if (
            extrapolate is not True
            and (extrapolate := self._extrapolation(extrapolate)) is not True
        ):
            a, b = self._ends
            inside = (a <= flat) & (flat <= b)
            flat = np.where(inside, flat, a + (flat - a) % (b - a) if extrapolate else np.nan)
        values = self._values(flat, nu).T
        return values if points.ndim == 1 else values.reshape((len(values), *points.shape))

    def left(self, x: ArrayLike, nu: SupportsIndex = 0) -> NDArray[Any]:
        """Evaluate like a call, but on the left side at a break."""
        points = _checks.reals("x", x)
        values = self(points, nu)
        order = self._order + _read_order(nu)
        for region in splice.split(self._computed._data)[:-1] if order >= 0 else ():
            if (there := points == (end := region.x[-1:])[0]).any():
                own = self._curve._components(_core.evaluate(region, end, order))
                left = own + self._offset_values(end, _read_order(nu))
                values = np.where(there, left.reshape(-1, *[1] * points.ndim), values)
        return values

    def right(self, x: ArrayLike, nu: SupportsIndex = 0) -> NDArray[Any]:
        """Evaluate on the right side at a break, as a call does."""
        return self(x, nu)

    def derivative(self, nu: SupportsIndex = 1) -> Solution:
        """Return the derivative of order `nu`; a negative order gives the antiderivative."""
        nu = _read_order(nu)
        if nu < 0:
            return self.antiderivative(-nu)
        return self._derived(self._order + nu, self._offsets[nu:])

    def antiderivative(self, nu: SupportsIndex = 1) -> Solution:
        """Return the `nu`-fold integral from a; a negative order gives the derivative."""
        nu = _read_order(nu)
        if nu <= 0:
            return self.derivative(-nu)
        offsets = self._offsets
        for order in range(self._order - 1, self._order - nu - 1, -1):
            if order >= 0:
                offsets = (-self._curve_values(self._start, order)[0], *offsets)
            elif offsets:
                offsets = (np.zeros_like(offsets[0]), *offsets)
        result = self._derived(self._order - nu, offsets)
        if result.extrapolate == "periodic":
            result.extrapolate = False  # The integral of a periodic function need not repeat.
        return result

    def integrate(
        self, a: float, b: float, extrapolate: _Extrapolation | None = None
    ) -> NDArray[Any]:
        """Integrate each component from `a` to `b`, through layers thinner than an ulp too."""
        limits = np.array([_checks.number("a", a), _checks.number("b", b)])
        start, end = self._ends
        extrapolate = self._extrapolation(extrapolate)
        if extrapolate == "periodic":
            turns, rest = np.divmod(limits - start, end - start)
            whole = (turns[1] - turns[0]) * self._integral_between(self._ends)
            return np.asarray(whole + self._integral_between(start + rest))
        if not extrapolate:
            limits[(limits < start) | (limits > end)] = np.nan
        return self._integral_between(limits)

    def solve(
        self, y: float = 0.0, discontinuity: bool = True, extrapolate: _Extrapolation | None = None
    ) -> NDArray[np.object_]:
        """Find where each component equals `y`; return an object array of sorted arrays.

        Only [a, b] is searched unless `extrapolate` is True. A stretch that equals `y` throughout
        is given as its start followed by NaN. `discontinuity` says whether to count a jump across
        `y`, which second and higher derivatives can make at a node.
        """
        level = _checks.number("y", y)
        if self._curve._complex:
            raise ValueError("Roots can be found only for a real solution, but this is complex.")
        roots = crossings(self._values, self._computed, level, discontinuity or self._order < 2)
        if type(self._curve) is not Curve:
            infinite = (False, False) if self._far is None else self._far.infinite
            allowed = self._atol + self._tol * abs(level)
            drop_false_roots(
                roots,
                self._computed._data,
                infinite,
                discontinuity,
                lambda x: np.abs(self.left(x) - level) > allowed[:, None],
            )
        if extrapolate is not None and self._extrapolation(extrapolate) is True:
            a, b = self._ends
            # A root that rounding puts just outside has been counted at the end.
            margin = 8 * np.finfo(float).eps * (b - a)
            for k, found in enumerate(self._ppoly.solve(level, False, True)):
                roots[k] = np.r_[
                    np.sort(found[found < a - margin]), roots[k], np.sort(found[found > b + margin])
                ]
        return roots

    def roots(
        self, discontinuity: bool = True, extrapolate: _Extrapolation | None = None
    ) -> NDArray[np.object_]:
        """Find the zeros of each component; see `solve`."""
        return self.solve(0.0, discontinuity, extrapolate)

    def to_ppoly(self) -> PPoly[Any]:
        """Convert to a ``scipy.interpolate.PPoly``.

        Plain intervals carry over exactly. Transformed ones are divided until they match to the
        solve's tolerance, with a warning if doubles do not allow that.
        """
        fit = self._ppoly
        return type(fit).construct_fast(fit.c.copy(), fit.x.copy(), self.extrapolate, self.axis)

    @property
    def x(self) -> NDArray[np.float64]:
        """The breakpoints of `to_ppoly`: the nodes, and more inside transformed intervals."""
        return self._ppoly.x

    @property
    def c(self) -> NDArray[Any]:
        """The coefficients of `to_ppoly`, highest power first; shape (powers, pieces, n)."""
        return self._ppoly.c

    @property
    def _ends(self) -> NDArray[np.float64]:
        data = self._computed._data
        return data.x[[0, -1]] if self._far is None else self._far.ends(data)

    @property
    def _start(self) -> NDArray[np.float64]:
        return self._computed._data.x[:1]

    @cached_property
    def _integral(self) -> Integral:
        return Integral(self._computed._data, max(1, -self._order))

    @cached_property
    def _ppoly(self) -> PPoly[Any]:
        if self._order > 1:
            # These jump at the nodes, so they cannot be fitted through their values there.
            return self.antiderivative(self._order - 1)._ppoly.derivative(self._order - 1)
        degree = self._curve._data.stages - self._order
        return fit_regions(self._values, self.left, self._computed, degree, self._tol, self._atol)

    def _is_original(self) -> bool:
        return self._order == 0 and not self._offsets

    def _derived(self, order: int, offsets: tuple[NDArray[Any], ...]) -> Solution:
        result = Solution(self._curve, self._tol, self._atol)
        result._order, result._offsets, result.extrapolate = order, offsets, self.extrapolate
        return result

    def _extrapolation(self, choice: _Extrapolation | None) -> _Extrapolation:
        choice = self.extrapolate if choice is None else choice
        if not isinstance(choice, str):
            return bool(choice)
        if choice != "periodic":
            raise ValueError(f'`extrapolate` must be a bool or "periodic", but got {choice!r}.')
        return choice

    def _values(self, x: NDArray[np.float64], nu: int = 0) -> NDArray[Any]:
        """Evaluate with the point first."""
        values = self._curve_values(x, self._order + nu)
        return values + self._offset_values(x, nu) if self._offsets else values

    def _offset_values(self, x: NDArray[np.float64], nu: int) -> Any:
        values, power = 0, np.ones((x.size, 1))
        for i, offset in enumerate(self._offsets[nu:], 1):
            values = values + offset * power
            power = power * (x[:, None] - self._start) / i
        return values

    def _curve_values(self, x: NDArray[np.float64], order: int) -> NDArray[Any]:
        if order > _core.MAX_DERIVATIVE:
            raise ValueError(
                f"Derivatives go up to order {_core.MAX_DERIVATIVE}, but got order {order}."
            )
        if self._far is None:
            return self._curve._components(self._computed_values(x, order))
        atol = real_atol(self._atol, self._computed._data)
        values = self._far.evaluate(self._computed._data, self._computed_values, x, order, atol)
        return self._curve._components(values)

    def _computed_values(self, x: NDArray[np.float64], order: int) -> NDArray[np.float64]:
        if order < 0:
            return self._integral.from_start(x, -order)
        return _core.evaluate(self._computed._data, x, order)

    def _integral_between(self, limits: NDArray[np.float64]) -> NDArray[Any]:
        if self._is_original():
            if self._far is None:
                return self._curve._components(self._integral.between(limits))
            inside = np.clip(limits, *self._computed._data.x[[0, -1]])
            beyond = self._curve_values(limits, -1) - self._curve_values(inside, -1)
            between = self._curve._components(self._integral.between(inside))
            return np.asarray(between + (beyond[1] - beyond[0]))
        if self._order > 0 and not self._offsets:
            # Subtracting the value at a first would drown a small answer.
            values = self._curve_values(limits, self._order - 1)
        else:
            values = self.antiderivative()._values(limits)
        return np.asarray(values[1] - values[0])

    def __repr__(self) -> str:
        a, b = self._ends
        kind = "derivative" if self._order > 0 else "antiderivative"
        order = f", {kind} of order {abs(self._order)}" if self._order else ""
        return f"<Solution: {self._curve.y.shape[0]} components on [{a:g}, {b:g}]{order}>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": STATE_VERSION,
            "curve": self._curve,
            "tol": self._tol,
            "atol": self._atol,
            "order": self._order,
            "offsets": self._offsets,
            "extrapolate": self.extrapolate,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self._set_curve(state["curve"])
        self._tol, self._atol = state["tol"], state["atol"]
        self._order, self._offsets = state["order"], state["offsets"]
        self.extrapolate = state["extrapolate"]


def _read_order(nu: SupportsIndex) -> int:
    try:
        return operator.index(nu)
    except TypeError:
        raise TypeError(f"`nu` must be an integer, but got {_checks.describe(nu)}.") from None
