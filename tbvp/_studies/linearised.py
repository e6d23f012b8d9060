"""A family's problem linearised at one solution: the determinant's sign, and the tangent."""

from functools import cached_property
from typing import Any

import numpy as np

from tbvp._analysis.call import Call, read_call
from tbvp._analysis.frame import Frame
from tbvp._analysis.linearisation import Breakdown, Linearisation
from tbvp._arguments.problem import Problem
from tbvp._curves.curve import Curve, CurveData
from tbvp._curves.posed_curve import PosedCurve, real_atol
from tbvp._results import messages
from tbvp._results.result import BVPResult
from tbvp._studies.family import Family
from tbvp._studies.features import Floats, measure_curve, window

# What callbacks raise at a point that the user did not ask for, if they count, index or check.
REFUSALS = (ArithmeticError, AssertionError, LookupError, TypeError, ValueError)

# A central difference over this share of the local size has equal truncation and rounding errors.
_SHIFT = 1e-5
# Linearity is tried this many times further out than the solution, where a weak term shows.
_FAR = 1e3
# A second difference below this share of the first is rounding.
_STRAIGHT = 1e-9
_LINEARITY_NODES = 65


def is_finite(result: BVPResult) -> bool:
    """Whether its interval is. If not, what is linearised is a cut, with modes of its own."""
    return not isinstance(result.curve, PosedCurve) or result.curve._far is None


class Linearised:
    """With each interval cut into `parts` of `stages` stages. Anything may raise `Breakdown`."""

    def __init__(
        self,
        family: Family,
        value: Any,
        result: BVPResult,
        parts: int = 1,
        stages: int | None = None,
    ) -> None:
        self.family, self.value, self.result = family, value, result
        call = _read(family, value, None, result)
        self._far = call.far
        self._frame = Frame(call.task, call.settings, *_without_noise(call))
        self.linear = Linearisation(self._frame.posed, parts, stages)
        self.sign = self.linear.sign()

    @cached_property
    def residual(self) -> Floats:
        """Newton's step at the solution itself, which differences must take off."""
        return self.linear.step()

    def problem_at(self, value: Any) -> Problem:
        """Pose the problem at another value, for steps with these factors."""
        try:
            return self._frame.problem((*self.family.args, value))
        except ValueError as error:
            # The value has moved one break or point on to another.
            raise Breakdown(messages.NOT_FINITE) from error

    def response(self, nearby: Any) -> Floats:
        """Return the step that a small change of the value, to `nearby`, brings about."""
        return self.linear.step(problem=self.problem_at(nearby)) - self.residual

    def curve(self, step: Floats) -> Curve:
        """Return the curve that a step leads to."""
        values = self.linear.move(step)
        moved, own = self.linear.curve(values), self.result.curve
        if not isinstance(own, PosedCurve):
            return moved
        data = self._frame.gather(moved._data, values.p)
        return PosedCurve(Curve(data, moved._p, None, own._complex), own._features, data, self._far)

    def rate(self, step: Floats, nearby: Any = None) -> Floats:
        """Return the raw features' first-order change under a step, as the value goes `nearby`."""
        size = np.abs(step).max() or 1.0
        ahead, behind = (
            self._measure(self.curve(step / size * side)) for side in (_SHIFT, -_SHIFT)
        )
        rate: Floats = (ahead - behind) / (2 * _SHIFT) * size
        if nearby is not None and isinstance(self.result.curve, PosedCurve):
            # Breaks and points that move with the value carry the solution along.
            still, p = self.curve(0 * step), self.linear.base.p
            assert isinstance(still, PosedCurve)
            here, there = (
                self._frame.positions((*self.family.args, v), p) for v in (self.value, nearby)
            )
            data = still._whole
            data = data._replace(x_low=data.x_low + np.interp(data.x, here, there - here))
            shown = Curve(data, still._p, None, still._complex)
            rate += self._measure(PosedCurve(shown, "", data, self._far)) - self._measure(still)
        return rate

    def _measure(self, curve: Curve) -> Floats:
        return measure_curve(curve, self.result.sol._atol, over=window(self.result.curve)).raw


def determinant_sign(family: Family, value: Any, result: BVPResult) -> int:
    """Return the sign at a solution, or 0 if it has none."""
    try:
        return Linearised(family, value, result).sign if is_finite(result) else 0
    except Breakdown:
        return 0


def is_linear(family: Family, value: Any, result: BVPResult) -> bool:
    """Whether the problem at this value is linear, and so has no other solution to jump to."""
    curve, generator = result.curve, np.random.default_rng(0)
    x = np.linspace(curve.x[0], curve.x[-1], _LINEARITY_NODES)
    size = _FAR * (np.abs(curve.y).max(axis=1, keepdims=True) + 1)
    y = (size * generator.standard_normal((size.size, x.size))).astype(curve.y.dtype)
    try:
        linear = Linearisation(Frame(*_read(family, value, x, y, result.p)[:4]).posed)
        base = linear.step()
        step = generator.standard_normal(base.size)
        near, far = (linear.step(linear.move(times * step)) for times in (1, 2))
    except REFUSALS:
        return False
    return bool(np.abs(far - 2 * near + base).max() <= _STRAIGHT * np.abs(far - base).max())


def _without_noise(call: Call) -> tuple[CurveData, Floats]:
    """Return the curve and p, with zeros for what is zero within `atol`.

    Steps are relative to each unknown, and would be lost in rounding at such a size.
    """
    data, atol = call.guess, call.settings.atol
    kept = np.abs(data.y).max(axis=0) > real_atol(atol, data)
    if not kept.all():
        kept |= data.flip.any(axis=0)
        kept[data.axis[data.axis > 0] - 1] = True
        data = data._replace(y=data.y * kept, bubble=data.bubble * kept)
    return data, call.p * (np.abs(call.p) > atol.min())


def _read(family: Family, value: Any, x: Any, y: Any, p: Any = None) -> Call:
    return read_call(family.fun, family.bc, x, y, p, args=(*family.args, value), **family.options)
