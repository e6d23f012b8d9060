"""Find out where conditions look, and what they integrate, by running them on a stand-in for u."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks, _core
from tbvp._callbacks.returned import tidy
from tbvp._curves.curve import CurveData
from tbvp._posing.conditions import AT, LEFT, Reader
from tbvp._posing.task import Floats, Task

# Changes every value that conditions read, and leaves them inside any domain that they were in.
_JOLT = 1 + 2**-20
_CHANGED = (
    "The conditions must read the same points and integrals on every call. Only `p` and `args` may "
    "move a point or change an integrand, so make any value of `u` that does so an unknown "
    "parameter, with one more condition that defines it."
)

# (the number of an integral, g, a, b) -> its value.
Integrate = Callable[[int, Callable[..., Any], float, float], Any]


class Integral(NamedTuple):
    """The shape of an integral's value, and which of the places is its lower limit."""

    shape: tuple[int, ...]
    place: int


class _Recorder(Reader):
    """Each g is called at once: one that a loop has made would later see the loop's last value."""

    def __init__(
        self, ends: Floats, values: Callable[[int, float, int], NDArray[Any]], integrate: Integrate
    ) -> None:
        self.ends, self.values, self.integrate = ends, values, integrate
        self.places: list[float] = []
        self.sides: list[int] = []
        self.integrals: list[Integral] = []

    def _value(self, x: float, side: int) -> NDArray[Any]:
        self.places.append(x)
        self.sides.append(side)
        return self.values(len(self.places) - 1, x, side)

    def _integral(self, g: Callable[..., Any], a: float | None, b: float | None) -> Any:
        limits = [self.ends[0] if a is None else a, self.ends[1] if b is None else b]
        value = self.integrate(len(self.integrals), g, *limits)
        self.integrals.append(Integral(np.shape(value), len(self.places)))
        self.places += limits
        self.sides += [AT, AT]
        return value


class Survey:
    """What the conditions read on the guess, in the order of their calls."""

    def __init__(self, task: Task, guess: CurveData, p: NDArray[Any]) -> None:
        self._task, self._guess = task, guess
        self._ends = np.where(task.infinite, [-np.inf, np.inf], guess.x[[0, -1]])
        self._values: dict[int, NDArray[Any]] = {}
        self._totals: list[Any] = []
        first = _Recorder(self._ends, self._read_guess, self._integrate_guess)
        self.residuals = self._run(first, p)
        self.sides, self.integrals = np.array(first.sides, int), first.integrals
        self.places = np.array(first.places, float)
        if first.places:
            self._require_independence(p)

    def places_at(self, p: NDArray[Any], visit: Callable[..., None] | None = None) -> Floats:
        """Return the places for another p; ``visit(number, g)`` sees each integrand."""

        def integrate(number: int, g: Callable[..., Any], a: float, b: float) -> Any:
            require_unchanged(number < len(self._totals))
            if visit:
                visit(number, g)
            return self._totals[number].copy()

        recorder = _Recorder(self._ends, self._recall, integrate)
        self._run(recorder, p)
        require_unchanged(
            len(recorder.places) == self.places.size and recorder.integrals == self.integrals
        )
        return np.array(recorder.places, float)

    def _run(self, recorder: _Recorder, p: NDArray[Any]) -> Any:
        bc = self._task.conditions
        return None if bc is None else bc(recorder, *self._task.extras(p))

    def _recall(self, number: int, x: float, side: int) -> NDArray[Any]:
        require_unchanged(number in self._values)
        return self._values[number].copy()

    def _guess_at(self, x: Floats) -> NDArray[Any]:
        x = np.clip(np.nan_to_num(x), *self._guess.x[[0, -1]])
        return self._task.components(_core.evaluate(self._guess, x, 0))

    def _read_guess(self, number: int, x: float, side: int) -> NDArray[Any]:
        place = np.nextafter(x, -np.inf) if side == LEFT else x
        self._values[number] = self._guess_at(np.array([place]))[0]
        return self._values[number].copy()

    def _sample(self, g: Callable[..., Any], a: float, b: float) -> NDArray[Any]:
        """Return g at a few points between the limits; their number is no likely n."""
        a, b = np.clip(np.nan_to_num([a, b]), *self._guess.x[[0, -1]])
        x = a + (b - a) * (np.arange(37) + 0.5) / 37
        return np.asarray(evaluate_integrand(g, x, self._guess_at(x).T.copy()) * (b - a))

    def _integrate_guess(self, number: int, g: Callable[..., Any], a: float, b: float) -> Any:
        self._totals.append(self._sample(g, a, b).mean(axis=-1))
        return self._totals[-1].copy()

    def _require_independence(self, p: NDArray[Any]) -> None:
        """Refuse a place or an integrand that depends on what was read from u."""
        seen = []

        def integrate(number: int, g: Callable[..., Any], a: float, b: float) -> Any:
            require_unchanged(number < len(self._totals))
            seen.append(np.array_equal(self._sample(g, a, b).mean(-1), self._totals[number], True))
            return _jolted(self._totals[number])

        recorder = _Recorder(self._ends, lambda *read: _jolted(self._recall(*read)), integrate)
        self._run(recorder, p)
        require_unchanged(all(seen) and np.array_equal(recorder.places, self.places, True))


def _jolted(value: Any) -> Any:
    return value * _JOLT + (value == 0) * (_JOLT - 1)


def evaluate_integrand(g: Callable[..., Any], x: Floats, y: NDArray[Any]) -> NDArray[Any]:
    """Return g's values, with the points in the last axis."""
    value = tidy("an integrand", g(x, y), 2, x.size)
    values = _checks.numbers("g(x, y)", value)
    if values.dtype.kind == "c" and y.dtype.kind != "c":
        raise TypeError(
            "An integrand is complex, but the problem is real; to solve a complex problem, pass a "
            "complex guess y."
        )
    if values.ndim and values.shape[-1] != x.size:
        raise ValueError(
            f"An integrand g(x, y) must return a value for each x, with shape ({x.size},), but "
            f"returned shape {values.shape}."
        )
    return values if values.ndim else np.full(x.size, values)


def require_unchanged(unchanged: bool) -> None:
    """Refuse conditions whose reading of u differs from call to call."""
    if not unchanged:
        raise ValueError(_CHANGED)
