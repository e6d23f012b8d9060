"""Stiff two-point boundary value problems, solved from a plain guess with SciPy's call."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from tbvp import _pickles
from tbvp._analysis.modes.eigenmodes import eigenmodes
from tbvp._analysis.several.find_solutions import find_solutions
from tbvp._branches.branch_point import BranchPoint
from tbvp._branches.follow import follow_branch
from tbvp._branches.result import Branch, Fold
from tbvp._callbacks.jit import jit
from tbvp._curves.curve import Curve
from tbvp._curves.solution import Solution
from tbvp._polish.entry import polish
from tbvp._posing.conditions import conditions
from tbvp._results.result import BVPResult
from tbvp._solve import solve_bvp
from tbvp._sweeps.result import Sweep
from tbvp._sweeps.sweep import sweep

if TYPE_CHECKING:
    from tbvp import paper, problems

__version__ = "0.1.0"

__all__ = [
    "BVPResult",
    "Branch",
    "BranchPoint",
    "Curve",
    "Fold",
    "Solution",
    "Sweep",
    "conditions",
    "eigenmodes",
    "find_solutions",
    "follow_branch",
    "jit",
    "paper",
    "polish",
    "problems",
    "solve_bvp",
    "sweep",
]

_SUBPACKAGES = ("paper", "problems")

_pickles.keep_old_names()
_pickles.publish(__name__, *(globals()[name] for name in __all__ if name not in _SUBPACKAGES))

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        if name in _SUBPACKAGES:
            return import_module(f"tbvp.{name}")
        raise AttributeError(f"module 'tbvp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])
