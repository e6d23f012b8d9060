"""How the solution on one mesh moves with the numbers in `args`, by differences of Newton steps."""

import math
import sys
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tbvp._analysis.linearisation import Floats, Linearisation
from tbvp._arguments.posing import Posed
from tbvp._arguments.problem import Problem

# Steps are shares of an argument's *length*, over which the solution changes by its own size at
# most. Each balances rounding against the truncation of its formula, of order 1, 2 and 4. Steps and
# lengths are powers of two, so that an argument moves by exactly their product.
FORWARD_STEP, CENTRAL_STEP, _FOURTH_ORDER_STEP = 2.0**-24, 2.0**-17, 2.0**-10
# The mesh pins a jump in fun to about the tolerance, so a step must be longer to see one move.
_SECANT, LONGEST_STEP = 100, 2.0**-6
# Each formula as the multiples of its step, and their weights.
_CENTRAL = ((1, 1 / 2), (-1, -1 / 2))
_FOURTH_ORDER = ((1, 2 / 3), (-1, -2 / 3), (2, -1 / 12), (-2, 1 / 12))
# A first difference is taken again if its effect is this many times too large, or too small.
_STRONG, _WEAK = 1e2, 1e4
# A longer step counts as linear if doubling it doubles the effect to within this share.
_LINEAR = 1e-2
# Lengths are searched in strides of this factor.
_STRIDE = 2.0**10
# An inexact Jacobian gains a digit or more with each correction.
_MAX_CORRECTIONS = 8


# What callbacks raise for a value that they do not expect, such as a count that is not whole.
REFUSALS = (TypeError, ValueError, LookupError, ArithmeticError)


def power_of_two(value: float) -> float:
    """Round a positive number down to a power of two."""
    return math.ldexp(0.5, math.frexp(value)[1])


class ArgumentRates:
    """Differentiates on one mesh. `shifted` gives the problem for a change of the arguments.

    `shrink` scales the steps, so that two meshes do not share the error of their differences.
    """

    def __init__(
        self,
        posed: Posed,
        shifted: Callable[[Floats], Problem],
        parts: int,
        stages: int,
        shrink: float = 1.0,
    ) -> None:
        self.linear = Linearisation(posed, parts, stages)
        self._shifted, self._shrink = shifted, shrink
        # A stiff fun magnifies the curve's error in its derivatives by the arguments, unless the
        # curve solves this very mesh's equations.
        self._first = self.linear.step()
        self._centre = self.linear.move(self._first)

    @cached_property
    def _rest(self) -> Floats:
        return self.linear.step(self._centre)

    def measure(self, sizes: Floats) -> tuple[Floats, Floats, dict[int, Exception]]:
        """Return the lengths of arguments of these sizes, their rates per length, and refusals."""
        lengths = np.ldexp(0.5, np.frexp(sizes + (sizes == 0))[1])
        steps = FORWARD_STEP * lengths
        refusals: dict[int, Exception] = {}
        effects = np.empty((sizes.size, self._first.size))
        for place, change in enumerate(np.diag(steps)):
            try:
                effects[place] = self.linear.step(self._centre, self._shifted(change))
            except REFUSALS as error:
                effects[place], refusals[place] = np.nan, error
        effects -= self._rest
        shares = abs(effects).max(axis=1) / FORWARD_STEP
        for place in np.flatnonzero((shares > _STRONG) | (shares < 1 / _WEAK)).tolist():
            unit, effect = np.eye(1, sizes.size, place)[0], effects[place]
            if shares[place] > 1:
                steps[place], effects[place] = self._shorten(
                    unit, sizes[place], steps[place], effect
                )
            elif longer := self._lengthen(unit, lengths[place], abs(effect).max()):
                lengths[place], steps[place], effects[place] = longer
            shares[place] = abs(effects[place]).max() * lengths[place] / steps[place]
        lengths = np.ldexp(lengths, -np.frexp(shares)[1].clip(0))
        return lengths, effects * (lengths / steps)[:, None], refusals

    def _shorten(
        self, unit: Floats, size: float, step: float, effect: Floats
    ) -> tuple[float, Floats]:
        """Find a step that suits a strong argument; also return its effect."""
        # The step must stay far above the rounding of the argument itself.
        least = max(size * _STRIDE**2 * sys.float_info.epsilon, sys.float_info.min)
        while (largest := abs(effect).max()) > _STRONG * FORWARD_STEP and step > least:
            step = power_of_two(max(step * max(FORWARD_STEP / largest, _STRIDE**-2), least))
            effect = self._effect(step * unit)
        return step, effect

    def _lengthen(
        self, unit: Floats, length: float, effect: float
    ) -> tuple[float, float, Floats] | None:
        """Find a length over which a weak argument acts linearly; also a step and its effect."""
        lost = effect < _STRIDE * sys.float_info.epsilon
        trial = max(length / FORWARD_STEP, 1.0) if lost else length * FORWARD_STEP / effect
        trial = power_of_two(trial)
        while trial > length:
            step = _FOURTH_ORDER_STEP * trial
            try:
                single, double = self._effect(step * unit), self._effect(2 * step * unit)
            except Exception:  # The callbacks need not work so far away.
                single, double = np.zeros(1), np.ones(1)
            if not double.any():
                break
            if abs(double - 2 * single).max() < _LINEAR * abs(single).max():
                return trial, step, 2 * single - double / 2
            trial /= _STRIDE
        return None

    def forward(self, direction: Floats) -> Floats:
        """Return the rate along a direction of about one length, from one call of fun."""
        step = FORWARD_STEP * self._shrink
        return self._effect(step * direction) / step

    def rough(self, direction: Floats) -> Floats:
        """Do the same without the call at the centre, for a rate that is going to be corrected."""
        moved = self.linear.step(problem=self._shifted(FORWARD_STEP * direction))
        return (moved - self._first) / FORWARD_STEP

    def correct_once(self, direction: Floats, rate: Floats, share: float) -> Floats:
        """Remove most of the error that the Jacobian and the forward difference left in a rate."""
        return rate + self._correction(direction, rate, share, _CENTRAL)

    def correct(
        self, direction: Floats, rate: Floats, accuracy: float, lengths: float = 1
    ) -> Floats:
        """Correct a rate, along so many lengths, while that helps and the callbacks allow it."""
        share = (
            min(max(_FOURTH_ORDER_STEP, _SECANT * accuracy), LONGEST_STEP / lengths) * self._shrink
        )
        last = np.inf
        for _ in range(_MAX_CORRECTIONS):
            try:
                correction = self._correction(direction, rate, share, _FOURTH_ORDER)
            except REFUSALS:
                break
            size = abs(correction).max()
            if size > last / 2:
                break
            rate, last = rate + correction, size
            if size < accuracy:
                break
        return rate

    def _effect(self, change: Floats) -> Floats:
        return self.linear.step(self._centre, self._shifted(change)) - self._rest

    def _correction(
        self, direction: Floats, rate: Floats, share: float, formula: tuple[tuple[int, float], ...]
    ) -> Floats:
        """Difference the Newton step along the rate, which an exact rate leaves unchanged."""
        step = power_of_two(share / max(abs(rate).max(), 1))
        total = np.zeros(rate.size)
        for multiple, weight in formula:
            moved = self.linear.move(multiple * step * rate, self._centre)
            shifted = self._shifted(multiple * step * direction)
            total += weight / step * self.linear.step(moved, shifted)
        return total
