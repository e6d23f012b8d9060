"""The user's equations and conditions."""

from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp._arguments.options import read_args
from tbvp._arguments.singular import read_matrix
from tbvp._callbacks.compiled import resolve


class Problem(NamedTuple):
    """The core's tbvp_problem. csrc/python/call.c reads the fields in this order."""

    # fun, bc, fun_jac and bc_jac. Each is a Python callable with SciPy's shapes, or a compiled
    # one as its address and its user_data (an address or an array). A third item is its Python
    # form, called when the compiled form aborts. A Jacobian may be None.
    callbacks: tuple[Any, ...]
    args: tuple[Any, ...]
    singular: NDArray[Any] | None
    # Of the joints, with shape (joints, 2), and how many real components the user does not see.
    edges: NDArray[np.float64] | None = None
    auxiliary: int = 0


def read_problem(
    n: int, fun: Any, bc: Any, fun_jac: Any, bc_jac: Any, args: Any, S: Any
) -> Problem:
    """Check a problem of n components, which `pose` then makes ready for the core.

    Of a compiled callback this holds only the address, so the caller must keep it alive.
    """
    callbacks = (
        fun if type(fun) is FunctionType else _resolve_each("fun", fun),
        resolve("bc", bc),
        None if fun_jac is None else _resolve_each("fun_jac", fun_jac),
        None if bc_jac is None else resolve("bc_jac", bc_jac),
    )
    args = args if type(args) is tuple else read_args(args)
    return Problem(callbacks, args, None if S is None else read_matrix(S, n))


def _resolve_each(name: str, callback: Any) -> Any:
    """Give a list if there is a callback for each region."""
    if type(callback) not in (list, tuple):
        return resolve(name, callback)
    return [resolve(name, each) for each in callback]
