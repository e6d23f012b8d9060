"""`polish`: check the arguments, and only then import mpmath and python-flint."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tbvp import _checks
from tbvp._arguments.options import read_args
from tbvp._callbacks.compiled import resolve
from tbvp._callbacks.jit import Jitted
from tbvp._curves.curve import Curve
from tbvp._polish.limits import MAX_DIGITS, MAX_UNKNOWNS
from tbvp._results.messages import PRECISION, SOLVED
from tbvp._results.result import BVPResult

if TYPE_CHECKING:
    from tbvp._polish.result import Polished


def polish(
    result: BVPResult,
    fun: Callable[..., Any],
    bc: Callable[..., Any],
    *,
    digits: int,
    args: tuple[Any, ...] = (),
    progress: bool = False,
) -> Polished:
    """Refine a result of `solve_bvp` to any number of digits.

    It needs the extra ``tbvp[polish]``, and a smooth solution on a finite interval. mpmath's
    precision is raised while it runs, and is left as it was.

    Parameters
    ----------
    result : BVPResult
        Successful, or of status 5.
    fun, bc : callable
        The same problem, written with mpmath's functions. ``fun(x, y)`` and ``bc(ya, yb)`` get
        one point, as mpmath numbers, then `p` if there are parameters, and then `args`. A term
        that was given as `S` belongs in `fun`, which is never called at an end. A literal such as
        ``0.1`` is only a double: write ``mpmath.mpf("0.1")`` inside the callback.
    digits : int
        From 1 to 500.
    args : tuple, optional
        Further arguments for the callbacks. Floats arrive as mpmath numbers of the same value.
    progress : bool, optional
        Show the stage and the calls so far; needs tqdm.

    Returns
    -------
    Polished
        It can be pickled, and has these attributes:

        - ``success``, and a ``message`` that gives the cause of a failure.
        - ``error``: the largest difference between two discretisations, relative to the size of
          the component nearby; NaN if there is no estimate. Success needs ``10**-digits``.
        - ``p``: the parameters, or None.
        - ``sol(x)``: the solution, with shape ``(n, *x.shape)``.

    Raises
    ------
    TypeError
        If a callback drops to doubles, as with ``np.exp`` or ``math.sin``, or is compiled.
    ValueError
        If `result` has another status, does not solve `fun`, or is of a kind that is not covered.
    ImportError
        If mpmath or python-flint is missing.

    Examples
    --------
    >>> import mpmath
    >>> import tbvp
    >>> def fun(x, y):
    ...     return [y[0]]
    >>> def bc(ya, yb):
    ...     return [ya[0] - 1]
    >>> result = tbvp.solve_bvp(fun, bc, [0, 1], [[1, 1]])
    >>> polished = tbvp.polish(result, fun, bc, digits=40)
    >>> mpmath.nstr(polished.sol(1)[0], 40)
    '2.718281828459045235360287471352662497757'
    """
    _require_covered(result, fun, bc)
    fun, bc = _read_callback("fun", fun), _read_callback("bc", bc)
    count = _checks.number("digits", digits)
    if not (1 <= count <= MAX_DIGITS and count.is_integer()):
        raise ValueError(f"`digits` must be a whole number from 1 to {MAX_DIGITS}, not {digits}.")
    args = read_args(args)
    progress = _checks.switch("progress", progress)
    for module in ("mpmath", "flint"):
        _optional(module, '`polish` needs mpmath and python-flint: `pip install "tbvp[polish]"`.')
    from tbvp._polish.run import run

    with _progress_bar() if progress else nullcontext() as bar:
        return run(result, fun, bc, int(count), args, bar)


def _require_covered(result: Any, fun: Any, bc: Any) -> None:
    if not isinstance(result, BVPResult):
        raise TypeError(
            f"`result` must be a result of `tbvp.solve_bvp`, but got {_checks.describe(result)}."
        )
    if result.status not in (SOLVED, PRECISION):
        raise ValueError(
            f"`result` must be successful or of status 5, but has status {result.status}: "
            f"{result.message}"
        )
    curve = result.curve
    if type(curve) is not Curve:
        features = getattr(curve, "_features", "such a curve")
        raise ValueError(f"`polish` does not cover a result with {features}.")
    if getattr(bc, "_anywhere", False):
        raise ValueError("`polish` does not cover `@tbvp.conditions`; it takes `bc(ya, yb)`.")
    if isinstance(fun, list | tuple):
        raise ValueError("`polish` does not cover `breaks`, or a `fun` for each region.")
    unknowns = (len(curve.y) + curve._p.size) * (1 + curve._complex)
    if unknowns > MAX_UNKNOWNS:
        raise ValueError(
            f"`polish` takes up to {MAX_UNKNOWNS} real components and parameters, not {unknowns}."
        )


def _read_callback(name: str, callback: Any) -> Callable[..., Any]:
    if isinstance(callback, Jitted):
        return callback.__wrapped__
    function = resolve(name, callback)
    if not callable(function):
        raise TypeError(f"`{name}` is compiled, so it works in doubles. Pass a Python function.")
    return function


def _optional(module: str, message: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(message) from error


def _progress_bar() -> Any:
    tqdm = _optional("tqdm.auto", "`progress=True` needs tqdm: `pip install tqdm`.").tqdm
    return tqdm(unit=" calls", unit_scale=True)
