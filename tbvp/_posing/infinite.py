"""Solve on an infinite interval: cut it, and move the cut out until that changes nothing."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._arguments.settings import Settings
from tbvp._curves import splice
from tbvp._curves.curve import CurveData
from tbvp._curves.far_ends import FarEnds, fit_growth, flat_ends
from tbvp._curves.posed_curve import real_atol
from tbvp._posing.finite import solve_finite, tighten
from tbvp._posing.survey import Survey
from tbvp._posing.task import Floats, Solved, Task
from tbvp._results import messages

# Each solve gets this share of the tolerance, which leaves the rest to the cut.
_TIGHTENING = 3
# The cut moves out by these factors in turn, each solve scanning the new stretch for sources. A
# solution that seems to have settled must also survive a probe, which shows a slow drift.
_MOVES, _LONG_MOVE, _PROBE = (4.0, 16.0, 16.0), 256.0, 1e8
# A move that fails is shortened, down to this, and only so many may fail.
_SHORTEST_MOVE, _MAX_FAILURES = 1.4, 10
# Past a move, what is left of the cut's effect is summed as if it fell only as this power of x.
_SLOWEST_DECAY = 0.25
# A limit is given up when the cut has moved this far in all...
_FARTHEST = 1e60
# ...or when three moves have not halved the change, beyond this distance or with this many nodes.
_VERY_FAR, _MANY_NODES = 1e15, 1500
# A move that needs a far larger mesh than the last is quicker shortened than refined.
_MESH_GROWTH, _MESH_ALLOWANCE = 10, 1000
# The first cut is tried at these multiples of its distance.
_FIRST_CUTS = (1, 1 / 4, 8)
# A component grows without bound if its increments shrink more slowly than this power.
_LEAST_POWER = -0.01
# No relative accuracy is possible at a zero, and a limit of zero is one: there |y| counts as this
# share of the component's size, or of 1 if that is less.
_ZERO_SHARE = 1e-3
# Above this change a solution has hardly a digit, so it is no matter of slow settling.
_UNSETTLED = 1e-2


class _Change(NamedTuple):
    """What moving the cut did, comparable with tol; component -1 stands for the parameters."""

    size: float
    component: int
    # The same in the inner half, away from any layer at the cut.
    inside: float
    far: FarEnds


def solve_infinite(
    task: Task, settings: Settings, guess: CurveData, p: Floats, far: FarEnds
) -> tuple[Solved, FarEnds]:
    """Return the solution on the longest cut interval, with the cut's effect in its error."""
    guess, least = cover_points(task, guess, p, far)
    near = _solve_first(task, settings, guess, p, far, least)
    if not near.success:
        return _failure(task, near, far)
    # An earlier result has most likely been cut far enough already.
    planned = [_PROBE] if guess.stages > 2 else list(_MOVES)
    factor, longest, failures = planned.pop(0), _PROBE, 0
    changes: list[_Change] = []
    verified: tuple[Solved, FarEnds] | None = None
    while not _hopeless(near, changes, np.ptp(near.data.x) / np.ptp(guess.x)):
        # Continuation may change to another solution: a last resort, until one has taken shape.
        shapeless = all(change.inside > _UNSETTLED for change in changes)
        further = _solve_further(
            task, settings, near, far, factor, shapeless and factor < _MOVES[0]
        )
        if not further.success:
            factor = math.sqrt(factor) if changes or factor <= _MOVES[0] else _MOVES[0]
            failures += 1
            if factor < (_MOVES[0] if verified else _SHORTEST_MOVE) or failures == _MAX_FAILURES:
                break
            if verified or factor < _MOVES[0]:
                longest = factor
            continue
        change = _compare(settings, near, further, far)
        changes.append(change)
        near, far = further, change.far
        solved = further.with_error(change.size * max(1 / (factor**_SLOWEST_DECAY - 1), 1))
        verified = (solved, far) if solved.outcome.largest_error <= settings.tol else None
        if verified and factor >= longest:
            break
        wanted = planned.pop(0) if planned else _PROBE if verified else min(factor**2, _LONG_MOVE)
        factor = min(wanted, longest)
    if verified:
        return verified
    return _failure(task, _unsettled(task, near, changes, further), far)


def _failure(task: Task, solved: Solved, far: FarEnds) -> tuple[Solved, FarEnds]:
    if all(task.infinite) and task.conditions is None:
        solved = solved._replace(
            note=solved.note + " If `fun` does not depend on x, a solution on the whole line is "
            "free to slide: pin it with tbvp.conditions, by a value such as u(0)[0]."
        )
    return solved, flat_ends(far.infinite, far.origin, solved.data)


def _ends(curve: CurveData, far: FarEnds, factor: float) -> Floats:
    ends = curve.x[[0, -1]]
    return np.where(far.infinite, far.origin + factor * (ends - far.origin), ends)


def cover_points(task: Task, guess: CurveData, p: Floats, far: FarEnds) -> tuple[CurveData, Floats]:
    """Put the cuts well beyond every break and point; also return the nearest cuts that do."""
    values = task.components(p)
    places = np.append(task.breaks_at(values), Survey(task, guess, values).places)
    reach = 2 * np.abs(places[np.isfinite(places)] - far.origin).max(initial=0)
    ends = guess.x[[0, -1]]
    least = np.where(far.infinite, far.origin + reach * np.array([-1, 1]), ends)
    return far.moved(guess, min(ends[0], least[0]), max(ends[1], least[1])), least


def _solve_cut(task: Task, settings: Settings, guess: CurveData, p: Floats) -> Solved:
    """Aim at a share of the tolerance. Where rounding denies that, the whole may still do."""
    solved = solve_finite(task, tighten(settings, _TIGHTENING), guess, p)
    outcome = solved.outcome
    if outcome.status == messages.PRECISION and outcome.largest_error < settings.tol:
        return solve_finite(task, settings, solved.data, outcome.p)
    return solved


