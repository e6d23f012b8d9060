"""`jit`: a pointwise Python function as a compiled callback."""

import inspect
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, update_wrapper
from importlib import import_module
from numbers import Real
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a pointwise `fun`, `bc`, `fun_jac` or `bc_jac` with Numba.

    Parameters
    ----------
    function : function
        Takes the callback's usual arguments, but for one point: x is a float and y has shape (n,).
        Returns the usual values without their last axis, as tuples (the fastest), lists or arrays.
        Numbers in ``args`` arrive as floats.

    Returns
    -------
    callable
        A callback that the solver runs without the interpreter. It is compiled on first use, when
        the global variables that it reads become constants. Called from Python, it takes either
        one point or SciPy's shapes. Under ``NUMBA_DISABLE_JIT=1`` it runs as plain Python.

    Raises
    ------
    ImportError
        If Numba is not installed.

    Examples
    --------
    >>> import numpy as np
    >>> import tbvp
    >>> @tbvp.jit
    ... def fun(x, y, lam):
    ...     return y[1], -lam * np.exp(y[0])
    >>> @tbvp.jit
    ... def bc(ya, yb, lam):
    ...     return ya[0], yb[0]
    >>> result = tbvp.solve_bvp(fun, bc, [0, 1], np.zeros((2, 2)), args=(1,))
    >>> print(f"{result.sol(0.5)[0]:.4f}")
    0.1405
    """
    if isinstance(function, Pointwise):
        return function
    # A function that Numba has wrapped already is compiled afresh, with bounds checks.
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType):
        raise TypeError(
            f"`jit` needs a plain Python function, but got {type(function).__name__}. "
            "Pass further values through `args`."
        )
    return _wrap(function, uuid.uuid4().hex)


def _wrap(function: FunctionType, origin: str) -> "Pointwise":
    return (Jitted if _kernels().is_enabled() else Pointwise)(function, origin)


class Pointwise:
    """A function of one point that also takes SciPy's shapes. `origin` is shared by its copies."""

    __wrapped__: FunctionType

    def __init__(self, function: FunctionType, origin: str) -> None:
        update_wrapper(self, function)
        self._origin = origin
        self._pointwise: Any = function

    def __call__(self, first: Any, second: Any, *rest: Any) -> Any:
        first, second = _inexact(first), _inexact(second)
        rest = tuple(np.float64(value) if isinstance(value, Real) else value for value in rest)
        if second.ndim != 2:
            return self._pointwise(first[()], second, *rest)
        if first.shape != second.shape[1:] or not first.size:
            raise ValueError(
                "Expected x of shape (m,) and y of shape (n, m), with m > 0, but got shapes "
                f"{first.shape} and {second.shape}."
            )
        sample = self._pointwise(first[0], second[:, 0].copy(), *rest)
        outputs = _allocate_like(sample, first.size)
        if not outputs:
            return sample  # not numbers; the solver says what it expected
        if not self._evaluate(first, second.T.copy(), rest, outputs):
            raise ValueError(f"{self!r} must return numbers, in the same shape at every point.")
        results = tuple(np.moveaxis(output, 0, -1) for output in outputs)
        return results if len(results) > 1 else results[0]

    def __repr__(self) -> str:
        return f"tbvp.jit({self.__wrapped__.__name__})"

    def __reduce__(self) -> tuple[Any, ...]:
        function = self.__wrapped__
        holder: Any = inspect.getmodule(function)
        for part in function.__qualname__.split("."):
            holder = getattr(holder, part, None)
        if getattr(holder, "py_func", None) is function:
            return _restore, (holder, self._origin)
        if getattr(holder, "__wrapped__", None) is function:
            # As a decorator we took the function's name, so tell pickle where it is now.
            function.__qualname__ += ".__wrapped__"
        return _restore, (function, self._origin)

    def _evaluate(self, x: Any, y: Any, rest: Any, outputs: tuple[NDArray[Any], ...]) -> bool:
        """Fill the outputs from x[i] and y[i]; False if a result does not fit."""
        for i in range(len(x)):
            parts = _as_arrays(self._pointwise(x[i], y[i], *rest))
            if [part.shape for part in parts] != [output.shape[1:] for output in outputs]:
                return False
            for part, output in zip(parts, outputs, strict=True):
                if not np.can_cast(part.dtype, output.dtype):
                    return False
                output[i] = part
        return True


