"""A call of `solve_bvp`, read but not solved."""

from typing import Any, NamedTuple

import numpy as np

from tbvp import _checks
from tbvp._analysis.frame import Frame
from tbvp._analysis.linearisation import Floats
from tbvp._arguments.guess import read_first_mesh, read_guess
from tbvp._arguments.options import read_refine, read_verbose
from tbvp._arguments.posing import Posed
from tbvp._arguments.problem import read_problem
from tbvp._arguments.settings import Settings, read_settings
from tbvp._curves.curve import CurveData
from tbvp._curves.far_ends import FarEnds
from tbvp._posing.entry import begin_task
from tbvp._posing.infinite import cover_points
from tbvp._posing.task import Task


class Call(NamedTuple):
    """On an infinite interval, which `far` describes, `guess` is a finite part."""

    task: Task
    settings: Settings
    guess: CurveData
    p: Floats
    far: FarEnds | None
    first_mesh: Floats | None
    asked_tol: float
    verbose: int


def read_call(
    fun: Any,
    bc: Any,
    x: Any,
    y: Any,
    p: Any = None,
    S: Any = None,
    fun_jac: Any = None,
    bc_jac: Any = None,
    tol: Any = 1e-6,
    max_nodes: Any = 100_000,
    verbose: Any = 0,
    bc_tol: Any = None,
    *,
    args: Any = (),
    breaks: Any = None,
    atol: Any = None,
    order: Any = None,
    strategy: Any = "auto",
    refine: Any = True,
    continuation: Any = True,
    sensitivities: Any = False,
) -> Call:
    """Check the arguments of `solve_bvp` as it does."""
    _checks.switch("sensitivities", sensitivities)
    tol, refinement = _checks.tolerance("tol", tol), read_refine(refine)
    guess = read_guess(x, y, p, keep_nodes=refinement is False)
    n = guess._components(guess._data.y).shape[1]
    problem = read_problem(n, fun, bc, fun_jac, bc_jac, args, S)
    settings = read_settings(
        n,
        tol=tol,
        atol=atol,
        bc_tol=bc_tol,
        max_nodes=max_nodes,
        order=order,
        continuation=continuation,
        strategy=strategy,
        refinement=refinement,
    )
    task, data, p, far = begin_task(problem, settings, guess, breaks, None)
    if far is not None:
        with np.errstate(all="ignore"):
            data, _ = cover_points(task, data, p, far)
    return Call(task, settings, data, p, far, read_first_mesh(x, y), tol, read_verbose(verbose))


def pose_call(*arguments: Any, **options: Any) -> Posed:
    """Put the arguments of `solve_bvp` in the core's form."""
    return Frame(*read_call(*arguments, **options)[:4]).posed
