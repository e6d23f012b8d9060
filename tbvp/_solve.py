"""`solve_bvp`: check the arguments, call the core, and shape the result."""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tbvp import _checks, _core
from tbvp._arguments import complex_embedding, options, singular
from tbvp._arguments.guess import read_guess, require_size
from tbvp._arguments.refinement import Refinement
from tbvp._callbacks.compiled import link, resolve
from tbvp._curves.curve import Curve, CurveData
from tbvp._curves.solution import Solution
from tbvp._results import messages, progress
from tbvp._results.result import BVPResult, Deferred, Work

# Overflow at a trial point is routine: the core shortens the step.
_solve_quietly = np.errstate(all="ignore")(_core.solve)


def solve_bvp(
    fun: Any,
    bc: Any,
    x: ArrayLike | None,
    y: ArrayLike | BVPResult | Curve | Solution,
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
    atol: ArrayLike | None = None,
    order: int | None = None,
    strategy: Literal["auto", "identity"] | Callable[..., tuple[ArrayLike, ArrayLike]] = "auto",
    refine: bool | Refinement = True,
    continuation: bool = True,
) -> BVPResult:
    """Solve ``y' = fun(x, y, p) + S y / (x - a)`` on [a, b], with ``bc(y(a), y(b), p) = 0``.

    The call is that of ``scipy.integrate.solve_bvp``, with keyword-only additions. There are n
    components and k unknown parameters. The problem is complex if `y`, `p` or `S` is.

    Parameters
    ----------
    fun : callable
        ``fun(x, y, *args)``, or ``fun(x, y, p, *args)`` with parameters, takes x of shape (m,)
        and y of shape (n, m), and returns shape (n, m). The points lie in [a, b], but come in any
        number and order. Any of the four callbacks may be compiled instead.
    bc : callable
        ``bc(ya, yb, *args)``, or ``bc(ya, yb, p, *args)``, returns n + k residuals.
    x : array_like, shape (m,), or None
        The first mesh, strictly increasing from a to b. None if `y` brings its own.
    y : array_like, shape (n, m), or BVPResult, Curve or Solution
        The guess. An earlier result keeps its nodes and charts, and is stretched if `x` has other
        ends; only with ``refine=False`` do the nodes of `x` replace its own.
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
    asked_tol = _checks.tolerance("tol", tol)
    tol = max(asked_tol, options.SMALLEST_TOL)
    if tol > asked_tol:
        warnings.warn(f"`tol` is too low for doubles; aiming at {tol:.2e}.", stacklevel=2)
    bc_tol = tol if bc_tol is None else _checks.tolerance("bc_tol", bc_tol)
    max_nodes = options.read_max_nodes(max_nodes)
    # Defaults skip their checks, whose calls would add up to a good part of a short solve.
    if (type(verbose) is not int or verbose) and _checks.number("verbose", verbose) not in (
        0,
        1,
        2,
    ):
        raise ValueError(f"`verbose` must be 0, 1 or 2, but got {verbose}.")
    args = args if type(args) is tuple else options.read_args(args)
    stages = 0 if order is None else options.read_stages(order)
    charts = options.read_strategy(strategy)
    refinement = refine is True or options.read_refine(refine)
    continuation = continuation is True or _checks.switch("continuation", continuation)
    # The arguments keep compiled callbacks alive while the core holds their addresses.
    callbacks: list[Any] = [
        resolve("fun", fun),
        resolve("bc", bc),
        None if fun_jac is None else resolve("fun_jac", fun_jac),
        None if bc_jac is None else resolve("bc_jac", bc_jac),
    ]

    guess = read_guess(x, y, p, keep_nodes=refinement is False)
    start, parameters = guess._data, guess._p
    n = guess._components(start.y).shape[1]
    atol = real_atol = options.read_atol(atol, tol, n)
    matrix = None if S is None else singular.read_matrix(S, n)
    is_complex = (
        guess._complex
        or parameters.dtype.kind == "c"
        or (matrix is not None and matrix.dtype.kind == "c")
    )
    if is_complex:
        require_size(2 * (n + parameters.size))
        callbacks, args = complex_embedding.embed_callbacks(callbacks, n, parameters.size, args), ()
        start = start if guess._complex else complex_embedding.embed_curve(start)
        parameters = parameters.astype(complex).view(float)
        matrix = None if matrix is None else complex_embedding.embed_matrix(matrix)
        # Shared between the real and imaginary parts, so that they bound the modulus.
        real_atol, bc_tol = np.repeat(atol, 2) / math.sqrt(2), bc_tol / math.sqrt(2)
    else:
        callbacks = link(callbacks, n, parameters.size, args)

    if verbose == 2:
        progress.print_header()
    outcome = _solve_quietly(
        callbacks[0],
        callbacks[1],
        callbacks[2],
        callbacks[3],
        args,
        start if matrix is None else singular.make_regular(start, matrix),
        parameters,
        None if matrix is None else (matrix, singular.limit_matrix(matrix)),
        tol,
        real_atol,
        bc_tol,
        max_nodes,
        stages,
        charts,
        refinement,
        continuation,
        progress.print_mesh if verbose == 2 else None,
    )

    found = outcome["p"].view(complex) if is_complex else outcome["p"]
    curve = Curve(CurveData(*outcome["curve"]), found, outcome["error"], is_complex)
    error = outcome["largest_error"]
    adaptive = refinement is True
    if outcome["status"] == messages.SOLVED and adaptive and asked_tol < min(tol, error):
        outcome["status"] = messages.PRECISION
    status, message = (
        outcome["status"],
        messages.explain(outcome, error, adaptive, max_nodes, is_complex),
    )
    if matrix is not None:
        row = singular.irregular_row(curve._data, matrix, tol, real_atol + bc_tol, adaptive)
        if row is not None:
            irregular = messages.irregular_message(row // (1 + is_complex), curve.x[0])
            message = f"{message} {irregular}" if status else irregular
            status = status or messages.BC_UNMET

    sol = Solution(curve, tol, atol)
    deferred = Deferred(sol, outcome["residual"])
    work = Work(*outcome["work"])
    result = BVPResult(
        sol=sol,
        p=found.copy() if found.size else None,
        x=deferred,
        y=deferred,
        yp=deferred,
        rms_residuals=deferred,
        niter=work.meshes,
        status=status,
        message=message,
        success=status == messages.SOLVED,
        error=error,
        continued=outcome["continued"],
        work=work,
        curve=curve,
    )
    if verbose:
        progress.print_summary(result, outcome["bc_residual"])
    return result
