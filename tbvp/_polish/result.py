"""What `polish` returns. It needs mpmath, but not python-flint."""

from bisect import bisect_right
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from tbvp._checks import describe
from tbvp._results.summary import Summarised

_Array = NDArray[Any]
_STATE_VERSION = 1


def _pack(number: Any) -> Any:
    """Write a number in integers. Some releases of mpmath round their own as they load them."""
    if isinstance(number, mpmath.mpc):
        return [_pack(number.real), _pack(number.imag)]
    sign, mantissa, exponent, _ = number._mpf_
    return None if mpmath.isnan(number) else ((-1) ** sign * int(mantissa), int(exponent))


def _unpack(parts: Any) -> Any:
    if isinstance(parts, list):
        return mpmath.mpc(*map(_unpack, parts))
    return mpmath.nan if parts is None else mpmath.mpf(parts)


class _Pickled:
    """Pickles the attributes, with every bit of those named in `_numbers`."""

    _numbers: tuple[str, ...]
    _bits: int

    def __getstate__(self) -> dict[str, Any]:
        fields = dict(vars(self))
        numbers = {}
        for name in self._numbers:
            if fields[name] is not None:
                array = np.asarray(fields.pop(name), object)
                numbers[name] = array.shape, list(map(_pack, array.flat))
        return {"version": _STATE_VERSION, "fields": fields, "numbers": numbers}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != _STATE_VERSION:
            raise ValueError("A newer tbvp wrote this polished result. Upgrade tbvp to open it.")
        vars(self).update(state["fields"])
        with mpmath.workprec(self._bits):
            for name, (shape, parts) in state["numbers"].items():
                setattr(self, name, np.fromiter(map(_unpack, parts), object).reshape(shape)[()])


class PolishedSolution(_Pickled):
    """The solution as a function of x, to its own precision whatever mpmath is set to."""

    _numbers = ("_nodes", "_values", "_points", "_weights")

    def __init__(
        self, nodes: _Array, values: _Array, points: _Array, weights: _Array, bits: int
    ) -> None:
        self._nodes = nodes
        # Each interval's polynomial in barycentric form, by its values at the points of [0, 1].
        self._values = values
        self._points = points
        self._weights = weights
        self._bits = bits

    def __call__(self, x: Any) -> _Array:
        """Return mpmath numbers, with shape ``(n, *x.shape)``. A string is read as a decimal."""
        points = np.asarray(x, object)
        values = np.empty((self._values.shape[2], *points.shape), object)
        with mpmath.workprec(self._bits):
            for index in np.ndindex(points.shape):
                values[:, *index] = self._at(self._read(points[index]))
        return values

    def _read(self, value: Any) -> Any:
        try:
            x = mpmath.mpmathify(value)
        except (TypeError, ValueError, AttributeError):
            x = None
        if x is None or x.imag:
            raise TypeError(f"`x` must hold real numbers, but got {describe(value)}.")
        a, b = self._nodes[[0, -1]]
        if not a <= x.real <= b:
            raise ValueError(
                f"`x` must lie between the doubles {mpmath.nstr(a, 25)} and {mpmath.nstr(b, 25)}, "
                f"but got {mpmath.nstr(x, 25)}."
            )
        return x.real

    def _at(self, x: Any) -> Any:
        i = min(bisect_right(self._nodes, x), len(self._values)) - 1
        gaps = self._points - (x - self._nodes[i]) / (self._nodes[i + 1] - self._nodes[i])
        hits = np.flatnonzero(gaps == 0)
        if hits.size:
            return self._values[i, hits[0]]
        terms = self._weights / gaps
        return terms @ self._values[i] / terms.sum()


class Polished(Summarised, _Pickled):
    """The outcome of `polish`, whose docstring describes the attributes. It can be pickled."""

    _numbers = ("error", "p")

    def __init__(
        self, success: bool, message: str, error: Any, p: _Array | None, sol: PolishedSolution
    ) -> None:
        self.success = success
        self.message = message
        self.error = error
        self.p = p
        self.sol = sol
        self._bits = sol._bits

    def _summary(self) -> dict[str, str]:
        rows = {
            "message": self.message,
            "success": str(self.success),
            "error": mpmath.nstr(self.error, 3),
        }
        if self.p is not None:
            rows["p"] = mpmath.nstr(list(self.p), 20)
        return rows
