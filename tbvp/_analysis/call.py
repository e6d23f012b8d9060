"""A call of `solve_bvp`, read and posed but not solved."""

from typing import Any

from tbvp import _checks
from tbvp._arguments.guess import read_guess
from tbvp._arguments.options import read_refine, read_verbose
from tbvp._arguments.posing import Posed, pose
from tbvp._arguments.problem import read_problem
from tbvp._arguments.settings import read_settings


def pose_call(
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
    atol: Any = None,
    order: Any = None,
    strategy: Any = "auto",
    refine: Any = True,
    continuation: Any = True,
    sensitivities: Any = False,
) -> Posed:
    """Check the arguments of `solve_bvp` as it does, and put them in the core's form."""
    read_verbose(verbose)
    _checks.switch("sensitivities", sensitivities)
    refinement = read_refine(refine)
    guess = read_guess(x, y, p, keep_nodes=refinement is False)
    n = guess._components(guess._data.y).shape[1]
    problem = read_problem(n, fun, bc, fun_jac, bc_jac, args, S)
    settings = read_settings(
        n,
        tol=_checks.tolerance("tol", tol),
        atol=atol,
        bc_tol=bc_tol,
        max_nodes=max_nodes,
        order=order,
        continuation=continuation,
        strategy=strategy,
        refinement=refinement,
    )
    return pose(problem, settings, guess)
