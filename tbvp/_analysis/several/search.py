"""The search for further solutions. What it finds on its own mesh counts only once it is solved."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np

from tbvp._analysis.call import Call
from tbvp._analysis.frame import Frame
from tbvp._analysis.linearisation import Breakdown, Floats
from tbvp._analysis.several.deflation import deflated_newton, settle
from tbvp._analysis.several.detour import crossings
from tbvp._analysis.several.starts import push, scatter
from tbvp._analysis.several.states import States
from tbvp._curves.curve import Curve, CurveData
from tbvp._results.result import BVPResult

# A start lies these multiples of the nonlinear range away.
_DISTANCES = (0.5, 1, 2, 4, 8)
# Beside the components' sizes, states this close are one, and a nudge this large leaves one.
_SAME_STATE, _NUDGE = 1e-3, 1e-2
# Results are distinct if they differ by this many tolerances, or by this much at a multiple root.
_DISTINCT, _LEAST_DISTINCT = 10, 1e-6
# A solve from a poor start may have these many nodes, or this many times a known solution's.
_TRIAL_NODES, _MESH_GROWTH = 2000, 10
# An infinite interval is searched in turn up to these multiples of the distance that is of note.
_CUTS = (1, 4)
# What a callback raises far from any solution, where NumPy would give NaN.
_OUT_OF_DOMAIN = (ArithmeticError, ValueError)

_Found = tuple[CurveData, Floats]


class Search:
    """`solve` is `solve_bvp` with the user's problem, and takes a guess and further options."""

    def __init__(self, call: Call, solve: Callable[..., BVPResult]) -> None:
        self._call, self._solve = call, solve
        self.found: list[BVPResult] = []
        # Solutions on the search's mesh that led to nothing new.
        self._decoys: list[_Found] = []
        self._generator = np.random.default_rng(0)
        self._cut, self._stale = 1, True

    def keep(self, result: BVPResult) -> bool:
        """Add a result, if it is a new solution."""
        is_new = result.success and not any(self._same(result, other) for other in self.found)
        if is_new:
            self.found.append(result)
            self._stale = True
        return is_new

    def is_zero(self, result: BVPResult) -> bool:
        """Tell whether a result is zero to within `atol`."""
        return bool((abs(result.curve.y).max(axis=1) <= self._call.settings.atol).all())

    def _same(self, result: BVPResult, other: BVPResult) -> bool:
        settings, x = self._call.settings, np.union1d(result.curve.x, other.curve.x)
        tol = max(_DISTINCT * settings.tol, _LEAST_DISTINCT)
        y, p = result.sol(x), result.curve._p
        allowed = _DISTINCT * settings.atol + tol * abs(y).max(axis=1)
        return bool(
            (abs(y - other.sol(x)).max(axis=1) <= allowed).all()
            and (abs(p - other.curve._p) <= tol * (1 + abs(p))).all()
        )

    def attempts(self) -> Iterator[None]:
        """Try one start after another for ever, and pause after each."""
        # The cheaper a method is, the more turns it gets.
        methods = (self._deflate, *[self._detour, self._restart] * 2, self._restart)
        for cut in cycle(_CUTS if self._call.far else (1,)):
            self._stale |= cut != self._cut
            self._cut = cut
            for method in methods:
                with suppress(*_OUT_OF_DOMAIN), np.errstate(all="ignore"):
                    self._prepare()
                    method()
                yield

    def _prepare(self) -> None:
        """Bring the mesh and the states up to date with what is known."""
        if not self._stale:
            return
        task, settings, guess, p, far = self._call[:5]
        curves = [(result.sol._computed._data, _real(result.curve._p)) for result in self.found]
        decoys = self._decoys
        if far is not None:
            spans = [guess.x, *(result.curve.x for result in self.found)]
            ends = np.array([min(x[0] for x in spans), max(x[-1] for x in spans)])
            a, b = np.where(far.infinite, far.origin + self._cut * (ends - far.origin), ends)
            guess = far.moved(guess, a, b)
            curves = [(far.moved(data, a, b), own) for data, own in curves]
            decoys = [(far.moved(data, a, b), own) for data, own in decoys]
        states = self._states = States(Frame(task, settings, guess, p), curves)
        self._bases = np.array([states.of(*curve) for curve in [(guess, p), *curves]])
        self._known = np.array([*self._bases, *(states.of(*curve) for curve in decoys)])[1:]
        self._stale = False

    def _any_base(self, first: int = 0) -> Floats:
        """Draw the guess or a solution; with `first` 1, only a solution."""
        return np.asarray(self._bases[self._generator.integers(first, len(self._bases))])

    def _sizes(self, change: Floats) -> Floats:
        return self._states.sizes(np.array([*self._bases, change]))

    def _way_out(self, base: Floats) -> Floats:
        """Return a change that reaches the nonlinear range, or for want of that one of size 1."""
        with suppress(Breakdown):
            if (start := push(self._states, base, self._generator)) is not None:
                return start.change
        return scatter(self._states, self._sizes(np.ones_like(base)), self._generator)

    def _deflate(self) -> None:
        base = self._bases[0] if self._generator.integers(2) else self._any_base()
        change = self._way_out(base)
        distance = self._generator.choice([_NUDGE, *_DISTANCES])
        sizes = self._sizes(max(distance, 1) * change)
        state = deflated_newton(self._states, base + distance * change, self._known, sizes)
        if state is not None:
            self._confirm(state)

    def _detour(self) -> None:
        if not self.found:
            return
        base = self._any_base(first=1)
        if (start := push(self._states, base, self._generator)) is None:
            return
        sizes = self._sizes(start.change)
        for near in crossings(self._states, base, start, sizes):
            if (state := settle(self._states, near, sizes)) is None:
                continue
            if abs((state - base) / sizes).max() < _SAME_STATE:
                return
            if abs((state - self._known) / sizes).max(axis=1).min() >= _SAME_STATE:
                self._confirm(state)

    def _restart(self) -> None:
        """Leave a far start to the solver, whose mesh adapts to layers that ours lacks."""
        base = self._any_base()
        change = scatter(self._states, self._sizes(self._way_out(base)), self._generator)
        self.keep(self._solve_from(self._states.curve(base + change)))

    def _confirm(self, state: Floats) -> None:
        curve = self._states.curve(state)
        self._known = np.vstack([self._known, state])
        if not self.keep(self._solve_from(curve)):
            self._decoys.append(curve)

    def _solve_from(self, curve: _Found) -> BVPResult:
        data, p = curve
        task, largest = self._call.task, max((each.curve.x.size for each in self.found), default=0)
        return self._solve(
            Curve(data, task.components(p), None, task.is_complex),
            p=None,
            continuation=False,
            max_nodes=min(max(_TRIAL_NODES, _MESH_GROWTH * largest), self._call.settings.max_nodes),
        )


def _real(p: Any) -> Floats:
    return np.ascontiguousarray(p).view(float)
