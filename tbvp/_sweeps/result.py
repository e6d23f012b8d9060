"""What `sweep` returns."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from numbers import Number
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from tbvp._pickles import STATE_VERSION, check_version
from tbvp._results.result import BVPResult
from tbvp._results.summary import Summarised
from tbvp._studies.diagram import plot_sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Sweep(Summarised, Sequence[BVPResult]):
    """The results of `sweep`: a sequence of `BVPResult`, failures included, which pickles.

    Attributes
    ----------
    values : ndarray
        The value of each result, in the order given.
    remaining : ndarray
        The values that an interrupt or an exception left without a result.

    Examples
    --------
    >>> import tbvp
    >>> results = tbvp.sweep(lambda x, y, k: -k * y, lambda ya, yb, k: ya - 1,
    ...                      [0, 1], [[1, 1]], [1.0, 2.0])
    >>> results.message
    'Solved 2 of 2 values.'
    >>> for k, result in zip(results.values, results):
    ...     print(k, result.y[0, -1].round(4))
    1.0 0.3679
    2.0 0.1353
    """

    def __init__(self, asked: list[Any], solved: dict[int, BVPResult]) -> None:
        order = sorted(solved)
        self._results = [solved[index] for index in order]
        self.values = _as_array([asked[index] for index in order])
        self.remaining = _as_array([v for index, v in enumerate(asked) if index not in solved])

    @property
    def success(self) -> bool:
        """Whether every value was solved."""
        return not self.remaining.size and all(result.success for result in self)

    @property
    def message(self) -> str:
        """The outcome in words, with the cause of the first failure."""
        failed = [index for index, result in enumerate(self) if not result.success]
        text = f"Solved {len(self) - len(failed)} of {len(self) + self.remaining.size} values."
        if self.remaining.size:
            text += f" Interrupted with {self.remaining.size} remaining."
        if failed:
            value = reprlib.repr(self.values.tolist()[failed[0]])
            text += f" The first failure is at {value}: {self[failed[0]].message}"
        return text

    def plot(
        self,
        ax: Axes | None = None,
        *,
        measure: Callable[[BVPResult], float] | None = None,
        **style: Any,
    ) -> Axes:
        """Draw a measure of each solution against its value, as `Branch.plot` does.

        A failed value leaves a gap, and is marked on the lower edge.
        """
        return plot_sweep(self.values, self._results, ax, measure, style)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> BVPResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[BVPResult]: ...
    def __getitem__(self, index: int | slice) -> BVPResult | list[BVPResult]:
        return self._results[index]

    def _summary(self) -> dict[str, str]:
        return {
            "message": self.message,
            "success": str(self.success),
            "values": reprlib.repr(self.values[: reprlib.aRepr.maxlist + 1].tolist()),
        }

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": STATE_VERSION,
            "results": self._results,
            "values": self.values,
            "remaining": self.remaining,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self._results = state["results"]
        self.values, self.remaining = state["values"], state["remaining"]


def _as_array(values: list[Any]) -> NDArray[Any]:
    """Return one entry for each value, even if the values are sequences themselves."""
    if all(isinstance(value, Number) for value in values):
        return np.array(values)
    return np.fromiter(values, object, len(values))
