"""Whether two solutions of a sweep lie on one branch."""

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from tbvp._analysis.linearisation import Breakdown
from tbvp._curves.curve import Curve
from tbvp._results.result import BVPResult
from tbvp._studies.family import Family
from tbvp._studies.features import Features, Floats, coincide, measure
from tbvp._studies.linearised import REFUSALS, Linearised, is_linear

# A relative change above this is checked by solving back.
_SMALL_CHANGE = 0.2
# Accurate enough to tell two solutions apart, unless they are about to meet at a fold.
_CHECK_TOL = 1e-5
# Tangents are differenced over this share of the step, inwards, to stay among the values.
_PROBE = 1e-5
# A feature with an inflection may change by this share of the step more than its tangents allow.
_INFLECTION = 0.1
# Where the determinant keeps its sign, a relative miss below this is not worth a hidden step.
_NEGLIGIBLE = 1e-3
# Where it changes sign within this share of the way, and nothing else happens, branches cross.
_CROSSING = 1e-3
# A step says nothing of the next if that is this many times longer.
_REACH = 3
# A tangent predicts nothing where it changes the solution by more than this, relatively.
_LINEAR_RANGE = 0.5
# Tangents that differ by more than this share may belong to two branches that cross.
_KINK = 0.3
# Each of two solutions may be off by its tolerance.
_ERRORS = 2


class Link(Enum):
    """What a step did."""

    SMOOTH = auto()
    CROSSING = auto()
    DOUBTFUL = auto()


class Station:
    """A value and its result, with what the checks of the steps to and from it share."""

    def __init__(self, family: Family, value: Any, result: BVPResult) -> None:
        self.family, self.value, self.result = family, value, result
        # The value and the features from which a checked step led here.
        self.behind: tuple[Any, Features] | None = None

    @cached_property
    def features(self) -> Features:
        return measure(self.result)

    @cached_property
    def linearised(self) -> Linearised | None:
        try:
            return Linearised(self.family, self.value, self.result)
        except Breakdown:
            return None

    def tangent(self, nearby: Any, scale: Floats) -> Floats | None:
        """Return the change of the scaled features on the way to a value close by."""
        if self.linearised is None:
            return None
        try:
            rate = self.linearised.rate(self.linearised.response(nearby), nearby)
        except REFUSALS:
            return None
        return self.features.scaled_rate(rate, scale)

    def predict(self, path: Callable[[float], Any], start: float, end: float) -> Curve | None:
        """Go along the tangent, which tells the branch from one that crosses it."""
        if self.linearised is None:
            return None
        try:
            step = self.linearised.response(path(start + _PROBE * (end - start))) / _PROBE
            return self.linearised.curve(step) if np.abs(step).max() <= _LINEAR_RANGE else None
        except REFUSALS:
            return None

    def extrapolate(self, value: Any, scale: Floats) -> Floats | None:
        """Return the change of the scaled features that the step before suggests."""
        if self.behind is None or not all(isinstance(v, Real) for v in (value, self.value)):
            return None
        before, features = self.behind
        if not abs(value - self.value) < _REACH * abs(self.value - before):
            return None
        change = self.features.scaled(scale) - features.scaled(scale)
        return change * float((value - self.value) / (self.value - before))

    def __reduce__(self) -> tuple[Any, ...]:
        return Station, (self.family, self.value, self.result)


def link(
    old: Station, new: Station, path: Callable[[float], Any], start: float, end: float
) -> Link:
    """Judge the step from `start` to `end` along a path of values."""
    new.behind = old.value, old.features
    found = _judge(old, new, path, start, end)
    # Through a resonance the solution of a linear problem goes to infinity, and comes back.
    if found is Link.DOUBTFUL and new.linearised and is_linear(new.family, new.value, new.result):
        return Link.SMOOTH
    return found


def _judge(
    old: Station, new: Station, path: Callable[[float], Any], start: float, end: float
) -> Link:
    scale = np.maximum(old.features.size, new.features.size)
    change = new.features.scaled(scale) - old.features.scaled(scale)
    length = np.abs(change).max()
    noise = _ERRORS * (new.result.sol._tol + new.features.atol / scale)
    flipped = bool(old.linearised and new.linearised and old.linearised.sign != new.linearised.sign)
    if flipped and end - start > _CROSSING and (np.abs(change) > noise).any():
        return Link.DOUBTFUL

    slack = _INFLECTION * length + noise + (0 if flipped else _NEGLIGIBLE)
    # In a dense sweep the step before is as good as the tangents, and free.
    expected = None if flipped or length > _SMALL_CHANGE else old.extrapolate(new.value, scale)
    if expected is None or (np.abs(change - expected) > slack).any():
        probe = _PROBE * (end - start)
        leaving = old.tangent(path(start + probe), scale)
        arriving = new.tangent(path(end - probe), scale)
        if leaving is not None and arriving is not None:
            tangents = np.array([leaving, -arriving]) / _PROBE
            growth = new.features.scaled(scale) / (np.abs(old.features.scaled(scale)) + noise)
            if not _fits(tangents, change, growth, slack, noise):
                return Link.DOUBTFUL
    if length > _SMALL_CHANGE and not _solves_back(old, new):
        return Link.DOUBTFUL
    return Link.CROSSING if flipped else Link.SMOOTH


def _fits(tangents: Floats, change: Floats, growth: Floats, slack: Floats, noise: Floats) -> bool:
    """Whether the tangents at the two ends of a step, and its change, can be of one smooth arc."""
    low, high = np.sort(tangents, axis=0)
    # By the mean value theorem, a feature that bends one way changes by something in between.
    outside = (change < low - slack) | (change > high + slack)
    # That says little of one that turns round, as in a jump to a mirror image.
    turns = (np.minimum(high, -low) > noise) & (high - low > slack)
    # Steady growth lies between the linear and the exponential.
    least, most = np.sort([tangents[0], tangents[0] * np.abs(growth)], axis=0)
    leeway = _KINK * np.abs(tangents).max() + slack
    kinked = (tangents[1] < least - leeway) | (tangents[1] > most + leeway)
    return not (outside | turns | kinked).any()


def _solves_back(old: Station, new: Station) -> bool:
    """After a jump, solving back finds another solution."""
    tol, atol = old.result.sol._tol, old.result.sol._atol
    back = old.family.step(old.value, new.result, tol=max(tol, _CHECK_TOL), atol=atol)
    return back.success and coincide(old.result, back)
