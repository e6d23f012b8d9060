"""The derivatives of a solution by the numbers in `args`, with their error under control.

All come from one factorisation, and one mixture of them is checked on the halved mesh. Only if that
fails is each corrected, and then taken to finer meshes on its own.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from tbvp import _core
from tbvp._analysis.argument_rates import (
    CENTRAL_STEP,
    FORWARD_STEP,
    LONGEST_STEP,
    REFUSALS,
    ArgumentRates,
)
from tbvp._analysis.frame import Frame
from tbvp._analysis.linearisation import Breakdown, Floats, Linearisation
from tbvp._analysis.sensitivity import Sensitivity
from tbvp._analysis.tangent import Tangent
from tbvp._arguments.problem import Problem
from tbvp._arguments.settings import Settings
from tbvp._curves.posed_curve import PosedCurve
from tbvp._posing.finite import solve_finite, tighten
from tbvp._posing.task import Task
from tbvp._results import messages
from tbvp._results.result import BVPResult

# A derivative costs about a digit, and differences of doubles hold about eleven.
_TOL_FACTOR, _LEAST_TOL = 10, 1e-9
# An argument that is zero, or nearly, may switch on a feature that the solution's mesh ignores.
# It is looked for at this many points, the resolution of a solve.
_SCAN_POINTS = 500
_MAX_HALVINGS = 6
# The interval that holds a kink shrinks as the root of the tolerance.
_KINK_TIGHTENING = 1e6
# Below this error a mesh sees the features, so that a halving which does not help means rounding.
_RESOLVED = 1e-2
# A rate per length counts as at least this large: a weaker one is too close to rounding.
_LEAST_RATE = 1e-2
# Weights with no simple relation, and few enough bits that the steps stay exact.
_MIXTURE = np.array([16, -27, 21, -31, 19, 25, -17, 29, -23]) / 16
_NUMPY_REALS = (np.floating, np.ndarray)


def differentiate(
    result: BVPResult, problem: Problem, settings: Settings, breaks: Any
) -> tuple[Sensitivity, ...] | None:
    """Return ``result.sensitivities`` for a result of this checked call."""
    if not result.success:
        return None
    indices = [index for index, value in enumerate(problem.args) if _is_real_number(value)]
    if not indices:
        return ()
    # Single precision would swallow the steps.
    args = tuple(
        float(value) if isinstance(value, _NUMPY_REALS) and index in indices else value
        for index, value in enumerate(problem.args)
    )
    curve = result.curve
    far = curve._far if isinstance(curve, PosedCurve) else None
    infinite = (False, False) if far is None else far.infinite
    data, p = result.sol._computed._data, np.ascontiguousarray(curve._p).view(float)

    task = Task(
        problem._replace(args=args), settings.atol.size, curve._complex, breaks, infinite, None, []
    )
    with np.errstate(all="ignore"):
        found = _Search(task, Frame(task, settings, data, p), indices).run()
        if settings.refinement is not True or all(each.success for each in found):
            return found
        # A kink in fun is a jump in its derivatives, which needs a far finer mesh just there. And
        # the solve may have set wrong Jacobians aside.
        callbacks = (*problem.callbacks[:2], None, None)
        task = task._replace(problem=task.problem._replace(callbacks=callbacks))
        strict = tighten(settings, _KINK_TIGHTENING)._replace(continuation=False)
        if (solved := solve_finite(task, strict, data, p)).success:
            data, p = solved.data, solved.outcome.p
        again = _Search(task, Frame(task, settings, data, p), indices).run()
    return tuple(
        new if new.success and not old.success else old
        for old, new in zip(found, again, strict=True)
    )


def _is_real_number(value: Any) -> bool:
    if isinstance(value, float):
        return True
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    return isinstance(value, Real) and not isinstance(value, bool)


@dataclass
class _Estimate:
    """The best that is known for one argument; a rate per `length` of it, as a step of `linear`."""

    index: int
    length: float = 1.0
    linear: Linearisation | None = None
    # The change of all the arguments that is this one's length.
    direction: Floats = field(init=False)
    rate: Floats = field(init=False)
    error: float = math.nan
    trouble: str = ""


class _Search:
    def __init__(self, task: Task, frame: Frame, indices: list[int]) -> None:
        self.task, self.frame, self.indices = task, frame, indices
        self.posed = posed = frame.posed
        self.sizes = np.array([abs(float(task.problem.args[index])) for index in indices])
        self.estimates = list(map(_Estimate, indices))
        self.tol = max(_TOL_FACTOR * posed.settings.tol, _LEAST_TOL)
        self.adaptive = posed.settings.refinement is True
        # One stage makes up for the bubble, which a tangent lacks, and one for differentiating.
        self.stages = min(posed.guess.stages + 2 * self.adaptive, _core.MAX_STAGES)

    def moved(self, change: Floats) -> tuple[Any, ...]:
        args = list(self.task.problem.args)
        for place in change.nonzero()[0].tolist():
            args[self.indices[place]] = float(args[self.indices[place]]) + change.item(place)
        return tuple(args)

    def shifted(self, change: Floats) -> Problem:
        return self.frame.problem(self.moved(change))

    def run(self) -> tuple[Sensitivity, ...]:
        try:
            self._differentiate()
        except Breakdown as breakdown:
            singular = breakdown.status != messages.NOT_FINITE
            for estimate in self.estimates:
                if estimate.linear is None:
                    estimate.trouble = _SINGULAR if singular else _NOT_FINITE
        return tuple(map(self._present, self.estimates))

    def _differentiate(self) -> None:
        coarse = ArgumentRates(self.posed, self.shifted, 1, self.stages)
        self._begin(coarse)
        parts = 2
        if (self.sizes < [each.length for each in self.estimates]).any():
            parts = max(math.ceil(_SCAN_POINTS / coarse.linear.base.x.size), 2)
        open_estimates = [each for each in self.estimates if each.linear]
        for halvings in range(_MAX_HALVINGS if self.adaptive else 0):
            too_fine = parts * self.posed.guess.axis.size >= self.posed.settings.max_nodes
            if not open_estimates or (halvings and too_fine):
                return
            rates = ArgumentRates(
                self.posed, self.shifted, parts, self.stages, 0.5 ** (halvings + 1)
            )
            if not halvings and any(
                self._pass_together(coarse, rates, open_estimates, corrected)
                for corrected in (False, True)
            ):
                return
            open_estimates = [each for each in open_estimates if self._improve(rates, each)]
            parts *= 2

    def _begin(self, rates: ArgumentRates) -> None:
        lengths, steps, refusals = rates.measure(self.sizes)
        rows = zip(self.estimates, lengths.tolist(), np.diag(lengths), steps, strict=True)
        for place, (estimate, length, direction, rate) in enumerate(rows):
            if isinstance(error := refusals.get(place), Breakdown):
                estimate.trouble = _NOT_FINITE
            elif error:
                estimate.trouble = f"A callback does not take a nearby value: {error!r}."
            else:
                estimate.length, estimate.direction = length, direction
                estimate.linear, estimate.rate = (
                    rates.linear,
                    self._sharpened(rates, direction, rate),
                )

    def _sharpened(self, rates: ArgumentRates, direction: Floats, rate: Floats) -> Floats:
        """Correct a rate at once if a forward difference cannot be enough."""
        if not self.adaptive:
            return rates.correct(direction, rate, _LEAST_TOL)
        if self.posed.settings.tol < 2 * FORWARD_STEP:
            # A weak argument takes a longer step, since rounding weighs more in it.
            share = CENTRAL_STEP / math.sqrt(max(abs(rate).max(), _LEAST_RATE))
            with suppress(*REFUSALS):
                return rates.correct_once(direction, rate, share)
        return rate

    def _pass_together(
        self,
        coarse: ArgumentRates,
        rates: ArgumentRates,
        estimates: list[_Estimate],
        corrected: bool,
    ) -> bool:
        """Check a mixture in which nothing is likely to cancel, with all `corrected` or not."""
        accuracy = self.tol / _TOL_FACTOR
        for each in estimates if corrected else ():
            each.rate = coarse.correct(each.direction, each.rate, accuracy)
        steps = np.array([each.rate for each in estimates])
        largest = np.maximum(abs(steps).max(axis=1), _LEAST_RATE)
        weights = np.ldexp(_MIXTURE[np.arange(len(steps)) % _MIXTURE.size], -np.frexp(largest)[1])
        mixed = weights @ steps
        direction = weights @ [each.direction for each in estimates]
        # As long as the tolerance, which is enough to see a jump in fun move.
        share = min(max(self.tol, CENTRAL_STEP), LONGEST_STEP / abs(weights).max())
        try:
            rate = rates.rough(direction)
            if corrected:
                rate = rates.correct(direction, rate, accuracy, abs(weights).max())
            else:
                rate = rates.correct_once(direction, rate, share)
        except REFUSALS:
            return False
        # The mixture is larger than its parts, and the whole error may belong to one of them.
        growth = max(abs(mixed).max(), 1)
        error = growth * self._distance(Tangent.along(coarse.linear, mixed), rates.linear, rate)
        for estimate in estimates if error <= self.tol else ():
            estimate.error = error
        return error <= self.tol

    def _improve(self, rates: ArgumentRates, estimate: _Estimate) -> bool:
        """Take one estimate to a finer mesh, and say whether it needs yet another."""
        assert estimate.linear is not None
        rate = rates.forward(estimate.direction)
        rate = rates.correct(estimate.direction, rate, self.tol / _TOL_FACTOR)
        error = self._distance(Tangent.along(estimate.linear, estimate.rate), rates.linear, rate)
        stalled = estimate.error < _RESOLVED and error > estimate.error / 2
        if not (stalled and error > estimate.error):
            estimate.linear, estimate.rate, estimate.error = rates.linear, rate, error
        return not (error <= self.tol or stalled)

    def _distance(self, coarse: Tangent, linear: Linearisation, rate: Floats) -> float:
        """Compare as users will read them, against the local size and the largest rate."""
        fine, (x, _, y, p) = Tangent.along(linear, rate), linear.base
        settings, gaps = self.posed.settings, linear.data.stages - 1
        if (walls := self.frame.walls).size > 2:
            x = x[np.searchsorted(walls[:-1], x, "right") % 2 == 1]  # Outside the joints.
        # The size over a whole interval is not zero where the solution crosses zero.
        size = np.maximum.reduceat(abs(y), np.arange(0, len(y) - 1, gaps))
        size = size[_core.locate(linear.data, x)[0]] + settings.atol / settings.tol
        values, p_size = fine.at(x), 1 + abs(p)
        miss = abs((coarse.at(x) - values) / size).max()
        largest = abs(values / size).max(initial=_LEAST_RATE)
        if p.size:
            miss = np.maximum(np.abs((coarse.p - fine.p) / p_size).max(), miss)
        return float(miss / largest)

    def _tangent(self, estimate: _Estimate) -> Tangent:
        """Return the rate per unit of the argument, in the user's x and components."""
        data, p = self.posed.guess, self.posed.p
        if estimate.linear is None:
            data, unknown = self.frame.gather(data, p), np.nan
            return Tangent(data, 0 * data.x, data.y * unknown, p * unknown, data.y * unknown)
        tangent = Tangent.along(estimate.linear, estimate.rate / estimate.length)
        if self.task.is_two_point:
            return tangent
        change, step = CENTRAL_STEP * estimate.direction, CENTRAL_STEP * estimate.length
        ahead, behind = (
            self.frame.positions(self.moved(side * change), p + side * step * tangent.p)
            for side in (1, -1)
        )
        return self.frame.gather_tangent(tangent, (ahead - behind) / (2 * step))

    def _present(self, estimate: _Estimate) -> Sensitivity:
        success = not estimate.trouble and (estimate.error <= self.tol or not self.adaptive)
        message = estimate.trouble or (_FOUND if success else _INACCURATE.format(self.tol))
        return Sensitivity(
            estimate.index,
            estimate.error,
            success,
            message,
            self._tangent(estimate),
            self.posed.is_complex,
            self.task.infinite,
        )


_FOUND = "The derivative was found."
_SINGULAR = "The Jacobian is singular, so the solution is at a fold or is not isolated."
_NOT_FINITE = "A callback gives NaN or infinity beside this value."
_INACCURATE = (
    "The derivative did not settle to {:.0e} on finer meshes. The solution may be near a fold, or "
    "not smooth in this number, as when it places a jump in `fun`."
)
