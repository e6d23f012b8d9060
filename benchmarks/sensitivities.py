"""What ten sensitivities cost, in solves."""

from functools import partial
from typing import Any

import numpy as np
import report
from timing import best_of

import tbvp

RUNS, SECONDS = 40, 0.5


def linear(x: Any, y: Any, *a: float) -> Any:
    return [y[1], 1e4 * y[0] + np.polyval(a, x)]


def cubic(x: Any, y: Any, *a: float) -> Any:
    source = sum(value * np.sin(k * x) for k, value in enumerate(a, 1))
    return [y[1], 100 * (y[0] ** 3 + y[0]) + source]


def troesch(x: Any, y: Any, *a: float) -> Any:
    return [y[1], 20 * np.sinh(20 * y[0]) * np.polyval(a, x)]


def main() -> None:
    rows = []
    for fun in (linear, cubic, troesch):
        for tol in (1e-6, 1e-9):
            solve = partial(
                tbvp.solve_bvp,
                fun,
                lambda ya, yb, *a: [ya[0], yb[0] - 1],
                [0, 1],
                [0, 0],
                args=tuple(np.linspace(1, 2, 10)),
                tol=tol,
            )
            alone, _ = best_of(solve, RUNS, SECONDS)
            both, result = best_of(partial(solve, sensitivities=True), RUNS, SECONDS)
            if not all(each.success for each in result.sensitivities):
                raise RuntimeError(f"A sensitivity of {fun.__name__} failed.")
            rows.append(
                [fun.__name__, f"{tol:.0e}", f"{1e3 * alone:.2f}", f"{both / alone - 1:.1f}"]
            )
    header = ["Problem", "tol", "Solve, ms", "Ten sensitivities, in solves"]
    report.table("Sensitivities", header, rows)
    report.note(f"Python callbacks, from the guess zero; the best of up to {RUNS} runs.")
