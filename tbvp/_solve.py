"""`solve_bvp`: check the arguments, call the core, and shape the result."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tbvp import _checks, _core
from tbvp._analysis.sensitivities import differentiate
from tbvp._arguments.guess import read_first_mesh, read_guess
from tbvp._arguments.options import read_refine, read_verbose
from tbvp._arguments.posing import pose
from tbvp._arguments.problem import read_problem
from tbvp._arguments.refinement import Refinement
from tbvp._arguments.settings import read_settings
from tbvp._build_result import build_result
from tbvp._curves.curve import Curve
from tbvp._curves.solution import Solution
from tbvp._posing.entry import is_plain, solve_posed
from tbvp._results import progress
from tbvp._results.outcome import Outcome
from tbvp._results.result import BVPResult

# Overflow at a trial point is routine: the core shortens the step.
_solve_quietly = np.errstate(all="ignore")(_core.solve)


def solve_bvp(
    fun: Any,
    bc: Any,
    x: ArrayLike | None,
    y: ArrayLike | Callable[..., Any] | BVPResult | Curve | Solution,
    p: ArrayLike | None = None,
    S: ArrayLike | None = None,
    fun_jac: Any = None,
    bc_jac: Any = None,
    tol: float = 1e-6,
    max_nodes: float = 100_000,
    verbose: int = 0,
    bc_tol: float | None = None,
    *,
    args: tuple[Any, ...] = (),
    breaks: ArrayLike | Callable[..., ArrayLike] | None = None,
    atol: ArrayLike | None = None,
    order: int | None = None,
    strategy: Literal["auto", "identity"] | Callable[..., tuple[ArrayLike, ArrayLike]] = "auto",
    refine: bool | Refinement = True,
    continuation: bool = True,
    sensitivities: bool = False,
) -> BVPResult:
    """Solve ``y' = fun(x, y, p) + S y / (x - a)`` on [a, b], with ``bc(y(a), y(b), p) = 0``.

    The call is that of ``scipy.integrate.solve_bvp``, with keyword-only additions. There are n
    components and k unknown parameters. The problem is complex if `y`, `p` or `S` is.

    Parameters
    ----------
    fun : callable
        ``fun(x, y, *args)``, or ``fun(x, y, p, *args)`` with parameters, takes x of shape (m,)
        and y of shape (n, m), and returns shape (n, m). The points lie in [a, b], and come in any
        number; they increase if `fun` turns out to need that. In a list, a constant row may be a
        number. With `breaks`, this may be a list of one function for each region. Any of the four
        callbacks may be compiled instead.
    bc : callable
        ``bc(ya, yb, *args)``, or ``bc(ya, yb, p, *args)``, returns n + k residuals. One that
        `tbvp.conditions` has marked may read interior points, integrals and the sides of breaks.
    x : array_like, shape (m,), or None
        The first mesh, strictly increasing from a to b, which may be infinite. None if `y` brings
        its own.
    y : array_like, shape (n, m) or (n,), callable, BVPResult, Curve or Solution
        The guess: values at `x`, constants, or a function of x. An earlier result keeps its nodes
        and charts, and is stretched if `x` has other finite ends; only with ``refine=False`` do the
        nodes of `x` replace its own.
    p : array_like, shape (k,), optional
        The guess for the unknown parameters; by default an earlier result's, or none.
    S : array_like, shape (n, n), optional
        The singular term. The boundary conditions must agree with ``S y(a) = 0``.
    fun_jac : callable, optional
        Called like `fun`. Returns df/dy of shape (n, n, m), or with parameters the pair of it
        and df/dp of shape (n, k, m). Differenced if missing.
    bc_jac : callable, optional
        Called like `bc`. Returns its derivatives by ya and yb, each of shape (n + k, n), and with
        parameters by p, of shape (n + k, k). Differenced if missing.
    tol : float, optional
        Success needs an estimated error within ``atol + tol * abs(y)``, between the nodes too.
        Near a zero, ``abs(y)`` counts as at least 1e-3 of the component's size nearby.
    max_nodes : int, optional
        The mesh does not grow beyond this.
    verbose : {0, 1, 2}, optional
        1 prints a summary, and 2 also a line for each mesh.
    bc_tol : float, optional
        The bound on each boundary residual, as far as rounding allows; by default `tol`.
    args : tuple, optional
        Further arguments for the Python callbacks.
    breaks : array_like or callable, optional
        Where `fun` or the solution may jump: rising positions, or a function of `p` and `args` that
        returns them. With a plain `bc` the solution is continuous there, and with
        `tbvp.conditions` each break takes n more conditions.
    atol : float or array_like of shape (n,), optional
        By default `tol`. Zero or a tiny value asks for relative accuracy.
    order : int, optional
        2 (the trapezoid), 4, ... 20; by default chosen from `tol`.
    strategy : "auto", "identity" or callable, optional
        How each interval's chart is chosen; "identity" transforms nothing. A callable
        ``strategy(x, y, f)`` gets the nodes (m,), the values and the slopes (n, m). It returns
        ``swap`` (m - 1,), the component to make independent or -1, and ``flip`` (n, m - 1), true
        where a component is to be inverted.
    refine : bool or tbvp.paper.Refinement, optional
        False keeps the given nodes, and a `Refinement` places them by the paper's rule. With
        either, success means only that Newton's method converged.
    continuation : bool, optional
        Whether to approach the problem from an easier one when the guess does not do.
    sensitivities : bool, optional
        Whether to give ``result.sensitivities``, the derivatives by each real number in `args`.

    Returns
    -------
    BVPResult
        Check its `success`. A failure holds the last iterate, and a `message` with a remedy.

    Raises
    ------
    ValueError, TypeError
        If an argument, or what a callback returns, has the wrong shape, type or value.
    MemoryError
        If the problem does not fit.

    Examples
    --------
    Troesch's problem, ``u'' = 50 sinh(50 u)`` with u(0) = 0 and u(1) = 1, from a straight line:

    >>> import numpy as np
    >>> import tbvp
    >>> def fun(x, y, lam):
    ...     return [y[1], lam * np.sinh(lam * y[0])]
    >>> def bc(ya, yb, lam):
    ...     return [ya[0], yb[0] - 1]
    >>> x = np.linspace(0, 1, 11)
    >>> result = tbvp.solve_bvp(fun, bc, x, [x, 0 * x], args=(50,), atol=0)
    >>> print(result.success, f"{result.y[1, 0]:.3e} {result.y[1, -1]:.3e}")
    True 1.543e-21 7.200e+10
    """
    tol = _checks.tolerance("tol", tol)
    verbose = 0 if type(verbose) is int and not verbose else read_verbose(verbose)
    refinement = refine is True or read_refine(refine)
    guess = read_guess(x, y, p, keep_nodes=refinement is False)
    n = guess._components(guess._data.y).shape[1]
    problem = read_problem(n, fun, bc, fun_jac, bc_jac, args, S)
    settings = read_settings(
        n,
        tol=tol,
        atol=atol,
        bc_tol=bc_tol,
        max_nodes=max_nodes,
        order=order,
        continuation=continuation,
        strategy=strategy,
        refinement=refinement,
    )
    report = None
    if verbose == 2:
        progress.print_header()
        report = progress.print_mesh
    sensitivities = sensitivities is not False and _checks.switch("sensitivities", sensitivities)
    first_mesh = read_first_mesh(x, y)

    if breaks is None and type(guess) is Curve and is_plain(problem):
        posed = pose(problem, settings, guess)
        fields = _solve_quietly(posed.problem, posed.settings, posed.guess, posed.p, report)
        outcome = Outcome._make(fields)
        result = build_result(posed, outcome, tol, settings.atol, first_mesh)
    else:
        result, outcome = solve_posed(problem, settings, guess, breaks, first_mesh, tol, report)
    if sensitivities:
        result["sensitivities"] = differentiate(result, problem, settings, breaks)
    if verbose:
        progress.print_summary(result, outcome.bc_residual)
    return result
