"""The extended system: the parameter is one more unknown, fixed by one more condition."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp._callbacks.returned import flatten, read_returned, tidy
from tbvp._curves.curve import Curve
from tbvp._curves.posed_curve import PosedCurve
from tbvp._curves.solution import Solution
from tbvp._posing.conditions import Conditions, Reader
from tbvp._results.deferred import Deferred
from tbvp._results.result import BVPResult
from tbvp._solve import solve_bvp
from tbvp._studies.family import Family
from tbvp._studies.features import Floats, Integrand, window

_Array = NDArray[Any]

# The square root of the rounding unit balances the two errors of a one-sided difference.
_DIFFERENCE = 2.0**-26
_PER_COMPONENT = ("y", "bubble", "flip")


@dataclass(frozen=True)
class Condition:
    """``weights @ ([value, p, y(a), y(b)] - origin) + the integral = level``, in real unknowns."""

    weights: Floats
    origin: Floats
    integrand: Integrand | None
    level: float


def solve_extended(
    family: Family, condition: Condition, value: float, unit: float, guess: BVPResult
) -> tuple[float, BVPResult]:
    """Find the value and the solution that meet the condition, starting from a solved pair.

    The result is one of the user's own problem. The value's tolerance is relative to `unit`.
    """
    curve = guess.curve
    atol, width = guess.sol._atol, curve._data.y.shape[1]
    extended = _Extended(family, condition, value, unit, atol.size, width)
    if isinstance(curve, PosedCurve):
        return _solve_posed(extended, guess, curve)
    options = family.step_options(guess)
    for name in ("fun_jac", "bc_jac"):
        # The condition is not analytic, as the Jacobians of a complex problem must be.
        given = options.get(name) is not None and not curve._complex
        options[name] = getattr(extended, name) if given else None
    if condition.integrand is not None:
        curve = _with_integral(curve)
        options["atol"] = np.append(atol, guess.sol._tol)
        if options.get("S") is not None:
            options["S"] = np.pad(options["S"], (0, 1))
        if callable(options.get("strategy")):
            options["strategy"] = extended.strategy

    result = solve_bvp(extended.fun, extended.bc, None, curve, np.append(curve._p, 1.0), **options)
    if result.success and result.curve.swap.max() >= width:
        # An interval that runs along the integral cannot be kept without it.
        options["strategy"] = "identity"
        result = solve_bvp(extended.fun, extended.bc, None, result, **options)
    return extended.value(result.curve._p), _without_extras(result, width, atol)


def _solve_posed(
    extended: "_Extended", guess: BVPResult, curve: PosedCurve
) -> tuple[float, BVPResult]:
    """With breaks, conditions anywhere or an infinite end, the condition is one more of those."""
    family, condition, (a, b) = extended.family, extended.condition, window(curve)
    options: dict[str, Any] = family.step_options(guess) | {"fun_jac": None, "bc_jac": None}
    given = options.get("breaks")
    ends = guess.sol._ends

    def breaks(p: _Array) -> Any:
        return given(*extended.extras(p)) if callable(given) else given

    def bc(u: Reader, p: _Array) -> _Array:
        if isinstance(family.bc, Conditions):
            own = [family.bc(u, *extended.extras(p))]
        else:
            own = [family.bc(u(ends[0]), u(ends[1]), *extended.extras(p))]
            own += [u.left(x) - u.right(x) for x in np.ravel(() if given is None else breaks(p))]
        integral = 0 if condition.integrand is None else u.integral(extended.integrand, a, b).real
        return np.hstack([*map(flatten, own), extended.residual(u(a), u(b), p, integral)])

    def fun_of(own: Any) -> Any:
        return lambda x, y, p: own(x, y, *extended.extras(p))

    listed = isinstance(family.fun, list | tuple)
    fun = [*map(fun_of, family.fun)] if listed else fun_of(family.fun)
    options["breaks"] = None if given is None else breaks
    result = solve_bvp(fun, Conditions(bc), None, curve, np.append(curve._p, 1.0), **options)
    found = result.curve
    assert isinstance(found, PosedCurve)
    shown = Curve(found._data, found._p[:-1].copy(), found._error, found._complex)
    own = PosedCurve(shown, curve._features, found._whole, found._far)
    return extended.value(found._p), _with_curve(result, own, guess.sol._atol)


@dataclass(frozen=True)
class _Extended:
    """The callbacks. The value is the last of p, and the integral, if any, the last of y."""

    family: Family
    condition: Condition
    origin: float
    unit: float
    n: int
    real_n: int

    def value(self, p: _Array) -> float:
        # The unknown stays near 1, so that the solver's differences and tolerance suit any units.
        return np.float64(self.origin + self.unit * (p[-1].real - 1))

    def fun(self, x: Floats, y: _Array, p: _Array) -> Any:
        slopes = self._call(self.family.fun, x, y[: self.n], p)
        if self.condition.integrand is None:
            return slopes
        own = read_returned("fun", slopes, (self.n, x.size), pointwise=True)
        return np.vstack([own, self.integrand(x, y[: self.n])])

    def integrand(self, x: Floats, y: _Array) -> Floats:
        assert self.condition.integrand is not None
        return self.condition.integrand(x, np.ascontiguousarray(y.T).view(float).T)

    def residual(self, ya: _Array, yb: _Array, p: _Array, integral: float) -> Any:
        """Evaluate the one more condition, which in a complex problem also keeps the value real."""
        condition = self.condition
        ends = np.append(self.value(p), np.concatenate([p[:-1], ya, yb]).view(float))
        residual = condition.weights @ (ends - condition.origin) + integral - condition.level
        return residual + 1j * p[-1].imag if np.iscomplexobj(p) else residual

    def extras(self, p: _Array) -> tuple[Any, ...]:
        """Return what follows a callback's own arguments."""
        own = (p[:-1].copy(),) if p.size > 1 else ()
        return (*own, *self.family.args, self.value(p))

    def bc(self, ya: _Array, yb: _Array, p: _Array) -> _Array:
        n = self.n
        residual = self.residual(ya[:n], yb[:n], p, yb[n:].real.sum())
        own = flatten(self._call(self.family.bc, ya[:n], yb[:n], p))
        return np.concatenate([own, ya[n:], [residual]])

    def fun_jac(self, x: Floats, y: Floats, p: Floats) -> tuple[Floats, Floats]:
        n, k = self.n, p.size - 1
        by_y, by_p = np.zeros((len(y), *y.shape)), np.zeros((len(y), k + 1, x.size))
        own = self._call(self.family.options["fun_jac"], x, y[:n], p)
        if k:
            own, own_by_p = own
            by_p[:n, :k] = read_returned("fun_jac", own_by_p, (n, k, x.size), pointwise=True)
        by_y[:n, :n] = read_returned("fun_jac", own, (n, n, x.size), pointwise=True)
        by_p[:n, k] = self._by_value(self.family.fun, x, y[:n], p).reshape(n, -1)
        if self.condition.integrand is not None:
            by_y[n, :n] = self.condition.integrand.gradient(x, y[:n])
        return by_y, by_p

    def bc_jac(self, ya: Floats, yb: Floats, p: Floats) -> tuple[Floats, ...]:
        n, k = self.n, p.size - 1
        by_a, by_b, by_p = (np.zeros((ya.size + p.size, part.size)) for part in (ya, yb, p))
        own = self._call(self.family.options["bc_jac"], ya[:n], yb[:n], p)
        for block, part in zip((by_a[:, :n], by_b[:, :n], by_p[:, :k]), own, strict=False):
            block[: n + k] = np.reshape(part, (n + k, -1))
        by_p[: n + k, k] = self._by_value(self.family.bc, ya[:n], yb[:n], p).ravel()
        by_a[-2, n:] = by_b[-1, n:] = 1
        by_value, by_p[-1, :k], by_a[-1, :n], by_b[-1, :n] = np.split(
            self.condition.weights, [1, 1 + k, 1 + k + n]
        )
        by_p[-1, k:] = by_value * self.unit
        return by_a, by_b, by_p

    def strategy(self, x: Floats, y: Floats, f: Floats) -> tuple[Any, _Array]:
        swap, flip = self.family.options["strategy"](x, y[: self.real_n], f[: self.real_n])
        return swap, np.pad(flip, ((0, len(y) - self.real_n), (0, 0)))

    def _call(self, callback: Any, first: _Array, second: _Array, p: _Array) -> Any:
        """Call as the user expects. Copies, since a callback may change its arguments."""
        return callback(first.copy(), second.copy(), *self.extras(p))

    def _by_value(self, callback: Any, first: Floats, second: Floats, p: Floats) -> Floats:
        moved = p.copy()
        moved[-1] += _DIFFERENCE
        points = first.size if second.ndim == 2 else 0
        here, there = (
            np.array(tidy("a result", self._call(callback, first, second, q), 2, points), float)
            for q in (p, moved)
        )
        return np.asarray((there - here) / _DIFFERENCE)


