"""Time and memory of the trapezoid on fixed meshes of up to ten million nodes."""

import resource
import sys
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import report
from timing import best_of, in_child

import tbvp

SIZES = (10**5, 10**6, 10**7)
LAMBDA = 3


def peak_bytes() -> int:
    """Return the most memory that this process has had resident."""
    if sys.platform == "linux":  # There, ru_maxrss starts at the parent's.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(nodes: int) -> tuple[float, float, int]:
    """Return the seconds, the peak bytes a node (guess and result included), and Newton's steps."""
    problem = tbvp.problems.troesch(LAMBDA)
    slope = tbvp.problems.troesch_slopes(LAMBDA)[0]
    before = peak_bytes()
    x, y = np.linspace(0, 1, nodes), np.zeros((2, nodes))
    y[0] = x

    def solve() -> tuple[int, int]:
        result = tbvp.solve_bvp(problem.fun, problem.bc, x, y, order=2, refine=False)
        if not result.success or abs(result.curve.y[1, 0] / slope - 1) > 1e-6:
            raise RuntimeError(f"The answer on {nodes} nodes is not right. {result.message}")
        return result.work.newton_steps, peak_bytes()

    first, (steps, peak) = best_of(solve, runs=1)
    seconds = min(first, best_of(solve, runs=2, seconds=20)[0]) if first < 20 else first
    return seconds, (peak - before) / nodes, steps


def main() -> None:
    runs = [in_child(partial(measure, nodes), start="spawn") for nodes in SIZES]
    rows = []
    for nodes, (smaller, run) in zip(SIZES, pairwise([None, *runs]), strict=True):
        assert run is not None
        seconds, size, steps = run
        growth = report.times(seconds / smaller[0]) if smaller else ""
        rows.append([f"{nodes:,}", steps, report.duration(seconds), growth, f"{size:.0f}"])
    header = ["Nodes", "Newton steps", "Time", "Growth", "Bytes a node"]
    report.table("The trapezoid on a fixed mesh", header, rows)
    report.note(
        f"Troesch's problem at λ = {LAMBDA} from a straight line, with Python callbacks and no "
        "Jacobian, each size in a new process. Memory is the rise in the peak resident size, and "
        "includes the guess and the result."
    )
