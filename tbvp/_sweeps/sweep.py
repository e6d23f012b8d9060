"""`sweep`: check the arguments, and solve along the list."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tbvp import _checks
from tbvp._curves.curve import Curve
from tbvp._curves.solution import Solution
from tbvp._results.result import BVPResult
from tbvp._studies.family import attach_partial, read_count, read_family
from tbvp._studies.progress import progress_bar
from tbvp._sweeps.natural_continuation import NaturalContinuation
from tbvp._sweeps.parallel import solve_in_parallel
from tbvp._sweeps.result import Sweep

# Every result is kept, at some kilobytes each; this also stops an endless iterator.
_MAX_VALUES = 1_000_000


def sweep(
    fun: Any,
    bc: Any,
    x: ArrayLike | None,
    y: ArrayLike | BVPResult | Curve | Solution,
    values: Iterable[Any],
    *,
    progress: bool = False,
    executor: Executor | None = None,
    stretches: int | None = None,
    **options: Any,
) -> Sweep:
    """Solve a problem for each of a list of parameter values, each solve starting from the last.

    Where a step is too long, hidden steps are taken in between, which keeps the branch. Where that
    fails, as it does beyond a fold, the solver's own continuation is tried, and a result so found
    has `continued` set. A value that fails keeps its failed result, and the sweep goes on.

    Parameters
    ----------
    fun, bc : callable
        As for `solve_bvp`, with the value as the last argument, after `p` and `args` if there are
        any. The same holds for `fun_jac` and `bc_jac`.
    x, y : array_like
        The mesh and the guess for the first value, as for `solve_bvp`.
    values : iterable
        At most a million values, in any order. They may be any objects, but hidden steps need
        numbers, or tuples, lists or arrays of numbers.
    progress : bool, optional
        Show a progress bar; needs tqdm.
    executor : concurrent.futures.Executor, optional
        Shares out stretches of the list. It is left running.
    stretches : int, optional
        How many stretches the executor gets; by default one for each CPU of this machine.
    **options
        Any other argument of `solve_bvp`.

    Returns
    -------
    Sweep
        The results in the order of `values`. After Ctrl-C, those solved so far.

    Raises
    ------
    Exception
        Whatever a callback raises, with the `Sweep` so far as its attribute ``partial``.

    Examples
    --------
    >>> import numpy as np
    >>> import tbvp
    >>> def fun(x, y, lam):
    ...     return [y[1], lam * np.sinh(lam * y[0])]
    >>> def bc(ya, yb, lam):
    ...     return [ya[0], yb[0] - 1]
    >>> results = tbvp.sweep(fun, bc, [0, 1], [[0, 1], [1, 1]], [1, 10, 50])
    >>> [f"{result.y[1, -1]:.4g}" for result in results]
    ['1.342', '148.4', '7.2e+10']
    """
    family, p = read_family(fun, bc, options)
    asked = _read_values(values)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "`executor` must be a concurrent.futures.Executor (with Dask, "
            f"`client.get_executor()`), but got {_checks.describe(executor)}."
        )
    count = (os.cpu_count() or 1) if stretches is None else read_count("stretches", stretches)

    continuation = NaturalContinuation(family, (x, y, p))
    solved: dict[int, BVPResult] = {}
    with progress_bar(progress, len(asked), "value") as bar:

        def record(index: int, result: BVPResult) -> None:
            solved[index] = result
            if bar is not None:
                bar.update(len(solved) - bar.n)

        try:
            if executor is not None and asked:
                solve_in_parallel(executor, count, continuation, asked, record)
            else:
                for index, value in enumerate(asked):
                    record(index, continuation.visit(value))
        except KeyboardInterrupt:
            pass
        except Exception as error:
            attach_partial(error, Sweep(asked, solved))
            raise
    return Sweep(asked, solved)


def _read_values(values: Any) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not np.iterable(values):
        raise TypeError(f"`values` must be a list of values, but got {_checks.describe(values)}.")
    # NumPy's narrow types would overflow or round in the callbacks' arithmetic.
    asked = [
        np.result_type(value, float).type(value)
        if isinstance(value, np.inexact)
        else int(value)
        if isinstance(value, np.integer)
        else value
        for value in islice(values, _MAX_VALUES + 1)
    ]
    if len(asked) > _MAX_VALUES:
        raise ValueError(f"`values` may hold at most {_MAX_VALUES:,} values, but has more.")
    for index, value in enumerate(asked):
        if isinstance(value, float | complex) and value != value:
            raise ValueError(f"`values` must not hold NaN, but values[{index}] does.")
    return asked
