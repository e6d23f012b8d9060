"""Draw docs/work-precision.png: time against measured error, for tbvp and SciPy."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import report
import scipy.integrate
from matplotlib.figure import Figure
from timing import best_of, in_child

import tbvp
from tbvp.problems import Problem, cash_mazzia, troesch

TARGET = Path(__file__).parent.parent / "docs" / "work-precision.png"
TOLERANCES = 10.0 ** -np.arange(2, 12)
SECONDS_A_POINT = 3
SOLVERS: dict[str, Callable[..., Any]] = {
    "tbvp": tbvp.solve_bvp,
    "SciPy": scipy.integrate.solve_bvp,
}
PROBLEMS = {
    "Boundary layer\nCash–Mazzia 1, ε = 1e-4": cash_mazzia(1, 1e-4),
    "Interior layer\nCash–Mazzia 6, ε = 1e-4": cash_mazzia(6, 1e-4),
    "Corner layer\nCash–Mazzia 20, ε = 0.05": cash_mazzia(20, 0.05),
    "Blow-up layer\nTroesch, λ = 8": troesch(8),
}


def measure(solve: Callable[..., Any], problem: Problem, tol: float) -> tuple[float, float] | None:
    """Return the error and the seconds, or None if the solver fails."""
    arguments = problem.fun, problem.bc, problem.x, problem.y
    seconds, result = best_of(partial(solve, *arguments, tol=tol, max_nodes=100_000))
    if not result.success:
        return None
    assert problem.exact is not None
    x = np.linspace(problem.x[0], problem.x[-1], 2001)
    exact = problem.exact(x)
    return np.max(abs(result.sol(x) - exact) / (1 + abs(exact))), seconds


def main() -> None:
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    panels = figure.subplots(1, len(PROBLEMS), sharex=True, sharey=True)
    for panel, (title, problem) in zip(panels, PROBLEMS.items(), strict=True):
        for (name, solve), marker in zip(SOLVERS.items(), "os", strict=True):
            calls = (partial(measure, solve, problem, tol) for tol in TOLERANCES)
            points = [point for call in calls if (point := in_child(call, SECONDS_A_POINT))]
            error, seconds = np.reshape(points, (-1, 2)).T
            panel.loglog(error, 1e3 * seconds, marker=marker, markersize=3.5, label=name)
        panel.set_title(title, fontsize="medium")
        panel.set_xlabel("measured error")
        panel.grid(alpha=0.3)
    panels[0].set(ylabel="time (ms)", xticks=[1e-3, 1e-8, 1e-13])
    panels[0].invert_xaxis()
    panels[0].legend(loc="upper left")
    figure.savefig(TARGET, dpi=100, metadata={"Software": None})
    report.note(f"## Work and precision\n\n![Time against measured error]({TARGET.name})")
    report.note(
        f"Cold starts with Python callbacks and no Jacobian, at tol = {TOLERANCES[0]:.0e} to "
        f"{TOLERANCES[-1]:.0e}. The error is the largest |y − exact| / (1 + |exact|) at 2001 "
        f"points. Runs that fail or take over {SECONDS_A_POINT} s are left out."
    )
