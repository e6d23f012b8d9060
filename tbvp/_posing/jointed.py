"""The callbacks of a problem with stations, as the core takes them: in t, and with joints."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp._arguments.problem import Problem
from tbvp._callbacks.returned import flatten, read_returned
from tbvp._posing.conditions import LEFT, Reader
from tbvp._posing.integrals import Integrals
from tbvp._posing.layout import Layout
from tbvp._posing.stations import Stations
from tbvp._posing.survey import require_unchanged
from tbvp._posing.task import Floats, Task

_Array = NDArray[Any]
_NO_P = np.empty(0)


class _Values(Reader):
    """u, read from the first and the last value of each piece."""

    def __init__(
        self, n: int, first: _Array, last: _Array, index: dict[float, int], integrals: Integrals
    ) -> None:
        self._n, self._first, self._last = n, first, last
        self._index, self._integrals, self._taken = index, integrals, 0

    def _value(self, x: float, side: int) -> _Array:
        station = self._index.get(x, -1)
        require_unchanged(station >= 0)
        if station == len(self._first) or (side == LEFT and station > 0):
            return self._last[station - 1, : self._n].copy()
        return self._first[station, : self._n].copy()

    def _integral(self, g: Callable[..., Any], a: float | None, b: float | None) -> Any:
        self._taken += 1
        return self._integrals.value(self._taken - 1, self._last[:, self._n :])


class Jointed:
    """The conditions are the user's, followed by those that tie each piece to the one before."""

    def __init__(self, task: Task, stations: Stations, layout: Layout) -> None:
        self._task, self._stations, self._layout = task, stations, layout
        self.integrals = Integrals(stations)
        self._fun, self._bc, self._fun_jac, _ = task.problem.callbacks
        for name, callback in (("fun", self._fun), ("fun_jac", self._fun_jac)):
            if isinstance(callback, list) and len(callback) != stations.break_count + 1:
                raise ValueError(
                    f"As a list, `{name}` needs a function for each region, which is one more than "
                    f"the {stations.break_count} in `breaks`, but it has {len(callback)}."
                )
        free = stations.is_break[:-1] & (task.conditions is not None)
        free[0] = True
        own = np.repeat(~free[:, None], task.n, axis=1)
        self._tied = np.hstack((own, np.ones_like(self.integrals.carries)))
        self._carries = np.hstack((own, self.integrals.carries))[1:]
        self.own_conditions = task.n * np.count_nonzero(free) + stations.p.size
        if task.conditions is not None:
            self._checked(stations.survey.residuals)

    def problem(self) -> Problem:
        """Return the record. A given Jacobian says nothing of integrands, or of moving in x."""
        task, count = self._task, self.integrals.count
        whole = self._fun_jac and not (count or self._stations.moving)
        return Problem(
            (self.fun, self.bc, self.fun_jac if whole else None, None),
            (),
            None,
            self._layout.edges,
            count * (1 + task.is_complex),
        )

    def fun(self, t: Floats, y: _Array, p: _Array = _NO_P) -> _Array:
        slopes, n = np.zeros_like(y), self._task.n
        if (found := self._locate(t, p)) is None:
            return slopes + np.nan
        live, x, rate, piece = found
        y = y[:n, live]
        own = np.empty_like(y)
        for callback, part in self._by_region(self._fun, piece):
            shape = (n, x[part].size)
            value = callback(x[part].copy(), y[:, part].copy(), *self._task.extras(p))
            own[:, part] = self._read("fun", value, shape)
        if (matrix := self._task.problem.singular) is not None:
            own += matrix @ y / (x - self._stations.x[0])
        slopes[:n, live] = own * rate
        if self.integrals.count:
            slopes[n:, live] = self.integrals.slopes(x, y, p, piece) * rate
        return slopes

    def fun_jac(self, t: Floats, y: _Array, p: _Array = _NO_P) -> Any:
        n, k = self._task.n, p.size
        both = np.zeros((n, n + k, t.size), y.dtype)
        found = self._locate(t, p)
        require_unchanged(found is not None)
        assert found is not None
        live, x, rate, piece = found
        for callback, part in self._by_region(self._fun_jac, piece):
            points, count = live[part], x[part].size
            value = callback(x[part].copy(), y[:, points], *self._task.extras(p))
            by_y, by_p = value if k else (value, np.empty((n, 0, count)))
            both[:, :n, points] = self._read("fun_jac", by_y, (n, n, count))
            both[:, n:, points] = self._read("fun_jac", by_p, (n, k, count))
        if (matrix := self._task.problem.singular) is not None:
            both[:, :n, live] += matrix[..., None] / (x - self._stations.x[0])
        both[..., live] *= rate
        return (both[:, :n], both[:, n:]) if k else both

    def bc(self, ya: _Array, yb: _Array, p: _Array = _NO_P) -> _Array:
        task, n = self._task, self._task.n
        first, last = ya.reshape(self._tied.shape), yb.reshape(self._tied.shape)
        positions, index = self._stations.at(p)
        if positions is None:
            return np.full(ya.size + p.size, np.nan)
        if task.conditions is None:
            own = self._bc(first[0, :n].copy(), last[-1, :n].copy(), *task.extras(p))
        else:
            own = self._bc(_Values(n, first, last, index, self.integrals), *task.extras(p))
        first[1:] -= np.where(self._carries, last[:-1], 0)
        return np.concatenate((self._checked(own), first[self._tied]))

    def _locate(
        self, t: Floats, p: _Array
    ) -> tuple[NDArray[np.intp], Floats, Floats, NDArray[np.intp]] | None:
        """Index the points outside the joints, and give their x, dx/dt and piece."""
        positions, _ = self._stations.at(p)
        if positions is None:
            return None
        zone = self._layout.zones(t)
        (live,) = np.nonzero(zone % 3 != 2)
        zone = zone[live]
        return live, *self._layout.to_x(positions, t[live], zone), zone // 3

    def _by_region(self, callback: Any, piece: NDArray[np.intp]) -> list[tuple[Any, slice]]:
        """Pair each run of points in one region with its callback."""
        if not (piece.size and isinstance(callback, list)):
            return [(callback, slice(None))] if piece.size else []
        region = self._stations.region[piece]
        starts = [0, *(np.flatnonzero(region[1:] != region[:-1]) + 1).tolist()]
        ends = [*starts[1:], region.size]
        return [(callback[region[i]], slice(i, j)) for i, j in zip(starts, ends, strict=True)]

    def _read(self, name: str, value: Any, shape: tuple[int, ...]) -> _Array:
        array = read_returned(name, value, shape, pointwise=True)
        if array.dtype.kind == "c" and not self._task.is_complex:
            raise TypeError(
                f"The value that `{name}` returns is complex, but the problem is real; to solve a "
                "complex problem, pass a complex guess y."
            )
        return array

    def _checked(self, value: Any) -> _Array:
        residuals = flatten(value)
        if residuals.size != self.own_conditions:
            raise ValueError(self._miscount(residuals.size))
        return residuals

    def _miscount(self, given: int) -> str:
        n, k, breaks = self._task.n, self._stations.p.size, self._stations.break_count
        parts = [f"{n} for the components"] + [f"{k} for the parameters"] * (k > 0)
        advice = ""
        if breaks and self._task.conditions is None:
            advice = " To give conditions at the breaks, use @tbvp.conditions."
        elif breaks:
            parts.append(f"{n} for each of the {breaks} in `breaks`")
        return (
            f"`bc` must return {self.own_conditions} conditions ({', '.join(parts)}), but returned "
            f"{given}.{advice}"
        )
