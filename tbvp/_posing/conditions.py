"""`conditions`: boundary conditions that may read the solution anywhere."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from numpy.typing import NDArray

from tbvp import _checks
from tbvp._callbacks.jit import Pointwise

LEFT, AT, RIGHT = -1, 0, 1


def conditions(function: Callable[..., Any]) -> "Conditions":
    """Mark a `bc` as one that reads the solution anywhere, through its first argument.

    Parameters
    ----------
    function : callable
        ``function(u, *args)``, or ``function(u, p, *args)`` with parameters, returns n + k
        residuals, and n more for each break. ``u(x)`` is the solution at a point, ``u.left(x)`` and
        ``u.right(x)`` are the two sides of a break, and ``u.integral(g, a=None, b=None)`` is the
        integral of ``g(x, y)``, which is vectorised like `fun`. Points may be infinite. Points and
        integrands may depend on `p` and `args`, but not on values read from `u`.

    Returns
    -------
    callable
        What to pass as `bc`.

    Examples
    --------
    >>> import tbvp
    >>> @tbvp.conditions
    ... def bc(u):
    ...     return [u(0.5)[1], u.integral(lambda x, y: y[0])]
    >>> result = tbvp.solve_bvp(lambda x, y: [y[1], 24], bc, [0, 1], [0, 0])
    >>> print(f"{result.sol(0.5)[0]:.6f}")
    -1.000000
    """
    if isinstance(function, Conditions):
        return function
    if not callable(function):
        raise TypeError(f"`conditions` needs a function, but got {_checks.describe(function)}.")
    # Conditions are called too seldom to gain from compiling, and Numba could not take `u`.
    return Conditions(function.__wrapped__ if isinstance(function, Pointwise) else function)


class Conditions:
    """A function that `conditions` has marked."""

    _anywhere = True
    __wrapped__: Callable[..., Any]

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function, updated=())

    def __call__(self, u: Any, *rest: Any) -> Any:
        return self.__wrapped__(u, *rest)

    def __repr__(self) -> str:
        return f"tbvp.conditions({getattr(self, '__name__', self.__wrapped__)})"

    def __reduce__(self) -> tuple[Any, ...]:
        function = self.__wrapped__
        holder: Any = inspect.getmodule(function)
        for part in getattr(function, "__qualname__", "").split("."):
            holder = getattr(holder, part, None)
        if holder is self:
            # As a decorator we took the function's name, so tell pickle where it is now.
            function.__qualname__ += ".__wrapped__"
        return conditions, (function,)


class Reader(ABC):
    """The `u` that conditions get."""

    def __call__(self, x: Any) -> NDArray[Any]:
        """Return the solution at a point, with shape (n,); at a break, its right side."""
        return self._value(read_place(x), AT)

    def left(self, x: Any) -> NDArray[Any]:
        """Return the solution on the left side of a break."""
        return self._value(read_place(x), LEFT)

    def right(self, x: Any) -> NDArray[Any]:
        """Return the solution on the right side of a break."""
        return self._value(read_place(x), RIGHT)

    def integral(self, g: Callable[..., Any], a: Any = None, b: Any = None) -> Any:
        """Return the integral of ``g(x, y)`` from a to b, by default the interval's ends."""
        if not callable(g):
            raise TypeError(
                "`u.integral` needs a function g(x, y), such as `lambda x, y: y[0]`, but got "
                f"{_checks.describe(g)}."
            )
        return self._integral(g, *(None if x is None else read_place(x) for x in (a, b)))

    def __getitem__(self, index: Any) -> Any:
        raise TypeError("`u` is a function of x: write u(x)[k] for component k at the point x.")

    @abstractmethod
    def _value(self, x: float, side: int) -> NDArray[Any]: ...

    @abstractmethod
    def _integral(self, g: Callable[..., Any], a: float | None, b: float | None) -> Any: ...


def read_place(x: Any) -> float:
    """Convert a position. In a complex problem one that is read from `p` is complex too."""
    if isinstance(x, float | int | complex):
        return float(x.real)
    values = _checks.numbers("x", x)
    if values.size != 1:
        raise TypeError(f"`u` takes one point at a time, but got {_checks.describe(x)}.")
    return float(values.item().real)
