"""The ladder against SciPy, with Python callbacks and with compiled ones."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import ladder
import report
import scipy.integrate
from compiled import compiled_callbacks
from timing import best_of, in_child

import tbvp

TOL = 1e-6
PYTHON, COMPILED, SCIPY = "tbvp, Python callbacks", "tbvp, compiled callbacks", "SciPy"


class Answer(NamedTuple):
    """What a solver that reports success has achieved."""

    seconds: float
    error: float

    @property
    def right(self) -> bool:
        return self.error <= ladder.RIGHT_WITHIN * TOL


Answers = dict[ladder.Case, Answer]


def answer(solve: Callable[..., Any], case: ladder.Case, **options: Any) -> Answer | None:
    """Time the solve and one call of `sol`. Return None if the solver reports a failure."""
    arguments = case.arguments() | {"tol": TOL, "max_nodes": 100_000} | options

    def solve_and_read() -> ladder.Floats | None:
        result = solve(**arguments)
        return result.sol(case.probes) if result.success else None

    seconds, values = best_of(solve_and_read)
    return None if values is None else Answer(seconds, case.error(values))


def climb(cases: list[ladder.Case], limit: float) -> dict[str, Answers]:
    """Run the solvers in turn on each case, so that a change in the machine's pace hits all."""
    answers: dict[str, Answers] = {PYTHON: {}, COMPILED: {}, SCIPY: {}}
    for case in cases:
        for name, call in {
            PYTHON: partial(answer, tbvp.solve_bvp, case),
            COMPILED: partial(answer, tbvp.solve_bvp, case, **compiled_callbacks(case)),
            SCIPY: partial(answer, scipy.integrate.solve_bvp, case),
        }.items():
            if found := in_child(call, limit):
                answers[name][case] = found
    return answers


def _score(answers: Answers) -> list[object]:
    right = [found for found in answers.values() if found.right]
    seconds = report.duration(median(found.seconds for found in right)) if right else ""
    within = sum(found.error <= TOL for found in right)
    return [len(right), within, len(answers) - len(right), seconds]


def _speed_ups(ours: Answers, theirs: Answers) -> dict[ladder.Case, float]:
    return {
        case: theirs[case].seconds / found.seconds
        for case, found in ours.items()
        if found.right and case in theirs and theirs[case].right
    }


def main(names: list[str], limit: float) -> None:
    cases = ladder.load(*names)
    answers = climb(cases, limit)
    report.table(
        f"The ladder: {len(cases)} cold starts at tol = {TOL:g}",
        ["Solver", "Right", "Within tol", "Wrong", "Median time when right"],
        ([name, *_score(found)] for name, found in answers.items()),
    )
    rows = []
    for name in (PYTHON, COMPILED):
        if ratios := _speed_ups(answers[name], answers[SCIPY]):
            mean, worst = geometric_mean(ratios.values()), min(ratios, key=ratios.__getitem__)
            least = f"{report.times(ratios[worst])} ({worst})"
            rows.append([name, len(ratios), report.times(mean), least])
    header = ["Solver", "Cases", "Speed-up", "Least"]
    report.table("Speed on the ladder, against SciPy", header, rows)
    report.note(
        "A time is the best of up to 5 runs of the solve and one call of `sol`, in a forked "
        f"process that gets {limit:g} s. The speed-up is the geometric mean over the cases that "
        "both solvers get right. Only the compiled callbacks include a Jacobian."
    )
