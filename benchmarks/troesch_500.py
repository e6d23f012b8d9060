"""Troesch's problem, cold, as its layer thins."""

from functools import partial

import numpy as np
import report
from timing import best_of

import tbvp


def measure(lam: int) -> list[object]:
    problem = tbvp.problems.troesch(lam)
    x = np.linspace(0, 1, 11)
    solve = partial(tbvp.solve_bvp, problem.fun, problem.bc, x, [x, 0 * x], tol=1e-10, atol=1e-300)
    seconds, result = best_of(solve)
    error = abs(result.y[1, [0, -1]] / tbvp.problems.troesch_slopes(lam) - 1).max()
    if not (result.success and error <= 1e-10):
        raise RuntimeError(f"The slopes at the ends are not right. {result.message}")
    work = result.curve.x.size, f"{result.work.fun_points:,}"
    return [lam, *work, report.duration(seconds), f"{error:.0e}"]


def main() -> None:
    header = ["λ", "Nodes", "Points evaluated", "Time", "Error of the end slopes"]
    report.table("Troesch's problem", header, map(measure, (20, 100, 500)))
    report.note("From a straight line, with Python callbacks, `tol=1e-10` and `atol=1e-300`.")
