"""Troesch's problem at λ = 500, in units of SciPy's time for an easy problem."""

from functools import partial

import ladder
import numpy as np
import report
import scipy.integrate
from timing import best_of, in_child
from versus_scipy import TOL, answer

import tbvp


def measure() -> float:
    arguments = ladder.load("troesch")[-1].arguments()
    seconds, result = best_of(partial(tbvp.solve_bvp, **arguments, tol=1e-10, atol=1e-300))
    exact = tbvp.problems.troesch_slopes(500)
    if not result.success or not np.allclose(result.y[1, [0, -1]], exact, rtol=1e-10, atol=0):
        raise RuntimeError(f"The slopes at the ends are not right. {result.message}")
    return seconds


def main() -> None:
    seconds = in_child(measure)
    assert seconds is not None
    rows = []
    for case in ladder.load("cash01")[:2]:
        peer = in_child(partial(answer, scipy.integrate.solve_bvp, case))
        if peer is None or not peer.right:
            raise RuntimeError(f"SciPy does not solve {case}.")
        ratio = seconds / peer.seconds
        durations = map(report.duration, (seconds, peer.seconds))
        verdicts = report.at_most(ratio, 25, ""), report.at_most(ratio, 1, "")
        rows.append([f"{case.eps:.0e}", *durations, f"{ratio:.3g}", *verdicts])
    header = ["ε of cash01", "tbvp on Troesch", "SciPy on cash01", "Ratio", "Target", "Goal"]
    report.table("Troesch's problem at λ = 500", header, rows)
    report.note(
        "tbvp starts cold, with Python callbacks, `tol=1e-10` and `atol=1e-300`. "
        f"SciPy has tol = {TOL:g}."
    )
