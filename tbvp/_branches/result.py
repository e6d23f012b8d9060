"""What `follow_branch` returns."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tbvp import _checks
from tbvp._branches.fold_detection import TracedBranch
from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._pickles import STATE_VERSION, check_version
from tbvp._results.result import BVPResult
from tbvp._results.summary import Summarised
from tbvp._studies.diagram import plot_branch
from tbvp._studies.family import Family

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Reason = Literal["bounds", "closed", "max_steps", "failed", "interrupted"]

_MESSAGES: dict[Reason, str] = {
    "bounds": "The parameter reached its bound, at {end}.",
    "closed": "The branch is a closed loop: it came back to its start, at {end}.",
    "max_steps": "The step limit was reached at {end}. Raise `max_steps` to go further.",
    "failed": "No step could be taken beyond {end}, however short. {cause}",
    "interrupted": "Interrupted at {end}.",
}
_FOLDS_SHOWN = 6


@dataclass(frozen=True)
class Fold:
    """A turning point of a `Branch`.

    Attributes
    ----------
    value : float
        The parameter.
    solution : BVPResult
        The solution there.

    Examples
    --------
    >>> import tbvp
    >>> branch = tbvp.follow_branch(lambda x, y, c: 0 * y, lambda ya, yb, c: ya**2 + c - 2,
    ...                             [0, 1], [[1, 1]], start=1, bounds=(1, 3))
    >>> round(branch.folds[0].value, 6)
    2.0
    """

    value: float
    solution: BVPResult = field(repr=False)


class Branch(Summarised):
    """The result of `follow_branch`, which pickles.

    Attributes
    ----------
    values : ndarray
        The parameter at each point, in order along the branch, the folds included.
    solutions : list of BVPResult
        The solution at each point.
    folds : list of Fold
        The turning points in the order met, each with its `value` and `solution`.
    reason : {"bounds", "closed", "max_steps", "failed", "interrupted"}
        Why the branch ends.
    message : str
        The same in words, with the cause of a failure.
    success : bool
        Whether the branch was followed to its end: to a bound, or round a closed loop.

    Examples
    --------
    >>> import tbvp
    >>> branch = tbvp.follow_branch(lambda x, y, c: 0 * y, lambda ya, yb, c: ya**2 + c**2 - 1,
    ...                             [0, 1], [[1, 1]], start=0, bounds=(-2, 2))
    >>> branch.reason, [round(fold.value, 6) for fold in branch.folds]
    ('closed', [1.0, -1.0])
    """

    def __init__(self, traced: TracedBranch, reason: Reason, cause: str = "") -> None:
        self.values = np.array([point.value for point in traced.points], float)
        self.solutions = [point.result for point in traced.points]
        self.folds = [Fold(float(point.value), point.result) for point in traced.folds]
        self.reason = reason
        if traced.points:
            self.message = _MESSAGES[reason].format(end=f"{self.values[-1]:.10g}", cause=cause)
        else:
            self.message = f"No solution was found at `start`. {cause or 'Interrupted.'}"
        for value in traced.rough_folds:
            self.message += f" The fold near {value:.6g} could not be located to `tol`."
        self._scales = [point.scale for point in traced.points]
        # After unpickling, the callbacks stay packed until needed; empty if they did not pickle.
        self._family: Family | bytes = traced.family

    @property
    def success(self) -> bool:
        """Whether the branch was followed to its end."""
        return self.reason in ("bounds", "closed")

    def solutions_at(self, value: float) -> list[BVPResult]:
        """Solve for every solution of the branch at this value, in order along the branch.

        The list is empty if the branch does not reach the value.
        """
        value = _checks.number("value", value)
        if math.isnan(value):
            raise ValueError("`value` must not be NaN.")
        side = np.sign(self.values - value)
        # A loop ends on its start.
        count = side.size - (self.reason == "closed")
        found = []
        for index in range(count):
            if side[index] == 0:
                found.append(self.solutions[index])
            elif index + 1 < side.size and side[index + 1] == -side[index]:
                found.append(self._solve_after(index, value))
        return found

    def plot(
        self,
        ax: Axes | None = None,
        *,
        measure: Callable[[BVPResult], float] | None = None,
        **style: Any,
    ) -> Axes:
        """Draw the bifurcation diagram, with the folds marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        measure : callable, optional
            Gives the height of a result; by default the largest ``abs(y[0])``.
        **style
            For Matplotlib's ``plot``, such as ``color`` or ``label``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        folds = [(fold.value, fold.solution) for fold in self.folds]
        return plot_branch(self.values, self.solutions, folds, ax, measure, style)

    def _solve_after(self, index: int, value: float) -> BVPResult:
        first, last = (Point.of(self.values[i], self.solutions[i]) for i in (index, index + 1))
        last.scale = self._scales[index + 1]
        try:
            return Secant(self._unpacked_family(), first, last).crossing(np.float64(value)).result
        except NoSolution as failure:
            raise RuntimeError(f"A solution at {value} could not be found. {failure}") from None

    def _unpacked_family(self) -> Family:
        if isinstance(self._family, bytes):
            try:
                self._family = Family(*pickle.loads(self._family))
            except (EOFError, AttributeError, ImportError) as error:
                raise RuntimeError(
                    "This branch was pickled, and its callbacks did not come with it. Define them "
                    "at the top level of a module, or pass the nearest of `solutions` to "
                    "`solve_bvp` as the guess."
                ) from error
        return self._family

    def _summary(self) -> dict[str, str]:
        folds = [f"{fold.value:.10g}" for fold in self.folds[:_FOLDS_SHOWN]]
        if len(self.folds) > _FOLDS_SHOWN:
            folds.append(f"... ({len(self.folds)} in all)")
        values = self.values
        span = f", between {values.min():.6g} and {values.max():.6g}" if values.size else ""
        return {
            "message": self.message,
            "success": str(self.success),
            "values": f"{values.size}{span}",
            "folds": ", ".join(folds) or "none",
        }

    def __getstate__(self) -> dict[str, Any]:
        family = self._family
        if isinstance(family, Family):
            try:
                family = pickle.dumps((family.fun, family.bc, family.args, family.options))
            except (pickle.PicklingError, AttributeError, TypeError, ValueError):
                # A lambda is no reason to lose the solutions.
                family = b""
        return {
            "version": STATE_VERSION,
            "values": self.values,
            "solutions": self.solutions,
            "folds": [(fold.value, fold.solution) for fold in self.folds],
            "reason": self.reason,
            "message": self.message,
            "scales": self._scales,
            "family": family,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self.values, self.solutions = state["values"], state["solutions"]
        self.folds = [Fold(*fold) for fold in state["folds"]]
        self.reason, self.message = state["reason"], state["message"]
        self._scales, self._family = state["scales"], state["family"]
