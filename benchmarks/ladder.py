"""The stiffness ladder: 156 cold starts with reference values, for the tests and the benchmarks.

The family "cash" holds the 33 problems of Cash and Mazzia's test set at four stiffnesses each, and
"steep" holds layers that nearly blow up.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CASES_FILE = Path(__file__).parents[1] / "tests" / "support" / "ladder_cases.json"
START_NODES = 11
# An answer counts as right when its error is at most this many tolerances.
RIGHT_WITHIN = 100


@dataclass(frozen=True, eq=False)
class Case:
    """One problem at one stiffness."""

    name: str
    family: str
    eps: float
    interval: tuple[float, float]
    # y' as expressions in x, y0, y1, ... and eps, with NumPy's names for functions.
    rhs: tuple[str, ...]
    # The given end values, by component.
    left: dict[int, float]
    right: dict[int, float]
    # The share of a component's largest value that counts towards the scale of its error.
    floor: float
    probes: Floats = field(repr=False)
    reference: Floats = field(repr=False)

    def __str__(self) -> str:
        return f"{self.name}-{self.eps:.3g}"

    @cached_property
    def fun(self) -> Callable[[Floats, Floats], Floats]:
        """The right-hand side, as quick to call as one written by hand."""
        unknowns = ", ".join(f"y{k}" for k in range(len(self.rhs)))
        source = f"""def fun(x, y):
            [{unknowns}] = y
            return array([{", ".join(self.rhs)}])"""
        namespace: dict[str, Any] = vars(np) | {"eps": self.eps}
        exec(compile(source, str(self), "exec"), namespace)
        fun: Callable[[Floats, Floats], Floats] = namespace["fun"]
        return fun

    def bc(self, ya: Floats, yb: Floats) -> Floats:
        sides = (ya, self.left), (yb, self.right)
        return np.array([end[k] - value for end, given in sides for k, value in given.items()])

    def arguments(self) -> dict[str, Any]:
        """The cold start: a line for each component given at both ends, and zero for the rest."""
        guess = [
            np.linspace(self.left[k], self.right[k], START_NODES)
            if k in self.left and k in self.right
            else np.zeros(START_NODES)
            for k in range(len(self.rhs))
        ]
        mesh = np.linspace(*self.interval, START_NODES)
        return {"fun": self.fun, "bc": self.bc, "x": mesh, "y": np.array(guess)}

    def error(self, values: Floats) -> float:
        """The largest |y - ref| / (1 + |ref| + floor max|ref|), given y at the probes."""
        if not np.isfinite(values).all():
            return math.inf
        magnitude = np.abs(self.reference)
        scale = 1 + magnitude + self.floor * magnitude.max(axis=1)[:, None]
        return float(np.max(np.abs(values - self.reference) / scale))


def load(*names: str) -> list[Case]:
    """Return the cases of the named problems and families, or all of them."""
    problems = json.loads(CASES_FILE.read_text())
    if unknown := set(names) - {entry[key] for entry in problems for key in ("name", "family")}:
        raise ValueError(f"The ladder has no problem or family {', '.join(sorted(unknown))}.")
    return [
        Case(
            name=problem["name"],
            family=problem["family"],
            eps=float(rung["eps"]),
            interval=(float(problem["interval"][0]), float(problem["interval"][1])),
            rhs=tuple(problem["rhs"]),
            left=_by_component(rung["left"]),
            right=_by_component(rung["right"]),
            floor=problem["floor"],
            probes=np.array(rung["x"], float),
            reference=np.array(rung["y"], float),
        )
        for problem in problems
        if not names or problem["name"] in names or problem["family"] in names
        for rung in problem["cases"]
    ]


def _by_component(values: dict[str, float]) -> dict[int, float]:
    return {int(name.removeprefix("y")): value for name, value in values.items()}
