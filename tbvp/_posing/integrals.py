"""Each integral as a further component, which starts from zero at its lower limit."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp._posing.stations import Stations
from tbvp._posing.survey import evaluate_integrand, require_unchanged
from tbvp._posing.task import Floats


class _Slot(NamedTuple):
    """An integral runs over the pieces from `first` up to `end`, in these further components."""

    first: int
    end: int
    sign: int
    shape: tuple[int, ...]
    rows: list[int]


class Integrals:
    """Those that do not overlap share components, so one for each of many slabs costs one."""

    def __init__(self, stations: Stations) -> None:
        self._survey = stations.survey
        self._slots: list[_Slot] = []
        pieces = stations.region.size
        busy: list[NDArray[np.bool_]] = []
        for shape, place in self._survey.integrals:
            a, b = stations.of_places[place : place + 2].tolist()
            first, end, size = min(a, b), max(a, b), math.prod(shape)
            rows = [row for row, used in enumerate(busy) if not used[first:end].any()][:size]
            while len(rows) < size:
                rows.append(len(busy))
                busy.append(np.zeros(pieces, bool))
            for row in rows:
                busy[row][first:end] = True
            self._slots.append(_Slot(first, end, (b > a) - (b < a), shape, rows))
        self.count = len(busy)
        # Whether each component starts a piece from its last value, rather than from zero.
        self.carries = np.zeros((pieces, self.count), bool)
        for slot in self._slots:
            self.carries[slot.first + 1 : slot.end, slot.rows] = True

    def value(self, number: int, last: NDArray[Any]) -> Any:
        """Read an integral from the further components' last values, shape (pieces, count)."""
        require_unchanged(number < len(self._slots))
        slot = self._slots[number]
        return slot.sign * last[slot.end - 1, slot.rows].reshape(slot.shape)

    def slopes(
        self, x: Floats, y: NDArray[Any], p: NDArray[Any], piece: NDArray[np.intp]
    ) -> NDArray[Any]:
        """Evaluate each integrand at those of the points that lie between its limits."""
        slopes = np.zeros((self.count, x.size), y.dtype)

        def visit(number: int, g: Callable[..., Any]) -> None:
            slot = self._slots[number]
            (inside,) = np.nonzero((slot.first <= piece) & (piece < slot.end))
            if inside.size:
                values = evaluate_integrand(g, x[inside], y[:, inside])
                require_unchanged(values.shape[:-1] == slot.shape)
                for row, own in zip(slot.rows, values.reshape(-1, inside.size), strict=True):
                    slopes[row, inside] = own

        self._survey.places_at(p, visit)
        return slopes
