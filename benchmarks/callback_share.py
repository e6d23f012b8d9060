"""The share of a solve that is spent inside the user's Python callbacks."""

import time
from collections.abc import Callable
from statistics import median
from typing import Any

import ladder
import report
from coupled import reaction_diffusion
from timing import best_of

import tbvp


class Stopwatch:
    """Adds up the time spent in the functions that it wraps."""

    seconds = 0.0

    def wrap(self, function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def timed(first: Any, second: Any) -> Any:
            start = time.perf_counter()
            value = function(first, second)
            self.seconds += time.perf_counter() - start
            return value

        return timed


def measure(fun: Any, bc: Any, x: Any, y: Any, **options: Any) -> tuple[float, float, int, int]:
    """Return the shares of the time in `fun` and in `bc`, and the number of calls of each."""
    runs = []

    def watched() -> None:
        in_fun, in_bc = Stopwatch(), Stopwatch()
        tbvp.solve_bvp(in_fun.wrap(fun), in_bc.wrap(bc), x, y, **options)
        runs.append((in_fun.seconds, in_bc.seconds))

    # The whole is timed apart, so that the stopwatches do not count as the solver's time.
    whole, result = best_of(lambda: tbvp.solve_bvp(fun, bc, x, y, **options), seconds=0.05)
    best_of(watched, seconds=0.05)
    in_fun, in_bc = min(runs, key=sum)
    return in_fun / whole, in_bc / whole, result.work.fun_calls, result.work.bc_calls


def main() -> None:
    troesch, coupled = ladder.load("troesch")[-1], reaction_diffusion()
    groups = {
        f"Ladder, `{family}` (medians)": [measure(**c.arguments()) for c in ladder.load(family)]
        for family in ("cash", "steep")
    }
    groups["Troesch, λ = 500, tol = 1e-10"] = [
        measure(**troesch.arguments(), tol=1e-10, atol=1e-300)
    ]
    groups["100 coupled equations"] = [measure(coupled.fun, coupled.bc, coupled.x, coupled.y)]
    rows = []
    for name, runs in groups.items():
        in_fun, in_bc, fun_calls, bc_calls = map(median, zip(*runs, strict=True))
        shares = median(run[0] + run[1] for run in runs), in_fun, in_bc
        rows.append([name, *(f"{s:.0%}" for s in shares), f"{fun_calls:.0f}", f"{bc_calls:.0f}"])
    header = ["Problem", "In callbacks", "In `fun`", "In `bc`", "Calls of `fun`", "Calls of `bc`"]
    report.table("Time inside Python callbacks", header, rows)
