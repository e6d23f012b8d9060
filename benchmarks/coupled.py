"""100 coupled equations: reaction and diffusion on a square, discretised in one direction."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import report
import scipy.integrate
from numpy.typing import ArrayLike, NDArray
from timing import best_of

import tbvp
from tbvp.problems import Problem

Floats = NDArray[np.float64]

RATE = 100.0
ACCURACIES = (1e-6, 1e-8)
TOLERANCES = 10 ** -np.arange(2, 11, 0.5)
PROBES = np.linspace(0, 1, 1001) ** 2  # Closer together in the layer.


def reaction_diffusion(lines: int = 50) -> Problem:
    """Pose u_xx + u_zz = 100 (u + u³) + s on the unit square, along `lines` values of z.

    u_zz is a central difference. The source s is such that u = sin(πz) exp(-(10 + 10z) x) solves
    the discretised system exactly. The components are u on each line, then u_x.
    """
    z = np.linspace(0, 1, lines + 2)[1:-1, None]
    decay, height = 10 + 10 * z, np.sin(np.pi * z)
    coupling = (lines + 1) ** 2
    line = np.arange(lines)

    def profile(x: ArrayLike) -> Floats:
        return np.asarray(height * np.exp(-decay * np.asarray(x, float)))

    def curvature(u: Floats) -> Floats:
        total = u * (RATE * (1 + u * u) + 2 * coupling)
        total[1:] -= coupling * u[:-1]
        total[:-1] -= coupling * u[1:]
        return total

    def fun(x: Floats, y: Floats) -> Floats:
        known = profile(x)
        return np.vstack([y[lines:], curvature(y[:lines]) + (decay**2 * known - curvature(known))])

    def fun_jac(x: Floats, y: Floats) -> Floats:
        jacobian = np.zeros((2 * lines, 2 * lines, x.size))
        jacobian[line, lines + line] = 1
        jacobian[lines + line, line] = RATE * (1 + 3 * y[:lines] ** 2) + 2 * coupling
        jacobian[lines + line[1:], line[:-1]] = jacobian[lines + line[:-1], line[1:]] = -coupling
        return jacobian

    left, right = profile([0, 1]).T

    def bc(ya: Floats, yb: Floats) -> Floats:
        return np.concatenate([ya[:lines] - left, yb[:lines] - right])

    def bc_jac(ya: Floats, yb: Floats) -> tuple[Floats, Floats]:
        dya, dyb = np.zeros((2, 2 * lines, 2 * lines))
        dya[line, line] = dyb[lines + line, line] = 1
        return dya, dyb

    def exact(x: ArrayLike) -> Floats:
        return np.vstack([profile(x), -decay * profile(x)])

    x = np.linspace(0, 1, 11)
    y = np.vstack([np.linspace(left, right, x.size).T, np.zeros((lines, x.size))])
    return Problem(fun, bc, x, y, fun_jac=fun_jac, bc_jac=bc_jac, exact=exact)


class Run(NamedTuple):
    tol: float
    seconds: float
    error: float
    nodes: int

    def __str__(self) -> str:
        time = report.duration(self.seconds)
        return f"{time} (tol {self.tol:.0e}, error {self.error:.1e}, {self.nodes} nodes)"


def measure(solve: Callable[..., Any], jacobians: bool, tol: float) -> Run:
    problem = reaction_diffusion()
    assert problem.exact is not None
    arguments = problem.arguments() | ({} if jacobians else {"fun_jac": None, "bc_jac": None})
    seconds, result = best_of(partial(solve, **arguments, tol=tol, max_nodes=5000), seconds=0.5)
    exact = problem.exact(PROBES)
    error = np.max(abs(result.sol(PROBES) - exact) / (1 + abs(exact)))
    return Run(tol, seconds, error if result.success else np.inf, result.x.size)


def quickest_runs(solve: Callable[..., Any]) -> dict[tuple[float, bool], Run]:
    """For each accuracy, with Jacobians and without, find the quickest run that reaches it."""
    scan = []
    for tol in TOLERANCES:
        scan.append(measure(solve, True, tol))
        if scan[-1].error <= min(ACCURACIES):
            break
    runs = {}
    for accuracy in ACCURACIES:
        enough = [run for run in scan if run.error <= accuracy]
        if not enough:
            raise RuntimeError(f"No tolerance gives {solve.__module__} an error of {accuracy}.")
        best = runs[accuracy, True] = min(enough, key=lambda run: run.seconds)
        differenced = (measure(solve, False, tol) for tol in TOLERANCES if tol <= best.tol)
        runs[accuracy, False] = next(run for run in differenced if run.error <= accuracy)
    return runs


def main() -> None:
    ours, theirs = quickest_runs(tbvp.solve_bvp), quickest_runs(scipy.integrate.solve_bvp)
    rows = []
    for (accuracy, jacobians), run in ours.items():
        peer = theirs[accuracy, jacobians]
        ratio = peer.seconds / run.seconds
        rows.append(
            [f"{accuracy:.0e}", "given" if jacobians else "none", run, peer, report.times(ratio)]
        )
    header = ["Error at most", "Jacobians", "tbvp", "SciPy", "Speed-up"]
    report.table("100 coupled equations", header, rows)
    report.note(
        "Each solver gets the tolerance, in steps of √10, at which it is quickest to that error. "
        f"The error is the largest |y − exact| / (1 + |exact|) at {PROBES.size} points."
    )
