"""What `follow_branch` returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from tbvp import _checks
from tbvp._branches.branch_point import BranchPoint
from tbvp._branches.fold_detection import TracedBranch
from tbvp._branches.kept_family import KeptFamily
from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._pickles import STATE_VERSION, check_version
from tbvp._results.result import BVPResult
from tbvp._results.summary import Summarised
from tbvp._studies.diagram import plot_branch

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
# Of two halves, the one that ended worse gives the reason.
_SEVERITY = ("interrupted", "failed", "max_steps", "closed", "bounds")
_VALUES_SHOWN = 6
_NOTES_SHOWN = 3


class Half(NamedTuple):
    """What was traced in one direction, and why it ends."""

    traced: TracedBranch
    reason: Reason
    cause: str = ""

    @property
    def message(self) -> str:
        if not self.traced.points:
            return f"No solution was found at `start`. {self.cause or 'Interrupted.'}"
        end = f"{self.traced.points[-1].value:.10g}"
        return _MESSAGES[self.reason].format(end=end, cause=self.cause)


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
        The parameter at each point, in order along the branch, folds and branch points included.
    solutions : list of BVPResult
        The solution at each point.
    folds : list of Fold
        The turning points in the order met, each with its `value` and `solution`.
    branch_points : list of BranchPoint
        Where other branches cross, in the order met.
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

    def __init__(self, halves: list[Half]) -> None:
        """Of two halves, which share their first point, the second is laid backwards before it."""
        traced, *others = (half.traced for half in halves)
        points, folds = traced.points, traced.folds
        for other in others:
            points, folds = other.points[:0:-1] + points, other.folds[::-1] + folds
        self._family = KeptFamily(traced.family)
        self._scales = [point.scale for point in points]
        self.values = np.array([point.value for point in points], float)
        self.solutions = [point.result for point in points]
        self.folds = [Fold(float(point.value), point.result) for point in folds]
        self.reason: Reason = min((half.reason for half in halves), key=_SEVERITY.index)
        self.branch_points = [
            BranchPoint(point, self._family, traced.bounds)
            # A loop ends on its start.
            for point in points[: len(points) - (self.reason == "closed")]
            if point.flanks
        ]
        notes = [note for half in halves[::-1] for note in half.traced.notes]
        if len(notes) > _NOTES_SHOWN:
            notes[_NOTES_SHOWN:] = [f"There are {len(notes) - _NOTES_SHOWN} more such doubts."]
        ends = " At the other end: ".join(dict.fromkeys(half.message for half in halves[::-1]))
        self.message = " ".join([ends, *notes])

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
        """Draw the bifurcation diagram, with the folds and the branch points marked.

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
        marks = {
            "fold": [(fold.value, fold.solution) for fold in self.folds],
            "branch point": [(point.value, point.solution) for point in self.branch_points],
        }
        return plot_branch(self.values, self.solutions, marks, ax, measure, style)

    def _solve_after(self, index: int, value: float) -> BVPResult:
        first, last = (Point.of(self.values[i], self.solutions[i]) for i in (index, index + 1))
        last.scale = self._scales[index + 1]
        try:
            return Secant(self._family.unpacked(), first, last).crossing(np.float64(value)).result
        except NoSolution as failure:
            raise RuntimeError(f"A solution at {value} could not be found. {failure}") from None

    def _summary(self) -> dict[str, str]:
        values = self.values
        span = f", between {values.min():.6g} and {values.max():.6g}" if values.size else ""
        rows = {
            "message": self.message,
            "success": str(self.success),
            "values": f"{values.size}{span}",
            "folds": _listed([fold.value for fold in self.folds]),
        }
        if self.branch_points:
            rows["branches"] = f"cross at {_listed([point.value for point in self.branch_points])}"
        return rows

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": STATE_VERSION,
            "values": self.values,
            "solutions": self.solutions,
            "folds": [(fold.value, fold.solution) for fold in self.folds],
            "branch_points": [point._state for point in self.branch_points],
            "reason": self.reason,
            "message": self.message,
            "scales": self._scales,
            "family": self._family.packed(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self.values, self.solutions = state["values"], state["solutions"]
        self.folds = [Fold(*fold) for fold in state["folds"]]
        self.reason, self.message = state["reason"], state["message"]
        self._scales, self._family = state["scales"], KeptFamily(state["family"])
        # The first release did not look for them.
        points = state.get("branch_points", [])
        self.branch_points = [BranchPoint._restore(point, self._family) for point in points]


def _listed(values: list[float]) -> str:
    shown = [f"{value:.10g}" for value in values[:_VALUES_SHOWN]]
    if len(values) > _VALUES_SHOWN:
        shown.append(f"... ({len(values)} in all)")
    return ", ".join(shown) or "none"
