"""Solve on a finite interval, with breaks and conditions anywhere."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._arguments.options import SMALLEST_TOL
from tbvp._arguments.settings import Settings
from tbvp._curves import splice
from tbvp._curves.curve import CurveData
from tbvp._curves.posed_curve import real_atol
from tbvp._posing.jointed import Jointed
from tbvp._posing.layout import Layout
from tbvp._posing.stations import Stations
from tbvp._posing.task import Floats, Solved, Task
from tbvp._results import messages

# Real unknowns on one side of all stations. The conditions' Jacobian is dense, and here 250 MB.
MOST_STATION_VALUES = 4000
# Each round sorts points that have passed each other, or tightens the tolerance.
_MAX_ROUNDS = 12
# The error of a position counts twice, as the core's estimates do.
_SAFETY = 2
# Near a zero |y| counts as this share of its size on the interval, as it does in the core.
_ZERO_SHARE = 1e-3


def solve_finite(task: Task, settings: Settings, guess: CurveData, p: Floats) -> Solved:
    """The core controls the error at fixed t. Where stations move, their own error is added."""
    if task.is_two_point:
        return Solved(task.run(task.problem, settings, splice.weld(splice.split(guess)), p))
    tightened = settings
    for _ in range(_MAX_ROUNDS):
        solved, stations = _solve_once(task, tightened, guess, p)
        if not (solved.success and stations.moving):
            return solved
        guess, p = solved.data, solved.outcome.p
        if not (np.diff(_positions(task, stations, p)) >= 0).all():
            continue
        if settings.refinement is not True:
            return solved
        solved = solved.with_error(_shift_error(task, settings, tightened, solved, stations))
        excess = solved.outcome.largest_error / settings.tol
        if excess <= 1:
            return solved
        if tightened.tol <= SMALLEST_TOL or excess == math.inf:
            break
        tightened = tighten(tightened, max(10 * excess, 30))
    return solved.failed(
        messages.PRECISION,
        "A break or a point that moves with `p` could not be placed well enough for the "
        f"solution beside it to meet the tolerance. The estimated error is "
        f"{solved.outcome.largest_error:.2e}. Loosen `tol` or `atol`.",
    )


def tighten(settings: Settings, factor: float) -> Settings:
    """Divide the tolerances, as far as doubles allow."""
    tol = max(settings.tol / factor, SMALLEST_TOL)
    return settings._replace(tol=tol, atol=settings.atol * (tol / settings.tol))


def _positions(task: Task, stations: Stations, p: Floats) -> Floats:
    positions = stations.at(task.components(p))[0]
    return stations.x if positions is None else positions


def _solve_once(
    task: Task, settings: Settings, guess: CurveData, p: Floats
) -> tuple[Solved, Stations]:
    stations = Stations(task, guess, task.components(p))
    layout = Layout(stations)
    jointed = Jointed(task, stations, layout)
    count, width, parts = jointed.integrals.count, guess.y.shape[1], 1 + task.is_complex
    if (values := (width + parts * count) * stations.region.size) > MOST_STATION_VALUES:
        raise ValueError(
            f"The breaks and points cut the interval into {stations.region.size} pieces. Their "
            f"number times that of the components (a complex one counting twice, and overlapping "
            f"integrals as one each) may be at most {MOST_STATION_VALUES}, but is {values}."
        )
    start = with_integrals(task, jointed, layout, layout.lay_out(guess), stations.p)
    # An integral's error matters through the solution's, which is measured.
    inner = settings._replace(atol=np.append(settings.atol, np.full(count, settings.tol)))
    outcome = task.run(jointed.problem(), inner, start, stations.p.view(float))

    positions, curve = _positions(task, stations, outcome.p), CurveData._make(outcome.curve)
    data, sources = layout.gather(narrowed(curve, width), positions)
    t = np.array([outcome.trouble_x])
    zone = layout.zones(np.nan_to_num(t))
    known = parts * jointed.own_conditions if outcome.trouble_in_bc else width
    outcome = outcome._replace(
        curve=data,
        error=None if outcome.error is None else outcome.error[sources],
        residual=outcome.residual[sources],
        trouble_x=layout.to_x(positions, t, zone - (zone % 3 == 2))[0].item(),
        trouble_component=outcome.trouble_component if outcome.trouble_component < known else -1,
    )
    if outcome.status == messages.SOLVED or not stations.complaint:
        return Solved(outcome), stations
    # The NaN that refuses such a step shows first in the first value.
    if outcome.trouble_x == positions[0] and outcome.trouble_component == 0:
        status = messages.DIVERGED if outcome.status == messages.NOT_FINITE else outcome.status
        outcome = outcome._replace(status=status, trouble_x=math.nan, trouble_component=-1)
    note = (
        " Steps in `p` were refused that would make breaks cross, or take a break or a point out "
        f"of the interval. The last: {stations.complaint} Check the guess for `p`, and that every "
        "region exists."
    )
    return Solved(outcome, note=note), stations


def with_integrals(
    task: Task, jointed: Jointed, layout: Layout, curve: CurveData, p: NDArray[Any]
) -> CurveData:
    """Add the integrals' components, guessed by the trapezoid rule."""
    if not (count := jointed.integrals.count):
        return curve
    padding = ((0, 0), (0, count * (1 + task.is_complex)))
    y = np.pad(curve.y, padding)
    values = task.components(y)
    slopes = np.nan_to_num(jointed.fun(curve.x, values.T, p)[task.n :].T, posinf=0, neginf=0)
    steps = (slopes[1:] + slopes[:-1]) / 2 * (np.diff(curve.x) + np.diff(curve.x_low))[:, None]
    reached = np.zeros(count)
    for (first, last), carries in zip(
        layout.bounds(curve) * (curve.stages - 1), jointed.integrals.carries, strict=True
    ):
        values[first : last + 1, task.n :] = reached * carries
        values[first + 1 : last + 1, task.n :] += np.cumsum(steps[first:last], axis=0)
        reached = values[last, task.n :]
    return curve._replace(
        y=y, bubble=np.pad(curve.bubble, padding), flip=np.pad(curve.flip, padding)
    )


def narrowed(curve: CurveData, width: int) -> CurveData:
    """Drop the integrals' components."""
    return curve._replace(
        y=curve.y[:, :width].copy(),
        bubble=curve.bubble[:, :width].copy(),
        flip=curve.flip[:, :width].copy(),
    )


def _shift_error(
    task: Task, settings: Settings, used: Settings, solved: Solved, stations: Stations
) -> float:
    """Return what the error of the positions does to y at fixed x, comparable with tol."""
    data, p = solved.data, solved.outcome.p
    stages = data.stages + (1 if data.stages < _core.MAX_STAGES else -1)
    check, _ = _solve_once(task, used._replace(stages=stages, continuation=False), data, p)
    if check.outcome.status not in (messages.SOLVED, messages.PRECISION):
        return math.inf
    positions = _positions(task, stations, p)
    shifts = np.abs(_positions(task, stations, check.outcome.p) - positions)
    x = np.union1d(data.x, np.nextafter(positions[1:], -math.inf))
    size = np.abs(_core.evaluate(data, x, 0))
    nearby = np.maximum.reduceat(size, np.arange(0, x.size, data.stages))
    size = np.maximum(size, _ZERO_SHARE * nearby.repeat(data.stages, axis=0)[: x.size])
    allowed = real_atol(settings.atol, data) / settings.tol + size
    change = np.abs(_core.evaluate(data, x, 1)) * np.interp(x, positions, shifts)[:, None]
    return _SAFETY * float(np.nanmax(change / allowed))
