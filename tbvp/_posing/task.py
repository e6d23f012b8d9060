"""A call of `solve_bvp` that the core cannot take as it stands."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks, _core
from tbvp._arguments.posing import pose
from tbvp._arguments.problem import Problem
from tbvp._arguments.settings import Settings
from tbvp._curves.curve import Curve, CurveData
from tbvp._posing.conditions import Conditions
from tbvp._results import messages
from tbvp._results.outcome import Outcome

Floats = NDArray[np.float64]


class Solved(NamedTuple):
    """An outcome in the user's x and components, with what we know that the core does not."""

    outcome: Outcome
    # The first replaces the message of a failure, and the second follows it.
    message: str = ""
    note: str = ""

    @property
    def success(self) -> bool:
        return self.outcome.status == messages.SOLVED

    @property
    def data(self) -> CurveData:
        return CurveData._make(self.outcome.curve)

    def with_error(self, error: float) -> "Solved":
        """Add an error that no single interval is to blame for."""
        own = self.outcome.error
        outcome = self.outcome._replace(
            error=None if own is None else own + error,
            largest_error=self.outcome.largest_error + error,
        )
        return self._replace(outcome=outcome)

    def failed(self, status: int, message: str) -> "Solved":
        return Solved(self.outcome._replace(status=status), message)


class Task(NamedTuple):
    """The problem's `fun` and `fun_jac` may be lists here, and its `bc` may be `Conditions`."""

    problem: Problem
    n: int
    is_complex: bool
    # Positions, a function of p and args that gives them, or None.
    breaks: Any
    infinite: tuple[bool, bool]
    report: Callable[..., None] | None
    # Gains the work and the use of continuation of each solve.
    history: list[tuple[tuple[int, ...], bool]]

    @property
    def conditions(self) -> Conditions | None:
        bc = self.problem.callbacks[1]
        return bc if isinstance(bc, Conditions) else None

    @property
    def is_two_point(self) -> bool:
        listed = list in map(type, self.problem.callbacks)
        return self.breaks is None and self.conditions is None and not listed

    def extras(self, p: NDArray[Any]) -> tuple[Any, ...]:
        """Return what follows a callback's own arguments."""
        return (p.copy(), *self.problem.args) if p.size else self.problem.args

    def components(self, unknowns: Floats) -> NDArray[Any]:
        """View real unknowns, in the last axis, as the user's components or parameters."""
        return unknowns.view(complex) if self.is_complex else unknowns

    def breaks_at(self, p: NDArray[Any]) -> Floats:
        if self.breaks is None:
            return np.empty(0)
        if callable(self.breaks):
            positions = _checks.numbers("breaks(...)", self.breaks(*self.extras(p))).real
        else:
            positions = _checks.reals("breaks", self.breaks)
        if positions.ndim > 1:
            raise ValueError(
                f"`breaks` must be a list of positions, but has shape {positions.shape}."
            )
        return np.atleast_1d(positions)

    def run(self, problem: Problem, settings: Settings, guess: CurveData, p: Floats) -> Outcome:
        """Call the core."""
        posed = pose(problem, settings, Curve(guess, self.components(p), None, self.is_complex))
        outcome = Outcome._make(
            _core.solve(posed.problem, posed.settings, posed.guess, posed.p, self.report)
        )
        self.history.append((outcome.work, outcome.continued and not outcome.status))
        return outcome