class Jitted(Pointwise):
    """A compiled pointwise function, with a C entry point for each use that it has been put to."""

    def __init__(self, function: FunctionType, origin: str) -> None:
        super().__init__(function, origin)
        self._pointwise = _kernels().compile_pointwise(function)
        self._entries: dict[tuple[str, int, int, int], Any] = {}
        self._compiling = threading.Lock()

    def address(self, name: str, n: int, k: int, arg_count: int) -> int:
        """Return the function as the callback `name`, with its args as doubles in user_data."""
        key = (name, n, k, arg_count)
        if key not in self._entries:
            self._check_arguments(name, k, arg_count)
            with self._compiling:
                if key not in self._entries:
                    self._entries[key] = _kernels().compile_entry(self._pointwise, *key)
        return self._entries[key].address  # type: ignore[no-any-return]

    def _evaluate(self, x: Any, y: Any, rest: Any, outputs: tuple[NDArray[Any], ...]) -> bool:
        return bool(_kernels().evaluate(self._pointwise, x, y, rest, outputs))

    def _check_arguments(self, name: str, k: int, arg_count: int) -> None:
        given = ["x", "y"] if name.startswith("fun") else ["ya", "yb"]
        given += ["p"] * (k > 0) + [f"args[{i}]" for i in range(arg_count)]
        signature = inspect.signature(self.__wrapped__)
        try:
            signature.bind(*given)
        except TypeError:
            raise TypeError(
                f"`{name}` is called with ({', '.join(given)}), but {self!r} takes {signature}."
            ) from None


@dataclass(frozen=True)
class _Arrival:
    """An unpickled function. cloudpickle makes a new one each time, so identity tells nothing.

    Two share their compiled code only if they come from one call of `jit`, and if the globals,
    closure and defaults that travelled with them are the same too.
    """

    origin: str
    contents: bytes
    function: FunctionType = field(compare=False)


@lru_cache(maxsize=32)
def _receive(arrival: _Arrival) -> Pointwise:
    return _wrap(arrival.function, arrival.origin)


def _restore(function: Any, origin: str = "") -> Pointwise:
    """Unpickle, so that a worker that is sent one function many times compiles it once."""
    function = getattr(function, "py_func", function)
    origin = origin or uuid.uuid4().hex  # version 1 pickles have none
    return _receive(_Arrival(origin, _kernels().fingerprint(function), function))


def _kernels() -> ModuleType:
    try:
        return import_module("tbvp._callbacks.jit_kernels")
    except ImportError as error:
        raise ImportError(f"`tbvp.jit` needs Numba (pip install numba): {error}") from error


def _inexact(values: Any) -> NDArray[Any]:
    return np.array(values, complex if np.iscomplexobj(values) else float, order="C")


def _as_arrays(value: Any) -> list[NDArray[Any]]:
    """Read a result: an array, two for a pair of Jacobians, or none if it is not numbers."""
    try:
        is_pair = isinstance(value, tuple | list) and len(value) == 2 and np.ndim(value[0]) == 2
        parts = [np.asarray(part) for part in (value if is_pair else [value])]
    except ValueError:
        return []
    return [] if any(part.dtype.kind not in "biufc" or part.ndim == 0 for part in parts) else parts


def _allocate_like(sample: Any, count: int) -> tuple[NDArray[Any], ...]:
    """Make room for `count` results like this one."""
    parts = _as_arrays(sample)
    return tuple(np.empty((count, *part.shape), np.result_type(part, float)) for part in parts)
