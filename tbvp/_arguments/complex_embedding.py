"""A complex problem as a real one of twice the size, each real part beside its imaginary part."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._callbacks.returned import read_returned
from tbvp._curves.curve import CurveData

_Floats = NDArray[np.float64]


def embed_matrix(matrix: NDArray[Any]) -> _Floats:
    """Return the real matrix that acts as this complex one does; further axes are kept."""
    rows, columns, *rest = matrix.shape
    real = np.empty((2 * rows, 2 * columns, *rest))
    real[::2, ::2] = real[1::2, 1::2] = matrix.real
    real[1::2, ::2] = matrix.imag
    real[::2, 1::2] = -matrix.imag
    return real


def embed_curve(curve: CurveData) -> CurveData:
    """Give a real curve imaginary parts of zero."""
    flip = np.repeat(curve.flip, 2, axis=1)
    flip[:, 1::2] = 0
    return curve._replace(
        y=curve.y.astype(complex).view(float),
        bubble=curve.bubble.astype(complex).view(float),
        axis=np.maximum(2 * curve.axis - 1, 0),
        flip=flip,
    )


def embed_callbacks(
    callbacks: tuple[Any, ...], n: int, k: int, args: tuple[Any, ...]
) -> tuple[Any, ...]:
    """Wrap the resolved callbacks of a problem with n components and k parameters."""
    wrapped = []
    for name, callback in zip(("fun", "bc", "fun_jac", "bc_jac"), callbacks, strict=True):
        if isinstance(callback, tuple):
            raise TypeError(
                f"`{name}` is compiled, but the problem is complex, and compiled callbacks take "
                "real numbers only. Pass a Python function, or write the real and imaginary "
                "parts as separate equations."
            )
        wrapped.append(
            None if callback is None else getattr(_Embedded(name, callback, n, k, args), name)
        )
    return tuple(wrapped)


@dataclass
class _Embedded:
    """One complex callback; the method of the same name is its real form."""

    name: str
    callback: Callable[..., Any]
    n: int
    k: int
    args: tuple[Any, ...]

    def fun(self, x: _Floats, y: _Floats, *p: _Floats) -> _Floats:
        return _split(self._checked(self._call(x, _join(y), p), (self.n, y.shape[1])))

    def bc(self, ya: _Floats, yb: _Floats, *p: _Floats) -> _Floats:
        return _split(self._checked(self._call(_join(ya), _join(yb), p), (ya.size // 2 + self.k,)))

    def fun_jac(self, x: _Floats, y: _Floats, *p: _Floats) -> _Floats | tuple[_Floats, ...]:
        n, m = self.n, y.shape[1]
        value = self._call(x, _join(y), p)
        if self.k:
            return self._matrices(value, [(n, n, m), (n, self.k, m)])
        return embed_matrix(self._checked(value, (n, n, m)))

    def bc_jac(self, ya: _Floats, yb: _Floats, *p: _Floats) -> tuple[_Floats, ...]:
        widths = (self.n, self.n, self.k) if self.k else (self.n, self.n)
        value = self._call(_join(ya), _join(yb), p)
        return self._matrices(value, [(self.n + self.k, width) for width in widths])

    def _call(self, first: NDArray[Any], second: NDArray[Any], p: tuple[_Floats, ...]) -> Any:
        return self.callback(first, second, *map(_join, p), *self.args)

    def _checked(self, value: Any, shape: tuple[int, ...]) -> NDArray[Any]:
        return read_returned(self.name, value, shape, self.name.startswith("fun"))

    def _matrices(self, value: Any, shapes: list[tuple[int, ...]]) -> tuple[_Floats, ...]:
        if not np.iterable(value) or len(parts := list(value)) != len(shapes):
            raise ValueError(
                f"`{self.name}` must return {len(shapes)} arrays with shapes {shapes}, "
                f"but returned {_checks.describe(value)}."
            )
        return tuple(map(embed_matrix, map(self._checked, parts, shapes)))


def _join(unknowns: _Floats) -> NDArray[np.complex128]:
    values = unknowns[::2].astype(complex, order="C")
    values.imag = unknowns[1::2]
    return values


def _split(values: NDArray[Any]) -> _Floats:
    return np.ascontiguousarray(values.T, complex).view(float).T
