"""Everyday calls against SciPy: one import changed, and each solver at its default tolerance."""

from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

import numpy as np
import report
import scipy.integrate
from everyday_problems import PROBLEMS
from timing import best_of

import tbvp

DENSE_NODES = 400
KINDS = ("As posed", "Dense first mesh", "Warm start")


def calls(posed: dict[str, Any]) -> tuple[dict[str, Any], ...]:
    x = np.linspace(posed["x"][0], posed["x"][-1], DENSE_NODES)
    dense = {"x": x, "y": np.array([np.interp(x, posed["x"], row) for row in posed["y"]])}
    last = scipy.integrate.solve_bvp(**posed | {"y": posed["y"].copy()})
    return posed, posed | dense, posed | {"x": last.x, "y": 1.02 * last.y, "p": last.p}


def seconds(solve: Callable[..., Any], arguments: dict[str, Any]) -> float:
    def solve_and_read() -> Any:
        result = solve(**arguments | {"y": arguments["y"].copy()})
        if not result.success:
            raise RuntimeError(result.message)
        return result.x, result.y

    return best_of(solve_and_read)[0]


def main() -> None:
    ratios = {
        name: [
            seconds(scipy.integrate.solve_bvp, call) / seconds(tbvp.solve_bvp, call)
            for call in calls(posed)
        ]
        for name, posed in PROBLEMS.items()
    }
    ratios["Geometric mean"] = [geometric_mean(kind) for kind in zip(*ratios.values(), strict=True)]
    rows = ([name, *map(report.times, row)] for name, row in ratios.items())
    report.table("Everyday calls: SciPy's time over tbvp's", ["Problem", *KINDS], rows)
    report.note(
        f"A dense first mesh has the guess on {DENSE_NODES} even nodes, and a warm start is "
        "SciPy's answer made 2% larger. A time is the best of up to 5 runs, with x and y read."
    )
