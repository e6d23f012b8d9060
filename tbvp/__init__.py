"""Stiff two-point boundary value problems, solved from a plain guess with SciPy's call."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from tbvp._curve import Curve
from tbvp._jit import jit
from tbvp._result import BVPResult
from tbvp._solution import Solution
from tbvp._solve import solve_bvp
from tbvp._studies.branch import Branch, Fold
from tbvp._studies.follow import follow_branch
from tbvp._studies.sweep import sweep
from tbvp._studies.sweep_result import Sweep

if TYPE_CHECKING:
    from tbvp import paper, problems

__all__ = [
    "BVPResult",
    "Branch",
    "Curve",
    "Fold",
    "Solution",
    "Sweep",
    "follow_branch",
    "jit",
    "paper",
    "problems",
    "solve_bvp",
    "sweep",
]

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        if name in ("paper", "problems"):
            return import_module(f"tbvp.{name}")
        raise AttributeError(f"module 'tbvp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)
