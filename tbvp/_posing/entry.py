"""The way of `solve_bvp` for breaks, conditions anywhere and infinite intervals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp._arguments.complex_embedding import embed_curve
from tbvp._arguments.posing import Posed, is_complex
from tbvp._arguments.problem import Problem
from tbvp._arguments.settings import Settings
from tbvp._build_result import build_result
from tbvp._curves import splice
from tbvp._curves.curve import Curve, CurveData
from tbvp._curves.far_ends import FarEnds
from tbvp._curves.posed_curve import PosedCurve, real_atol
from tbvp._posing.conditions import Conditions
from tbvp._posing.finite import solve_finite
from tbvp._posing.infinite import last_change, solve_infinite
from tbvp._posing.task import Floats, Solved, Task
from tbvp._results.outcome import Outcome
from tbvp._results.result import BVPResult

# A plot goes twice as far as the last place where a component is off its limit by this share of
# its range.
_VISIBLE = 0.01


def is_plain(problem: Problem) -> bool:
    """Tell whether the core can take these callbacks as they are."""
    fun, bc, fun_jac, _ = problem.callbacks
    return type(bc) is not Conditions and type(fun) is not list and type(fun_jac) is not list


@np.errstate(all="ignore")
def solve_posed(
    problem: Problem,
    settings: Settings,
    guess: Curve,
    breaks: Any,
    first_mesh: Floats | None,
    asked_tol: float,
    report: Callable[..., None] | None,
) -> tuple[BVPResult, Outcome]:
    """Solve a checked call, by as many calls of the core as it takes."""
    task, data, p, far = begin_task(problem, settings, guess, breaks, report)
    if far is None:
        solved = solve_finite(task, settings, data, p)
    else:
        solved, far = solve_infinite(task, settings, data, p, far)
    return present(task, settings, solved, far, first_mesh, asked_tol)


def begin_task(
    problem: Problem,
    settings: Settings,
    guess: Curve,
    breaks: Any,
    report: Callable[..., None] | None,
) -> tuple[Task, CurveData, Floats, FarEnds | None]:
    """Refuse what is not covered, and give the guess and p in real unknowns."""
    far = guess._far if isinstance(guess, PosedCurve) else None
    infinite = (False, False) if far is None else far.infinite
    task = Task(
        problem, settings.atol.size, is_complex(problem, guess), breaks, infinite, report, []
    )
    _require_covered(task, settings, _features(task) or "a list of functions")
    data = guess._data
    if task.is_complex and not guess._complex:
        data = embed_curve(data)
        far = far and far._replace(rate=_as_pairs(far.rate), power=_as_pairs(far.power))
    return task, _mark_jumps(data), _as_pairs(guess._p) if task.is_complex else guess._p, far


def present(
    task: Task,
    settings: Settings,
    solved: Solved,
    far: FarEnds | None,
    first_mesh: Floats | None,
    asked_tol: float,
) -> tuple[BVPResult, Outcome]:
    """Make the user's result, with the work of all the task's solves."""
    if first_mesh is not None:
        first_mesh = first_mesh[np.isfinite(first_mesh)]
    outcome = solved.outcome if far is None else _shown(solved, far, settings, first_mesh)
    outcome = outcome._replace(
        work=tuple(map(sum, zip(*(work for work, _ in task.history), strict=True))),
        continued=outcome.continued or any(continued for _, continued in task.history),
    )
    shown = CurveData._make(outcome.curve)
    if far is not None and far.window is None and solved.success:
        far = far._replace(window=(shown.x[0].item(), shown.x[-1].item()))
    curve = Curve(shown, task.components(outcome.p), outcome.error, task.is_complex)
    if features := _features(task):
        curve = PosedCurve(curve, features, solved.data, far)
    posed = Posed(
        task.problem, settings, solved.data, outcome.p, task.is_complex
    ).in_real_unknowns()
    result = build_result(posed, outcome, asked_tol, settings.atol, _mesh(shown, first_mesh), curve)
    result.message = (solved.message or result.message) + solved.note
    return result, outcome


def _features(task: Task) -> str:
    used = {
        "an infinite interval": any(task.infinite),
        "breaks": task.breaks is not None,
        "tbvp.conditions": task.conditions is not None,
    }
    return " and ".join(name for name in used if used[name])


def _require_covered(task: Task, settings: Settings, features: str) -> None:
    if any(task.infinite) and settings.refinement is not True:
        raise ValueError("On an infinite interval the solver sets the mesh: leave `refine` True.")
    if task.is_two_point:
        return
    if isinstance(settings.refinement, tuple) or callable(settings.strategy):
        raise ValueError(
            f"The paper's refinement rule and a `strategy` of your own do not cover {features}."
        )
    for callback in task.problem.callbacks:
        if tuple in map(type, callback if isinstance(callback, list) else [callback]):
            raise TypeError(
                f"Function pointers do not cover {features}; use tbvp.jit or Python functions."
            )
    if task.conditions is not None and task.problem.callbacks[3] is not None:
        raise TypeError("`bc_jac` has no form for tbvp.conditions, which are differenced.")


def _as_pairs(values: NDArray[Any]) -> Floats:
    return values.astype(complex).view(float)


def _mark_jumps(guess: CurveData) -> CurveData:
    """Read neighbouring doubles in a mesh as a break, which is how `result.x` shows one."""
    if guess.stages > 2:
        return guess
    x = guess.x.copy()
    (left,) = np.nonzero(np.nextafter(x[1:-2], np.inf) == x[2:-1])
    left = left[np.diff(left, prepend=-2) > 1] + 1
    x[left] = x[left + 1]
    return guess._replace(x=x)


def _mesh(curve: CurveData, first_mesh: Floats | None) -> Floats:
    """Return the points that `result.x` starts from; they hold both sides of each break."""
    breaks = splice.break_positions(curve)
    x = curve.x[:: curve.stages - 1] if first_mesh is None else first_mesh
    x = np.concatenate((x, curve.x[[0, -1]], breaks, np.nextafter(breaks, -np.inf)))
    return np.unique(x[(curve.x[0] <= x) & (x <= curve.x[-1])])


def _shown(solved: Solved, far: FarEnds, settings: Settings, first_mesh: Floats | None) -> Outcome:
    """Keep the part of an infinite interval that makes a sensible plot."""
    data, outcome = solved.data, solved.outcome
    ends = data.x[[0, -1]]
    visible = _VISIBLE * np.ptp(data.y, axis=0) + real_atol(settings.atol, data)
    for side in far.sides if solved.success else ():
        direction = 2 * side - 1
        reach = 2 * last_change(data, side, far.origin, np.abs(far.rate).max(axis=0) == 0, visible)
        end = far.origin + direction * reach if reach else far.cuts[side]
        wanted = direction * np.append(() if first_mesh is None else first_mesh, end)
        ends[side] = direction * min(wanted.max(), direction * ends[side])
    shown = splice.portion(data, *ends)
    first = np.searchsorted(data.x[:: data.stages - 1], shown.x[data.stages - 1]) - 1
    own = np.clip(first * far.infinite[0] + np.arange(shown.axis.size), 0, data.axis.size - 1)
    error = None if outcome.error is None else outcome.error[own]
    return outcome._replace(curve=shown, error=error, residual=outcome.residual[own])
