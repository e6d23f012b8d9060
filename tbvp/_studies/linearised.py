"""A family's problem linearised at one solution: the determinant's sign, and the tangent."""

from functools import cached_property
from typing import Any

import numpy as np

from tbvp._analysis.call import pose_call
from tbvp._analysis.linearisation import Breakdown, Linearisation
from tbvp._arguments.posing import Posed
from tbvp._arguments.problem import Problem
from tbvp._curves.curve import Curve
from tbvp._results.result import BVPResult
from tbvp._studies.family import Family
from tbvp._studies.features import Floats, measure_curve

# What callbacks raise at a point that the user did not ask for, if they count, index or check.
REFUSALS = (ArithmeticError, AssertionError, LookupError, TypeError, ValueError)

# A central difference over this share of the local size has equal truncation and rounding errors.
_SHIFT = 1e-5
# Linearity is tried this many times further out than the solution, where a weak term shows.
_FAR = 1e3
# A second difference below this share of the first is rounding.
_STRAIGHT = 1e-9
_LINEARITY_NODES = 65


def is_covered(result: BVPResult) -> bool:
    """Whether the result's problem has a linearisation; breaks, for one, have none."""
    return type(result.curve) is Curve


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
        self.linear = Linearisation(
            _pose(family, value, None, _without_noise(result)), parts, stages
        )
        self.sign = self.linear.sign()

    @cached_property
    def residual(self) -> Floats:
        """Newton's step at the solution itself, which differences must take off."""
        return self.linear.step()

    def problem_at(self, value: Any) -> Problem:
        """Pose the problem at another value, for steps with these factors."""
        return _pose(self.family, value, None, self.result).problem

    def response(self, nearby: Any) -> Floats:
        """Return the step that a small change of the value, to `nearby`, brings about."""
        return self.linear.step(problem=self.problem_at(nearby)) - self.residual

    def curve(self, step: Floats) -> Curve:
        """Return the curve that a step leads to."""
        return self.linear.curve(self.linear.move(step))

    def rate(self, step: Floats) -> Floats:
        """Return what a step does to the raw features, to first order."""
        size = np.abs(step).max() or 1.0
        ahead, behind = (
            measure_curve(self.curve(step / size * side), self.result.sol._atol).raw
            for side in (_SHIFT, -_SHIFT)
        )
        return np.asarray((ahead - behind) / (2 * _SHIFT) * size)


def determinant_sign(family: Family, value: Any, result: BVPResult) -> int:
    """Return the sign at a solution, or 0 if it has none."""
    try:
        return Linearised(family, value, result).sign if is_covered(result) else 0
    except Breakdown:
        return 0


def is_linear(family: Family, value: Any, result: BVPResult) -> bool:
    """Whether the problem at this value is linear, and so has no other solution to jump to."""
    curve, generator = result.curve, np.random.default_rng(0)
    x = np.linspace(curve.x[0], curve.x[-1], _LINEARITY_NODES)
    size = _FAR * (np.abs(curve.y).max(axis=1, keepdims=True) + 1)
    y = (size * generator.standard_normal((size.size, x.size))).astype(curve.y.dtype)
    try:
        linear = Linearisation(_pose(family, value, x, y, result.p))
        base = linear.step()
        step = generator.standard_normal(base.size)
        near, far = (linear.step(linear.move(times * step)) for times in (1, 2))
    except REFUSALS:
        return False
    return bool(np.abs(far - 2 * near + base).max() <= _STRAIGHT * np.abs(far - base).max())


def _without_noise(result: BVPResult) -> Curve:
    """Return the curve, with zeros for what is zero within `atol`.

    Differences and steps are relative to each unknown, and would be lost at such a size.
    """
    curve, least = result.curve, result.sol._atol
    data = curve._data
    kept = np.abs(data.y).max(axis=0) > np.repeat(least, 1 + curve._complex)
    if not kept.all():
        kept |= data.flip.any(axis=0)
        kept[data.axis[data.axis > 0] - 1] = True
        data = data._replace(y=data.y * kept, bubble=data.bubble * kept)
    p = curve._p * (np.abs(curve._p) > least.min()) if curve._p.size else curve._p
    return Curve(data, p, curve._error, curve._complex)


def _pose(family: Family, value: Any, x: Any, y: Any, p: Any = None) -> Posed:
    options = {name: option for name, option in family.options.items() if name != "breaks"}
    return pose_call(family.fun, family.bc, x, y, p, args=(*family.args, value), **options)
