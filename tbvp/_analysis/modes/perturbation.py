"""The sensitivities of a mode: those of a problem with one more condition, which fixes its norm."""

from typing import Any

import numpy as np

from tbvp._analysis.modes.pencil import Pencil
from tbvp._analysis.sensitivities import differentiate
from tbvp._analysis.sensitivity import Sensitivity
from tbvp._arguments.problem import read_problem
from tbvp._posing.conditions import Conditions
from tbvp._results.result import BVPResult


def differentiate_mode(
    mode: BVPResult, pencil: Pencil, fun: Any, bc: Any, breaks: Any
) -> tuple[Sensitivity, ...] | None:
    """Return ``mode.sensitivities``; the callbacks and `breaks` are the user's own."""
    (a, b), leading = mode.sol._ends, int(mode.curve.y.any(axis=1).argmax())
    task = pencil.call.task

    def overlap(x: Any, y: Any) -> Any:
        return mode.sol(x)[leading].conj() * y[leading]

    def normalised(u: Any, p: Any, *args: Any) -> Any:
        if isinstance(bc, Conditions):
            own = [*bc(u, p, *args)]
        else:
            places = breaks(p, *args) if callable(breaks) else task.breaks_at(np.empty(0))
            joins = [u.left(place) - u.right(place) for place in np.atleast_1d(places)]
            own = [*bc(u(a), u(b), p, *args), *joins]
        return [*own, u.integral(overlap) - 1]

    problem = read_problem(
        pencil.n, fun, Conditions(normalised), None, None, pencil.args, task.problem.singular
    )
    return differentiate(mode, problem, pencil.call.settings, breaks)
