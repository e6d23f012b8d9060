"""The Numba side of `jit`: C entry points and a loop around a pointwise function."""

import hashlib
import uuid
from collections.abc import Callable
from typing import Any

from numba import carray, cfunc, cloudpickle, config, literal_unroll, njit, types
from numba.extending import overload
from numba.np.unsafe.ndarray import to_fixed_tuple

from tbvp._callbacks.jit_lists import Compiler

_POINTER = types.CPointer(types.float64)
# Building the ways in from Python and C takes time, and only compiled code calls these.
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def is_enabled() -> bool:
    return not config.DISABLE_JIT


def fingerprint(function: Callable[..., Any]) -> bytes:
    """Digest a function with the values that it reads, or only its name if it can be imported."""
    try:
        return hashlib.sha256(cloudpickle.dumps(function)).digest()
    except Exception:  # whatever a value's own pickling raises; it then equals nothing
        return uuid.uuid4().bytes


def compile_pointwise(function: Callable[..., Any]) -> Any:
    # As in NumPy, division by zero gives infinity, so a bad trial point only shortens the step.
    return njit(
        function,
        error_model="numpy",
        boundscheck=True,
        no_cfunc_wrapper=True,
        pipeline_class=Compiler,
    )


def compile_entry(function: Any, name: str, n: int, k: int, arg_count: int) -> Any:
    """Return a cfunc with the signature of the callback `name`.

    It aborts on an exception or a result of the wrong form. The binding then repeats the call
    through Python, where the cause can be raised.
    """
    rows = n + k
    call = _compile_call(function, n, k, arg_count)

    def fun(x: Any, y: Any, p: Any, f: Any, args: Any) -> Any:
        return call(x, y, p, args, (carray(f, (1, n)),))

    def fun_jac(x: Any, y: Any, p: Any, dfdy: Any, dfdp: Any, args: Any) -> Any:
        return call(x, y, p, args, (carray(dfdy, (1, n, n)), carray(dfdp, (1, n, k)))[:jacobians])

    def bc(ya: Any, yb: Any, p: Any, residual: Any, args: Any) -> Any:
        return call(carray(ya, n), yb, p, args, (carray(residual, (1, rows)),))

    def bc_jac(ya: Any, yb: Any, p: Any, dya: Any, dyb: Any, dp: Any, args: Any) -> Any:
        outputs = carray(dya, (1, rows, n)), carray(dyb, (1, rows, n)), carray(dp, (1, rows, k))
        return call(carray(ya, n), yb, p, args, outputs[:bc_jacobians])

    jacobians, bc_jacobians = (2, 3) if k else (1, 2)
    entry: Any = {"fun": fun, "fun_jac": fun_jac, "bc": bc, "bc_jac": bc_jac}[name]
    first = types.float64 if name.startswith("fun") else _POINTER
    return cfunc(types.intc(first, *[_POINTER] * (entry.__code__.co_argcount - 1)))(entry)


def _compile_call(function: Any, n: int, k: int, arg_count: int) -> Any:
    leading = 0 if k else 1

    @njit(**_INTERNAL)  # type: ignore[untyped-decorator]
    def attempt(first: Any, second: Any, p: Any, args: Any, outputs: Any) -> bool:
        rest = (carray(p, k),) + to_fixed_tuple(carray(args, arg_count), arg_count)  # noqa: RUF005
        return _store_result(function(first, carray(second, n), *rest[leading:]), outputs, 0)

    # Apart from `attempt`, because Numba cannot unpack arguments inside a try.
    def call(first: Any, second: Any, p: Any, args: Any, outputs: Any) -> int:
        try:
            stored = attempt(first, second, p, args, outputs)
        except:  # noqa: E722
            stored = False
        return 0 if stored else -1

    return njit(call, **_INTERNAL)


def _evaluate(function: Any, x: Any, y: Any, rest: Any, outputs: Any) -> bool:
    """Fill the outputs from x[i] and y[i]; False if a result does not fit."""
    for i in range(len(x)):  # noqa: SIM110 (Numba has no generator expressions)
        if not _store_result(function(x[i], y[i], *rest), outputs, i):
            return False
    return True


evaluate = njit(_evaluate, nogil=True)


def _store_result(value: Any, outputs: Any, index: Any) -> bool:
    """Store a result in `outputs[0][index]`, or with several outputs each of its parts."""
    raise NotImplementedError("compiled code only")


def _store(value: Any, output: Any, index: Any) -> bool:
    """Store nested sequences of numbers in `output[index]`; False if they do not fit."""
    raise NotImplementedError("compiled code only")


def _choose_store_result(value: Any, outputs: Any, index: Any) -> Callable[..., bool]:
    def store_parts(value: Any, outputs: Any, index: Any) -> bool:
        return (
            len(value) == len(outputs)
            and _store(value[0], outputs[0], index)
            and _store(value[1], outputs[1], index)
            and (len(outputs) == 2 or _store(value[-1], outputs[-1], index))
        )

    if len(outputs) == 1:
        return lambda value, outputs, index: _store(value, outputs[0], index)
    if _is_sequence(value) and not (isinstance(value, types.BaseTuple) and len(value) < 2):
        return store_parts
    return lambda value, outputs, index: False


def _choose_store(value: Any, output: Any, index: Any) -> Callable[..., bool]:
    def store_number(value: Any, output: Any, index: Any) -> bool:
        output[index] = value
        return True

    def store_alike(value: Any, output: Any, index: Any) -> bool:
        if len(value) != output.shape[1]:
            return False
        fits, row = True, output[index]
        for j in range(len(value)):
            fits &= _store(value[j], row, j)
        return fits

    def store_mixed(value: Any, output: Any, index: Any) -> bool:
        if len(value) != output.shape[1]:
            return False
        fits, row, j = True, output[index], 0
        for item in literal_unroll(value):
            fits &= _store(item, row, j)
            j += 1  # noqa: SIM113 (literal_unroll cannot be enumerated)
        return fits

    if output.ndim > 1 and _is_sequence(value):
        return store_mixed if isinstance(value, types.Tuple) else store_alike
    is_real = isinstance(value, types.Float | types.Integer | types.Boolean)
    is_complex = isinstance(value, types.Complex) and isinstance(output.dtype, types.Complex)
    if output.ndim == 1 and (is_real or is_complex):
        return store_number
    return lambda value, output, index: False


def _is_sequence(kind: Any) -> bool:
    if isinstance(kind, types.Array):
        return bool(kind.ndim)
    if isinstance(kind, types.BaseTuple):
        return len(kind) > 0
    return isinstance(kind, types.List | types.ListType)


overload(_store_result, _INTERNAL, strict=False)(_choose_store_result)
overload(_store, _INTERNAL, strict=False)(_choose_store)