def _solve_first(
    task: Task, settings: Settings, guess: CurveData, p: Floats, far: FarEnds, least: Floats
) -> Solved:
    """A cut too near may leave no solution, and one too far a poor guess."""
    failures = []
    for factor in _FIRST_CUTS if settings.continuation else _FIRST_CUTS[:1]:
        a, b = _ends(guess, far, factor)
        if a <= least[0] and least[1] <= b:
            solved = _solve_cut(task, settings, far.moved(guess, a, b), p)
            if solved.success:
                return solved
            failures.append(solved)
    return failures[0]


def _solve_further(
    task: Task, settings: Settings, near: Solved, far: FarEnds, factor: float, may_continue: bool
) -> Solved:
    guess = far.pushed_out(near.data, *_ends(near.data, far, factor))
    settings = settings._replace(
        continuation=settings.continuation and may_continue,
        max_nodes=min(settings.max_nodes, _MESH_ALLOWANCE + _MESH_GROWTH * guess.axis.size),
    )
    try:
        return _solve_cut(task, settings, guess, near.outcome.p)
    except OverflowError:  # As math.exp raises where np.exp gives infinity.
        return near.failed(messages.NOT_FINITE, "")


def _hopeless(near: Solved, changes: list[_Change], moved: float) -> bool:
    stuck = len(changes) > 3 and min(changes[-1].size, 1) > min(changes[-4].size, 1) / 2
    return moved > _FARTHEST or (stuck and (moved > _VERY_FAR or near.data.axis.size > _MANY_NODES))


def _compare(settings: Settings, near: Solved, further: Solved, far: FarEnds) -> _Change:
    """Compare where both exist, and further out against the nearer solution's end values."""
    short, long = near.data, further.data
    x = np.concatenate((short.x, long.x))
    # Between the two places of a break, one solution has jumped and the other has not.
    for pair in zip(splice.break_positions(short), splice.break_positions(long), strict=True):
        x = x[(x < min(pair)) | (x >= max(pair))]
    y = _core.evaluate(long, x, 0)
    old = _core.evaluate(short, np.clip(x, short.x[0], short.x[-1]), 0)
    floor = np.maximum(
        real_atol(settings.atol, long) / settings.tol,
        _ZERO_SHARE * np.minimum(np.abs(short.y).max(axis=0), 1),
    )
    change = np.abs(y - old) / (floor + np.abs(y))
    rates, powers = np.zeros((2, 2, y.shape[1]))
    cuts = short.x[[0, -1]]
    for side in far.sides:
        rate, power = fit_growth(long, far.origin, side)
        drift = (long.y[-side] - short.y[-side]) / (floor + np.abs(short.y[-side]))
        grows = (power > _LEAST_POWER) & (drift * np.sign(rate) > settings.tol)
        rates[side, grows], powers[side, grows] = rate[grows], np.maximum(power[grows], 0)
        change[np.ix_(x > short.x[-1] if side else x < short.x[0], grows)] = 0
        settled = last_change(long, side, far.origin, ~grows, settings.tol / 10 * floor)
        if settled and 2 * settled < abs(cuts[side] - far.origin):
            cuts[side] = far.origin + (2 * side - 1) * 2 * settled
    p = further.outcome.p
    sizes = np.append(
        change.max(axis=0), (np.abs(p - near.outcome.p) / (1 + np.abs(p))).max(initial=0)
    )
    worst = int(sizes.argmax())
    described = far._replace(cuts=tuple(cuts.tolist()), rate=rates, power=powers)
    a, b = _ends(short, far, 0.5)
    inside = float(change[(a <= x) & (x <= b)].max(initial=0))
    return _Change(float(sizes[worst]), worst if worst < y.shape[1] else -1, inside, described)


def last_change(
    curve: CurveData, side: int, origin: float, which: NDArray[np.bool_], allowed: Floats
) -> float:
    """Return how far out there is a break, or one of these components is off its end value."""
    off = (np.abs(curve.y - curve.y[-side]) > allowed)[:, which].any(axis=1)
    distance = (2 * side - 1) * (np.append(curve.x[off], splice.break_positions(curve)) - origin)
    return float(distance.max(initial=0))


def _unsettled(task: Task, near: Solved, changes: list[_Change], last: Solved) -> Solved:
    cut = " and ".join(f"{x:.3g}" for x in near.data.x[[0, -1]][list(task.infinite)])
    stopped_early = not last.success and len(changes) <= len(_MOVES)
    if not changes or (stopped_early and changes[-1].size > _UNSETTLED):
        return near.with_error(math.inf).failed(
            last.outcome.status,
            f"The problem was solved with its infinite end cut at x = {cut}, but not with the cut "
            "further out, so it may have no solution with a limit at infinity. Check the "
            "conditions there and that `fun` stays finite, or try a better guess.",
        )
    size, component = changes[-1][:2]
    what = "`p`" if component < 0 else f"component {component // (1 + task.is_complex)}"
    found = f"moving the cut that stands for infinity out to x = {cut} changed {what} by {size:.1e}"
    if size > _UNSETTLED:
        return near.with_error(size).failed(
            messages.BC_UNMET,
            f"The solution has no limit at infinity that meets the conditions: {found}. It may "
            "oscillate or grow for ever, or tend to another value than the conditions ask for. "
            "Check them, or pose a condition for the far field at a finite end.",
        )
    return near.with_error(size).failed(
        messages.PRECISION,
        f"The solution nears its limit at infinity too slowly for the tolerance: {found}, and it "
        "could not be moved further. Loosen `tol` or `atol`.",
    )