def _with_integral(curve: Curve) -> Curve:
    """Add a component of zeros; it enters linearly, so Newton's method needs no better guess."""
    data, padding = curve._data, ((0, 0), (0, 1 + curve._complex))
    padded: dict[str, Any] = {name: np.pad(getattr(data, name), padding) for name in _PER_COMPONENT}
    return Curve(data._replace(**padded), curve._p, None, curve._complex)


def _without_extras(result: BVPResult, width: int, atol: Floats) -> BVPResult:
    """Turn a result of the extended problem into one of the user's."""
    old = result.curve
    kept = {name: getattr(old._data, name)[:, :width].copy() for name in _PER_COMPONENT}
    # Only a failure can still run along the integral.
    axis = np.where(old._data.axis > width, 0, old._data.axis).astype(np.int32)
    data = old._data._replace(axis=axis, **kept)
    return _with_curve(result, Curve(data, old._p[:-1].copy(), old._error, old._complex), atol)


def _with_curve(result: BVPResult, curve: Curve, atol: Floats) -> BVPResult:
    result.curve, result.sol = curve, Solution(curve, result.sol._tol, atol)
    result.p = curve._p.copy() if curve._p.size else None
    for name, field in dict.items(result):
        if isinstance(field, Deferred):
            result[name] = field._replace(sol=result.sol)
    return result
