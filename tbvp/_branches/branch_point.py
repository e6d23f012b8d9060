"""Where two branches cross, as `follow_branch` reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tbvp._branches.kept_family import KeptFamily
from tbvp._branches.secant import Point
from tbvp._pickles import STATE_VERSION, check_version
from tbvp._results.result import BVPResult

if TYPE_CHECKING:
    from tbvp._branches.result import Branch


class BranchPoint:
    """A point of a `Branch` at which another branch crosses it.

    Attributes
    ----------
    value : float
        The parameter.
    solution : BVPResult
        The solution there.

    Examples
    --------
    A straight rod buckles, either way, when its load reaches the square of pi:

    >>> import numpy as np
    >>> import tbvp
    >>> straight = tbvp.follow_branch(lambda x, y, load: [y[1], -load * np.sin(y[0])],
    ...                               lambda ya, yb, load: [ya[0], yb[0]],
    ...                               [0, 1], np.zeros((2, 2)), start=1, bounds=(1, 20))
    >>> (point,) = straight.branch_points
    >>> round(point.value, 4)
    9.8696
    >>> [f"{result.sol(0.5)[0]:.4f}" for result in point.follow().solutions_at(20)]
    ['-2.1907', '2.1907']
    """

    def __init__(self, point: Point, family: KeptFamily, bounds: tuple[float, float]) -> None:
        assert point.flanks is not None
        self._family = family
        # Of plain types, so that a pickle names nothing private.
        self._state: dict[str, Any] = {
            "value": float(point.value),
            "solution": point.result,
            "scale": point.scale,
            "flanks": [(flank.value, flank.result) for flank in point.flanks],
            "bounds": bounds,
        }

    @classmethod
    def _restore(cls, state: dict[str, Any], family: KeptFamily) -> BranchPoint:
        point = cls.__new__(cls)
        point._state, point._family = state, family
        return point

    @property
    def value(self) -> float:
        """The parameter."""
        return float(self._state["value"])

    @property
    def solution(self) -> BVPResult:
        """The solution there."""
        solution: BVPResult = self._state["solution"]
        return solution

    def follow(
        self,
        bounds: tuple[float, float] | None = None,
        *,
        direction: int | None = None,
        max_steps: int = 1000,
        max_step: float = 0.5,
        progress: bool = False,
        **options: Any,
    ) -> Branch:
        """Follow the branch that crosses here.

        Parameters
        ----------
        bounds : (float, float), optional
            As for `follow_branch`; by default those of the first branch.
        direction : {1, -1}, optional
            Follow only one half, starting here. By default the branch runs from the end of the
            half -1, through this point, to the end of the half 1.
        max_steps, max_step, progress : optional
            As for `follow_branch`. Each half may take `max_steps` steps.
        **options
            Options of `solve_bvp` that are to differ from the first branch's, such as `tol`.

        Returns
        -------
        Branch
            What was found, and why it ends; after a failure or Ctrl-C too.
        """
        # A branch holds its branch points, so this import cannot stand at the top.
        from tbvp._branches.switching import follow_crossing

        state = self._state
        first, last, origin = (
            Point.of(*pair) for pair in (*state["flanks"], (self.value, self.solution))
        )
        first.scale = last.scale = origin.scale = state["scale"]
        origin.flanks = first, last
        bounds = state["bounds"] if bounds is None else bounds
        limits = max_steps, max_step, progress
        return follow_crossing(self._family.unpacked(), origin, bounds, direction, limits, options)

    def __repr__(self) -> str:
        return f"BranchPoint(value={self.value!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {"version": STATE_VERSION, "point": self._state, "family": self._family.packed()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self._state, self._family = state["point"], KeptFamily(state["family"])
