"""The user's `fun` and `bc`, which take mpmath numbers, as functions of arrays of arb."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from flint import arb

from tbvp._checks import describe
from tbvp._polish.arithmetic import Array, current_bits, midpoints
from tbvp._polish.limits import NotFinite

USE_MPMATH = (
    "Write it with mpmath's functions (`mpmath.exp`, `mpmath.sin`), and without `math`, NumPy's "
    "functions, `float()` or arrays of floats."
)
# How NumPy says that a function of its own has no form for mpmath's numbers.
_NUMPY_REFUSALS = ("ufunc", "Cannot cast array data")


@dataclass
class Callback:
    """`fun` or `bc` as a function of one flat row of real numbers: x, y, p or ya, yb, p."""

    name: str
    function: Callable[..., Any]
    # These count real unknowns.
    n: int
    k: int
    args: tuple[Any, ...]
    is_complex: bool
    on_call: Callable[[], object]

    @property
    def outputs(self) -> int:
        return self.n if self.name == "fun" else self.n + self.k

    def __call__(self, rows: Array) -> Array:
        """Evaluate each row, which is the last axis."""
        values = np.empty((*rows.shape[:-1], self.outputs), object)
        for index in np.ndindex(rows.shape[:-1]):
            # mpmath takes the parts of a number much faster than it finds them itself.
            values[index] = self._evaluate([mpmath.mpf(value._mpf_) for value in rows[index]])
            self.on_call()
        return values

    def linearised(self, rows: Array, scales: Array) -> tuple[Array, Array]:
        """Return the values, and their derivatives by the last columns, in units of `scales`."""
        values = self(rows)
        # Balances truncation against rounding, and leaves half the digits.
        step = arb(2) ** -(current_bits() // 2)
        columns = []
        for column in range(-scales.shape[-1], 0):
            moved = rows.copy()
            moved[..., column] += scales[..., column] * step
            columns.append((self(moved) - values) / step)
        return values, midpoints(np.stack(columns, axis=-1))

    def _evaluate(self, row: list[Any]) -> list[arb]:
        first = 1 if self.name == "fun" else self.n
        arguments = [
            row[0] if self.name == "fun" else self._vector(row[:first]),
            self._vector(row[first : first + self.n]),
            *([self._vector(row[-self.k :])] if self.k else []),
        ]
        try:
            returned = self.function(*arguments, *self.args)
        except TypeError as error:
            if any(words in str(error) for words in _NUMPY_REFUSALS):
                raise TypeError(
                    f"`{self.name}` calls NumPy, which works in doubles. {USE_MPMATH}"
                ) from error
            raise
        except Exception as error:
            error.add_note(f"`polish` calls `{self.name}` for one point, with mpmath numbers.")
            raise
        numbers = self._numbers(returned)
        if not all(mpmath.isfinite(v) and (self.is_complex or not v.imag) for v in numbers):
            place = f" at x = {float(row[0]):.12g}" if self.name == "fun" else ""
            kind = "finite" if self.is_complex else "finite and real"
            raise NotFinite(f"`{self.name}` gives a value that is not {kind}{place}.")
        if self.is_complex:
            return [arb(part) for value in numbers for part in (value.real, value.imag)]
        return [arb(value.real) for value in numbers]

    def _vector(self, parts: Sequence[Any]) -> Array:
        return np.fromiter(
            map(mpmath.mpc, parts[::2], parts[1::2]) if self.is_complex else parts, object
        )

    def _numbers(self, returned: Any) -> list[Any]:
        if isinstance(returned, np.ndarray):
            returned = returned.ravel().tolist()
        items = list(returned) if np.iterable(returned) else [returned]
        try:
            numbers = [mpmath.mpmathify(item, strings=False) for item in items]
        except TypeError as error:
            raise TypeError(
                f"`{self.name}` must return numbers for one point, but returned "
                f"{describe(returned)}."
            ) from error
        count = self.outputs // (1 + self.is_complex)
        if len(numbers) != count:
            raise ValueError(
                f"`{self.name}` must return {count} numbers, but returned {len(numbers)}."
            )
        return numbers


def side_by_side(*parts: Array) -> Array:
    """Join arrays along the last axis, broadcasting the others."""
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(v, (*shape, v.shape[-1])) for v in parts], axis=-1)
